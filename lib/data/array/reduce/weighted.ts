import { isPlainObject } from "../../../base/objects.ts";
import { preview } from "../../../base/wording.ts";
import { align } from "../alignment.ts";
import {
  type DataArray,
  DataError,
  isDataArray,
  type Labelled,
  type Numbers,
  sizeOf,
  stridesOf,
  type Variable,
} from "../array.ts";
import { checkComputable } from "../element_types.ts";
import { changeVariables, coordsAcross, type Dims, dimsNamed } from "../variable_map.ts";
import { isNumeric, type Request } from "./statistics.ts";

/** An array or a dataset with weights, for `sum`, `mean`, `std` and `variance` to reduce. */
export interface Weighted<T extends Labelled = Labelled> {
  /** What tells it from other objects. */
  readonly kind: "Weighted";
  /** What is weighted. */
  readonly source: T;
  /** The weights, which are broadcast against it. */
  readonly weights: DataArray;
}

/** Whether `value` is a {@link Weighted}. */
export function isWeighted(value: unknown): value is Weighted {
  return isPlainObject(value) && value.kind === "Weighted" && isDataArray(value.weights);
}

/**
 * Gives each element a weight, as in `mean(weighted(field, area), ["lat", "lon"])`.
 *
 * @throws {DataError} if the weights are no labelled array of numbers, or one is missing.
 */
export function weighted<T extends Labelled>(source: T, weights: DataArray): Weighted<T> {
  if (!isDataArray(weights) || !isNumeric(weights)) {
    throw new DataError(`The weights must be a labelled array of numbers, but they are ${preview(weights)}`);
  }
  if ((weights.data as Numbers).includes(NaN)) {
    throw new DataError("The weights must have no missing values. Replace them with fillna(0)");
  }
  return { kind: "Weighted", source, weights };
}

/** What is asked of weighted values. */
type WeightedRequest = Request & { readonly keepAttrs?: boolean };

/** A dimension, and how far apart its steps lie in the values, the weights and the result. */
interface Axis {
  readonly length: number;
  readonly from: number;
  readonly by: number;
  readonly to: number;
}

interface Totals {
  readonly sums: Float64Array;
  readonly weights: Float64Array;
}

/** Adds up the weights of the values that are there, and those values, or their squared distances from `centres`. */
function addUp(
  data: Numbers,
  factors: Numbers,
  axes: readonly Axis[],
  size: number,
  skipna: boolean,
  centres?: Float64Array,
): Totals {
  const [sums, weights] = [new Float64Array(size), new Float64Array(size)];
  const { length, from: fromStep, by: byStep, to: toStep } = axes.at(-1) ?? { length: 1, from: 0, by: 0, to: 0 };
  function row(from: number, by: number, to: number): void {
    let sum = 0, weight = 0;
    for (let left = length; left > 0; left--, from += fromStep, by += byStep, to += toStep) {
      const x = data[from];
      if (x === x) {
        sum += factors[by] * (centres ? (x - centres[to]) * (x - centres[to]) : x);
        weight += factors[by];
      } else if (!skipna) sum = NaN;
      if (toStep === 0 && left > 1) continue;
      sums[to] += sum;
      weights[to] += weight;
      sum = weight = 0;
    }
  }
  function walk(depth: number, from: number, by: number, to: number): void {
    if (depth >= axes.length - 1) return row(from, by, to);
    const axis = axes[depth];
    for (let at = 0; at < axis.length; at++) {
      walk(depth + 1, from + at * axis.from, by + at * axis.by, to + at * axis.to);
    }
  }
  walk(0, 0, 0, 0);
  return { sums, weights };
}

function weigh(variable: Variable, weights: Variable, over: readonly string[], request: WeightedRequest): Variable {
  const { statistic, skipna = true } = request;
  checkComputable(variable);
  if (!isNumeric(variable)) throw new DataError(`Cannot take the weighted ${statistic} of text or dates`);
  const sizes = new Map([variable, weights].flatMap(({ dims, shape }) => dims.map((dim, at) => [dim, shape[at]])));
  const dims = [...sizes.keys()].filter((dim) => !over.includes(dim));
  const result = { dims, shape: dims.map((dim) => sizes.get(dim)!) };
  const axes = [...sizes].map(([dim, length]) => {
    const [from, by, to] = [variable, weights, result].map(({ dims, shape }) =>
      stridesOf(shape)[dims.indexOf(dim)] ?? 0
    );
    return { length, from, by, to };
  });
  const totals = (centres?: Float64Array) =>
    addUp(variable.data as Numbers, weights.data as Numbers, axes, sizeOf(result.shape), skipna, centres);
  const average = ({ sums, weights }: Totals) => sums.map((sum, at) => weights[at] === 0 ? NaN : sum / weights[at]);
  let values = statistic === "sum" ? totals().sums : average(totals());
  if (statistic === "var" || statistic === "std") values = average(totals(values));
  if (statistic === "std") values = values.map(Math.sqrt);
  const types = [variable.data, weights.data] as Numbers[];
  const single = types.some((data) => data instanceof Float32Array) &&
    types.every((data) => data instanceof Float32Array || data.BYTES_PER_ELEMENT <= 2) &&
    (statistic === "sum" || !(weights.data instanceof Uint8ClampedArray));
  return { ...result, data: single ? new Float32Array(values) : values, attrs: {} };
}

/**
 * Reduces weighted values, where their labels and those of the weights meet.
 *
 * @throws {DataError} if the statistic takes no weights.
 */
export function reduceWeighted(from: Weighted, dims: Dims | undefined, request: WeightedRequest): Labelled {
  if (!["sum", "mean", "std", "var"].includes(request.statistic)) {
    throw new DataError(`There is no weighted ${request.statistic}, only sum, mean, std and var`);
  }
  if (request.ddof || request.minCount) {
    throw new DataError("A weighted reduction takes neither ddof nor a least count");
  }
  const [source, weights] = align([from.source, from.weights]);
  const over = dimsNamed(dims, source, weights);
  // xarray leaves these coordinates without attributes, even when it keeps those of the values.
  const coords = Object.fromEntries(
    Object.entries(coordsAcross({ ...weights.coords, ...source.coords }, over))
      .map(([name, coord]) => [name, { ...coord, attrs: {} }]),
  );
  return changeVariables(source, coords, request.keepAttrs ?? false, (each) => weigh(each, weights, over, request));
}
