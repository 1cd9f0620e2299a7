import { withRoom } from "../../base/typed_arrays.ts";
import type { Group, GrowingPlan } from "../define/growing_plan.ts";
import { indexIn } from "../define/plan.ts";
import { allFallbacksOf, dependenciesOf } from "../define/planned_task.ts";

/** What keeps the dependents of a task from running. A failure outweighs a skip, because it calls for fallbacks. */
export interface Blocker {
  readonly task: number;
  readonly failed: boolean;
}

/** In place of the number of parents that a task waits for. */
const FINISHED = -1;

/**
 * Knows which tasks have no unfinished parent left, and what blocks them. A map is released twice: to add its items,
 * and when those have finished.
 */
export class Frontier {
  /** Tasks whose parents have all finished. The scheduler empties it. */
  readonly released: number[] = [];
  readonly #graph: GrowingPlan;
  #waiting: Int32Array;
  /** For an item that has finished: what it passes on, since a map may begin to follow it later. */
  readonly #blockers = new Map<number, Blocker>();
  /** For each task, the parent that it had to wait for longest. */
  #lastParent: Int32Array;
  /** For a task that a blocker has come to: the parents whose failure counts, and those whose skip does not. */
  readonly #edges = new Map<number, { own: Set<number> | undefined; optional: Set<number> }>();

  /** For each map that is under way: those that would have followed it, and have finished without items. */
  readonly #early = new Map<number, Parameters<Frontier["finished"]>[]>();

  constructor(graph: GrowingPlan) {
    const { size, parents } = graph.plan.dag;
    this.#graph = graph;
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

  /** Takes in new tasks. Of those that are ready it releases `most`, and leaves the others to the caller. */
  added({ role, owner, first, end, source }: Group, most: number = Infinity): void {
    this.#waiting = withRoom(this.#waiting, end);
    this.#lastParent = withRoom(this.#lastParent, end).fill(
      role === "items" ? this.#lastParent[owner] : owner,
      first,
      end,
    );
    if (role === "items" && (this.#waiting[owner] = end - first) === 0) this.released.push(owner);
    for (let task = first; task < Math.min(end, first + most); task++) {
      const parent = source && source.first + task - first;
      if (parent === undefined) this.released.push(task);
      else this.#waiting[task] = 1;
      if (parent !== undefined && this.#waiting[parent] === FINISHED) this.#tell(task, parent, this.blockerOf(parent));
    }
    if (role !== "items") return;
    this.#graph.plan.dag.children.each(owner, (child) => {
      if (this.#follows(child, owner)) this.#tell(child, owner, this.blockerOf(owner));
    });
  }

  #follows(child: number, map: number): boolean {
    return this.#graph.tasks[child].map?.source === map;
  }

  /**
   * Tells a task's children that it has finished, and of what keeps them from running. `isSaved` says that its fallback
   * has undone any failure before it.
   */
  finished(task: number, blocker: Blocker | undefined, isSaved = false): void {
    const graph = this.#graph;
    if (this.#blockers.size > 0) this.#blockers.delete(task);
    this.#waiting[task] = FINISHED;
    const group = graph.groupOf(task);
    if (group) return void (group.role === "items" && this.#itemFinished(task, group, blocker));
    const hasItems = graph.itemsOf(task) !== undefined;
    const source = hasItems ? undefined : graph.tasks[task].map?.source;
    if (source !== undefined && this.#waiting[source] !== FINISHED) {
      // Its children come after that map too.
      return void this.#early.set(source, [...this.#early.get(source) ?? [], [task, blocker, isSaved]]);
    }
    const { offsets, targets } = graph.plan.dag.children;
    for (let edge = offsets[task]; edge < offsets[task + 1]; edge++) {
      const child = targets[edge];
      if (hasItems && this.#follows(child, task)) continue;
      this.#tell(child, task, blocker && this.#stops(blocker, child, task) ? blocker : undefined);
    }
    for (const [reader, own, isSaved] of hasItems ? this.#early.get(task) ?? [] : []) {
      this.finished(reader, isSaved || own?.failed ? own : blocker?.failed ? blocker : own ?? blocker);
    }
  }

  #itemFinished(item: number, { owner, first, readers }: Group, blocker: Blocker | undefined): void {
    if (blocker) this.#blockers.set(item, blocker);
    this.#tell(owner, item, blocker);
    for (const reader of readers) this.#tell(reader.first + item - first, item, blocker);
  }

  #tell(child: number, parent: number, blocker: Blocker | undefined): void {
    if (blocker && !this.#blockers.get(child)?.failed) this.#blockers.set(child, blocker);
    if (--this.#waiting[child] > 0) return;
    this.#lastParent[child] = parent;
    this.released.push(child);
  }

  /** False for a parent that only the child's fallback needs, and for the skip of one that is optional. */
  #stops({ failed }: Blocker, child: number, parent: number): boolean {
    const { plan } = this.#graph;
    const planned = plan.tasks[child];
    const hasFallbacks = allFallbacksOf(planned).length > 0;
    const optional = plan.dag.traits.get(child)?.optional;
    if (!hasFallbacks && !optional) return true;
    if (!this.#edges.has(child)) {
      this.#edges.set(child, {
        own: hasFallbacks ? new Set(dependenciesOf(planned).map((own) => indexIn(plan, own))) : undefined,
        optional: new Set(optional?.map((name) => indexIn(plan, name))),
      });
    }
    const edges = this.#edges.get(child)!;
    return (edges.own?.has(parent) ?? true) && (failed || !edges.optional.has(parent));
  }

  /** The names of the last tasks that led to one, ending with it. */
  chainTo(task: number, length: number): string[] {
    const chain: string[] = [];
    for (; task >= 0 && chain.length < length; task = this.#lastParent[task]) chain.unshift(this.#graph.names[task]);
    return chain;
  }
}
