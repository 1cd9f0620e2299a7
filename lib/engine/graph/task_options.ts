import { isAbsolute, normalize, sep } from "node:path";
import {
  badValue,
  type Check,
  checkBoolean,
  checkDuration,
  checkOptions,
  type Checks,
  checkString,
  checkStrings,
  checkWords,
  numberFrom,
  oneOf,
} from "../../base/checks.ts";
import { UsageError } from "../../base/usage_error.ts";

/**
 * Where a task runs: on a Web Worker of its own, on the thread that started the run, in a child process, or on a Worker
 * that it shares with other tasks that mostly wait.
 */
export type Placement = "worker" | "main" | "process" | "async";

/** Milliseconds, or text such as `"200ms"`, `"30s"` or `"1h30m"`. */
export type Duration = number | string;

/** How a task is tried again. */
export interface RetryOptions {
  /** How many extra attempts it gets. */
  readonly times: number;
  /** The wait before the first of them. None by default. */
  readonly delay?: Duration;
  /** What each further wait is multiplied by. 2 by default. */
  readonly factor?: number;
}

/** {@link RetryOptions} in their normal form. */
export interface Retry extends RetryOptions {
  /** In milliseconds. */
  readonly delay: number;
  /** What each further wait is multiplied by. */
  readonly factor: number;
}

/** What a cached task depends on and makes, beside what tdrun can see by itself. */
export interface CacheOptions {
  /** Files, folders or globs that it reads. In a map, `{item}` stands for the item, here and in `outputs`. */
  readonly inputs?: string | readonly string[];
  /** Files, folders or globs that it writes, inside the working folder. */
  readonly outputs?: string | readonly string[];
  /** The environment variables that it reads. A `*` stands for any text. */
  readonly env?: string | readonly string[];
  /** Whether its outputs are emptied before it runs, and before a hit is restored. An input is never deleted. */
  readonly clean?: boolean;
}

/** {@link CacheOptions} in their normal form. */
export interface CacheSettings extends CacheOptions {
  /** Files, folders or globs that it reads. */
  readonly inputs: readonly string[];
  /** Files, folders or globs that it writes. */
  readonly outputs: readonly string[];
  /** The environment variables that it reads. */
  readonly env: readonly string[];
}

/** The part of [Standard Schema](https://standardschema.dev) that tdrun uses. Zod and Valibot schemas have it. */
export interface Schema {
  /** The schema's standard interface. */
  readonly "~standard": { readonly validate: (value: unknown) => unknown };
}

/** A task's options as the Dag holds them: checked, and in one form however they were written. */
export interface TaskSettings {
  /** Labels to select the task by. */
  readonly tags: readonly string[];
  /** What it does, for the list of tasks. */
  readonly description?: string;
  /** Whether it has the terminal to itself. */
  readonly interactive?: boolean;
  /** Where the task runs. Without it the run decides. */
  readonly on?: Placement;
  /** Its extra attempts. */
  readonly retry?: Retry;
  /** How long each attempt may take, in milliseconds. */
  readonly timeout?: number;
  /** Whether it runs even after a failure or an interruption. */
  readonly always?: boolean;
  /** Higher starts first. */
  readonly priority?: number;
  /** The resources that it holds while it runs. */
  readonly uses?: readonly string[];
  /** Whether its readers share one frozen copy of its result on each thread. */
  readonly readonly?: boolean;
  /** Whether it gives its result away. */
  readonly move?: boolean;
  /** False if it is not cached. */
  readonly cache?: false | CacheSettings;
}

/** The settings of a task that was given no option. */
export const DEFAULT_SETTINGS: TaskSettings = Object.freeze({ tags: Object.freeze([]) });

/** Accepts a {@link Placement}. */
export const checkPlacement: Check<Placement> = oneOf(["worker", "main", "process", "async"]);

const checkTimes: Check<number> = (value, label) => {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw badValue(label, "a whole number of extra tries, 0 or more", value);
};

/** Accepts a number of extra attempts or {@link RetryOptions}. */
export const checkRetry: Check<Retry> = (value, label) => {
  const { times, delay = 0, factor = 2 } = typeof value === "object" && value !== null
    ? checkOptions<Retry>(value, { times: checkTimes, delay: checkDuration, factor: numberFrom(1) })
    : { times: checkTimes(value, label) };
  return Object.freeze({ times: checkTimes(times, 'The option "times"'), delay, factor });
};

