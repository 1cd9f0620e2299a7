import { type QuantileMethod, RANKS } from "../../../data/array/reduce/quantiles.ts";
import { sizeOf } from "../../../data/array/array.ts";
import { quote } from "../../../base/wording.ts";
import { valueOf } from "../../../data/array/ndarray.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Native, native } from "../python/keywords.ts";
import { asNumber, asString, asWhole, isMask, isNone, truth } from "../python/values.ts";
import { pickedAlong, Slice } from "./array_items.ts";
import { axesOf, axisOf, combined, doublesOf, flat, type Grid, gridOf, permuted } from "./grid.ts";
import { dot } from "./products.ts";

type Reduction = (line: Float64Array) => number;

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

const mean: Reduction = (line) => pairwiseSum(line) / line.length;

function variance(line: Float64Array, ddof: number): number {
  const centre = mean(line);
  return pairwiseSum(line.map((x) => (x - centre) * (x - centre))) / Math.max(0, line.length - ddof);
}

function median(line: Float64Array): number {
  const sorted = line.toSorted();
  if (line.length === 0 || Number.isNaN(sorted.at(-1))) return NaN;
  return mean(sorted.subarray((line.length - 1) >> 1, (line.length >> 1) + 1));
}

/** The place of the first NaN, or else of the first element that lies furthest in `direction`. */
function placeOfExtreme(line: Float64Array, direction: number): number {
  if (line.length === 0) raise("ValueError", "An empty array has no minimum or maximum");
  let best = 0;
  for (let at = 0; at < line.length; at++) {
    if (Number.isNaN(line[at])) return at;
    if (direction * line[at] > direction * line[best]) best = at;
  }
  return best;
}

const REDUCTIONS: Readonly<Record<string, Reduction>> = {
  sum: (line) => pairwiseSum(line),
  prod: (line) => line.reduce((product, x) => product * x, 1),
  mean,
  median,
  min: (line) => line[placeOfExtreme(line, -1)],
  max: (line) => line[placeOfExtreme(line, 1)],
  argmin: (line) => placeOfExtreme(line, -1),
  argmax: (line) => placeOfExtreme(line, 1),
  any: (line) => Number(line.some((x) => x !== 0)),
  all: (line) => Number(line.every((x) => x !== 0)),
  count_nonzero: (line) => line.reduce((count, x) => count + Number(x !== 0), 0),
};

const isPresent = (x: number) => !Number.isNaN(x);

/** Reduces the whole of a grid, or each line along one axis or several. */
function reduced(grid: Grid, axis: unknown, keepdims: unknown, reduction: Reduction): Grid {
  const axes = axesOf(axis, grid.shape.length);
  const kept = [...grid.shape.keys()].filter((at) => !axes.includes(at));
  const lines = doublesOf(permuted(grid, [...kept, ...axes]).data);
  const length = sizeOf(axes.map((at) => grid.shape[at]));
  const shape = grid.shape.flatMap((size, at) => kept.includes(at) ? [size] : truth(keepdims) ? [1] : []);
  const data = new Float64Array(sizeOf(shape)).map((_, at) =>
    reduction(lines.subarray(at * length, (at + 1) * length))
  );
  return { data, shape };
}

/** Changes a copy of each line along an axis, or of all elements in a row if there is none. */
function alongLines(value: unknown, axis: unknown, change: (line: Float64Array) => void): unknown {
  const grid = isNone(axis) ? flat(gridOf(value)) : gridOf(value);
  const [along, last] = [axisOf(axis ?? 0, grid.shape.length), grid.shape.length - 1];
  const swapped = [...grid.shape.keys()].with(along, last).with(last, along);
  const lines = permuted(grid, swapped);
  const data = new Float64Array(lines.data);
  for (let at = 0; at < data.length; at += grid.shape[along]) change(data.subarray(at, at + grid.shape[along]));
  return valueOf(permuted({ data, shape: lines.shape }, swapped));
}

function running(name: string, next: (before: number, x: number) => number): Native {
  return native(`${name}(a, /, axis=None)`, (value, axis) =>
    alongLines(value, axis, (line) => {
      for (let at = 1; at < line.length; at++) line[at] = next(line[at - 1], line[at]);
    }));
}

