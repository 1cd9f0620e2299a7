// Finding the row that names the columns, below any title and notes.
import { preview } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { commonKind, type Kind, kindOf } from "./cell_kinds.ts";
import type { Sheet } from "./cutting.ts";
import { lineAt, lineError } from "./file.ts";
import type { TableOptions } from "./options.ts";
import { commonest, eachRow, firstRows, hasTotalLabel, isComment, type Row } from "./rows.ts";

/** How a table begins. */
export interface Layout {
  /** The row of names, if there is one. */
  readonly header?: Row;
  /** The name of each column as it is written, which may be empty or that of another. */
  readonly names: readonly string[];
  /** Where the header starts, or else the first row. */
  readonly start: number;
  /** The title and the notes above it. */
  readonly above: readonly Row[];
  /** The first rows below it. */
  readonly sample: readonly Row[];
  /** What each column holds in those. */
  readonly kinds: readonly Kind[];
}

/** How many cells a row has, up to the last that is not empty. */
export function reachOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== "") + 1;
}

/** Whether a column holds anything but text. */
export function isTyped(kind: Kind | undefined): boolean {
  return kind === "number" || kind === "date" || kind === "boolean";
}

/** The later rows, which are the likeliest to be data. Notes have a single cell. */
function bodyOf(rows: readonly Row[]): readonly Row[] {
  const plain = rows.filter((row) => !isComment(row));
  const wide = plain.filter((row) => row.filled > 1 && !hasTotalLabel(row));
  const all = wide.length > 1 ? wide : plain;
  return all.slice(all.length >> 1).slice(-40);
}

function kindsOf(rows: readonly Row[]): Kind[] {
  const width = Math.max(0, ...rows.map(({ cells }) => cells.length));
  return Array.from({ length: width }, (_, at) => commonKind(rows.map(({ cells }) => kindOf(cells[at] ?? ""))));
}

function valuesIn({ cells }: Row): number {
  return cells.filter((cell) => isTyped(kindOf(cell))).length;
}

type Role = "data" | "names" | "unknown";

/** What a row is, by its cells in the columns that are not text. */
function roleOf({ cells }: Row, kinds: readonly Kind[]): Role {
  const found = cells.map((cell, at) => isTyped(kinds[at]) ? kindOf(cell) : "missing");
  const fitting = found.filter((kind, at) => kind !== "missing" && kind === kinds[at]).length;
  const others = found.filter((kind) => kind !== "missing").length - fitting;
  if (fitting + others === 0) return cells.some((cell, at) => cell && isTyped(kinds[at])) ? "data" : "unknown";
  return fitting > others ? "data" : "names";
}

/** Numbers that name columns: the 0, 1, 2 of pandas after its index, or a run of years over numbers that are none. */
function countsColumns({ cells }: Row, next: Row | undefined): boolean {
  if (cells.length > 1 && cells.every((cell, at) => cell === (at === 0 ? "" : `${at - 1}`))) return true;
  const isYear = (cell: string) => /^(18|19|20|21)\d\d$/.test(cell);
  const numbers = cells.filter((cell) => kindOf(cell) === "number");
  const step = +numbers[1] - +numbers[0];
  return step > 0 && step <= 10 && !next?.cells.some(isYear) && kindOf(cells[0]) !== "number" &&
    numbers.every((cell, at) => isYear(cell) && +cell === +numbers[0] + at * step);
}

/** R leaves out the name above its row names, which it quotes. */
function hasRowNames({ text, quote }: Sheet, header: Row, row: Row, { index_col: index }: TableOptions): boolean {
  return index === 0 ||
    (index !== false && !row.afterGap && text[header.offset] === quote && text[row.offset] === quote);
}

function unsureError(sheet: Sheet, first: Row, second: Row): Error {
  const [one, other] = [first, second].map(({ offset }) => lineAt(sheet.text, offset));
  const choices = `\`skiprows: ${one - 1}\` for the first or \`skiprows: ${other - 1}\` for the second`;
  return lineError(one, `or line ${other} could have the names of the columns. Set \`header: 0\`, with ${choices}`);
}

function headlessError(sheet: Sheet, { offset, cells }: Row): Error {
  const line = lineAt(sheet.text, offset);
  const named = line > 1 ? `\`header: 0\` with \`skiprows: ${line - 1}\`` : "`header: 0`";
  return lineError(
    line,
    `looks like data, not like the names of columns: ${preview(cells.join(", "))}. ` +
      `Set \`header: null\` or \`names\` if no line has the names, or ${named} if this one does`,
  );
}

/** The first rows of a file, and what the table among them is like. */
interface Survey {
  readonly sheet: Sheet;
  readonly rows: readonly Row[];
  /** How many cells most of its rows have. */
  readonly width: number;
  /** How far most of them are filled. */
  readonly reach: number;
  role(row: Row): Role;
}

/** Titles and notes are narrower than the table, so it begins with the first row that is not. */
function tableStart({ rows, width, reach, role }: Survey): number {
  const isLabel = (row: Row) => row.filled <= 2 && row.cells[0].endsWith(":") && !row.cells[1]?.endsWith(":");
  let at = rows.findIndex((row) => reachOf(row) >= reach && !isComment(row) && !(isLabel(row) && reach > 1));
  if (at < 0) at = rows.findIndex((row) => !isComment(row));
  // A title with commas in it is as wide as the table, but it is still unlike the names that follow it.
  const isBelowNotes = (row: Row, place: number) =>
    place > at && row.filled >= reach && valuesIn(row) === 0 && role(row) === "names" &&
    rows.slice(at, place).every((note) =>
      (row.afterGap && note.filled < row.filled) || (note.cells.length > width && row.cells.length === width) ||
      note.cells[0].startsWith("#")
    );
  return Math.max(at, rows.slice(0, at + 20).findIndex(isBelowNotes));
}

