import { decode } from "./decode.ts";
import { encode, type EncodeOptions } from "./encode.ts";
import { type Encoded, isEncoded, type Packed, sizeOf } from "./format.ts";
import { pack } from "./packing.ts";
import { weighBytes } from "./shared_memory.ts";

// The engine passes results and keys of the state around as `unknown`: either a Value, or the thing itself. The
// functions here take both, so a primitive never pays for a wrapper.

let nextCopyId = 0;

function tryEncode(value: unknown, options?: EncodeOptions): Encoded | undefined {
  try {
    return encode(value, options);
  } catch {
    return undefined;
  }
}

/** A value that is encoded at most once, and decoded on this thread only if code here reads it. */
export class Value {
  /** Undefined until a value that was made on this thread, or is held on another, has been encoded. */
  encoded: Encoded | undefined;
  #own: { readonly value: unknown } | undefined;
  #frozen: { readonly value: unknown } | undefined;
  #onRelease: (() => void)[] | undefined;

  /** `own` is the thing itself, if this thread made it. */
  constructor(encoded: Encoded | undefined, own?: { readonly value: unknown }) {
    this.encoded = encoded;
    this.#own = own;
    if (encoded) weighBytes(encoded);
  }

  /** How many bytes it has so far. */
  get size(): number {
    return this.encoded ? sizeOf(this.encoded) : 0;
  }

  /** Undefined if this thread can have its bytes now. Else it asks for them, and resolves when it can. */
  fetch(): Promise<void> | undefined {
    return undefined;
  }

  /**
   * Its bytes.
   *
   * @throws {TransferError} with the path from `label` to a part that cannot cross.
   */
  pack(label: string, options?: EncodeOptions): Encoded {
    return this.encoded ??= pack(this.#own!.value, label, options) as Encoded;
  }

  /** Encodes it now, so that nothing that is done to it later shows. Returns false if it cannot cross. */
  trySnapshot(options?: EncodeOptions): boolean {
    return !this.#own || (this.encoded ??= tryEncode(this.#own.value, options)) !== undefined;
  }

  /** The one copy for this thread's code that is no task. */
  get own(): unknown {
    return (this.#own ??= { value: decode(this.pack("the result")) }).value;
  }

  /** What a task on this thread gets: what another thread would, or the thing itself if that cannot cross. */
  read(): unknown {
    if (!this.trySnapshot()) return this.own;
    const encoded = this.pack("the value");
    if (encoded.copyId === undefined) return decode(encoded);
    return (this.#frozen ??= { value: decode(encoded, { readonly: true }) }).value;
  }

  /** From now on the tasks of a thread share one frozen copy. */
  makeReadonly(): void {
    this.trySnapshot({ readonly: true });
    this.encoded &&= { ...this.encoded, copyId: nextCopyId++ };
  }

  /** Calls `forget` when no task is expected to read it any more. */
  onRelease(forget: () => void): void {
    (this.#onRelease ??= []).push(forget);
  }

  /** Lets the threads drop what they hold of it. One that reads it after all makes a new copy. */
  release(): void {
    for (const forget of this.#onRelease?.splice(0) ?? []) forget();
    this.#frozen = undefined;
    if (this.encoded?.copyId !== undefined) this.makeReadonly();
  }
}

/** A value that has come from another thread, or from the disk. */
export function received(packed: Packed): unknown {
  return isEncoded(packed) ? new Value(packed) : packed;
}

/** The result of a task on this thread. */
export function made(value: unknown): unknown {
  return typeof value !== "object" || value === null || value instanceof Value
    ? value
    : new Value(undefined, { value });
}

/** A second value with the same data, which can be shared, moved and released by itself. */
export function duplicate(value: unknown): unknown {
  const taken = snapshot(value);
  return taken instanceof Value ? new Value({ ...taken.pack("the value"), copyId: undefined }) : taken;
}

/** `value` as it is now, whatever is done to it later. One that cannot cross stays itself. */
export function snapshot(value: unknown): unknown {
  if (value instanceof Value) return value.trySnapshot() ? value : value.own;
  const encoded = typeof value === "object" && value !== null && tryEncode(value);
  return encoded ? new Value(encoded) : value;
}

/**
 * `value` for another thread.
 *
 * @throws {TransferError} with the path from `label` to a part that cannot cross.
 */
export function packedOf(value: unknown, label: string, options?: EncodeOptions): Packed {
  return value instanceof Value ? value.pack(label, options) : pack(value, label, options);
}

/** `value` for code on this thread that is no task. Each call gives the same. */
export function ownOf(value: unknown): unknown {
  return value instanceof Value ? value.own : value;
}

/** `value` for a task on this thread: as another thread would get it, or itself if it cannot cross. */
export function copyOf<T>(value: T): T {
  const kept = snapshot(value);
  return (kept instanceof Value ? kept.read() : kept) as T;
}
