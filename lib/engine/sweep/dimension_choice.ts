// Which values of one dimension a subspace leaves.
import { checkOptions, numberFrom } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { UsageError } from "../../base/usage_error.ts";
import { didYouMean, preview } from "../../base/wording.ts";
import { type Dimension, identity, LIST_TAGS, SEQUENCES, sliceBounds, sliced, tagged } from "./dimension.ts";

/** The first values of a list, for a message. */
export const listed = (values: readonly unknown[]): string =>
  values.slice(0, 12).map(preview).join(", ") + (values.length > 12 ? ` and ${values.length - 12} more` : "");

/** The places of the values that equal `label`, or else of the nearest one within the tolerance. */
function placesOf({ values, places }: Dimension, label: unknown, rtol = 1e-5, atol?: number): number[] {
  const key = typeof label === "object" && identity(label);
  const equal = places.filter((_, at) => key ? identity(values[at]) === key : values[at] === label);
  if (equal.length > 0 || typeof label !== "number") return equal;
  const numbers = values.filter((value) => typeof value === "number");
  const nearest = numbers.reduce((a, b) => Math.abs(b - label) < Math.abs(a - label) ? b : a, Infinity);
  if (atol === undefined && Number.isInteger(label) && Number.isInteger(nearest)) return [];
  // Steps that cross zero can miss it. A fixed tolerance would also take 1e-9 for 1e-10.
  const slack = atol ?? (label === 0 ? -1e-12 * numbers.reduce((a, b) => Math.min(a, b), 0) : 0);
  return Math.abs(nearest - label) <= slack + rtol * Math.abs(label) ? [places[values.indexOf(nearest)]] : [];
}

/** The places of the values that one entry of a subspace names. */
export function choosePlaces(dim: Dimension, selector: unknown): number[] {
  const isLabel = (value: unknown) => typeof value === "object" && placesOf(dim, value).length > 0;
  const isLong = isPlainObject(selector) && !isLabel(selector) && !tagged(selector, ["!slice", ...LIST_TAGS]);
  const checks = { idx: (idx: unknown) => idx, loc: (loc: unknown) => loc, rtol: numberFrom(0), atol: numberFrom(0) };
  const { idx, loc, rtol, atol } = isLong ? checkOptions(selector, checks) : { loc: selector };
  if ((idx === undefined) === (loc === undefined)) throw new UsageError('It needs either "idx" or "loc"');
  const sequence = tagged(idx ?? loc, LIST_TAGS);
  const given = sequence ? SEQUENCES[sequence[0].slice(1)](sequence[1]) : idx ?? loc;
  const slice = tagged(given, ["!slice"]);
  if (slice) {
    const [start, stop, step] = sliceBounds(slice[1]);
    if (idx !== undefined) return sliced(dim.places, [start, stop, step]);
    const within = (value: unknown) =>
      typeof value === "number" && value >= (start ?? -Infinity) && value < (stop ?? Infinity);
    return sliced(dim.places.filter((_, at) => within(dim.values[at])), [null, null, step]);
  }
  return (Array.isArray(given) && (idx !== undefined || !isLabel(given)) ? given : [given]).flatMap((item) => {
    const places = idx === undefined ? placesOf(dim, item, rtol, atol) : dim.places.filter((place) => place === item);
    if (places.length > 0) return places;
    if (idx !== undefined) throw new UsageError(`There is no index ${preview(item)}, only ${listed(dim.places)}`);
    const hint = typeof item === "string" && didYouMean(item, dim.values.filter((value) => typeof value === "string"));
    throw new UsageError(`There is no value ${preview(item)}${hint || `, only ${listed(dim.values)}`}`);
  });
}
