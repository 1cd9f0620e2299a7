import { quote } from "../../base/wording.ts";
import { type DataArray, DataError, type Variable } from "./array.ts";
import { findAxis } from "./cf_axes.ts";
import { rename } from "./reshaping.ts";
import { formatDate } from "./time/calendar.ts";

/** Labels that one file holds as float32 and another as float64 differ by less than this share. */
const TOLERANCE = 1e-6;

function mismatch(names: readonly [string, string], why: string): DataError {
  return new DataError(`The grids of ${names[0]} and ${names[1]} do not match: ${why}`);
}

function difference(dim: string, a: DataArray, b: DataArray): string | undefined {
  const [lengthA, lengthB] = [a, b].map(({ dims, shape }) => shape[dims.indexOf(dim)]);
  if (lengthA !== lengthB) return `${quote(dim)} has ${lengthA} points in the one and ${lengthB} in the other`;
  const [first, second] = [a.coords[dim], b.coords[dim]] as (Variable | undefined)[];
  if (!first || !second) return undefined;
  if (first.calendar !== second.calendar) {
    return `${quote(dim)} has the calendar ${first.calendar} in the one and ${second.calendar} in the other`;
  }
  for (let at = 0; at < lengthA; at++) {
    const [x, y] = [first.data[at], second.data[at]];
    if (x === y || (!first.calendar && Math.abs(Number(x) - Number(y)) <= TOLERANCE * Math.abs(Number(x)))) continue;
    const [shownX, shownY] = [x, y].map((label) => first.calendar ? formatDate(Number(label), first.calendar) : label);
    return `point ${at} of ${quote(dim)} is ${shownX} in the one and ${shownY} in the other`;
  }
}

/** `other` with its latitude and longitude called as those of `first`. Else they would broadcast against each other. */
function withAxesOf(first: DataArray, other: DataArray, names: readonly [string, string]): DataArray {
  for (const axis of ["latitude", "longitude", "time"] as const) {
    const [to = "", from = ""] = [first, other].map((array) => findAxis(array, axis));
    if (!first.dims.includes(to) || !other.dims.includes(from) || to === from) continue;
    if (axis !== "time") other = rename(other, { [from]: to });
    else throw mismatch(names, `time is ${quote(to)} in the one and ${quote(from)} in the other. Rename one of them`);
  }
  return other;
}

/**
 * `other` with the labels of `first` along the dimensions that they share. Arithmetic would quietly keep only the
 * labels that both have.
 *
 * @throws {DataError} if they are not on the same grid. It calls the two by their `names`.
 */
export function onGridOf(first: DataArray, other: DataArray, names: readonly [string, string]): DataArray {
  other = withAxesOf(first, other, names);
  const shared = other.dims.filter((dim) => first.dims.includes(dim));
  const why = shared.map((dim) => difference(dim, first, other)).find(Boolean);
  if (why) throw mismatch(names, why);
  const labels = shared.filter((dim) => dim in first.coords).map((dim) => [dim, first.coords[dim]]);
  return { ...other, coords: { ...other.coords, ...Object.fromEntries(labels) } };
}
