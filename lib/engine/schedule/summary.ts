import { setOwn } from "../../base/objects.ts";
import type { Task } from "../define/declaration.ts";
import type { GrowingPlan } from "../define/growing_plan.ts";
import type { TaskError } from "../execute/task_error.ts";
import type { Untyped } from "../state/state.ts";

/** How a task ended. `skipped` follows a failure before it, and `cancelled` an interrupted run. */
export type TaskStatus = "passed" | "failed" | "skipped" | "cancelled";

/** What became of one task. */
export interface TaskReport {
  /** How it ended. */
  readonly status: TaskStatus;
  /** How often it was tried. Zero if it never started. */
  readonly attempts: number;
  /** Where it ran: `thread_0`, `thread_1` and so on, or `main`. */
  readonly worker?: string;
  /** When it started, in milliseconds since 1970. */
  readonly startedAt?: number;
  /** How long it ran. */
  readonly durationMs: number;
  /** Where its result came from, if it did not run again. */
  readonly reused?: "cache" | "resume";
  /** For a map that came to its list: how many items that had. It makes no attempt itself. */
  readonly items?: number;
  /** Whether its fallback stood in. `error` or `reason` then says why. */
  readonly fallback?: true;
  /** Why it failed. */
  readonly error?: TaskError;
  /** Why it was skipped or cancelled. */
  readonly reason?: string;
}

/** What became of a run. Each list is in order of declaration, with items before their map. */
export interface Summary {
  /** Whether no task failed or was cancelled. */
  readonly ok: boolean;
  /** The tasks that passed. */
  readonly passed: string[];
  /** The tasks that failed. */
  readonly failed: string[];
  /** The tasks that were skipped. */
  readonly skipped: string[];
  /** The tasks that an interruption stopped, or kept from starting. */
  readonly cancelled: string[];
  /** A report for each task, by name. */
  readonly tasks: Record<string, TaskReport>;
  /** What each task returned, by name. */
  readonly results: Untyped;
  /** The shared state at the end. */
  readonly state: Untyped;
  /** When the run started, in milliseconds since 1970. */
  readonly startedAt: number;
  /** How long the run took. */
  readonly durationMs: number;
  /** The closing line, such as `==== 4 passed, 1 failed in 0.04s ====`. */
  readonly text: string;
  /**
   * The result of a task, with its type.
   *
   * @throws {Error} if it has none.
   */
  result<R>(task: Task<R>): R;
  /** The result of the task with this name. */
  result(name: string): unknown;
}

/** What resuming needs of a run, and its Summary does not show. */
export interface HiddenFacts {
  /** The names of the tasks whose writes the state holds. */
  readonly writers: readonly string[];
  /** Its tasks, if it added any. */
  readonly graph: GrowingPlan | undefined;
}

/** What a Summary is made from. */
export interface RunFacts extends HiddenFacts {
  readonly names: readonly string[];
  /** Undefined for a task that was not selected. */
  readonly reports: readonly (TaskReport | undefined)[];
  readonly results: Record<string, unknown>;
  readonly state: Record<string, unknown>;
  readonly startedAt: number;
  readonly durationMs: number;
  /** The name that a task has in this run. */
  nameOf(task: Task): string | undefined;
  /** Whether the task of this name has the option `move`. */
  isMoved(name: string): boolean;
}

const hiddenFacts = new WeakMap<Summary, HiddenFacts>();

/** Undefined for a Summary that this process has not made. */
export function hiddenFactsOf(summary: Summary): HiddenFacts | undefined {
  return hiddenFacts.get(summary);
}

/** `0.04s`. */
export function seconds(milliseconds: number): string {
  return milliseconds < 5 ? "0.00s" : `${(milliseconds / 1000).toFixed(2)}s`;
}

/** From this many tasks on, `tasks` is built when it is first read: it costs a tenth of such a run, and few read it. */
const LAZY_FROM = 10_000;

/** Sums up a run. */
export function summarize(facts: RunFacts): Summary {
  const { names, reports, results, state, startedAt, durationMs, nameOf, isMoved } = facts;
  const lists: Record<TaskStatus, string[]> = { passed: [], failed: [], skipped: [], cancelled: [] };
  reports.forEach((report, task) => report && lists[report.status].push(names[task]));
  let byName: Record<string, TaskReport> | undefined;
  const tasks = () => {
    if (byName) return byName;
    byName = {};
    reports.forEach((report, task) => report && setOwn(byName!, names[task], report));
    return byName;
  };
  const counts = Object.entries(lists).filter(([status, list]) => list.length > 0 || status !== "cancelled")
    .map(([status, list]) => `${list.length} ${status}`);

  function result(task: Task | string): unknown {
    const name = typeof task === "string" ? task : nameOf(task);
    if (name !== undefined && Object.hasOwn(results, name)) return results[name];
    if (name === undefined || !Object.hasOwn(tasks(), name)) throw new Error("That task was not part of this run");
    const { status, error } = tasks()[name];
    const unstored = isMoved(name) ? "it has the option move" : "storeResults is off";
    const why = status === "passed" ? unstored : status === "failed" ? "it failed" : `it was ${status}`;
    throw new Error(`Task ${JSON.stringify(name)} has no result: ${why}`, error && { cause: error });
  }

  const ok = lists.failed.length + lists.cancelled.length === 0;
  const text = `==== ${counts.join(", ")} in ${seconds(durationMs)} ====`;
  const summary = { ok, ...lists, tasks: {}, results, state, startedAt, durationMs, text };
  if (reports.length < LAZY_FROM) summary.tasks = tasks();
  else Object.defineProperty(summary, "tasks", { get: tasks });
  hiddenFacts.set(summary as Summary, { writers: facts.writers, graph: facts.graph });
  return Object.defineProperty(summary, "result", { value: result }) as Summary;
}
