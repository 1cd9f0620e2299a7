import type { Phase, RunModel, TaskModel } from "./model.ts";

/**
 * The rows of the list of tasks. What a run has added stands under its owner, and under a map only if that is open.
 * During a search they are all the tasks that it finds.
 */
export class Outline {
  readonly #run: RunModel;
  readonly #open = new Set<TaskModel>();
  #rows: TaskModel[] | undefined;
  /** How many tasks the run had when the rows were made. */
  #total = 0;
  /** The last place that was found. It is asked for with every frame. */
  #place = 0;
  #search = "";

  constructor(run: RunModel) {
    this.#run = run;
  }

  /** The tasks that are listed. */
  get rows(): readonly TaskModel[] {
    if (this.#total !== this.#run.total) this.#rows = undefined;
    this.#total = this.#run.total;
    return this.#rows ??= this.#search ? this.#found() : this.#list((owner) => !owner.tally || this.isOpen(owner));
  }

  /** Words that the name of each listed task has, in any case and order. */
  get search(): string {
    return this.#search;
  }

  set search(text: string) {
    this.#search = text;
    this.#rows = undefined;
  }

  #found(): TaskModel[] {
    const words = this.#search.toLowerCase().split(" ");
    return this.#list(() => true).filter(({ label }) => words.every((word) => label.toLowerCase().includes(word)));
  }

  #list(unfolds: (owner: TaskModel) => boolean): TaskModel[] {
    return this.#run.tasks.flatMap((task) => task.added && unfolds(task) ? [task].concat(task.added) : task);
  }

  /** The row of a task, or -1. */
  placeOf(task: TaskModel): number {
    return this.rows[this.#place] === task ? this.#place : this.#place = this.rows.indexOf(task);
  }

  /** Whether a map's items are listed. */
  isOpen(map: TaskModel): boolean {
    return this.#open.has(map);
  }

  /** Opens or closes a map. */
  setOpen(map: TaskModel, open: boolean): void {
    if (open === this.isOpen(map)) return;
    this.#open[open ? "add" : "delete"](map);
    this.#rows = undefined;
  }

  /**
   * The next task in a phase, going round from `from` or else from the top, and also inside closed maps. A map gives way
   * to its items.
   */
  seek(phase: Phase, step: 1 | -1, from?: TaskModel): TaskModel | undefined {
    const all = this.#list(() => true);
    const start = from ? all.indexOf(from) : -1;
    for (let count = 1; count <= all.length; count++) {
      const task = all.at((start + step * count) % all.length)!;
      if (task.phase === phase && !(task.tally && task.added?.some((item) => item.phase === phase))) return task;
    }
  }
}
