import type { PlannedTask } from "../define/planned_task.ts";
import type { Placement, Retry, TaskSettings } from "../graph/task_options.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { TaskReport } from "./summary.ts";

/** How far a task has come that did not simply pass at its first attempt. */
export interface TaskProgress {
  /** The task itself, the check of its conditions, or the fallback that runs in its place. */
  planned: PlannedTask;
  /** The attempts that have ended: those of `planned`, and those of the task with all its fallbacks. */
  ownAttempts: number;
  attempts: number;
  /** Whether a Worker could not reach its function. */
  onMain: boolean;
  /** Whether its `taskStart` is out. */
  announced: boolean;
  /** What the task reports unless a retry or a fallback saves it. */
  pendingReport?: TaskReport;
}

/** The progress of unfinished tasks, and what follows from it: what runs next for each, where, and by which options. */
export class ProgressTable {
  readonly #setup: Pick<ScheduleSetup, "graph" | "defaults">;
  readonly #byTask = new Map<number, TaskProgress>();

  constructor(setup: Pick<ScheduleSetup, "graph" | "defaults">) {
    this.#setup = setup;
  }

  /** Undefined for a task to which nothing out of the ordinary has happened. */
  find(task: number): TaskProgress | undefined {
    return this.#byTask.size > 0 ? this.#byTask.get(task) : undefined;
  }

  /** Changes a task's progress, and returns it. */
  update(task: number, changes: Partial<TaskProgress>): TaskProgress {
    const progress = this.find(task) ??
      { planned: this.#setup.graph.tasks[task], ownAttempts: 0, attempts: 0, onMain: false, announced: false };
    this.#byTask.set(task, progress);
    return Object.assign(progress, changes);
  }

  /** The task has finished. */
  delete(task: number): void {
    if (this.#byTask.size > 0) this.#byTask.delete(task);
  }

  /** The task itself, the check of its conditions, or the fallback that runs in its place. */
  current(task: number): PlannedTask {
    return this.find(task)?.planned ?? this.#setup.graph.tasks[task];
  }

  /** A fallback runs by its own options. */
  settingsOf(task: number): TaskSettings {
    const planned = this.find(task)?.planned;
    const { tasks, settings } = this.#setup.graph;
    return !planned || planned === tasks[task] ? settings[task] : planned.declaration.settings;
  }

  /** Its own option, or else the run's. */
  retryOf(task: number): Retry | undefined {
    return this.settingsOf(task).retry ?? this.#setup.defaults.retry;
  }

  /** The place that the task or the run asks for, if any. */
  askedPlacement(task: number): Placement | undefined {
    return this.settingsOf(task).on ?? this.#setup.defaults.on;
  }

  /** Where its next attempt runs. */
  placementOf(task: number): Placement {
    return this.askedPlacement(task) ?? (this.find(task)?.onMain ? "main" : "worker");
  }
}
