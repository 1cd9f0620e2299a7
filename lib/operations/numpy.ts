import { broadcast, numbersOf } from "./broadcast.ts";
import { checkSize, deeper, raise } from "./errors.ts";
import { CURVES } from "./math.ts";
import { byName, type Native, native } from "./signature.ts";
import { asNumber, asWhole, isMask, isNone, isNumberArray, isScalar, toList, wrongType } from "./values.ts";

const MAX_ELEMENTS = 100_000_000;

/** Numbers in row-major order, and the size of each dimension. */
interface Grid {
  readonly data: Float64Array;
  readonly shape: readonly number[];
}

const sizeOf = (shape: readonly number[]) => shape.reduce((product, size) => product * size, 1);
const isSequence = (value: unknown) => Array.isArray(value) || isNumberArray(value);

/** Reads a number, an array, or lists of them nested to any depth. */
function gridOf(value: unknown): Grid {
  if (value instanceof Float64Array) return { data: value, shape: [value.length] };
  const shape: number[] = [];
  for (let part = value; isSequence(part); part = part[0]) deeper(shape.push(part.length));
  checkSize(sizeOf(shape.map((size) => size || 1)), MAX_ELEMENTS);
  const data = new Float64Array(sizeOf(shape));
  let filled = 0;
  const read = (part: unknown, depth: number) => {
    if (!isSequence(part) && !isScalar(part)) wrongType("Each element of an array", "a number", part);
    if ((isSequence(part) ? part.length : undefined) !== shape[depth]) {
      raise("ValueError", "The rows of an array must all have the same length");
    }
    if (isScalar(part)) data[filled++] = Number(part);
    else for (let at = 0; at < part.length; at++) read(part[at], depth + 1);
  };
  read(value, 0);
  return { data, shape };
}

/** A grid as a number, an array, or lists whose innermost rows are arrays. */
function valueOf({ data, shape }: Grid): unknown {
  if (shape.length <= 1) return shape.length === 0 ? data[0] : data;
  const inner = shape.slice(1);
  const size = sizeOf(inner);
  return Array.from(
    { length: shape[0] },
    (_, at) => valueOf({ data: data.slice(at * size, (at + 1) * size), shape: inner }),
  );
}

function axisOf(axis: unknown, shape: readonly number[]): number {
  const given = asWhole(axis, "The axis");
  if (given < -shape.length || given >= shape.length) {
    raise("ValueError", `Axis ${given} is out of bounds for an array of dimension ${shape.length}`);
  }
  return given < 0 ? given + shape.length : given;
}

/** Adds up in the order that numpy does, by halves and in eight lanes, so that the rounding is the same. */
function pairwiseSum(data: Float64Array, from: number = 0, count: number = data.length): number {
  if (count > 128) {
    const half = Math.floor(count / 16) * 8;
    return pairwiseSum(data, from, half) + pairwiseSum(data, from + half, count - half);
  }
  const inLanes = count - count % 8;
  const lanes = [0, 0, 0, 0, 0, 0, 0, 0];
  for (let at = 0; at < inLanes; at++) lanes[at % 8] += data[from + at];
  let sum = lanes[0] + lanes[1] + (lanes[2] + lanes[3]) + (lanes[4] + lanes[5] + (lanes[6] + lanes[7]));
  for (let at = inLanes; at < count; at++) sum += data[from + at];
  return sum;
}

/** What an array can be reduced to, by the name of numpy's method. */
export const REDUCTIONS: Readonly<Record<string, (data: Float64Array) => number>> = {
  sum: (data) => pairwiseSum(data),
  mean: (data) => pairwiseSum(data) / data.length,
  min: (data) => filled(data).reduce((a, b) => Math.min(a, b)),
  max: (data) => filled(data).reduce((a, b) => Math.max(a, b)),
};

function filled(data: Float64Array): Float64Array {
  return data.length > 0 ? data : raise("ValueError", "An empty array has no minimum or maximum");
}

/** Reduces the whole of `value`, or each line along one axis or several. */
export function reduce(value: unknown, axis: unknown, reduction: (data: Float64Array) => number): unknown {
  let grid = gridOf(value);
  if (isNone(axis)) return reduction(grid.data);
  const axes = (Array.isArray(axis) ? axis : [axis]).map((given) => axisOf(given, grid.shape));
  if (new Set(axes).size < axes.length) raise("ValueError", "An axis is given twice");
  for (const along of axes.sort((a, b) => b - a)) {
    const { data, shape } = grid;
    const [line, stride] = [new Float64Array(shape[along]), sizeOf(shape.slice(along + 1))];
    const reduced = shape.toSpliced(along, 1);
    const results = new Float64Array(sizeOf(reduced)).map((_, at) => {
      const first = Math.floor(at / stride) * stride * line.length + at % stride;
      for (let step = 0; step < line.length; step++) line[step] = data[first + step * stride];
      return reduction(line);
    });
    grid = { data: results, shape: reduced };
  }
  return valueOf(grid);
}

