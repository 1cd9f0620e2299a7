import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { weigh } from "../../base/runtime/shared_buffers.ts";
import type { Encoded } from "./format.ts";

/** From this size on, sharing bytes between threads costs less than copying them. */
export const LARGE_BYTES = 64 * 1024;

/** The buffers of read-only results that tasks on this thread have been given. */
const lent = sharedAcrossCopies("lentBuffers", () => new WeakSet<ArrayBufferLike>());

/** Room for bytes that will not change once they are written. */
export function allocate(size: number, isShared: boolean = size >= LARGE_BYTES): Uint8Array {
  return isShared ? new Uint8Array(new SharedArrayBuffer(size)) : new Uint8Array(size);
}

/** A copy of `bytes` in memory from {@link allocate}. */
export function copyBytes(bytes: Uint8Array, isShared?: boolean): Uint8Array {
  const copy = allocate(bytes.length, isShared);
  copy.set(bytes);
  return copy;
}

/** For bytes that have come from another thread, so that they are freed in time. */
export function weighBytes({ bytes, blobs }: Encoded): void {
  if (bytes.length >= LARGE_BYTES) weigh(bytes.buffer);
  blobs?.forEach(({ buffer }) => weigh(buffer));
}

/** Notes that a task gets this shared buffer in place of a copy, and returns it. */
export function lend(buffer: ArrayBufferLike): ArrayBufferLike {
  lent.add(buffer);
  return buffer;
}

/** Whether a shared buffer stands for an ordinary one, and is not the user's own. */
export function isLent(buffer: ArrayBufferLike): boolean {
  return lent.has(buffer);
}
