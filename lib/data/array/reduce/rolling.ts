import { isPlainObject } from "../../../base/objects.ts";
import { preview, quote } from "../../../base/wording.ts";
import { checkDim, DataError, type Labelled, sizeOf } from "../array.ts";
import type { Route, Run } from "./lanes.ts";

/** How windows lie, and how full they must be. */
export interface RollingOptions {
  /** Whether a window lies around its step instead of ending at it, for all dimensions or for each. */
  readonly center?: boolean | Readonly<Record<string, boolean>>;
  /** A window with fewer values than this reduces to a missing value. The default is the whole window. */
  readonly minPeriods?: number;
}

/** An array or a dataset with a window at each step, for `mean` and its like to reduce. */
export interface Rolling<T extends Labelled = Labelled> {
  /** What tells it from other objects. */
  readonly kind: "Rolling";
  /** What the windows move over. */
  readonly source: T;
  /** For each dimension that they move along, how many steps they reach back and ahead. */
  readonly windows: Readonly<Record<string, readonly [back: number, ahead: number]>>;
  /** A window with fewer values than this reduces to a missing value. */
  readonly minPeriods: number;
}

/** Whether `value` is a {@link Rolling}. */
export function isRolling(value: unknown): value is Rolling {
  return isPlainObject(value) && value.kind === "Rolling" && isPlainObject(value.windows);
}

function checkSteps(what: string, steps: number): number {
  if (Number.isInteger(steps) && steps > 0) return steps;
  throw new DataError(`${what} must be a whole number above 0, but it is ${preview(steps)}`);
}

/**
 * Moving windows of so many steps, as in `rolling(daily, { time: 5 })`.
 *
 * @throws {DataError} if a dimension is unknown, or a window has no steps.
 */
export function rolling<T extends Labelled>(
  source: T,
  lengths: Readonly<Record<string, number>>,
  { center = false, minPeriods }: RollingOptions = {},
): Rolling<T> {
  const entries = isPlainObject(lengths) ? Object.entries(lengths) : [];
  if (entries.length === 0) throw new DataError("Rolling takes a dimension and the length of a window, as in time: 5");
  const windows = Object.fromEntries(entries.map(([dim, length]) => {
    checkSteps(`The window along ${quote(checkDim(source, dim))}`, length);
    const back = (typeof center === "object" ? center[dim] : center) ? Math.floor(length / 2) : length - 1;
    return [dim, [back, length - 1 - back] as const];
  }));
  const least = checkSteps("The least number of values in a window", minPeriods ?? sizeOf(Object.values(lengths)));
  return { kind: "Rolling", source, windows, minPeriods: least };
}

/** The route from the steps of a dimension to every window that holds them. */
export function windowRoute({ windows }: Rolling, dim: string, length: number): Route {
  const [back, ahead] = windows[dim].map((reach) => Math.min(reach, length - 1));
  const runs: Run[] = [];
  for (let shift = -back; shift <= ahead; shift++) {
    runs.push([Math.max(0, shift), length - Math.abs(shift), Math.max(0, -shift), 1]);
  }
  return { dim, length, places: length, runs };
}
