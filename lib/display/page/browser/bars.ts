import type { Span } from "../../timeline.ts";
import type { Scene } from "./scene.ts";

/** One attempt on the timeline, or several that are too short to tell apart. */
export interface Bar {
  /** The attempt that it looks like, and that a click selects. */
  span: Span;
  readonly start: number;
  end: number;
  count: number;
}

/** The part of the timeline that is drawn, and how finely, all in milliseconds. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
  /** Shorter attempts of items and teardowns may share a bar. */
  readonly grain: number;
  readonly pixel: number;
}

/** How much an attempt stands out. A bar looks like the one of its attempts that does most. */
function weightOf(scene: Scene, { task, status }: Span): number {
  const { selected, matches, critical } = scene;
  const facts = [task === selected, matches?.has(task) === true, status === "failed", critical.has(task)];
  return facts.reduce((weight, holds) => 2 * weight + Number(holds), 0);
}

/** The bars of a lane. Those of added tasks are as many as the stretch has room for, however many the tasks are. */
export function barsOf(spans: readonly Span[], scene: Scene, { from, to, grain, pixel }: Stretch): Bar[] {
  const bars: Bar[] = [];
  let open: Bar | undefined;
  for (const span of spans) {
    const { task, status, start, durationMs } = span;
    const end = start + durationMs;
    const isAdded = scene.view.tasks[task].origin !== undefined;
    if (isAdded && (end < from || start > to)) continue;
    const isShort = isAdded && durationMs < grain;
    const lead = isShort && open ? weightOf(scene, span) - weightOf(scene, open.span) : 0;
    if (
      isShort && open &&
      (end - open.start < grain || (lead === 0 && status === open.span.status && start - open.end < 2 * pixel))
    ) {
      if (lead > 0) open.span = span;
      open.end = end;
      open.count++;
    } else {
      bars.push({ span, start, end, count: 1 });
      open = isShort ? bars.at(-1) : undefined;
    }
  }
  return bars;
}
