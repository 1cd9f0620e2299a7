import { Buffer } from "node:buffer";
import { FLOAT64, HEADER_BYTES, INT32, NAN, SMALL, STRING, type Tables } from "./format.ts";
import { allocate } from "./shared_memory.ts";

/** A value is larger than its place allows. */
export class TooLarge extends Error {
  constructor(limit: number) {
    super(`it is larger than ${limit / 2 ** 20} MiB`);
  }
}

/**
 * Strings are joined into pieces of this many characters, since turning each into bytes by itself costs more than all
 * else. A string that is read back may keep its piece alive.
 */
const PIECE_LENGTH = 16 * 1024;

/** Fresh memory is dear, so a thread keeps its scratch space up to this size. */
const KEPT_SCRATCH_BYTES = 32 * 1024 * 1024;

/** Taken while it is in use: a getter or a registered `encode` may encode something too. */
let scratch: DataView | undefined;

function measure(text: string): Tables[1][number] {
  const size = Buffer.byteLength(text);
  if (size === text.length) return ["latin1", size];
  // UTF-8 cannot hold half of a surrogate pair.
  return text.isWellFormed() ? ["utf8", size] : ["utf16le", 2 * text.length];
}

/** Collects tags, numbers and strings. */
export class Writer {
  /** Where the next byte goes. */
  at = 0;
  view: DataView = scratch ?? new DataView(new ArrayBuffer(8192));
  #room: number;
  readonly #limit: number;
  /** The size of all but the tags. */
  #beside = 0;
  #text = "";
  readonly #pieces: string[] = [];

  constructor(limit: number) {
    scratch = undefined;
    this.#limit = limit;
    this.#room = Math.min(this.view.byteLength, limit);
  }

  /** Makes room for `size` bytes, and returns where they go. */
  reserve(size: number): number {
    const { at } = this;
    if ((this.at = at + size) > this.#room) this.#grow(at);
    return at;
  }

  #grow(used: number): void {
    this.count(0);
    const larger = new Uint8Array(Math.max(this.at, 2 * this.view.byteLength));
    larger.set(new Uint8Array(this.view.buffer, 0, used));
    this.view = new DataView(larger.buffer);
    this.#room = Math.min(larger.length, this.#limit);
  }

  /** Counts bytes that travel beside the tags against the limit. */
  count(size: number): void {
    if (this.at + (this.#beside += size) > this.#limit) throw new TooLarge(this.#limit);
  }

  byte(byte: number): void {
    const at = this.reserve(1);
    this.view.setUint8(at, byte);
  }

  number(number: number): void {
    if ((number | 0) === number && (number !== 0 || 1 / number > 0)) {
      if (number >= 0 && number < SMALL) return this.byte(number);
      const at = this.reserve(5);
      this.view.setUint8(at, INT32);
      this.view.setInt32(at + 1, number, true);
    } else if (number === number) {
      const at = this.reserve(9);
      this.view.setUint8(at, FLOAT64);
      this.view.setFloat64(at + 1, number, true);
    } else this.byte(NAN);
  }

  string(text: string): void {
    const { length } = text;
    if (length < SMALL) this.byte(SMALL + length);
    else {
      this.byte(STRING);
      this.number(length);
      if (length >= PIECE_LENGTH) this.#endPiece();
    }
    if ((this.#text += text).length >= PIECE_LENGTH) this.#endPiece();
  }

  #endPiece(): void {
    const text = this.#text;
    if (text === "") return;
    this.count(text.length);
    // Reading it makes the runtime join its parts now, which would otherwise all stay alive.
    text.charCodeAt(text.length >> 1);
    this.#pieces.push(text);
    this.#text = "";
  }

  bytes(bytes: Uint8Array): void {
    this.number(bytes.length);
    const at = this.reserve(bytes.length);
    new Uint8Array(this.view.buffer).set(bytes, at);
  }

  /** All that was written, in memory of its own. */
  finish(shapes: Tables[0], repeated: Tables[2], flags: number): Uint8Array {
    this.#endPiece();
    const pieces = this.#pieces.map(measure);
    const textSize = pieces.reduce((sum, [, size]) => sum + size, 0);
    const tables = JSON.stringify([shapes, pieces, repeated] satisfies Tables);
    const bytes = allocate(HEADER_BYTES + this.at + textSize + Buffer.byteLength(tables));
    if (bytes.length > this.#limit) throw new TooLarge(this.#limit);
    const out = Buffer.from(bytes.buffer);
    out.writeUIntLE(this.at, 0, 6);
    out.writeUIntLE(textSize, 6, 6);
    out[HEADER_BYTES - 1] = flags;
    bytes.set(new Uint8Array(this.view.buffer, 0, this.at), HEADER_BYTES);
    let at = HEADER_BYTES + this.at;
    pieces.forEach(([encoding, size], place) => {
      // The same bytes, which Deno writes ten times as fast under this name.
      at += out.write(this.#pieces[place], at, size, encoding === "latin1" ? "utf8" : encoding);
    });
    out.write(tables, at);
    return bytes;
  }

  /** Gives the scratch space back. */
  close(): void {
    if (this.view.byteLength <= KEPT_SCRATCH_BYTES) scratch = this.view;
  }
}
