// A lane is the elements that make one element of a result. Reducing, grouping and rolling differ only in their lanes.
import { sizeOf } from "../array.ts";

/** `count` neighbours from `from` on, which go to the places `to`, `to + step`, `to + 2 * step` and so on. */
export type Run = readonly [from: number, count: number, to: number, step: number];

/** Where the steps along one dimension go. */
export interface Route {
  /** The name of the dimension in the result, unless it is reduced away. */
  readonly dim?: string;
  /** Its length in the source. */
  readonly length: number;
  /** Its length in the result. */
  readonly places: number;
  /** The runs that reach one place are in the order of the source. */
  readonly runs: readonly Run[];
}

/** Which elements of an array make each element of a result. */
export interface Lanes {
  /** The dimensions of the result. */
  readonly dims: readonly string[];
  /** Their lengths. */
  readonly shape: readonly number[];
  /** How many elements each lane has. */
  readonly lengths: Int32Array;
  /** Calls `visit` with every {@link Run} of elements. */
  walk(visit: (...run: Run) => void): void;
}

/** The route of a dimension that stays as it is. */
export function kept(dim: string, length: number): Route {
  return { dim, length, places: length, runs: [[0, length, 0, 1]] };
}

/** The route of a dimension that is reduced away. */
export function collapsed(length: number): Route {
  return { length, places: 1, runs: [[0, length, 0, 0]] };
}

function lengthsOf(routes: readonly Route[]): Int32Array {
  return routes.reduceRight((inner, { places, runs }) => {
    const counts = new Int32Array(places);
    for (const [, count, to, step] of runs) for (let at = 0; at < count; at++) counts[to + at * step]++;
    const lengths = new Int32Array(places * inner.length);
    for (let place = 0, to = 0; place < places; place++) {
      for (let at = 0; at < inner.length; at++) lengths[to++] = counts[place] * inner[at];
    }
    return lengths;
  }, Int32Array.of(1));
}

/** The lanes of an array whose dimensions take `routes`. In the result, the dimension of `leading` comes first. */
export function lanesOf(routes: readonly Route[], leading?: Route): Lanes {
  const ordered = leading ? [leading, ...routes.filter((route) => route !== leading)] : routes;
  const named = ordered.filter(({ dim }) => dim !== undefined);
  const axes = routes.map((route, axis) => ({
    ...route,
    stride: sizeOf(routes.slice(axis + 1).map(({ length }) => length)),
    spacing: sizeOf(ordered.slice(ordered.indexOf(route) + 1).map(({ places }) => places)),
  }));

  // The innermost dimensions are one run, as far as their places are evenly spaced.
  let [block, blockStep] = [1, 0];
  const continues = (step: number) => block === 1 || step === block * blockStep;
  while (axes.length > 0) {
    const { runs, length, spacing } = axes.at(-1)!;
    if (runs.length !== 1 || runs[0][1] !== length || runs[0][2] !== 0) break;
    if (length !== 1 && !continues(runs[0][3] * spacing)) break;
    if (block === 1) blockStep = runs[0][3] * spacing;
    block *= length;
    axes.pop();
  }

  function walk(visit: (...run: Run) => void, axis: number, source: number, target: number): void {
    if (axis === axes.length) return visit(source, block, target, blockStep);
    const { runs, stride, spacing } = axes[axis];
    for (const run of runs) {
      const from = source + run[0] * stride, count = run[1], to = target + run[2] * spacing, step = run[3] * spacing;
      if (axis === axes.length - 1 && continues(step)) visit(from, count * block, to, block === 1 ? step : blockStep);
      else for (let at = 0; at < count; at++) walk(visit, axis + 1, from + at * stride, to + at * step);
    }
  }

  return {
    dims: named.map(({ dim }) => dim!),
    shape: named.map(({ places }) => places),
    lengths: lengthsOf(ordered),
    walk: (visit) => routes.some(({ length }) => length === 0) ? undefined : walk(visit, 0, 0, 0),
  };
}
