import type { Numbers } from "./array.ts";

/** The statistics that can be taken a slice at a time. */
export const RUNNING_STATISTICS = ["mean", "sum", "count", "min", "max", "var", "std"] as const;

/** One of {@link RUNNING_STATISTICS}. */
export type RunningStatistic = typeof RUNNING_STATISTICS[number];

/** Takes a statistic for each of many cells, from values that come bit by bit. It passes over NaN. */
export class Accumulator {
  readonly #statistic: RunningStatistic;
  readonly #counts: Float64Array;
  /** The sum, the extreme or the mean so far. */
  readonly #values: Float64Array;
  /** The sum of squared distances from that mean. */
  readonly #squares: Float64Array;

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

  /** The statistic of one cell. */
  resultOf(cell: number, ddof: number): number {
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
