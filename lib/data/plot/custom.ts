// A user's own plot. It is drawn once to learn its scales and texts, and again with the room that they need.
import * as Plot from "@observablehq/plot";
import { isPlainObject } from "../../graph/record.ts";
import { preview } from "../../graph/wording.ts";
import { DataError } from "../array.ts";
import { axisOf, isOrdinal, keysOf, scaleLimits, scaleType, textOf, valueOn } from "./custom_scales.ts";
import { groupOf, parseSvg, type Plotted, plotted, written } from "./dom.ts";
import { type Body, checkRoom, framed } from "./frame.ts";
import { gridPen, ruleMark, rulesOn, type Side } from "./guides.ts";
import type { Settings } from "./options.ts";
import { lineStyle } from "./pen.ts";
import { sizeOfSvg, tag } from "./svg.ts";
import { shortened, SIZE } from "./text.ts";
import { type TextBox, textBoxes, touch } from "./text_boxes.ts";
import { SLANT, ticksAcross, ticksUp } from "./tick_layout.ts";

const SIDES = ["x", "y"] as const;

/** What Plot's marks have, though their types do not say so. */
interface Mark {
  ariaLabel?: string;
  clip?: unknown;
  channels?: Record<string, { value?: unknown; scale?: unknown; label?: string } | undefined>;
}

const isMark = (value: unknown) =>
  typeof value === "function" || typeof (value as Plot.RenderableMark)?.render === "function";
const plainText = (value: unknown) => typeof value === "string" ? value : undefined;

function framedSvg(text: string, settings: Settings): string {
  const root = parseSvg(text);
  if (!root) throw new DataError(`A plot function that returns text must return SVG, but it is ${preview(text)}`);
  const needy = (["set_limits", "set_scales", "set_hv_lines"] as const).find((name) => settings.helpers[name]);
  if (needy) throw new DataError(`${needy} cannot change finished SVG. Return marks, or give it enabled: false`);
  const size = sizeOfSvg(text);
  const own = Object.fromEntries([...root.attributes].map(({ name, value }) => [name, value]));
  const inside = root.childNodes.map((node) => written(node)).join("");
  const body = (width: number, height: number): Body => {
    checkRoom(width, height);
    return {
      margins: { left: 0, right: 0, top: 0, bottom: 0 },
      draw: () => tag("svg", { viewBox: `0 0 ${size.join(" ")}`, fill: "black", ...own, width, height }, inside),
    };
  };
  return framed({ size, body, keys: [] }, settings);
}

/** Ticks as in the other figures, unless the user has chosen some. */
function tickOptions(
  side: Side | "fx" | "fy",
  svg: Plotted,
  own: Plot.ScaleOptions = {},
  length: number,
): Plot.ScaleOptions {
  const scale = svg.scale(side);
  if (!scale || own.tickFormat !== undefined) return {};
  if (isOrdinal(scale)) {
    const values = [...scale.domain!];
    if (values.some((value) => value instanceof Date)) return {};
    const stride = side.startsWith("f") ? 1 : Math.ceil(values.length * (side === "x" ? 19 : 14) / length);
    const ticks = own.ticks ?? (stride > 1 ? values.filter((_, at) => at % stride === 0) : undefined);
    return { ticks, tickFormat: (value) => shortened(textOf(value), SIZE.tick, 170) };
  }
  const axis = axisOf(scale, side);
  if (!axis || own.ticks !== undefined || own.interval !== undefined || own.tickSpacing !== undefined) {
    return scale.type === "utc" || scale.type === "time" ? {} : { tickFormat: textOf };
  }
  const { ticks } = (side === "x" ? ticksAcross : ticksUp)(axis, length, length);
  const [low, high] = axis.ends;
  const values = ticks.map(({ value }) => Math.max(low, Math.min(high, axis.valueAt(value))));
  return {
    ticks: axis.quantity.calendar ? values.map((value) => new Date(Math.round(value))) : values,
    tickFormat: (_, at) => ticks[at].label,
  };
}

