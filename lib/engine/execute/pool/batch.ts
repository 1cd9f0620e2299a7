import { writeTogether } from "../../../base/runtime/buffered_writes.ts";
import { fillArguments } from "../../define/arguments.ts";
import { isPrimitive } from "../../values/obstacles.ts";
import { readAll } from "../attempt_arguments.ts";
import { type Attempt, type Keep, type Outcome, Pending } from "../executor.ts";
import type { Address } from "./address.ts";
import { BATCH_CAPACITY, type BatchBoard } from "./batch_board.ts";
import type { Followers, Input } from "./protocol.ts";

// The fast path. An attempt costs two messages, which is far more than a tiny task does. So once tasks have proved
// tiny, an attempt takes followers along, and its Worker runs them one after the other. Each is still a task like any
// other, with its own scope, log and timing. A batch ends at the first attempt that does not pass, when its time is up,
// or when the pool takes the rest back. `schedule/batcher.ts` picks the followers.

/** A Worker claims no follower after this long. */
const TIME_BOX_MS = 8;

/** If a batch has not ended by then, a task in it is slow, and the pool takes the rest back for other workers. */
const RECALL_AFTER_MS = 12;

const TINY_MS = 0.25;
/** So that a small graph, which has nothing to gain, never takes the fast path. */
const TINY_IN_A_ROW = 32;

/** How many followers a pool's next attempt may take. */
export class BatchSizer {
  #tinyInARow = 0;
  #size = 8;

  /** Zero unless the latest tasks were tiny. */
  get room(): number {
    return this.#tinyInARow >= TINY_IN_A_ROW ? this.#size - 1 : 0;
  }

  /** Learns from an attempt that went alone. */
  single(durationMs: number): void {
    this.#tinyInARow = durationMs < TINY_MS ? this.#tinyInARow + 1 : 0;
  }

  /** Learns from a batch of `size` attempts, of which `ran` did, in `elapsedMs` with the copying of their arguments. */
  batch(size: number, ran: number, elapsedMs: number): void {
    if (ran < size || elapsedMs > 2 * RECALL_AFTER_MS) this.#size = Math.max(this.#size >> 1, 8);
    else if (size === this.#size) this.#size = Math.min(2 * size, BATCH_CAPACITY);
    if (ran < 4 && ran < size) this.#tinyInARow = 0;
  }
}

/** What a batch tells its pool. */
export interface BatchOwner {
  /** The Worker's attempt has passed, and it has claimed `next`, which has the id `id`. */
  handOver(outcome: Outcome, next: Attempt, id: number): void;
  giveBack(followers: readonly Attempt[]): void;
}

/** The pool's side of a batch. */
export class Batch {
  readonly #attempts: readonly Attempt[];
  readonly #firstId: number;
  readonly #board: BatchBoard;
  readonly #owner: BatchOwner;
  readonly #sentAt = performance.now();
  readonly #timer = setTimeout(() => this.recall(), RECALL_AFTER_MS);
  /** The index of the attempt that the Worker is known to have come to. */
  #current = 0;
  /** How many attempts the Worker had claimed when the board was closed. */
  #claimed: number | undefined;
  /** The attempts from this index on have been given back. */
  #end: number;

  /** `attempts` are the one that is ordered, with the id `firstId`, and its followers, whose ids count on from it. */
  constructor(attempts: readonly Attempt[], firstId: number, board: BatchBoard, owner: BatchOwner) {
    this.#attempts = attempts;
    this.#firstId = firstId;
    this.#board = board;
    this.#owner = owner;
    this.#end = attempts.length;
    board.open(attempts.length);
  }

