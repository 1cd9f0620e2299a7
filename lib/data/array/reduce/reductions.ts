import { preview } from "../../../base/wording.ts";
import {
  type Coords,
  type DataArray,
  DataError,
  isLabelled,
  type Labelled,
  type Numbers,
  sizeOf,
  type Variable,
  variableOf,
} from "../array.ts";
import { checkComputable } from "../element_types.ts";
import { changeVariables, coordsAcross, type Dims, dimsNamed } from "../variable_map.ts";
import { extremes, positions } from "./folds.ts";
import { type Grouped, groupRoute, isGrouped } from "./grouping.ts";
import { collapsed, kept, lanesOf, type Route } from "./lanes.ts";
import type { QuantileMethod } from "./quantiles.ts";
import { isRolling, type Rolling, windowRoute } from "./rolling.ts";
import { isArithmetic, isNumeric, type Request, summarize } from "./statistics.ts";
import { isWeighted, reduceWeighted, type Weighted } from "./weighted.ts";

/** What can be reduced: an array or a dataset, or its groups, its windows, or it with weights. */
export type Reducible<T extends Labelled = Labelled> = T | Grouped<T> | Rolling<T> | Weighted<T>;

/** What a reduction gives: an array for an array, and a dataset for a dataset. */
export type Reduced<R extends Reducible> = R extends { readonly source: infer T } ? T : R;

/** How to reduce. */
export interface ReduceOptions {
  /** Whether to pass over missing values, which is the default. Otherwise one makes the result missing. */
  readonly skipna?: boolean;
  /** Whether the result has the attributes. By default only groups, windows, `first` and `last` keep them. */
  readonly keepAttrs?: boolean;
}

/** How to take a sum or a product. */
export interface SumOptions extends ReduceOptions {
  /** With fewer values than this the result is missing. */
  readonly minCount?: number;
}

/** How to take a variance or a standard deviation. */
export interface SpreadOptions extends ReduceOptions {
  /** What is taken from the number of values before dividing by it. The default is 0. */
  readonly ddof?: number;
}

/** How to take a quantile. */
export interface QuantileOptions extends ReduceOptions {
  /** What it is between two elements. The default is `linear`. */
  readonly method?: QuantileMethod;
}

type Job = Request & ReduceOptions;

function routesOf({ dims, shape }: Variable, over: readonly string[]): Route[] {
  return dims.map((dim, axis) => over.includes(dim) ? collapsed(shape[axis]) : kept(dim, shape[axis]));
}

function survivingCoords(source: Labelled, over: readonly string[], { q }: Job): Coords {
  const coords = coordsAcross(source.coords, over);
  if (q === undefined) return coords;
  const data = Float64Array.from([q].flat());
  const [dims, shape] = Array.isArray(q) ? [["quantile"], [q.length]] : [[], []];
  // xarray leaves the coordinates of a single value out of a quantile.
  const along = Object.entries(coords).filter(([, coord]) => coord.dims.length > 0);
  return { ...Object.fromEntries(along), quantile: { dims, shape, data, attrs: {} } };
}

function reduceWhole(source: Labelled, over: readonly string[], job: Job): Labelled {
  return changeVariables(source, survivingCoords(source, over, job), job.keepAttrs ?? false, (variable) => {
    if (source.kind === "Dataset") {
      const untouched = !variable.dims.some((dim) => over.includes(dim));
      if (untouched && job.statistic === "quantile" && variable.dims.length > 0) return variable;
      if (!isNumeric(variable) && isArithmetic(job.statistic)) return untouched ? variable : undefined;
    }
    return summarize(variable, lanesOf(routesOf(variable, over)), job);
  });
}

