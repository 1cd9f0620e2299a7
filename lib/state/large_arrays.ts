import { isPlainObject, setOwn } from "../graph/record.ts";

/** A typed array from this size on is worth moving. */
const LARGE_BYTES = 1024 * 1024;

/** Whether `value` is a large typed array that has its buffer to itself, as far as can be seen from it. */
export function isLargeArray(value: unknown): value is Uint8Array<ArrayBuffer> {
  if (!ArrayBuffer.isView(value) || value.byteLength < LARGE_BYTES || value instanceof DataView) return false;
  const { buffer } = value;
  return buffer instanceof ArrayBuffer && !buffer.resizable && value.byteLength === buffer.byteLength;
}

/**
 * Readies a tree of values for `postMessage`, which copies a typed array at least twice but moves a buffer for nothing.
 * So each large array is copied once here, and its buffer added to `buffers`. The sender keeps its own.
 */
export function withOwnArrays(value: unknown, buffers: ArrayBuffer[]): unknown {
  if (isLargeArray(value)) {
    const copy = value.slice();
    buffers.push(copy.buffer);
    return copy;
  }
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  const copy = (Array.isArray(value) ? new Array(value.length) : {}) as Record<string, unknown>;
  for (const [key, part] of Object.entries(value)) setOwn(copy, key, withOwnArrays(part, buffers));
  return copy;
}
