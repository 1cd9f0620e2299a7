// A run as plain data, for every report. The web page bundles this file, so it imports nothing but types.
import type { OutputKind } from "../engine/execute/executor.ts";
import type { TaskStatus } from "../engine/schedule/summary.ts";

/** Where a task stands, also before it has ended. */
export type LiveStatus = TaskStatus | "waiting" | "running";

/** One call of a task's function. */
export interface AttemptView {
  readonly worker: string;
  /** In milliseconds since the run started. */
  start: number;
  /** Undefined while it runs. */
  durationMs?: number;
  status: Exclude<LiveStatus, "waiting">;
}

/** What is known of one task. */
export interface TaskView {
  readonly name: string;
  status: LiveStatus;
  attempts: number;
  readonly tries: AttemptView[];
  /** Why it did not run, or where its result came from. */
  note?: string;
  /** `text` has the frames, the causes and the arguments. */
  error?: { readonly name: string; readonly message: string; readonly text: string };
  /** What it has drawn, as SVG. */
  figure?: string;
  /** Its latest output, in pieces of whole lines. */
  readonly output: [kind: OutputKind, text: string][];
  /** How many characters of earlier output were let go. */
  dropped: number;
}

/** What is known of a run, apart from its tasks. */
export interface RunHead {
  readonly title: string;
  /** In milliseconds since 1970. Undefined for a graph that is only drawn. */
  startedAt?: number;
  /** Undefined until it has ended. */
  durationMs?: number;
  workers: number;
  /** The chain of tasks that took longest, by index. Empty until the run has ended. */
  criticalPath: number[];
  readonly warnings: string[];
  /** The option that would have spared the run most of its time. */
  hint?: string;
}

/** What is known of a run. */
export interface RunView extends RunHead {
  readonly tasks: TaskView[];
}

/** A task that has not started. */
export function waitingTask(name: string): TaskView {
  return { name, status: "waiting", attempts: 0, tries: [], output: [], dropped: 0 };
}

/** A graph that has not been run. */
export function blankView(title: string, names: readonly string[]): RunView {
  return { title, workers: 0, criticalPath: [], warnings: [], tasks: names.map(waitingTask) };
}

/** How long all the attempts of a task have taken. */
export function timeOf({ tries }: TaskView): number {
  return tries.reduce((sum, { durationMs = 0 }) => sum + durationMs, 0);
}

/** How many tasks have each status. */
export function countStatuses(tasks: readonly TaskView[]): Record<LiveStatus, number> {
  const counts = { passed: 0, failed: 0, skipped: 0, cancelled: 0, running: 0, waiting: 0 };
  for (const { status } of tasks) counts[status]++;
  return counts;
}

/** The text that all of `names` begin with. */
export function commonStart(names: readonly string[]): string {
  let start = names[0] ?? "";
  for (const name of names) {
    while (!name.startsWith(start)) start = start.slice(0, Math.min(start.length - 1, name.length));
  }
  return start;
}

/** The length of the namespace that all of `names` are in, such as `app.build.`. A label can do without it. */
export function sharedNamespace(names: readonly string[]): number {
  return names.length < 2
    ? 0
    : /^.*[./:](?=.)/s.exec(`${commonStart(names.map((name) => name.slice(0, -1)))} `)?.[0].length ?? 0;
}

/** `0.4ms`, `12ms`, `1.25s`, `2m05s` or `1h02m`. */
export function duration(ms: number): string {
  const pair = (large: number, unit: string, small: string) =>
    `${Math.floor(large / 60)}${unit}${String(Math.floor(large % 60)).padStart(2, "0")}${small}`;
  if (ms < 999.5) return `${ms.toFixed(ms < 9.95 ? 1 : 0)}ms`;
  if (ms < 60_000) return `${(ms / 1000).toFixed(2)}s`;
  return ms < 3_600_000 ? pair(ms / 1000, "m", "s") : pair(ms / 60_000, "h", "m");
}
