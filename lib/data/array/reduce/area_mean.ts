import { quote } from "../../../base/wording.ts";
import { type DataArray, DataError, get, labelled, type Numbers } from "../array.ts";
import { degreesPerUnit, findAxis, isArea } from "../cf_axes.ts";
import { astype, mapValues, multiply } from "../elementwise.ts";
import { fillna } from "../masking.ts";
import { type GlobeAxis, sizesAlong, SLACK, turned } from "./cell_sizes.ts";
import { mean, std, sum, variance } from "./reductions.ts";
import { weighted } from "./weighted.ts";

/** The options of {@link areaMean}. */
export interface AreaMeanOptions {
  /**
   * The areas of the cells, if its `units` or `standard_name` say so. Anything else, such as a fraction of land,
   * multiplies the areas. Where it is missing, a point does not count.
   */
  readonly weights?: DataArray;
  /** In degrees, ends included. Longitudes go east from the first to the second, also across 0 or 360. */
  readonly region?: { readonly lat?: readonly [number, number]; readonly lon?: readonly [number, number] };
  /** The weighted statistic to take. */
  readonly method?: "mean" | "sum" | "std" | "var";
  /** Hears that the areas are not known for sure. By default that goes to the console. */
  readonly onWarning?: (message: string) => void;
}

const STATISTICS = { mean, sum, std, var: variance };

const toConsole = (message: string) => console.warn(`warning: ${message}`);

function inDegrees(coord: DataArray): DataArray {
  const unit = degreesPerUnit(coord);
  return mapValues(astype(coord, "float64"), (label) => label * unit);
}

/** 1 for the labels of a latitude or a longitude that lie within a range of a region, and 0 for the others. */
export function withinRange(coord: DataArray, axis: GlobeAxis, [from, to]: readonly [number, number]): DataArray {
  const width = to - from >= 360 ? 360 : turned(to - from);
  const isInside = axis === "latitude"
    ? (degrees: number) => degrees >= Math.min(from, to) - SLACK && degrees <= Math.max(from, to) + SLACK
    : (degrees: number) => turned(degrees - from + SLACK) <= width + 2 * SLACK;
  return mapValues(inDegrees(coord), (degrees) => isInside(degrees) ? 1 : 0);
}

/** 1 for the points in the region, and 0 for the others. */
function regionMask(lat: DataArray, lon: DataArray | undefined, region: AreaMeanOptions["region"] = {}): DataArray {
  let inside = withinRange(lat, "latitude", region.lat ?? [-Infinity, Infinity]);
  if (region.lon) inside = multiply(inside, withinRange(lon!, "longitude", region.lon));
  if ((inside.data as Numbers).includes(1)) return inside;
  throw new DataError(`No point lies in the region ${JSON.stringify(region)}`);
}

/** The factors of the areas of a grid that has rows and columns, about the true pole or a rotated one. */
function areaFactors(array: DataArray, lat: DataArray, lon: DataArray | undefined): DataArray[] | undefined {
  const rotated = (axis: GlobeAxis) =>
    lat.dims.filter((dim) => array.coords[dim]?.attrs.standard_name === `grid_${axis}`).map((dim) => get(array, dim));
  const [[rows = lat], [columns = lon]] = [rotated("latitude"), rotated("longitude")];
  if (rows.dims.length > 1 || columns && columns.dims.some((dim) => rows.dims.includes(dim))) return undefined;
  const factors: DataArray[] = [];
  for (const [coord, axis] of [[rows, "latitude"], [columns, "longitude"]] as const) {
    if (!coord) continue;
    const data = coord.dims.length <= 1 && sizesAlong(coord, axis);
    if (!data) return undefined;
    if (data.every((size) => size === 1)) continue;
    factors.push(labelled({ dims: coord.dims, shape: coord.shape, data, attrs: {} }, coord.coords));
  }
  return factors;
}

function cosineInstead(array: DataArray, lat: DataArray, warn: (message: string) => void): DataArray {
  const measure = /area:\s*(\S+)/.exec(String(array.attrs.cell_measures))?.[1];
  warn(
    `The areas of the cells of ${quote(array.name ?? "the array")} are unknown, since ${
      quote(lat.name!)
    } does not label the rows of a grid. It is weighted by cos(latitude), which may not fit. ` +
      `Give the areas as "weights"${measure ? `: its file calls them ${quote(measure)}` : ""}`,
  );
  return mapValues(inDegrees(lat), (degrees) => Math.cos(degrees * Math.PI / 180) || 0);
}

/** Arithmetic drops the units that tell an area, but no fraction is more than 100 percent. */
function mayBeArea({ attrs, data }: DataArray): boolean {
  return (attrs.units ?? "N/A") === "N/A" && (data as Numbers).some((weight) => weight > 101);
}

/**
 * The mean of an array over latitude and longitude, weighted by the areas of its cells. Those come from `weights`, from
 * the bounds in its file, or from edges half way between its labels. It finds the axes by their CF attributes.
 *
 * @throws {DataError} if it has no latitude, or no point in the region.
 */
export function areaMean(array: DataArray, options: AreaMeanOptions = {}): DataArray {
  const { weights, region = {}, method = "mean", onWarning = toConsole } = options;
  const [lat, lon] = (["latitude", "longitude"] as const).map((axis) => {
    const name = findAxis(array, axis);
    if (name !== undefined) return get(array, name);
    if (axis === "longitude" && !region.lon) return undefined;
    throw new DataError(`It has no ${axis}, among ${Object.keys(array.coords).join(", ") || "no coordinates"}`);
  }) as [DataArray, DataArray | undefined];
  if (array.shape.includes(0)) throw new DataError(`It has no points along ${array.dims[array.shape.indexOf(0)]}`);
  const beyond = (inDegrees(lat).data as Numbers).find((degrees) => Math.abs(degrees) > 90.01);
  const givesAreas = weights !== undefined && isArea(weights);
  if (beyond !== undefined && !givesAreas) {
    throw new DataError(`Its latitude ${quote(lat.name!)} reaches ${beyond} degrees. Give the areas as "weights"`);
  }
  const dims = [...new Set([...lat.dims, ...lon?.dims ?? []])];
  if (givesAreas && lat.dims.some((dim) => !weights.dims.includes(dim))) {
    throw new DataError(
      `Its cells lie along (${dims.join(", ")}), but their areas along (${weights.dims.join(", ")}). Rename those`,
    );
  }
  const factors = givesAreas ? [] : areaFactors(array, lat, lon) ?? [cosineInstead(array, lat, onWarning)];
  if (weights) factors.push(fillna(astype(weights, "float64"), 0));
  if (weights && !givesAreas && mayBeArea(weights)) {
    onWarning(
      `The weights ${weights.name === undefined ? "" : `${quote(weights.name)} `}have no units, so they multiply the ` +
        'areas of the cells. If they are areas themselves, give them "assign_attrs: { units: m2 }"',
    );
  }
  const area = factors.reduce((product, factor) => multiply(product, factor), regionMask(lat, lon, region));
  return STATISTICS[method](weighted(array, area), dims);
}
