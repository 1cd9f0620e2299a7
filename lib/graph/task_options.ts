import { UsageError } from "./usage_error.ts";
import { didYouMean, preview, quote } from "./wording.ts";

/** Where a task runs: on a Web Worker, or on the thread that started the run. */
export type Placement = "worker" | "main";

/** A task's options as the Dag holds them: checked, and in one form however they were written. */
export interface TaskSettings {
  /** Labels to select the task by. */
  readonly tags: readonly string[];
  /** Where the task runs. Without it the run decides. */
  readonly on?: Placement;
}

/** The settings of a task that was given no option. */
export const DEFAULT_SETTINGS: TaskSettings = Object.freeze({ tags: Object.freeze([]) });

/** Checks a value that a user gave for the option called `label`, and returns it in its normal form. */
export type Check<T> = (value: unknown, label: string) => T;

/** The error for an option whose value is not what was `expected`. */
export function badValue(label: string, expected: string, value: unknown): UsageError {
  return new UsageError(`${label} must be ${expected}, but it is ${preview(value)}`);
}

/** Accepts one of `choices`. */
export function oneOf<T extends string>(choices: readonly T[]): Check<T> {
  return (value, label) => {
    if (choices.includes(value as T)) return value as T;
    const listed = choices.map(quote);
    throw badValue(label, `${listed.slice(0, -1).join(", ")} or ${listed.at(-1)}`, value);
  };
}

/** Accepts true or false. */
export const checkBoolean: Check<boolean> = (value, label) => {
  if (typeof value === "boolean") return value;
  throw badValue(label, "true or false", value);
};

/** Accepts 1, 2, 3 and so on. */
export const checkCount: Check<number> = (value, label) => {
  if (Number.isSafeInteger(value) && (value as number) >= 1) return value as number;
  throw badValue(label, "a whole number of 1 or more", value);
};

/** Accepts an object of keys and values. */
export const checkRecord: Check<Record<string, unknown>> = (value, label) => {
  if (Object.prototype.toString.call(value) === "[object Object]") return value as Record<string, unknown>;
  throw badValue(label, "an object of keys and values", value);
};

/** Accepts a list of words or `"a,b"`, and returns each word once. */
export const checkWords: Check<readonly string[]> = (value, label) => {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (!items.every((item) => typeof item === "string")) throw badValue(label, 'a list of strings or "a,b"', value);
  const words = items.flatMap((item) => item.split(",")).map((word) => word.trim()).filter(Boolean);
  return Object.freeze([...new Set(words)]);
};

/** Accepts a {@link Placement}. */
export const checkPlacement: Check<Placement> = oneOf(["worker", "main"]);

/** A check for each key of `T`. */
export type Checks<T> = { readonly [K in keyof T]-?: Check<T[K]> };

/** Checks every key of `options`. A key without a check is refused, and one set to undefined is left out. */
export function checkOptions<T>(options: unknown, checks: Checks<T>, alsoKnown: string[] = []): Partial<T> {
  const checked: Partial<T> = {};
  for (const [key, value] of Object.entries(checkRecord(options, "The options"))) {
    if (!Object.hasOwn(checks, key)) {
      throw new UsageError(`Unknown option ${quote(key)}${didYouMean(key, [...Object.keys(checks), ...alsoKnown])}`);
    }
    if (value !== undefined) checked[key as keyof T] = checks[key as keyof T](value, `The option ${quote(key)}`);
  }
  return checked;
}

const TASK_CHECKS: Checks<TaskSettings> = { tags: checkWords, on: checkPlacement };

/** Returns `settings` with the user's `options` applied. Tags add up; any other option replaces its earlier value. */
export function withOptions(settings: TaskSettings, options: object): TaskSettings {
  const checked = checkOptions(options, TASK_CHECKS, ["name", "after"]);
  if (Object.keys(checked).length === 0) return settings;
  const tags = checkWords([...settings.tags, ...checked.tags ?? []], "tags");
  return Object.freeze({ ...settings, ...checked, tags });
}
