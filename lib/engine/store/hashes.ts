import { createHash } from "node:crypto";
import { type Encoded, isEncoded } from "../values/format.ts";
import { canonical } from "../values/packing.ts";
import { packedOf } from "../values/value.ts";

/** By the bytes, so that a result is hashed once however many tasks read it. */
const digests = new WeakMap<Uint8Array, string>();

function hashOf({ bytes, blobs = [] }: Encoded): string {
  const hash = createHash("sha256").update(bytes);
  for (const blob of blobs) hash.update(` ${blob.length} `).update(blob);
  return hash.digest("hex");
}

/**
 * A hash that differs whenever the data does.
 *
 * @throws {TransferError} if the value cannot cross threads.
 */
export function digest(value: unknown): string {
  const packed = packedOf(value, "the value", { portable: true });
  // The user's shared memory changes under the same bytes.
  if (!isEncoded(packed) || packed.shared) return hashOf(canonical(packed));
  return digests.get(packed.bytes) ?? digests.set(packed.bytes, hashOf(canonical(packed))).get(packed.bytes)!;
}
