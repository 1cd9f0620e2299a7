// Checks the arguments of curve_fit that hold numbers.
import { shapeText } from "../../../data/array/ndarray.ts";
import { doublesOf, gather, type Grid, gridOf, offsetsOf } from "../numpy/grid.ts";
import { raise } from "../python/exceptions.ts";
import { str } from "../python/repr.ts";
import { isNone, toList, wrongType } from "../python/values.ts";

/** Numbers as doubles, whatever held them. */
export interface Doubles extends Grid {
  readonly data: Float64Array;
}

/** The points to fit. `sigma` has a number for each, or is their covariance. */
export interface Points {
  readonly x: Doubles;
  readonly y: Float64Array;
  readonly sigma?: Doubles;
}

/** Where the search starts, and what it stays within. */
export interface Region {
  readonly start: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** A number, a list or an array with or without labels. `what` names it in an error. */
export function doubles(value: unknown, what: string): Doubles {
  try {
    const { data, shape } = gridOf(value);
    return { data: doublesOf(data), shape };
  } catch (error) {
    if (error instanceof TypeError) raise("TypeError", `${what} must hold numbers. ${error.message}`);
    throw error;
  }
}

function checkFinite(data: Float64Array, what: string, hint: string = ""): void {
  const at = data.findIndex((each) => !Number.isFinite(each));
  if (at >= 0) {
    raise("ValueError", `${what} holds ${str(data[at])} at index ${at}${Number.isNaN(data[at]) ? hint : ""}`);
  }
}

/** Only the places `kept` along the last `axes` dimensions. */
function keeping({ data, shape }: Doubles, kept: readonly number[], axes: number): Doubles {
  const offsets = offsetsOf(shape).map((along, axis) =>
    axis < shape.length - axes ? along : kept.map((at) => along[at])
  );
  return gather(data, offsets) as Doubles;
}

/** The points, without those that have a nan in x or y if `omit` is set. */
export function pointsOf(xdata: unknown, ydata: unknown, errors: unknown, omit: boolean): Points {
  let [x, y] = [doubles(xdata, "xdata"), doubles(ydata, "ydata")];
  let sigma = isNone(errors) ? undefined : doubles(errors, "sigma");
  const count = y.data.length;
  const misfit = (what: string, { shape }: Grid) =>
    raise("ValueError", `${what} has the shape ${shapeText(shape)}, but ydata has the shape ${shapeText(y.shape)}`);
  if (y.shape.length !== 1) {
    raise("ValueError", `ydata must have one dimension, but has the shape ${shapeText(y.shape)}. Select or flatten it`);
  }
  if (sigma?.data.length === 1) sigma = { data: new Float64Array(count).fill(sigma.data[0]), shape: [count] };
  if (sigma && (sigma.shape.length > 2 || sigma.shape.some((length) => length !== count))) misfit("sigma", sigma);
  if (omit) {
    if (x.shape.at(-1) !== count) misfit("xdata", x);
    const missing = new Set<number>();
    for (const { data } of [x, y]) data.forEach((each, at) => Number.isNaN(each) && missing.add(at % count));
    const kept = [...y.data.keys()].filter((at) => !missing.has(at));
    [x, y, sigma] = [keeping(x, kept, 1), keeping(y, kept, 1), sigma && keeping(sigma, kept, sigma.shape.length)];
  }
  if (y.data.length === 0) raise("ValueError", count === 0 ? "ydata is empty" : "Every point has a nan");
  const hint = '. Pass nan_policy: "omit" to leave such points out';
  checkFinite(x.data, "xdata", hint);
  checkFinite(y.data, "ydata", hint);
  if (sigma) checkFinite(sigma.data, "sigma");
  if (sigma?.shape.length === 1 && sigma.data.includes(0)) {
    raise("ValueError", `sigma is 0 at index ${sigma.data.indexOf(0)}, which would give that point all the weight`);
  }
  return { x, y: y.data, sigma };
}

/** The bounds for `count` parameters, and `p0` or else a start within them. */
export function regionOf(p0: Float64Array | undefined, bounds: unknown, count: number): Region {
  const sides = isNone(bounds) ? [-Infinity, Infinity] : typeof bounds === "object" ? toList(bounds) : [];
  if (sides.length !== 2) wrongType("bounds", "[lower, upper]", bounds);
  const [lower, upper] = sides.map((side) => {
    const { data, shape } = doubles(side, "bounds");
    if (shape.length === 0) return new Float64Array(count).fill(data[0]);
    if (data.length === count) return data;
    raise("ValueError", `Each side of bounds must be one number or ${count}, but one has ${data.length}`);
  });
  const start = p0?.slice() ?? lower.map((low, at) => {
    const high = upper[at];
    return low === -Infinity ? high === Infinity ? 1 : high - 1 : high === Infinity ? low + 1 : (low + high) / 2;
  });
  start.forEach((value, at) => {
    const range = `${str(lower[at])} and ${str(upper[at])}`;
    if (!(lower[at] < upper[at])) raise("ValueError", `Each lower bound must be below its upper one, unlike ${range}`);
    if (value < lower[at] || value > upper[at]) {
      raise("ValueError", `p0 is ${str(value)} at index ${at}, which is outside the bounds ${range}`);
    }
  });
  checkFinite(start, "p0");
  return { start, lower, upper };
}
