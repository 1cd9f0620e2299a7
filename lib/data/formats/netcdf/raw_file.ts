// What a NetCDF file holds before anything is decoded, the same for every format.
import { causeOf } from "../../../base/files/path_names.ts";
import { type Attrs, DataError, type Numbers } from "../../array/array.ts";
import type { Slab } from "../../array/stream/slab.ts";

/** The array that holds each type of number in a file, by numpy's name for it. */
export const ARRAYS = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

/** A type of number in a file. */
export type Dtype = `${"" | "u"}int${8 | 16 | 32 | 64}` | "float32" | "float64";

/** What the NetCDF library leaves where nothing was written, in a variable without a `_FillValue`. */
export const DEFAULT_FILLS: Readonly<Record<Dtype, number>> = {
  int8: -127,
  uint8: 255,
  int16: -32767,
  uint16: 65535,
  int32: -2147483647,
  uint32: 4294967295,
  int64: -(2 ** 63),
  uint64: 2 ** 64,
  float32: 15 * 2 ** 119,
  float64: 15 * 2 ** 119,
};

/** What xarray calls an array without a name of its own. */
export const UNNAMED = "__xarray_dataarray_variable__";

/** The attribute of a file with the name of such an array, if one of its coordinates has taken that. */
export const TRUE_NAME = "__xarray_dataarray_name__";

/** A variable as its file describes it. */
export interface RawVariable {
  readonly name: string;
  readonly dims: readonly string[];
  readonly shape: readonly number[];
  /** `char` is read as bytes, and `other` cannot be read. */
  readonly dtype: Dtype | "char" | "string" | "other";
  readonly attrs: Attrs;
  /** The types of those attributes that are floats. */
  readonly floatAttrs: Readonly<Record<string, "float32" | "float64">>;
  /** How it is chunked and compressed, under xarray's names. */
  readonly storage: Attrs;
  /** Its values, in an array that the caller may change. */
  read(slab?: Slab): Numbers | string[];
}

/** The root of a file, or a group in it. */
export interface RawGroup {
  readonly attrs: Attrs;
  /** Its own, and the coordinates that they share with the groups around it. */
  readonly variables: ReadonlyMap<string, RawVariable>;
  /** What reads each group in it. */
  readonly groups: ReadonlyMap<string, () => RawGroup>;
}

/** An open file. */
export interface RawFile extends RawGroup {
  close(): void;
}

/** The least integer of a type, and the first that is too large. */
export function rangeOf(dtype: Dtype): readonly [low: number, end: number] {
  const count = 2 ** (8 * ARRAYS[dtype].BYTES_PER_ELEMENT);
  return dtype.startsWith("u") ? [0, count] : [-count / 2, count / 2];
}

/** Whether `dtype` holds `value` as it is. */
export function holds(dtype: Dtype, value: number): boolean {
  if (dtype.startsWith("float")) return dtype === "float64" || Object.is(Math.fround(value), value);
  const [low, end] = rangeOf(dtype);
  return Number.isInteger(value) && low <= value && value < end;
}

/** The numbers in `buffer`. Integers of 64 bits become floats. */
export function numbersIn(buffer: ArrayBuffer, dtype: Dtype): Numbers {
  const array = new ARRAYS[dtype](buffer);
  return array instanceof BigInt64Array || array instanceof BigUint64Array ? Float64Array.from(array, Number) : array;
}

/** The type of number that holds `data` as it is. */
export function dtypeOf(data: Numbers): Dtype {
  return (Object.keys(ARRAYS) as Dtype[]).find((dtype) => data instanceof ARRAYS[dtype]) ?? "int8";
}

/** Calls `action`, and puts `what` before the cause if it fails. */
export function explaining<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new DataError(`${what}: ${causeOf(error)}`);
  }
}
