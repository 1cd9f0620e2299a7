// Gathering the rows below the header, without the totals and notes at their end.
import { plural, preview } from "../../../base/wording.ts";
import { CellGrid } from "./cell_grid.ts";
import { kindOf } from "./cell_kinds.ts";
import { RowCutter, type Sheet } from "./cutting.ts";
import { lineAt } from "./file.ts";
import { isTyped, type Layout, reachOf } from "./header.ts";
import type { TableOptions } from "./options.ts";
import { commonest, firstCell, hasTotalLabel, isComment, isTotalLabel, type Row, rowError, rowOf } from "./rows.ts";

const NOTE = /^[#*(©]|^`{3}|^-{3}|: |:$|^(?:notes?|source|end)\b/i;
const SENTENCE = /\S \S+ \S/;

/** The error for a row that may or may not belong to the table. */
export function footerError(sheet: Sheet, row: Pick<Row, "offset">, what: string): Error {
  const lines = lineAt(sheet.text, sheet.text.length - 1) - lineAt(sheet.text, row.offset) + 1;
  return rowError(
    sheet,
    row,
    `${what}. Set \`skipfooter: ${lines}\` to leave it out, or \`skipfooter: 0\` if it is data`,
  );
}

/** Those of the last rows that are data. Each has a total's label, or at most two cells. */
function withoutFooter(sheet: Sheet, last: readonly Row[], { kinds, sample }: Layout, width: number): readonly Row[] {
  const isRepeated = (row: Row) =>
    sample.some((other) => other.offset < last[0].offset && firstCell(other) === firstCell(row));
  const isTotal = (row: Row) => hasTotalLabel(row) && !isRepeated(row);
  const hasValue = (row: Row) => row.cells.some((cell, at) => isTyped(kinds[at]) && kindOf(cell) === kinds[at]);
  const isMisplaced = (row: Row) => isTyped(kinds[row.cells.findIndex(Boolean)]) && kindOf(firstCell(row)) === "text";
  const isData = (row: Row) =>
    !isTotal(row) && (hasTotalLabel(row) || (hasValue(row) && !firstCell(row).endsWith(":")));
  const isApart = (row: Row) => row.afterGap && !(sample.length > 2 && sample.every(({ afterGap }) => afterGap));
  const hasProse = sample.some((row) => row.offset < last[0]?.offset && SENTENCE.test(firstCell(row)));
  const isMarked = (row: Row) => NOTE.test(firstCell(row));
  const isNote = (row: Row) =>
    isMarked(row) || (!hasProse && SENTENCE.test(firstCell(row)) && !isTyped(kindOf(firstCell(row))));

  const from = last.findLastIndex(isData) + 1;
  const at = last.findIndex((row, place) => place >= from && (isTotal(row) || isApart(row) || isNote(row)));
  if (at < 0) return last;
  const row = last[at];
  const isUnlikeRows = isMisplaced(row) || (row.cells.length < width && (isApart(row) || isMarked(row)));
  if (width > 1 && (isUnlikeRows || (isApart(row) && (isTotal(row) || isNote(row))))) return last.slice(0, at);
  throw footerError(
    sheet,
    row,
    `looks like ${isTotal(row) ? "a total" : "a note"} below the table: ${preview(firstCell(row))}`,
  );
}

function raggedError(sheet: Sheet, row: Row, width: number): Error {
  const counts = `has ${plural(row.cells.length, "cell")}, but the table has ${plural(width, "column")}`;
  const skip = "`on_bad_lines: skip` to leave such lines out";
  if (row.cells.length > width) {
    return rowError(
      sheet,
      row,
      `${counts}. Put quotes around a cell that has a separator in it, or set \`names\` to name all columns, ` +
        `\`skiprows\` if the table begins further down, or ${skip}`,
    );
  }
  if (row.cells[0].startsWith("#")) return rowError(sheet, row, `${counts}. Set \`comment: "#"\` if it is a comment`);
  if (row.afterGap) {
    return rowError(sheet, row, `${counts}. Set \`skipfooter\` or \`nrows\` if the table ends above it, or ${skip}`);
  }
  const cut = sheet.text.includes("\n", row.offset) ? "" : ", so the file may be cut off";
  return rowError(sheet, row, `${counts}${cut}. Set \`on_bad_lines: pad\` if the last cells are empty, or ${skip}`);
}

/** Whether the row that was cut last is too full for a note, and begins like neither a total nor the header. */
function isOrdinary(cutter: RowCutter, width: number, firstName: string | undefined): boolean {
  let first = -1;
  let filled = 0;
  for (let at = 0; at < width && filled < 3; at++) if (cutter.initial(at) > 0 && filled++ === 0) first = at;
  if (filled === 0 || filled < Math.min(3, width)) return false;
  for (let at = width; at < cutter.count; at++) if (cutter.initial(at) > 0) return false;
  const initial = cutter.initial(first);
  if (initial === firstName?.charCodeAt(0) && cutter.cell(first) === firstName) return false;
  return initial <= "9".charCodeAt(0) || !isTotalLabel(cutter.cell(first));
}

/**
 * Finds the rows of a table whose columns have `names`.
 *
 * @throws {DataError} at a row that does not fit, or that may be no data.
 */
export function readBody(sheet: Sheet, layout: Layout, names: readonly string[], options: TableOptions): CellGrid {
  const { nrows = Infinity, on_bad_lines: onBadLines = "error", skip_blank_lines: skipsBlanks = true } = options;
  const { header, sample, kinds } = layout;
  // Rows need not have the empty columns that a trailing separator makes.
  const width = Math.max(names.findLastIndex(Boolean) + 1, header ? 0 : commonest(sample.map(reachOf)));
  const lengths = sample.map(({ cells }) => cells.length).filter((length) => length >= names.length);
  const usual = lengths.length > 0 ? Math.min(...lengths) : names.length;
  const notes = new Set(layout.above.map(({ cells }) => cells.join()));
  const grid = new CellGrid(sheet, names.length);
  const [cutter, recutter] = [new RowCutter(sheet), new RowCutter(sheet)];
  let overlong: Row | undefined;
  let endsEmpty = false;

  const add = (row: Row) => {
    const { cells } = row;
    if (grid.rows >= nrows) return;
    const isShort = cells.length < width && row.filled > 0 && onBadLines !== "pad";
    if (isShort || (cells.length > names.length && reachOf(row) > (cells.length > usual ? width : names.length))) {
      if (onBadLines === "skip") return;
      throw raggedError(sheet, row, isShort ? width : names.length);
    }
    if (cells.length <= usual) endsEmpty ||= row.filled > 0 && cells[width - 1] === "";
    else if (row.filled > 0) overlong ??= row;
    recutter.cut(row.offset);
    grid.add(recutter);
  };
  const repeatsHeader = ({ cells, filled }: Row) =>
    filled === header?.filled && (filled > 1 || isTyped(kinds[0])) &&
    header.cells.every((name, at) => name === (cells[at] ?? ""));

  // Rows wait here until a full one shows that they are not the footer, or the padding below the table.
  const waiting: Row[] = [];
  const release = () => waiting.splice(0).forEach(add);
  const dropPadding = () => void (waiting.length = waiting.findLastIndex(({ filled }) => filled > 0) + 1);
  const take = (row: Row) => {
    if (row.offset === header?.offset) return;
    const isSparse = row.filled <= 2 && row.filled < width;
    if (row.filled === 0) {
      // This is how pandas writes a missing value that is alone in its row.
      const isValue = names.length === 1 && sheet.text[row.offset] === sheet.quote;
      if (skipsBlanks && !isValue) return void (row.cells.length > 1 && waiting.push(row));
    } else if (repeatsHeader(row) || (isSparse && notes.has(row.cells.join()))) return dropPadding();
    else if (row.cells.length !== names.length && isComment(row)) return;
    waiting.push(row);
    if (options.skipfooter !== undefined || row.filled === 0 || !(isSparse || hasTotalLabel(row))) release();
  };

  const firstName = header && firstCell(header);
  for (let offset = layout.start, afterGap = false; offset < sheet.text.length && grid.rows < nrows;) {
    offset = cutter.cut(offset);
    if (cutter.count === usual && isOrdinary(cutter, width, firstName)) {
      if (waiting.length > 0) release();
      if (grid.rows < nrows) grid.add(cutter);
      endsEmpty ||= cutter.initial(width - 1) === 0;
      afterGap = false;
    } else {
      const row = rowOf(cutter, afterGap);
      take(row);
      if (grid.rows + waiting.length >= nrows) release();
      afterGap = row.filled === 0;
    }
  }
  const last = withoutFooter(sheet, waiting.filter(({ filled }) => filled > 0), layout, width).at(-1);
  for (const row of waiting) if (last && row.offset <= last.offset) add(row);
  // Where the last column can be empty, one empty cell too many may be a row that has slipped to the right.
  if (overlong && endsEmpty && onBadLines === "error") throw raggedError(sheet, overlong, names.length);
  return grid;
}
