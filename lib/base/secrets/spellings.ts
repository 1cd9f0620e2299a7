import { Buffer } from "node:buffer";
import { inspect } from "node:util";
import { printable } from "../wording.ts";

/** A shorter line of a secret, or piece of base64, would turn up in other text by chance. */
const [SHORTEST_LINE, SHORTEST_BASE64] = [6, 7];

/** The command `base64` breaks its lines after this many characters. */
const BASE64_LINE = /.{1,76}/g;

/** The length of a piece of base64, how far apart two start, and the longest that is cut up: a key has lines of its own. */
const [PIECE, PIECE_STEP, LONGEST_PIECED] = [16, 4, 2048];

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
    Object.assign(new URL("http://host"), { password: whole }).password,
  ];
}

/** A line may be broken anywhere in a longer text. These cover all of each part but for a few characters at the break. */
function overlappingPieces(base64: string): string[] {
  const count = base64.length <= LONGEST_PIECED ? Math.ceil((base64.length - PIECE) / PIECE_STEP) : 0;
  return Array.from({ length: count > 0 ? count + 1 : 0 }, (_, place) => {
    const start = Math.min(place * PIECE_STEP, base64.length - PIECE);
    return base64.slice(start, start + PIECE);
  });
}

/** Alone, and at each of the three alignments that it can have inside a longer text such as `user:password`. */
function inBase64(text: string): string[] {
  const alone = Buffer.from(text).toString("base64");
  const inside = [0, 1, 2].map((offset) => {
    const bytes = Buffer.from(" ".repeat(offset) + text);
    return bytes.toString("base64").slice(Math.ceil(offset * 4 / 3), Math.floor(bytes.length * 4 / 3));
  });
  return [
    alone,
    alone.replace(/=+$/, ""),
    ...alone.match(BASE64_LINE) ?? [],
    ...inside,
    ...inside.flatMap(overlappingPieces),
  ]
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
