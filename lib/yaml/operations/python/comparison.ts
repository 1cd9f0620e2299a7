import { isDataArray, isDataset, isLabelled } from "../../../data/array/array.ts";
import { broadcast } from "../numpy/broadcast.ts";
import type { Kernel } from "../numpy/grid.ts";
import { withLabels } from "../xarray/labelled_operands.ts";
import { deeper, raise } from "./exceptions.ts";
import {
  asString,
  type Dict,
  entriesOf,
  isArray,
  isDict,
  isNdArray,
  isNone,
  isNumberArray,
  isScalar,
  iterate,
  length,
  truth,
  typeName,
  unwrapped,
  wrongType,
} from "./values.ts";

/** What `findKey` gives for a key that is not there. */
export const ABSENT: unique symbol = Symbol("absent");

function checkHashable(value: unknown): void {
  if (isDict(value) || value instanceof Set || isArray(value) || isLabelled(value)) {
    wrongType("A key or a member of a set", "hashable", value);
  }
}

/** The name under which a plain object holds `key`. YAML's `{1: a}` is `{"1": "a"}`, and must still answer to 1. */
export function propertyName(key: unknown): string | undefined {
  checkHashable(key);
  return typeof key === "string" || isScalar(key) || isNone(key) ? String(key ?? null) : undefined;
}

/** The key of a dict, or the member of a set, that equals `key`. */
export function findKey(container: Dict | Set<unknown>, key: unknown): unknown {
  if (!(container instanceof Map || container instanceof Set)) {
    const name = propertyName(key);
    return name !== undefined && Object.hasOwn(container, name) ? name : ABSENT;
  }
  checkHashable(key);
  if (container.has(key)) return key;
  if (typeof key === "string") return ABSENT;
  const candidates = isScalar(key)
    ? [Number(key), Boolean(key), Number.isInteger(Number(key)) ? BigInt(key) : key].filter((it) => container.has(it))
    : container.keys();
  for (const candidate of candidates) if (equal(candidate, key)) return candidate;
  return ABSENT;
}

/** The value under a key that `findKey` gave. */
export function valueAt(dict: Dict, key: unknown): unknown {
  return dict instanceof Map ? dict.get(key) : dict[key as string];
}

/** A text that equal tuples share, so that a set of them is built without comparing every pair. */
function hashOf(value: unknown, depth: number): string {
  checkHashable(value);
  if (Array.isArray(value)) return `(${value.map((item) => hashOf(item, deeper(depth)))})`;
  return typeof value === "string" ? value : isScalar(value) ? String(Number(value)) : "";
}

/** `set(items)`: of members that are equal, the first stays. */
export function toSet(items: unknown): Set<unknown> {
  const members = new Set<unknown>();
  const tuples = new Map<string, unknown[]>();
  for (const item of iterate(items)) {
    if (Array.isArray(item)) {
      const hash = hashOf(item, 0);
      const alike = tuples.get(hash) ?? [];
      if (alike.some((other) => equal(other, item))) continue;
      tuples.set(hash, [...alike, item]);
      members.add(item);
    } else if (findKey(members, item) === ABSENT) members.add(item);
  }
  return members;
}

function isSubset(a: Set<unknown>, b: Set<unknown>): boolean {
  return a.size <= b.size && a.values().every((member) => findKey(b, member) !== ABSENT);
}

/** `a == b` as one boolean, at any depth. */
export function equal(a: unknown, b: unknown, depth: number = 0): boolean {
  if (a === b) return true;
  // Loose equality compares numbers, BigInts and booleans by their exact value.
  if (isScalar(a) && isScalar(b)) return a == b;
  if (isNone(a) || isNone(b)) return isNone(a) && isNone(b);
  if ((Array.isArray(a) || isNumberArray(a)) && (Array.isArray(b) || isNumberArray(b))) {
    if (a.length !== b.length) return false;
    for (let at = 0; at < a.length; at++) if (!equal(a[at], b[at], deeper(depth))) return false;
    return true;
  }
  if (isNdArray(a) || isNdArray(b)) {
    return [a, b].every((it) => isNdArray(it) || Array.isArray(it)) &&
      equal([...iterate(a)], [...iterate(b)], deeper(depth));
  }
  if (isLabelled(a) && isLabelled(b)) return equal(new Map(Object.entries(a)), new Map(Object.entries(b)), depth);
  if (a instanceof Set && b instanceof Set) return a.size === b.size && isSubset(a, b);
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (!isDict(a) || !isDict(b) || length(a) !== length(b)) return false;
  const [listed, asked] = b instanceof Map ? [b, a] : [a, b];
  return entriesOf(listed).every(([key, value]) => {
    const found = findKey(asked, key);
    return found !== ABSENT && equal(value, valueAt(asked, found), deeper(depth));
  });
}

