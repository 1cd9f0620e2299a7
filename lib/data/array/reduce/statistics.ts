// What each statistic makes of the lanes of one variable: its values, where they are missing, and their type.
import { DataError, type Numbers, sizeOf, type Variable } from "../array.ts";
import { checkComputable } from "../element_types.ts";
import { ends, extremes, type Folded, means, products, sums, truths, variances } from "./folds.ts";
import type { Lanes } from "./lanes.ts";
import { type QuantileMethod, quantiles } from "./quantiles.ts";

/** What a lane can be reduced to. */
export type Statistic =
  | "sum"
  | "prod"
  | "mean"
  | "std"
  | "var"
  | "min"
  | "max"
  | "median"
  | "quantile"
  | "count"
  | "first"
  | "last"
  | "any"
  | "all";

/** A statistic with its settings. */
export interface Request {
  readonly statistic: Statistic;
  readonly skipna?: boolean;
  readonly ddof?: number;
  /** A sum or a product of fewer values than this is missing. */
  readonly minCount?: number;
  readonly q?: number | readonly number[];
  readonly method?: QuantileMethod;
}

type NumbersType = new (values: ArrayLike<number>) => Numbers;

/** The statistics whose result is one of the elements. */
const PICKS: readonly Statistic[] = ["min", "max", "first", "last"];

/** Whether a statistic is only for numbers, so that a dataset leaves out its text and dates. */
export function isArithmetic(statistic: Statistic): boolean {
  return ![...PICKS, "count", "any", "all"].includes(statistic);
}

/** Whether a variable holds neither text nor dates. */
export function isNumeric(variable: Variable): variable is Variable & { readonly data: Numbers } {
  return !Array.isArray(variable.data) && !variable.calendar;
}

/** The type for sums of `data`. Float64 stands in for numpy's 64-bit integers. */
export function sumType(data: Numbers): Float32ArrayConstructor | Float64ArrayConstructor | Int32ArrayConstructor {
  return data instanceof Float32Array ? Float32Array : data instanceof Uint8ClampedArray ? Int32Array : Float64Array;
}

function typeOf(statistic: Statistic, data: Numbers): NumbersType {
  if (PICKS.includes(statistic)) return data.constructor as NumbersType;
  if (statistic === "any" || statistic === "all") return Uint8ClampedArray;
  if (statistic === "sum" || statistic === "prod") return sumType(data);
  if (statistic === "count") return Int32Array;
  return data instanceof Float32Array && statistic !== "quantile" ? Float32Array : Float64Array;
}

function fold(data: Numbers, lanes: Lanes, { statistic, skipna = true, ddof = 0, q, method }: Request): Folded[] {
  switch (statistic) {
    case "sum":
      return [sums(data, lanes)];
    case "prod":
      return [products(data, lanes)];
    case "mean":
      return [means(data, lanes)];
    case "var":
      return [variances(data, lanes, ddof)];
    case "std":
      return [variances(data, lanes, ddof)].map(({ values, counts }) => ({ values: values.map(Math.sqrt), counts }));
    case "min":
    case "max":
      return [extremes(data, lanes, statistic === "max" ? 1 : -1)];
    case "median":
    case "quantile":
      return quantiles(data, lanes, [q ?? 0.5].flat(), method);
    case "count":
      return [sums(data, lanes)].map(({ values, counts }) => (values.set(counts), { values, counts }));
    case "first":
    case "last":
      return [{ values: ends(data, lanes, statistic, skipna), counts: lanes.lengths }];
    case "any":
    case "all":
      return [{ values: truths(data, lanes, statistic), counts: lanes.lengths }];
  }
}

/** Lays results side by side along a new dimension, after which come `block` elements. */
function interleave(parts: readonly Float64Array[], block: number): Float64Array {
  if (parts.length === 1) return parts[0];
  const all = new Float64Array(parts.length * parts[0].length);
  parts.forEach((part, which) => {
    for (let at = 0; at < part.length; at += block) {
      all.set(part.subarray(at, at + block), at * parts.length + which * block);
    }
  });
  return all;
}

/** What the kind of lanes asks of a result. */
export interface Layout {
  /** Lanes of fewer values than this are missing, whatever the statistic. */
  readonly least?: number;
  /** Whether lanes without elements are missing, whatever the statistic. */
  readonly gaps?: boolean;
  /** Where the dimension of several quantiles goes. */
  readonly quantileAxis?: number;
}

/**
 * Reduces each lane of a variable. The result has no attributes.
 *
 * @throws {DataError} if the statistic is not for its kind of values.
 */
export function summarize(variable: Variable, lanes: Lanes, request: Request, layout: Layout = {}): Variable {
  const { statistic, skipna = true, minCount = 0, q } = request;
  const { calendar } = variable;
  if (isArithmetic(statistic) || statistic === "min" || statistic === "max") checkComputable(variable);
  if (!isNumeric(variable) && isArithmetic(statistic) && !(calendar && ["mean", "median"].includes(statistic))) {
    throw new DataError(`Cannot take the ${statistic} of ${calendar ? "dates" : "text"}`);
  }
  if (Array.isArray(variable.data)) return summarizeText(variable, lanes, request, layout);
  const data = variable.data as Numbers;
  const { lengths } = lanes;
  const { gaps = false, quantileAxis = 0 } = layout;
  const least = Math.max(layout.least ?? 0, minCount);
  const strict = !skipna && statistic !== "count";
  const parts = fold(data, lanes, request).map(({ values, counts }) => {
    if (!gaps && !strict && least === 0) return values;
    for (let at = 0; at < values.length; at++) {
      if (counts[at] < (strict ? Math.max(least, lengths[at]) : least) || (gaps && lengths[at] === 0)) values[at] = NaN;
    }
    return values;
  });
  if (!gaps && PICKS.includes(statistic) && data.length === 0 && lengths.length > 0) {
    throw new DataError(`Cannot take the ${statistic} along a dimension of length 0`);
  }
  const values = interleave(parts, sizeOf(lanes.shape.slice(quantileAxis)));
  const exact = typeOf(statistic, data);
  const type = (gaps || least > 0) && exact !== Float32Array ? Float64Array : exact;
  return {
    dims: Array.isArray(q) ? lanes.dims.toSpliced(quantileAxis, 0, "quantile") : lanes.dims,
    shape: Array.isArray(q) ? lanes.shape.toSpliced(quantileAxis, 0, q.length) : lanes.shape,
    data: type === Float64Array ? values : new type(values),
    attrs: {},
    ...calendar && !["count", "any", "all"].includes(statistic) && { calendar },
  };
}

/** Text is reduced by its rank in the alphabet. The empty text has rank 0, so it is false. */
function summarizeText(variable: Variable, lanes: Lanes, request: Request, layout: Layout): Variable {
  const texts = variable.data as readonly string[];
  const sorted = [...new Set(["", ...texts])].sort();
  const ranks = new Map(sorted.map((text, rank) => [text, rank]));
  const data = Float64Array.from(texts, (text) => ranks.get(text)!);
  const result = summarize({ ...variable, data }, lanes, request, layout);
  if (!PICKS.includes(request.statistic)) return result;
  return { ...result, data: Array.from(result.data as Numbers, (rank) => sorted[rank] ?? "") };
}
