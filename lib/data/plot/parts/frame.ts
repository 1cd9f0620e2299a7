// A whole figure: titles, the labels of the axes and keys, around a body.
import { DataError } from "../../array/array.ts";
import type { Settings } from "../options.ts";
import { escaped, INCH, INK, moved, rounded, tag } from "../svg.ts";
import type { Key } from "./legend.ts";
import { FONT_FAMILY, heightOf, SIZE, textAt, widest, wrapped } from "./text.ts";

/** The room on each side of something. */
export interface Margins {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

/** The panels of a figure with their ticks, laid out in a size. */
export interface Body {
  /** Around the area that shows data. */
  readonly margins: Margins;
  draw(): string;
}

/** What a figure is made of. The helpers have the last word on its texts. */
export interface Parts {
  /** The size of the body, unless `figsize` decides. */
  readonly size: readonly [width: number, height: number];
  readonly body: (width: number, height: number) => Body;
  readonly keys: readonly Key[];
  readonly title?: string;
  readonly xLabel?: string;
  readonly yLabel?: string;
  /** What a reader must know, in small print. */
  readonly note?: string;
}

const [EDGE, GAP, KEY_GAP] = [12, 6, 14];
const CENTRED = { "text-anchor": "middle" };

/**
 * Refuses an area for data that is too small to be read.
 *
 * @throws {DataError} with the way out.
 */
export function checkRoom(width: number, height: number): void {
  if (width >= 20 && height >= 20) return;
  throw new DataError("The figure is too small for its panels and their labels. Give it a larger figsize");
}

/** One SVG that needs nothing else. */
export function framed(parts: Parts, { figsize, style, helpers }: Settings): string {
  // Larger text is a smaller figure, shown enlarged.
  const zoom = (style?.["font.size"] ?? 10) / 10;
  const fixed = figsize?.map((inches) => inches * INCH / zoom);
  const [across, up] = fixed ?? parts.size;
  const block = (text: string | undefined, size: number, room: number) => {
    const lines = wrapped(text, size, room);
    return { lines, size, height: lines.length > 0 ? heightOf(lines, size) + GAP : 0 };
  };
  const suptitle = block(helpers.set_suptitle?.title, SIZE.suptitle, across - 2 * EDGE);
  const title = block(helpers.set_title?.title ?? parts.title, SIZE.title, across - 2 * EDGE);
  const xLabel = block(helpers.set_labels?.x?.label ?? parts.xLabel, SIZE.label, 0.85 * across);
  const note = block(parts.note, SIZE.note, across - 2 * EDGE);
  const top = EDGE + suptitle.height + title.height;
  const below = xLabel.height + note.height + EDGE;
  const bodyHeight = fixed ? up - top - below : up;
  const yLabel = block(helpers.set_labels?.y?.label ?? parts.yLabel, SIZE.label, 0.9 * bodyHeight);
  const left = EDGE + yLabel.height;

  const keysFor = ({ top, bottom }: Margins) =>
    parts.keys.map((key) => key(bodyHeight - top - bottom, (fixed ? 0.4 * across : 900) / parts.keys.length));
  const roomOf = (keys: readonly { width: number }[]) => keys.reduce((sum, { width }) => sum + KEY_GAP + width, 0);
  // The keys are as high as the panels, whose margins depend on the width that the keys leave.
  let bodyWidth = fixed ? across - left - EDGE : across;
  let body = parts.body(bodyWidth, bodyHeight);
  let keys = keysFor(body.margins);
  if (fixed && keys.length > 0) {
    bodyWidth -= roomOf(keys);
    body = parts.body(bodyWidth, bodyHeight);
    const again = keysFor(body.margins);
    if (roomOf(again) <= roomOf(keys) + EDGE / 2) keys = again;
  }
  const [width, height] = fixed ?? [Math.ceil(left + bodyWidth + roomOf(keys) + EDGE), Math.ceil(top + up + below)];

  const { margins } = body;
  const middle = left + (margins.left + bodyWidth - margins.right) / 2;
  const centred = ({ lines, size }: typeof title, x: number, y: number) => {
    const half = widest(lines, size) / 2 + EDGE;
    return textAt(lines, Math.max(half, Math.min(x, width - half)), y, size, CENTRED);
  };
  const yHalf = widest(yLabel.lines, SIZE.label) / 2;
  const yMiddle = Math.max(top + yHalf, top + (margins.top + bodyHeight - margins.bottom) / 2);
  const name = [...suptitle.lines, ...title.lines].join(" ");
  const content = [
    name && tag("title", {}, escaped(name)),
    tag("rect", { width, height, fill: "white" }),
    centred(suptitle, middle, EDGE),
    centred(title, middle, EDGE + suptitle.height),
    moved(left, top, body.draw()),
    centred(xLabel, middle, top + bodyHeight + GAP),
    textAt(yLabel.lines, EDGE, yMiddle, SIZE.label, { ...CENTRED, turn: -90 }),
    textAt(note.lines, EDGE, height - EDGE - note.height + GAP, SIZE.note, { fill: "#666666" }),
    ...keys.map(({ svg }, at) => moved(left + bodyWidth + roomOf(keys.slice(0, at)) + KEY_GAP, top + margins.top, svg)),
  ];
  return tag("svg", {
    "xmlns": "http://www.w3.org/2000/svg",
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
    "width": width * zoom,
    "height": height * zoom,
    "viewBox": `0 0 ${rounded(width)} ${rounded(height)}`,
    "font-family": FONT_FAMILY,
    "fill": INK,
  }, content.filter(Boolean).join("\n")) + "\n";
}
