import { remainingChains } from "../graph/analysis.ts";
import type { Dag } from "../graph/dag.ts";
import type { Selection } from "../graph/selection.ts";
import type { Placement } from "../graph/task_options.ts";
import { ReadyQueue } from "./ready_queue.ts";

/** How many tasks may run at a time. */
export interface Limits {
  readonly workers: number;
  /** If given, main-thread tasks have this limit to themselves. Otherwise they count against `workers`. */
  readonly concurrency: number | undefined;
}

/** Tasks that share a limit. */
interface Lane {
  readonly ready: ReadyQueue;
  free: number;
}

/** Decides which ready task starts next: the one with the longest chain behind it, then the one declared first. */
export class Admission {
  readonly #lanes: Record<Placement, Lane>;

  constructor(dag: Dag, selection: Selection, { workers, concurrency }: Limits) {
    const chains = remainingChains(dag, (task) => selection[task]);
    const before = (a: number, b: number) => chains[a] !== chains[b] ? chains[a] > chains[b] : a < b;
    const worker = { ready: new ReadyQueue(before), free: workers };
    const main = concurrency === undefined ? worker : { ready: new ReadyQueue(before), free: concurrency };
    this.#lanes = { worker, main };
  }

  /** Puts a ready task in line. */
  offer(task: number, placement: Placement): void {
    this.#lanes[placement].ready.push(task);
  }

  /** Takes the next task that may start now, and counts it as running. */
  admit(): number | undefined {
    return this.#admitFrom(this.#lanes.worker) ?? this.#admitFrom(this.#lanes.main);
  }

  #admitFrom(lane: Lane): number | undefined {
    if (lane.free === 0 || lane.ready.peek() === undefined) return undefined;
    lane.free--;
    return lane.ready.pop();
  }

  /** Counts a task as no longer running. */
  release(placement: Placement): void {
    this.#lanes[placement].free++;
  }
}
