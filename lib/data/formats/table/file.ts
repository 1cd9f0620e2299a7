// What the readers of tables share: a file's text, and how its faults are told.
import { badValue, type Check, checkString } from "../../../base/checks.ts";
import { readTextFile } from "../../../base/files/text_file.ts";
import { DataError } from "../../array/array.ts";

/** Python's names that `TextDecoder` does not know. */
const ENCODINGS = new Map(Object.entries({
  "utf-8-sig": "utf-8",
  "utf-16-le": "utf-16le",
  "utf-16-be": "utf-16be",
  "utf16": "utf-16",
  "latin-1": "latin1",
  "mac-roman": "macintosh",
  "macroman": "macintosh",
  "mac-cyrillic": "x-mac-cyrillic",
  "cp874": "windows-874",
  "cp932": "shift_jis",
  "cp936": "gbk",
  "cp949": "euc-kr",
  "cp950": "big5",
}));

/** Accepts the name of an encoding as Python or the web spells it. */
export const checkEncoding: Check<string> = (value, label) => {
  const name = checkString(value, label).toLowerCase().replaceAll("_", "-");
  const known = ENCODINGS.get(name) ?? name;
  try {
    new TextDecoder(known);
    return known;
  } catch {
    throw badValue(label, 'an encoding such as "utf-8", "cp1250", "shift_jis" or "mac_roman"', value);
  }
};

/** Accepts 0, 1, 2 and so on. */
export const checkWhole: Check<number> = (value, label) => {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  throw badValue(label, "a whole number of 0 or more", value);
};

/** Also accepts null, Python's `None`, as an option that is not set. */
export function orNone<T>(check: Check<T>): Check<T | undefined> {
  return (value, label) => value === null ? undefined : check(value, label);
}

/** The text of a table, with lines that end in `\n`. */
export function readTableText(file: string, encoding: string | undefined): string {
  const advice = "Name its encoding, as in `encoding: cp1250`, or save it as UTF-8";
  return readTextFile(file, Infinity, { encoding, advice });
}

/** The number of the line that holds `offset`, from 1. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let end = text.indexOf("\n"); end >= 0 && end < offset; end = text.indexOf("\n", end + 1)) line++;
  return line;
}

/** {@link lineAt} for many offsets of one text, which it goes through only once. */
export function lineFinder(text: string): (offset: number) => number {
  const step = 1 << 14;
  const before = [0];
  return (offset) => {
    const block = Math.floor(offset / step);
    for (let at = before.length; at <= block; at++) {
      before.push(before[at - 1] + lineAt(text.slice((at - 1) * step, at * step), step) - 1);
    }
    return before[block] + lineAt(text.slice(block * step, offset), step);
  };
}

/** The error for a line of a table. `fault` goes on from "Line 3". */
export function lineError(line: number, fault: string): DataError {
  return new DataError(`Line ${line} ${fault}`);
}

/** A pattern that matches just `text`. */
export function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
