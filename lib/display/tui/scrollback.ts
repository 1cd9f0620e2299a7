import { Buffer } from "node:buffer";

/** What a line costs beside its characters, so that empty ones count too. */
const LINE_COST = 32;

/** The newest lines of a text. A line keeps its number, from 0, when earlier ones are dropped. */
export class Scrollback {
  #lines: string[] = [];
  /** How many slots at the start of `#lines` are given up. */
  #unused = 0;
  #dropped = 0;
  #size = 0;

  /** How many lines are gone, which is also the number of the first that is left. */
  get dropped(): number {
    return this.#dropped;
  }

  /** How many lines there have been. */
  get end(): number {
    return this.#dropped + this.#lines.length - this.#unused;
  }

  /** What the lines cost, in characters. */
  get size(): number {
    return this.#size;
  }

  /** The line with this number. */
  at(line: number): string {
    return this.#lines[line - this.#dropped + this.#unused];
  }

  /** The lines that are left. */
  lines(): string[] {
    return this.#lines.slice(this.#unused);
  }

  /** Adds a line, and drops the oldest until the size is within `limit`. */
  push(line: string, limit: number): void {
    // A copy, because a slice would keep the whole chunk that it was cut from alive.
    this.#lines.push(Buffer.from(line).toString());
    this.#size += line.length + LINE_COST;
    this.trim(limit);
  }

  /** Drops the oldest lines until the size is within `limit`. */
  trim(limit: number): void {
    for (; this.#size > limit; this.#dropped++) {
      this.#size -= this.#lines[this.#unused].length + LINE_COST;
      this.#lines[this.#unused++] = "";
    }
    if (this.#unused * 2 <= this.#lines.length) return;
    this.#lines = this.lines();
    this.#unused = 0;
  }
}

/**
 * Keeps each scrollback within one limit, and their sum within another. When the sum is too large the limit of each is
 * lowered, so that the longest texts give way and a short one stays whole.
 */
export class Budget {
  readonly #members: Scrollback[] = [];
  readonly #total: number;
  #each: number;
  #used = 0;

  constructor(limits: { readonly each: number; readonly total: number }) {
    this.#each = limits.each;
    this.#total = limits.total;
  }

  /** A new scrollback, to be written through {@link push}. */
  open(): Scrollback {
    const scrollback = new Scrollback();
    this.#members.push(scrollback);
    return scrollback;
  }

  /** Adds a line to one of this budget's scrollbacks. */
  push(scrollback: Scrollback, line: string): void {
    this.#used -= scrollback.size;
    scrollback.push(line, this.#each);
    this.#used += scrollback.size;
    // The limit never rises again, so a whole run makes a few dozen of these passes at most.
    while (this.#used > this.#total) {
      this.#each = Math.floor(this.#each * 0.8);
      for (const member of this.#members) member.trim(this.#each);
      this.#used = this.#members.reduce((sum, { size }) => sum + size, 0);
    }
  }
}
