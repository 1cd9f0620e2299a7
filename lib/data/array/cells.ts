// The stretch of its axis that each label of a coordinate stands for.
import type { Cells, Numbers, Variable } from "./array.ts";

/** The two ends of a cell. */
export type Ends = readonly [number, number];

/** A stamp in single precision misses the end of its cell by less than this share of the cell. */
const AT_THE_END = 1e-3;

/** The ends of the cell of each label of a coordinate, where they are known. */
export function endsOf({ data, cells }: Variable): (Ends | undefined)[] {
  const places = new Map<unknown, number>();
  cells?.labels.forEach((label, at) => places.set(label, at));
  return Array.from(data as Numbers, (label) => {
    const at = places.get(label);
    return at === undefined ? undefined : [cells!.ends[2 * at], cells!.ends[2 * at + 1]];
  });
}

/** The `cells` of a coordinate that is joined from `parts`. */
export function joinedCells(parts: readonly Variable[]): { cells?: Cells } {
  const all = [...new Set(parts.flatMap(({ cells }) => cells ?? []))];
  if (all.length < 2) return all.length === 0 ? {} : { cells: all[0] };
  const joined = (key: keyof Cells) => Float64Array.from(all.flatMap((cells) => [...cells[key]]));
  return { cells: { labels: joined("labels"), ends: joined("ends") } };
}

/**
 * The dates by which the steps of a time belong to a day, a month or a year. Many models stamp the mean of December
 * with 1 January, so a stamp at the end of its cell counts as the middle of it.
 */
export function datesWithinCells({ data, cells, calendar }: Variable): Numbers {
  if (!cells || !calendar) return data as Numbers;
  const { labels, ends } = cells;
  const moved = new Map<number, number>();
  labels.forEach((stamp, at) => {
    const [start, end] = [Math.min(ends[2 * at], ends[2 * at + 1]), Math.max(ends[2 * at], ends[2 * at + 1])];
    if (!(Math.abs(end - stamp) < AT_THE_END * (end - start))) return;
    // The cells of a running total all start at once.
    const from = labels[at - 1] > start && labels[at - 1] < stamp ? labels[at - 1] : start;
    moved.set(stamp, Math.floor((from + end) / 2));
  });
  return moved.size === 0 ? data as Numbers : Float64Array.from(data as Numbers, (stamp) => moved.get(stamp) ?? stamp);
}
