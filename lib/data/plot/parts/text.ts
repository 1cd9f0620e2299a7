// Text, measured in the font that PNG and PDF are drawn with.
import { Buffer } from "node:buffer";
import { create, type Font } from "fontkit";
import { fontBytes } from "../../../base/runtime/assets.ts";
import { type Attributes, escaped, rounded, tag } from "../svg.ts";

/** A viewer without the first font gets one that is as wide or narrower. */
export const FONT_FAMILY = "DejaVu Sans, Verdana, sans-serif";

/** The size of each kind of text, in pixels. */
export const SIZE = { note: 11, tick: 12, label: 14, title: 16, suptitle: 18 } as const;

/** From one line to the next, in units of the size. */
export const LEADING = 1.25;

let font: Font | undefined;
const advances = new Map<string, number>();

function advanceOf(character: string): number {
  let advance = advances.get(character);
  if (advance === undefined) {
    font ??= create(Buffer.from(fontBytes())) as Font;
    const code = character.codePointAt(0)!;
    // What the font lacks is mostly East Asian, which a viewer draws a full em wide.
    advance = font.hasGlyphForCodePoint(code) ? font.glyphForCodePoint(code).advanceWidth / font.unitsPerEm : 1;
    advances.set(character, advance);
  }
  return advance;
}

/** How wide a line of text is. */
export function widthOf(text: string, size: number): number {
  let width = 0;
  for (const character of text) width += advanceOf(character);
  return width * size;
}

/** How wide the widest of some lines is. */
export function widest(lines: readonly string[], size: number): number {
  return lines.reduce((most, line) => Math.max(most, widthOf(line, size)), 0);
}

/** How many of `characters` fit into `room`. */
function fitting(characters: readonly string[], size: number, room: number): number {
  let count = 0;
  while (count < characters.length && (room -= size * advanceOf(characters[count])) >= -1e-6) count++;
  return count;
}

/** Text on one line of at most `room` pixels. Its middle gives way, since names tend to differ at an end. */
export function shortened(text: string, size: number, room: number): string {
  const characters = [...text.replace(/\s+/g, " ")];
  if (fitting(characters, size, room) === characters.length) return characters.join("");
  const half = (room - widthOf("…", size)) / 2;
  const [head, tail] = [characters, characters.toReversed()].map((part) => fitting(part, size, half));
  return `${characters.slice(0, head).join("")}…${characters.slice(characters.length - tail).join("")}`;
}

/** Text as lines of at most `room` pixels. What needs more than `most` lines is shortened. */
export function wrapped(text: string | undefined, size: number, room: number, most = 3): string[] {
  const lines: string[] = [];
  const paragraphs = text?.trim() ? text.trim().split(/\r?\n/) : [];
  paragraphs.forEach((paragraph, at) => {
    let rest = [...paragraph.trim()];
    while (lines.length < Math.max(most - 1, at)) {
      const count = Math.max(1, fitting(rest, size, room));
      if (count >= rest.length) break;
      const space = rest.lastIndexOf(" ", count);
      lines.push(rest.slice(0, space > 0 ? space : count).join(""));
      rest = rest.slice(space > 0 ? space + 1 : count);
    }
    lines.push(shortened(rest.join(""), size, room));
  });
  return lines;
}

/** How high some lines are. */
export function heightOf(lines: readonly string[], size: number): number {
  return lines.length * size * LEADING;
}

/** Lines whose top is at `x`, `y`, turned about that point by `turn` degrees. */
export function textAt(
  lines: readonly string[],
  x: number,
  y: number,
  size: number,
  { turn, ...attributes }: Attributes = {},
): string {
  const transform = `translate(${rounded(x)},${rounded(y)})${turn ? ` rotate(${turn})` : ""}`;
  return lines.map((line, at) =>
    tag("text", { transform, "y": size * (LEADING * at + 0.97), "font-size": size, ...attributes }, escaped(line))
  ).join("");
}
