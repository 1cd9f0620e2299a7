// Finding what stands between the cells.
import { kindOf } from "./cell_kinds.ts";
import type { Sheet } from "./cutting.ts";
import { isNumber } from "./numbers.ts";
import { BLANKS, type TableOptions } from "./options.ts";
import { commonest, firstRows, isComment, NONE, type Row, rowError, sheetOf, withoutSkipped } from "./rows.ts";

/** Those that are rarer in text come first, and win a tie. */
const SEPARATORS = ["\t", ";", "|", ","];
const HEAD = 1 << 20;

/** How well a separator splits: into rows of one length, whose cells have no other separator left in them. */
function fitOf(rows: readonly Row[]): number {
  const width = commonest(rows.map(({ cells }) => cells.length).filter((length) => length > 1));
  const tidiness = (cell: string) =>
    !/[\t;|,]/.test(cell) || kindOf(cell) !== "text" ? 1 : /[\t;|]/.test(cell) ? 0 : 0.7;
  let fit = 0;
  for (const { cells } of rows) {
    const tidy = cells.reduce((sum, cell) => sum + tidiness(cell), 0) / cells.length;
    if (cells.length > 1) fit += tidy + (cells.length === width ? 1 : 0.5);
  }
  return fit;
}

/** Whether the separator is only in some cells of a single column, or is its decimal comma. */
function isOneColumn(rows: readonly Row[], sep: string, options: TableOptions): boolean {
  if (options.names) return options.names.length === 1 && !options.usecols;
  const first = rows.findIndex(({ cells }) => cells.length > 1);
  if (first < 0) return true;
  const split = rows.filter(({ cells }) => cells.length > 1);
  if (sep === "," && split.every(({ cells }) => isNumber(cells.join()))) {
    return options.decimal === "," || (first > 0 && options.header !== null);
  }
  const typed = split.some(({ cells }) => cells.some((cell) => !["text", "missing"].includes(kindOf(cell))));
  return sep !== "," && first > 0 && !typed && split.length < rows.length - first;
}

/** Whether blanks stand between columns, as numpy and R write them. `mustSplit` if its quotes allow no other way. */
function isSpaced(sheet: Sheet, mustSplit: boolean): boolean {
  const [first, ...rows] = firstRows(sheet).filter((row) => !isComment(row));
  const last = rows.slice(-20);
  const numbersIn = ({ cells }: Row) => cells.filter((cell) => ["number", "missing"].includes(kindOf(cell))).length;
  if (last.length === 0 || last.some(({ cells }) => cells.length < 2)) return false;
  if (mustSplit) return true;
  const areAlike = last.every(({ cells }) => cells.length === first.cells.length);
  if (!last.every((row) => numbersIn(row) >= (areAlike ? 2 : row.cells.length))) return false;
  if (!last.every(({ cells }) => isNumber(cells.join(" ")))) return true;
  if (!areAlike) return false;
  throw rowError(
    sheet,
    last[0],
    `could be one number or several. Set \`sep: '${BLANKS}'\` for several, or \`sep: ";"\` for one`,
  );
}

function separatorOf(head: string, loader: string, options: TableOptions): string {
  if (loader === "tsv" && head.includes("\t")) return "\t";
  const rowsBy = (sep: string) => firstRows(sheetOf(head, sep, options)).filter((row) => !isComment(row));
  const tried = SEPARATORS.filter((sep) => head.includes(sep)).map((sep) => ({ sep, rows: rowsBy(sep) }));
  const fits = tried.map(({ rows }) => tried.length > 1 ? fitOf(rows) : 0);
  const best = tried[fits.indexOf(Math.max(...fits))];
  // No rows at all means a bad quote, which reading them will report.
  if (best && (best.rows.length === 0 || !isOneColumn(best.rows, best.sep, options))) return best.sep;
  const mustSplit = rowsBy(NONE).length < rowsBy(BLANKS).length;
  return isSpaced(sheetOf(head, BLANKS, options), mustSplit) ? BLANKS : NONE;
}

/** A spreadsheet that took each line for one cell saves it in quotes. */
function checkNotWrapped(sheet: Sheet): void {
  const rows = firstRows(sheet);
  const wraps = (sep: string) => {
    const width = rows[0].cells[0].split(sep).length;
    return width > 1 && rows.every(({ cells }) => cells[0].split(sep).length === width);
  };
  if (rows.length < 2 || sheet.text[rows[0].offset] !== sheet.quote || !SEPARATORS.some(wraps)) return;
  throw rowError(
    sheet,
    rows[0],
    "and those below are each one quoted cell with separators in it. " +
      'Split them into columns and save the file again, or set `sep: ","` if it has one column',
  );
}

/** A file's text without the lines that the options skip, with the separator that they, it or its rows give. */
export function openSheet(fileText: string, loader: string, options: TableOptions): Sheet {
  const [line = "", declared] = /^"?sep=([^"\n])"?[,;\t ]*(?=\n|$)/i.exec(fileText) ?? [];
  const text = withoutSkipped(fileText.slice(line.length), options);
  const head = text.slice(0, Math.max(0, text.search(/[^\n]/)) + HEAD);
  const sep = options.sep ?? declared ?? separatorOf(head, loader, options);
  const sheet = sheetOf(text, sep, options);
  if (sep === NONE) checkNotWrapped(sheet);
  return sheet;
}
