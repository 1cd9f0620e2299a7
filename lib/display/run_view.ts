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
  /** Whether it starts or stops a service, for which it holds no worker. */
  ofService?: true;
}

/** Why a task has joined a run. */
export interface Origin {
  readonly role: "items" | "teardown";
  /** The map or the fixture, by index. */
  readonly owner: number;
}

/** The items of a map: the tasks from `first` up to, but not including, `end`. */
export interface ItemsView {
  readonly first: number;
  readonly end: number;
  /** The map whose items these follow, position by position. */
  readonly source?: number;
  /** When they were added, in milliseconds since the run started. */
  start: number;
  /** From then to the end of the last. Undefined before that, and for a map that was resumed. */
  durationMs?: number;
}

/** Why a task failed. */
export interface ErrorView {
  readonly name: string;
  readonly message: string;
  /** With the frames, the causes and the arguments. */
  readonly text: string;
  /** The last tasks that led to it, and its own. */
  readonly chain: readonly string[] | undefined;
}

/** What is known of one task. */
export interface TaskView {
  readonly name: string;
  status: LiveStatus;
  attempts: number;
  readonly tries: AttemptView[];
  /** Why it did not run, or where its result came from. */
  note?: string;
  /** Whether its result is from the cache or from an earlier run. */
  reused?: true;
  error?: ErrorView;
  /** What it has drawn, as SVG. */
  figure?: string;
  /** Its latest output, in pieces of whole lines. */
  readonly output: [kind: OutputKind, text: string][];
  /** How many characters of earlier output were let go. */
  dropped: number;
  /** Undefined for a task of the fixed graph. */
  origin?: Origin;
  /** For a map that has come to its list. */
  items?: ItemsView;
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
  /** Those of the fixed graph, and then those that the run has added. */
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

/** Whether a task has failed, and then passed by its fallback. */
export function hasFallenBack({ status, error }: TaskView): boolean {
  return status === "passed" && error !== undefined;
}

/** How long all the attempts of a task have taken. */
export function timeOf({ tries }: TaskView): number {
  return tries.reduce((sum, { durationMs = 0 }) => sum + durationMs, 0);
}

/** The time to show beside a task, if it has one. A map's is that on the clock, so it must not be added to others. */
export function shownTime(task: TaskView): number | undefined {
  return task.items?.durationMs ?? (task.tries.length > 0 ? timeOf(task) : undefined);
}

/** The `count` candidates with the greatest time, the slowest first. */
export function slowest<T>(candidates: readonly T[], count: number, time: (candidate: T) => number): T[] {
  const best: { candidate: T; ms: number }[] = [];
  for (const candidate of candidates) {
    const ms = time(candidate);
    if (best.length === count && ms <= best[count - 1].ms) continue;
    best.splice(best.findLastIndex((other) => other.ms >= ms) + 1, 0, { candidate, ms });
    best.length = Math.min(best.length, count);
  }
  return best.map(({ candidate }) => candidate);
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
