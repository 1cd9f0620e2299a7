// The date that a time counts from, in the spellings that UDUNITS and the writers of files have for it.
import { type Calendar, parseDate } from "../../array/time/calendar.ts";

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** Each has a year, and most have a month and a day. Where `first` and `second` are those, their order is open. */
const DAYS = [
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)(?!\d)/,
  /^(?<first>\d\d?)[-/.](?<second>\d\d?)[-/.](?<year>\d{4})(?!\d)/,
  /^(?<day>\d\d?)[- ]?(?<month>[a-z]{3,})[-, ]*(?<year>\d{4})(?!\d)/,
  /^(?<month>[a-z]{3,})\.?[- ](?<day>\d\d?)[-, ]+(?<year>\d{4})(?!\d)/,
  /^(?<year>[+-]?\d{1,6})[-/. ](?<month>\d\d?|[a-z]{3,})[-/. ](?<day>\d\d?)(?!\d)/,
  /^(?<year>[+-]?\d{1,4})(?:-(?<month>\d\d?))?$/,
];

const CLOCK = /^[t_, ]+(?:(\d\d)(\d\d)(\d\d(?:\.\d*)?)?|(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)(?!\d)/;
const ZONE = /^ *(?:z|utc?|gmt)? *(?:([+-]?)(\d\d?)(?::?([0-5]\d))?)? *(?:utc|gmt)?$/;

function monthNumber(month: string): number {
  return /\d/.test(month) ? Number(month) : 1 + MONTHS.findIndex((name) => name.startsWith(month));
}

/** The dates that `text` can mean: none, one, or two if either of its first numbers can be the month. */
export function epochsIn(text: string, calendar: Calendar): number[] {
  const spelled = text.trim().toLowerCase();
  const date = DAYS.map((pattern) => pattern.exec(spelled)).find(Boolean);
  if (!date) return [];
  const rest = spelled.slice(date[0].length);
  const [clock = "", ...parts] = CLOCK.exec(rest) ?? [];
  const [hour = 0, minute = 0, second = 0] = parts.filter((part) => part !== undefined);
  const [zone, sign, zoneHours = 0, zoneMinutes = 0] = ZONE.exec(rest.slice(clock.length)) ?? [];
  if (zone === undefined || Number(zoneHours) > 14) return [];
  const ahead = (sign === "-" ? -60_000 : 60_000) * (60 * Number(zoneHours) + Number(zoneMinutes));

  const { month = "1", day = "1", first, second: other, year: digits } = date.groups!;
  // These two calendars have no year 0, so the year before 1 is written -1.
  const year = Number(digits) + (Number(digits) < 0 && (calendar === "standard" || calendar === "julian") ? 1 : 0);
  const readings = first === undefined ? [[month, day]] : [[other, first], [first, other]];
  const dates = readings.flatMap(([month, day]) =>
    parseDate(`${year}-${monthNumber(month)}-${day} ${hour}:${minute}:${second}`, calendar)?.[0] ?? []
  );
  return [...new Set(dates)].map((date) => date - ahead);
}
