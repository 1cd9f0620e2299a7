// Dates as people and spreadsheets spell them.
import { DAY_MS, dayNumber, dayOf } from "../../array/time/calendar.ts";

/** The parts of a date as they are written. It need not exist. */
export interface WrittenDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  /** Milliseconds since midnight. */
  readonly time: number;
  /** Minutes ahead of UTC. NaN for a name that several zones have. */
  readonly zone?: number;
  /** What the spelling leaves open: whether day and month are the other way round, or the century. */
  readonly open?: "order" | "century";
}

const LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl", "sv", "da"];
let months: Map<string, number> | undefined;

/** The number of a month that is named in full or in short, in English or another Western language. */
export function monthNamed(name: string): number | undefined {
  if (!months) {
    months = new Map([["sept", 9], ["mrz", 3]]);
    for (const language of LANGUAGES) {
      const format = new Intl.DateTimeFormat(language, { month: "long", timeZone: "UTC" });
      for (let month = 1; month <= 12; month++) {
        const long = format.format(Date.UTC(2000, month - 1)).toLowerCase();
        for (const length of [3, 4, long.length]) months.set(long.slice(0, length), month);
      }
    }
    // In French it begins both June and July.
    months.delete("jui");
  }
  return months.get(name.toLowerCase().normalize());
}

const ZONES = new Map(
  Object.entries({ Z: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3, JST: 9 })
    .concat(Object.entries({ EST: -5, EDT: -4, MST: -7, MDT: -6, PST: -8, PDT: -7 })),
);

/** A pattern for a time zone. */
export const ZONE = "(?:UTC|GMT)?[+-]\\d\\d?(?::?\\d\\d)?|Z|[A-Z]{3,4}";

/** How many minutes a zone is ahead of UTC, or NaN if its name does not say. */
export function zoneMinutes(zone: string): number {
  const [, sign, hours, minutes = 0] = /([+-])(\d\d?):?(\d\d)?$/.exec(zone) ?? [];
  if (!sign) return 60 * (ZONES.get(zone.toUpperCase()) ?? NaN);
  return (sign === "-" ? -1 : 1) * (60 * Number(hours) + Number(minutes));
}

/** Milliseconds since midnight, or NaN if no clock shows that. `half` is the "a" of am or the "p" of pm. */
export function clockTime(hour: number, minute: number, second: number, half?: string): number {
  if (minute > 59 || second >= 61 || (half ? hour > 12 : hour > 24 || (hour === 24 && minute + second > 0))) return NaN;
  if (half) hour = hour % 12 + (half.toLowerCase() === "p" ? 12 : 0);
  return (60 * hour + minute) * 60_000 + Math.round(second * 1e6) / 1e3;
}

const TIME = new RegExp(
  `(?:[T_:]|,? (?:at )?)(\\d\\d?):(\\d\\d)(?::(\\d\\d(?:[.,]\\d+)?))?(?: ?([ap])\\.?m\\.?)?(?: ?(${ZONE}))?$`,
  "i",
);
const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
const YEAR_FIRST = /^(\d{4})(?:([-/.])(\d\d?)\2(\d\d?)|[年년] ?(\d\d?)[月월] ?(\d\d?)[日일])$/;
const YEAR_LAST = /^(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)$/;
const NAMED = [
  /^(?<day>\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?(?:de |of )?(?<name>\p{L}{3,10})\.?,?[-/ ]?(?:de )?(?<year>\d{4}|\d\d)$/u,
  /^(?<name>\p{L}{3,10})\.?[-/ ](?<day>\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(?<year>\d{4}|\d\d)$/u,
  /^(?<year>\d{4})[-/ ](?<name>\p{L}{3,10})\.?[-/ ](?<day>\d\d?)$/u,
  /^(?<name>\p{L}{3,10})\.?(?:[- ](?=\d{4})|-)(?<year>\d{4}|\d\d)$/u,
];

function writtenDay(text: string, time: number, zone?: number): WrittenDate | undefined {
  let parts = YEAR_FIRST.exec(text);
  if (parts) return { year: +parts[1], month: +(parts[3] ?? parts[5]), day: +(parts[4] ?? parts[6]), time, zone };
  if ((parts = YEAR_LAST.exec(text))) {
    const [, day, between, month, year] = parts;
    // "1.2.10" is a version.
    if (between === "." && year.length === 2 && text.length < 8) return undefined;
    return { year: +year, month: +month, day: +day, time, zone, open: year.length === 2 ? "century" : "order" };
  }
  for (const pattern of NAMED) {
    const { day = "1", name, year } = pattern.exec(text.replace(WEEKDAY, ""))?.groups ?? {};
    const month = name && monthNamed(name);
    if (month) return { year: +year, month, day: +day, time, zone, open: year.length === 2 ? "century" : undefined };
  }
}

const ISO = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?$/;

function twoDigits(text: string, at: number): number {
  return 10 * text.charCodeAt(at) + text.charCodeAt(at + 1) - 11 * 48;
}

/** Programs write long tables this way, and each part has its place. */
function isoDate(cell: string): WrittenDate {
  const { length } = cell;
  const sign = length > 16 ? cell[length - 6] : "";
  let end = length;
  let zone: number | undefined;
  if (cell[length - 1] === "Z") end--, zone = 0;
  else if (sign === "+" || sign === "-") {
    end -= 6;
    zone = (sign === "-" ? -1 : 1) * (60 * twoDigits(cell, end + 1) + twoDigits(cell, end + 4));
  }
  const second = end > 19 ? +cell.slice(17, end) : end > 16 ? twoDigits(cell, 17) : 0;
  const time = end > 10 ? clockTime(twoDigits(cell, 11), twoDigits(cell, 14), second) : 0;
  const year = 100 * twoDigits(cell, 0) + twoDigits(cell, 2);
  return { year, month: twoDigits(cell, 5), day: twoDigits(cell, 8), time, zone };
}

/** The parts of a cell that looks like a date. Where the order is open, the day is taken to come first. */
export function writtenDate(cell: string): WrittenDate | undefined {
  if (cell.length < 6 || cell.length > 64) return undefined;
  if (ISO.test(cell)) return isoDate(cell);
  let text = /[^ -~]| {2}/.test(cell) ? cell.replace(/\s+/g, " ") : cell;
  // C and the `date` command put the year after the time.
  if (text[0] > "9") text = text.replace(/( \d\d:\d\d:\d\d(?: \S+)?)( \d{4})$/, "$2$1");
  const clock = TIME.exec(text);
  if (!clock) return writtenDay(text, 0);
  const [, hour, minute, second = "0", half, zone] = clock;
  const time = clockTime(+hour, +minute, +second.replace(",", "."), half);
  return writtenDay(text.slice(0, clock.index), time, zone ? zoneMinutes(zone) : undefined);
}

/** Milliseconds since 1970 in UTC, or NaN if there is no such date. */
export function instantOf(date: WrittenDate, swapped = false): number {
  const { year, time, zone = 0 } = date;
  const month = swapped ? date.day : date.month;
  const day = swapped ? date.month : date.day;
  if (month < 1 || month > 12 || day < 1) return NaN;
  // The built-in calendar is much faster, and the same since the reform.
  const start = year > 1582 ? Date.UTC(year, month - 1, day) : dayNumber([year, month, day], "standard") * DAY_MS;
  const exists = year > 1582 ? day <= 28 || start < Date.UTC(year, month) : dayOf(start, "standard")[2] === day;
  return exists ? start + time - zone * 60_000 : NaN;
}
