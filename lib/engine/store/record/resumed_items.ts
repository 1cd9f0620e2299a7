import type { Group, GrowingPlan } from "../../define/growing_plan.ts";
import { itemSignature } from "./call_signature.ts";
import type { PastGraph } from "./past_graph.ts";

/** What the earlier run has of an item that passed. */
export interface PastItem {
  readonly signature?: string;
  /** Whether it read its own name, so that it is of no use under another. */
  readonly usedName?: boolean;
}

/** Finds the items of a run among those of the run that it resumes: by their arguments, wherever they stand now. */
export class ItemMatcher {
  readonly #graph: GrowingPlan;
  readonly #past: GrowingPlan;
  readonly #pastItem: (task: number) => PastItem | undefined;
  /** For each group: the position that each of its items had, or -1. */
  readonly #positions = new Map<Group, Int32Array>();

  constructor(graph: GrowingPlan, past: PastGraph, pastItem: (task: number) => PastItem | undefined) {
    this.#graph = graph;
    this.#past = past.graph;
    this.#pastItem = pastItem;
  }

  /** The items that have been added and that the past graph has too, each with its index there. */
  match(items: Group): Map<number, number> {
    const matches = new Map<number, number>();
    const earlier = this.#past.itemsOf(items.owner);
    if (!earlier || !items.source !== !earlier.source) return matches;
    const positions = items.source ? this.#positions.get(items.source) : this.#findPositions(items, earlier);
    if (positions) this.#positions.set(items, positions);
    positions?.forEach((position, place) => {
      const [item, pastItem] = [items.first + place, earlier.first + position];
      const isRenamed = this.#graph.names[item] !== this.#past.names[pastItem];
      // What follows an item that runs again, runs too.
      if (position < 0 || (isRenamed && this.#pastItem(pastItem)?.usedName)) return;
      matches.set(item, pastItem);
    });
    if (positions && matches.size < positions.length) {
      this.#positions.set(items, positions.map((position, place) => matches.has(items.first + place) ? position : -1));
    }
    return matches;
  }

  #findPositions({ first, end }: Group, earlier: Group): Int32Array {
    const positions = new Int32Array(end - first).fill(-1);
    const taken = new Set<number>();
    const others = new Map<number, string>();
    // Equal items may have had other results, as random samples do. So each that can keeps its name.
    for (let item = first; item < end; item++) {
      const signature = itemSignature(this.#graph, item);
      const namesake = this.#past.find(this.#graph.names[item]) ?? -1;
      if (signature === undefined) continue;
      if (this.#past.groupOf(namesake) === earlier && this.#pastItem(namesake)?.signature === signature) {
        taken.add(positions[item - first] = namesake - earlier.first);
      } else others.set(item, signature);
    }
    const free = Map.groupBy(
      Array.from({ length: others.size > 0 ? earlier.end - earlier.first : 0 }, (_, position) => position)
        .filter((position) => !taken.has(position)).reverse(),
      (position) => this.#pastItem(earlier.first + position)?.signature,
    );
    for (const [item, signature] of others) positions[item - first] = free.get(signature)?.pop() ?? -1;
    return positions;
  }
}
