// Panels in rows and columns. Each is a plot of its own, so that it can have its own axes.
import * as Plot from "@observablehq/plot";
import { groupOf, plotted } from "../dom.ts";
import type { Helpers } from "../helper_options.ts";
import { type Axis, placeOn } from "../parts/axis.ts";
import { type Body, checkRoom } from "../parts/frame.ts";
import { gridPen, ruleMark, rulesOn, type Side, SIDES } from "../parts/guides.ts";
import { heightOf, LEADING, SIZE, textAt, wrapped } from "../parts/text.ts";
import { SLANT, TICK_ROOM, type TickLayout, ticksAcross, ticksUp } from "../parts/tick_layout.ts";
import { INK, moved } from "../svg.ts";

/** One pair of axes with what lies between them. */
export interface Panel {
  readonly x: Axis;
  readonly y: Axis;
  /** What is written above it, and on its right. */
  readonly heading?: string;
  readonly rowHeading?: string;
  /** Its marks for a size in pixels, in fractions of the axes. Undefined if it has no data. */
  readonly marks?: (width: number, height: number) => Plot.Markish[];
}

const GAP = 14;
const HEADING = SIZE.tick + 1;

const most = (values: number[]) => Math.max(0, ...values);

function axisMarks(side: Side, { ticks, slanted }: TickLayout, labelled: boolean): Plot.Markish[] {
  const axis: (data: number[], options: Plot.AxisXOptions & Plot.AxisYOptions) => Plot.Markish = side === "x"
    ? Plot.axisX
    : Plot.axisY;
  const [major, minor] = [ticks.filter(({ label }) => label), ticks.filter(({ label }) => !label)];
  return [
    axis(minor.map(({ value }) => value), { tickSize: 2.5, strokeWidth: 0.7, text: null, label: null }),
    axis(major.map(({ value }) => value), {
      tickSize: 4.5,
      tickPadding: TICK_ROOM - 4.5,
      tickRotate: slanted ? -SLANT : 0,
      lineHeight: LEADING,
      label: null,
      text: labelled ? major.map(({ label }) => label) : null,
    }),
  ];
}

function drawPanel(
  panel: Panel,
  [width, height]: readonly [number, number],
  ticks: Record<Side, TickLayout>,
  labelled: Record<Side, boolean>,
  helpers: Helpers,
): string {
  const grids = SIDES.map((side) => {
    const pen = gridPen(side, helpers);
    return pen && ruleMark(side, ticks[side].ticks.filter(({ label }) => label).map(({ value }) => value), pen);
  });
  const rules = SIDES.map((side) =>
    rulesOn(side, helpers).map(({ pos, pen }) => {
      const fraction = panel[side].fraction(placeOn(panel[side].quantity, pos, side));
      return fraction >= 0 && fraction <= 1 ? ruleMark(side, [fraction], pen) : null;
    })
  );
  const scale = { type: "linear", domain: [0, 1], axis: null } as const;
  const marks = [
    grids,
    panel.marks?.(width, height) ?? Plot.text(["no data"], { frameAnchor: "middle", fill: "#888888" }),
    rules,
    Plot.frame({ stroke: INK, strokeWidth: 0.9 }),
    SIDES.map((side) => axisMarks(side, ticks[side], labelled[side])),
  ];
  return groupOf(plotted({ width, height, margin: 0, x: scale, y: scale, marks }), SIZE.tick);
}

/**
 * Lays panels out in a size. Those that share an axis with their neighbour below or on the left get no labels on it.
 */
export function panelGrid(
  panels: readonly Panel[],
  columns: number,
  helpers: Helpers,
  width: number,
  height: number,
): Body {
  const rows = Math.ceil(panels.length / columns);
  const labelled = panels.map(({ x, y }, at) => ({
    x: panels[at + columns]?.x !== x,
    y: at % columns === 0 || panels[at - 1].y !== y,
  }));
  const fit = ([across, up]: readonly [number, number]) => {
    const layouts = new Map<Axis, TickLayout>();
    const ticks = panels.map(({ x, y }) => {
      if (!layouts.has(x)) layouts.set(x, ticksAcross(x, across, 0.4 * height));
      if (!layouts.has(y)) layouts.set(y, ticksUp(y, up, 0.3 * width));
      return { x: layouts.get(x)!, y: layouts.get(y)! };
    });
    const headings = panels.map(({ heading }) => wrapped(heading, HEADING, across));
    const rowHeadings = panels.map(({ rowHeading }) => wrapped(rowHeading, HEADING, up));
    const roomFor = (all: string[][]) => most(all.map((lines) => lines.length > 0 ? heightOf(lines, HEADING) + 5 : 0));
    const [before, after] = [0, 1].map((end) => most(ticks.map(({ x }) => x.overhang[end])));
    const inner = (side: Side, isInner: (at: number) => boolean) =>
      most(ticks.map((layout, at) => labelled[at][side] && isInner(at) ? layout[side].depth : 0));
    const margins = {
      left: Math.max(before, inner("y", (at) => at % columns === 0)),
      right: Math.max(after, roomFor(rowHeadings), 2),
      top: Math.max(roomFor(headings.slice(0, columns)), SIZE.tick / 2),
      bottom: most(ticks.map(({ x }) => x.depth)),
    };
    const gaps = [
      Math.max(GAP + inner("y", (at) => at % columns > 0), ticks[0].x.slanted ? 0 : before + after + 8),
      GAP + roomFor(headings.slice(columns)) + inner("x", (at) => at + columns < panels.length),
    ];
    const size = [
      Math.floor((width - margins.left - margins.right - (columns - 1) * gaps[0]) / columns),
      Math.floor((height - margins.top - margins.bottom - (rows - 1) * gaps[1]) / rows),
    ] as const;
    checkRoom(...size);
    return { ticks, headings, rowHeadings, margins, gaps, size };
  };
  // Ticks depend on the size of a panel, and that on their labels. Panels only shrink here, so this ends.
  let size: readonly [number, number] = [Math.floor(width / columns), Math.floor(height / rows)];
  let layout = fit(size);
  while (layout.size[0] < size[0] || layout.size[1] < size[1]) {
    size = [Math.min(size[0], layout.size[0]), Math.min(size[1], layout.size[1])];
    layout = fit(size);
  }
  const { ticks, headings, rowHeadings, margins: { left, top }, gaps } = layout;
  const [across, up] = size;
  const centred = { "text-anchor": "middle" };
  return {
    margins: {
      left,
      top,
      right: width - left - columns * (across + gaps[0]) + gaps[0],
      bottom: height - top - rows * (up + gaps[1]) + gaps[1],
    },
    draw: () =>
      panels.map((panel, at) =>
        moved(
          left + (at % columns) * (across + gaps[0]),
          top + Math.floor(at / columns) * (up + gaps[1]),
          drawPanel(panel, size, ticks[at], labelled[at], helpers) +
            textAt(headings[at], across / 2, -heightOf(headings[at], HEADING) - 4, HEADING, centred) +
            textAt(rowHeadings[at], across + heightOf(rowHeadings[at], HEADING) + 5, up / 2, HEADING, {
              ...centred,
              turn: 90,
            }),
        )
      ).join("\n"),
  };
}
