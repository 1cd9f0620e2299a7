// Reading a column as dates, with day and month in one order for all of it.
import { quote } from "../../../base/wording.ts";
import { formatDate } from "../../array/time/calendar.ts";
import { agreed, asText, cellError, type Column, type Doubt, type Reading, strayError } from "./column.ts";
import { type DateFormat, dateFormat, serialDate } from "./date_format.ts";
import { instantOf, monthNamed, writtenDate } from "./dates.ts";

const NAMED_DATE = /(?:^|[^a-z])(?:date|datum|fecha)(?:$|[^a-z])/i;
const [COMPACT, MONTH, YEAR] = ["%Y%m%d", "%Y-%m", "%Y"].map(dateFormat);

/**
 * The format of a column whose cells could also be numbers or text, such as 20240131 and 2024-01.
 *
 * @throws {DataError} if it seems to hold a spreadsheet's counts of days.
 */
export function impliedFormat(column: Column): DateFormat | undefined {
  const { cells, name, hasDates, isMissing } = column;
  const first = cells.find((cell) => !isMissing(cell));
  const all = (pattern: RegExp, format: DateFormat) =>
    first >= 0 && cells.every((cell) => (pattern.test(cell) && format(cell)) || isMissing(cell));
  // "2011-12" is also a season.
  const isSeason = (cell: string) => isMissing(cell) || (+cell.slice(2, 4) + 1) % 100 === +cell.slice(5);
  if (all(/^(1[5-9]|2[01])\d\d-\d\d$/, MONTH) && (hasDates || !cells.every(isSeason))) return MONTH;
  if (hasDates && all(/^\d{4}$/, YEAR)) return YEAR;
  if (!hasDates && !NAMED_DATE.test(name)) return undefined;
  if (all(/^[12]\d{7}$/, COMPACT)) return COMPACT;
  if (!all(/^[2-5]\d{4}([.,]\d+)?$/, serialDate)) return undefined;
  const date = formatDate(instantOf(serialDate(cells.at(first))!), "standard").slice(0, 10);
  throw cellError(
    column,
    first,
    `which a spreadsheet writes for ${date}. Set \`date_format: {${quote(name)}: excel}\` if it is that date, or ` +
      `\`dtype: {${quote(name)}: float}\` if it is a number`,
  );
}

/** The formats that a date with a short year may have. */
function formatsOf(cell: string): string[] {
  const hasName = cell.match(/\p{L}{3,}/gu)?.some(monthNamed);
  const orders = hasName ? ["dy", "yd", "y"] : ["dmy", "mdy", "ymd"];
  return orders.map((order) => {
    const parts = [...order, /\d ?[ap]m\b/i.test(cell) ? "I" : "H", ..."MSf"];
    return cell.replace(/(?<=:\d\d.*)(?:[+-][\d:]+|Z|\b[A-Z]{3,4})$|\d+|\p{L}{3,}|[ap]m\b/giu, (part, at) => {
      if (/^\d/.test(part)) return `%${parts.shift() ?? "f"}`;
      if (/^[ap]m$/i.test(part)) return "%p";
      return at + part.length === cell.length ? "%z" : monthNamed(part) ? "%b" : at === 0 ? "%a" : part;
    });
  }).filter((format) => format.includes("%y") && !/(%\w).*\1/.test(format));
}

/** The error for a year of two digits. It offers each format that fits the whole column, and no other. */
function centuryError(column: Column, row: number): Error {
  const { cells, name, isMissing } = column;
  const dateBy = (format: DateFormat, cell: string) => {
    const date = format(cell);
    return date ? instantOf(date) : NaN;
  };
  const offers = formatsOf(cells.at(row)).flatMap((written) => {
    const format = dateFormat(written);
    if (!cells.every((cell) => isMissing(cell) || !Number.isNaN(dateBy(format, cell)))) return [];
    const date = formatDate(dateBy(format, cells.at(row)), "standard").slice(0, 10);
    return [`\`date_format: {${quote(name)}: ${quote(written)}}\` if it is ${date}`];
  });
  const advice = offers.length > 0
    ? `. For the years 1969 to 2068, set ${offers.join(", or ")}. Or set`
    : ", and no `date_format` fits all of the column. Write the dates alike, list other cells in `na_values`, or set";
  return cellError(column, row, `whose year has two digits${advice} ${asText(column)}`);
}

