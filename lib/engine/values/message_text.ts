import { Buffer } from "node:buffer";
import { decode } from "./decode.ts";
import type { Encoded } from "./format.ts";
import { pack } from "./packing.ts";
import { copyBytes } from "./shared_memory.ts";

/**
 * A message as one line of text, for a channel that carries nothing else. It may hold packed values.
 *
 * @throws {TooLarge} if it has more than `limit` bytes.
 */
export function toText(message: object, limit?: number): string {
  const { bytes, blobs = [] } = pack(message, "the message", { portable: true, refuseShared: true, limit }) as Encoded;
  return [bytes, ...blobs].map(({ buffer, byteOffset, length }) =>
    Buffer.from(buffer, byteOffset, length).toString("base64")
  ).join(" ");
}

/** The message that {@link toText} made text of. Its large arrays are in shared memory, ready for a thread. */
export function fromText(text: string): unknown {
  const [bytes, ...blobs] = text.split(" ").map((part) => Buffer.from(part, "base64"));
  return decode({ bytes, blobs: blobs.map((blob) => copyBytes(blob)) }, { shareBlobs: true });
}
