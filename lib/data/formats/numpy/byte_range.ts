import { closeSync, openSync, readSync, statSync } from "node:fs";
import { DataError } from "../../array/array.ts";

/** Bytes that are read when they are asked for. */
export interface ByteRange {
  /** How many there are. */
  readonly size: number;
  /** How many they take on disk. */
  readonly storedSize: number;
  /** The first `count` of them, or all if there are fewer. */
  head(count: number): Uint8Array;
  /** All from `start` on. */
  tail(start: number): Uint8Array;
}

/** One call reads less than 2 GiB. */
const PIECE = 2 ** 30;

function readPart(path: string, start: number, count: number): Uint8Array {
  const bytes = new Uint8Array(count);
  const file = openSync(path, "r");
  try {
    for (let done = 0; done < count;) {
      const piece = bytes.subarray(done, done + PIECE);
      const got = readSync(file, piece, 0, piece.length, start + done);
      if (got === 0) throw new DataError(`The file is cut off: it ends ${count - done} bytes too early`);
      done += got;
    }
  } finally {
    closeSync(file);
  }
  return bytes;
}

/** A file, or `size` of its bytes from `offset` on. */
export function fileRange(path: string, offset: number = 0, size: number = statSync(path).size): ByteRange {
  return {
    size,
    storedSize: size,
    head: (count) => readPart(path, offset, Math.min(count, size)),
    tail: (start) => readPart(path, offset + start, size - start),
  };
}
