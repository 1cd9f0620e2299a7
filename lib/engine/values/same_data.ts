import { Buffer } from "node:buffer";
import { decode } from "./decode.ts";
import { encode } from "./encode.ts";
import { type Encoded, hasFlag, INEXACT, LOCAL } from "./format.ts";
import { canonical } from "./packing.ts";
import { snapshot, Value } from "./value.ts";

function isSameBytes(a: Encoded, b: Encoded): boolean {
  const isSame = (first: Uint8Array, second: Uint8Array) => first === second || Buffer.compare(first, second) === 0;
  return isSame(a.bytes, b.bytes) && (a.blobs ?? []).every((blob, place) => isSame(blob, b.blobs![place])) &&
    (a.shared ?? []).every((buffer, place) => buffer === b.shared![place]);
}

/** Whether `after` is what a copy of `before` encodes to. A class's `decode` need not give back just what it got. */
function isCopy(before: Encoded, after: Encoded): boolean {
  try {
    return isSameBytes(canonical(encode(decode(before))), canonical(after));
  } catch {
    return false;
  }
}

/** Whether two values hold the same data in the same order. Moving a Map's entry to its end is a change too. */
export function isSameData(before: unknown, after: unknown): boolean {
  if (Object.is(before, after)) return true;
  const [a, b] = [snapshot(before), snapshot(after)];
  if (!(a instanceof Value && b instanceof Value)) {
    // A long string may be in bytes.
    return (typeof a === "string" && b instanceof Value && b.read() === a) ||
      (typeof b === "string" && a instanceof Value && a.read() === b);
  }
  const [first, second] = [a.pack("The value"), b.pack("The value")];
  if (isSameBytes(first, second)) return true;
  if (!hasFlag(first, INEXACT | LOCAL) && !hasFlag(second, INEXACT | LOCAL)) return false;
  return isCopy(first, second) || isSameBytes(canonical(first), canonical(second));
}
