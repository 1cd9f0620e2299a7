import { bun } from "./platform.ts";

const weights = new WeakMap<ArrayBufferLike, ArrayBuffer>();

/**
 * Makes this thread's garbage collector count a shared buffer. V8 counts only ordinary ones, so a thread that just
 * passes large values on would never free any. One of the same size stands for it: never touched, it takes no memory.
 */
export function weigh(buffer: ArrayBufferLike): void {
  if (!bun && buffer instanceof SharedArrayBuffer && !weights.has(buffer)) {
    weights.set(buffer, new ArrayBuffer(buffer.byteLength));
  }
}
