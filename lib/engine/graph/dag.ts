import { isDeepStrictEqual } from "node:util";
import { UsageError } from "../../base/usage_error.ts";
import { didYouMean, printable, quote } from "../../base/wording.ts";
import { Adjacency } from "./adjacency.ts";
import { findCycle, topologicalOrder } from "./order.ts";
import type { TaskSettings } from "./task_options.ts";

/** What sets a task apart from a plain call. Most tasks have none of it. */
export interface TaskTraits {
  /** It is a map, whose items join the run when its list is known. */
  readonly map?: true;
  /** It runs under a condition: the results of these tasks, and any functions of the state. */
  readonly when?: readonly string[];
  /** The tasks before it that may be skipped. */
  readonly optional?: readonly string[];
  /** It, or each of its items, has a teardown. */
  readonly fixture?: true;
  /** It is a fixture that keeps a command alive. */
  readonly service?: true;
}

/** A task as a Dag is built from it. */
export interface TaskSpec {
  /** Unique in the graph. */
  readonly name: string;
  /** The tasks that it runs after, by name or by their index among the specs. */
  readonly after: readonly (string | number)[];
  /** Its options. */
  readonly settings: TaskSettings;
  /** Undefined for a plain call. */
  readonly traits?: TaskTraits;
}

/** A task as a Dag describes it. */
export interface DagTask extends TaskSettings, TaskTraits {
  /** Unique in the graph. */
  readonly name: string;
  /** The names of the tasks that it runs after, in order of declaration. */
  readonly after: readonly string[];
}

/**
 * A validated, immutable graph of tasks: their names, options and order, without their code. A task's index is its
 * place in the order of declaration.
 */
export class Dag {
  /** Each task's name. */
  readonly names: readonly string[];
  /** Each task's options. */
  readonly settings: readonly TaskSettings[];
  /** The traits of those tasks that have any. */
  readonly traits: ReadonlyMap<number, TaskTraits>;
  /** The tasks that each one runs after. */
  readonly parents: Adjacency;
  /** The tasks that run after each one. */
  readonly children: Adjacency;
  /** Every index, parents before their children. */
  readonly order: Readonly<Int32Array>;
  readonly #indexes = new Map<string, number>();

  /**
   * Validates `specs`. `positionOf` says where a task was written, and is asked only for an error.
   *
   * @throws {UsageError} for a duplicate name, an unknown dependency or a cycle.
   */
  constructor(specs: readonly TaskSpec[], positionOf: (task: number) => string | undefined = () => undefined) {
    this.names = specs.map((spec) => spec.name);
    this.settings = specs.map((spec) => spec.settings);
    const traits = this.traits = new Map<number, TaskTraits>();
    this.names.forEach((name, task) => {
      if (specs[task].traits) traits.set(task, specs[task].traits);
      const first = this.#indexes.get(name);
      if (first === undefined) return void this.#indexes.set(name, task);
      const other = positionOf(first);
      const hint = other && other !== positionOf(task) ? ` (the first is at ${other})` : "";
      throw new UsageError(`Two tasks are named ${quote(name)}${hint}. Give one another name`, positionOf(task));
    });
    this.children = this.#resolveEdges(specs, positionOf).reversed();
    this.parents = this.children.reversed();
    this.order = topologicalOrder(this.parents, this.children);
    if (this.order.length < this.size) {
      const cycle = findCycle(this.parents, this.order);
      const path = [...cycle, cycle[0]].map((task) => printable(this.names[task]));
      if (path.length > 24) path.splice(12, path.length - 22, `(${path.length - 22} more)`);
      throw new UsageError(`Tasks wait for each other in a cycle: ${path.join(" -> ")}`, positionOf(cycle[0]));
    }
    Object.freeze(this);
  }

  #resolveEdges(specs: readonly TaskSpec[], positionOf: (task: number) => string | undefined): Adjacency {
    const offsets = new Int32Array(specs.length + 1);
    const targets: number[] = [];
    const lastChild = new Int32Array(specs.length).fill(-1);
    specs.forEach(({ name, after }, task) => {
      for (const reference of after) {
        const parent = typeof reference === "number" ? reference : this.#indexes.get(reference);
        if (parent === undefined) {
          const missing = String(reference);
          const hint = didYouMean(missing, this.names.filter((other) => other !== name));
          throw new UsageError(
            `Task ${quote(name)} runs after ${quote(missing)}, which does not exist${hint}`,
            positionOf(task),
          );
        }
        if (lastChild[parent] !== task) targets.push(parent);
        lastChild[parent] = task;
      }
      offsets[task + 1] = targets.length;
    });
    return new Adjacency(offsets, new Int32Array(targets));
  }

  /** The number of tasks. */
  get size(): number {
    return this.names.length;
  }

  /** A description of every task, in order of declaration. */
  get tasks(): DagTask[] {
    return this.names.map((_, task) => this.#describe(task));
  }

  #describe(task: number): DagTask {
    const after = this.parents.of(task).map((parent) => this.names[parent]);
    return { name: this.names[task], after, ...this.settings[task], ...this.traits.get(task) };
  }

  /** The index of the task called `name`, if there is one. */
  find(name: string): number | undefined {
    return this.#indexes.get(name);
  }

  /**
   * The index of the task called `name`.
   *
   * @throws {UsageError} if there is none.
   */
  indexOf(name: string): number {
    const task = this.#indexes.get(name);
    if (task === undefined) {
      throw new UsageError(`There is no task named ${quote(name)}${didYouMean(name, this.names)}`);
    }
    return task;
  }

  /** Whether `other` has the same tasks, options and edges, in whatever order they were declared. */
  equals(other: Dag): boolean {
    const comparable = (dag: Dag) =>
      new Map(
        dag.tasks.map((task) => [task.name, { ...task, after: task.after.toSorted(), tags: task.tags.toSorted() }]),
      );
    return isDeepStrictEqual(comparable(this), comparable(other));
  }

  /** What `JSON.stringify` and `--graph=json` print. */
  toJSON(): { tasks: DagTask[] } {
    return { tasks: this.tasks };
  }
}
