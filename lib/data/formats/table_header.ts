// Finding the row that names the columns, below any title and notes.
import { preview } from "../../graph/wording.ts";
import { DataError } from "../array.ts";
import { commonKind, type Kind, kindOf } from "./table_cells.ts";
import { lineAt } from "./table_file.ts";
import type { TableOptions } from "./table_options.ts";
import { commonest, eachRow, firstRows, isComment, type Row, rowError, type Sheet } from "./table_rows.ts";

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
  const wide = plain.filter(({ filled }) => filled > 1);
  const all = wide.length > 1 ? wide : plain;
  return all.slice(all.length >> 1).slice(-40);
}

function kindsOf(rows: readonly Row[]): Kind[] {
  const width = Math.max(0, ...rows.map(({ cells }) => cells.length));
  return Array.from({ length: width }, (_, at) => commonKind(rows.map(({ cells }) => kindOf(cells[at] ?? ""))));
}

/** What a row is, by its cells in the columns that are not text. */
function roleOf({ cells }: Row, kinds: readonly Kind[]): "data" | "names" | "unknown" {
  const found = cells.map((cell, at) => isTyped(kinds[at]) ? kindOf(cell) : "missing");
  const fitting = found.filter((kind, at) => kind !== "missing" && kind === kinds[at]).length;
  const others = found.filter((kind) => kind !== "missing").length - fitting;
  if (fitting + others === 0) return "unknown";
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

function unsure(sheet: Sheet, first: Row, second: Row): Error {
  const line = lineAt(sheet.text, second.offset);
  return rowError(
    sheet,
    first,
    `or line ${line} could have the names of the columns. Set \`header: 0\`, with \`skiprows: ${
      lineAt(sheet.text, first.offset) - 1
    }\` for the first or \`skiprows: ${line - 1}\` for the second`,
  );
}

/** Titles and notes are narrower than the table, so the names are in the first row that is not. */
function findHeader(sheet: Sheet, rows: readonly Row[]): Row {
  const body = bodyOf(rows);
  if (rows.length === 1 || body.length === 0) {
    return rows.length === 1 && rows[0].cells.every((cell) => !isTyped(kindOf(cell)))
      ? rows[0]
      : headless(sheet, rows[0]);
  }
  const kinds = kindsOf(body);
  const role = (row: Row) => countsColumns(row, rows[rows.indexOf(row) + 1]) ? "names" : roleOf(row, kinds);
  const reach = body.map(reachOf).sort((a, b) => a - b)[body.length >> 1];
  const isLabel = (row: Row) => row.filled <= 2 && row.cells[0].endsWith(":") && !row.cells[1]?.endsWith(":");
  let at = rows.findIndex((row) => reachOf(row) >= reach && !isComment(row) && !(isLabel(row) && reach > 1));
  if (at < 0) at = rows.findIndex((row) => !isComment(row));

  // A title with commas in it is as wide as the table, but it is still unlike the names that follow it.
  const width = commonest(body.map(({ cells }) => cells.length));
  const isBelowNotes = (row: Row, place: number) =>
    place > at && row.filled >= reach && row.cells.every((cell) => !isTyped(kindOf(cell))) && role(row) === "names" &&
    rows.slice(at, place).every((note) =>
      (row.afterGap && note.filled < row.filled) || (note.cells.length > width && row.cells.length === width) ||
      note.cells[0].startsWith("#")
    );
  at = Math.max(at, rows.slice(0, at + 20).findIndex(isBelowNotes));

  const [row, above] = [rows[at], rows.slice(0, at)];
  if (role(row) === "data") {
    // The names may lack the last one, or stand in a comment as numpy writes them.
    const named = above.findLast((other) =>
      role(other) === "names" && other.filled > (width > 2 ? 1 : 0) && other.cells.length >= width - 1 &&
      (other.cells.length > 1 || width === 1)
    );
    const before = above.slice(0, named ? above.indexOf(named) : 0);
    const rival = before.find((other) => !isComment(other) && other.filled >= named!.filled);
    if (rival) throw unsure(sheet, rival, named!);
    return named ?? headless(sheet, row);
  }
  const notes = above.filter((note) => !isComment(note));
  const table = notes.find(({ cells, filled }) =>
    filled > 2 && cells.filter((cell) => isTyped(kindOf(cell))).length > 1
  );
  if (table) throw unsure(sheet, notes.find(({ filled }) => filled > 2)!, row);
  // Above a table of text, only their shape tells notes from names.
  const isTitle = (note: Row) => note.filled === 1 && (reach > 2 || (note.cells.length === 1 && sheet.sep === ","));
  if (role(row) === "unknown" && !row.afterGap && !notes.every(isTitle)) throw unsure(sheet, notes.at(-1)!, row);
  const next = rows[at + 1];
  if (reach <= 2 && next) {
    const gap = rows.slice(at + 1, at + 8).find(({ afterGap }) => afterGap);
    const isSpaced = rows.slice(at + 1).every(({ afterGap }) => afterGap);
    const isOdd = gap && (role(gap) === "names" || (reach === 1 && gap === next && role(gap) === "unknown"));
    if (isOdd && !isSpaced && gap !== rows.at(-1) && gap.filled >= reach && gap.cells.join() !== row.cells.join()) {
      if (rows.slice(rows.indexOf(gap) + 1).some((other) => role(other) !== "names")) throw unsure(sheet, row, gap);
    }
  }
  return row;
}

function headless(sheet: Sheet, row: Row): never {
  const skipped = lineAt(sheet.text, row.offset) - 1;
  throw rowError(
    sheet,
    row,
    `looks like data, not like the names of columns: ${
      preview(row.cells.join(", "))
    }. Set \`header: null\` or \`names\` ` +
      `if no line has the names, or \`header: 0\`${
        skipped > 0 ? ` with \`skiprows: ${skipped}\`` : ""
      } if this one does`,
  );
}

/** Counts rows as pandas does, without the lines that have nothing at all. */
function rowNumbered(sheet: Sheet, number: number): Row {
  const rows: Row[] = [];
  eachRow(sheet, 0, (row) => (row.filled === 0 && row.cells.length === 1) || rows.push(row) <= number);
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
  eachRow(sheet, 0, ({ filled }) => (count += Math.sign(filled)) < Math.min(20, (options.nrows ?? 20) + 1));
  if (rows.length === 0 && !options.names) {
    throw new DataError("There is no table in the file: it is empty, or all of it is skipped");
  }

  const { header: number } = options;
  const header = number === null
    ? undefined
    : number === undefined
    ? findHeader(sheet, rows)
    : rowNumbered(sheet, number);
  const start = (header ?? rows.find((row) => !isComment(row)))?.offset ?? sheet.text.length;
  const sample = rows.filter(({ offset }) => header ? offset > start : offset >= start);
  const body = bodyOf(sample);
  const width = commonest(body.map(({ cells }) => cells.length));
  let names = header?.cells.map((name, at) => at === 0 ? name.replace(/^#+\s+(?!of )/, "") : name) ??
    Array.from({ length: Math.max(width, sample[0]?.cells.length ?? 0) }, () => "");
  // R leaves out the name above its row names, which it quotes.
  const isIndexed = options.index_col === 0 || [start, sample[0]?.offset].every((at) => sheet.text[at] === sheet.quote);
  const lacksFirst = header && width === names.length + 1 && body.some((row) => reachOf(row) === width);
  if (lacksFirst && isIndexed && options.index_col !== false) names = ["", ...names];
  return { header, names, start, above: rows.filter(({ offset }) => offset < start), sample, kinds: kindsOf(body) };
}
