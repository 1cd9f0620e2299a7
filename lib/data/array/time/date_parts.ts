import { didYouMean, quote } from "../../../base/wording.ts";
import { type DataArray, DataError, labelled } from "../array.ts";
import { datesWithinCells } from "../cells.ts";
import { type Calendar, DAY_MS, dayNumber, dayOf } from "./calendar.ts";

const SEASONS = ["DJF", "MAM", "JJA", "SON"];

const cycle = (count: number, length: number) => (Math.floor(count) % length + length) % length;

function daysInMonth(ms: number, calendar: Calendar): number {
  const [year, month] = dayOf(ms, calendar);
  return dayNumber([year, month + 1, 1], calendar) - dayNumber([year, month, 1], calendar);
}

const hasWeeks = (calendar: Calendar | undefined) => calendar === "standard" || calendar === "proleptic_gregorian";

function weekday(ms: number, calendar: Calendar): number {
  if (hasWeeks(calendar)) return cycle(ms / DAY_MS + 3, 7);
  throw new DataError(`The ${calendar} calendar has no days of the week`);
}

const PARTS: Readonly<Record<string, (ms: number, calendar: Calendar) => number>> = {
  year: (ms, calendar) => dayOf(ms, calendar)[0],
  month: (ms, calendar) => dayOf(ms, calendar)[1],
  day: (ms, calendar) => dayOf(ms, calendar)[2],
  hour: (ms) => cycle(ms / 3_600_000, 24),
  minute: (ms) => cycle(ms / 60_000, 60),
  second: (ms) => cycle(ms / 1000, 60),
  quarter: (ms, calendar) => Math.ceil(dayOf(ms, calendar)[1] / 3),
  season: (ms, calendar) => cycle(dayOf(ms, calendar)[1] / 3, 4),
  dayofyear: (ms, calendar) => 1 + Math.floor(ms / DAY_MS) - dayNumber([dayOf(ms, calendar)[0], 1, 1], calendar),
  dayofweek: weekday,
  weekday,
  days_in_month: daysInMonth,
  daysinmonth: daysInMonth,
};

/** The names that {@link datePart} knows. */
export const DATE_PARTS: readonly string[] = Object.keys(PARTS);

/** Those of them that the dates of `calendar` have. */
export function partsOf(calendar: Calendar | undefined): string[] {
  return DATE_PARTS.filter((part) => PARTS[part] !== weekday || hasWeeks(calendar));
}

/**
 * The `year`, `month`, `dayofyear`, `season` or another part of each date, as xarray's `.dt` gives it.
 *
 * @throws {DataError} if the array holds no dates, or the part is unknown.
 */
export function datePart(dates: DataArray, part: string): DataArray {
  const { dims, shape, calendar } = dates;
  if (!Object.hasOwn(PARTS, part)) {
    const hint = didYouMean(part, DATE_PARTS) || `, only ${DATE_PARTS.join(", ")}`;
    throw new DataError(`A date has no part ${quote(part)}${hint}`);
  }
  if (!calendar) throw new DataError(`${quote(dates.name ?? "The array")} holds no dates, so it has no ${part}`);
  const numbers = Float64Array.from(
    datesWithinCells(dates),
    (ms) => Number.isNaN(ms) ? NaN : PARTS[part](ms, calendar),
  );
  const data = part === "season"
    ? Array.from(numbers, (season) => SEASONS[season] ?? "nan")
    : numbers.includes(NaN)
    ? numbers
    : new Int32Array(numbers);
  return labelled({ dims, shape, data, attrs: {} }, dates.coords, part);
}
