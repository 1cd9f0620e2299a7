// Where the texts of a finished plot lie, which a DOM without a browser does not know.
import type { SvgNode } from "../dom.ts";
import { widest } from "./text.ts";

/** The upright box around a text. */
export interface TextBox {
  readonly text: string;
  /** What Plot calls the mark that it belongs to, such as `x-axis tick label`. */
  readonly mark: string;
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

interface Inherited {
  readonly x: number;
  readonly y: number;
  readonly turn: number;
  readonly size: number;
  readonly anchor: string;
  readonly mark: string;
}

function point({ x, y, turn }: Inherited, dx: number, dy: number): { x: number; y: number } {
  return { x: x + dx * Math.cos(turn) - dy * Math.sin(turn), y: y + dx * Math.sin(turn) + dy * Math.cos(turn) };
}

function boxesIn(node: SvgNode, outer: Inherited): TextBox[] {
  let state = {
    ...outer,
    size: Number(node.getAttribute("font-size")) || outer.size,
    anchor: node.getAttribute("text-anchor") ?? outer.anchor,
    mark: node.getAttribute("aria-label") ?? outer.mark,
  };
  for (const [, name, list] of (node.getAttribute("transform") ?? "").matchAll(/(translate|rotate)\(([^)]*)\)/g)) {
    const [first, second = 0] = list.split(/[\s,]+/).map(Number);
    state = {
      ...state,
      ...name === "rotate" ? { turn: state.turn + first * Math.PI / 180 } : point(state, first, second),
    };
  }
  if (node.localName !== "text") return node.children.flatMap((child) => boxesIn(child, state));
  const { size, anchor, mark } = state;
  const spans = node.children.filter(({ localName }) => localName === "tspan");
  const own = node.childNodes.filter(({ localName }) => localName !== "title").map(({ textContent }) => textContent);
  const lines = spans.length > 0 ? spans.map(({ textContent }) => textContent) : [own.join("")];
  const length = (value: string | null) => (parseFloat(value ?? "") || 0) * (value?.endsWith("em") ? size : 1);
  const baseline = length((spans[0] ?? node).getAttribute("y"));
  const last = spans.slice(1).reduce((y, span) => y + length(span.getAttribute("dy")), baseline);
  const width = widest(lines, size);
  const start = anchor === "middle" ? -width / 2 : anchor === "end" ? -width : 0;
  const corners = [start, start + width].flatMap((dx) =>
    [baseline - 0.8 * size, last + 0.2 * size].map((dy) => point(state, dx, dy))
  );
  const [xs, ys] = [corners.map(({ x }) => x), corners.map(({ y }) => y)];
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  return width > 0 ? [{ text: lines.join("\n"), mark, left, right, top, bottom }] : [];
}

/** The boxes of the texts inside `svg`, whose size is `size` unless they have their own. */
export function textBoxes(svg: SvgNode, size: number, anchor = "middle"): TextBox[] {
  return svg.children.flatMap((child) => boxesIn(child, { x: 0, y: 0, turn: 0, size, anchor, mark: "" }));
}

/** Whether two boxes come closer than `gap` across, and share a height. */
export function touch(a: TextBox, b: TextBox, gap = 0): boolean {
  return a.left < b.right + gap && b.left < a.right + gap && a.top < b.bottom && b.top < a.bottom;
}
