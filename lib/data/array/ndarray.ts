// Arrays without labels, as numpy has them.
import type { Numbers } from "./array.ts";
import { typeOf } from "./element_types.ts";

/** An array of two dimensions or more. It is plain data, so it crosses threads and the codec as it is. */
export interface NdArray {
  /** What tells it from other objects. */
  readonly kind: "ndarray";
  /** The length of each dimension. */
  readonly shape: readonly number[];
  /** Its elements in row-major order. */
  readonly data: Numbers;
}

/** Elements in a shape, as a number or a boolean, a typed array, or an array of more dimensions. */
export function valueOf({ data, shape }: Pick<NdArray, "data" | "shape">): number | boolean | Numbers | NdArray {
  if (shape.length === 0) return typeOf(data) === "bool" ? Boolean(data[0]) : data[0];
  return shape.length === 1 ? data : { kind: "ndarray", shape, data };
}

/** A shape as numpy writes it. */
export function shapeText(shape: readonly number[]): string {
  return `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
}
