import { DataError, type Numbers } from "../array.ts";
import type { Folded } from "./folds.ts";
import type { Lanes } from "./lanes.ts";

/** What a quantile is when it lies between two elements. */
export type QuantileMethod = "linear" | "lower" | "higher" | "midpoint" | "nearest";

/** For each method, the rank that a quantile is read at, given the one where it lies. */
export const RANKS: Readonly<Record<QuantileMethod, (rank: number) => number>> = {
  linear: (rank) => rank,
  lower: Math.floor,
  higher: Math.ceil,
  midpoint: (rank) => (Math.floor(rank) + Math.ceil(rank)) / 2,
  nearest: (rank) => rank % 1 === 0.5 ? 2 * Math.round(rank / 2) : Math.round(rank),
};

/** Moves the element that sorting `pool[low..high]` would put at `rank` there, with no smaller one after it. */
function select(pool: Numbers, low: number, high: number, rank: number): number {
  for (let rounds = 0; low < high; rounds++) {
    // Some orders defeat the choice of pivot, and would take quadratic time.
    if (rounds === 64) return pool.subarray(low, high + 1).sort()[rank - low];
    const pivot = pool[low + ((high - low) >> 1)];
    let left = low, right = high;
    while (left <= right) {
      while (pool[left] < pivot) left++;
      while (pool[right] > pivot) right--;
      if (left > right) break;
      const moved = pool[left];
      pool[left++] = pool[right];
      pool[right--] = moved;
    }
    if (rank <= right) high = right;
    else if (rank >= left) low = left;
    else break;
  }
  return pool[rank];
}

function valueAt(pool: Numbers, from: number, count: number, rank: number): number {
  const [below, share] = [from + Math.floor(rank), rank % 1];
  const lower = select(pool, from, from + count - 1, below);
  if (share === 0) return lower;
  let upper = Infinity;
  for (let at = below + 1; at < from + count; at++) if (pool[at] < upper) upper = pool[at];
  return share === 0.5 ? (lower + upper) / 2 : lower + (upper - lower) * share;
}

/**
 * The quantiles of each lane, one result for each of `fractions`.
 *
 * @throws {DataError} if the method is unknown.
 */
export function quantiles(
  data: Numbers,
  lanes: Lanes,
  fractions: readonly number[],
  method: QuantileMethod = "linear",
): Folded[] {
  if (!Object.hasOwn(RANKS, method)) {
    throw new DataError(
      `The method of a quantile must be one of ${Object.keys(RANKS).join(", ")}, but it is ${method}`,
    );
  }
  const { lengths } = lanes;
  const starts = new Float64Array(lengths.length + 1);
  for (let at = 0; at < lengths.length; at++) starts[at + 1] = starts[at] + lengths[at];
  const pool = new (data instanceof Float32Array ? Float32Array : Float64Array)(starts[lengths.length]);
  const counts = new Int32Array(lengths.length);
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      const x = data[from];
      if (x === x) pool[starts[to] + counts[to]++] = x;
    }
  });
  return fractions.map((fraction) => {
    const values = new Float64Array(lengths.length).fill(NaN);
    for (let at = 0; at < values.length; at++) {
      if (counts[at] > 0) {
        values[at] = valueAt(pool, starts[at], counts[at], RANKS[method](fraction * (counts[at] - 1)));
      }
    }
    return { values, counts };
  });
}
