import { type DataArray, get, isDataArray, type Labelled, variableOf } from "../../../data/array/array.ts";
import { dropVars, type Indexers, isel } from "../../../data/array/indexing.ts";
import { datePart } from "../../../data/array/time/date_parts.ts";
import { Slice, withPicked } from "../numpy/array_items.ts";
import { gridOf } from "../numpy/grid.ts";
import { raise } from "../python/exceptions.ts";
import { callExactly } from "../python/keywords.ts";
import { asString, isRecord, wrongType } from "../python/values.ts";
import { XARRAY_METHODS } from "./xarray.ts";

/** `array[keys[0], keys[1], …]`, by position. */
export function labelledItemAt(array: DataArray, keys: readonly unknown[]): DataArray {
  if (keys.length > array.dims.length) {
    raise("IndexError", `Too many indexes for an array of dimension ${array.dims.length}`);
  }
  const indexers = keys.map((key, axis) => [array.dims[axis], key instanceof Slice ? { ...key } : key]);
  return isel(array, Object.fromEntries(indexers));
}

function named(from: Labelled, name: string): DataArray {
  const [, dates, part] = /^(.+)\.(\w+)$/.exec(name) ?? [];
  return dates && Object.hasOwn(from.coords, dates) ? datePart(get(from, dates), part) : get(from, name);
}

/** `from[key]`: a variable, a coordinate or `"time.month"` by name, some variables of a dataset, or positions. */
export function labelledItem(from: Labelled, key: unknown): Labelled {
  if (typeof key === "string") return named(from, key);
  if (isRecord(key)) return isel(from, key as Indexers<number>);
  if (from.kind === "DataArray") return labelledItemAt(from, [key]);
  if (!Array.isArray(key)) wrongType("The key of a dataset", "a name, a list of names or a dict", key);
  const arrays = key.map((name) => get(from, asString(name, "The name of a variable")));
  const variables = arrays.filter(({ name }) => !Object.hasOwn(from.coords, name!));
  const unused = Object.keys(from.coords).filter((name) => !arrays.some(({ coords }) => Object.hasOwn(coords, name)));
  return dropVars({ ...from, variables: Object.fromEntries(variables.map((it) => [it.name, variableOf(it)])) }, unused);
}

/** A copy in which a variable or a coordinate, or the elements that `key` picks, hold `value`. */
export function withLabelledItem(from: Labelled, key: unknown, value: unknown): unknown {
  if (isDataArray(from) && typeof key !== "string") return { ...from, data: withPicked(gridOf(from), key, value).data };
  const method = XARRAY_METHODS[isDataArray(from) ? "assign_coords" : "assign"];
  return callExactly(method, [from, { [asString(key, "The name of a variable")]: value }]);
}