/** `percentile` and its kin, whose `q` goes up to `whole`. The dimensions of `q` come first in the result. */
function quantile(name: string, whole: number): Native {
  const signature = `${name}(/, a, q, axis=None, *, method='linear', keepdims=False)`;
  return native(signature, (value, q, axis, method = "linear", keepdims) => {
    const [grid, shares, way] = [gridOf(value), gridOf(q), asString(method, "The method")];
    if (!Object.hasOwn(RANKS, way)) {
      raise("ValueError", `The method must be one of ${Object.keys(RANKS).join(", ")}, but it is ${quote(way)}`);
    }
    if (!shares.data.every((share) => share >= 0 && share <= whole)) {
      raise("ValueError", `q must be from 0 to ${whole}`);
    }
    const found: number[][] = Array.from(shares.data, () => []);
    const { shape } = reduced(grid, axis, keepdims, (line) => {
      const sorted = (name.startsWith("nan") ? line.filter(isPresent) : line).toSorted();
      shares.data.forEach((share, at) => {
        const rank = RANKS[way as QuantileMethod](share / whole * (sorted.length - 1));
        const [low, high, part] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)], rank % 1];
        // From the nearer end, as numpy does.
        const between = low === high ? low : part < 0.5 ? low + (high - low) * part : high - (high - low) * (1 - part);
        found[at].push(isPresent(sorted.at(-1) ?? NaN) ? between : NaN);
      });
      return 0;
    });
    return valueOf({ data: Float64Array.from(found.flat()), shape: [...shares.shape, ...shape] });
  });
}

function argsort(line: Float64Array): void {
  const last = (at: number) => Number(Number.isNaN(line[at]));
  line.set([...line.keys()].sort((a, b) => last(a) - last(b) || line[a] - line[b] || 0));
}

function diff(value: unknown, times: unknown = 1, axis: unknown = -1): unknown {
  let grid = gridOf(value);
  const [count, along] = [asWhole(times, "n"), axisOf(axis, grid.shape.length)];
  if (count < 0) raise("ValueError", `n must not be negative, but it is ${count}`);
  for (let done = 0; done < count && grid.shape[along] > 0; done++) {
    const [after, before] = [new Slice(1, null, 1), new Slice(0, -1, 1)].map((key) => pickedAlong(grid, along, key));
    grid = isMask(grid.data)
      ? combined(after, before, (a, b) => a !== b, Uint8ClampedArray)
      : combined(after, before, (a, b) => a - b);
  }
  return valueOf(grid);
}

/** numpy's functions that work along an axis. Only those with `nan` in their name skip NaN. */
export const REDUCING: Readonly<Record<string, Native>> = byName([
  ...Object.entries(REDUCTIONS).map(([name, reduction]) =>
    native(`${name}(/, a, axis=None, *, keepdims=False)`, (value, axis, keepdims) => {
      const grid = gridOf(value);
      const { data, shape } = reduced(grid, axis, keepdims, reduction);
      const logical = name === "any" || name === "all" || (isMask(grid.data) && (name === "min" || name === "max"));
      return valueOf({ data: logical ? new Uint8ClampedArray(data) : data, shape });
    })
  ),
  ...["sum", "mean", "median", "min", "max"].map((name) =>
    native(
      `nan${name}(/, a, axis=None, *, keepdims=False)`,
      (value, axis, keepdims) =>
        valueOf(reduced(gridOf(value), axis, keepdims, (line) => {
          const present = line.filter(isPresent);
          return REDUCTIONS[name](present.length > 0 || name === "sum" ? present : line);
        })),
    )
  ),
  ...["var", "std", "nanvar", "nanstd"].map((name) =>
    native(`${name}(/, a, axis=None, *, ddof=0, keepdims=False)`, (value, axis, ddof = 0, keepdims) => {
      const [lost, skips] = [asNumber(ddof, "ddof"), name.startsWith("nan")];
      return valueOf(reduced(gridOf(value), axis, keepdims, (all) => {
        const line = skips ? all.filter(isPresent) : all;
        const spread = skips && line.length <= lost ? NaN : variance(line, lost);
        return name.endsWith("std") ? Math.sqrt(spread) : spread;
      }));
    })
  ),
  ...["", "nan"].flatMap((prefix) => [quantile(`${prefix}percentile`, 100), quantile(`${prefix}quantile`, 1)]),
  running("cumsum", (sum, x) => sum + x),
  running("cumprod", (product, x) => product * x + 0),
  native("sort(a, /, axis=-1)", (value, axis = -1) => alongLines(value, axis, (line) => line.sort())),
  native("argsort(a, /, axis=-1)", (value, axis = -1) => alongLines(value, axis, argsort)),
  native("diff(a, /, n=1, axis=-1)", diff),
  native("dot(a, b)", dot),
]);
