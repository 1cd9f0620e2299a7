import { sha256 } from "../../../base/runtime/sha256.ts";
import { quote } from "../../../base/wording.ts";
import type { Plan } from "../../define/plan.ts";
import type { Parts } from "./key.ts";

/** What the cached ancestors of tasks have made. It takes one step for each edge, however many tasks ask. */
export class Upstream {
  readonly #plan: Plan;
  readonly #madeBy: (task: number) => Promise<string>;
  /** For each finished task, a hash of what it and all before it have made. Empty if none of them is cached. */
  readonly #lineages = new Map<number, string>();

  /** `madeBy` gives a hash of what a finished task with the option `cache` has made. */
  constructor(plan: Plan, madeBy: (task: number) => Promise<string>) {
    this.#plan = plan;
    this.#madeBy = madeBy;
  }

  #combine(tasks: Iterable<number>, own = ""): string {
    const hashes = [...new Set([...tasks].map((task) => this.#lineages.get(task)!))].filter(Boolean).sort();
    return own === "" && hashes.length < 2 ? hashes[0] ?? "" : sha256(`${own} ${hashes}`);
  }

  /** The parts of a task's key that stand for its ancestors, which must have finished. No number in a name counts. */
  async partsFor(task: number): Promise<Parts> {
    const { dag, tasks } = this.#plan;
    const isUnknown = (task: number) => !this.#lineages.has(task);
    const stack = [...dag.parents.of(task)].filter(isUnknown);
    while (stack.length > 0) {
      const next = stack.at(-1)!;
      const parents = [...dag.parents.of(next)];
      if (parents.some(isUnknown)) {
        for (const parent of parents.filter(isUnknown)) stack.push(parent);
        continue;
      }
      stack.pop();
      if (isUnknown(next)) {
        this.#lineages.set(next, this.#combine(parents, dag.settings[next].cache ? await this.#madeBy(next) : ""));
      }
    }
    const byStem = Map.groupBy(dag.parents.of(task), (parent) => tasks[parent].stem ?? dag.names[parent]);
    return Object.fromEntries(
      [...byStem].map(([stem, parents]) => [`what ${quote(stem)} or a task before it made`, this.#combine(parents)])
        .filter(([, hash]) => hash !== ""),
    );
  }

  /** Notes that tasks that had finished may run again. */
  reset(): void {
    this.#lineages.clear();
  }
}
