// The checks that the keys of a plot are made of. Each also accepts what it returns.
import { badValue, type Check, checkRecord, type Checks, oneOf } from "../../base/checks.ts";
import { UsageError } from "../../base/usage_error.ts";
import { didYouMean, quote } from "../../base/wording.ts";

/** A check that shows what it is made of: the checks of a mapping's keys, or that of a list's items. */
export type Composite<T = unknown> = Check<T> & {
  readonly keys?: Readonly<Record<string, Composite>>;
  readonly item?: Composite;
};

/** `checks`, each of which takes `~` for a key that is not set, so that a plot can undo what it is based on. */
export function unsettable<T>(checks: Checks<T>): Checks<T> {
  const entries = Object.entries<Check<unknown>>(checks).map(([key, check]) => [
    key,
    Object.assign(
      (value: unknown, label: string) => value === null || value === undefined ? undefined : check(value, label),
      check,
    ),
  ]);
  return Object.fromEntries(entries);
}

/** Accepts a mapping with the keys of `checks`. A value that is no mapping stands for the key `main`. */
export function mappingOf<T>(checks: Checks<T>, main?: keyof T): Check<T> {
  const known = unsettable(checks) as Record<string, Check<unknown>>;
  const check: Check<T> = (value, label) => {
    if (main && typeof value !== "object") return { [main]: checks[main](value, label) } as T;
    const inside = label.replace(/^The /, "the ");
    const entries = Object.entries(checkRecord(value, label)).map(([key, item]) => {
      if (Object.hasOwn(known, key)) return [key, known[key](item, `${quote(key)} in ${inside}`)];
      const names = Object.keys(known);
      throw new UsageError(
        `${quote(key)} is not supported in ${inside}${didYouMean(key, names) || `, only ${names.join(", ")}`}`,
      );
    });
    return Object.fromEntries(entries.filter(([, item]) => item !== undefined));
  };
  return Object.assign(check, { keys: known });
}

/** Accepts a list of what `check` accepts, or one of them. */
export function listOf<T>(check: Check<T>): Check<readonly T[]> {
  const each: Check<readonly T[]> = (value, label) => [value].flat().map((item) => check(item, label));
  return Object.assign(each, { item: check });
}

/** Accepts a list of two. */
export function pairOf<T>(check: Check<T>, expected: string): Check<readonly [T, T]> {
  return (value, label) => {
    if (!Array.isArray(value) || value.length !== 2) throw badValue(label, expected, value);
    return [check(value[0], label), check(value[1], label)];
  };
}

/** Accepts a number from `least` to `most`. */
export function numberIn(least: number, most: number): Check<number> {
  return (value, label) => {
    if (typeof value === "number" && value >= least && value <= most) return value;
    throw badValue(label, `a number from ${least} to ${most}`, value);
  };
}

/** Accepts one of `choices`, or another name for one. */
export function named<T extends string>(choices: readonly T[], aliases: Readonly<Record<string, T>>): Check<T> {
  const check = oneOf([...choices, ...Object.keys(aliases)]);
  return (value, label) => {
    const name = check(value, label);
    return Object.hasOwn(aliases, name) ? aliases[name] : name as T;
  };
}

/** Accepts any text, and a number as its digits. */
export const checkText: Check<string> = (value, label) => {
  if (typeof value === "string" || typeof value === "number") return String(value);
  throw badValue(label, "text", value);
};

/** Accepts a place on an axis. */
export const checkPlace: Check<number | string> = (value, label) => {
  if (Number.isFinite(value) || typeof value === "string") return value as number | string;
  throw badValue(label, "a number, a date or a label", value);
};

/** Accepts a number of bins, their edges, or "auto". */
export const checkBins: Check<number | "auto" | readonly number[]> = (value, label) => {
  if (value === "auto") return value;
  if (Number.isInteger(value) && (value as number) >= 1 && (value as number) <= 10_000) return value as number;
  const edges = Array.isArray(value) || value instanceof Float64Array ? [...value] : [];
  if (edges.length > 1 && edges.every((edge, at) => Number.isFinite(edge) && !(edge <= edges[at - 1]))) return edges;
  throw badValue(label, 'a count from 1 to 10000, a rising list of edges, or "auto"', value);
};
