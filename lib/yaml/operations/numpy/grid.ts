import { isDataArray, type Numbers, sizeOf, stridesOf } from "../../../data/array/array.ts";
import { shapeText } from "../../../data/array/ndarray.ts";
import { checkSize, deeper, raise } from "../python/exceptions.ts";
import {
  asWhole,
  computable,
  isMask,
  isNdArray,
  isNumberArray,
  isScalar,
  toList,
  wrongType,
} from "../python/values.ts";

/** What an operator does to one element, or to a pair of them. */
export type Kernel = (a: number, b: number) => number | boolean;

/** Whether the result holds numbers or booleans. */
export type Elements = "numbers" | "booleans";

/** The most elements that a numpy function gives an array. */
export const MAX_ELEMENTS = 100_000_000;

/** Numbers in row-major order, and the length of each dimension. Every kind of array is read as one of these. */
export interface Grid {
  readonly data: Numbers;
  readonly shape: readonly number[];
}

/** How many elements a new array of this shape has. Refuses too many. */
export function checkedSize(shape: readonly number[]): number {
  checkSize(sizeOf(shape.map((length) => length || 1)), MAX_ELEMENTS);
  return sizeOf(shape);
}

/** Zeros of the same type as `data`. */
export function zerosLike(data: Numbers, size: number): Numbers {
  return new (globalThis[data[Symbol.toStringTag]] as new (size: number) => Numbers)(size);
}

/** The elements as doubles, copied only if they are something else. */
export function doublesOf(data: Numbers): Float64Array {
  return data instanceof Float64Array ? data : new Float64Array(data);
}

function gridOfList(list: readonly unknown[], depth: number): Grid {
  const isFlag = (item: unknown) => typeof item === "boolean";
  if (list.every(isScalar)) {
    const Type = list.length > 0 && list.every(isFlag) ? Uint8ClampedArray : Float64Array;
    return { data: new Type(list.map(Number)), shape: [list.length] };
  }
  const first = gridOf(list[0], deeper(depth));
  const shape = [list.length, ...first.shape];
  const data = new Float64Array(checkedSize(shape));
  let flags = true;
  list.forEach((item, at) => {
    const row = at === 0 ? first : gridOf(item, deeper(depth));
    if (row.shape.join() !== first.shape.join()) {
      raise("ValueError", "The rows of an array must all have the same length");
    }
    data.set(row.data, at * row.data.length);
    flags &&= isMask(row.data);
  });
  return { data: flags ? new Uint8ClampedArray(data) : data, shape };
}

/** Reads a number, an array with or without labels, or lists of them nested to any depth. */
export function gridOf(value: unknown, depth: number = 0): Grid {
  if (typeof value === "boolean") return { data: Uint8ClampedArray.of(Number(value)), shape: [] };
  if (isScalar(value)) return { data: Float64Array.of(Number(value)), shape: [] };
  if (value instanceof BigInt64Array || value instanceof BigUint64Array) {
    return { data: Float64Array.from(value, Number), shape: [value.length] };
  }
  if (isNumberArray(value)) return { data: value as Numbers, shape: [value.length] };
  if (isNdArray(value)) return value;
  if (isDataArray(value)) return { data: gridOf(computable(value).data).data, shape: value.shape };
  return Array.isArray(value) ? gridOfList(value, depth) : wrongType("Each element of an array", "a number", value);
}

/** A grid with all its elements in one dimension. */
export function flat({ data }: Grid): Grid {
  return { data, shape: [data.length] };
}

/** One whole number or several, as a list. */
export function wholesOf(value: unknown, what: string): number[] {
  return (Array.isArray(value) || isNumberArray(value) ? toList(value) : [value]).map((item) => asWhole(item, what));
}

/** The place of an axis among `count`. A negative one counts from the end. */
export function axisOf(axis: unknown, count: number): number {
  const given = asWhole(axis, "The axis");
  if (given < -count || given >= count) {
    raise("ValueError", `Axis ${given} is out of bounds for an array of dimension ${count}`);
  }
  return given < 0 ? given + count : given;
}

