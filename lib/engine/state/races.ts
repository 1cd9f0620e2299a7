import { quote } from "../../base/wording.ts";
import type { Dag } from "../graph/dag.ts";
import { memberLabel } from "../values/obstacles.ts";

/** Notices when two tasks write one key and neither the graph nor the lock orders them, however they were timed. */
export class RaceDetector {
  readonly #dag: Dag;
  readonly #warn: (message: string) => void;
  readonly #lastWrite = new Map<string, { task: number; locked: boolean }>();
  readonly #reported = new Set<string>();
  /** When each task finished, counted from 1. Zero if it has not. */
  readonly #finishedAt: Int32Array;
  #finished = 0;
  /** Edges left to search. It keeps a run linear in the size of its graph; past it, writers count as ordered. */
  #budget: number;

  constructor(dag: Dag, warn: (message: string) => void) {
    this.#dag = dag;
    this.#warn = warn;
    this.#finishedAt = new Int32Array(dag.size);
    this.#budget = 1_000_000 + 16 * (dag.size + dag.parents.targets.length);
  }

  /** Notes that the scheduler is done with a task, whether it ran or not. */
  finished(task: number): void {
    this.#finishedAt[task] = ++this.#finished;
  }

  /** Notes a write, and warns once a key. */
  wrote(task: number, key: string, locked: boolean): void {
    const last = this.#lastWrite.get(key);
    this.#lastWrite.set(key, { task, locked });
    if (!last || last.task === task || (last.locked && locked) || this.#reported.has(key)) return;
    if (this.#isAncestor(last.task, task)) return;
    this.#reported.add(key);
    const [first, second] = [last.task, task].sort((a, b) => a - b).map((index) => quote(this.#dag.names[index]));
    this.#warn(
      `Tasks ${first} and ${second} both write ${memberLabel("state", key)} in no fixed order, so a write can be ` +
        "lost. Write it inside withLock(), or run one after the other",
    );
  }

  #isAncestor(ancestor: number, task: number): boolean {
    const since = this.#finishedAt[ancestor];
    if (since === 0) return false;
    // Every task on a path between the two finished after the ancestor did.
    const between = new Set([task]);
    for (const next of between) {
      this.#budget -= this.#dag.parents.degree(next);
      this.#dag.parents.each(next, (parent) => void (this.#finishedAt[parent] >= since && between.add(parent)));
      if (between.has(ancestor) || this.#budget < 0) return true;
    }
    return false;
  }
}
