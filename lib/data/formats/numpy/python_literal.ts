// Python's literals, as far as the header of a .npy file and the oldest pickles use them.
import { Buffer, isUtf8 } from "node:buffer";
import { setOwn } from "../../../base/objects.ts";

const bufferOf = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** One character for each byte. A TextDecoder would take Windows-1252 for it. */
export function latin1(bytes: Uint8Array): string {
  return bufferOf(bytes).toString("latin1");
}

/** The text that `bytes` are in UTF-8, if they are any. */
export function utf8(bytes: Uint8Array): string | undefined {
  return isUtf8(bytes) ? bufferOf(bytes).toString("utf8") : undefined;
}

/** One byte for each character. */
export function latin1Bytes(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text, "latin1"));
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", "\\": "\\", "'": "'", '"': '"' };

/** The character that `\xe9`, `\u20ac` or `\U0001f600` stands for. */
export function escapedCharacter(escape: string): string {
  const code = parseInt(escape.slice(2), 16);
  return code <= 0x10ffff ? String.fromCodePoint(code) : escape;
}

/** The text that `repr` wrote in quotes. */
export function unquote(quoted: string): string {
  return quoted.slice(1, -1).replace(
    /\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[nrt\\'"])/g,
    (escape) => ESCAPES[escape[1]] ?? escapedCharacter(escape),
  );
}

const TOKEN = /u?'(?:[^'\\]|\\.)*'|u?"(?:[^"\\]|\\.)*"|\w+|\S/g;
const CLOSING = new Map([["(", ")"], ["[", "]"], ["{", "}"]]);
const WORDS = new Map([["True", true], ["False", false], ["None", null]]);
const MAX_DEPTH = 64;

/** Dicts, lists and tuples of strings, counts and constants. Undefined if the text is anything else. */
export function parseLiteral(text: string): unknown {
  const tokens = text.matchAll(TOKEN);
  const next = () => tokens.next().value?.[0] ?? "";

  function valueAt(token: string, depth: number): unknown {
    if (/^\d+L?$/.test(token)) return parseInt(token);
    if (/^u?['"]./s.test(token)) return unquote(token.replace(/^u/, ""));
    const closing = CLOSING.get(token);
    if (!closing || depth > MAX_DEPTH) return WORDS.get(token);
    const [list, dict]: [unknown[], Record<string, unknown>] = [[], {}];
    for (token = next(); token !== closing;) {
      const item = valueAt(token, depth + 1);
      const value = closing !== "}" ? item : next() === ":" ? valueAt(next(), depth + 1) : undefined;
      if (item === undefined || value === undefined) return undefined;
      if (closing === "}") setOwn(dict, String(item), value);
      else list.push(value);
      token = next();
      if (token === ",") token = next();
      else if (token !== closing) return undefined;
    }
    return closing === "}" ? dict : list;
  }

  const value = valueAt(next(), 0);
  return next() === "" ? value : undefined;
}
