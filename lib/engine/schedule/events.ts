import type { OutputKind, OutputMarks } from "../execute/executor.ts";
import type { TaskError } from "../execute/task_error.ts";
import type { Dag } from "../graph/dag.ts";
import type { Summary, TaskReport, TaskStatus } from "./summary.ts";

/** How long a task took when it last passed. */
export interface PastDuration {
  /** In milliseconds. For a map, those of all its items together. */
  readonly ms: number;
  /** How many items a map had. */
  readonly items?: number;
}

/** What a run is about to do. */
export interface RunMeta {
  /** The names of the tasks that it will report, in order of declaration. Maps and fixtures add more. */
  readonly tasks: readonly string[];
  /** How many those are. */
  readonly total: number;
  /** How many may run at a time. */
  readonly workers: number;
  /** When it started, in milliseconds since 1970. */
  readonly startedAt: number;
  /** Those tasks as a graph, in the same order. An edge also stands for a way through tasks that are left out. */
  readonly dag: Dag;
  /** Reads from the record how long its tasks took before, by name. A run without a record knows of none. */
  readonly pastDurations?: () => ReadonlyMap<string, PastDuration>;
}

/** The graph is made only if a listener reads it. It and the durations stay out of what `console.log` and JSON show. */
export function runMeta(
  plain: Omit<RunMeta, "dag">,
  makeGraph: () => Dag,
  pastDurations: RunMeta["pastDurations"],
): RunMeta {
  let dag: Dag | undefined;
  const hidden = { dag: { get: () => dag ??= makeGraph() }, pastDurations: { value: pastDurations } };
  return Object.defineProperties(plain, hidden) as RunMeta;
}

/** Everything that can happen in a run. Every display and report is made from these alone. */
export type RunEvent =
  /** The first event. */
  | { readonly type: "runStart"; readonly meta: RunMeta }
  /** The graph has grown. It comes before any event of the new tasks. */
  | {
    readonly type: "tasksAdded";
    /** They are the items of a map, or tear down a fixture or the items of a map. */
    readonly role: "items" | "teardown";
    /** That map or fixture, which is in `meta.dag`. */
    readonly owner: string;
    readonly names: readonly string[];
    /** The map whose items these follow, position by position. */
    readonly source?: string;
    /** How many tasks the run has now. */
    readonly total: number;
  }
  /** The task's turn has come, and it is being handed to a worker. */
  | { readonly type: "taskStart"; readonly name: string }
  /** The task's function is being called. */
  | { readonly type: "taskRun"; readonly name: string; readonly worker: string }
  /** The task wrote one or more lines, with `log` or to the console. The text lacks the last line break. */
  | {
    readonly type: "taskOutput";
    readonly name: string;
    readonly worker: string;
    readonly kind: OutputKind;
    readonly text: string;
  } & OutputMarks
  /** The task has its final status. Every task gets one, also if it never started. `count` is how many have so far. */
  | {
    readonly type: "taskDone";
    readonly name: string;
    readonly status: TaskStatus;
    readonly count: number;
    readonly report: TaskReport;
    /** What it returned, if it passed and did not move it. */
    readonly result: unknown;
  }
  /** An attempt has failed, and another follows after `delayMs`. */
  | {
    readonly type: "taskRetry";
    readonly name: string;
    readonly worker: string | undefined;
    readonly attempt: number;
    readonly error: TaskError;
    readonly startedAt: number;
    readonly durationMs: number;
    readonly delayMs: number;
  }
  /** What the record or the cache has to tell. `detail` is for verbose runs only. */
  | { readonly type: "notice"; readonly message: string; readonly detail: boolean }
  /** Something is likely not what the author meant, but the run goes on. */
  | { readonly type: "warning"; readonly message: string }
  /** An option would have spared the run most of its time. It comes at most once, after the last task. */
  | { readonly type: "hint"; readonly message: string }
  /** The run was interrupted: nothing new starts. */
  | { readonly type: "runAbort"; readonly reason: string }
  /** The last event. */
  | { readonly type: "runDone"; readonly summary: Summary };

/** The event of a task's output. */
export type OutputEvent = Extract<RunEvent, { type: "taskOutput" }>;

/** Something that follows a run. */
export type Listener = (event: RunEvent) => void;
