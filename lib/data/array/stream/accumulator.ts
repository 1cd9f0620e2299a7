import type { Numbers } from "../array.ts";
import { discard, zerosLike } from "./slab.ts";

/** The statistics that can be taken a slice at a time. */
export const RUNNING_STATISTICS = ["mean", "sum", "count", "min", "max", "var", "std"] as const;

/** One of {@link RUNNING_STATISTICS}. */
export type RunningStatistic = typeof RUNNING_STATISTICS[number];

/** Adds eight rows in a third of the time that they take singly. Those after the first `count` hold zeros. */
function addEightRows(rows: readonly Numbers[], count: number, sums: Float64Array, counts: Float64Array): void {
  const [a, b, c, d, e, f, g, h] = rows;
  for (let at = 0, end = sums.length; at < end; at++) {
    let sum = ((a[at] + b[at]) + (c[at] + d[at])) + ((e[at] + f[at]) + (g[at] + h[at]));
    let present = count;
    if (sum !== sum) {
      sum = 0;
      for (let row = 0; row < count; row++) {
        const value = rows[row][at];
        if (value === value) sum += value;
        else present--;
      }
    }
    sums[at] += sum;
    counts[at] += present;
  }
}

/** Takes a statistic for each of many cells, from values that come bit by bit. It passes over NaN. */
export class Accumulator {
  readonly #statistic: RunningStatistic;
  readonly #counts: Float64Array;
  /** The sum, the extreme or the mean so far. */
  readonly #values: Float64Array;
  /** The sum of squared distances from that mean. */
  readonly #squares: Float64Array;
  #zeros: Numbers | undefined;

  constructor(statistic: RunningStatistic, cells: number) {
    this.#statistic = statistic;
    this.#counts = new Float64Array(cells);
    this.#values = new Float64Array(cells).fill(statistic === "min" ? Infinity : statistic === "max" ? -Infinity : 0);
    this.#squares = new Float64Array(statistic === "var" || statistic === "std" ? cells : 0);
  }

  /** Adds the `length` values at `from`: to as many cells from `cell` on, or with a `step` of 0 all to that one. */
  add(data: Numbers, from: number, length: number, cell: number, step: 0 | 1): void {
    const [counts, values, squares, statistic] = [this.#counts, this.#values, this.#squares, this.#statistic];
    const end = from + length;
    if (squares.length > 0) {
      for (let at = from; at < end; at++, cell += step) {
        const value = data[at];
        if (value !== value) continue;
        const distance = value - values[cell];
        values[cell] += distance / ++counts[cell];
        squares[cell] += distance * (value - values[cell]);
      }
    } else if (statistic === "min" || statistic === "max") {
      const pick = Math[statistic];
      for (let at = from; at < end; at++, cell += step) {
        if (data[at] !== data[at]) continue;
        values[cell] = pick(values[cell], data[at]);
        counts[cell]++;
      }
    } else {
      for (let at = from; at < end; at++, cell += step) {
        const value = data[at];
        if (value !== value) continue;
        values[cell] += value;
        counts[cell]++;
      }
    }
  }

  /**
   * Adds `rows` runs of `length` values (the same in each call), which follow each other at `from`, each to the cells
   * from `cell` on.
   */
  addRows(data: Numbers, from: number, length: number, rows: number, cell: number): void {
    if ((this.#statistic !== "mean" && this.#statistic !== "sum") || rows < 3 || length < 256) {
      for (let row = 0; row < rows; row++) this.add(data, from + row * length, length, cell, 1);
      return;
    }
    const zeros = this.#zeros ??= zerosLike(data, length);
    const [sums, counts] = [this.#values, this.#counts].map((cells) => cells.subarray(cell, cell + length));
    const rowAt = (row: number) => row < rows ? data.subarray(from + row * length, from + (row + 1) * length) : zeros;
    for (let row = 0; row < rows; row += 8) {
      addEightRows(Array.from({ length: 8 }, (_, next) => rowAt(row + next)), Math.min(8, rows - row), sums, counts);
    }
  }

  /** Frees its memory. */
  free(): void {
    for (const cells of [this.#counts, this.#values, this.#squares, this.#zeros]) if (cells) discard(cells);
  }

  /** Puts the statistics of the cells from `start` up to `stop` at the same places of `into`. */
  copyResults(into: Numbers, start: number, stop: number, ddof: number): void {
    for (let cell = start; cell < stop; cell++) into[cell] = this.#resultOf(cell, ddof);
  }

  #resultOf(cell: number, ddof: number): number {
    const count = this.#counts[cell];
    switch (this.#statistic) {
      case "count":
        return count;
      case "sum":
        return this.#values[cell];
      case "mean":
        return this.#values[cell] / count;
      case "min":
      case "max":
        return count > 0 ? this.#values[cell] : NaN;
      case "var":
      case "std": {
        const variance = count > ddof ? this.#squares[cell] / (count - ddof) : NaN;
        return this.#statistic === "var" ? variance : Math.sqrt(variance);
      }
    }
  }
}
