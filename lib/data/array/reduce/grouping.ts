import { isPlainObject } from "../../../base/objects.ts";
import { preview, quote } from "../../../base/wording.ts";
import {
  checkDim,
  type DataArray,
  DataError,
  get,
  isDataArray,
  type Labelled,
  labelled,
  type Numbers,
  sizesOf,
  type Variable,
} from "../array.ts";
import { datesWithinCells } from "../cells.ts";
import { datePart } from "../time/date_parts.ts";
import { binDates, type ResampleOptions } from "../time/frequency.ts";
import type { Route, Run } from "./lanes.ts";

/** An array or a dataset whose steps along one dimension are sorted into groups, for `mean` and its like to reduce. */
export interface Grouped<T extends Labelled = Labelled> {
  /** What tells it from other objects. */
  readonly kind: "Grouped";
  /** What is grouped. */
  readonly source: T;
  /** The dimension that is grouped. */
  readonly dim: string;
  /** For each step along it, the index of its group, or -1. A group may be empty. */
  readonly groupOf: Int32Array;
  /** The label of each group. Its one dimension takes the place of `dim` in a result. */
  readonly labels: Variable;
}

/** Whether `value` is a {@link Grouped}. */
export function isGrouped(value: unknown): value is Grouped {
  return isPlainObject(value) && value.kind === "Grouped" && value.groupOf instanceof Int32Array;
}

function keysNamed(source: Labelled, name: string): DataArray {
  const has = Object.hasOwn(source.coords, name) || source.kind === "Dataset" && Object.hasOwn(source.variables, name);
  if (has) return get(source, name);
  const length = sizesOf(source).get(name);
  if (length !== undefined) {
    const data = Int32Array.from({ length }, (_, at) => at);
    return labelled({ dims: [name], shape: [length], data, attrs: {} }, {}, name);
  }
  const dot = name.lastIndexOf(".");
  return dot < 0 ? get(source, name) : datePart(get(source, name.slice(0, dot)), name.slice(dot + 1));
}

/**
 * Groups by the values of a coordinate, of a part of its dates such as `"time.month"`, or of a named array. The groups
 * are in ascending order, and a step whose value is missing is in none.
 *
 * @throws {DataError} if the values do not lie along one dimension of `source`.
 */
export function groupby<T extends Labelled>(source: T, group: string | DataArray): Grouped<T> {
  if (typeof group !== "string" && !isDataArray(group)) {
    throw new DataError(`What to group by must be a name or a labelled array, but it is ${preview(group)}`);
  }
  const { name, dims, data, calendar } = typeof group === "string" ? keysNamed(source, group) : group;
  if (name === undefined) throw new DataError("The array to group by must have a name, for the new dimension");
  if (dims.length !== 1) {
    throw new DataError(`Cannot group by ${quote(name)}, which has ${dims.length} dimensions instead of one`);
  }
  const dim = checkDim(source, dims[0]);
  const sizes = sizesOf(source);
  if (data.length !== sizes.get(dim)) {
    throw new DataError(`${quote(name)} has ${data.length} values, but ${quote(dim)} has ${sizes.get(dim)}`);
  }
  if (name !== dim && sizes.has(name)) {
    throw new DataError(`Cannot group by ${quote(name)}, as it is another dimension`);
  }
  const distinct = Array.isArray(data)
    ? [...new Set<string>(data)].sort()
    : new (data.constructor as new (values: number[]) => Numbers)([...new Set(data as Numbers)].filter((x) => x === x))
      .sort();
  if (distinct.length === 0) throw new DataError(`Cannot group by ${quote(name)}, which has no values`);
  const indices = new Map(Array.from<unknown, [unknown, number]>(distinct, (key, at) => [key, at]));
  const groupOf = Int32Array.from(data as ArrayLike<unknown>, (key) => indices.get(key) ?? -1);
  const labels = { dims: [name], shape: [distinct.length], data: distinct, attrs: {}, ...calendar && { calendar } };
  return { kind: "Grouped", source, dim, groupOf, labels };
}

/**
 * Groups by bins of time, as in `resample(daily, { time: "MS" })`. A bin without dates reduces to a missing value.
 *
 * @throws {DataError} if the dimension holds no dates, or the frequency is unknown.
 */
export function resample<T extends Labelled>(
  source: T,
  frequencies: Readonly<Record<string, string>>,
  options: ResampleOptions = {},
): Grouped<T> {
  const entries = isPlainObject(frequencies) ? Object.entries(frequencies) : [];
  if (entries.length !== 1) {
    throw new DataError(
      `Resampling takes one dimension and its frequency, as in time: "MS", not ${preview(frequencies)}`,
    );
  }
  const [[dim, frequency]] = entries;
  const time = source.coords[checkDim(source, dim)];
  const calendar = time?.calendar;
  if (!calendar) throw new DataError(`Cannot resample along ${quote(dim)}, which is not labelled with dates`);
  const bins = binDates(new Float64Array(datesWithinCells(time)), calendar, frequency, options);
  const labels = { dims: [dim], shape: [bins.labels.length], data: bins.labels, attrs: {}, calendar };
  return { kind: "Grouped", source, dim, groupOf: bins.binOf, labels };
}

/** The route from the steps of the grouped dimension to their groups. */
export function groupRoute({ groupOf, labels }: Grouped): Route {
  const runs: Run[] = [];
  for (let from = 0, end = 0; from < groupOf.length; from = end) {
    while (groupOf[end] === groupOf[from]) end++;
    if (groupOf[from] >= 0) runs.push([from, end - from, groupOf[from], 0]);
  }
  return { dim: labels.dims[0], length: groupOf.length, places: labels.shape[0], runs };
}