function crowded(boxes: readonly TextBox[]): boolean {
  const labels = boxes.filter(({ mark }) => mark === "x-axis tick label").sort((a, b) => a.left - b.left);
  return labels.slice(1).some((box, at) => touch(labels[at], box, 4));
}

/** Draws a plot in a size, with margins that hold its texts. `unlabelled` axes leave their label to the frame. */
function fitted(
  options: Plot.PlotOptions,
  first: Plotted,
  unlabelled: readonly Side[],
  width: number,
  height: number,
): Body {
  const given = [options.marginLeft, options.marginRight, options.marginTop, options.marginBottom];
  let [left, right, top, bottom] = given.map((margin) => margin ?? options.margin ?? 8);
  let slanted = false;
  for (let round = 0;; round++) {
    checkRoom(width - left - right, height - top - bottom);
    const facets = (name: "fx" | "fy") => [...first.scale(name)?.domain ?? [0]].length * (first.scale(name) ? 1.25 : 1);
    const lengths = {
      x: (width - left - right) / facets("fx"),
      y: (height - top - bottom) / facets("fy"),
      fx: 0,
      fy: 0,
    };
    const scales = (["x", "y", "fx", "fy"] as const).filter((side) => first.scale(side)).map((side) => [side, {
      ...side === "x" && slanted && { tickRotate: -SLANT },
      ...side.startsWith("f") && { label: null, padding: 0.14 },
      ...options[side],
      ...tickOptions(side, first, options[side], lengths[side]),
    }]);
    const margins = { marginLeft: left, marginRight: right, marginTop: top, marginBottom: bottom };
    const svg = plotted({ ...options, ...Object.fromEntries(scales), width, height, ...margins });
    for (const side of unlabelled) {
      for (const node of svg.querySelectorAll(`[aria-label="${side}-axis label"]`)) node.remove();
    }
    const boxes = textBoxes(svg, SIZE.tick).filter(({ mark }) => !options.clip || /axis/.test(mark));
    const beyond = (reach: (box: TextBox) => number) =>
      Math.ceil(boxes.reduce((most, box) => Math.max(most, reach(box)), 0));
    const extra = [
      beyond((box) => -box.left),
      beyond((box) => box.right - width),
      beyond((box) => -box.top),
      beyond((box) => box.bottom - height),
    ];
    if (!slanted && crowded(boxes)) slanted = true;
    else if (round >= 5 || extra.every((more) => more === 0)) {
      return { margins: { left, right, top, bottom }, draw: () => groupOf(svg, SIZE.tick) };
    }
    const most = [width, width, height, height].map((length) => 0.4 * length);
    [left, right, top, bottom] = [left, right, top, bottom].map((margin, at) =>
      Math.max(margin, Math.min(margin + extra[at], most[at]))
    );
  }
}

/** The name of the column that gives the colours, if all marks agree on it. */
function colourLabel(marks: readonly Mark[]): string {
  const channels = marks.flatMap(({ channels }) => [channels?.fill, channels?.stroke, channels?.symbol]);
  const labels = new Set(
    channels.map((channel) =>
      channel?.label ?? plainText(channel?.value) ?? plainText((channel?.value as { label?: unknown })?.label)
    ).filter(Boolean),
  );
  return labels.size === 1 ? [...labels][0]! : "";
}

