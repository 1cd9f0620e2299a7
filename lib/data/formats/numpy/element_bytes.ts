// From the bytes of numpy's elements to numbers and text.
import { Buffer } from "node:buffer";
import { endianness } from "node:os";
import { DataError, type Numbers } from "../../array/array.ts";
import { DAY_MS, dayNumber } from "../../array/time/calendar.ts";
import type { SimpleType } from "./dtype.ts";
import { utf8 } from "./python_literal.ts";

const ARRAYS: Readonly<Record<string, new (buffer: ArrayBuffer) => Numbers>> = {
  i1: Int8Array,
  i2: Int16Array,
  i4: Int32Array,
  u1: Uint8Array,
  u2: Uint16Array,
  u4: Uint32Array,
  f4: Float32Array,
  f8: Float64Array,
};

const NOT_A_TIME = -(2n ** 63n);

/** Units of up to a millisecond by how many make one, and longer ones by their milliseconds. */
const PER_MS: Readonly<Record<string, number>> = { us: 1e3, ns: 1e6, ps: 1e9, fs: 1e12, as: 1e15 };
const MS: Readonly<Record<string, number>> = { W: 7 * DAY_MS, D: DAY_MS, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** Words of `width` bytes in this machine's order, alone in their buffer. They are copied only if need be. */
function nativeBuffer(bytes: Uint8Array, width: number, bigEndian: boolean): ArrayBuffer {
  const swap = width > 1 && bigEndian !== (endianness() === "BE");
  const buffer = (swap || bytes.length < bytes.buffer.byteLength ? new Uint8Array(bytes) : bytes).buffer as ArrayBuffer;
  if (swap) Buffer.from(buffer)[width === 2 ? "swap16" : width === 4 ? "swap32" : "swap64"]();
  return buffer;
}

function half(bits: number): number {
  const [exponent, fraction] = [bits >> 10 & 31, bits & 1023];
  const finite = exponent === 0 ? fraction / 2 ** 24 : (1024 + fraction) * (1 << exponent) / 2 ** 25;
  return (bits >> 15 ? -1 : 1) * (exponent < 31 ? finite : fraction ? NaN : Infinity);
}

/** Doubles if each of them is exact, or else the integers as they are. */
function wholes(buffer: ArrayBuffer, signed: boolean): Float64Array | bigint[] {
  // Going by halves makes no BigInt, which is many times faster.
  const [lows, highs] = [new Uint32Array(buffer), signed ? new Int32Array(buffer) : new Uint32Array(buffer)];
  const low = endianness() === "BE" ? 1 : 0;
  const doubles = new Float64Array(lows.length / 2);
  for (let at = 0; at < doubles.length; at++) {
    doubles[at] = highs[2 * at + 1 - low] * 2 ** 32 + lows[2 * at + low];
    if (Math.abs(doubles[at]) > Number.MAX_SAFE_INTEGER) {
      return [...signed ? new BigInt64Array(buffer) : new BigUint64Array(buffer)];
    }
  }
  return doubles;
}

/** The milliseconds since 1970 of a date that is `count` steps after it. */
export function millisecondsOf(count: bigint, [factor, unit]: SimpleType["step"] = [1, "ms"]): number {
  const steps = factor === 1 ? count : count * BigInt(factor);
  if (unit in MS) return Number(steps) * MS[unit];
  // The whole milliseconds come first, or rounding would move them.
  if (unit in PER_MS) return Number(steps / BigInt(PER_MS[unit])) + Number(steps % BigInt(PER_MS[unit])) / PER_MS[unit];
  return dayNumber([1970, 1 + Number(steps) * (unit === "Y" ? 12 : 1), 1], "proleptic_gregorian") * DAY_MS;
}

function withoutPadding<T extends Uint8Array | Uint32Array>(codes: T): T {
  let end = codes.length;
  while (end > 0 && codes[end - 1] === 0) end--;
  return codes.subarray(0, end) as T;
}

function textOf(codes: Uint32Array): string {
  let text = "";
  for (const code of codes) {
    if (code > 0x10ffff) {
      throw new DataError(`The file is damaged: a text holds the code ${code}, which no character has`);
    }
    text += String.fromCodePoint(code);
  }
  return text;
}

/** The `count` elements that lie side by side in `bytes`. What no typed array holds is a list. */
export function elementsOf(bytes: Uint8Array, type: SimpleType, count: number): Numbers | unknown[] {
  const { kind, size, bigEndian, step } = type;
  const split = <T extends Uint8Array | Uint32Array>(all: T, width: number) =>
    Array.from({ length: count }, (_, at) => all.subarray(at * width, (at + 1) * width) as T);
  if (kind === "V") return split(bytes, size).map((part) => new Uint8Array(part));
  if (kind === "S") {
    const parts = split(bytes, size).map(withoutPadding);
    const texts = parts.map(utf8);
    return texts.includes(undefined) ? parts.map((part) => new Uint8Array(part)) : texts;
  }
  if (kind === "b") return new Uint8ClampedArray(bytes).map((byte) => byte === 0 ? 0 : 1);

  const buffer = nativeBuffer(bytes, kind === "U" ? 4 : size, bigEndian);
  if (kind === "U") return split(new Uint32Array(buffer), size / 4).map((codes) => textOf(withoutPadding(codes)));
  if (kind + size in ARRAYS) return new ARRAYS[kind + size](buffer);
  if (kind === "f") return new Float32Array(new Uint16Array(buffer)).map(half);
  if (kind === "i" || kind === "u") return wholes(buffer, kind === "i");
  const counts = new BigInt64Array(buffer);
  const convert = (steps: bigint) => kind === "M" ? millisecondsOf(steps, step) : Number(steps) * (step?.[0] ?? 1);
  return new Float64Array(count).map((_, at) => counts[at] === NOT_A_TIME ? NaN : convert(counts[at]));
}
