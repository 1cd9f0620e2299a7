// Gathering the rows below the header into columns, without the totals and notes at their end.
import { plural, preview } from "../../../base/wording.ts";
import { kindOf } from "./cells.ts";
import { lineAt } from "./file.ts";
import { isTyped, type Layout, reachOf } from "./header.ts";
import type { TableOptions } from "./options.ts";
import {
  commonest,
  eachRow,
  firstCell,
  hasTotalLabel,
  isComment,
  NONE,
  type Row,
  rowError,
  type Sheet,
} from "./rows.ts";

/** The cells of a table. */
export interface Body {
  /** Where each row starts in the text. */
  readonly offsets: readonly number[];
  /** The cells of the column at a position. */
  cellsAt(position: number): string[];
}

/** Cells are joined in batches, since millions of small strings take many times the memory of their text. */
const BATCH = 1024;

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

/**
 * Reads the columns at `positions` of a table whose columns have `names`.
 *
 * @throws {DataError} at a row that does not fit, or that may be no data.
 */
export function readBody(
  sheet: Sheet,
  layout: Layout,
  names: readonly string[],
  positions: readonly number[],
  options: TableOptions,
): Body {
  const { nrows = Infinity, on_bad_lines: onBadLines = "error", skip_blank_lines: skipsBlanks = true } = options;
  const { header, sample, kinds } = layout;
  // Rows need not have the empty columns that a trailing separator makes.
  const width = Math.max(names.findLastIndex(Boolean) + 1, header ? 0 : commonest(sample.map(reachOf)));
  const lengths = sample.map(({ cells }) => cells.length).filter((length) => length >= names.length);
  const usual = lengths.length > 0 ? Math.min(...lengths) : names.length;
  const notes = new Set(layout.above.map(({ cells }) => cells.join()));
  const offsets: number[] = [];
  const open = positions.map((): string[] => []);
  const batches = positions.map((): string[] => []);
  let overlong: Row | undefined;
  let endsEmpty = false;

  const close = () => open.forEach((cells, at) => batches[at].push(cells.splice(0).join(NONE)));
  const add = (row: Row) => {
    const { cells } = row;
    const isShort = cells.length < width && row.filled > 0 && onBadLines !== "pad";
    if (isShort || (cells.length > names.length && reachOf(row) > (cells.length > usual ? width : names.length))) {
      if (onBadLines === "skip") return;
      throw raggedError(sheet, row, isShort ? width : names.length);
    }
    if (offsets.length >= nrows) return;
    if (cells.length > usual) overlong ??= row;
    else endsEmpty ||= row.filled > 0 && cells[width - 1] === "";
    for (let at = 0; at < positions.length; at++) open[at].push(cells[positions[at]] ?? "");
    if (offsets.push(row.offset) % BATCH === 0) close();
  };
  const repeatsHeader = ({ cells, filled }: Row) =>
    filled === header?.filled && (filled > 1 || isTyped(kinds[0])) &&
    header.cells.every((name, at) => name === (cells[at] ?? ""));

  // Rows wait here until a full one shows that they are not the footer.
  const waiting: Row[] = [];
  eachRow(sheet, layout.start, (row) => {
    if (row.filled === 0) {
      // This is how pandas writes a missing value that is alone in its row.
      const isValue = names.length === 1 && sheet.text[row.offset] === sheet.quote;
      if (row.offset === header?.offset || (skipsBlanks && !isValue)) return true;
    } else if (row.offset === header?.offset || repeatsHeader(row)) return true;
    else if (row.cells.length !== names.length && isComment(row)) return true;
    const isSparse = row.filled <= 2 && row.filled < width;
    if (isSparse && notes.size > 0 && notes.has(row.cells.join())) return true;
    if (options.skipfooter === undefined && row.filled > 0 && (isSparse || hasTotalLabel(row))) {
      waiting.push(row);
    } else {
      if (waiting.length > 0) waiting.splice(0).forEach((held) => offsets.length < nrows && add(held));
      if (offsets.length < nrows) add(row);
    }
    if (offsets.length + waiting.length < nrows) return true;
    waiting.splice(0).forEach((held) => offsets.length < nrows && add(held));
    return offsets.length < nrows;
  });
  withoutFooter(sheet, waiting, layout, width).forEach(add);
  // Where the last column can be empty, one empty cell too many may be a row that has slipped to the right.
  if (overlong && endsEmpty && onBadLines === "error") throw raggedError(sheet, overlong, names.length);
  if (offsets.length % BATCH > 0) close();

  const places = new Map(positions.map((position, at) => [position, at]));
  const cellsAt = (position: number) => {
    const cells = new Array<string>(offsets.length);
    let row = 0;
    for (const batch of batches[places.get(position)!]) for (const cell of batch.split(NONE)) cells[row++] = cell;
    return cells;
  };
  return { offsets, cellsAt };
}
