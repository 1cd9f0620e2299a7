import type { Numbers, Values } from "../../../data/array/array.ts";
import { isNative } from "../python/keywords.ts";
import { isNone, type NumberArray, wrongType } from "../python/values.ts";

const TYPES: Readonly<Record<string, new (values: ArrayLike<number>) => Numbers>> = {
  float64: Float64Array,
  float32: Float32Array,
  int32: Int32Array,
  int16: Int16Array,
  int8: Int8Array,
  uint32: Uint32Array,
  uint16: Uint16Array,
  uint8: Uint8Array,
};

/** The names of numpy's types that a `dtype` may be. */
export const DTYPES: readonly string[] = [...Object.keys(TYPES), "int64", "bool"];

/** numpy's name for the type of some elements. */
export function dtypeOf(data: Values | NumberArray): string {
  if (!ArrayBuffer.isView(data)) return "str";
  return data instanceof Uint8ClampedArray ? "bool" : data[Symbol.toStringTag].replace(/Big|Array/g, "").toLowerCase();
}

/** The name of a `dtype` that is given as one of Python's types, such as `int`. Anything else as it is. */
export function dtypeName(dtype: unknown): unknown {
  return isNative(dtype) ? dtype.usage.split("(")[0] : dtype;
}

/** The elements as a `dtype`. Ints of 64 bits are held in doubles. */
export function converted(data: Numbers, dtype: unknown): Numbers {
  if (isNone(dtype)) return data;
  const name = dtypeName(dtype);
  if (name === "bool") return Uint8ClampedArray.from(data, (x) => Number(x !== 0));
  if (name === "int" || name === "int64") return Float64Array.from(data, (x) => Math.trunc(x) + 0);
  if (name === "float") return new Float64Array(data);
  if (typeof name === "string" && Object.hasOwn(TYPES, name)) return new TYPES[name](data);
  wrongType("The dtype", `one of float, int, ${DTYPES.join(", ")}`, dtype);
}
