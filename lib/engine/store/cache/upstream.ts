import { sha256 } from "../../../base/runtime/sha256.ts";
import { quote } from "../../../base/wording.ts";
import type { GrowingPlan } from "../../define/growing_plan.ts";
import type { PlannedTask } from "../../define/planned_task.ts";
import type { EntryHead } from "./cache_folder.ts";
import { withPattern } from "./item_files.ts";
import type { Parts } from "./key.ts";

/** What is known of a cached task that has had its turn. */
export interface Made {
  /** For an item, with its own files. */
  readonly planned: PlannedTask;
  /** Undefined unless it is as an entry has it. */
  readonly head?: Pick<EntryHead, "parts" | "reads" | "outputs">;
}

const PART_ENDING = " or a task before it made";

/** Whether a part of a key stands for a task's ancestors. */
export function isUpstreamPart(part: string): boolean {
  return part.endsWith(PART_ENDING);
}

/** What the cached ancestors of tasks have made. It takes one step for each edge, however many tasks ask. */
export class Upstream {
  readonly graph: GrowingPlan;
  /** By task. */
  readonly made: Map<number, Made> = new Map();
  readonly #hashOf: (made: Made) => Promise<string>;
  /** For each finished task, a hash of what it and all before it have made. Empty if none of them is cached. */
  readonly #lineages = new Map<number, string>();

  /** `hashOf` gives a hash of what a finished task with the option `cache`, or a service, has made. */
  constructor(graph: GrowingPlan, hashOf: (made: Made) => Promise<string>) {
    this.graph = graph;
    this.#hashOf = hashOf;
  }

  #combine(tasks: Iterable<number>, own = ""): string {
    const hashes = [...new Set([...tasks].map((task) => this.#lineages.get(task)!))].filter(Boolean).sort();
    return own === "" && hashes.length < 2 ? hashes[0] ?? "" : sha256(`${own} ${hashes}`);
  }

  /** A map has made what its items have. If it has none in this run, that is whatever any item may have left. */
  #ownHash(task: number): Promise<string> | string {
    const { tasks, settings } = this.graph;
    const { inputs, isService } = tasks[task].declaration;
    if (!(settings[task].cache || inputs || isService) || this.graph.itemsOf(task)) return "";
    const { map } = tasks[task];
    return this.#hashOf(this.made.get(task) ?? { planned: map ? withPattern(map.item, "*") : tasks[task] });
  }

  /** The parts of a task's key that stand for its ancestors, which must have finished. No number in a name counts. */
  async partsFor(task: number): Promise<Parts> {
    const { graph } = this;
    const isUnknown = (task: number) => !this.#lineages.has(task);
    const causes = graph.causesOf(task);
    const stack = causes.filter(isUnknown);
    while (stack.length > 0) {
      const next = stack.at(-1)!;
      const parents = graph.causesOf(next);
      if (parents.some(isUnknown)) {
        for (const parent of parents.filter(isUnknown)) stack.push(parent);
        continue;
      }
      stack.pop();
      if (isUnknown(next)) this.#lineages.set(next, this.#combine(parents, await this.#ownHash(next)));
    }
    const byStem = Map.groupBy(causes, (parent) => graph.tasks[parent].stem ?? graph.names[parent]);
    return Object.fromEntries(
      [...byStem].map(([stem, parents]) => [`what ${quote(stem)}${PART_ENDING}`, this.#combine(parents)])
        .filter(([, hash]) => hash !== ""),
    );
  }
}
