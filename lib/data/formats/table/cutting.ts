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

function isVisible(code: number): boolean {
  return code > 32 && code < 127;
}

function quoteError({ text }: Sheet, offset: number, fault: string): Error {
  return lineError(lineAt(text, offset), `${fault}. If quotes are part of the text, set \`quoting: 3\``);
}

/** The cell between two offsets, without its quotes and the blanks around it. */
export function cellBetween({ text, quote }: Sheet, start: number, end: number): string {
  if (end <= start) return "";
  if (isVisible(text.charCodeAt(start)) && text.charCodeAt(start) !== quote.charCodeAt(0)) {
    return isVisible(text.charCodeAt(end - 1)) ? text.slice(start, end) : text.slice(start, end).trimEnd();
  }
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
    const quoteCode = quote.charCodeAt(0);
    let close = open + 1;
    for (; close < text.length; close++) {
      if (text.charCodeAt(close) !== quoteCode) continue;
      if (close + 1 === text.length || text.charCodeAt(close + 1) !== quoteCode) break;
      close++;
    }
    if (close >= text.length) {
      throw quoteError(this.sheet, open, "opens a quote that is never closed, so the file may be cut off");
    }
    for (let end = close + 1;; end++) {
      const code = end < text.length ? text.charCodeAt(end) : NEWLINE;
      if (code === NEWLINE || (code === sep.charCodeAt(0) && (sep.length === 1 || text.startsWith(sep, end)))) {
        return end;
      }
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
      let code = at < length ? text.charCodeAt(at) : NEWLINE;
      while (code !== sepCode && isBlank(code)) code = ++at < length ? text.charCodeAt(at) : NEWLINE;
      if (code === quoteCode) code = (at = this.#quotedEnd(at)) < length ? text.charCodeAt(at) : NEWLINE;
      while (code !== NEWLINE && (code !== sepCode || (sepLength > 1 && !text.startsWith(sep, at)))) {
        code = ++at < length ? text.charCodeAt(at) : NEWLINE;
      }
      if (code !== NEWLINE) continue;
      starts[count] = at + sepLength;
      this.count = count;
      return at + 1;
    }
  }

  /** The cell of the row at a position. */
  cell(position: number): string {
    return cellBetween(this.sheet, this.starts[position], this.starts[position + 1] - this.sheet.sep.length);
  }

  /** The code of the first character of that cell, or 0 if it is empty. */
  initial(position: number): number {
    const { text, sep, quote } = this.sheet;
    const start = this.starts[position];
    if (this.starts[position + 1] - sep.length <= start) return 0;
    const quoteCode = quote.charCodeAt(0);
    const code = text.charCodeAt(text.charCodeAt(start) === quoteCode ? start + 1 : start);
    return isVisible(code) && code !== quoteCode ? code : this.cell(position).charCodeAt(0) || 0;
  }
}
