// Dates as a file holds them: counts of a unit since a date.
import { didYouMean, quote } from "../../../base/wording.ts";
import { type Attrs, DataError, type Numbers } from "../../array/array.ts";
import {
  type Calendar,
  CALENDAR_NAMES,
  calendarNamed,
  DAY_MS,
  formatDate,
  parseDate,
} from "../../array/time/calendar.ts";

/** What the numbers of a time variable count. */
export interface TimeScale {
  readonly calendar: Calendar;
  /** The milliseconds of one unit. */
  readonly step: number;
  /** The date of 0. */
  readonly origin: number;
}

const UNITS: readonly (readonly [name: string, spellings: RegExp, step: number, only?: Calendar])[] = [
  ["days", /^(days?|d)$/, DAY_MS],
  ["hours", /^(hours?|hrs?|h)$/, 3_600_000],
  ["minutes", /^(minutes?|mins?)$/, 60_000],
  ["seconds", /^(seconds?|secs?|s)$/, 1000],
  ["milliseconds", /^(milliseconds?|millisecs?|msecs?|ms)$/, 1],
  ["microseconds", /^(microseconds?|microsecs?|us)$/, 1e-3],
  ["nanoseconds", /^(nanoseconds?|ns)$/, 1e-6],
  ["months", /^months?$/, 30 * DAY_MS, "360_day"],
  ["common_years", /^common_years?$/, 365 * DAY_MS, "noleap"],
];

const SINCE = /^\s*(\S+)\s+since\s+(.*)$/is;

/** How numpy writes a missing date. */
const NOT_A_TIME = -(2 ** 63);

/** The scale that `units` give, or what is wrong with them. */
function parseUnits(units: string, calendar: Calendar): TimeScale | string {
  const [, unit = "", date = ""] = SINCE.exec(units) ?? [];
  const known = UNITS.filter(([, , , only]) => (only ?? calendar) === calendar);
  const step = known.find(([, spellings]) => spellings.test(unit.toLowerCase()))?.[2];
  if (step === undefined) {
    const names = known.map(([name]) => name);
    return `has the unknown time unit ${quote(unit)}${
      didYouMean(unit, names) || `. The ${calendar} calendar has ${names.join(", ")}`
    }`;
  }
  // A zone without a sign, as in "1900-01-01 00:00:0.0 0:00", is UTC.
  const origin = parseDate(date.replace(/(:[\d.]+) +0?0:00\s*$/, "$1"), calendar)?.[0];
  if (origin === undefined) return `counts from ${quote(date)}, which is no date of the ${calendar} calendar`;
  return { calendar, step, origin };
}

/**
 * The scale of the variable `name`, if its attributes say that it holds dates.
 *
 * @throws {DataError} if the calendar, the unit or the date is unknown.
 */
export function timeScaleOf(name: string, { units, calendar: given = "standard" }: Attrs): TimeScale | undefined {
  if (typeof units !== "string" || !SINCE.test(units)) return undefined;
  const calendar = calendarNamed(String(given));
  if (calendar === undefined) {
    throw new DataError(
      `${quote(name)} has the unknown calendar ${quote(String(given))}${
        didYouMean(String(given), CALENDAR_NAMES) || `. The calendars are ${CALENDAR_NAMES.join(", ")}`
      }`,
    );
  }
  const scale = parseUnits(units, calendar);
  if (typeof scale === "string") throw new DataError(`${quote(name)} ${scale}`);
  return scale;
}

/** Counts as dates, to the nearest millisecond. */
export function decodeTimes(counts: Numbers, { step, origin }: TimeScale): Float64Array {
  return new Float64Array(counts).map((count) => count === NOT_A_TIME ? NaN : origin + Math.round(count * step));
}

/** Dates as counts. */
export function encodeTimes(dates: Numbers, { step, origin }: TimeScale): Float64Array {
  return new Float64Array(dates).map((date) => (date - origin) / step);
}

/**
 * How to write `dates`: in the units of `encoding` if those hold them, or else in the largest that leaves no fractions.
 */
export function chooseTimeScale(
  dates: Numbers,
  calendar: Calendar,
  encoding: Attrs = {},
): { scale: TimeScale; attrs: Attrs } {
  const name = calendarNamed(String(encoding.calendar)) === calendar ? encoding.calendar : calendar;
  const before = parseUnits(String(encoding.units), calendar);
  if (typeof before !== "string") return { scale: before, attrs: { units: encoding.units, calendar: name } };
  const known = new Float64Array(dates).filter(Number.isFinite);
  const origin = Math.floor((known[0] ?? 0) / DAY_MS) * DAY_MS;
  const [unit, , step] = UNITS.find(([, , step]) =>
    step === 1 || known.length > 0 && known.every((date) => (date - origin) % step === 0)
  )!;
  return {
    scale: { calendar, step, origin },
    attrs: { units: `${unit} since ${formatDate(origin, calendar)}`, calendar: name },
  };
}
