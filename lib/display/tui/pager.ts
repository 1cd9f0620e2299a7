import { errorLines } from "../console/failures.ts";
import type { Tab, TaskModel } from "./model.ts";
import { Scrollback } from "./scrollback.ts";
import { grouped, plainLine, wrap } from "./text_width.ts";

const MOST_ERROR_LINES = 1000;
const EMPTY = new Scrollback();

/** The room for text, in columns and rows. */
export interface Area {
  readonly width: number;
  readonly height: number;
}

/** One row of the screen's worth of a line. */
export interface Row {
  readonly text: string;
  /** The number of its line, from 0. */
  readonly line: number;
  readonly isError: boolean;
}

/** A line, and one of the rows that it is wrapped into. */
interface Place {
  readonly line: number;
  readonly row: number;
}

/**
 * A window on one text of a task, which ends with the task's error. It wraps only the lines that it shows or passes.
 */
export class Pager {
  /** Whether the window stays at the end as lines arrive. */
  following: boolean;
  readonly #task: TaskModel;
  readonly #tab: Tab;
  #top: Place = { line: 0, row: 0 };
  #error: string[] | undefined;

  constructor(task: TaskModel, tab: Tab, following: boolean) {
    this.#task = task;
    this.#tab = tab;
    this.following = following;
  }

  get #scrollback(): Scrollback {
    return this.#task[this.#tab] ?? EMPTY;
  }

  /** The error is no part of the scrollback, so that it is never dropped. */
  get #errorLines(): string[] {
    const error = this.#task.report?.error;
    if (!error || this.#error) return this.#error ?? [];
    const lines = [...errorLines(error), ...error.inputs ? [`called with: ${error.inputs.join(", ")}`] : []];
    const excess = lines.length - MOST_ERROR_LINES;
    if (excess > 0) lines.splice(MOST_ERROR_LINES / 2, excess, `… (${grouped(excess)} more lines)`);
    return this.#error = [...this.#scrollback.end > 0 ? [""] : [], ...lines.map(plainLine)];
  }

  /** How many lines at the start are gone. */
  get dropped(): number {
    return this.#scrollback.dropped;
  }

  /** How many lines there have been. */
  get end(): number {
    return this.#scrollback.end + this.#errorLines.length;
  }

  /** Every line that is left. */
  lines(): string[] {
    return [...this.#scrollback.lines(), ...this.#errorLines];
  }

  /** What the window shows. */
  rows(area: Area): Row[] {
    const top = this.#settle(area);
    const rows: Row[] = [];
    for (let line = top.line; line < this.end && rows.length < top.row + area.height; line++) {
      for (const text of this.#wrap(line, area)) rows.push({ text, line, isError: line >= this.#scrollback.end });
    }
    return rows.slice(top.row, top.row + area.height);
  }

  /** Moves the window down by `rows`, or up. Leaving the end stops following. */
  scroll(rows: number, area: Area): void {
    const from = this.#settle(area);
    this.#top = this.#move(from, rows, area);
    if (isBefore(this.#top, from)) this.following = false;
  }

  /** Moves the window to the first line. */
  rewind(): void {
    this.#top = { line: 0, row: 0 };
    this.following = false;
  }

  /** Starts or stops following, from what the window shows now. */
  follow(following: boolean, area: Area): void {
    this.#settle(area);
    this.following = following;
  }

  #wrap(line: number, { width }: Area): string[] {
    const { end } = this.#scrollback;
    return [...wrap(line < end ? this.#scrollback.at(line) : this.#errorLines[line - end], width)];
  }

  #move({ line, row }: Place, rows: number, area: Area): Place {
    row += rows;
    while (row < 0 && line > this.dropped) row += this.#wrap(--line, area).length;
    for (; line < this.end; line++) {
      const { length } = this.#wrap(line, area);
      if (row < length) break;
      row -= length;
    }
    return { line, row: Math.max(row, 0) };
  }

  /** Puts the window back inside the text, which may have grown, lost lines or been wrapped anew. */
  #settle(area: Area): Place {
    const last = this.#move({ line: this.end, row: 0 }, -area.height, area);
    if (this.following) return this.#top = last;
    const top = this.#top.line < this.dropped ? { line: this.dropped, row: 0 } : this.#move(this.#top, 0, area);
    return this.#top = isBefore(last, top) ? last : top;
  }
}

function isBefore(a: Place, b: Place): boolean {
  return a.line < b.line || (a.line === b.line && a.row < b.row);
}
