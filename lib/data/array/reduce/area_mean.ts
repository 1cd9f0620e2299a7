import { type DataArray, DataError, get } from "../array.ts";
import { findAxis } from "../cf_axes.ts";
import { astype, mapValues, multiply } from "../elementwise.ts";
import { fillna } from "../masking.ts";
import { mean, std, sum, variance } from "./reductions.ts";
import { weighted } from "./weighted.ts";

/** The options of {@link areaMean}. */
export interface AreaMeanOptions {
  /** Multiplies the cosine of the latitude. Where it is missing, a point does not count. */
  readonly weights?: DataArray;
  /** In degrees, ends included. Longitudes go east from the first to the second, also across 0 or 360. */
  readonly region?: { readonly lat?: readonly [number, number]; readonly lon?: readonly [number, number] };
  /** The weighted statistic to take. */
  readonly method?: "mean" | "sum" | "std" | "var";
}

const STATISTICS = { mean, sum, std, var: variance };

/** So that an end of the region still holds a point whose label is a float32. */
const SLACK = 1e-4;

const turned = (degrees: number) => degrees - 360 * Math.floor(degrees / 360);

/**
 * The mean of an array over latitude and longitude, weighted by the cosine of the latitude. It finds both by their CF
 * attributes, and they may descend.
 *
 * @throws {DataError} if it has no latitude, or no point in the region.
 */
export function areaMean(array: DataArray, { weights, region = {}, method = "mean" }: AreaMeanOptions = {}): DataArray {
  const [lat, lon] = (["latitude", "longitude"] as const).map((axis) => {
    const name = findAxis(array, axis);
    if (name !== undefined) return astype(get(array, name), "float64");
    if (axis === "longitude" && !region.lon) return undefined;
    throw new DataError(`It has no ${axis}, among ${Object.keys(array.coords).join(", ") || "no coordinates"}`);
  });
  if (array.shape.includes(0)) throw new DataError(`It has no points along ${array.dims[array.shape.indexOf(0)]}`);
  const [south, north] = region.lat?.toSorted((a, b) => a - b) ?? [-Infinity, Infinity];
  let area = mapValues(
    lat!,
    (degrees) => degrees >= south - SLACK && degrees <= north + SLACK ? Math.cos(degrees * Math.PI / 180) : 0,
  );
  if (region.lon) {
    const [west, east] = region.lon;
    const width = east - west >= 360 ? 360 : turned(east - west);
    area = multiply(area, mapValues(lon!, (degrees) => turned(degrees - west + SLACK) <= width + 2 * SLACK ? 1 : 0));
  }
  if (!(area.data as Float64Array).some((weight) => weight > 0)) {
    throw new DataError(`No point lies in the region ${JSON.stringify(region)}`);
  }
  if (weights) area = multiply(area, fillna(astype(weights, "float64"), 0));
  return STATISTICS[method](weighted(array, area), [...new Set([...lat!.dims, ...lon?.dims ?? []])]);
}
