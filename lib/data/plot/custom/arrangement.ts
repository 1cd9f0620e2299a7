// Ticks and margins for a user's own plot, so that no text is cut off or runs into another.
import * as Plot from "@observablehq/plot";
import { groupOf, type Plotted, plotted } from "../dom.ts";
import type { Helpers } from "../helper_options.ts";
import { type Body, checkRoom } from "../parts/frame.ts";
import { gridPen, type Side, SIDES } from "../parts/guides.ts";
import { lineStyle } from "../parts/pen.ts";
import { shortened, SIZE } from "../parts/text.ts";
import { type TextBox, textBoxes, touch } from "../parts/text_boxes.ts";
import { LONGEST_LABEL, SLANT, ticksAcross, ticksUp } from "../parts/tick_layout.ts";
import { axisOf, isOrdinal, textOf } from "./scales.ts";

/** A plot before it has a size. */
export interface Sketch {
  readonly options: Plot.PlotOptions;
  /** It as Plot draws it, for its scales. */
  readonly svg: Plotted;
  /** The axes whose label the frame shows. */
  readonly unlabelled: readonly Side[];
}

type Position = Side | "fx" | "fy";
type AxisOptions = NonNullable<Plot.PlotOptions["x"]>;

const MOST_ROUNDS = 6;

/** Ticks as in the other figures, unless the user has chosen some. */
function tickOptions(name: Position, scale: Plot.Scale, own: AxisOptions, length: number): AxisOptions {
  if (own.tickFormat !== undefined) return {};
  if (isOrdinal(scale)) {
    const values = [...scale.domain!];
    if (values.some((value) => value instanceof Date)) return {};
    const stride = name.startsWith("f") ? 1 : Math.ceil(values.length * (name === "x" ? 19 : 14) / length);
    const ticks = own.ticks ?? (stride > 1 ? values.filter((_, at) => at % stride === 0) : undefined);
    return { ticks, tickFormat: (value) => shortened(textOf(value), SIZE.tick, LONGEST_LABEL) };
  }
  const axis = axisOf(scale, name);
  // Plot would apply `percent` and `transform` to given ticks as well.
  if (!axis || (own.ticks ?? own.interval ?? own.tickSpacing ?? own.percent ?? own.transform) !== undefined) {
    return scale.type === "utc" || scale.type === "time" ? {} : { tickFormat: textOf };
  }
  const [low, high] = axis.ends;
  const { calendar } = axis.quantity;
  const labels = new Map(
    (name === "x" ? ticksAcross : ticksUp)(axis, length, length).ticks.filter(({ label }) => label).map((tick) => {
      const value = Math.max(low, Math.min(high, axis.valueAt(tick.value)));
      return [calendar ? Math.round(value) : value, tick.label];
    }),
  );
  return {
    ticks: [...labels.keys()].map((value) => calendar ? new Date(value) : value),
    tickFormat: (value) => labels.get(Number(value)) ?? "",
  };
}

function drawn(
  { options, svg, unlabelled }: Sketch,
  helpers: Helpers,
  size: number[],
  margins: number[],
  slanted: boolean,
) {
  const [[width, height], [marginLeft, marginRight, marginTop, marginBottom]] = [size, margins];
  const inner = { x: width - marginLeft - marginRight, y: height - marginTop - marginBottom };
  checkRoom(inner.x, inner.y);
  const scales: Partial<Record<Position, AxisOptions>> = {};
  for (const side of SIDES) {
    const [facet, scale] = [svg.scale(`f${side}`), svg.scale(side)];
    const length = facet ? 0.8 * inner[side] / [...facet.domain!].length : inner[side];
    const [own = {}, ownFacet = {}] = [options[side], options[`f${side}`]];
    if (facet) {
      scales[`f${side}`] = { label: null, padding: 0.14, ...ownFacet, ...tickOptions(`f${side}`, facet, ownFacet, 0) };
    }
    if (!scale) continue;
    scales[side] = {
      ...side === "x" && slanted && { tickRotate: -SLANT },
      ...own,
      ...tickOptions(side, scale, own, length),
    };
  }
  const grids = SIDES.map((side) => {
    const pen = scales[side] && gridPen(side, helpers);
    const grid = pen && { ...lineStyle(pen), ticks: scales[side]!.ticks };
    return grid && (side === "x" ? Plot.gridX(grid) : Plot.gridY(grid));
  });
  const sized = { width, height, marginLeft, marginRight, marginTop, marginBottom };
  const result = plotted({ ...options, ...scales, ...sized, marks: [grids, options.marks] });
  for (const side of unlabelled) {
    result.querySelectorAll(`[aria-label="${side}-axis label"]`).forEach((node) => node.remove());
  }
  return result;
}

function isCrowded(boxes: readonly TextBox[]): boolean {
  const labels = boxes.filter(({ mark }) => mark === "x-axis tick label").sort((a, b) => a.left - b.left);
  return labels.slice(1).some((box, at) => touch(labels[at], box, 4));
}

/** Draws a plot in a size, again and again until its margins hold its texts. */
export function fitted(sketch: Sketch, helpers: Helpers, width: number, height: number): Body {
  const { marginLeft, marginRight, marginTop, marginBottom, margin = 8, clip } = sketch.options;
  let margins = [marginLeft, marginRight, marginTop, marginBottom].map((given) => given ?? margin);
  let slanted = false;
  for (let round = 1;; round++) {
    const svg = drawn(sketch, helpers, [width, height], margins, slanted);
    const boxes = textBoxes(svg, SIZE.tick).filter(({ mark }) => !clip || mark.includes("axis"));
    const beyond = (reach: (box: TextBox) => number) =>
      Math.ceil(boxes.reduce((most, box) => Math.max(most, reach(box)), 0));
    const lacking = [
      beyond((box) => -box.left),
      beyond((box) => box.right - width),
      beyond((box) => -box.top),
      beyond((box) => box.bottom - height),
    ];
    if (!slanted && round < MOST_ROUNDS && isCrowded(boxes)) slanted = true;
    else if (round >= MOST_ROUNDS || lacking.every((more) => more === 0)) {
      const [left, right, top, bottom] = margins;
      return { margins: { left, right, top, bottom }, draw: () => groupOf(svg, SIZE.tick) };
    } else {margins = margins.map((now, at) =>
        Math.max(now, Math.min(now + lacking[at], 0.4 * (at < 2 ? width : height)))
      );}
  }
}
