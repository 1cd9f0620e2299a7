import { withRoom } from "../../base/typed_arrays.ts";
import type { Declaration } from "../define/declaration.ts";
import { Pending } from "../execute/executor.ts";
import type { Admission } from "./admission.ts";
import type { DispatchedAttempt } from "./dispatcher.ts";
import type { Frontier } from "./frontier.ts";
import type { Outages } from "./growth/outages.ts";
import { newAttempt } from "./new_attempt.ts";
import { ReadyQueue } from "./ready_queue.ts";
import type { Results } from "./results.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { ProgressTable } from "./task_progress.ts";

/** The other parts of a schedule, which a batcher looks at, and which take in new tasks. */
export interface ScheduleParts {
  readonly frontier: Frontier;
  readonly admission: Admission;
  readonly progress: ProgressTable;
  readonly results: Results;
  readonly outages: Outages;
}

/** A task that is in no batch; one that is; and one that is and whose parents have all finished. */
const [FREE, BATCHED, BATCHED_AND_READY] = [0, 1, 2];

/** With more tasks than this becoming ready inside a batch, it ends, so that an idle worker gets its share. */
const MOST_HELD_BACK = 16;

/**
 * Picks the followers of a task: those that its worker would be given next if every task passed. They are ready tasks,
 * and tasks whose last parents are earlier in the same batch, so a chain needs no message for each link.
 */
export class Batcher {
  readonly #setup: ScheduleSetup;
  readonly #parts: ScheduleParts;
  readonly #lowestPriority: number;
  /** Unfinished tasks of a higher priority. A batch could keep one waiting, so there is none while they last. */
  #urgent: number;
  #statuses: Uint8Array;
  /**
   * For the batch that is being picked: how many parents of each task are in it. Valid where `#stamps` is its number.
   */
  readonly #parentsInBatch: Int32Array;
  readonly #stamps: Int32Array;
  #stamp = 0;

  constructor(setup: ScheduleSetup, parts: ScheduleParts) {
    const { plan } = this.#setup = setup;
    this.#parts = parts;
    this.#lowestPriority = plan.dag.settings.reduce((lowest, { priority = 0 }) => Math.min(lowest, priority), Infinity);
    this.#urgent = plan.dag.settings.reduce((count, _, task) => count + (this.#isUrgent(task) ? 1 : 0), 0);
    this.#statuses = new Uint8Array(plan.dag.size);
    this.#parentsInBatch = new Int32Array(plan.dag.size);
    this.#stamps = new Int32Array(plan.dag.size);
  }

  #isUrgent(task: number): boolean {
    return this.#setup.selection[task] === 1 &&
      (this.#setup.plan.dag.settings[task].priority ?? 0) > this.#lowestPriority;
  }

  /** Notes that a selected task has its final status. */
  finished(task: number): void {
    if (this.#urgent > 0 && this.#isUrgent(task)) this.#urgent--;
  }

  /** Whether nothing has to be decided or done for a task between its parents' end and its own. */
  #mayFollow(task: number): boolean {
    const { graph, selection, defaults, runStore } = this.#setup;
    const { frontier, progress, results, outages } = this.#parts;
    const settings = graph.settings[task];
    const { on = defaults.on ?? "worker", timeout = defaults.timeout, uses, cache, always } = settings;
    const { declaration, args, map } = graph.tasks[task];
    return selection[graph.nodeOf(task)] === 1 && on === "worker" && timeout === undefined && !uses && !cache &&
      !always && !settings.move && !settings.readonly && !results.takesMoved(task) && !map &&
      !outages.needsService(task) &&
      !declaration.attachments && !declaration.isCommand && !args?.holders.length && !progress.find(task) &&
      !frontier.blockerOf(task) && !runStore.resumed?.has(task);
  }

  /**
   * At most `room` followers for `leader`, in order. They are out of the scheduler's hands until begun or given back.
   */
  followersOf(leader: number, room: number): DispatchedAttempt[] {
    if (!this.#setup.batching || this.#urgent > 0 || !this.#mayFollow(leader)) return [];
    const { progress, results } = this.#parts;
    const tasks = this.#pick(leader, room);
    let places: Map<number, number> | undefined;
    const resultOf = (task: number, input: Declaration) => {
      const parent = this.#setup.graph.inputOf(task, input) ?? -1;
      if (parent >= 0) places ??= new Map([leader, ...tasks].map((member, place) => [member, place]));
      return places?.has(parent) ? new Pending(places.get(parent)!) : results.inputOf(task, input);
    };
    // Only an item's arguments depend on which task asks.
    const shared = (input: Declaration) => resultOf(leader, input);
    const readerOf = (task: number) => this.#setup.graph.groupOf(task) ? resultOf.bind(undefined, task) : shared;
    return tasks.map((task) => newAttempt(this.#setup, progress, results, task, readerOf(task)));
  }

  /** Adds to `expected` the tasks that are ready once the batch has come past `last`. False if there are too many. */
  #expect(last: number, expected: ReadyQueue, room: number): boolean {
    const { graph } = this.#setup;
    const group = graph.groupOf(last);
    if (group) {
      for (const { first } of group.readers) expected.push(first + last - group.first);
      return true;
    }
    const { offsets, targets } = graph.plan.dag.children;
    // Looking at every child of a hub, in every batch that it is given back from, would not be linear.
    if (offsets[last + 1] - offsets[last] > room) return false;
    for (let edge = offsets[last]; edge < offsets[last + 1]; edge++) {
      const child = targets[edge];
      this.#parentsInBatch[child] = this.#stamps[child] === this.#stamp ? this.#parentsInBatch[child] + 1 : 1;
      this.#stamps[child] = this.#stamp;
      if (this.#parentsInBatch[child] === this.#parts.frontier.waitingOf(child)) expected.push(child);
    }
    return true;
  }

  #pick(leader: number, room: number): number[] {
    const { admission } = this.#parts;
    const { line, free } = admission.workerLane;
    const expected = new ReadyQueue(admission.before);
    const followers: number[] = [];
    this.#stamp++;
    this.#statuses = withRoom(this.#statuses, this.#setup.graph.size);
    let share = Math.ceil(line.size / (free + 1));

    for (let last = leader; followers.length < room; followers.push(last)) {
      if (!this.#expect(last, expected, room)) break;
      const ready = line.peek();
      const soon = expected.peek();
      const isReady = ready !== undefined && (soon === undefined || admission.before(ready, soon));
      const next = isReady ? ready : soon;
      if (next === undefined || !this.#mayFollow(next)) break;
      if (isReady ? share-- === 0 : free > 0 && expected.size > MOST_HELD_BACK) break;
      last = (isReady ? line : expected).pop();
      this.#statuses[last] = isReady ? BATCHED_AND_READY : BATCHED;
    }
    return followers;
  }

  /** Called when a task's parents have all finished. Returns true if it is in a batch, and so needs no decision. */
  holds(task: number): boolean {
    if ((this.#statuses[task] ?? FREE) === FREE) return false;
    this.#statuses[task] = BATCHED_AND_READY;
    return true;
  }

  /** Takes a task out of its batch, because it has begun or was given back. Returns whether it is ready. */
  remove(task: number): boolean {
    const ready = this.#statuses[task] === BATCHED_AND_READY;
    this.#statuses[task] = FREE;
    return ready;
  }
}
