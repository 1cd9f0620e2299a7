// An axis turns values into fractions of its length. All that is drawn is given in those.
import { preview, quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { type Calendar, DAY_MS, parseDate } from "../../array/time/calendar.ts";
import type { Limits, Scale } from "../helper_options.ts";
import { dateTicks, linearTicks, logTicks, symlogTicks, type Tick } from "./ticks.ts";

/** What the numbers along an axis stand for. */
export interface Quantity {
  readonly label: string;
  /** If it is given, they are dates. */
  readonly calendar?: Calendar;
  /** If they are given, the numbers count these categories. */
  readonly names?: readonly string[];
}

/** What decides the ends of an axis. */
export interface AxisRequest extends Scale {
  /** What messages call it. */
  readonly name: string;
  readonly quantity: Quantity;
  readonly values: readonly ArrayLike<number>[];
  /** Places that an open end makes room for, though they are no data. */
  readonly included?: readonly number[];
  readonly limits?: Limits;
  /** Which of the two ends get no room beyond the data. */
  readonly tight?: readonly [boolean, boolean];
  /** Whether ticks lie between whole numbers although the values are whole. */
  readonly fractional?: boolean;
  /** The ticks to show if there is room for all of them. */
  readonly places?: readonly Tick[];
}

/** A scale with its ends. */
export interface Axis {
  readonly quantity: Quantity;
  readonly ends: readonly [number, number];
  /** The ticks to show if there is room for all of them. */
  readonly places?: readonly Tick[];
  /** 0 at its start and 1 at its end. What is too small for a log scale lies at an infinity. */
  fraction(value: number): number;
  /** The value at a fraction. */
  valueAt(fraction: number): number;
  /** About `count` ticks, or fewer. */
  ticks(count: number): Tick[];
}

const PADDING = 0.04;

/** The function that makes a scale even, and its inverse. */
export function transformOf({ scale, linthresh = 1 }: Scale): readonly [(n: number) => number, (n: number) => number] {
  if (scale === "log") return [(value) => value <= 0 ? -Infinity : Math.log(value), Math.exp];
  // Halved, the largest numbers can be subtracted from each other.
  if (scale !== "symlog") return [(value) => value / 2, (value) => value * 2];
  return [
    (value) => Math.sign(value) * Math.log1p(Math.abs(value) / linthresh),
    (value) => Math.sign(value) * Math.expm1(Math.abs(value)) * linthresh,
  ];
}

/**
 * The number for a place that a user names on an axis.
 *
 * @throws {DataError} if the axis has no such place.
 */
export function placeOn({ calendar, names }: Quantity, place: number | string, axis: string): number {
  // YAML reads a year as a number.
  const value = calendar
    ? parseDate(String(place), calendar)?.[0]
    : typeof place === "number"
    ? place
    : names?.includes(place)
    ? names.indexOf(place)
    : undefined;
  if (value !== undefined) return value;
  const holds = calendar ? 'dates such as "2020-01-31"' : names ? `the labels ${preview(names)}` : "numbers";
  throw new DataError(`${preview(place)} is no place on the ${axis} axis, which has ${holds}`);
}

/** The least and the greatest of the finite values above `floor`, and whether all are whole. */
export function extentOf(all: readonly ArrayLike<number>[], floor = -Infinity): [number, number, boolean] {
  let [low, high, whole] = [Infinity, -Infinity, true];
  for (const values of all) {
    for (let at = 0; at < values.length; at++) {
      const value = values[at];
      if (!(value > floor && value < Infinity)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
      whole &&= Number.isInteger(value);
    }
  }
  return [low, high, whole];
}

function endsOf(request: AxisRequest, low: number, high: number): [number, number] {
  const { name, quantity, scale, limits = [null, null], tight = [false, false] } = request;
  const [forward, back] = transformOf(request);
  const given = limits.map((limit) => {
    if (limit === null) return undefined;
    const value = limit === "min" ? low : limit === "max" ? high : placeOn(quantity, limit, name);
    // Limits from 0 are often shared with linear plots. A log axis has no 0, so that end stays open.
    return scale === "log" && value <= 0 ? undefined : value;
  });
  const included = (request.included ?? []).filter((value) => Number.isFinite(forward(value)));
  let [start, end] = [given[0] ?? Math.min(low, ...included), given[1] ?? Math.max(high, ...included)];
  if (given.includes(undefined) && start > end) {
    const [limit, side] = given[0] === undefined ? [limits[1], "above"] : [limits[0], "below"];
    throw new DataError(`All of the data lies ${side} the limit ${preview(limit)} of the ${name} axis`);
  }
  const flat = Math.abs(end - start) <= 1e-13 * Math.abs(start) || Math.abs(end - start) < 1e-305;
  if (flat && limits.every((limit) => typeof limit === "number" && (scale !== "log" || limit > 0))) {
    throw new DataError(`The limits of the ${name} axis must differ, but both are ${preview(limits[0])}`);
  }
  let room = PADDING * (forward(end) - forward(start));
  if (quantity.names) room = 0.25;
  else if (flat && quantity.calendar) room = DAY_MS / 2;
  else if (flat && scale === "log") room = Math.LN10;
  else if (flat) {
    room = Math.abs(start) < 1e-300 ? 0.5 : Math.min(Math.abs(forward(start)) / 20, scale === "symlog" ? 1 : Infinity);
  }
  const widen = (value: number, by: number) => {
    const wider = back(forward(value) + by);
    return Number.isFinite(forward(wider)) ? wider : value;
  };
  const open = given.map((limit, at) =>
    flat ? limit === undefined || !given.includes(undefined) : limit === undefined && !tight[at]
  );
  if (open[0]) start = widen(start, -room);
  if (open[1]) end = widen(end, room);
  return [start, end];
}

/**
 * The axis that shows some values.
 *
 * @throws {DataError} if its scale or its limits do not fit them.
 */
export function axisFor(request: AxisRequest): Axis {
  const { name, quantity, values, scale = "linear", base = 10, linthresh = 1 } = request;
  const { calendar, names } = quantity;
  if (scale !== "linear" && (calendar || names)) {
    throw new DataError(
      `The ${name} axis has ${calendar ? "dates" : "labels"}, so its scale cannot be ${quote(scale)}`,
    );
  }
  const [least, most, whole] = extentOf(values, scale === "log" ? 0 : -Infinity);
  if (least > most) throw new DataError(`The ${name} axis is logarithmic, but no value on it is above 0`);
  const ends = endsOf(request, least, most);
  const [forward, back] = transformOf(request);
  const [start, span] = [forward(ends[0]), forward(ends[1]) - forward(ends[0])];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  return {
    quantity,
    ends,
    places: request.places?.filter(({ value }) => value >= low && value <= high),
    fraction: (value) => (forward(value) - start) / span,
    valueAt: (fraction) => back(start + fraction * span),
    ticks(count) {
      if (calendar) return dateTicks(low, high, count, calendar);
      if (scale === "log") return logTicks(low, high, count, base);
      if (scale === "symlog") return symlogTicks(low, high, count, linthresh);
      if (!names) return linearTicks(low, high, count, whole && !request.fractional);
      const shown = names.map((label, value) => ({ value, label })).filter(({ value }) =>
        value >= low && value <= high
      );
      return shown.filter((_, at) => at % Math.ceil(Math.max(shown.length, high - low) / count) === 0);
    },
  };
}
