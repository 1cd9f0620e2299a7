import type { Definition } from "../define/definition.ts";
import { copyIfPossible, pack, unpack } from "../state/transfer.ts";
import type { Address } from "./address.ts";
import { BATCH_CAPACITY, type BatchBoard } from "./batch_board.ts";
import { type Job, Pending } from "./executor.ts";
import type { Followers } from "./protocol.ts";

// The fast path. A job costs two messages, which is far more than a tiny task does. So once tasks have proved tiny, a
// job takes followers along, and its Worker runs them one after the other. Each is still a task like any other, with
// its own scope, log and timing. A batch ends at the first job that does not pass, when its time is up, or when the
// pool takes the rest back. `schedule/batcher.ts` picks the followers.

/** A Worker claims no follower after this long. */
const TIME_BOX_MS = 8;

/** If a batch has not ended by then, a task in it is slow, and the pool takes the rest back for other workers. */
export const RECALL_AFTER_MS = 12;

const TINY_MS = 0.25;
/** So that a small graph, which has nothing to gain, never takes the fast path. */
const TINY_IN_A_ROW = 32;

/** How many followers a pool's next job may take. */
export class BatchSizer {
  #tinyInARow = 0;
  #size = 8;

  /** Zero unless the latest tasks were tiny. */
  get room(): number {
    return this.#tinyInARow >= TINY_IN_A_ROW ? this.#size - 1 : 0;
  }

  /** Learns from a job that went alone. */
  single(durationMs: number): void {
    this.#tinyInARow = durationMs < TINY_MS ? this.#tinyInARow + 1 : 0;
  }

  /** Learns from a batch of `size` jobs, of which `ran` did, in `elapsedMs` with the copying of their arguments. */
  batch(size: number, ran: number, elapsedMs: number): void {
    if (ran < size || elapsedMs > 2 * RECALL_AFTER_MS) this.#size = Math.max(this.#size >> 1, 8);
    else if (size === this.#size) this.#size = Math.min(2 * size, BATCH_CAPACITY);
    if (ran < 4 && ran < size) this.#tinyInARow = 0;
  }
}

/** The pool's side of a batch. */
export interface Batch {
  /** The job that was ordered, then its followers. */
  readonly jobs: readonly Job[];
  /** The id of `jobs[0]`. The others count on from it. */
  readonly firstId: number;
  readonly board: BatchBoard;
  readonly sentAt: number;
  /** The index of the job that the Worker is known to have come to. */
  current: number;
  /** How many jobs the Worker had claimed when the board was closed. */
  claimed: number | undefined;
  /** The jobs from this index on have been given back. */
  end: number;
  timer: ReturnType<typeof setTimeout> | undefined;
}

/**
 * Packs followers into flat arrays, which cross much faster than an object for each. It stops before the first whose
 * function has no address yet.
 *
 * @throws {TransferError} if an argument cannot cross.
 */
export function packFollowers(
  jobs: readonly Job[],
  addressOf: (definition: Definition, job: Job) => Address | number | undefined,
): Followers {
  const names: string[] = [];
  const bodies: (Address | number)[] = [];
  const values: unknown[] = [];
  const layout: number[] = [];
  for (const job of jobs) {
    const body = addressOf(job.work.declaration.definition, job);
    if (body === undefined) break;
    names.push(job.name);
    bodies.push(body);
    layout.push(job.keepResult ? 1 : 0, job.args?.length ?? -1);
    for (const value of job.args ?? []) {
      layout.push(value instanceof Pending ? value.index : -1);
      if (!(value instanceof Pending)) values.push(value);
    }
  }
  return { names, bodies, layout: Int32Array.from(layout), values: pack(values, "args") };
}

/** A follower as the Worker runs it. */
export interface Follower {
  readonly name: string;
  readonly keepResult: boolean;
  /** Undefined calls the function with the state. */
  readonly args: unknown[] | undefined;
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

  constructor(followers: Followers) {
    this.#followers = followers;
    this.#values = unpack(followers.values) as unknown[];
  }

  /** The index of the job that is running. */
  get index(): number {
    return this.#results.length;
  }

  /** The function of the next follower. Undefined if there is none, or no time for it. */
  nextBody(): Address | number | undefined {
    return performance.now() < this.#deadline ? this.#followers.bodies[this.index] : undefined;
  }

  /** Moves on from a job that passed with `result`. Each follower gets copies, as if it had been sent alone. */
  advance(result: unknown): Follower {
    const { names, layout } = this.#followers;
    const name = names[this.#results.push(result) - 1];
    const keepResult = layout[this.#layoutAt++] === 1;
    const count = layout[this.#layoutAt++];
    const args: unknown[] | undefined = count < 0 ? undefined : [];
    for (let place = 0; place < count; place++) {
      const source = layout[this.#layoutAt++];
      args!.push(copyIfPossible(source < 0 ? this.#values[this.#valueAt++] : this.#results[source]));
    }
    return { name, keepResult, args };
  }
}