/** Accepts a {@link Duration} above zero. */
export const checkTimeout: Check<number> = (value, label) => {
  const milliseconds = checkDuration(value, label);
  if (milliseconds > 0) return milliseconds;
  throw badValue(label, "more than 0", value);
};

/** Accepts a {@link Schema}. */
export const checkSchema: Check<Schema> = (value, label) => {
  if (typeof (value as Schema | null)?.["~standard"]?.validate === "function") return value as Schema;
  throw badValue(label, "a Standard Schema, such as one of Zod or Valibot", value);
};

/** Whether a relative path or glob stays inside the folder that it counts from. */
export function staysInside(path: string): boolean {
  return !isAbsolute(path) && normalize(path).split(sep)[0] !== "..";
}

/** In the `inputs` and `outputs` of a map, this stands for the item. */
export const ITEM_PLACEHOLDER = "{item}";

/** A check for each key of the option `cache`. */
export const CACHE_CHECKS: Checks<CacheSettings> = {
  inputs: checkStrings,
  outputs: checkStrings,
  env: checkWords,
  clean: checkBoolean,
};

const checkCache: Check<TaskSettings["cache"]> = (value, label) => {
  if (value === false) return value;
  if (value !== true && typeof value !== "object") throw badValue(label, "true or { inputs, outputs, env }", value);
  const { inputs = [], outputs = [], env = [], clean } = checkOptions(value === true ? {} : value, CACHE_CHECKS);
  const outside = outputs.find((path) => !staysInside(path));
  if (outside) throw badValue('Each of "outputs"', "a relative path inside the working folder", outside);
  const all = clean &&
    outputs.find((path) => /^(\.|\*+)(\/\*+)*\/?$/.test(normalize(path || ".").replaceAll(sep, "/")));
  if (typeof all === "string") {
    throw badValue('With "clean", each of "outputs"', "less than the whole working folder", all);
  }
  return Object.freeze({ inputs, outputs, env, ...clean && { clean } });
};

const TASK_CHECKS: Checks<TaskSettings> = {
  tags: checkWords,
  description: checkString,
  interactive: checkBoolean,
  on: checkPlacement,
  retry: checkRetry,
  timeout: checkTimeout,
  always: checkBoolean,
  priority: numberFrom(-Infinity),
  uses: checkWords,
  readonly: checkBoolean,
  move: checkBoolean,
  cache: checkCache,
};

/** The options that are part of {@link TaskSettings}. */
export const SETTING_KEYS: readonly string[] = Object.keys(TASK_CHECKS);

/** The options that hold values or code, and so have no place in a Dag. */
export const ATTACHMENT_KEYS: readonly string[] = ["fallback", "input", "output", "when", "teardown"];

/** What the arguments of a stage's method mean for the option `key`: a list is spread, and a switch needs no `true`. */
export function optionFromArguments(key: string, values: readonly unknown[]): unknown {
  const check = TASK_CHECKS[key as keyof TaskSettings];
  if (check === checkWords) return values.flat();
  if (check === checkBoolean || check === checkCache) return values[0] === undefined ? true : values[0];
  // A missing value must not pass as none. Only as a fallback is it a value like any other.
  return key === "fallback" ? values[0] : values[0] ?? null;
}

/** Returns `settings` with the user's `options` applied. Tags and resources add up; the others replace. */
export function withOptions(settings: TaskSettings, options: object): TaskSettings {
  const checked = checkOptions(options, TASK_CHECKS, ["name", "after", ...ATTACHMENT_KEYS]);
  if (Object.keys(checked).length === 0) return settings;
  for (const key of ["tags", "uses"] as const) {
    if (checked[key]) Object.assign(checked, { [key]: checkWords([...settings[key] ?? [], ...checked[key]], key) });
  }
  const all = { ...settings, ...checked };
  return Object.freeze(all.interactive ? withTerminal(all) : all);
}

/** The terminal is on the main thread. */
function withTerminal(settings: TaskSettings): TaskSettings {
  if ((settings.on ?? "main") !== "main") {
    throw new UsageError(
      `An interactive task runs on the main thread, so it cannot have on: "${settings.on}". Leave "on" out`,
    );
  }
  return { ...settings, on: "main" };
}
