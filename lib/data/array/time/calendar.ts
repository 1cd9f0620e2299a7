// No library for JavaScript has the calendars of climate models, so dates are counted here.

/** A calendar of the CF conventions. `standard` is Julian before 15 October 1582. */
export type Calendar = "standard" | "proleptic_gregorian" | "julian" | "noleap" | "all_leap" | "360_day";

/** A day in a calendar. Months and days count from 1. */
export type Day = readonly [year: number, month: number, day: number];

/** The milliseconds of a day. */
export const DAY_MS = 86_400_000;

const NAMES: Readonly<Record<string, Calendar>> = {
  "standard": "standard",
  "gregorian": "standard",
  "proleptic_gregorian": "proleptic_gregorian",
  "julian": "julian",
  "noleap": "noleap",
  "365_day": "noleap",
  "all_leap": "all_leap",
  "366_day": "all_leap",
  "360_day": "360_day",
};

/** Every way in which a file may name a calendar. */
export const CALENDAR_NAMES: readonly string[] = Object.keys(NAMES);

/** The calendar that a file calls `name`, if it is known. */
export function calendarNamed(name: string): Calendar | undefined {
  const key = name.trim().toLowerCase();
  return Object.hasOwn(NAMES, key) ? NAMES[key] : undefined;
}

const DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/** The first day of the Gregorian calendar, counted from 1970. */
const REFORM = -141_427;

/** The leap days before a month, from the year 0 on. */
function leapDays(year: number, month: number, calendar: Calendar): number {
  const last = month > 2 ? year : year - 1;
  if (calendar === "noleap" || calendar === "all_leap") return calendar === "noleap" ? 0 : last;
  return Math.floor(last / 4) + (calendar === "julian" ? 0 : Math.floor(last / 400) - Math.floor(last / 100));
}

/**
 * The number of a day, counted from 1970-01-01. A month past 12 or a day past its month's end runs over into the next.
 */
export function dayNumber([year, month, day]: Day, calendar: Calendar): number {
  year += Math.floor((month - 1) / 12);
  month -= 12 * Math.floor((month - 1) / 12);
  if (calendar === "360_day") return 360 * (year - 1970) + 30 * (month - 1) + day - 1;
  if (calendar === "standard") {
    const gregorian = dayNumber([year, month, day], "proleptic_gregorian");
    // The Julian 1970 began 13 days after the Gregorian.
    return gregorian >= REFORM ? gregorian : dayNumber([year, month, day], "julian") + 13;
  }
  return 365 * (year - 1970) + leapDays(year, month, calendar) - leapDays(1970, 1, calendar) + DAYS_BEFORE[month - 1] +
    day - 1;
}

/** The day that a date falls on. */
export function dayOf(ms: number, calendar: Calendar): Day {
  const number = Math.floor(ms / DAY_MS);
  if (!Number.isFinite(number)) return [NaN, NaN, NaN];
  if (calendar === "standard") {
    return number >= REFORM ? dayOf(ms, "proleptic_gregorian") : dayOf(ms - 13 * DAY_MS, "julian");
  }
  const yearLength = (dayNumber([2370, 1, 1], calendar)) / 400;
  let year = 1971 + Math.floor(number / yearLength);
  while (dayNumber([year, 1, 1], calendar) > number) year--;
  let month = Math.min(12, 2 + Math.floor((number - dayNumber([year, 1, 1], calendar)) / 30));
  while (dayNumber([year, month, 1], calendar) > number) month--;
  return [year, month, 1 + number - dayNumber([year, month, 1], calendar)];
}

const DATE =
  /^([+-]?\d{1,6})(?:-(\d\d?)(?:-(\d\d?)(?:[T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?)?)? *(?:Z|UTC|GMT|(?<=[T :].*)([+-])(\d\d?)(?::?(\d\d))?)?$/i;

/**
 * The time that a text such as `2000-02` or `2000-02-30 12:00` covers: its first millisecond, and the first after it.
 * Undefined if it is no date of that calendar.
 */
export function parseDate(text: string, calendar: Calendar): readonly [start: number, end: number] | undefined {
  const [, ...parts] = DATE.exec(text.trim()) ?? [];
  if (parts.length === 0) return undefined;
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = parts.slice(0, 6).map((part) =>
    part === undefined ? undefined : Number(part)
  );
  const [sign, zoneHours = 0, zoneMinutes = 0] = parts.slice(6);
  const number = dayNumber([year!, month, day], calendar);
  if (
    dayOf(number * DAY_MS, calendar).join() !== [year, month, day].join() || hour > 24 || minute > 59 || second >= 61
  ) return undefined;
  const zone = (sign === "-" ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  const start = number * DAY_MS + (60 * hour + minute - zone) * 60_000 + Math.round(1000 * second);
  const given = parts.slice(0, 6).filter((part) => part !== undefined).length;
  if (given > 2) return [start, start + [DAY_MS, 3_600_000, 60_000, parts[5]?.includes(".") ? 1 : 1000][given - 3]];
  return [start, dayNumber(given === 1 ? [year! + 1, 1, 1] : [year!, month + 1, 1], calendar) * DAY_MS];
}

/** A date as `2000-02-30 12:00:00`, with its milliseconds if it has any. */
export function formatDate(ms: number, calendar: Calendar): string {
  if (!Number.isFinite(ms)) return "NaT";
  const [year, month, day] = dayOf(ms, calendar);
  const pad = (count: number, digits = 2) => (count < 0 ? "-" : "") + String(Math.abs(count)).padStart(digits, "0");
  const time = new Date(ms - Math.floor(ms / DAY_MS) * DAY_MS).toISOString().slice(11, 23).replace(".000", "");
  return `${pad(year, 4)}-${pad(month)}-${pad(day)} ${time}`;
}
