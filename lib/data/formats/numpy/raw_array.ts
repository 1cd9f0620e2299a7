// From numpy's arrays in memory to the values that stand for them.
import { DataError, labelled, type Numbers, sizeOf, type Values } from "../../array/array.ts";
import { shapeText, valueOf } from "../../array/ndarray.ts";
import { spread } from "../../array/strided.ts";
import { checkShape, type Dtype, dtypeName, type Field, type SimpleType, TIME_UNITS } from "./dtype.ts";
import { elementsOf } from "./element_bytes.ts";
import { ITEM_BYTES, OBJECT_BYTES, type Spend } from "./memory_budget.ts";

/** How an array lies in memory. */
export interface Layout {
  readonly type: Dtype;
  readonly shape: readonly number[];
  /** Its axes, from the one that changes slowest in memory to the fastest. */
  readonly axes: readonly number[];
}

/** The layout of an array in C's order or in Fortran's. */
export function layoutOf(type: Dtype, shape: readonly number[], fortran: boolean = false): Layout {
  return { type, shape, axes: fortran ? [...shape.keys()].reverse() : [...shape.keys()] };
}

/** What an array holds, such as `float64 (30, 4)`. */
export function summaryOf({ type, shape }: Layout): string {
  return `${dtypeName(type)} ${shapeText(shape)}`;
}

/** Refuses a number of bytes that is not what the array takes. */
export function checkByteCount(layout: Layout, count: number): void {
  const needed = sizeOf(layout.shape) * layout.type.size;
  if (count === needed) return;
  const sizes = `${summaryOf(layout)} takes ${needed} bytes, but there are ${count}`;
  throw new DataError(
    count < needed ? `The file is cut off: ${sizes}` : `There is more after the array: ${sizes}. Save one array a file`,
  );
}

/** Items in row-major order as nested lists, or the only item of an array without dimensions. */
export function nested(items: readonly unknown[], shape: readonly number[], spend: Spend): unknown {
  const counts = shape.map((_, axis) => sizeOf(shape.slice(0, axis)));
  spend(OBJECT_BYTES * counts.reduce((sum, count) => sum + count, 0));
  return shape.reduceRight(
    (inner, length, axis) =>
      Array.from({ length: counts[axis] }, (_, at) => inner.slice(at * length, (at + 1) * length)),
    items,
  )[0];
}

/** Numbers in row-major order as an array. Dates and durations need a labelled one, to say what they count. */
export function numbersValue(data: Numbers, { kind, step }: SimpleType, shape: readonly number[]): unknown {
  if (kind !== "M" && kind !== "m") return valueOf({ data, shape });
  const variable = { dims: shape.map((_, axis) => `dim_${axis}`), shape, data, attrs: {} };
  if (kind === "M") return labelled({ ...variable, calendar: "proleptic_gregorian" }, {});
  return labelled({ ...variable, attrs: step ? { units: TIME_UNITS[step[1]] } : {} }, {});
}

function inRowMajor(elements: Numbers | unknown[], { shape, axes }: Layout): Numbers | unknown[] {
  const stored = {
    dims: axes.map(String),
    shape: axes.map((axis) => shape[axis]),
    data: elements as Values,
    attrs: {},
  };
  return spread(stored, new Map(shape.map((length, axis) => [String(axis), length]))).data as Numbers | unknown[];
}

function columnOf(bytes: Uint8Array, { type, shape, axes }: Layout, field: Field, spend: Spend): unknown {
  const width = field.type.size * sizeOf(field.shape);
  spend(OBJECT_BYTES);
  const column = new Uint8Array(sizeOf(shape) * width);
  for (let to = 0, from = field.offset; to < column.length; from += type.size) {
    for (let at = 0; at < width; at++) column[to++] = bytes[from + at];
  }
  const inner = field.shape.map((_, axis) => shape.length + axis);
  const layout = { type: field.type, shape: checkShape([...shape, ...field.shape]), axes: [...axes, ...inner] };
  return arrayValue(column, layout, spend);
}

/** The value of the array in `bytes`, which it may keep. A structured array gives its columns by name. */
export function arrayValue(bytes: Uint8Array, layout: Layout, spend: Spend): unknown {
  const { type, shape } = layout;
  checkByteCount(layout, bytes.length);
  if (type.kind === "record") {
    // Fields may overlap, and then their columns take more than the array.
    const width = type.fields.reduce((sum, field) => sum + field.type.size * sizeOf(field.shape), 0);
    spend(Math.max(0, width - type.size) * sizeOf(shape));
    return Object.fromEntries(type.fields.map((field) => [field.name, columnOf(bytes, layout, field, spend)]));
  }
  if ("SUV".includes(type.kind)) spend(ITEM_BYTES * sizeOf(shape));
  const elements = inRowMajor(elementsOf(bytes, type, sizeOf(shape)), layout);
  if (!Array.isArray(elements)) return numbersValue(elements, type, shape);
  if (shape.length !== 1 || !"iu".includes(type.kind)) return nested(elements, shape, spend);
  return type.kind === "i" ? BigInt64Array.from(elements as bigint[]) : BigUint64Array.from(elements as bigint[]);
}