function orderOfStrings(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

/**
 * Below zero if `a` comes before `b`, above if after, zero if they are level and NaN if neither holds.
 *
 * @throws {TypeError} If Python does not order such values.
 */
export function order(left: unknown, right: unknown, symbol: string = "<", depth: number = 0): number {
  const [a, b] = [unwrapped(left), unwrapped(right)];
  if (isScalar(a) && isScalar(b)) return a < b ? -1 : a > b ? 1 : a == b ? 0 : NaN;
  if (typeof a === "string" && typeof b === "string") return orderOfStrings(a, b);
  if (a instanceof Date && b instanceof Date) return a.getTime() - b.getTime();
  if (a instanceof Set && b instanceof Set) return isSubset(a, b) || isSubset(b, a) ? a.size - b.size : NaN;
  if (Array.isArray(a) && Array.isArray(b)) {
    const at = a.findIndex((item, at) => at < b.length && !equal(item, b[at], depth));
    return at < 0 ? a.length - b.length : order(a[at], b[at], symbol, deeper(depth));
  }
  raise("TypeError", `"${symbol}" is not supported between ${typeName(a)} and ${typeName(b)}`);
}

/** `item in container`. */
export function contains(container: unknown, item: unknown): boolean {
  if (typeof container === "string") return container.includes(asString(item, "What is looked for in a string"));
  if (isDict(container) || container instanceof Set) return findKey(container, item) !== ABSENT;
  if (isDataset(container) && typeof item === "string" && Object.hasOwn(container.coords, item)) return true;
  for (const member of iterate(isNdArray(container) || isDataArray(container) ? container.data : container)) {
    if (equal(member, item)) return true;
  }
  return false;
}

type Comparison = (a: unknown, b: unknown) => unknown;

function ordering(symbol: string, holds: Kernel): Comparison {
  return withLabels(symbol, (a, b) => broadcast([a, b], holds, "booleans") ?? holds(order(a, b, symbol), 0));
}

function equality(wanted: boolean): Comparison {
  // No element of an array equals a string or None, and no number equals NaN.
  const operand = (value: unknown) => typeof value === "string" || isNone(value) ? NaN : value;
  return (a, b) =>
    broadcast([operand(a), operand(b)], (x, y) => (x === y) === wanted, "booleans") ?? equal(a, b) === wanted;
}

/** Python's comparisons by their symbol. With an array on either side, the first six give an array of booleans. */
export const COMPARISONS: Readonly<Record<string, Comparison>> = {
  "==": withLabels("==", equality(true)),
  "!=": withLabels("!=", equality(false)),
  "<": ordering("<", (a, b) => a < b),
  "<=": ordering("<=", (a, b) => a <= b),
  ">": ordering(">", (a, b) => a > b),
  ">=": ordering(">=", (a, b) => a >= b),
  "in": (a, b) => contains(b, a),
  "not in": (a, b) => !contains(b, a),
  "is": (a, b) => Object.is(a ?? null, b ?? null),
  "is not": (a, b) => !Object.is(a ?? null, b ?? null),
};

/** Whether `value` lies between the two `bounds`, both included, or else whether it lies beyond one of them. */
export function inInterval(value: unknown, bounds: unknown, inside: boolean): unknown {
  if (!(Array.isArray(bounds) || isNumberArray(bounds)) || bounds.length !== 2) {
    wrongType("The interval", "a list of two bounds", bounds);
  }
  const low = COMPARISONS[inside ? ">=" : "<"](value, bounds[0]);
  const high = COMPARISONS[inside ? "<=" : ">"](value, bounds[1]);
  const join: Kernel = inside ? (a, b) => a && b : (a, b) => a || b;
  return broadcast([low, high], join, "booleans") ?? truth(join(Number(low), Number(high)));
}
