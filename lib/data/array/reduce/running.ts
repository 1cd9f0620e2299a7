import { preview } from "../../../base/wording.ts";
import { checkDim, DataError, type Labelled, type Numbers, sizeOf, sizesOf, type Variable } from "../array.ts";
import { checkComputable } from "../element_types.ts";
import { isel } from "../indexing.ts";
import { changeVariables, type Dims, dimsNamed } from "../variable_map.ts";
import { type Grouped, isGrouped } from "./grouping.ts";
import type { Reduced, ReduceOptions } from "./reductions.ts";
import { isNumeric, sumType } from "./statistics.ts";

/** How to take differences. */
export interface DiffOptions {
  /** How many times. The default is 1. */
  readonly n?: number;
  /** Which of two neighbours labels their difference. The default is `upper`. */
  readonly label?: "upper" | "lower";
}

type Accumulation = ReduceOptions & { readonly multiply: boolean };

/** The running totals along one axis, each group of steps with totals of its own. */
function runAlong(
  data: Numbers,
  shape: readonly number[],
  axis: number,
  { multiply, skipna = true }: Accumulation,
  grouped?: Grouped,
): Numbers {
  const result = new (sumType(data))(data.length);
  const block = sizeOf(shape.slice(axis + 1));
  const totals = new Float64Array(block * (grouped?.labels.shape[0] ?? 1));
  for (let at = 0; at < data.length;) {
    totals.fill(multiply ? 1 : 0);
    for (let step = 0; step < shape[axis]; step++) {
      const first = block * (grouped ? grouped.groupOf[step] : 0);
      for (let to = first; to < first + block; to++, at++) {
        const x = data[at];
        if (x === x || !skipna) totals[to] = multiply ? totals[to] * x : totals[to] + x;
        result[at] = totals[to];
      }
    }
  }
  return result;
}

function accumulate(from: Labelled | Grouped, dims: Dims | undefined, how: Accumulation): Labelled {
  const [source, grouped] = isGrouped(from) ? [from.source, from] : [from, undefined];
  if (grouped?.groupOf.includes(-1)) {
    const { dim, groupOf } = grouped;
    const inGroups = [...groupOf.keys()].filter((step) => groupOf[step] >= 0);
    const rest = { source: isel(source, { [dim]: inGroups }), groupOf: groupOf.filter((group) => group >= 0) };
    return accumulate({ ...grouped, ...rest }, dims, how);
  }
  const over = dimsNamed(dims ?? grouped?.dim, source);
  return changeVariables(source, source.coords, how.keepAttrs ?? grouped !== undefined, (variable) => {
    const { dims, shape } = variable;
    const along = over.filter((dim) => dims.includes(dim));
    if (!isNumeric(variable)) {
      if (source.kind === "Dataset") return along.length === 0 ? variable : undefined;
      checkComputable(variable);
      throw new DataError(`Cannot take a running ${how.multiply ? "product" : "sum"} of text or dates`);
    }
    const data = along.reduce(
      (data, dim) => runAlong(data, shape, dims.indexOf(dim), how, dim === grouped?.dim ? grouped : undefined),
      variable.data as Numbers,
    );
    return { dims, shape, data, attrs: {} };
  });
}

/** The running sum along `dims`, within each group if there are groups. A missing value counts as 0. */
export function cumsum<R extends Labelled | Grouped>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return accumulate(from, dims, { ...options, multiply: false }) as Reduced<R>;
}

/** The running product along `dims`, within each group if there are groups. A missing value counts as 1. */
export function cumprod<R extends Labelled | Grouped>(from: R, dims?: Dims, options: ReduceOptions = {}): Reduced<R> {
  return accumulate(from, dims, { ...options, multiply: true }) as Reduced<R>;
}

function differences(variable: Variable, axis: number): Variable {
  checkComputable(variable);
  if (Array.isArray(variable.data)) throw new DataError("Cannot take the differences of text");
  const source = variable.data as Numbers;
  const shape = variable.shape.with(axis, Math.max(0, variable.shape[axis] - 1));
  const [block, span] = [sizeOf(shape.slice(axis + 1)), sizeOf(shape.slice(axis))];
  const data = new (source.constructor as new (length: number) => Numbers)(sizeOf(shape));
  const booleans = source instanceof Uint8ClampedArray;
  for (let to = 0, from = 0; to < data.length; from += block) {
    for (const end = to + span; to < end; to++, from++) {
      const change = source[from + block] - source[from];
      data[to] = booleans ? Math.abs(change) : change;
    }
  }
  return { dims: variable.dims, shape, data, attrs: variable.calendar ? { units: "milliseconds" } : {} };
}

/**
 * The differences between neighbours along `dim`. Those of dates are in milliseconds.
 *
 * @throws {DataError} if the dimension is unknown, or an option is not valid.
 */
export function diff<T extends Labelled>(source: T, dim: string, { n = 1, label = "upper" }: DiffOptions = {}): T {
  const length = sizesOf(source).get(checkDim(source, dim))!;
  if (!Number.isInteger(n) || n < 0) {
    throw new DataError(`The order of a difference must be a whole number from 0 on, but it is ${preview(n)}`);
  }
  if (label !== "upper" && label !== "lower") {
    throw new DataError(`The label of a difference must be "upper" or "lower", but it is ${preview(label)}`);
  }
  if (n === 0) return source;
  const rounds = Math.min(n, length);
  const steps = Array.from({ length: length - rounds }, (_, at) => label === "upper" ? at + rounds : at);
  const labelsOnly: Labelled = { kind: "Dataset", variables: {}, coords: source.coords, attrs: {} };
  const { coords } = sizesOf(labelsOnly).has(dim) ? isel(labelsOnly, { [dim]: steps }) : source;
  const result = changeVariables(source, coords, false, (variable) => {
    const axis = variable.dims.indexOf(dim);
    for (let round = 0; axis >= 0 && round < rounds; round++) variable = differences(variable, axis);
    return variable;
  });
  return source.kind === "Dataset" ? { ...result, attrs: source.attrs } : result;
}
