import stringWidth from "string-width";
import { printable } from "../../base/wording.ts";
import { undecorated } from "../console/terminal_text.ts";
import { fitting } from "../short_names.ts";

/** Longer lines are cut, which bounds the work of wrapping one. */
const LONGEST_LINE = 10_000;
const TAB_STOP = 8;
const REMEMBERED_WIDTHS = 10_000;

const ASCII = /^[ -~]*$/;

const segmenter = new Intl.Segmenter();
const widths = new Map<string, number>();

/** Each character as people see it, with the number of columns that it takes. */
function* characters(text: string): Generator<[character: string, width: number]> {
  for (const { segment } of segmenter.segment(text)) {
    if (!widths.has(segment)) {
      if (widths.size >= REMEMBERED_WIDTHS) widths.clear();
      widths.set(segment, stringWidth(segment));
    }
    yield [segment, widths.get(segment)!];
  }
}

/** How many columns printable text takes. */
export function widthOf(text: string): number {
  if (ASCII.test(text)) return text.length;
  let total = 0;
  for (const [, width] of characters(text)) total += width;
  return total;
}

/** `12,345`. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A line of output as text that cannot steer a terminal. Of a line redrawn with `\r`, its last state is left. */
export function plainLine(line: string): string {
  if (line.length <= LONGEST_LINE && ASCII.test(line)) return line;
  const last = undecorated(line);
  let column = 0;
  const text = last.slice(0, LONGEST_LINE).toWellFormed().split("\t").map(printable).map((part, place, parts) => {
    if (place === parts.length - 1) return part;
    column += widthOf(part);
    const gap = TAB_STOP - column % TAB_STOP;
    column += gap;
    return part + " ".repeat(gap);
  }).join("");
  return last.length > LONGEST_LINE ? `${text}… (${grouped(last.length - LONGEST_LINE)} more characters)` : text;
}

/** Breaks printable text into rows of at most `width` columns. There is at least one. */
export function* wrap(text: string, width: number): Generator<string, void> {
  if (ASCII.test(text)) {
    for (let start = 0; start === 0 || start < text.length; start += width) yield text.slice(start, start + width);
    return;
  }
  let [row, used] = ["", 0];
  for (const [character, needed] of characters(text)) {
    if (used > 0 && used + needed > width) {
      yield row;
      [row, used] = ["", 0];
    }
    row += character;
    used += needed;
  }
  yield row;
}

/** Printable text in at most `width` columns, with `…` where it was cut. */
export function clip(text: string, width: number): string {
  if (width < 1) return "";
  const [first, more] = wrap(text, width);
  if (more === undefined && widthOf(first) <= width) return first;
  const [kept] = width > 2 ? wrap(first, width - 1) : [""];
  return `${kept}…`;
}

/** The same, but cut at its start. */
export function clipStart(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const backwards = [...characters(text.slice(-8 * width))].map(([character]) => character).reverse();
  return `…${fitting(backwards, width - 1).reverse().join("")}`;
}
