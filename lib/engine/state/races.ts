import { withRoom } from "../../base/typed_arrays.ts";
import { quote } from "../../base/wording.ts";
import type { Dag } from "../graph/dag.ts";
import { memberLabel } from "../values/obstacles.ts";

/** The tasks of a run, which may grow. */
export interface RaceGraph {
  readonly plan: { readonly dag: Dag };
  readonly names: readonly string[];
  parentsOf(task: number): number[];
  groupOf(task: number): { readonly role: "items" | "teardown" } | undefined;
}

/** Notices when two tasks write one key and neither the graph nor the lock orders them, however they were timed. */
export class RaceDetector {
  readonly #graph: RaceGraph;
  readonly #warn: (message: string) => void;
  readonly #lastWrite = new Map<string, { task: number; locked: boolean }>();
  readonly #reported = new Set<string>();
  /** When each task finished, counted from 1. Zero if it has not. */
  #finishedAt: Int32Array;
  #finished = 0;
  /** Edges left to search. It keeps a run linear in the size of its graph; past it, writers count as ordered. */
  #budget: number;

  constructor(graph: RaceGraph, warn: (message: string) => void) {
    const { dag } = graph.plan;
    this.#graph = graph;
    this.#warn = warn;
    this.#finishedAt = new Int32Array(dag.size);
    this.#budget = 1_000_000 + 16 * (dag.size + dag.parents.targets.length);
  }

  /** Notes that the scheduler is done with a task, whether it ran or not. */
  finished(task: number): void {
    if (this.#graph.groupOf(task)) {
      this.#finishedAt = withRoom(this.#finishedAt, this.#graph.names.length);
      this.#budget += 16;
    }
    this.#finishedAt[task] = ++this.#finished;
  }

  /** Notes a write, and warns once a key. */
  wrote(task: number, key: string, locked: boolean): void {
    const last = this.#lastWrite.get(key);
    this.#lastWrite.set(key, { task, locked });
    if (!last || last.task === task || (last.locked && locked) || this.#reported.has(key)) return;
    // A teardown comes after all that used its fixture, with no edge to say so.
    if (this.#graph.groupOf(task)?.role === "teardown" || this.#isAncestor(last.task, task)) return;
    this.#reported.add(key);
    const [first, second] = [last.task, task].sort((a, b) => a - b).map((index) => quote(this.#graph.names[index]));
    this.#warn(
      `Tasks ${first} and ${second} both write ${memberLabel("state", key)} in no fixed order, so a write can be ` +
        "lost. Write it inside withLock(), or run one after the other",
    );
  }

  #isAncestor(ancestor: number, task: number): boolean {
    const since = this.#finishedAt[ancestor];
    if (!since) return false;
    // Every task on a path between the two finished after the ancestor did.
    const between = new Set([task]);
    for (const next of between) {
      const parents = this.#graph.parentsOf(next);
      this.#budget -= parents.length;
      for (const parent of parents) if (this.#finishedAt[parent] >= since) between.add(parent);
      if (between.has(ancestor) || this.#budget < 0) return true;
    }
    return false;
  }
}