function reduceGroups(grouped: Grouped, dims: Dims | undefined, job: Job): Labelled {
  const { source, dim, labels } = grouped;
  const over = dimsNamed(dims ?? dim, source);
  const { keepAttrs = job.statistic !== "quantile" } = job;
  if (!over.includes(dim)) return reduceWhole(source, over, { ...job, keepAttrs });
  const route = groupRoute(grouped);
  const filled = new Set(route.runs.map(([, , group]) => group));
  const repeated: Route = { ...route, length: 1, runs: [...filled].map((group) => [0, 1, group, 0]) };
  const gaps = filled.size < route.places;
  const coords = { ...survivingCoords(source, over, job), [labels.dims[0]]: labels };
  return changeVariables(source, coords, keepAttrs, (variable) => {
    const axis = variable.dims.indexOf(dim);
    const routes = routesOf(variable, over);
    if (source.kind === "DataArray") {
      const lanes = lanesOf(routes.with(axis, route));
      return summarize(variable, lanes, job, { gaps, quantileAxis: lanes.dims.length });
    }
    const lanes = axis < 0 ? lanesOf([repeated, ...routes]) : lanesOf(routes.with(axis, route), route);
    const untouched = !variable.dims.some((dim) => over.includes(dim));
    const unfit = !isNumeric(variable) && isArithmetic(job.statistic);
    if (unfit && !untouched) return undefined;
    const copied = unfit || (untouched && job.statistic === "quantile" && variable.dims.length > 0);
    if (copied) return { ...summarize(variable, lanes, { statistic: "first" }, { gaps }), attrs: variable.attrs };
    return summarize(variable, lanes, job, { gaps, quantileAxis: 1 });
  });
}

function reduceWindows(windowed: Rolling, dims: Dims | undefined, job: Job): Labelled {
  const { source, windows, minPeriods } = windowed;
  if (dims !== undefined) {
    throw new DataError("Windows are reduced along their own dimensions, so no other can be given");
  }
  const keepAttrs = job.keepAttrs ?? true;
  return changeVariables(source, survivingCoords(source, [], job), keepAttrs, (variable) => {
    const { dims, shape } = variable;
    if (!dims.some((dim) => Object.hasOwn(windows, dim))) return { ...variableOf(variable), attrs: {} };
    const routes = dims.map((dim, axis) =>
      Object.hasOwn(windows, dim) ? windowRoute(windowed, dim, shape[axis]) : kept(dim, shape[axis])
    );
    return summarize(variable, lanesOf(routes), job, { least: minPeriods });
  });
}

function reduce<R extends Reducible>(from: R, dims: Dims | undefined, job: Job): Reduced<R> {
  if (isGrouped(from)) return reduceGroups(from, dims, job) as Reduced<R>;
  if (isRolling(from)) return reduceWindows(from, dims, job) as Reduced<R>;
  if (isWeighted(from)) return reduceWeighted(from, dims, job) as Reduced<R>;
  if (isLabelled(from)) return reduceWhole(from, dimsNamed(dims, from), job) as Reduced<R>;
  throw new DataError(`Cannot take the ${job.statistic} of ${preview(from)}, which is no labelled array or dataset`);
}

/** The sum over `dims`. Left out, they are all dimensions, or the one that is grouped. */
export function sum<R extends Reducible>(from: R, dims?: Dims, options: SumOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "sum" });
}

/** The product over `dims`. */
export function prod<R extends Reducible>(from: R, dims?: Dims, options: SumOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "prod" });
}

/** The mean over `dims`. */
export function mean<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "mean" });
}

/** The standard deviation over `dims`. */
export function std<R extends Reducible>(from: R, dims?: Dims, options: SpreadOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "std" });
}

/** The variance over `dims`, which is xarray's `var`. */
export function variance<R extends Reducible>(from: R, dims?: Dims, options: SpreadOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "var" });
}

/** The least value over `dims`. */
export function min<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "min" });
}

/** The greatest value over `dims`. */
export function max<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "max" });
}

/** The median over `dims`. */
export function median<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "median" });
}

/** How many values over `dims` are not missing. */
export function count<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "count" });
}

/** Whether any value over `dims` is other than zero. */
export function any<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "any" });
}

/** Whether all values over `dims` are other than zero. */
export function all<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, statistic: "all" });
}

/** The first value over `dims` that is not missing. */
export function first<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, keepAttrs: options.keepAttrs ?? true, statistic: "first" });
}

