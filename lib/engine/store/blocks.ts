import { Buffer } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import { isEncoded, type Packed } from "../values/format.ts";
import { allocate } from "../values/shared_memory.ts";
import { PRIVATE } from "./store_folder.ts";

// A stored file is a row of blocks: one line of text with some entries, and then the bytes of their values.
// docs/architecture.md describes it.

/** The version of everything under `.tdrun/`. The first entry of each file states it. */
export const FORMAT = 2;

/** A small JSON object, and the values that belong to it. */
export interface Entry<Head> {
  readonly head: Head;
  /** Undefined if they could not be stored, or were not read. */
  readonly values?: readonly Packed[];
  /** In place of those, in a file of format 1. */
  readonly text?: string;
}

/** What a file holds, up to the first block that is cut off or damaged. */
export interface Contents<Head> {
  /** A file of a later format has no entries that can be read. */
  readonly format: number;
  readonly entries: Entry<Head>[];
  readonly damaged: boolean;
}

/** A value in a line. A list has the sizes of its bytes and its blobs, and an empty one is undefined. */
type Spelled = string | number | boolean | null | { bigint: string } | { number: string } | number[];

const WINDOW_BYTES = 256 * 1024;
const NEWLINE = 10;

const hex = (checksum: number) => checksum.toString(16).padStart(8, "0");

/** For an empty buffer, the `crc32` of some versions of Node gives 0 in place of the checksum so far. */
const withPart = (checksum: number, part: Uint8Array) => part.length > 0 ? crc32(part, checksum) : checksum;

/** Spells a value, and adds what the line cannot hold to `parts`. */
function spell(packed: Packed, parts: Uint8Array[]): Spelled {
  if (packed === undefined) return [];
  if (typeof packed === "bigint") return { bigint: String(packed) };
  if (Object.is(packed, -0)) return { number: "-0" };
  if (typeof packed === "number" && !Number.isFinite(packed)) return { number: String(packed) };
  if (!isEncoded(packed)) return packed;
  return [packed.bytes, ...packed.blobs ?? []].map((part) => (parts.push(part), part.length));
}

/** Appends blocks to a file, each with a checksum that also covers all lines before it. */
export class EntryWriter {
  readonly #file: number;
  #checksum = 0;

  constructor(file: number) {
    this.#file = file;
  }

  /** Writes entries as one block. Their values must be portable. */
  write(entries: readonly Entry<object>[]): void {
    const parts: Uint8Array[] = [];
    const items = entries.map(({ head, values }) =>
      values ? [head, values.map((value) => spell(value, parts))] : [head]
    );
    const size = parts.reduce((sum, part) => sum + part.length, 0);
    const body = `${JSON.stringify(items)}\t${size}\t${hex(parts.reduce(withPart, 0))}`;
    const line = Buffer.from(`${hex(this.#checksum = crc32(body, this.#checksum))}\t${body}\n`);
    const chunks = size === 0
      ? [line]
      : size < WINDOW_BYTES * parts.length
      ? [Buffer.concat([line, ...parts])]
      : [line, ...parts];
    for (const chunk of chunks) writeFileSync(this.#file, chunk);
  }
}

/** Writes a private file of one entry. */
export function writeEntry(path: string, entry: Entry<object>): void {
  const file = openSync(path, "w", PRIVATE.file);
  try {
    new EntryWriter(file).write([entry]);
  } finally {
    closeSync(file);
  }
}

/** Reads a file from its start, and can pass over bytes without reading them. */
class Reader {
  readonly #file: number;
  readonly #size: number;
  /** What has been read and not taken, and where in the file that ends. */
  #window = Buffer.alloc(0);
  #position = 0;

  constructor(file: number) {
    this.#file = file;
    this.#size = fstatSync(file).size;
  }

  /** How many bytes are left. */
  get left(): number {
    return this.#size - this.#position + this.#window.length;
  }

  #readInto(bytes: Uint8Array, from: number): void {
    for (let count = 1; from < bytes.length && count > 0; from += count) {
      this.#position += count = readSync(this.#file, bytes, from, bytes.length - from, this.#position);
    }
    if (from < bytes.length) throw new Error("it has shrunk");
  }

  /** The next line without its end. Undefined if it has none. */
  line(): string | undefined {
    let end: number;
    while ((end = this.#window.indexOf(NEWLINE)) < 0) {
      if (this.#position >= this.#size) return undefined;
      const larger = Buffer.allocUnsafe(Math.min(this.left, 2 * this.#window.length + WINDOW_BYTES));
      this.#readInto(larger, this.#window.copy(larger));
      this.#window = larger;
    }
    const line = this.#window.toString("utf8", 0, end);
    this.#window = this.#window.subarray(end + 1);
    return line;
  }

  /** The next `size` bytes, in memory of their own. */
  take(size: number): Uint8Array {
    const bytes = allocate(size);
    const known = this.#window.subarray(0, size);
    bytes.set(known);
    this.#window = this.#window.subarray(known.length);
    this.#readInto(bytes, known.length);
    return bytes;
  }

  skip(size: number): void {
    this.#position += Math.max(0, size - this.#window.length);
    this.#window = this.#window.subarray(size);
  }
}

/** The entries of the block whose line has this body. Undefined if its bytes are cut off or damaged. */
function readBlock<Head>(body: string, reader: Reader, withValues: boolean): Entry<Head>[] | undefined {
  const [json, size, stated] = body.split("\t");
  if (Number(size) > reader.left) return undefined;
  const items: [Head, Spelled[]?][] = JSON.parse(json);
  if (!withValues) return reader.skip(Number(size)), items.map(([head]) => ({ head }));
  let checksum = 0;
  const read = (spelled: Spelled): Packed => {
    if (typeof spelled !== "object" || spelled === null) return spelled;
    if (!Array.isArray(spelled)) return "bigint" in spelled ? BigInt(spelled.bigint) : Number(spelled.number);
    const [bytes, ...blobs] = spelled.map((size) => reader.take(size));
    for (const part of bytes ? [bytes, ...blobs] : []) checksum = withPart(checksum, part);
    return bytes && { bytes, blobs };
  };
  const entries = items.map(([head, values]) => ({ head, values: values?.map(read) }));
  return hex(checksum) === stated ? entries : undefined;
}

/**
 * Reads a stored file of this or an earlier format.
 *
 * @throws {Error} if it cannot be opened.
 */
export function readEntries<Head>(path: string, { withValues }: { withValues: boolean }): Contents<Head> {
  const file = openSync(path, "r");
  try {
    const reader = new Reader(file);
    const entries: Entry<Head>[] = [];
    let line = reader.line();
    // It is read without the checksum, which a later format may change.
    const format = Number(/\{"format": ?(\d+)/.exec(line?.slice(0, 200) ?? "")?.[1] ?? FORMAT);
    for (let checksum = 0; line !== undefined && format <= FORMAT; line = reader.line()) {
      const body = line.slice(9);
      if (!line.startsWith(`${hex(checksum = crc32(body, checksum))}\t`)) break;
      const tab = body.indexOf("\t");
      const block = format === 1
        ? [{ head: JSON.parse(body.slice(0, tab)), text: body.slice(tab + 1) }]
        : readBlock<Head>(body, reader, withValues);
      if (!block) break;
      for (const entry of block) entries.push(entry);
    }
    return { format, entries, damaged: line !== undefined || reader.left > 0 || entries.length === 0 };
  } finally {
    closeSync(file);
  }
}
