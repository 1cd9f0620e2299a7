import { UsageError } from "./usage_error.ts";
import { didYouMean, preview, quote } from "./wording.ts";

/** Checks a value that a user gave for the option called `label`, and returns it in its normal form. */
export interface Check<T> {
  (value: unknown, label: string): T;
  /** All that it accepts, if that is a few words. */
  readonly choices?: readonly string[];
}

/** The error for an option whose value is not what was `expected`. */
export function badValue(label: string, expected: string, value: unknown): UsageError {
  return new UsageError(`${label} must be ${expected}, but it is ${preview(value)}`);
}

/** Accepts one of `choices`. */
export function oneOf<T extends string>(choices: readonly T[]): Check<T> {
  const check: Check<T> = (value, label) => {
    if (choices.includes(value as T)) return value as T;
    const listed = choices.map(quote);
    throw badValue(label, `${listed.slice(0, -1).join(", ")} or ${listed.at(-1)}`, value);
  };
  return Object.assign(check, { choices });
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

/** Accepts a finite number of at least `least`. */
export function numberFrom(least: number): Check<number> {
  return (value, label) => {
    if (Number.isFinite(value) && (value as number) >= least) return value as number;
    throw badValue(label, least === -Infinity ? "a number" : `a number of ${least} or more`, value);
  };
}

/** Accepts a string that is not empty. */
export const checkString: Check<string> = (value, label) => {
  if (typeof value === "string" && value !== "") return value;
  throw badValue(label, "a string that is not empty", value);
};

/** Accepts a string or a list of strings. */
export const checkStrings: Check<readonly string[]> = (value, label) =>
  Object.freeze([value].flat().map((item) => checkString(item, `${label}, or each of its entries,`)));

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** The longest time that a timer can wait, about 24 days. */
export const LONGEST_MS = 2 ** 31 - 1;

/** Accepts milliseconds, or text such as `"30s"` or `"1m30s"`, and returns milliseconds. */
export const checkDuration: Check<number> = (value, label) => {
  let milliseconds = typeof value === "number" ? value : NaN;
  if (typeof value === "string" && /^\d+$|^(\d+(\.\d+)? ?(ms|[smhd]) ?)+$/.test(value)) {
    const parts = [...value.matchAll(/([\d.]+) ?([a-z]*)/g)];
    milliseconds = parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * UNITS[unit || "ms"], 0);
  }
  if (milliseconds >= 0 && milliseconds <= LONGEST_MS) return milliseconds;
  throw badValue(label, 'milliseconds or a duration such as "30s" or "1m30s", up to 24 days', value);
};
