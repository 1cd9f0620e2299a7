// Finding where cells begin and end. No string is made of a cell until it is asked for.
import { lineAt, lineError } from "./file.ts";

/** A text that is ready to be cut. Its lines have the numbers that they have in the file. */
export interface Sheet {
  readonly text: string;
  readonly sep: string;
  readonly quote: string;
}

const NEWLINE = 10;

function isBlank(code: number): boolean {
  return code === 32 || code === 9 || code === 0xa0 || code === 0xfeff;
}

function quoteError({ text }: Sheet, offset: number, fault: string): Error {
  return lineError(lineAt(text, offset), `${fault}. If quotes are part of the text, set \`quoting: 3\``);
}

/** The cell between two offsets, without its quotes and the blanks around it. */
export function cellBetween({ text, quote }: Sheet, start: number, end: number): string {
  if (end <= start) return "";
  const first = text.charCodeAt(start);
  const last = text.charCodeAt(end - 1);
  const isTrim = first > 32 && first < 127 && last > 32 && last < 127;
  if (isTrim && first !== quote.charCodeAt(0)) return text.slice(start, end);
  const cell = text.slice(start, end).trim();
  if (cell.length < 2 || cell[0] !== quote || cell[cell.length - 1] !== quote) return cell;
  const inner = cell.slice(1, -1).trim();
  return inner.includes(quote) ? inner.replaceAll(quote + quote, quote) : inner;
}

/** Cuts one row at a time. */
export class RowCutter {
  readonly sheet: Sheet;
  /** How many cells the row has. */
  count = 0;
  /** Where each of them starts, and then where one more would. So each ends a separator before the next. */
  starts: Int32Array = new Int32Array(64);

  constructor(sheet: Sheet) {
    this.sheet = sheet;
  }

  /** Where the cell ends whose opening quote is at `open`. */
  #quotedEnd(open: number): number {
    const { text, sep, quote } = this.sheet;
    let close = text.indexOf(quote, open + 1);
    while (close >= 0 && text[close + 1] === quote) close = text.indexOf(quote, close + 2);
    if (close < 0) throw quoteError(this.sheet, open, "opens a quote that is never closed, so the file may be cut off");
    for (let end = close + 1;; end++) {
      if (end >= text.length || text.charCodeAt(end) === NEWLINE || text.startsWith(sep, end)) return end;
      if (text[end].trim()) {
        throw quoteError(this.sheet, open, "has a quoted cell that goes on after its closing quote");
      }
    }
  }

  /**
   * Cuts the row at `offset`, and returns where the next one starts.
   *
   * @throws {DataError} at a quote that is out of place.
   */
  cut(offset: number): number {
    const { text, sep, quote } = this.sheet;
    const { length } = text;
    const sepCode = sep.charCodeAt(0);
    const sepLength = sep.length;
    const quoteCode = quote.charCodeAt(0);
    let { starts } = this;
    let count = 0;
    for (let at = offset;; at += sepLength) {
      if (count + 2 > starts.length) {
        this.starts = new Int32Array(2 * starts.length);
        this.starts.set(starts);
        starts = this.starts;
      }
      starts[count++] = at;
      let code = NEWLINE;
      while (at < length && (code = text.charCodeAt(at)) !== sepCode && isBlank(code)) at++;
      if (code === quoteCode) at = this.#quotedEnd(at);
      for (; at < length; at++) {
        code = text.charCodeAt(at);
        if (code === NEWLINE || (code === sepCode && (sepLength === 1 || text.startsWith(sep, at)))) break;
      }
      if (at < length && code !== NEWLINE) continue;
      starts[count] = at + sepLength;
      this.count = count;
      return at + 1;
    }
  }

  /** The cell of the row at a position. */
  cell(position: number): string {
    return cellBetween(this.sheet, this.starts[position], this.starts[position + 1] - this.sheet.sep.length);
  }

  /** Whether that cell is not empty. */
  isFilled(position: number): boolean {
    const { text, sep, quote } = this.sheet;
    const start = this.starts[position];
    if (this.starts[position + 1] - sep.length <= start) return false;
    const code = text.charCodeAt(start);
    return (code > 32 && code < 127 && code !== quote.charCodeAt(0)) || this.cell(position) !== "";
  }
}
