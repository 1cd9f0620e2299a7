import { isDataArray, isDataset, isLabelled, type Labelled } from "../../../data/array/array.ts";
import { valueOf } from "../../../data/array/ndarray.ts";
import type { NdArray } from "../../../data/array/ndarray.ts";
import { isArray, isMask, isNdArray, type NumberArray } from "../python/values.ts";
import { broadcastLabelled } from "../xarray/labelled_operands.ts";
import { combined, type Elements, type Grid, gridOf, type Kernel } from "./grid.ts";

/** Whether `value` is a boolean, or an array or a dataset of them. */
export function holdsBooleans(value: unknown): boolean {
  if (isDataset(value)) return Object.values(value.variables).every(({ data }) => isMask(data));
  return typeof value === "boolean" || isMask(isNdArray(value) || isDataArray(value) ? value.data : value);
}

const NOTHING: Grid = gridOf(0);

/** Applies `kernel` element by element to one or two numbers, lists, arrays or datasets. Labels are kept. */
export function elementwise(operands: readonly unknown[], kernel: Kernel, elements: Elements = "numbers"): unknown {
  if (operands.some(isLabelled)) return broadcastLabelled(operands, kernel, elements);
  const [a, b = NOTHING] = operands.map((operand) => gridOf(operand));
  return valueOf(combined(a, b, kernel, elements === "booleans" ? Uint8ClampedArray : Float64Array));
}

/**
 * As {@link elementwise}, but undefined if no operand is an array or a dataset.
 *
 * Every operator, comparison and math function asks here first, so a new kind of array needs adding only here.
 */
export function broadcast(
  operands: readonly unknown[],
  kernel: Kernel,
  elements: Elements = "numbers",
): NumberArray | NdArray | Labelled | undefined {
  if (!operands.some((operand) => isArray(operand) || isLabelled(operand))) return undefined;
  return elementwise(operands, kernel, elements) as NumberArray | NdArray | Labelled;
}
