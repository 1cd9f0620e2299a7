// One dimension of a parameter space, under the keys and by the rules of the Python package paramspace.
import { badValue, checkBoolean, checkOptions, checkRecord, checkString, oneOf } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { UsageError } from "../../base/usage_error.ts";
import { preview, quote } from "../../base/wording.ts";

/** How many points a space may have. */
export const MAX_POINTS = 1_000_000;

/** The keys and indices that lead to a parameter. */
export type Path = readonly (string | number)[];

/** A parameter that is swept. */
export interface Dimension {
  /** What tells it from the others: the end of its path, unless it was given a name. */
  readonly name: string;
  /** The keys and indices that lead to it. */
  readonly path: readonly (string | number)[];
  /** The values that the points have, which leaves out masked ones. */
  readonly values: readonly unknown[];
  /** The place of each of `values` among all that were written, from 1. The default has the place 0. */
  readonly places: readonly number[];
  /** Its value when it is not swept. */
  readonly default: unknown;
}

/** A dimension as it is written, with its values worked out. A coupled one may leave them to its target. */
export interface WrittenDimension {
  readonly values?: readonly unknown[];
  readonly default?: unknown;
  readonly order?: number;
  readonly name?: string;
  readonly mask?: unknown;
  readonly target_name?: unknown;
  readonly target_pdim?: unknown;
}

/** The tag of a value and what it holds, if it is one of `tags`. */
export function tagged(value: unknown, tags: readonly string[]): [tag: string, content: unknown] | undefined {
  const tag = isPlainObject(value) ? tags.find((tag) => Object.hasOwn(value, tag)) : undefined;
  if (tag === undefined) return undefined;
  const { [tag]: content, ...beside } = value as Record<string, unknown>;
  const [other] = Object.keys(beside);
  if (other !== undefined) throw new UsageError(`${quote(other)} stands beside the tag ${tag}. Move it under the tag`);
  // A merge key brings the tag of what it merges along.
  const inner = isPlainObject(content) ? tags.find((tag) => isPlainObject(content[tag])) : undefined;
  if (inner === undefined) return [tag, content];
  const { [inner]: merged, ...own } = content as Record<string, object>;
  return tagged({ [tag]: { ...merged, ...own } }, tags);
}

