// Dates as a file holds them: counts of a unit since a date.
import { didYouMean, quote } from "../../../base/wording.ts";
import { type Attrs, DataError, type Numbers } from "../../array/array.ts";
import { type Calendar, CALENDAR_NAMES, calendarNamed, DAY_MS, dayOf, formatDate } from "../../array/time/calendar.ts";
import { epochsIn } from "./cf_epoch.ts";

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
  ["weeks", /^weeks?$/, 7 * DAY_MS],
  ["months", /^months?$/, 30 * DAY_MS, "360_day"],
  ["common_years", /^common_years?$/, 365 * DAY_MS, "noleap"],
];

const SINCE = /^\s*(\S+)\s+(since|after|from|ref|@)\s+(.*\d.*)$/is;

/** A spelling that every reader knows. */
const PLAIN = /^(?!week)\w+ since -?\d+-\d\d?-\d\d?([T ][\d:.]+ ?(Z|UTC|[+-]\d\d:\d\d)?)?$/;

/** How numpy writes a missing date. */
const NOT_A_TIME = -(2 ** 63);

/** Whether `units` count from a date, unlike "days since sowing" or "m from 0". */
export function countsDates(units: unknown): units is string {
  const [, unit, word] = typeof units === "string" && SINCE.exec(units.toLowerCase()) || [];
  return word === "since" || word !== undefined && UNITS.some(([, spellings]) => spellings.test(unit));
}

/** The scale that `units` give, or what is wrong with them. */
function parseUnits(units: string, calendar: Calendar): TimeScale | string {
  const [, unit = "", , date = ""] = SINCE.exec(units) ?? [];
  const known = UNITS.filter(([, , , only]) => (only ?? calendar) === calendar);
  const step = known.find(([, spellings]) => spellings.test(unit.toLowerCase()))?.[2];
  if (step === undefined) {
    const names = known.map(([name]) => name);
    return `has the unknown time unit ${quote(unit)}${
      didYouMean(unit, names) || `. The ${calendar} calendar has ${names.join(", ")}`
    }`;
  }
  const [origin, other] = epochsIn(date, calendar);
  if (other !== undefined) {
    const [first, second] = [origin, other].map((each) => formatDate(each, calendar).slice(0, 10));
    return `counts from ${quote(date)}, which can be ${first} or ${second}`;
  }
  if (origin === undefined) return `counts from ${quote(date)}, which is no date of the ${calendar} calendar`;
  return { calendar, step, origin };
}

/**
 * The scale of the variable `name`, if its attributes say that it holds dates.
 *
 * @throws {DataError} if the calendar, the unit or the date is unknown.
 */
export function timeScaleOf(name: string, { units, calendar: given = "standard" }: Attrs): TimeScale | undefined {
  if (!countsDates(units)) return undefined;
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
 * How to write `dates`: in the units of `encoding`, spelled plainly, or else in the largest that leaves no fractions.
 */
export function chooseTimeScale(
  dates: Numbers,
  calendar: Calendar,
  encoding: Attrs = {},
): { scale: TimeScale; attrs: Attrs } {
  const name = calendarNamed(String(encoding.calendar)) === calendar ? encoding.calendar : calendar;
  const before = parseUnits(String(encoding.units), calendar);
  if (typeof before !== "string" && PLAIN.test(String(encoding.units))) {
    return { scale: before, attrs: { units: encoding.units, calendar: name } };
  }
  const known = new Float64Array(dates).filter(Number.isFinite);
  const start = typeof before === "string" ? Math.floor((known[0] ?? 0) / DAY_MS) * DAY_MS : before.origin;
  // Readers differ on how the years before 1 are numbered.
  const origin = dayOf(start, calendar)[0] < 1 ? 0 : start;
  const [unit, , step] = UNITS.find(([, , step]) =>
    step === 1 ||
    (typeof before === "string"
      ? known.length > 0 && known.every((date) => (date - origin) % step === 0)
      : step <= before.step)
  )!;
  return {
    scale: { calendar, step, origin },
    attrs: { units: `${unit} since ${formatDate(origin, calendar)}`, calendar: name },
  };
}
