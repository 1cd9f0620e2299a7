import type { EncodeOptions } from "../../values/encode.ts";
import { type Encoded, type Packed, sizeOf } from "../../values/format.ts";
import { TransferError } from "../../values/obstacles.ts";
import { weighBytes } from "../../values/shared_memory.ts";
import { packedOf, Value } from "../../values/value.ts";
import type { Attempt } from "../executor.ts";
import type { TaskError } from "../task_error.ts";
import type { Input, Order } from "./protocol.ts";

/** A moved result that is on the worker that made it. Its bytes are made only if something else needs them. */
class MovedResult extends Value {
  readonly #task: string;
  readonly #ask: () => void;
  #fetching: PromiseWithResolvers<void> | undefined;
  /** Why it will have no bytes. */
  #lost: string | undefined;

  constructor(task: string, ask: () => void) {
    super(undefined);
    this.#task = task;
    this.#ask = ask;
  }

  /** Whether its worker has yet to be asked for its bytes. */
  get isOnlyThere(): boolean {
    return !this.#fetching;
  }

  override fetch(): Promise<void> | undefined {
    if (this.encoded || this.#lost) return undefined;
    if (!this.#fetching) {
      this.#fetching = Promise.withResolvers();
      this.#ask();
    }
    return this.#fetching.promise;
  }

  /** Ends the wait for its bytes, with them or without. */
  settle(encoded: Encoded | undefined, why: string): void {
    if (encoded) weighBytes(encoded);
    if (!(this.encoded ??= encoded)) this.#lost ??= why;
    this.#fetching?.resolve();
  }

  override pack(label: string, options?: EncodeOptions): Encoded {
    if (this.encoded) return super.pack(label, options);
    throw new TransferError(
      `The moved result of ${JSON.stringify(this.#task)} is gone: ${this.#lost ?? "it was taken"}`,
    );
  }
}

/** The pool's account of what one worker holds: copies of read-only results, and the moved results that it made. */
export class Holdings {
  readonly #send: (order: Order) => void;
  /** The size of each copy, by its id. */
  readonly #copies = new Map<number, number>();
  /** By the id of the attempt that made each. */
  readonly #moved = new Map<number, MovedResult>();
  readonly #ids = new Map<Value, number>();
  /** How many orders to pack the worker has yet to answer. */
  packing = 0;

  constructor(send: (order: Order) => void) {
    this.#send = send;
  }

  /** Notes that the worker has kept the result of the attempt `id`, and returns what stands for it here. */
  keep(id: number, task: string): Value {
    const result = new MovedResult(task, () => {
      this.packing++;
      this.#send({ type: "pack", attempt: id });
    });
    this.#moved.set(id, result);
    this.#ids.set(result, id);
    result.onRelease(() => {
      this.#ids.delete(result);
      if (this.#moved.delete(id)) this.#send({ type: "forget", held: { movedBy: id } });
    });
    return result;
  }

  /** The worker has answered an order to pack. */
  packed(id: number, packed: Packed, error: TaskError | undefined): void {
    this.packing--;
    this.#moved.get(id)?.settle(packed as Encoded | undefined, error?.message ?? "it was taken");
  }

  /** The worker is gone. */
  lose(): void {
    for (const result of this.#moved.values()) result.settle(undefined, "its Worker has ended");
    this.#moved.clear();
    this.#ids.clear();
  }

  /** Whether the worker has a result that another attempt would have to wait for, since that is encoded first. */
  get hasUnpacked(): boolean {
    return this.#moved.size > 0 && this.#moved.values().some((result) => result.isOnlyThere);
  }

  /** Whether `attempt` gets `value` as it is, if it runs on this worker. */
  gives(attempt: Attempt, value: Value): boolean {
    return attempt.moved?.get(value) === true && this.#ids.has(value);
  }

  /** How much copying it saves to run `attempt` here. A result that has no bytes outweighs all others. */
  savings(attempt: Attempt): number {
    if (this.#copies.size + this.#moved.size === 0) return 0;
    return (attempt.args?.inputs ?? []).map(attempt.resultOf).reduce<number>((sum, value) => {
      if (!(value instanceof Value)) return sum;
      if (this.gives(attempt, value)) return sum + (value.encoded ? sizeOf(value.encoded) : 2 ** 40);
      return sum + (this.#copies.get(value.encoded?.copyId ?? -1) ?? 0);
    }, 0);
  }

  /** Has the worker encode what `attempt` does not take. An attempt may block its thread, or end it. */
  packOthers(attempt: Attempt): void {
    for (const result of this.#moved.values()) if (!this.gives(attempt, result)) void result.fetch();
  }

  /**
   * Calls `send` with a function that makes inputs for this worker. What they bring counts as held if `send` returns.
   *
   * @throws {TransferError} if a value cannot cross.
   */
  sending(attempt: Attempt | undefined, send: (inputOf: (value: unknown, label: string) => Input) => void): void {
    let brought: Map<number, Value> | undefined;
    // An argument that many followers share is encoded once.
    let packedOnce: Map<unknown, Packed> | undefined;
    send((value, label) => {
      if (typeof value !== "object" || value === null) return packedOf(value, label);
      if (attempt && value instanceof Value && this.gives(attempt, value)) return { movedBy: this.#ids.get(value)! };
      if (!(packedOnce ??= new Map()).has(value)) packedOnce.set(value, packedOf(value, label));
      const packed = packedOnce.get(value) as Encoded;
      if (packed.copyId !== undefined && this.#copies.has(packed.copyId)) return { copyId: packed.copyId };
      if (packed.copyId !== undefined) (brought ??= new Map()).set(packed.copyId, value as Value);
      return packed;
    });
    for (const [copyId, value] of brought ?? []) {
      this.#copies.set(copyId, sizeOf(value.encoded));
      value.onRelease(() => this.#copies.delete(copyId) && this.#send({ type: "forget", held: { copyId } }));
    }
  }
}