/** Text that is the same for equal values. */
export function identity(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(identity)}]`;
  if (!isPlainObject(value)) return String(value);
  return `{${Object.keys(value).sort().map((key) => `${JSON.stringify(key)}:${identity(value[key])}`)}}`;
}

function counted(length: number, valueAt: (at: number) => number): number[] {
  if (length <= MAX_POINTS) return Array.from({ length }, (_, at) => valueAt(at));
  const [count, limit] = [length, MAX_POINTS].map((number) => number.toLocaleString("en"));
  throw new UsageError(`It has ${count} values, and the limit is ${limit}`);
}

function range(given: unknown): number[] {
  const bounds = Array.isArray(given) ? given : [given];
  const [start, stop, step = 1] = bounds.length === 1 ? [0, ...bounds] : bounds;
  if (bounds.length > 3 || ![start, stop, step].every(Number.isSafeInteger) || step === 0) {
    throw badValue('"range"', "[stop] or [start, stop, step?] in whole numbers (for fractions, use linspace)", given);
  }
  return counted(Math.max(0, Math.ceil((stop - start) / step)), (at) => start + at * step);
}

function spaced(given: unknown, key: "linspace" | "logspace"): number[] {
  const all = Array.isArray(given) ? given : [];
  const [start, stop, count = 50, endpoint = true, base = 10] = all;
  const isValid = [start, stop, base].every(Number.isFinite) && Number.isInteger(count) && count >= 0 &&
    typeof endpoint === "boolean" && base > 0 && all.length <= (key === "linspace" ? 4 : 5);
  if (!isValid) {
    throw badValue(quote(key), `[start, stop, count?, endpoint?${key === "logspace" ? ", base?" : ""}]`, given);
  }
  const step = (stop - start) / Math.max(1, endpoint ? count - 1 : count);
  const values = counted(count, (at) => endpoint && at > 0 && at === count - 1 ? stop : start + at * step);
  if (key === "linspace") return values;
  // `10 ** -5` is not 1e-5 on every engine.
  return values.map((power) => base === 10 && Number.isInteger(power) ? Number(`1e${power}`) : base ** power);
}

/** What makes a list of numbers, by its key in a dimension. */
export const SEQUENCES: Readonly<Record<string, (given: unknown) => number[]>> = {
  range,
  linspace: (given) => spaced(given, "linspace"),
  logspace: (given) => spaced(given, "logspace"),
};

/** The tags that stand for a list of numbers. */
export const LIST_TAGS: readonly string[] = Object.keys(SEQUENCES).map((key) => `!${key}`);

/** The start, stop and step of a `!slice`. */
export function sliceBounds(given: unknown): [start: number | null, stop: number | null, step: number] {
  const all = isPlainObject(given) ? [given.start, given.stop, given.step] : [given].flat();
  const [start = null, stop = null, step] = all.length === 1 ? [null, ...all] : all;
  const isValid = all.length <= 3 && [start, stop].every((bound) => bound === null || typeof bound === "number") &&
    Number.isInteger(step ?? 1) && step !== 0;
  if (isValid) return [start as number | null, stop as number | null, (step ?? 1) as number];
  throw badValue("A slice", "[stop] or [start, stop, step?]", given);
}

/** The items that a slice of Python takes. */
export function sliced<T>(items: readonly T[], [start, stop, step]: ReturnType<typeof sliceBounds>): T[] {
  if (step < 0) {
    const mirror = (bound: number | null) => bound === null ? null : -1 - bound;
    return sliced(items.toReversed(), [mirror(start), mirror(stop), -step]);
  }
  return items.slice(start ?? 0, stop ?? items.length).filter((_, at) => at % step === 0);
}

const TYPES = ["int", "float", "str", "bool", "tuple"] as const;
const PYTHON_WORDS = new Map<unknown, string>([[true, "True"], [false, "False"], [null, "None"]]);

function converted(value: unknown, type: typeof TYPES[number] | undefined, isFloat: boolean): unknown {
  if (type === undefined || type === "tuple") return value;
  if (type === "bool") return Array.isArray(value) ? value.length > 0 : Boolean(value);
  if (type === "str" && (typeof value !== "object" || value === null)) {
    return PYTHON_WORDS.get(value) ?? `${value}${isFloat && Number.isInteger(value) ? ".0" : ""}`;
  }
  const number = typeof value === "object" || String(value).trim() === "" ? NaN : Number(value);
  if (Number.isNaN(number)) throw new UsageError(`as_type cannot make ${type} of ${preview(value)}`);
  return type === "int" ? Math.trunc(number) + 0 : number;
}

const any = (value: unknown) => value;
const SHARED_KEYS = {
  default: any,
  values(value: unknown, label: string): unknown[] {
    if (Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value)) return Array.from(value as unknown[]);
    throw badValue(label, "a list", value);
  },
  ...SEQUENCES,
  order(value: unknown, label: string): number {
    if (typeof value === "number" && !Number.isNaN(value)) return value;
    throw badValue(label, "a number", value);
  },
  name(value: unknown, label: string): string {
    if (!checkString(value, label).includes(".")) return value as string;
    throw badValue(label, "a name without a dot", value);
  },
  as_type: oneOf(TYPES),
};
const KEYS = { ...SHARED_KEYS, mask: any, assert_unique: checkBoolean };
const COUPLED_KEYS = { ...SHARED_KEYS, target_name: any, target_pdim: any };

/** Checks what stands under the tag of a dimension, and works out its values. */
export function readDimension(content: unknown, isCoupled: boolean): WrittenDimension {
  // paramspace writes null for what was left out.
  const entries = Object.entries(checkRecord(content, "What stands under its tag"))
    .filter(([key, value]) => value !== null || (key === "default" && !isCoupled));
  const given = checkOptions<Record<string, unknown>>(Object.fromEntries(entries), isCoupled ? COUPLED_KEYS : KEYS);
  const sources = ["values", ...Object.keys(SEQUENCES)].filter((key) => key in given);
  if (sources.length > 1 || (sources.length === 0 && !isCoupled)) {
    const has = sources.join(" and ") || "none";
    throw new UsageError(`It needs one of values, range, linspace and logspace, but it has ${has}`);
  }
  const type = given.as_type as typeof TYPES[number] | undefined;
  const values = (given[sources[0]] as unknown[] | undefined)
    ?.map((value) => converted(value, type, sources[0].endsWith("space")));
  if (values?.length === 0) throw new UsageError(`It has no values: its ${quote(sources[0])} is empty`);
  const seen = new Set<unknown>();
  for (const value of isCoupled || given.assert_unique === false ? [] : values!) {
    const key = Array.isArray(value) || isPlainObject(value) || typeof value === "string" ? identity(value) : value;
    if (seen.size === seen.add(key).size) throw new UsageError(`It has the value ${preview(value)} twice`);
  }
  return { ...given, values, default: given.default === undefined ? undefined : converted(given.default, type, false) };
}

/** The places of the values that a mask leaves, from 1. If it leaves none, that is the place 0 of the default. */
export function unmasked(count: number, mask: unknown = false): number[] {
  const places = Array.from({ length: count }, (_, at) => at + 1);
  const slice = tagged(mask, ["!slice"]);
  const isList = Array.isArray(mask) && mask.length === count && mask.every((item) => typeof item === "boolean");
  if (!slice && !isList && typeof mask !== "boolean") {
    throw badValue('"mask"', `true, false, a slice or a list of ${count} booleans`, mask);
  }
  const masked = new Set(slice ? sliced(places, sliceBounds(slice[1])) : []);
  const left = places.filter((place) => isList ? !mask[place - 1] : mask !== true && !masked.has(place));
  return left.length > 0 ? left : [0];
}

/** Names dimensions by the ends of their paths, which grow until they tell them apart. */
export function nameDimensions(dims: readonly { readonly path: Path; readonly name?: string }[]): string[] {
  const paths = dims.map(({ path }) => ["", ...path]);
  let names = paths.map((path, at) => {
    const firstIndex = path.findIndex((step) => typeof step === "number");
    return dims[at].name ?? path.slice(firstIndex < 0 ? -1 : firstIndex - 1).join(".");
  });
  const longest = Math.max(...paths.map((path) => path.length));
  // A name also grows if it only begins or ends like another.
  const within = (a: string, b: string) => a.startsWith(b) || a.endsWith(b);
  for (let length = 2; new Set(names).size < names.length; length++) {
    if (length > longest) {
      const twice = names.find((name, at) => names.indexOf(name) < at)!;
      throw new UsageError(`Two dimensions are named ${quote(twice)}. Give one of them another "name"`);
    }
    names = names.map((name, at, all) => {
      const longer = paths[at].slice(-length).join(".");
      const clashes = all.some((other, place) => place !== at && (within(name, other) || within(other, name)));
      return clashes && dims[at].name === undefined && longer.length >= name.length ? longer : name;
    });
  }
  return names;
}
