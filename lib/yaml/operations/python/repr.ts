import { inspect } from "node:util";
import { isLabelled } from "../../../data/array/array.ts";
import { nestedText, summaryOf } from "../numpy/array_text.ts";
import { positional, scientific, significant } from "./decimal.ts";
import { checkSize, deeper, MAX_ITEMS } from "./exceptions.ts";
import { isNative } from "./keywords.ts";
import { entriesOf, isDict, isNdArray, isNone, isNumberArray } from "./values.ts";

const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", "\\": "\\\\" };

/** A character as `\xe9`, `\u20ac` or `\U0001f600`. */
export function escaped(character: string): string {
  const code = character.codePointAt(0)!;
  const [letter, width] = code < 0x100 ? ["x", 2] : code < 0x10000 ? ["u", 4] : ["U", 8];
  return `\\${letter}${code.toString(16).padStart(width, "0")}`;
}

function stringRepr(text: string): string {
  const body = text.replace(/\\|(?! )[\p{C}\p{Z}]/gu, (character) => ESCAPES[character] ?? escaped(character));
  return text.includes("'") && !text.includes('"') ? `"${body}"` : `'${body.replaceAll("'", "\\'")}'`;
}

function numberRepr(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  const shortest = significant(value);
  const plain = shortest.exponent >= -4 && shortest.exponent < 16;
  return (value < 0 ? "-" : "") + (plain ? positional(shortest) : scientific(shortest));
}

function leafRepr(value: unknown): string {
  if (isNone(value)) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number") return numberRepr(value);
  if (typeof value === "bigint") return String(value);
  if (typeof value === "string") return stringRepr(value);
  if (typeof value === "function") return `<function ${isNative(value) ? value.usage : value.name || "anonymous"}>`;
  if (isNumberArray(value)) return `array(${nestedText(value, [value.length], ", ", repr)})`;
  if (isNdArray(value)) return `array(${str(value)})`;
  return isLabelled(value) ? summaryOf(value, repr) : inspect(value, { breakLength: Infinity });
}

/** `repr(value)`. */
export function repr(value: unknown): string {
  const open = new Set<unknown>();
  let size = 0;
  const write = (value: unknown, depth: number): string => {
    if (!Array.isArray(value) && !isDict(value) && !(value instanceof Set)) {
      const text = leafRepr(value);
      checkSize(size += text.length, 10 * MAX_ITEMS);
      return text;
    }
    checkSize(size += 10, 10 * MAX_ITEMS);
    if (value instanceof Set && value.size === 0) return "set()";
    let body = "...";
    if (!open.has(value)) {
      open.add(value);
      const inner = (item: unknown) => write(item, deeper(depth));
      const parts = isDict(value) ? entriesOf(value).map((pair) => pair.map(inner).join(": ")) : [...value].map(inner);
      body = parts.join(", ");
      open.delete(value);
    }
    return Array.isArray(value) ? `[${body}]` : `{${body}}`;
  };
  return write(value, 0);
}

/** `str(value)`. */
export function str(value: unknown): string {
  if (typeof value === "string") return value;
  if (isNumberArray(value)) return nestedText(value, [value.length], " ", repr);
  if (isNdArray(value)) return nestedText(value.data, value.shape, ", ", repr);
  if (value instanceof URL) return value.href;
  return value instanceof Error ? value.message : repr(value);
}
