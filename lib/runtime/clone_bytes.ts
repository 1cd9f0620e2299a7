import type { Buffer } from "node:buffer";
import process from "node:process";
import { bun } from "./platform.ts";

// A structured clone in two halves, for two processes of one runtime. The bytes differ between runtimes, so they are
// never stored. Deno's `serialize` treats typed arrays in its own way, and Bun has no `Serializer`.

/** The first half of a structured clone. */
export function toCloneBytes(value: unknown): Buffer {
  const v8 = process.getBuiltinModule("node:v8");
  if (bun) return v8.serialize(value);
  const serializer = new v8.Serializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

/** The second half of a structured clone. */
export function fromCloneBytes(bytes: Buffer): unknown {
  const v8 = process.getBuiltinModule("node:v8");
  if (bun) return v8.deserialize(bytes);
  const deserializer = new v8.Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
