// The cells of a table as places in its text, since millions of small strings take many times its memory.
import { cellBetween, type RowCutter, type Sheet } from "./cutting.ts";
import { type Mark, numberBetween, plainNumber } from "./numbers.ts";

/** The rows of a table. */
export class CellGrid {
  readonly sheet: Sheet;
  /** How many entries of `starts` a row has. */
  readonly stride: number;
  /** Those of a {@link RowCutter}, row after row. */
  starts: Int32Array;
  rows = 0;

  constructor(sheet: Sheet, width: number) {
    const { text } = sheet;
    let lines = 1;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) lines++;
    this.sheet = sheet;
    this.stride = width + 1;
    // Most lines may be blank, or inside of cells.
    this.starts = new Int32Array(Math.min(lines * this.stride, text.length + this.stride));
  }

  /** Adds the row that was cut last. Cells that it lacks are empty. */
  add({ starts, count }: RowCutter): void {
    const { stride } = this;
    const from = this.rows++ * stride;
    if (from + stride > this.starts.length) {
      const larger = new Int32Array(2 * (from + stride));
      larger.set(this.starts);
      this.starts = larger;
    }
    const own = this.starts;
    for (let at = 0; at < stride; at++) own[from + at] = starts[at < count ? at : count];
  }

  /** Where a row starts in the text. */
  offsetOf(row: number): number {
    return this.starts[row * this.stride];
  }
}

/** The cells of one column. */
export class Cells {
  readonly length: number;
  readonly #sheet: Sheet;
  readonly #starts: Int32Array;
  readonly #stride: number;
  readonly #position: number;
  readonly #emptied: readonly string[];
  readonly #emptiedNumbers: readonly (number | undefined)[];

  /** Cells that are among `emptied` count as empty. */
  constructor({ sheet, starts, stride, rows }: CellGrid, position: number, emptied: readonly string[] = []) {
    this.length = rows;
    this.#sheet = sheet;
    this.#starts = starts;
    this.#stride = stride;
    this.#position = position;
    this.#emptied = emptied;
    this.#emptiedNumbers = emptied.map((cell) => plainNumber(cell, ".") ?? plainNumber(cell, ","));
  }

  /** The cell in a row. */
  at(row: number): string {
    const place = row * this.#stride + this.#position;
    const cell = cellBetween(this.#sheet, this.#starts[place], this.#starts[place + 1] - this.#sheet.sep.length);
    return this.#emptied.length > 0 && this.#emptied.includes(cell) ? "" : cell;
  }

  /** What `read` makes of each cell. Labels and dates repeat, so it is mostly called once for each that differs. */
  each<T>(read: (cell: string) => T, take: (value: T, row: number) => void): void {
    const { text, sep } = this.#sheet;
    const starts = this.#starts;
    const slots = 2 ** Math.min(12, Math.ceil(Math.log2(this.length + 1)));
    // Where a cell with each hash was seen last, and its value.
    const seen = new Int32Array(2 * slots).fill(-1);
    const values = new Array<T>(slots);
    for (let row = 0, place = this.#position; row < this.length; row++, place += this.#stride) {
      const start = starts[place];
      const size = Math.max(0, starts[place + 1] - sep.length - start);
      let hash = 0;
      for (let at = 0; at < size; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(start + at)) | 0;
      const slot = Math.imul(hash, 0x9e3779b1) >>> 20 & (slots - 1);
      const other = seen[2 * slot];
      let same = seen[2 * slot + 1] === size ? 0 : -1;
      while (same >= 0 && same < size && text.charCodeAt(start + same) === text.charCodeAt(other + same)) same++;
      if (same !== size) {
        values[slot] = read(this.at(row));
        seen[2 * slot] = start;
        seen[2 * slot + 1] = size;
      }
      take(values[slot], row);
    }
  }

  /** The number in a row, if it is plain at a glance. NaN says that the cell needs a closer look. */
  numberAt(row: number, mark: Mark): number {
    const { text, sep, quote } = this.#sheet;
    const place = row * this.#stride + this.#position;
    let start = this.#starts[place];
    let end = this.#starts[place + 1] - sep.length;
    while (start < end && text.charCodeAt(start) === 32) start++;
    if (start >= end) return NaN;
    if (text.charCodeAt(start) === quote.charCodeAt(0) && text[end - 1] === quote) start++, end--;
    const value = numberBetween(text, start, end, mark);
    return this.#emptied.length > 0 && this.#emptiedNumbers.includes(value) ? NaN : value;
  }

  /** The first row whose cell has a point or a comma, or -1. */
  findMarked(): number {
    const { text, sep } = this.#sheet;
    const starts = this.#starts;
    for (let row = 0, place = this.#position; row < this.length; row++, place += this.#stride) {
      for (let at = starts[place], end = starts[place + 1] - sep.length; at < end; at++) {
        const code = text.charCodeAt(at);
        if ((code === 44 || code === 46) && this.at(row) !== "") return row;
      }
    }
    return -1;
  }

  /** The first row whose cell passes a test, or -1. */
  find(test: (cell: string) => unknown): number {
    for (let row = 0; row < this.length; row++) if (test(this.at(row))) return row;
    return -1;
  }

  /** Whether all cells pass a test. */
  every(test: (cell: string) => unknown): boolean {
    return this.find((cell) => !test(cell)) < 0;
  }
}