/** Applies `kernel` to a number, or to every element of an array or of nested lists. */
export function mapElements(value: unknown, kernel: (x: number) => number): unknown {
  const array = broadcast([value], kernel);
  if (array) return array;
  const { data, shape } = gridOf(value);
  return valueOf({ data: broadcast([data], kernel) as Float64Array, shape });
}

/** `value` divided by the sum or the maximum of its elements. */
export function normalize(value: unknown, by: "sum" | "max"): unknown {
  const divisor = REDUCTIONS[by](gridOf(value).data);
  return mapElements(value, (x) => x / divisor);
}

/** The running sums of the elements of `value`. */
export function cumulate(value: unknown): Float64Array {
  let sum = 0;
  return gridOf(value).data.map((x) => sum += x);
}

/** For each element of a list or an array, the sum of it and all that follow. */
export function cumulateFromEnd(value: unknown): Float64Array {
  if (!isSequence(value)) wrongType("The value", "a list or an array", value);
  return cumulate(Array.isArray(value) ? value.toReversed() : gridOf(value).data.toReversed()).reverse();
}

function arange(start: unknown, stop: unknown, step: unknown): Float64Array {
  if (isNone(start) && isNone(stop)) raise("TypeError", 'np.arange() is missing the argument "stop"');
  const [first, end] = (isNone(stop) ? [0, start] : [start ?? 0, stop]).map((bound) => asNumber(bound, "A bound"));
  const stride = asNumber(step ?? 1, "The step");
  if (stride === 0) raise("ZeroDivisionError", "The step must not be zero");
  const size = Math.max(0, Math.ceil((end - first) / stride));
  if (!Number.isFinite(size)) raise("ValueError", "The bounds and the step must be finite");
  checkSize(size, MAX_ELEMENTS);
  // numpy steps by the distance between the first two elements, which is rounded.
  const distance = first + stride - first;
  const result = new Float64Array(size);
  for (let at = 0; at < size; at++) result[at] = first + at * distance;
  return result;
}

function concatenate(arrays: unknown, axis: unknown = 0): unknown {
  if (!isSequence(arrays)) wrongType("What is concatenated", "a list of arrays", arrays);
  const parts = toList(arrays);
  if (parts.length === 0) raise("ValueError", "There must be at least one array to concatenate");
  let size = 0;
  const grids = parts.map(gridOf).map(({ data, shape }) => {
    checkSize(size += data.length, MAX_ELEMENTS);
    return { data, shape: isNone(axis) ? [data.length] : shape };
  });
  if (grids[0].shape.length === 0) raise("ValueError", "Single numbers cannot be concatenated, only lists and arrays");
  const along = axisOf(axis ?? 0, grids[0].shape);
  const across = ({ shape }: Grid) => `${shape.length}:${shape.toSpliced(along, 1)}`;
  const odd = grids.find((grid) => across(grid) !== across(grids[0]));
  if (odd) {
    const [a, b] = [grids[0], odd].map(({ shape }) => `(${shape.join(", ")})`);
    raise("ValueError", `Arrays of the shapes ${a} and ${b} cannot be concatenated along axis ${along}`);
  }
  const data = new Float64Array(size);
  const blocks = sizeOf(grids[0].shape.slice(0, along));
  for (let block = 0, filled = 0; block < blocks; block++) {
    for (const grid of grids) {
      const length = grid.data.length / blocks;
      data.set(grid.data.subarray(block * length, (block + 1) * length), filled);
      filled += length;
    }
  }
  if (parts.every(isMask)) return new Uint8ClampedArray(numbersOf(data));
  const total = grids.reduce((sum, { shape }) => sum + shape[along], 0);
  return valueOf({ data, shape: grids[0].shape.with(along, total) });
}

const ELEMENTWISE = {
  ...CURVES,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  ceil: Math.ceil,
  square: (x: number) => x * x,
};

/** The functions that stand in for numpy's. */
export const NUMPY: Readonly<Record<string, Native>> = byName([
  native("arange(/, start=0, stop=…, step=1)", arange),
  native("concatenate(arrays, /, axis=0)", concatenate),
  native("cumsum(a)", cumulate),
  ...Object.entries(REDUCTIONS).map(([name, reduction]) =>
    native(`${name}(/, a, axis=None)`, (value, axis) => reduce(value, axis, reduction))
  ),
  ...Object.entries(ELEMENTWISE).map(([name, kernel]) => native(`${name}(x)`, (value) => mapElements(value, kernel))),
]);
