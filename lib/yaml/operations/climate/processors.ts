// canesm-processor's own functions over latitude and longitude, as operations.
import { preview, quote } from "../../../base/wording.ts";
import { isPlainObject } from "../../../base/objects.ts";
import {
  type DataArray,
  DataError,
  get,
  isDataArray,
  isLabelled,
  type Labelled,
  type Numbers,
} from "../../../data/array/array.ts";
import { findAxis } from "../../../data/array/cf_axes.ts";
import { dataset } from "../../../data/array/create.ts";
import { isel } from "../../../data/array/indexing.ts";
import { areaMean, type AreaMeanOptions, withinRange } from "../../../data/array/reduce/area_mean.ts";
import { mean } from "../../../data/array/reduce/reductions.ts";
import { currentScope } from "../../../engine/execute/scope.ts";
import { type Native, native } from "../python/keywords.ts";
import { asString, isNone, wrongType } from "../python/values.ts";

type Region = NonNullable<AreaMeanOptions["region"]>;

/** The statistics that can be taken over an area. */
export const AREA_METHODS = ["mean", "sum", "std", "var"] as const;

function checkLabelled(value: unknown): Labelled {
  if (isLabelled(value)) return value;
  wrongType("data", "a labelled array or a dataset", value);
}

function checkRegion(value: unknown): Region {
  const isRange = ([key, ends]: [string, unknown]) =>
    ["lat", "lon"].includes(key) && Array.isArray(ends) && ends.length === 2 && ends.every(Number.isFinite);
  if (isNone(value)) return {};
  if (isPlainObject(value) && Object.entries(value).every(isRange)) return value;
  throw new DataError(`A region is written as { lat: [-10, 10], lon: [120, 300] }, but it is ${preview(value)}`);
}

function axisOf(data: Labelled, axis: "latitude" | "longitude"): string {
  const name = findAxis(data, axis);
  if (name !== undefined) return name;
  throw new DataError(`It has no ${axis}, among ${Object.keys(data.coords).join(", ") || "no coordinates"}`);
}

/** The dimension along which an axis runs. */
function dimensionOf(data: Labelled, axis: "latitude" | "longitude"): string {
  const name = axisOf(data, axis);
  const { dims } = data.coords[name];
  if (dims.length === 1) return dims[0];
  throw new DataError(
    `Its ${axis} ${quote(name)} must run along one dimension, but it has ${dims.join(" and ") || "none"}. ` +
      "Put it on a regular grid first",
  );
}

/** `reduce` of an array, or of each field of a dataset. Its other variables, such as bounds, are left out. */
function ofFields(data: Labelled, reduce: (array: DataArray) => DataArray): Labelled {
  if (isDataArray(data)) return reduce(data);
  const dims = [findAxis(data, "longitude"), axisOf(data, "latitude")].flatMap((name) =>
    data.coords[name!]?.dims ?? []
  );
  const fields = Object.keys(data.variables).filter((name) =>
    dims.every((dim) => data.variables[name].dims.includes(dim))
  );
  return dataset(Object.fromEntries(fields.map((name) => [name, reduce(get(data, name))])));
}

function overArea(data: unknown, region: unknown, weights: unknown, method: unknown = "mean"): Labelled {
  if (!isNone(weights) && !isDataArray(weights)) wrongType("weights", "a labelled array", weights);
  const statistic = AREA_METHODS.find((name) => name === method);
  if (!statistic) wrongType("method", `one of ${AREA_METHODS.join(", ")}`, method);
  const scope = currentScope();
  const onWarning = scope && ((message: string) => scope.warn(message));
  const options = { region: checkRegion(region), weights: weights as DataArray ?? undefined, method: statistic };
  return ofFields(checkLabelled(data), (array) => areaMean(array, { ...options, onWarning }));
}

function zonalMean(data: unknown, dim: unknown): Labelled {
  const all = checkLabelled(data);
  const along = isNone(dim) ? dimensionOf(all, "longitude") : asString(dim, "lon_dim");
  return ofFields(all, (array) => mean(array, along));
}

function selectRegion(data: unknown, region: unknown): Labelled {
  const all = checkLabelled(data);
  const indexers = Object.entries(checkRegion(region)).map(([key, ends]) => {
    const axis = key === "lat" ? "latitude" : "longitude";
    const inside = Array.from(withinRange(get(all, axisOf(all, axis)), axis, ends).data as Numbers, Boolean);
    if (!inside.includes(true)) throw new DataError(`No point lies in the region ${JSON.stringify(region)}`);
    return [dimensionOf(all, axis), inside];
  });
  return isel(all, Object.fromEntries(indexers));
}

/** Each with its summary. They all work on each step of time by itself. */
export const PROCESSORS: ReadonlyMap<string, readonly [Native, string]> = new Map([
  ["area_mean", [
    native("area_mean(data, /, region=None, weights=None, method='mean')", overArea),
    "The mean over latitude and longitude, by area",
  ]],
  ["zonal_mean", [native("zonal_mean(data, /, lon_dim=None)", zonalMean), "The mean over longitude"]],
  ["select_region", [
    native("select_region(data, /, region=None)", selectRegion),
    "The points within ranges of latitude and longitude",
  ]],
]);
