// The loops of the reductions. Each reads its source in order, and works in float64.
import type { Numbers } from "../array.ts";
import type { Lanes } from "./lanes.ts";

/** A value for each lane, and how many of the lane's elements are not missing. */
export interface Folded {
  /** The value, from the elements that are not missing. */
  readonly values: Float64Array;
  /** How many those are. */
  readonly counts: Int32Array;
}

function start({ lengths }: Lanes, value: number): Folded {
  const values = new Float64Array(lengths.length);
  return { values: value === 0 ? values : values.fill(value), counts: lengths.slice() };
}

/** The sum of each lane. */
export function sums(data: Numbers, lanes: Lanes): Folded {
  const { values, counts } = start(lanes, 0);
  lanes.walk((from, count, to, step) => {
    (step === 0 ? addUp : addEach)(data, from, from + count, values, counts, to, step);
  });
  return { values, counts };
}

function addUp(data: Numbers, from: number, end: number, values: Float64Array, counts: Int32Array, to: number): void {
  let total = 0;
  for (; from < end; from++) {
    const x = data[from];
    if (x === x) total += x;
    else counts[to]--;
  }
  values[to] += total;
}

function addEach(
  data: Numbers,
  from: number,
  end: number,
  values: Float64Array,
  counts: Int32Array,
  to: number,
  step: number,
): void {
  for (; from < end; from++, to += step) {
    const x = data[from];
    if (x === x) values[to] += x;
    else counts[to]--;
  }
}

/** The mean of each lane. */
export function means(data: Numbers, lanes: Lanes): Folded {
  const { values, counts } = sums(data, lanes);
  for (let at = 0; at < values.length; at++) values[at] /= counts[at];
  return { values, counts };
}

/** The variance of each lane. It takes two passes, as one loses the digits of a small spread around a large mean. */
export function variances(data: Numbers, lanes: Lanes, ddof: number): Folded {
  const { values: centres, counts } = means(data, lanes);
  const values = new Float64Array(centres.length);
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      const x = data[from];
      if (x === x) values[to] += (x - centres[to]) * (x - centres[to]);
    }
  });
  for (let at = 0; at < values.length; at++) values[at] = counts[at] > ddof ? values[at] / (counts[at] - ddof) : NaN;
  return { values, counts };
}

/** The product of each lane. */
export function products(data: Numbers, lanes: Lanes): Folded {
  const { values, counts } = start(lanes, 1);
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      const x = data[from];
      if (x === x) values[to] *= x;
      else counts[to]--;
    }
  });
  return { values, counts };
}

/** The greatest element of each lane if `sign` is 1, and the least if it is -1. */
export function extremes(data: Numbers, lanes: Lanes, sign: 1 | -1): Folded {
  const { values, counts } = start(lanes, -Infinity);
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      const x = sign * data[from];
      if (x > values[to]) values[to] = x;
      else if (x !== x) counts[to]--;
    }
  });
  for (let at = 0; at < values.length; at++) values[at] = counts[at] > 0 ? sign * values[at] : NaN;
  return { values, counts };
}

/** Where in its lane each of `wanted` first occurs, or -1. NaN is found like any other value. */
export function positions(data: Numbers, lanes: Lanes, wanted: Float64Array): Int32Array {
  const [found, seen] = [new Int32Array(wanted.length).fill(-1), new Int32Array(wanted.length)];
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      if (found[to] >= 0) continue;
      const x = data[from];
      if (x === wanted[to] || (x !== x && wanted[to] !== wanted[to])) found[to] = seen[to];
      seen[to]++;
    }
  });
  return found;
}

/** The first or last element of each lane. */
export function ends(data: Numbers, lanes: Lanes, which: "first" | "last", skipna: boolean): Float64Array {
  const values = new Float64Array(lanes.lengths.length).fill(NaN);
  const settled = new Uint8Array(values.length);
  const settles = Number(which === "first");
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      const x = data[from];
      if (settled[to] === 1 || (skipna && x !== x)) continue;
      values[to] = x;
      settled[to] = settles;
    }
  });
  return values;
}

/** Whether any element of each lane, or all of them, is other than zero. */
export function truths(data: Numbers, lanes: Lanes, which: "any" | "all"): Float64Array {
  const all = which === "all";
  const values = new Float64Array(lanes.lengths.length).fill(Number(all));
  lanes.walk((from, count, to, step) => {
    for (const end = from + count; from < end; from++, to += step) {
      if ((data[from] === 0) === all) values[to] = all ? 0 : 1;
    }
  });
  return values;
}
