// Dates in a format that the user names, with the directives of strptime.
import { badValue, type Check, checkString } from "../../../base/checks.ts";
import { DAY_MS } from "../../array/time/calendar.ts";
import { clockTime, monthNamed, type WrittenDate, ZONE, zoneMinutes } from "./dates.ts";
import { literal } from "./file.ts";
import { plainNumber } from "./numbers.ts";

/** Gives the parts of a cell that has the format. */
export type DateFormat = (cell: string) => WrittenDate | undefined;

const DIRECTIVES: Readonly<Record<string, string>> = {
  Y: "(?<year>\\d{4})",
  y: "(?<short>\\d\\d)",
  m: "(?<month>1[0-2]|0?[1-9])",
  b: "(?<name>\\p{L}+)",
  B: "(?<name>\\p{L}+)",
  d: "(?<day>3[01]|[12]\\d|0?[1-9])",
  j: "(?<ordinal>\\d{1,3})",
  H: "(?<hour>\\d\\d?)",
  I: "(?<hour>\\d\\d?)",
  M: "(?<minute>\\d\\d?)",
  S: "(?<second>\\d\\d?)",
  f: "(?<fraction>\\d+)",
  p: "(?<half>[ap])m",
  z: `(?<zone>${ZONE})`,
  Z: `(?<zone>${ZONE})`,
  a: "\\p{L}+",
  A: "\\p{L}+",
  "%": "%",
};

function dayAfter(ms: number): Pick<WrittenDate, "year" | "month" | "day"> {
  const date = new Date(ms);
  return { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
}

/** A spreadsheet's count of days. It is wrong before March 1900, as it takes that year for a leap year. */
export const serialDate: DateFormat = (cell) => {
  const days = plainNumber(cell, ".") ?? plainNumber(cell, ",");
  if (days === undefined || days < 61 || days > 2_958_465) return undefined;
  const start = Date.UTC(1899, 11, 30) + Math.floor(days) * DAY_MS;
  return { ...dayAfter(start), time: Math.round(days % 1 * DAY_MS) };
};

/** The reader of a format such as `%d.%m.%y`. */
export function dateFormat(format: string): DateFormat {
  const source = literal(format).replace(/\s+/g, "\\s+").replace(/%(.?)/g, (_, letter) => DIRECTIVES[letter]);
  const pattern = new RegExp(`^${source}$`, "iu");
  return (cell) => {
    const parts = pattern.exec(cell)?.groups;
    if (!parts) return undefined;
    const { short, name, ordinal, day = 1, hour = 0, minute = 0, second = 0, fraction = 0, half, zone } = parts;
    const year = short ? +short + (+short < 69 ? 2000 : 1900) : +parts.year;
    const month = name ? monthNamed(name) : +(parts.month ?? 1);
    const date = ordinal ? dayAfter(Date.UTC(year, 0, +ordinal)) : month && { year, month, day: +day };
    if (!date || date.year !== year) return undefined;
    const time = clockTime(+hour, +minute, Number(`${second}.${fraction}`), half);
    return { ...date, time, zone: zone ? zoneMinutes(zone) : undefined };
  };
}

/** Accepts a format, `excel`, or a word with which pandas finds the format by itself. */
export const checkDateFormat: Check<DateFormat | undefined> = (value, label) => {
  const format = checkString(value, label);
  if (format === "ISO8601" || format === "mixed") return undefined;
  if (format === "excel") return serialDate;
  const used = [...format.matchAll(/%(.?)/g)].map(([, letter]) => DIRECTIVES[letter]);
  const parts = used.filter((pattern) => pattern?.startsWith("(?<"));
  const hasYear = parts.includes(DIRECTIVES.Y) || parts.includes(DIRECTIVES.y);
  if (hasYear && used.every(Boolean) && new Set(parts).size === parts.length) return dateFormat(format);
  const known = Object.keys(DIRECTIVES).map((letter) => `%${letter}`).join(" ");
  throw badValue(label, `"excel", or a format with a year that is made of ${known}`, value);
};
