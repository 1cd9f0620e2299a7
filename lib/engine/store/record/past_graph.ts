import { type Group, GrowingPlan } from "../../define/growing_plan.ts";
import type { Plan } from "../../define/plan.ts";
import type { Dag } from "../../graph/dag.ts";
import type { Selection } from "../../graph/selection.ts";
import { sharedSignature, signatureOf } from "./call_signature.ts";
import type { AddedHead } from "./entry.ts";

/** What a record says of tasks that a run has added. */
export function describeAdded({ plan, names }: GrowingPlan, { role, owner, first, end, source }: Group): AddedHead {
  const head = { kind: "added", role, task: names[owner], names: names.slice(first, end) } as const;
  if (role !== "items") return head;
  const signatures = { signature: signatureOf(plan, owner), shared: sharedSignature(plan, owner) };
  return { ...head, ...signatures, source: source && names[source.owner] };
}

/**
 * Today's plan with the items that an earlier run had. What to reuse is decided on this graph, before the run begins
 * and comes to its own lists. The tasks of the plan have the same indexes in both.
 */
export class PastGraph {
  readonly graph: GrowingPlan;
  readonly dag: Dag;
  /** An item is selected if its map is. */
  readonly selection: Selection;
  /** By map. */
  readonly #heads = new Map<number, AddedHead>();
  /** The names of the items that each map had, if it still makes the same call of them. */
  readonly #validNames = new Map<number, Set<string>>();

  /** Of several `additions` for one map, the last counts. */
  constructor(plan: Plan, selection: Selection, additions: readonly AddedHead[]) {
    const graph = this.graph = new GrowingPlan(plan);
    for (const head of additions) {
      const map = plan.dag.find(head.task) ?? -1;
      if (head.role === "items" && plan.tasks[map]?.map) this.#heads.set(map, head);
    }
    for (const map of this.#heads.size > 0 ? plan.dag.order : []) {
      if (!plan.tasks[map].map) continue;
      const [{ item: planned, source }, head] = [plan.tasks[map].map, this.#heads.get(map)];
      const follows = source !== undefined && (selection[source] || !selection[map]);
      const followed = follows ? graph.itemsOf(source) : undefined;
      if (followed) graph.addReader(map, followed);
      else if (head) graph.add({ role: "items", owner: map, planned, names: head.names });
      const isSame = head && head.shared === sharedSignature(plan, map) &&
        head.source === (followed && graph.names[source!]) && (followed || !follows || !selection[source]);
      if (isSame) this.#validNames.set(map, new Set(head.names));
    }
    this.dag = graph.toDag();
    this.selection = graph.groups.length > 0
      ? new Uint8Array(graph.size).map((_, task) => selection[graph.nodeOf(task)])
      : selection;
  }

  /** Whether what is recorded under the name of an item or a map is of the call that this plan makes. */
  isRecorded(task: number): boolean {
    const names = this.#validNames.get(this.graph.nodeOf(task));
    return names !== undefined && (!this.graph.groupOf(task) || names.has(this.graph.names[task]));
  }

  /** Whether a task is a fixture, or an item of one. */
  isFixture(task: number): boolean {
    return this.dag.traits.size > 0 && this.dag.traits.get(this.graph.nodeOf(task))?.fixture === true;
  }

  /**
   * Looks at the maps whose lists may be others now. Such a map is `outdated`, though an item that comes again is still
   * reused. Returns the names of their items, whose writes cannot stay since they may not come again.
   *
   * `isSettled` says whether a task has the result that it had, and `hasWritten` whether it wrote to the state.
   */
  doubt(outdated: Set<number>, isSettled: (task: number) => boolean, hasWritten: (task: number) => boolean): string[] {
    const { plan } = this.graph;
    const doubtful = new Set<number>();
    for (const { owner, first, end, source } of this.graph.groups) {
      const { list, listOnly } = plan.tasks[owner].map!;
      const unsettled = source ? [] : [...listOnly].filter((task) => !isSettled(task) || this.isFixture(task));
      const isSame = this.isRecorded(owner) && this.#heads.get(owner)!.signature === signatureOf(plan, owner);
      if (isSame && unsettled.length === 0 && !doubtful.has(source?.owner ?? -1)) continue;
      doubtful.add(owner);
      outdated.add(owner);
      // Here an item's argument is not all that it has from the tasks that make its list.
      const isAffected = unsettled.some((task) => !list || hasWritten(task));
      for (let item = first; isAffected && item < end; item++) outdated.add(item);
    }
    return [...doubtful].flatMap((map) => this.#heads.get(map)?.names ?? []);
  }
}