/** The names above a row of data. They may lack one, or stand in a comment as numpy writes them. */
function namesAbove({ sheet, rows, width, role }: Survey, at: number, options: TableOptions): Row {
  const row = rows[at];
  const hasNames = (other: Row) => {
    if (other.cells.length === width - 1 && hasRowNames(sheet, other, row, options)) return role(other) !== "data";
    const isTitle = width > 2 ? other.filled === 1 : other.cells.length < width;
    const isApart = other.cells.length < width - 1 && (row.afterGap || isComment(other));
    return role(other) === "names" && !isTitle && !isApart;
  };
  const place = rows.slice(0, at).findLastIndex(hasNames);
  if (place < 0) throw headlessError(sheet, row);
  const rival = rows.slice(0, place).find((other) => !isComment(other) && other.filled >= rows[place].filled);
  if (rival) throw unsureError(sheet, rival, rows[place]);
  return rows[place];
}

/** Refuses the row at `at` for the names, if one above it could have them as well. */
function checkAbove({ sheet, rows, reach, role }: Survey, at: number): void {
  const row = rows[at];
  const notes = rows.slice(0, at).filter((note) => !isComment(note));
  // Rows of numbers above the names are another table, or its first part.
  if (notes.some((note) => valuesIn(note) > 1)) throw unsureError(sheet, notes.find(({ filled }) => filled > 1)!, row);
  if (at === 0 || row.afterGap || role(row) !== "unknown") return;
  // Above a table of text, only their shape tells notes from names.
  const isTitle = (note: Row) => note.filled === 1 && (reach > 2 || (note.cells.length === 1 && sheet.sep === ","));
  if (!notes.every(isTitle)) throw unsureError(sheet, notes.at(-1)!, row);
  if (reach > 1 && rows[at - 1].filled === row.filled) throw unsureError(sheet, rows[at - 1], row);
}

/** Notes are as wide as a table of one or two columns, so there the names may follow after a gap. */
function checkBelow({ sheet, rows, reach, role }: Survey, at: number): void {
  const [row, ...below] = rows.slice(at);
  const place = below.slice(0, 7).findIndex(({ afterGap }) => afterGap);
  if (reach > 2 || place < 0 || below.every(({ afterGap }) => afterGap)) return;
  const other = below[place];
  const hasNames = role(other) === "names" || (reach === 1 && place === 0 && role(other) === "unknown");
  const hasRows = below.slice(place + 1).some((next) => role(next) !== "names");
  if (hasNames && hasRows && other.filled >= reach && other.cells.join() !== row.cells.join()) {
    throw unsureError(sheet, row, other);
  }
}

function findHeader(sheet: Sheet, rows: readonly Row[], options: TableOptions): Row {
  const body = bodyOf(rows);
  if (rows.length === 1 && valuesIn(rows[0]) === 0) return rows[0];
  if (rows.length === 1 || body.length === 0) throw headlessError(sheet, rows[0]);
  const kinds = kindsOf(body);
  const survey: Survey = {
    sheet,
    rows,
    width: commonest(body.map(({ cells }) => cells.length)),
    reach: body.map(reachOf).sort((a, b) => a - b)[body.length >> 1],
    role: (row) => countsColumns(row, rows[rows.indexOf(row) + 1]) ? "names" : roleOf(row, kinds),
  };
  const at = tableStart(survey);
  if (survey.role(rows[at]) === "data") return namesAbove(survey, at, options);
  checkAbove(survey, at);
  checkBelow(survey, at);
  return rows[at];
}

/** Counts rows as pandas does, without the lines that have nothing at all. */
function rowNumbered(sheet: Sheet, number: number): Row {
  const rows: Row[] = [];
  eachRow(sheet, (row) => (row.filled === 0 && row.cells.length === 1) || rows.push(row) <= number);
  if (rows.length > number) return rows[number];
  throw new DataError(`The option "header" is ${number}, but the file has no such row. Rows count from 0`);
}

/**
 * Finds the names of the columns, and where the rows begin.
 *
 * @throws {DataError} if there is no table, or it could begin in several places.
 */
export function layoutOf(sheet: Sheet, options: TableOptions): Layout {
  const rows = firstRows(sheet);
  // A bad quote among the first rows would make nonsense of all that follows.
  let count = 0;
  eachRow(sheet, ({ filled }) => (count += Math.sign(filled)) < Math.min(20, (options.nrows ?? 20) + 1));
  if (rows.length === 0 && !options.names) {
    throw new DataError("There is no table in the file: it is empty, or all of it is skipped");
  }

  const { header: number } = options;
  const header = number === null
    ? undefined
    : number === undefined
    ? findHeader(sheet, rows, options)
    : rowNumbered(sheet, number);
  const start = (header ?? rows.find((row) => !isComment(row)))?.offset ?? sheet.text.length;
  const sample = rows.filter(({ offset }) => header ? offset > start : offset >= start);
  const body = bodyOf(sample);
  const width = commonest(body.map(({ cells }) => cells.length));
  let names = header?.cells.map((name, at) => at === 0 ? name.replace(/^#+\s+(?!of )/, "") : name) ??
    Array.from({ length: Math.max(width, sample[0]?.cells.length ?? 0) }, () => "");
  const lacksFirst = header && width === names.length + 1 && body.some((row) => reachOf(row) === width);
  if (lacksFirst && hasRowNames(sheet, header, sample[0], options)) names = ["", ...names];
  return { header, names, start, above: rows.filter(({ offset }) => offset < start), sample, kinds: kindsOf(body) };
}
