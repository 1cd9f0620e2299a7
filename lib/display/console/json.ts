import { isPlainObject, setOwn } from "../../base/objects.ts";

/** The elements of an array of several dimensions as nested lists. */
function nested(data: Float64Array, [count, ...inner]: readonly number[]): unknown[] {
  if (inner.length === 0) return [...data];
  const size = data.length / count;
  return Array.from({ length: count }, (_, at) => nested(data.subarray(at * size, (at + 1) * size), inner));
}

/** The nearest thing to `value` that JSON can hold. */
function jsonForm(value: unknown): unknown {
  if (typeof value === "bigint" || value instanceof BigInt) return value.toString();
  if (value instanceof Error) return { ...value, name: value.name, message: value.message };
  if (value instanceof RegExp) return String(value);
  if (value instanceof Set) return [...value];
  if (value instanceof ArrayBuffer) return [...new Uint8Array(value)];
  if (ArrayBuffer.isView(value) && !(value instanceof DataView)) return [...value as Uint8Array];
  if (
    isPlainObject(value) && value.kind === "ndarray" && Array.isArray(value.shape) && ArrayBuffer.isView(value.data)
  ) {
    return nested(value.data as Float64Array, value.shape);
  }
  if (!(value instanceof Map)) return value;
  if (![...value.keys()].every((key) => typeof key === "string")) return [...value];
  const record = {};
  for (const [key, item] of value) setOwn(record, key, item);
  return record;
}

/** `JSON.stringify` that also takes BigInt, Map, Set, typed arrays, Errors and cycles. */
export function toJson(root: unknown, indent = 2): string {
  const path: { original: unknown; form: unknown }[] = [];
  return JSON.stringify(root, function (this: unknown, _key, value) {
    if (typeof value !== "object" || value === null) return jsonForm(value);
    while (path.length > 0 && path.at(-1)!.form !== this) path.pop();
    if (path.some(({ original }) => original === value)) return "[Circular]";
    const form = jsonForm(value);
    path.push({ original: value, form });
    return form;
  }, indent);
}
