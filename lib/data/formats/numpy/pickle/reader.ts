import { Buffer } from "node:buffer";
import { preview } from "../../../../base/wording.ts";
import { DataError } from "../../../array/array.ts";
import { escapedCharacter, latin1, latin1Bytes, unquote, utf8 } from "../python_literal.ts";
import { damaged } from "./parts.ts";

/** Engines take longer than linear for huge ints, and Bun has none above a million bits. */
const MAX_INT_BYTES = 100_000;

const SPECIAL_FLOATS = new Map([["inf", Infinity], ["-inf", -Infinity], ["nan", NaN]]);

const cutOff = () => new DataError("The file is cut off or is no pickle: it ends in the middle of its value");

function narrowed(whole: bigint): number | bigint {
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
}

function checkIntSize(size: number): void {
  if (size > MAX_INT_BYTES) throw new DataError(`An int takes ${size} bytes, and the limit is ${MAX_INT_BYTES}`);
}

/** Reads the arguments of a pickle's instructions, one after the other. */
export class PickleReader {
  readonly #bytes: Buffer;
  /** How many bytes have been read. */
  position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Passes over bytes, and tells where they start. */
  skip(count: number): number {
    if (count > this.#bytes.length - this.position) throw cutOff();
    return (this.position += count) - count;
  }

  /** A view of the next bytes. */
  bytes(count: number): Uint8Array {
    return new Uint8Array(this.#bytes.buffer, this.#bytes.byteOffset + this.skip(count), count);
  }

  unsigned(width: 1 | 2 | 4 | 8): number {
    if (width === 1) return this.#bytes[this.skip(1)];
    return width === 8
      ? this.unsigned(4) + 2 ** 32 * this.unsigned(4)
      : this.#bytes.readUIntLE(this.skip(width), width);
  }

  int32(): number {
    return this.#bytes.readInt32LE(this.skip(4));
  }

  double(): number {
    return this.#bytes.readDoubleBE(this.skip(8));
  }

  /** An int of any size in two's complement. */
  long(count: number): number | bigint {
    const bytes = this.bytes(count);
    checkIntSize(count);
    return narrowed(BigInt.asIntN(8 * count, BigInt(`0x0${Buffer.from(bytes).reverse().toString("hex")}`)));
  }

  /** UTF-8, in which Python also writes lone surrogates. */
  text(count: number): string {
    const bytes = this.bytes(count);
    return utf8(bytes) ?? latin1(bytes).split(/(\xed[\xa0-\xbf][\x80-\xbf])/).map((piece, at) => {
      const codes = latin1Bytes(piece);
      const text = at % 2 ? String.fromCharCode(0xd000 | (codes[1] & 63) << 6 | codes[2] & 63) : utf8(codes);
      if (text === undefined) throw damaged(`the text before byte ${this.position} is not UTF-8`);
      return text;
    }).join("");
  }

  line(): string {
    const end = this.#bytes.indexOf(10, this.position);
    if (end < 0) throw cutOff();
    return latin1(this.bytes(end + 1 - this.position)).slice(0, -1);
  }

  #lineLike(pattern: RegExp, what: string): string {
    const line = this.line();
    if (!pattern.test(line)) throw damaged(`${preview(line)} is no ${what}`);
    return line;
  }

  intLine(): number | bigint | boolean {
    const line = this.#lineLike(/^-?\d+L?$/, "int");
    checkIntSize(line.length);
    return line === "00" || line === "01" ? line === "01" : narrowed(BigInt(line.replace("L", "")));
  }

  floatLine(): number {
    const line = this.#lineLike(/^(-?\d+(\.\d*)?(e[+-]?\d+)?|-?inf|nan)$/, "float");
    return SPECIAL_FLOATS.get(line) ?? Number(line);
  }

  textLine(): string {
    return this.line().replace(
      /\\(?:\\|u[\da-f]{4}|U[\da-f]{8})/g,
      (all) => all[1] === "\\" ? all : escapedCharacter(all),
    );
  }

  quotedLine(): Uint8Array {
    return latin1Bytes(unquote(this.#lineLike(/^(['"]).*\1$/s, "string")));
  }
}
