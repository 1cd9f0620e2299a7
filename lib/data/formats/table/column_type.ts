// The `dtype` option of the readers of tables.
import { badValue, type Check } from "../../../base/checks.ts";
import type { Numbers } from "../../array/array.ts";
import { convert, type ElementType, fits } from "../../array/element_types.ts";

/** A type that cells can be read as. Integers of 64 bits are held in doubles. */
export type Dtype = ElementType | "int64" | "uint64";

const SPELLINGS: Readonly<Record<Dtype, readonly string[]>> = {
  float64: ["float", "double", "f8"],
  float32: ["single", "f4"],
  int64: ["int", "i8"],
  int32: ["i4"],
  int16: ["i2"],
  int8: ["i1"],
  uint64: ["u8"],
  uint32: ["u4"],
  uint16: ["u2"],
  uint8: ["u1"],
  bool: ["boolean"],
  str: ["string", "object", "category"],
};

/** Accepts a type as numpy or pandas names it. */
export const checkDtype: Check<Dtype> = (value, label) => {
  // In numpy "U8" is text and "u8" a number.
  const name = typeof value === "string"
    ? value.replace(/^[<=|]/, "").replace(/^(UInt|Int|Float)/, (start) => start.toLowerCase())
    : "";
  const types = Object.keys(SPELLINGS) as Dtype[];
  const found = types.find((type) => type === name || SPELLINGS[type].includes(name));
  if (found) return found;
  throw badValue(label, `one of float, int, ${types.join(", ")}`, value);
};

/** Whether `value` is the very integer that `cell` spells, if it spells one. */
export function isExact(value: number, cell: string): boolean {
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER || !/^[^.,e]*\d[^.,e]*$|^[^e]*([.,]\d{3}){5}\D*$/i.test(cell)) {
    return true;
  }
  return Number.isFinite(value) && BigInt(Math.abs(value)) === BigInt(cell.replace(/\D/g, ""));
}

/** Whether a type holds the `value` of `cell`. Only floats may round. */
export function holds(dtype: Exclude<Dtype, "str">, value: number, cell: string): boolean {
  if (dtype === "float64" || dtype === "float32") return true;
  if (dtype !== "int64" && dtype !== "uint64") return fits(value, dtype);
  return Number.isInteger(value) && isExact(value, cell) && (dtype === "int64" || value >= 0);
}

/** Numbers in a type that {@link holds} them. */
export function asDtype(data: Float64Array, dtype: Exclude<Dtype, "str">): Numbers {
  return dtype === "int64" || dtype === "uint64" ? data : convert(data, dtype);
}
