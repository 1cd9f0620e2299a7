// Legends and colour bars. Plot's own are HTML and canvas, which an SVG file cannot hold.
import * as Plot from "@observablehq/plot";
import { plural } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { groupOf, plotted } from "../dom.ts";
import type { Settings } from "../options.ts";
import { INK, moved, rounded, tag } from "../svg.ts";
import { Bitmap } from "./bitmap.ts";
import { type Gradient, SHADES } from "./colours.ts";
import { dotStyle, lineStyle, type Pen } from "./pen.ts";
import { heightOf, LEADING, shortened, SIZE, textAt, widest, wrapped } from "./text.ts";
import { ticksUp } from "./tick_layout.ts";

/** A line of a legend. */
export interface Entry {
  readonly label: string;
  readonly pen: Pen;
  /** Whether it stands for an area. */
  readonly filled?: boolean;
}

/** Something that stands beside the panels. Given their height and the most room it may take, it draws itself. */
export type Key = (height: number, room: number) => { readonly width: number; readonly svg: string };

const [ROW, SAMPLE, GAP, BAR] = [18, 24, 7, 16];

function samples(entries: readonly Entry[], place: (at: number) => [number, number]): string {
  const marks = entries.map(({ pen, filled }, at) => {
    const [x, y] = place(at);
    const box = { x1: x + 4, x2: x + SAMPLE - 2, y1: y - 6, y2: y + 6 };
    if (filled) return Plot.rect([0], { ...box, fill: pen.colour, fillOpacity: pen.opacity });
    const opaque = { ...pen, opacity: Math.max(pen.opacity, 0.6) };
    return [
      pen.width > 0
        ? Plot.line([[x, y], [x + SAMPLE, y]], lineStyle({ ...opaque, width: Math.min(pen.width, 8) }))
        : null,
      pen.symbol &&
      Plot.dot([[x + SAMPLE / 2, y]], dotStyle({ ...opaque, radius: Math.max(3, Math.min(pen.radius, 6)) })),
    ];
  });
  return groupOf(plotted({ x: { type: "identity" }, y: { type: "identity" }, axis: null, marks }), SIZE.tick);
}

/**
 * The legend of some entries and of the `extra` ones of lines across the panels, if there is to be one.
 *
 * @throws {DataError} if `custom_labels` are not as many as the entries.
 */
export function legend(
  givenTitle: string,
  given: readonly Entry[],
  extra: readonly Entry[],
  { add_legend, helpers }: Settings,
): Key[] {
  const { title = givenTitle, custom_labels: custom, ncol } = helpers.set_legend ?? {};
  if (add_legend === false) return [];
  if (custom?.length && custom.length !== given.length) {
    throw new DataError(`custom_labels has ${plural(custom.length, "label")}, but the legend has ${given.length}`);
  }
  const entries = [...given.map((entry, at) => ({ ...entry, label: custom?.[at] ?? entry.label })), ...extra];
  if (entries.length === 0) return [];
  return [(height, room) => {
    const labelRoom = Math.min(room - SAMPLE - GAP, 260);
    const labels = entries.map(({ label }) => shortened(label, SIZE.tick, labelRoom));
    const pitch = SAMPLE + GAP + widest(labels, SIZE.tick) + 2 * GAP;
    const heading = wrapped(title, SIZE.tick + 1, Math.min(room, Math.max(pitch, 150)));
    const top = heading.length > 0 ? heightOf(heading, SIZE.tick + 1) + 4 : 0;
    const mostRows = Math.max(2, Math.floor((height - top) / ROW));
    const wanted = Math.max(ncol ?? 1, Math.ceil(entries.length / mostRows));
    const columns = Math.max(1, Math.min(wanted, entries.length, Math.floor((room + 2 * GAP) / pitch)));
    const rows = Math.min(mostRows, Math.ceil(entries.length / columns));
    const count = entries.length > rows * columns ? rows * columns - 1 : entries.length;
    const place = (at: number): [number, number] => [pitch * Math.floor(at / rows), top + ROW * (at % rows + 0.5)];
    const text = (label: string, at: number, indent: number) =>
      textAt([label], place(at)[0] + indent, place(at)[1] - SIZE.tick * LEADING / 2, SIZE.tick);
    const rest = count < entries.length ? `+ ${entries.length - count} more` : "";
    const parts = [
      textAt(heading, 0, 0, SIZE.tick + 1),
      samples(entries.slice(0, count), place),
      ...labels.slice(0, count).map((label, at) => text(label, at, SAMPLE + GAP)),
      rest && text(rest, count, 0),
    ];
    const last = pitch * (columns - 1) + Math.max(pitch - 2 * GAP, widest([rest], SIZE.tick));
    return {
      width: Math.max(last, widest(heading, SIZE.tick + 1)),
      svg: tag("g", { "aria-label": "legend" }, parts.join("")),
    };
  }];
}

/** The colour bar of a gradient, if there is to be one. It ends in a point where values go beyond it. */
export function colourBar({ axis, shades, exceeded }: Gradient, settings: Settings): Key[] {
  if ((settings.add_colorbar ?? settings.add_legend) === false) return [];
  const title = settings.cbar_kwargs?.label ?? settings.helpers.set_legend?.title ?? axis.quantity.label;
  return [(whole) => {
    const height = Math.min(whole, 480);
    const [top, bottom] = [exceeded[1] ? BAR : 0, rounded(height - (exceeded[0] ? BAR : 0))];
    const { ticks, depth } = ticksUp(axis, bottom - top, 120);
    const strip = new Bitmap(1, SHADES);
    shades.forEach((shade, at) => strip.set(SHADES - 1 - at, shade));
    const label = wrapped(title, SIZE.label, height, 2);
    const [upper, lower] = [
      `0,${top} ${BAR / 2},0 ${BAR},${top}`,
      `${BAR},${bottom} ${BAR / 2},${rounded(height)} 0,${bottom}`,
    ];
    const parts = [
      moved(0, top, tag("image", strip.attributes(BAR, bottom - top))),
      tag("polygon", { points: upper, fill: shades.at(-1) }),
      tag("polygon", { points: lower, fill: shades[0] }),
      tag("polygon", { "points": `${upper} ${lower}`, "fill": "none", "stroke": INK, "stroke-width": 0.8 }),
      ...ticks.map(({ value, label }) => {
        const [y, lines] = [bottom - value * (bottom - top), label ? [label] : []];
        return tag("path", { d: `M${BAR},${rounded(y)}h${label ? 4 : 2}`, stroke: INK }) +
          textAt(lines, BAR + GAP, y - heightOf(lines, SIZE.tick) / 2, SIZE.tick);
      }),
      textAt(label, BAR + depth + GAP, height / 2, SIZE.label, { "turn": -90, "text-anchor": "middle" }),
    ];
    return {
      width: BAR + depth + (label.length > 0 ? GAP + heightOf(label, SIZE.label) : 0),
      svg: tag("g", { "aria-label": "colour bar" }, moved(0, (whole - height) / 2, parts.join(""))),
    };
  }];
}