/** The last value over `dims` that is not missing. */
export function last<R extends Reducible>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return reduce(from, dims, { ...options, keepAttrs: options.keepAttrs ?? true, statistic: "last" });
}

/**
 * The quantile `q` over `dims`. A list of them adds the dimension `quantile`.
 *
 * @throws {DataError} if one is not from 0 to 1.
 */
export function quantile<R extends Reducible>(
  from: R,
  q: number | readonly number[],
  dims?: Dims,
  options: QuantileOptions = {},
): Reduced<R> {
  const fractions = [q].flat();
  if (fractions.length === 0 || !fractions.every((x) => typeof x === "number" && x >= 0 && x <= 1)) {
    throw new DataError(`A quantile must be a number from 0 to 1, or a list of them, but it is ${preview(q)}`);
  }
  return reduce(from, dims, { ...options, q, statistic: "quantile" });
}

function locate<T extends Labelled>(source: T, over: readonly string[], sign: 1 | -1, options: ReduceOptions): T {
  const what = sign > 0 ? "greatest" : "least";
  return changeVariables(source, coordsAcross(source.coords, over), options.keepAttrs ?? false, (variable) => {
    checkComputable(variable);
    if (Array.isArray(variable.data)) throw new DataError(`Cannot find the ${what} value of text`);
    const lanes = lanesOf(routesOf(variable, over));
    const { values, counts } = extremes(variable.data as Numbers, lanes, sign);
    if (options.skipna === false ? lanes.lengths.includes(0) : counts.includes(0)) {
      throw new DataError(`Cannot find the ${what} value along ${over.join(", ")} where all values are missing`);
    }
    const wanted = options.skipna === false ? values.map((x, at) => counts[at] < lanes.lengths[at] ? NaN : x) : values;
    return {
      dims: lanes.dims,
      shape: lanes.shape,
      data: positions(variable.data as Numbers, lanes, wanted),
      attrs: {},
    };
  });
}

function argExtreme(source: Labelled, dims: Dims | undefined, sign: 1 | -1, options: ReduceOptions): unknown {
  if (!isLabelled(source)) throw new DataError("Only an array or a dataset has an argmin or an argmax");
  const over = dimsNamed(dims, source);
  if (dims === undefined || (typeof dims === "string" && dims !== "...")) return locate(source, over, sign, options);
  if (source.kind === "Dataset") {
    throw new DataError("The argmin or argmax of a dataset takes one dimension, not a list");
  }
  const flat = locate(source, over, sign, options);
  const inOrder = source.dims.filter((dim) => over.includes(dim));
  const shape = source.shape.filter((_, axis) => over.includes(source.dims[axis]));
  return Object.fromEntries(over.map((dim) => {
    const axis = inOrder.indexOf(dim);
    const stride = sizeOf(shape.slice(axis + 1));
    return [dim, { ...flat, data: (flat.data as Int32Array).map((at) => Math.floor(at / stride) % shape[axis]) }];
  }));
}

/**
 * The index of the least value along `dim`, or in the flattened array if it is left out.
 *
 * @throws {DataError} if all values along it are missing.
 */
export function argmin<T extends Labelled>(from: T, dim?: string, options?: ReduceOptions): T;
/** The index along each of `dims` of the least value over all of them. */
export function argmin(from: DataArray, dims: readonly string[], options?: ReduceOptions): Record<string, DataArray>;
export function argmin(from: Labelled, dims?: Dims, options: ReduceOptions = {}): unknown {
  return argExtreme(from, dims, -1, options);
}

/**
 * The index of the greatest value along `dim`, or in the flattened array if it is left out.
 *
 * @throws {DataError} if all values along it are missing.
 */
export function argmax<T extends Labelled>(from: T, dim?: string, options?: ReduceOptions): T;
/** The index along each of `dims` of the greatest value over all of them. */
export function argmax(from: DataArray, dims: readonly string[], options?: ReduceOptions): Record<string, DataArray>;
export function argmax(from: Labelled, dims?: Dims, options: ReduceOptions = {}): unknown {
  return argExtreme(from, dims, 1, options);
}
