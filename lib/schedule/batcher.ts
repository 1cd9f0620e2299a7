import type { Plan } from "../define/plan.ts";
import type { Admission } from "./admission.ts";
import type { Frontier } from "./frontier.ts";
import { ReadyQueue } from "./ready_queue.ts";

/** A task that is in no batch; one that is; and one that is and whose parents have all finished. */
const [FREE, PLANNED, PLANNED_AND_READY] = [0, 1, 2];

/** With more tasks than this becoming ready inside a batch, it ends, so that an idle worker gets its share. */
const MOST_HELD_BACK = 16;

/**
 * Picks the followers of a task: those that its worker would be given next if every task passed. They are ready tasks,
 * and tasks whose last parents are earlier in the same batch, so a chain needs no message for each link.
 */
export class Batcher {
  readonly #plan: Plan;
  readonly #frontier: Frontier;
  readonly #admission: Admission;
  readonly #mayFollow: (task: number) => boolean;
  readonly #standing: Uint8Array;
  /** For the batch that is being picked: how many parents of each task are in it. Valid where `#stamps` is its number. */
  readonly #parentsInBatch: Int32Array;
  readonly #stamps: Int32Array;
  #stamp = 0;

  constructor(plan: Plan, frontier: Frontier, admission: Admission, mayFollow: (task: number) => boolean) {
    this.#plan = plan;
    this.#frontier = frontier;
    this.#admission = admission;
    this.#mayFollow = mayFollow;
    this.#standing = new Uint8Array(plan.dag.size);
    this.#parentsInBatch = new Int32Array(plan.dag.size);
    this.#stamps = new Int32Array(plan.dag.size);
  }

  /** At most `room` followers for `leader`, in order. They are out of the scheduler's hands until begun or given back. */
  pick(leader: number, room: number): number[] {
    const { offsets, targets } = this.#plan.dag.children;
    const { line, free } = this.#admission.workerLane;
    const expected = new ReadyQueue(this.#admission.before);
    const followers: number[] = [];
    const stamp = ++this.#stamp;
    let share = Math.ceil(line.size / (free + 1));

    for (let last = leader; followers.length < room; followers.push(last)) {
      // Looking at every child of a hub, in every batch that it is given back from, would not be linear.
      if (offsets[last + 1] - offsets[last] > room) break;
      for (let edge = offsets[last]; edge < offsets[last + 1]; edge++) {
        const child = targets[edge];
        this.#parentsInBatch[child] = this.#stamps[child] === stamp ? this.#parentsInBatch[child] + 1 : 1;
        this.#stamps[child] = stamp;
        if (this.#parentsInBatch[child] === this.#frontier.waitingOf(child)) expected.push(child);
      }
      const ready = line.peek();
      const soon = expected.peek();
      const isReady = ready !== undefined && (soon === undefined || this.#admission.before(ready, soon));
      const next = isReady ? ready : soon;
      if (next === undefined || !this.#mayFollow(next)) break;
      if (isReady ? share-- === 0 : free > 0 && expected.size > MOST_HELD_BACK) break;
      last = (isReady ? line : expected).pop();
      this.#standing[last] = isReady ? PLANNED_AND_READY : PLANNED;
    }
    return followers;
  }

  /** Called when a task's parents have all finished. Returns true if it is in a batch, and so needs no decision. */
  holds(task: number): boolean {
    if (this.#standing[task] === FREE) return false;
    this.#standing[task] = PLANNED_AND_READY;
    return true;
  }

  /** Takes a task out of its batch, because it has begun or was given back. Returns whether it is ready. */
  remove(task: number): boolean {
    const ready = this.#standing[task] === PLANNED_AND_READY;
    this.#standing[task] = FREE;
    return ready;
  }
}