  /**
   * Packs the followers into flat arrays, which cross much faster than an object for each. Those that are left out,
   * for want of an address or because an argument cannot cross, are given back and meet their fate alone.
   */
  pack(addressOf: (attempt: Attempt) => Address | number | undefined, inputOf: (value: unknown) => Input): Followers {
    const names: string[] = [];
    const bodies: (Address | number)[] = [];
    const values: Input[] = [];
    const layout: number[] = [];
    try {
      for (const attempt of this.#attempts.slice(1)) {
        const body = addressOf(attempt);
        if (body === undefined) break;
        const args = attempt.args && fillArguments(attempt.args, attempt.resultOf);
        layout.push(attempt.keep === "nothing" ? 0 : 1, args?.length ?? -1);
        for (const value of args ?? []) {
          layout.push(value instanceof Pending ? value.index : -1);
          if (!(value instanceof Pending)) values.push(inputOf(value));
        }
        names.push(attempt.name);
        bodies.push(body);
      }
    } catch {
      // The batch ends before the attempt whose argument cannot cross.
    }
    return { names, bodies, layout: Int32Array.from(layout), values };
  }

  /** The Worker reports from the attempt `id`, so it has finished those before. */
  reached(id: number): void {
    writeTogether(() => {
      // It stops short at an attempt whose outcome is on its way as a message.
      for (let outcome; this.#firstId + this.#current < id && (outcome = this.#board.read(this.#current));) {
        this.#next(outcome);
      }
    });
  }

  /** The Worker reports that its attempt has passed, and that it goes on. */
  passed(outcome: Outcome): void {
    this.#next(outcome);
    if (this.#claimed !== undefined) this.reached(this.#firstId + this.#claimed - 1);
  }

  #next(outcome: Outcome): void {
    this.#current++;
    this.#owner.handOver(outcome, this.#attempts[this.#current], this.#firstId + this.#current);
  }

  /** Lets no further follower start. */
  freeze(): void {
    this.#claimed ??= this.#board.close();
  }

  /** Takes back the followers that have not begun, and reports those that have ended. */
  recall(): void {
    this.freeze();
    this.reached(this.#firstId + this.#claimed! - 1);
    this.#giveBack(this.#claimed!);
  }

  /** The Worker's attempt was its last. */
  end(sizer: BatchSizer): void {
    clearTimeout(this.#timer);
    sizer.batch(this.#attempts.length, this.#current + 1, performance.now() - this.#sentAt);
    this.#giveBack(this.#current + 1);
  }

  #giveBack(from: number): void {
    const followers = this.#attempts.slice(from, this.#end);
    this.#end = Math.min(this.#end, from);
    if (followers.length > 0) this.#owner.giveBack(followers);
  }
}

/** An attempt's arguments, or a function that makes its copies of them. Undefined calls its function with the state. */
export type GivenArguments = unknown[] | (() => unknown[]) | undefined;

/** A follower as the Worker runs it. */
export interface Follower {
  readonly name: string;
  readonly keep: Keep;
  readonly args: GivenArguments;
}

/** The Worker's side of a batch. */
export class BatchReader {
  readonly #followers: Followers;
  readonly #values: unknown[];
  readonly #deadline = performance.now() + TIME_BOX_MS;
  /** The results so far, for followers that take them. */
  readonly #results: unknown[] = [];
  #layoutAt = 0;
  #valueAt = 0;

  /** `values` are those of `followers`, as this thread keeps them. */
  constructor(followers: Followers, values: unknown[]) {
    this.#followers = followers;
    this.#values = values;
  }

  /** The index of the attempt that is running. */
  get index(): number {
    return this.#results.length;
  }

  /** The function of the next follower. Undefined if there is none, or no time for it. */
  nextBody(): Address | number | undefined {
    return performance.now() < this.#deadline ? this.#followers.bodies[this.index] : undefined;
  }

  /**
   * Moves on from an attempt that passed, with a snapshot of its result. Each follower gets copies, as if it had been
   * sent alone.
   */
  advance(result: unknown): Follower {
    const { names, layout } = this.#followers;
    const name = names[this.#results.push(result) - 1];
    const keep = layout[this.#layoutAt++] === 1 ? "copy" : "nothing";
    const count = layout[this.#layoutAt++];
    const args: unknown[] = [];
    for (let place = 0; place < count; place++) {
      const source = layout[this.#layoutAt++];
      args.push(source < 0 ? this.#values[this.#valueAt++] : this.#results[source]);
    }
    return { name, keep, args: count < 0 ? undefined : args.every(isPrimitive) ? args : () => readAll(args) };
  }
}
