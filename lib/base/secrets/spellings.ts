import { Buffer } from "node:buffer";
import { inspect } from "node:util";
import { printable } from "../wording.ts";

/** A shorter line of a secret, or piece of base64, would turn up in other text by chance. */
const [SHORTEST_LINE, SHORTEST_BASE64] = [6, 7];

/** The command `base64` breaks its lines after this many characters. */
const BASE64_LINE = /.{1,76}/g;

function escaped(text: string): string[] {
  const json = JSON.stringify(text).slice(1, -1);
  const whole = text.toWellFormed();
  return [
    text,
    printable(text),
    json,
    JSON.stringify(json).slice(1, -1),
    json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`),
    inspect(text, { breakLength: Infinity, maxStringLength: null }).slice(1, -1),
    json.replaceAll('\\"', '"').replaceAll("'", "\\'"),
    text.replaceAll("'", "'\\''"),
    encodeURIComponent(whole),
    encodeURI(whole),
    new URLSearchParams({ "": whole }).toString().slice(1),
  ];
}

/** Alone, and at each of the three alignments that it can have inside a longer text such as `user:password`. */
function inBase64(text: string): string[] {
  const alone = Buffer.from(text).toString("base64");
  const inside = [0, 1, 2].map((offset) => {
    const bytes = Buffer.from(" ".repeat(offset) + text);
    return bytes.toString("base64").slice(Math.ceil(offset * 4 / 3), Math.floor(bytes.length * 4 / 3));
  });
  return [alone, alone.replace(/=+$/, ""), ...alone.match(BASE64_LINE) ?? [], ...inside]
    .filter((form) => form.length >= SHORTEST_BASE64)
    .flatMap((form) => [form, form.replaceAll("+", "-").replaceAll("/", "_")]);
}

/** The ways in which output may spell a secret. Each line counts by itself, since output comes a line at a time. */
export function spellingsOf(secret: string): Set<string> {
  const text = secret.trim();
  if (!text) return new Set();
  const lines = text.split(/[\r\n]+/).map((line) => line.trim()).filter((line) => line.length >= SHORTEST_LINE);
  return new Set([
    ...[...new Set([text, ...lines])].flatMap(escaped),
    ...[...new Set([secret, text])].flatMap(inBase64),
  ]);
}