/**
 * The dates of a column, in UTC if they have zones.
 *
 * @throws {DataError} at a cell that is no date like the others, or whose century or zone is not known.
 */
export function readDates(column: Column, format: DateFormat | undefined, dayfirst?: boolean): Reading | Doubt {
  const { cells } = column;
  const [dayFirst, monthFirst] = [new Float64Array(cells.length), new Float64Array(cells.length)];
  // The first row of each sort.
  const first: Partial<Record<"zoned" | "local" | "dayFirst" | "monthFirst" | "either", number>> = {};
  const read = (cell: string) => {
    const date = (format ?? writtenDate)(cell);
    const byDay = date ? instantOf(date) : NaN;
    return {
      date,
      byDay,
      byMonth: date?.open ? instantOf(date, true) : byDay,
      isMissing: !date && column.isMissing(cell),
    };
  };
  cells.each(read, ({ date, byDay, byMonth, isMissing }, row) => {
    dayFirst[row] = byDay;
    monthFirst[row] = byMonth;
    if (isMissing) return;
    if (!date) {
      throw strayError(
        column,
        row,
        format ? "a date in the format of `date_format`" : "a date in a known format (see `date_format`)",
      );
    }
    if (date.open === "century") throw centuryError(column, row);
    if (Number.isNaN(date.zone)) {
      throw cellError(
        column,
        row,
        `whose time zone is not known. Write an offset such as +01:00, ` +
          `spell the zone out in \`date_format\` to ignore it, or set ${asText(column)}`,
      );
    }
    if (date.zone === undefined) first.local ??= row;
    else first.zoned ??= row;
    if (Number.isNaN(byDay) && Number.isNaN(byMonth)) throw strayError(column, row, "a date that exists");
    if (byDay !== byMonth) {
      first[Number.isNaN(byMonth) ? "dayFirst" : Number.isNaN(byDay) ? "monthFirst" : "either"] ??= row;
    }
  });

  const clash = (a: number, b: number, what: string) =>
    cellError(
      column,
      Math.max(a, b),
      `but line ${column.lineOf(Math.min(a, b))} has ${
        quote(cells.at(Math.min(a, b)))
      }: ${what}. Write them all alike, or set ${asText(column)}`,
    );
  if (first.zoned !== undefined && first.local !== undefined) {
    throw clash(first.zoned, first.local, "only one has a time zone");
  }
  if (first.dayFirst !== undefined && first.monthFirst !== undefined) {
    throw clash(first.dayFirst, first.monthFirst, "one has the day first and one the month");
  }
  const against = dayfirst === undefined ? undefined : dayfirst ? first.monthFirst : first.dayFirst;
  if (against !== undefined) {
    throw cellError(column, against, `which is no date with \`dayfirst: ${dayfirst}\`. Change that option`);
  }

  const reading = (byDay: boolean): Reading => ({
    data: byDay ? dayFirst : monthFirst,
    attrs: {},
    calendar: "standard",
  });
  const proven = first.dayFirst !== undefined ? true : first.monthFirst !== undefined ? false : dayfirst;
  const { either } = first;
  if (proven !== undefined || either === undefined) return { ...reading(proven ?? true), shows: { dayfirst: proven } };
  const settle: Doubt["settle"] = (shown) => {
    // Where dates are written with points, the day comes first.
    const byDay = /^\d+\./.test(cells.at(either)) || agreed(shown, "dayfirst");
    if (byDay !== undefined) return reading(byDay);
    const [one, other] = [dayFirst, monthFirst].map((data) => formatDate(data[either], "standard").slice(0, 10));
    throw cellError(
      column,
      either,
      `which could be ${one} or ${other}. Set \`dayfirst: true\` for the first or \`dayfirst: false\` for the second`,
    );
  };
  return { settle };
}
