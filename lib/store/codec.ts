import { parse, stringify } from "devalue";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { setOwn } from "../graph/record.ts";
import { pack, type Packed, unpack } from "../state/transfer.ts";

// The one way in which values are stored, the same on every runtime: devalue's format over a `Packed`, with three
// types of our own. docs/storage.md describes it. Changing it means a new format version.

/** A value is larger than its place allows. */
class TooLarge extends Error {}

const ERRORS = { EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, Error };

function bytesOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** The SHA-256 of text or bytes, in hex. */
export function sha256(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

function write(packed: unknown, limit: number, spell: (bytes: Buffer) => string): string {
  let size = 0;
  const count = (bytes: number) => {
    if ((size += bytes) > limit) throw new TooLarge(`it is larger than ${limit / 2 ** 20} MiB`);
  };
  return stringify(packed, {
    // Only a view's own bytes: its buffer may be a pool with other data in it.
    Bytes(value) {
      const isBuffer = value instanceof ArrayBuffer || value instanceof SharedArrayBuffer;
      if (!isBuffer && !ArrayBuffer.isView(value)) return count(typeof value === "string" ? value.length : 8);
      count(value.byteLength);
      const kind = isBuffer ? "ArrayBuffer" : Object.prototype.toString.call(value).slice(8, -1);
      return [kind, spell(isBuffer ? Buffer.from(value) : bytesOf(value))];
    },
    // Its fields are among the repairs.
    Error: (value) => value instanceof Error && [Object.entries(ERRORS).find(([, kind]) => value instanceof kind)![0]],
    // What devalue refuses: a key `__proto__`, or an instance of a class without methods.
    Entries(value) {
      if (Object.prototype.toString.call(value) !== "[object Object]") return;
      const prototype = Object.getPrototypeOf(value);
      return (Object.hasOwn(value, "__proto__") || (prototype && prototype !== Object.prototype)) &&
        Object.entries(value);
    },
  });
}

const REVIVERS = {
  Bytes([kind, text]: [string, string]) {
    const { buffer } = new Uint8Array(Buffer.from(text, "base64"));
    if (kind === "ArrayBuffer") return buffer;
    if (!/^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/.test(kind)) {
      throw new Error(`Unknown kind of bytes: ${kind}`);
    }
    return Reflect.construct(Reflect.get(globalThis, kind), [buffer]);
  },
  Error: ([kind]: [keyof typeof ERRORS]) => new ERRORS[kind](),
  Entries(entries: [string, unknown][]) {
    const record = {};
    for (const [key, value] of entries) setOwn(record, key, value);
    return record;
  },
};

/**
 * A value as one line of text.
 *
 * @throws {Error} if it cannot cross threads, or holds more than `limit` bytes.
 */
export function encode(value: unknown, limit: number): string {
  return write(pack(value, "the value"), limit, (bytes) => bytes.toString("base64"));
}

/** The value that {@link encode} wrote. */
export function decode(text: string): unknown {
  return unpack(parse(text, REVIVERS) as Packed);
}

/**
 * A hash that differs whenever the data does.
 *
 * @throws {Error} if the value cannot cross threads.
 */
export function digest(value: unknown): string {
  return sha256(write(pack(value, "the value"), Infinity, sha256));
}
