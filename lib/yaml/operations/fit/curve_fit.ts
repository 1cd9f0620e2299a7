import { plural, quote } from "../../../base/wording.ts";
import type { NdArray } from "../../../data/array/ndarray.ts";
import { parseLambda } from "../expression/expression.ts";
import { raise } from "../python/exceptions.ts";
import type { Callable } from "../python/keywords.ts";
import { repr, str } from "../python/repr.ts";
import { asNumber, asWhole, isNone, truth, wrongType } from "../python/values.ts";
import { leastSquares } from "./least_squares.ts";
import { covarianceOf, norm, whitening } from "./linear_model.ts";
import { curveOf, parameterCount } from "./model_function.ts";
import { type Doubles, doubles, pointsOf, regionOf } from "./samples.ts";

/** scipy's, about the square root of a double's precision. */
const TOLERANCE = 1.49012e-8;

function checkChoice(value: unknown, what: string, choices: readonly string[]): void {
  if (isNone(value) || choices.includes(value as string)) return;
  raise("ValueError", `${what} must be ${choices.map(quote).join(", ")} or None, but it is ${repr(value)}`);
}

function toleranceOf(given: unknown, what: string): number {
  const value = asNumber(given ?? TOLERANCE, what);
  return value >= 0 ? Math.max(value, Number.EPSILON) : wrongType(what, "0 or more", given);
}

function limitOf(given: unknown): number {
  const value = asWhole(given ?? 0, "maxfev");
  return value >= 0 ? value : wrongType("maxfev", "0 or more", given);
}

/** Divides residuals by their errors, in place. */
function weighting(sigma: Doubles | undefined): (residuals: Float64Array) => void {
  if (!sigma) return () => {};
  if (sigma.shape.length === 1) return (residuals) => sigma.data.forEach((error, at) => residuals[at] /= error);
  return whitening(sigma.data, sigma.shape[0]) ??
    raise("ValueError", "A sigma of two dimensions must be positive definite");
}

/** scipy's `curve_fit`, with its arguments in the order of the operation's signature. It gives `[popt, pcov]`. */
export function curveFit(args: readonly unknown[]): [Float64Array, NdArray] {
  const [given, xdata, ydata, p0, errors, absoluteSigma, , bounds, method, nanPolicy, maxfev, ftol, xtol] = args;
  const f = typeof given === "string" ? parseLambda(given) : given;
  if (typeof f !== "function") wrongType("f", "a function or the text of a lambda", f);
  checkChoice(method, "method", ["lm", "trf", "dogbox"]);
  checkChoice(nanPolicy, "nan_policy", ["raise", "omit"]);
  const { x, y, sigma } = pointsOf(xdata, ydata, errors, nanPolicy === "omit");
  const guess = isNone(p0) ? undefined : doubles(p0, "p0").data;
  const count = guess?.length ?? parameterCount(f as Callable);
  if (count === 0) raise("ValueError", "p0 is empty");
  if (count > y.length) raise("TypeError", `${count} parameters cannot be fitted to ${plural(y.length, "point")}`);
  const region = regionOf(guess, bounds, count);

  const curve = curveOf(f, x, y.length, region.start);
  const first = curve(region.start);
  const bad = first.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) {
    raise(
      "ValueError",
      `f gives ${str(first[bad])} at index ${bad} for p0 = ${repr([...region.start])}. Try another p0`,
    );
  }
  const weigh = weighting(sigma);
  function residualsOf(values: Float64Array): Float64Array {
    const residuals = new Float64Array(y.length);
    for (let at = 0; at < y.length; at++) residuals[at] = values[at] - y[at];
    weigh(residuals);
    return residuals;
  }

  // scipy's methods for bounds leave the calls for slopes out of maxfev.
  const countsSlopes = (method ?? "lm") === "lm" && ![...region.lower, ...region.upper].some(Number.isFinite);
  const { parameters, distance, model } = leastSquares({
    ...region,
    residuals: (parameters) => residualsOf(curve(parameters)),
    magnitude: norm(residualsOf(new Float64Array(y.length))),
    maxfev: limitOf(maxfev) || 200 * (count + 1),
    countsSlopes,
    ftol: toleranceOf(ftol, "ftol"),
    xtol: toleranceOf(xtol, "xtol"),
  });
  const spread = truth(absoluteSigma) ? 1 : distance / Math.sqrt(y.length - count);
  const covariance = Number.isFinite(spread) ? covarianceOf(model, spread) : undefined;
  const data = covariance ?? new Float64Array(count ** 2).fill(Infinity);
  return [parameters, { kind: "ndarray", shape: [count, count], data }];
}
