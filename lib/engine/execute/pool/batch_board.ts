import { NO_WRITES, type Outcome } from "../executor.ts";

// Shared memory between a pool and one Worker, for a batch: an attempt and the followers that the Worker runs after it
// without asking. A message costs as much as thirty tiny tasks, so an attempt that passes with a simple result is only
// written down here. The pool can read that at any time, also while the Worker spins or after it has died.

/** The most attempts in one batch. */
export const BATCH_CAPACITY = 1024;

const CLOSED = 2 * BATCH_CAPACITY;
const CONSTANTS = [undefined, null, true, false];
const [BLANK, NUMBER, FIRST_CONSTANT] = [0, 1, 2];
/** The numbers of one attempt: the kind of its result, its result, when it started and how long it took. */
const ROW = 4;

/** A view of one Worker's board. Attempt 0 of a batch is the one that was ordered; its followers count from 1. */
export class BatchBoard {
  readonly memory: SharedArrayBuffer;
  /** How many attempts the Worker has claimed. */
  readonly #claimed: Int32Array;
  readonly #rows: Float64Array;

  constructor(memory: SharedArrayBuffer = new SharedArrayBuffer(8 + 8 * ROW * BATCH_CAPACITY)) {
    this.memory = memory;
    this.#claimed = new Int32Array(memory, 0, 1);
    this.#rows = new Float64Array(memory, 8);
  }

  /** For the pool: readies the board for a batch of `size` attempts. */
  open(size: number): void {
    this.#rows.fill(BLANK, 0, ROW * size);
    Atomics.store(this.#claimed, 0, 1);
  }

  /** For the pool: lets the Worker claim no more. Returns how many attempts it has claimed. Call it once a batch. */
  close(): number {
    return Atomics.exchange(this.#claimed, 0, CLOSED);
  }

  /**
   * For the Worker: claims attempt `index`, unless the pool has taken it back. What was written before is then visible.
   */
  claim(index: number): boolean {
    return Atomics.compareExchange(this.#claimed, 0, index, index + 1) === index;
  }

  /** For the Worker: writes down an attempt that passed, if its result is simple enough. */
  write(index: number, value: unknown, { startedAt, durationMs }: Outcome): boolean {
    const kind = typeof value === "number" ? NUMBER : FIRST_CONSTANT + CONSTANTS.indexOf(value as undefined);
    if (typeof value !== "number" && kind < FIRST_CONSTANT) return false;
    const row = ROW * index;
    this.#rows[row] = kind;
    this.#rows[row + 1] = typeof value === "number" ? value : 0;
    this.#rows[row + 2] = startedAt;
    this.#rows[row + 3] = durationMs;
    return true;
  }

  /** For the pool: the outcome of an attempt whose successor has been claimed. Undefined if it comes as a message. */
  read(index: number): Outcome | undefined {
    const row = ROW * index;
    const kind = this.#rows[row];
    if (kind === BLANK) return undefined;
    const value = kind === NUMBER ? this.#rows[row + 1] : CONSTANTS[kind - FIRST_CONSTANT];
    return {
      status: "passed",
      value,
      writes: NO_WRITES,
      startedAt: this.#rows[row + 2],
      durationMs: this.#rows[row + 3],
    };
  }
}
