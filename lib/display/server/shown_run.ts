import type { Drawing } from "../page/drawing.ts";
import { countStatuses, type RunHead, type TaskView, waitingTask } from "../run_view.ts";
import type { Changes, RunEntry } from "./page_messages.ts";

/** The server's copy of a run. It knows in which version each task last changed, so the page fetches only news. */
export class ShownRun {
  static #nextId = 1;
  readonly id: number = ShownRun.#nextId++;
  readonly file: string;
  head: RunHead | undefined;
  drawing: Drawing | undefined;
  active = true;
  #allTasks: readonly string[] | undefined;
  #error: string | undefined;
  #tasks: TaskView[] = [];
  #changedIn: number[] = [];
  #version = 0;

  constructor(file: string) {
    this.file = file;
  }

  /** Gives the run its graph, which comes before any update. */
  begin(names: readonly string[], drawing: Drawing, allTasks?: readonly string[]): void {
    this.#allTasks = allTasks;
    this.drawing = drawing;
    this.#tasks = names.map(waitingTask);
    this.#changedIn = names.map(() => 1);
  }

  /** Takes in what has changed. */
  update(head: RunHead, tasks: Changes["tasks"]): void {
    this.head = head;
    this.#version++;
    for (const [index, task] of tasks) [this.#tasks[index], this.#changedIn[index]] = [task, this.#version];
  }

  /** Notes that the run's process is gone. `error` says why, if that was too early. */
  end(error?: string): void {
    this.active = false;
    this.#error = error;
    if (this.head?.startedAt === undefined || this.head.durationMs !== undefined) return;
    const durationMs = Date.now() - this.head.startedAt;
    const unfinished = [...this.#tasks.entries()].filter(([, { status }]) =>
      status === "running" || status === "waiting"
    );
    for (const [, task] of unfinished) {
      task.status = "cancelled";
      const last = task.tries.at(-1);
      if (last?.status === "running") Object.assign(last, { status: "cancelled", durationMs: durationMs - last.start });
    }
    this.update({ ...this.head, durationMs }, unfinished);
  }

  /** What is newer than `version`. Everything, for 0. */
  since(version: number): Changes {
    const { active, head } = this;
    const tasks: [number, TaskView][] = [];
    if (head) this.#tasks.forEach((task, index) => this.#changedIn[index] > version && tasks.push([index, task]));
    const drawing = head && version === 0 ? this.drawing : undefined;
    const allTasks = drawing && this.#allTasks;
    return { version: this.#version, active, error: this.#error, head, drawing, allTasks, tasks };
  }

  /** Its line in the list of runs. It has none until it has started. */
  get entry(): RunEntry | undefined {
    const { startedAt, durationMs } = this.head ?? {};
    return startedAt === undefined
      ? undefined
      : { id: this.id, startedAt, durationMs, counts: countStatuses(this.#tasks) };
  }
}
