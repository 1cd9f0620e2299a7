import { THREADS_SHARE_STRINGS } from "../../base/runtime/threads.ts";
import { decode, type DecodeOptions } from "./decode.ts";
import { encode, type EncodeOptions, REFUSED } from "./encode.ts";
import { type Encoded, hasFlag, INEXACT, isEncoded, LOCAL, type Packed, sizeOf } from "./format.ts";
import { explainRefusal, isPrimitive, TransferError } from "./obstacles.ts";
import { LARGE_BYTES } from "./shared_memory.ts";
import { TooLarge } from "./writer.ts";

/** Whether `value` goes to another thread as it is. */
export function needsNoBytes(value: unknown): value is Exclude<Packed, Encoded> {
  return typeof value === "string" ? THREADS_SHARE_STRINGS || value.length < LARGE_BYTES : isPrimitive(value);
}

/**
 * Readies `value` for another thread. `label` is what the user would call it.
 *
 * @throws {TransferError} with the path to the first part that cannot cross.
 */
export function pack(value: unknown, label: string, options?: EncodeOptions): Packed {
  if (needsNoBytes(value)) return value;
  try {
    return encode(value, options);
  } catch (thrown) {
    if (thrown === REFUSED) throw explainRefusal(value, label, (part) => options?.inputOf?.(part) !== undefined);
    if (!(thrown instanceof TransferError)) throw thrown;
    throw new TransferError(`${label} cannot cross between threads: ${thrown.message}`);
  }
}

/** A fresh copy of what was packed. */
export function unpack(packed: Packed, options?: DecodeOptions): unknown {
  return isEncoded(packed) ? decode(packed, options) : packed;
}

function encodeAgain(encoded: Encoded, limit?: number): Encoded {
  return encode(decode(encoded, { unopened: true }), { portable: true, limit });
}

/**
 * `packed` as it may be stored or sent to another machine: with nothing but its own data. Most values are so already.
 *
 * @throws {TooLarge} if that is more than `limit` bytes.
 */
export function portable(packed: Packed, limit: number): Packed {
  if (isEncoded(packed) && hasFlag(packed, LOCAL) && packed.bytes.length <= limit) {
    return { ...encodeAgain(packed, limit), copyId: packed.copyId };
  }
  if (sizeOf(packed) > limit) throw new TooLarge(limit);
  return packed;
}

/** The bytes that all copies of a value share, wherever they were made. */
export function canonical(packed: Packed): Encoded {
  if (!isEncoded(packed)) return encode(packed);
  return hasFlag(packed, INEXACT | LOCAL) ? encodeAgain(packed) : packed;
}