function framedPlot(given: Plot.PlotOptions, settings: Settings): string {
  const { helpers } = settings;
  const { title, subtitle, caption, ...rest } = given;
  const marks = ([given.marks] as unknown[]).flat(Infinity).filter((mark) =>
    mark !== null && mark !== undefined
  ) as Mark[];
  const stray = marks.find((mark) => !isMark(mark));
  if (marks.length === 0 || stray !== undefined) {
    throw new DataError(
      `A plot function must return marks, such as Plot.line(…), but it gave ${preview(stray ?? given.marks)}`,
    );
  }
  // Plot would wrap these in HTML.
  const options = { ...rest, figure: false, legend: undefined } as Plot.PlotOptions;
  for (const name of ["color", "symbol", "opacity"] as const) {
    if (given[name]) options[name] = { ...given[name], legend: false };
  }
  for (const side of SIDES) {
    if (helpers.set_scales?.[side]) options[side] = { ...given[side], ...scaleType(side, helpers) };
  }
  const labelled = Object.fromEntries(SIDES.map((side) => [side, { ...options[side], labelArrow: false }]));
  let first = plotted(options);
  const present = SIDES.filter((side) => first.scale(side));
  const [before, after]: Plot.Markish[][] = [[], []];
  for (const side of SIDES) {
    const [scale, rules] = [first.scale(side), rulesOn(side, helpers)];
    if (!scale && rules.length > 0) throw new DataError(`set_hv_lines needs an ${side} axis, but the plot has none`);
    if (scale?.type === "log" && ![...scale.domain!].every((end) => end > 0 || end < 0)) {
      throw new DataError(`The ${side} axis is logarithmic, but the plot has no value on it above 0`);
    }
    after.push(...rules.map(({ pos, pen }) => ruleMark(side, [valueOn(scale!, pos, side)], pen)));
    const pen = scale && gridPen(side, helpers);
    if (pen) before.push(side === "x" ? Plot.gridX(lineStyle(pen)) : Plot.gridY(lineStyle(pen)));
  }
  options.marks = [before, marks as Plot.Markish[], after];
  first = plotted({ ...options, ...Object.fromEntries(present.map((side) => [side, labelled[side]])) });
  for (const side of SIDES) {
    const limits = scaleLimits(side, first.scale(side), helpers);
    if (limits.domain) Object.assign(options, { [side]: { ...options[side], ...limits }, clip: options.clip ?? true });
  }
  const labels = SIDES.map((side) => first.querySelectorAll(`[aria-label="${side}-axis label"]`));
  // Of two axes in one direction, each keeps its own label.
  const unlabelled = SIDES.filter((_, at) => labels[at].length <= 1);
  const [xLabel, yLabel] = labels.map((nodes) => nodes.length === 1 ? nodes[0].textContent : undefined);
  if (options.clip) first = plotted(options);
  const wanted = given.color?.legend !== false;
  const keyTitle = plainText(given.color?.label ?? given.symbol?.label) ??
    (given.color?.label === null ? "" : colourLabel(marks));
  const keepsShape = given.aspectRatio || given.projection;
  const height = given.height ??
    (keepsShape ? Number(first.getAttribute("height")) : Math.max(400, Number(first.getAttribute("height"))));
  return framed({
    size: [given.width ?? 640, height],
    body: (width, height) => fitted(options, first, unlabelled, width, height),
    keys: keysOf(first, keyTitle, wanted, settings),
    title: [title, subtitle].map(plainText).filter(Boolean).join("\n"),
    note: plainText(caption),
    xLabel,
    yLabel,
  }, settings);
}

/** See `customFigure`. */
export async function drawCustom(made: (library: typeof Plot) => unknown, settings: Settings): Promise<string> {
  // Code from Plot's manual ends in Plot.plot(…), which needs a browser. Here that hands its options on.
  const result = await made({ ...Plot, plot: (options) => options as ReturnType<typeof Plot.plot> });
  if (typeof result === "string") return framedSvg(result, settings);
  if (Array.isArray(result) || isMark(result)) return framedPlot({ marks: [result as Plot.Markish] }, settings);
  if (isPlainObject(result) && "marks" in result) return framedPlot(result, settings);
  throw new DataError(
    `A plot function must return Plot's options with marks, a mark, a list of marks or SVG text, but it gave ${
      preview(result)
    }`,
  );
}
