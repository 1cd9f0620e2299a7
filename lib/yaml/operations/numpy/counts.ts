// How often values occur: numpy's histogram, and dantro's count_unique.
import { type DataArray, isLabelled, labelled, sizeOf } from "../../../data/array/array.ts";
import { quote } from "../../../base/wording.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Native, native } from "../python/keywords.ts";
import { asNumber, asString, asWhole, isNone, isScalar, toList, truth, wrongType } from "../python/values.ts";
import { checkedSize, doublesOf, gridOf, permuted, steps } from "./grid.ts";

/** The index of the last of the rising `edges` that is at most `x`. */
function placeAmong(edges: Float64Array, x: number): number {
  let [low, high] = [0, edges.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

function evenEdges(values: Float64Array, count: number, range: unknown): Float64Array {
  if (count < 1) raise("ValueError", `bins must be 1 or more, but it is ${count}`);
  const ends = !isNone(range)
    ? toList(range).map((end) => asNumber(end, "An end of the range"))
    : values.length === 0
    ? [0, 1]
    : [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  if (ends.length !== 2 || !ends.every(Number.isFinite) || ends[0] > ends[1]) {
    raise("ValueError", `The bins cannot span [${ends.join(", ")}]. Give a finite range as [lower, upper]`);
  }
  const [first, last] = ends[0] === ends[1] ? [ends[0] - 0.5, ends[1] + 0.5] : ends;
  return steps(checkedSize([count + 1]), (last - first) / count, first).fill(last, count);
}

function edgesOf(values: Float64Array, bins: unknown, range: unknown): Float64Array {
  if (typeof bins === "string") wrongType("bins", "a count or a list of edges", bins);
  if (isScalar(bins)) return evenEdges(values, asWhole(bins, "bins"), range);
  const { data, shape } = gridOf(bins);
  const edges = new Float64Array(data);
  if (shape.length === 1 && edges.length > 1 && edges.every((edge, at) => edge >= edges[Math.max(0, at - 1)])) {
    return edges;
  }
  return raise("ValueError", "The edges of the bins must be a list of two or more rising numbers");
}

function histogram(value: unknown, bins: unknown = 10, range?: unknown, density?: unknown, weights?: unknown) {
  const [grid, weighing] = [gridOf(value), isNone(weights) ? undefined : gridOf(weights)];
  if (weighing && weighing.shape.join() !== grid.shape.join()) {
    raise("ValueError", "The weights must have the shape of the values");
  }
  const values = doublesOf(grid.data);
  let edges = edgesOf(values, bins, range);
  // numpy compares such values with edges of their own precision, so 0.1 falls into the bin that starts at 0.1.
  if (grid.data instanceof Float32Array && isScalar(bins)) edges = edges.map(Math.fround);
  const counts = new Float64Array(edges.length - 1);
  values.forEach((x, at) => {
    if (!(x >= edges[0] && x <= edges[counts.length])) return;
    counts[Math.min(placeAmong(edges, x), counts.length - 1)] += weighing ? weighing.data[at] : 1;
  });
  const total = counts.reduce((sum, count) => sum + count, 0);
  return [truth(density) ? counts.map((count, at) => count / (edges[at + 1] - edges[at]) / total) : counts, edges];
}

/** numpy's functions that count. */
export const COUNTING: Readonly<Record<string, Native>> = byName([
  native("histogram(/, a, bins=10, range=None, density=False, weights=None)", histogram),
]);

/** The dimensions of `array` that are not among `dims`. */
function otherDims(array: DataArray | undefined, dims: unknown): string[] {
  if (!truth(dims)) return [];
  if (!array) return raise("TypeError", "Only a labelled array has dims to count along");
  const names = (typeof dims === "string" ? [dims] : toList(dims)).map((dim) => asString(dim, "A dimension"));
  const unknown = names.find((dim) => !array.dims.includes(dim));
  if (unknown !== undefined) {
    raise("ValueError", `The array has no dimension ${quote(unknown)}, only ${array.dims.join(", ")}`);
  }
  return array.dims.filter((dim) => !names.includes(dim));
}

/** How often each value but NaN occurs along `dims`. As in dantro, a value that a slice lacks has the count NaN there. */
export function countUnique(value: unknown, dims: unknown): DataArray {
  const array = isLabelled(value) && value.kind === "DataArray" ? value : undefined;
  const [grid, kept] = [gridOf(value), otherDims(array, dims)];
  const axes = kept.map((dim) => array!.dims.indexOf(dim));
  const values = doublesOf(
    permuted(grid, [...[...grid.shape.keys()].filter((at) => !axes.includes(at)), ...axes]).data,
  );
  const unique = values.toSorted().filter((x, at, sorted) => !Number.isNaN(x) && x !== sorted[at - 1]);
  const shape = [unique.length, ...axes.map((axis) => grid.shape[axis])];
  const [data, slices] = [new Float64Array(checkedSize(shape)).fill(NaN), sizeOf(shape.slice(1))];
  values.forEach((x, at) => {
    const cell = placeAmong(unique, x) * slices + at % slices;
    if (!Number.isNaN(x)) data[cell] = (data[cell] || 0) + 1;
  });
  const labels = { dims: ["unique"], shape: [unique.length], data: unique, attrs: {} };
  return labelled(
    { dims: ["unique", ...kept], shape, data, attrs: {} },
    { ...kept.length > 0 && array!.coords, unique: labels },
    array?.name ? `${array.name} (unique counts)` : "unique counts",
  );
}
