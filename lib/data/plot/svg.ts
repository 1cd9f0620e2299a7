// SVG as text.
import { DataError } from "../array/array.ts";

/** The pixels of an inch, as CSS has it. */
export const INCH = 96;

/** The colour of text and axes. */
export const INK = "#222222";

/** What XML cannot hold at all, even escaped. */
const FORBIDDEN = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** Text that stays text inside an element or an attribute. */
export function escaped(text: string): string {
  const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
  return text.replace(FORBIDDEN, "\ufffd").replace(/[&<>"]/g, (character) => entities[character]);
}

/** The attributes of an element. One that is undefined is left out. */
export type Attributes = Readonly<Record<string, string | number | undefined>>;

/** A length to a hundredth of a pixel. */
export function rounded(pixels: number): number {
  return Math.round(100 * pixels) / 100;
}

/** An element around `inside`, which is SVG already. */
export function tag(name: string, attributes: Attributes, inside = ""): string {
  const list = Object.entries(attributes).filter(([, value]) => value !== undefined).map(([key, value]) =>
    ` ${key}="${typeof value === "number" ? rounded(value) : escaped(value!)}"`
  );
  return `<${name}${list.join("")}${inside === "" ? "/>" : `>${inside}</${name}>`}`;
}

/** `inside`, moved. */
export function moved(x: number, y: number, inside: string): string {
  return tag("g", { transform: `translate(${rounded(x)},${rounded(y)})` }, inside);
}

const UNITS: Readonly<Record<string, number>> = {
  "": 1,
  px: 1,
  pt: INCH / 72,
  in: INCH,
  cm: INCH / 2.54,
  mm: INCH / 25.4,
};

/**
 * The width and height of an SVG in pixels.
 *
 * @throws {DataError} if it is no SVG, or does not tell them.
 */
export function sizeOfSvg(svg: string): [width: number, height: number] {
  const root = /<svg\s[^>]*>/.exec(svg)?.[0] ?? "";
  const attribute = (name: string) => new RegExp(`\\s${name}\\s*=\\s*["']([^"']*)`).exec(root)?.[1].trim() ?? "";
  const box = attribute("viewBox").split(/[\s,]+/).slice(2).map(Number);
  const [width, height] = ["width", "height"].map((name, at) => {
    const [, amount, unit] = /^([\d.]+)(px|pt|in|cm|mm|)$/.exec(attribute(name)) ?? [];
    return amount ? Number(amount) * UNITS[unit] : box[at];
  });
  if (width > 0 && height > 0) return [width, height];
  throw new DataError("A figure must be an <svg> with a width and a height, or with a viewBox");
}
