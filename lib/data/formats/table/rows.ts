// Splitting a text into rows of cells.
import { RowCutter, type Sheet } from "./cutting.ts";
import { lineAt, lineError, literal } from "./file.ts";
import { BLANKS, type TableOptions } from "./options.ts";

/** A line, or several if a cell has line breaks. */
export interface Row {
  /** Without the blanks around them. */
  readonly cells: readonly string[];
  /** How many of them are not empty. */
  readonly filled: number;
  /** Where it starts in the text. */
  readonly offset: number;
  /** Whether an empty row comes before it. */
  readonly afterGap: boolean;
}

/** No text file holds it, so as a separator it leaves lines whole, and as a quote it quotes nothing. */
export const NONE = "\0";

/** Empties the lines of `skiprows`, and cuts off those of `skipfooter`. */
export function withoutSkipped(text: string, { skiprows = 0, skipfooter = 0 }: TableOptions): string {
  const listed = new Set(typeof skiprows === "number" ? [] : skiprows);
  const count = typeof skiprows === "number" ? skiprows : skiprows.reduce((most, line) => Math.max(most, line + 1), 0);
  let [head, start] = ["", 0];
  for (let line = 0; line < count && start < text.length; line++) {
    const end = text.indexOf("\n", start) + 1 || text.length;
    head += listed.size === 0 || listed.has(line) ? "\n" : text.slice(start, end);
    start = end;
  }
  let end = text.length;
  for (let line = 0; line < skipfooter && end > 0; line++) end = end < 2 ? 0 : text.lastIndexOf("\n", end - 2) + 1;
  return (head + text.slice(start)).slice(0, Math.max(0, head.length + end - start));
}

/** Takes out runs of blanks, and comments after cells. */
export function sheetOf(text: string, sep: string, options: TableOptions): Sheet {
  const quote = options.quoting === 3 ? NONE : options.quotechar ?? '"';
  const q = literal(quote);
  const quoted = `${q}[^${q}]*(?:${q}${q}[^${q}]*)*${q}`;
  // A spreadsheet's "#N/A" would otherwise take the rest of its row with it.
  const comment = options.comment ? `|(?!#N/A)${literal(options.comment)}[^\\n]*` : "";
  if (sep === BLANKS) {
    const pattern = new RegExp(`(?<!\\S)(${quoted})|([ \\t]+)${comment}`, "g");
    const isEdge = (at: number) => (text[at] ?? "\n") === "\n";
    const replace = (all: string, cell: string, blanks: string, at: number) => {
      if (!blanks || isEdge(at - 1) || isEdge(at + all.length)) return cell ?? "";
      // The mark of a comment is no cell of its own.
      return text[at - 1] === "#" && isEdge(at - 2) ? "\t" : " ";
    };
    return { text: text.replace(pattern, replace), sep: " ", quote };
  }
  const start = `(?<=^|\\n|${literal(sep)})`;
  const blank = sep === " " ? "\\t" : sep === "\t" ? "[ \\xa0]" : "[ \\t\\xa0]";
  if (comment) text = text.replace(new RegExp(`${start}${blank}*(${quoted})${comment}`, "g"), "$1");
  return { text, sep, quote };
}

/** The error for the line that a row starts on. */
export function rowError({ text }: Sheet, { offset }: Pick<Row, "offset">, fault: string): Error {
  return lineError(lineAt(text, offset), fault);
}

/** The row that was cut last. */
export function rowOf(cutter: RowCutter, afterGap: boolean): Row {
  const cells: string[] = [];
  let filled = 0;
  for (let at = 0; at < cutter.count; at++) if ((cells[at] = cutter.cell(at)) !== "") filled++;
  return { cells, filled, offset: cutter.starts[0], afterGap };
}

/**
 * Gives each row to `visit`, until that returns false.
 *
 * @throws {DataError} at a quote that is out of place.
 */
export function eachRow(sheet: Sheet, visit: (row: Row) => boolean): void {
  const cutter = new RowCutter(sheet);
  for (let offset = 0, afterGap = false; offset < sheet.text.length;) {
    offset = cutter.cut(offset);
    const row = rowOf(cutter, afterGap);
    if (!visit(row)) return;
    afterGap = row.filled === 0;
  }
}

const SAMPLE_ROWS = 400;
const SAMPLE_CELLS = 20_000;

/** The first rows that are not empty. A bad quote ends them, and is reported when the table is read. */
export function firstRows(sheet: Sheet): Row[] {
  const rows: Row[] = [];
  let [count, cells] = [0, 0];
  try {
    eachRow(sheet, (row) => {
      if (row.filled > 0) rows.push(row);
      // There may be any number of comments above a table.
      if (row.filled > 0 && !isComment(row)) [count, cells] = [count + 1, cells + row.cells.length];
      return count < SAMPLE_ROWS && (cells < SAMPLE_CELLS || count < 20) && rows.length < 25 * SAMPLE_ROWS;
    });
  } catch (error) {
    if ((error as Error).name !== "DataError") throw error;
  }
  return rows;
}

/** Whether a row begins like a comment, and not like a colour, a rank or a spreadsheet's error. */
export function isComment({ cells }: Row): boolean {
  return cells.length === 1 ? /^#(?:$|[\s#]|.*[\s:=])/.test(cells[0]) : /^#+\s|^##/.test(cells[0]);
}

/** The first cell that is not empty. */
export function firstCell({ cells }: Row): string {
  return cells[0] || (cells.find(Boolean) ?? "");
}

const TOTAL =
  /^(?:(?:grand |sub-?)?totals?(?: .*)?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|totaal|somme|suma|average|mean|mittelwert|合计|合計|итого)(?: ?\(.*\))? ?:?$/i;

/** Whether a cell says "total" or "mean". */
export function isTotalLabel(cell: string): boolean {
  return TOTAL.test(cell);
}

/** Whether a row is called a total or a mean. */
export function hasTotalLabel(row: Row): boolean {
  return isTotalLabel(firstCell(row));
}

/** The most frequent of some numbers, and the largest if several are. */
export function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0]?.[0] ?? 0;
}
