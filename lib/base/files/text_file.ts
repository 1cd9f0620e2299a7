import { Buffer, isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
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

/** Reads in pieces, because a pipe or a device does not know its size. */
function readBytes(path: string, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  let size = 0;
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    for (let count = 1; count > 0 && size <= maxBytes; size += count) {
      const chunk = Buffer.allocUnsafe(1 << 16);
      count = readSync(file, chunk);
      chunks.push(chunk.subarray(0, count));
    }
  } catch (cause) {
    throw new UsageError(`Cannot read ${quote(path)}: ${causeOf(cause)}`, undefined, { cause });
  } finally {
    if (file !== undefined) closeSync(file);
  }
  if (size > maxBytes) throw new UsageError(`${quote(path)} is larger than the limit of ${maxBytes / 2 ** 20} MiB`);
  return Buffer.concat(chunks);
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
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);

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
  const text = decode(bytes, path, decoding).replace(/^\ufeff+/, "").replace(/\r\r?\n|\r/g, "\n");
  const zero = text.indexOf("\0");
  if (zero >= 0) {
    throw new UsageError(
      "The file holds a zero byte, so it is not text. Save it as UTF-8",
      positionIn(path, text, zero),
    );
  }
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}
