// Finds the dates that a stage sorts a variable by.
import { quote } from "../../../base/wording.ts";
import { type DataArray, DataError, type Numbers, type Variable } from "../../../data/array/array.ts";
import { findAxis, isArea } from "../../../data/array/cf_axes.ts";
import { decodeTimes, timeScaleOf } from "../../../data/formats/netcdf/cf_time.ts";

/** What a dimension of steps is called when it has no dates, also by a cycle before. */
const LIKE_TIME = /time|^n?(t|date|day|dayofyear|hour|month|season|year|step|rec|record)s?$/i;

function undated(axis: string): DataError {
  return new DataError(
    `Its axis ${quote(axis)} holds no dates. It needs a coordinate with units such as "days since 2000-01-01"`,
  );
}

/** A loader may have been told to leave the times as numbers. */
function dated(name: string, coord: Variable): Variable {
  if (coord.calendar) return coord;
  const scale = timeScaleOf(name, coord.attrs);
  if (!scale) throw undated(name);
  const { cells, data, attrs: { units, calendar, ...attrs } } = coord;
  return {
    ...coord,
    attrs,
    data: decodeTimes(data as Numbers, scale),
    calendar: scale.calendar,
    encoding: { units, calendar },
    ...cells && { cells: { labels: decodeTimes(cells.labels, scale), ends: decodeTimes(cells.ends, scale) } },
  };
}

/** The dimensions that are not known to lie in space. */
function doubtfulDims(array: DataArray): string[] {
  const { dims, coords } = array;
  const flat = (["latitude", "longitude"] as const).flatMap((axis) => coords[findAxis(array, axis) ?? ""]?.dims ?? []);
  const isSpatial = ({ axis, positive, units }: Variable["attrs"] = {}) =>
    /^[xyz]$/i.test(String(axis)) || positive !== undefined || /^([kc]?m|h?Pa|mbar)$/.test(String(units));
  return isArea(array) ? [] : dims.filter((dim) => !flat.includes(dim) && !isSpatial(coords[dim]?.attrs));
}

/**
 * The dimension of time, and `array` with dates as its labels. Nothing, if the array is the same at all times; `warn`
 * hears if that is in doubt.
 *
 * @throws {DataError} if it has steps, but no dates for them.
 */
export function timeAxisOf(
  array: DataArray,
  warn: (message: string) => void,
): { dim: string; array: DataArray } | undefined {
  const name = findAxis(array, "time");
  const { [name ?? ""]: time, ...others } = array.coords as Record<string, Variable>;
  if (time?.dims.length > 1) throw new DataError(`Its time ${quote(name!)} has more than one dimension`);
  if (time?.dims.length === 1) {
    const [dim] = time.dims;
    return { dim, array: { ...array, coords: { ...dim === name ? array.coords : others, [dim]: dated(name!, time) } } };
  }
  const doubtful = doubtfulDims(array);
  const steps = doubtful.find((dim) => LIKE_TIME.test(dim) && array.shape[array.dims.indexOf(dim)] > 1);
  if (steps !== undefined) throw undated(steps);
  if (doubtful.length > 0 && !time) {
    const along = doubtful.map((dim) => quote(dim)).join(" or ");
    warn(`${quote(array.name ?? "An array")} has no dates along ${along}, so it is not reduced over time`);
  }
}
