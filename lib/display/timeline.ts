import type { AttemptView, TaskView } from "./run_view.ts";

/** An attempt in its place on a timeline. */
export interface Span {
  readonly task: number;
  /** Counted from 1. */
  readonly attempt: number;
  readonly status: AttemptView["status"];
  readonly start: number;
  readonly durationMs: number;
}

/** Attempts of one worker that follow each other. A thread that tasks share has as many lanes as it ran at once. */
export interface Lane {
  readonly worker: string;
  readonly spans: Span[];
  busyMs: number;
}

/** Starts are known to the millisecond only. An attempt that seems to overlap the last by less than this follows it. */
const CLOCK_GRAIN_MS = 2;

/** In place of a worker's name, for the lanes in which services start and stop. */
const SERVICES = "services";

/** Whether a lane is of services or of tasks with `on: "async"`, which do not count against the limit of workers. */
function onlyWaits(worker: string): boolean {
  return worker === SERVICES || /(^|\.)async_\d+$/.test(worker);
}

/** Sorts the attempts of a run into lanes, in which none overlap. Those that still run count up to `now`. */
export function lanesOf(tasks: readonly TaskView[], now: number): Lane[] {
  const tries = tasks.flatMap(({ tries }, task) => tries.map((one, place) => ({ one, task, attempt: place + 1 })));
  const byWorker = new Map<string, Lane[]>();
  const endOf = ({ spans }: Lane) => spans.length > 0 ? spans.at(-1)!.start + spans.at(-1)!.durationMs : 0;

  // Of the attempts that start in one millisecond, a long one can only have been the last.
  tries.sort(({ one: a }, { one: b }) => a.start - b.start || (a.durationMs ?? now) - (b.durationMs ?? now));
  for (const { one, task, attempt } of tries) {
    const { status, start, durationMs = Math.max(0, now - start) } = one;
    const worker = one.ofService ? SERVICES : one.worker;
    const lanes = byWorker.get(worker) ?? byWorker.set(worker, []).get(worker)!;
    const isShared = worker === "main" || onlyWaits(worker);
    let lane = lanes.find((lane) => !isShared || endOf(lane) <= start + CLOCK_GRAIN_MS);
    if (!lane) lanes.push(lane = { worker, spans: [], busyMs: 0 });
    lane.spans.push({ task, attempt, status, start: Math.max(start, endOf(lane)), durationMs });
    lane.busyMs += durationMs;
  }
  const padded = (name: string) => name.replace(/\d+/g, (digits) => digits.padStart(8, "0"));
  return [...byWorker].sort(([a], [b]) => padded(a) < padded(b) ? -1 : 1).flatMap(([, lanes]) => lanes);
}

/** `part` of `whole`, as `62%`. */
export function percent(part: number, whole: number): string {
  return `${whole > 0 ? Math.min(100, Math.round(100 * part / whole)) : 0}%`;
}

/** The lanes that count against the limit of workers. */
export function workerLanes(lanes: readonly Lane[]): Lane[] {
  return lanes.filter(({ worker }) => !onlyWaits(worker));
}

/** How much of the time that the workers in use had they spent in tasks. */
export function busyShare(lanes: readonly Lane[], workers: number, elapsedMs: number): string {
  return percent(lanes.reduce((sum, { busyMs }) => sum + busyMs, 0), Math.min(workers, lanes.length) * elapsedMs);
}
