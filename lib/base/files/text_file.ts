import { Buffer, isUtf8 } from "node:buffer";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { UsageError } from "../usage_error.ts";
import { quote } from "../wording.ts";
import { causeOf } from "./path_names.ts";

/** The largest file that is read, unless the caller says otherwise. */
export const MAX_BYTES: number = 16 * 1024 * 1024;

/** No string can be much longer, whatever limit the caller sets. */
const CEILING = 500 * 1024 * 1024;

/** How to decode a text file. */
export interface Decoding {
  /** A label that `TextDecoder` knows, for a file that has no byte-order mark. */
  readonly encoding?: string;
  /** The way out, if the encoding cannot be told. */
  readonly advice?: string;
}

/** Reads in pieces where it must, because a pipe or a device does not know its size. */
function readBytes(path: string, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  let size = 0;
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    const known = Math.min(fstatSync(file).size, maxBytes + 1);
    for (let count = 1; count > 0 && size <= maxBytes; size += count) {
      const chunk = Buffer.allocUnsafe(Math.max(known - size, 1 << 16));
      count = readSync(file, chunk);
      if (count > 0) chunks.push(chunk.subarray(0, count));
    }
  } catch (cause) {
    throw new UsageError(`Cannot read ${quote(path)}: ${causeOf(cause)}`, undefined, { cause });
  } finally {
    if (file !== undefined) closeSync(file);
  }
  if (size > maxBytes) throw new UsageError(`${quote(path)} is larger than the limit of ${maxBytes / 2 ** 20} MiB`);
  return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
}

/** How files begin that get the name of a text by mistake, and what to do with each. */
const NOT_TEXT: readonly (readonly [start: RegExp, what: string])[] = [
  [/^504b(0304|0506)/, "a zip archive or a workbook (.xlsx, .ods), not text. Unpack it, or export it as CSV"],
  [/^d0cf11e0a1b11ae1/, "an Office file such as a workbook (.xls), not text. Export it as CSV"],
  [/^(1f8b08|425a683.314159|fd377a585a00|28b52ffd)/, "compressed (gzip, bzip2, xz or zstd). Unpack it first"],
  [/^(894844460d0a|4344460[125])/, "an HDF5 or NetCDF file, not text. Give it the extension or the loader of that"],
];

/** Spares a large file a second copy of its text. In UTF-8 these bytes are never part of another character. */
function withoutCarriageReturns(bytes: Buffer): Buffer {
  let size = bytes.indexOf(13);
  if (size < 0) return bytes;
  for (let at = size; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte !== 13) bytes[size++] = byte;
    else if (bytes[at + 1] !== 10 && !(bytes[at + 1] === 13 && bytes[at + 2] === 10)) bytes[size++] = 10;
  }
  return bytes.subarray(0, size);
}

/** By the byte-order mark, or else by the zero bytes that ASCII characters have in UTF-16. */
function utf16Order(bytes: Buffer): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const zeros = [0, 0];
  const sample = bytes.subarray(0, 512);
  sample.forEach((byte, place) => zeros[place % 2] += byte === 0 ? 1 : 0);
  if (Math.max(...zeros) <= sample.length / 8) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** Letters of Central European, DOS and Mac code pages that Windows-1252 would show as signs or capitals in a word. */
const SIGN_IN_WORD =
  /[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\x82\x87-\x89\x9f\xa3\xa5\xb3\xb9\xbf][a-z]|[a-z][\x8a\x8c\x8e]|\xa3\xf3/;

/** Any bytes decode as Windows-1252, so those that are likelier something else are refused instead of garbled. */
function checkWindows1252(bytes: Buffer, path: string, advice: string): void {
  const lines = bytes.toString("latin1").split(/\r\n?|\n/);
  const refuse = (cause: string, line: number) => new UsageError(`${cause}. ${advice}`, `${path}:${line + 1}`);
  // Western text has its accents one or two at a time. Other alphabets fill whole words with such bytes.
  const foreign = lines.findIndex((line) =>
    line.match(/[\x80-\xff]{4,}/g)?.some((run) => new Set(run).size > 2) || SIGN_IN_WORD.test(line)
  );
  const validUtf8 = (line: string) => isUtf8(Buffer.from(line, "latin1"));
  const hasUtf8 = (line: string) =>
    /^\xef\xbb\xbf|(?<![\x80-\xff])(\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf])/.test(line) ||
    (/[\x80-\xff]/.test(line) && validUtf8(line));
  if (lines.some(hasUtf8)) {
    throw refuse("The file mixes UTF-8 with another encoding", lines.findIndex((line) => !validUtf8(line)));
  }
  if (foreign >= 0) throw refuse("The file is in a code page that cannot be told from its bytes", foreign);
}

function decode(bytes: Buffer, path: string, { encoding, advice = "Save it as UTF-8" }: Decoding): string {
  const [, what] = NOT_TEXT.find(([start]) => start.test(bytes.toString("hex", 0, 8))) ?? [];
  if (what) throw new UsageError(`${quote(path)} is ${what}`);
  const order = utf16Order(bytes);
  if (encoding && !/^(efbbbf|fffe|feff)/.test(bytes.toString("hex", 0, 3))) {
    try {
      return new TextDecoder(encoding === "utf-16" ? order ?? encoding : encoding, { fatal: true }).decode(bytes);
    } catch {
      throw new UsageError(`${quote(path)} is not in the encoding ${quote(encoding)}. Name the right one, or none`);
    }
  }
  if (order) {
    try {
      return new TextDecoder(order, { fatal: true }).decode(bytes);
    } catch {
      throw new UsageError(`${quote(path)} starts as UTF-16 but is cut off or damaged. Save it again as UTF-8`);
    }
  }
  if (isUtf8(bytes)) return new TextDecoder().decode(withoutCarriageReturns(bytes));

  // A file with a zero byte is refused for that.
  if (!bytes.includes(0)) checkWindows1252(bytes, path, advice);
  return new TextDecoder("windows-1252").decode(bytes);
}

/** Where `offset` lies in the text of a file, as `state.json:3:14`. */
export function positionIn(path: string, text: string, offset: number): string {
  const before = text.slice(0, offset);
  return `${path}:${before.split("\n").length}:${offset - before.lastIndexOf("\n")}`;
}

/**
 * Reads a text file however it was saved: UTF-8 or UTF-16, with or without a byte-order mark, or Windows-1252. Lines
 * come back ending in `\n`.
 *
 * @throws {UsageError} if it cannot be read, is too large or is no text.
 */
export function readTextFile(path: string, maxBytes: number = MAX_BYTES, decoding: Decoding = {}): string {
  const bytes = readBytes(path, Math.min(maxBytes, CEILING));
  // Old Windows tools end a file with Ctrl-Z, and some add a byte-order mark to a file that has one.
  const decoded = decode(bytes, path, decoding).replace(/^\ufeff+/, "");
  // Large bytes are given back at once, and not when garbage is next collected.
  if (bytes.length > MAX_BYTES) (bytes.buffer as ArrayBuffer).transfer(0);
  const text = decoded.includes("\r") ? decoded.replace(/\r\r?\n|\r/g, "\n") : decoded;
  const zero = text.indexOf("\0");
  if (zero >= 0) {
    throw new UsageError(
      "The file holds a zero byte, so it is not text. Save it as UTF-8",
      positionIn(path, text, zero),
    );
  }
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}
