import type { GrowingPlan } from "../../define/growing_plan.ts";
import type { TaskError } from "../../execute/task_error.ts";

/** A task sees its connection break before this thread hears that the process has ended. It hears within this time. */
const NEWS_MS = 50;

/** Knows which tasks need a service, and which of those have lost it. Tasks that run always do without. */
export class Outages {
  readonly #graph: GrowingPlan;
  /** 1 for each task of the Dag that comes after a service. Empty if there is none. */
  readonly #isServed: Uint8Array;
  readonly #errors = new Map<number, TaskError>();

  constructor(graph: GrowingPlan) {
    const { dag } = graph.plan;
    this.#graph = graph;
    const isServed = this.#isServed = new Uint8Array(dag.traits.values().some(({ service }) => service) ? dag.size : 0);
    for (const task of isServed.length > 0 ? dag.order : []) {
      if (isServed[task] || dag.traits.get(task)?.service) dag.children.each(task, (child) => isServed[child] = 1);
    }
  }

  /** Whether a task fails if a service ends early. */
  needsService(task: number): boolean {
    return this.#isServed.length > 0 && this.#isServed[this.#graph.nodeOf(task)] === 1 &&
      !this.#graph.settings[task].always;
  }

  /** Notes that a service has ended early. All tasks after it fail with `error`. */
  begin(service: number, error: TaskError): void {
    const { children } = this.#graph.plan.dag;
    const tasks = children.of(service);
    for (let task; (task = tasks.pop()) !== undefined;) {
      if (this.#errors.has(task)) continue;
      this.#errors.set(task, error);
      children.each(task, (child) => tasks.push(child));
    }
  }

  /** The error of a task whose service has ended. */
  errorOf(task: number): TaskError | undefined {
    return this.needsService(task) ? this.#errors.get(this.#graph.nodeOf(task)) : undefined;
  }

  /** The same for a task that has just failed, a moment later. Undefined if it needs no service. */
  blame(task: number): Promise<TaskError | undefined> | undefined {
    if (!this.needsService(task)) return undefined;
    return new Promise((resolve) => setTimeout(() => resolve(this.errorOf(task)), NEWS_MS));
  }
}
