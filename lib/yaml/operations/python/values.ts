import { isPlainObject } from "../../../base/objects.ts";
import { preview } from "../../../base/wording.ts";
import { type DataArray, isDataArray, isDataset, isLabelled } from "../../../data/array/array.ts";
import { checkComputable } from "../../../data/array/element_types.ts";
import type { NdArray } from "../../../data/array/ndarray.ts";
import { isTree } from "../../../data/tree/nodes.ts";
import { checkSize, raise } from "./exceptions.ts";

/** What Python counts as a number. */
export type Scalar = number | bigint | boolean;

/** Any typed array. It stands for a numpy array of one dimension. */
export type NumberArray = Float64Array | Uint8ClampedArray | BigInt64Array;

/** What stands for a dict. */
export type Dict = Record<string, unknown> | Map<unknown, unknown>;

/** Whether `value` is None. A JavaScript function that returns nothing gives None too. */
export function isNone(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

/** Whether `value` is a number, a BigInt or a boolean. */
export function isScalar(value: unknown): value is Scalar {
  return typeof value === "number" || typeof value === "bigint" || typeof value === "boolean";
}

/** Whether `value` can stand for an int. */
export function isWhole(value: unknown): value is Scalar {
  return isScalar(value) && (typeof value !== "number" || Number.isInteger(value));
}

/** Whether `value` is a typed array. */
export function isNumberArray(value: unknown): value is NumberArray {
  return ArrayBuffer.isView(value) && !(value instanceof DataView);
}

/** Whether `value` stands for an array of booleans. numpy has no other use for a Uint8ClampedArray. */
export function isMask(value: unknown): value is Uint8ClampedArray {
  return value instanceof Uint8ClampedArray;
}

/** Whether `value` is a numpy array of two dimensions or more. */
export function isNdArray(value: unknown): value is NdArray {
  return isPlainObject(value) && value.kind === "ndarray" && Array.isArray(value.shape) && isNumberArray(value.data);
}

/** Whether `value` is a numpy array of any number of dimensions. */
export function isArray(value: unknown): value is NumberArray | NdArray {
  return isNumberArray(value) || isNdArray(value);
}

/** Whether `value` is a plain object that stands for a dict, and not for an array or a dataset. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return isPlainObject(value) && !isNdArray(value) && !isLabelled(value) && !isTree(value);
}

/** Whether `value` stands for a dict: a Map, or a plain object that is no array or dataset. */
export function isDict(value: unknown): value is Dict {
  return isRecord(value) || value instanceof Map;
}

/** The name of the Python type that `value` stands for. */
export function typeName(value: unknown): string {
  if (isNone(value)) return "NoneType";
  if (typeof value === "boolean") return "bool";
  if (isScalar(value)) return isWhole(value) ? "int" : "float";
  if (typeof value === "string") return "str";
  if (typeof value !== "object") return typeof value;
  if (Array.isArray(value)) return "list";
  if (isArray(value)) return "ndarray";
  if (isLabelled(value)) return value.kind;
  if (isTree(value)) return "group";
  if (isDict(value)) return "dict";
  return value instanceof Set ? "set" : value.constructor?.name || "object";
}

/** Throws the TypeError for a `value` that is not what was expected of `what`. */
export function wrongType(what: string, expected: string, value: unknown): never {
  const shown = isNone(value)
    ? "None"
    : isNdArray(value) || isLabelled(value) || isTree(value)
    ? `the ${typeName(value)}`
    : `the ${typeName(value)} ${preview(value)}`;
  raise("TypeError", `${what} must be ${expected}, but it is ${shown}`);
}

/** The element of a labelled array without dimensions, such as a mean over all of them. Any other value as it is. */
export function unwrapped(value: unknown): unknown {
  if (!isDataArray(value) || value.dims.length > 0) return value;
  return isMask(value.data) ? Boolean(value.data[0]) : value.data[0];
}

/** `value` as a double, if it is a number of any kind. */
export function asNumber(given: unknown, what: string): number {
  const value = unwrapped(given);
  if (!isScalar(value)) wrongType(what, "a number", value);
  const number = Number(value);
  if (typeof value === "bigint" && !Number.isFinite(number)) raise("OverflowError", `${what} is too large for a float`);
  return number;
}

/** `value` as a double, if it is a whole number. */
export function asWhole(given: unknown, what: string): number {
  const value = unwrapped(given);
  return isWhole(value) ? Number(value) : wrongType(what, "a whole number", value);
}

/** `value`, if it is a string. */
export function asString(value: unknown, what: string): string {
  return typeof value === "string" ? value : wrongType(what, "a string", value);
}

/** The keys and values of a dict. */
export function entriesOf(dict: Dict): [unknown, unknown][] {
  return dict instanceof Map ? [...dict] : Object.entries(dict);
}

/** The parts of an array along its first dimension. */
function* rowsOf({ data, shape: [count, ...shape] }: Pick<DataArray, "data" | "shape">): Iterable<unknown> {
  if (count === undefined) raise("TypeError", "An array without dimensions is not iterable");
  if (shape.length === 0) return yield* iterate(data);
  const size = data.length / count;
  for (let at = 0; at < count; at++) {
    const row = data.slice(at * size, (at + 1) * size);
    yield shape.length === 1 ? row : { kind: "ndarray", shape, data: row };
  }
}

/** What a `for` loop over `value` yields. */
export function iterate(value: unknown): Iterable<unknown> {
  if (value instanceof Map) return value.keys();
  if (isNdArray(value) || isDataArray(value)) return rowsOf(value);
  if (isDataset(value)) return Object.keys(value.variables);
  if (isTree(value) && value.kind === "Group") return Object.keys(value.members);
  if (isMask(value)) return value.values().map(Boolean);
  if (typeof (value as Partial<Iterable<unknown>> | null)?.[Symbol.iterator] === "function") {
    return value as Iterable<unknown>;
  }
  return isPlainObject(value) ? Object.keys(value) : wrongType("The value", "iterable", value);
}

/** Gives `value` back, unless it is a column that is text only for a cell that could not be read. */
export function computable<T>(value: T): T {
  if (isDataArray(value)) checkComputable(value);
  return value;
}

/** `list(value)`, always a new array. */
export function toList(value: unknown): unknown[] {
  if (Array.isArray(value)) return [...value];
  if (typeof value === "string" || isNumberArray(value)) checkSize(value.length);
  const items: unknown[] = [];
  for (const item of iterate(value)) checkSize(items.push(item));
  return items;
}

/** `text` in a form that is indexed by code point. */
export function codePoints(text: string): string | string[] {
  return /[\u{10000}-\u{10ffff}]/u.test(text) ? [...text] : text;
}

/** `len(value)`. */
export function length(value: unknown): number {
  if (typeof value === "string") return codePoints(value).length;
  if (Array.isArray(value) || isNumberArray(value)) return value.length;
  if (value instanceof Map || value instanceof Set) return value.size;
  if (isDataset(value) || isTree(value)) return [...iterate(value)].length;
  if (isNdArray(value) || isDataArray(value)) {
    return value.shape[0] ?? raise("TypeError", "An array without dimensions has no length");
  }
  return isPlainObject(value) ? Object.keys(value).length : wrongType("The value", "a string or a container", value);
}

/** `bool(value)`. */
export function truth(value: unknown): boolean {
  if (typeof value === "number") return value !== 0;
  if (isArray(value) || isDataArray(value)) {
    const data = isNumberArray(value) ? value : value.data;
    if (data.length === 1) return truth(data[0]);
    raise("ValueError", `The truth value of an array of ${data.length} elements is ambiguous. Use any() or all()`);
  }
  if (isDataset(value)) return length(value) > 0;
  return Array.isArray(value) || isDict(value) || value instanceof Set ? length(value) > 0 : Boolean(value);
}