/** The places of one axis or several, or of all for None. */
export function axesOf(axis: unknown, count: number): number[] {
  const axes = wholesOf(axis ?? [...Array(count).keys()], "The axis").map((given) => axisOf(given, count));
  return new Set(axes).size < axes.length ? raise("ValueError", "An axis is given twice") : axes;
}

/** `count` numbers from `first` on, `step` apart. */
export function steps(count: number, step: number, first: number = 0): Float64Array {
  const result = new Float64Array(count);
  for (let at = 0; at < count; at++) result[at] = first + at * step;
  return result;
}

/** For each dimension, how far into the data each step along it leads. */
export function offsetsOf(shape: readonly number[]): Float64Array[] {
  return stridesOf(shape).map((stride, axis) => steps(shape[axis], stride));
}

/** The elements at every sum of one offset from each list, the last list running fastest. */
export function gather(data: Numbers, offsets: readonly ArrayLike<number>[]): Grid {
  const shape = offsets.map(({ length }) => length);
  const result = zerosLike(data, checkedSize(shape));
  let filled = 0;
  const walk = (axis: number, base: number) => {
    const along = offsets[axis] ?? [0];
    if (axis >= offsets.length - 1) {
      for (let at = 0; at < along.length; at++) result[filled++] = data[base + along[at]];
    } else for (let at = 0; at < along.length; at++) walk(axis + 1, base + along[at]);
  };
  walk(0, 0);
  return { data: result, shape };
}

/** A grid with its dimensions in another order. */
export function permuted(grid: Grid, axes: readonly number[]): Grid {
  if (axes.every((axis, at) => axis === at)) return grid;
  const offsets = offsetsOf(grid.shape);
  return gather(grid.data, axes.map((axis) => offsets[axis]));
}

/** The shape that numpy broadcasts grids to. */
export function commonShape(grids: readonly Pick<Grid, "shape">[]): number[] {
  const count = Math.max(...grids.map(({ shape }) => shape.length));
  return Array.from({ length: count }, (_, axis) => {
    const lengths = new Set(grids.map(({ shape }) => shape.at(axis - count) ?? 1).filter((length) => length !== 1));
    if (lengths.size <= 1) return [...lengths][0] ?? 1;
    const shapes = grids.map(({ shape }) => shapeText(shape)).join(" and ");
    raise("ValueError", `Arrays of the shapes ${shapes} cannot be broadcast together`);
  });
}

/** A grid repeated to fill `shape`, as numpy broadcasts it. */
export function stretched(grid: Grid, shape: readonly number[]): Grid {
  if (commonShape([grid, { shape }]).join() !== shape.join()) {
    raise("ValueError", `An array of the shape ${shapeText(grid.shape)} cannot fill the shape ${shapeText(shape)}`);
  }
  if (grid.data.length === checkedSize(shape)) return { data: grid.data, shape };
  const own = [...Array(shape.length - grid.shape.length).fill(1), ...grid.shape];
  return gather(grid.data, stridesOf(own).map((stride, axis) => steps(shape[axis], own[axis] === 1 ? 0 : stride)));
}

/** Applies `kernel` to each pair of elements, with numpy's broadcasting. `Type` holds the results. */
export function combined(
  a: Grid,
  b: Grid,
  kernel: (a: number, b: number) => number | boolean,
  Type: new (size: number) => Numbers = Float64Array,
): Grid {
  const shape = commonShape([a, b]);
  const data = new Type(checkedSize(shape));
  const [left, right] = [a, b].map((grid) => grid.data.length === 1 ? grid.data : stretched(grid, shape).data);
  const [stepA, stepB] = [left.length === 1 ? 0 : 1, right.length === 1 ? 0 : 1];
  // Adding 0 turns -0, which no int is, into 0.
  for (let at = 0; at < data.length; at++) data[at] = Number(kernel(left[at * stepA], right[at * stepB])) + 0;
  return { data, shape };
}
