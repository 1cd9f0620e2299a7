import { dependenciesOf, type Plan } from "../define/plan.ts";

/** What keeps the dependents of a task from running. A failure outweighs a skip, because it calls for fallbacks. */
export interface Blocker {
  readonly task: number;
  readonly failed: boolean;
}

/** Knows which tasks have no unfinished parent left, and what blocks them. */
export class Frontier {
  /** Tasks whose parents have all finished. The scheduler empties it. */
  readonly released: number[] = [];
  readonly #plan: Plan;
  readonly #waiting: Int32Array;
  readonly #blockers = new Map<number, Blocker>();
  /** For each task, the parent that it had to wait for longest. */
  readonly #lastParent: Int32Array;
  readonly #ownParents = new Map<number, Set<number>>();

  constructor(plan: Plan) {
    const { size, parents } = plan.dag;
    this.#plan = plan;
    this.#waiting = new Int32Array(size).map((_, task) => parents.degree(task));
    this.#lastParent = new Int32Array(size).fill(-1);
    this.#waiting.forEach((count, task) => count === 0 && this.released.push(task));
  }

  /** How many of a task's parents have yet to finish. */
  waitingOf(task: number): number {
    return this.#waiting[task];
  }

  /** What blocks a task so far, if anything. */
  blockerOf(task: number): Blocker | undefined {
    return this.#blockers.size > 0 ? this.#blockers.get(task) : undefined;
  }

  /** Tells a task's children that it has finished, and of what keeps them from running. */
  finished(task: number, blocker: Blocker | undefined): void {
    const { offsets, targets } = this.#plan.dag.children;
    if (this.#blockers.size > 0) this.#blockers.delete(task);
    for (let edge = offsets[task]; edge < offsets[task + 1]; edge++) {
      const child = targets[edge];
      if (blocker && !this.#blockers.get(child)?.failed && this.#needs(child, task)) this.#blockers.set(child, blocker);
      if (--this.#waiting[child] > 0) continue;
      this.#lastParent[child] = task;
      this.released.push(child);
    }
  }

  /** False for a parent that only the child's fallback needs. */
  #needs(child: number, parent: number): boolean {
    const { tasks, byDeclaration, dag } = this.#plan;
    if (tasks[child].fallbacks.length === 0) return true;
    if (!this.#ownParents.has(child)) {
      const indexes = dependenciesOf(tasks[child]).map((own) =>
        typeof own === "string" ? dag.indexOf(own) : byDeclaration.get(own)!.index
      );
      this.#ownParents.set(child, new Set(indexes));
    }
    return this.#ownParents.get(child)!.has(parent);
  }

  /** The names of the last tasks that led to one, ending with it. */
  chainTo(task: number, length: number): string[] {
    const chain: string[] = [];
    for (; task >= 0 && chain.length < length; task = this.#lastParent[task]) chain.unshift(this.#plan.dag.names[task]);
    return chain;
  }
}
