// A user's own plot. It is drawn first to learn its scales, to which the helpers are then applied.
import * as Plot from "@observablehq/plot";
import { isPlainObject } from "../../../base/objects.ts";
import { preview } from "../../../base/wording.ts";
import { DataError, isLabelled } from "../../array/array.ts";
import { parseSvg, plotted, type SvgNode, written } from "../dom.ts";
import type { Helpers } from "../helper_options.ts";
import type { Settings } from "../options.ts";
import { type Body, checkRoom, framed } from "../parts/frame.ts";
import { ruleMark, rulesOn, SIDES } from "../parts/guides.ts";
import { sizeOfSvg, tag } from "../svg.ts";
import { fitted } from "./arrangement.ts";
import { isOrdinal, keysOf, scaleLimits, valueOn } from "./scales.ts";

/** What Plot's marks have, though their types do not say so. */
interface Mark {
  ariaLabel?: string;
  data?: unknown;
  channels?: Record<string, { value?: { label?: unknown }; label?: string } | undefined>;
}

const DOT_ROOM = 8;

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

function marksIn({ marks: given }: Plot.PlotOptions): Mark[] {
  const marks = ([given] as unknown[]).flat(Infinity).filter((mark) => mark !== null && mark !== undefined) as Mark[];
  const stray = marks.find((mark) => !isMark(mark));
  if (marks.length === 0 || stray !== undefined) {
    throw new DataError(
      `A plot function must return marks, such as Plot.line(…), but it gave ${preview(stray ?? given)}`,
    );
  }
  if (marks.some(({ data }) => isLabelled(data))) {
    throw new DataError('A mark takes a list, but it is given a labelled array. Use toList of "tdrun/data"');
  }
  if (marks.some(({ ariaLabel }) => ariaLabel === "raster")) {
    throw new DataError(
      "Plot.raster needs a browser. Use Plot.cell, Plot.rect or Plot.contour, or the kind pcolormesh",
    );
  }
  return marks;
}

/** The name of the column that gives the colours, if all marks agree on it. */
function colourLabel(marks: readonly Mark[]): string {
  const labels = marks.flatMap(({ channels }) => [channels?.fill, channels?.stroke, channels?.symbol])
    .map((channel) => channel?.label ?? plainText(channel?.value) ?? plainText(channel?.value?.label)).filter(Boolean);
  return new Set(labels).size === 1 ? labels[0]! : "";
}

/** Applies `set_scales` to `options`, and tells whether that hides values. */
function applyScales(options: Plot.PlotOptions, helpers: Helpers): boolean {
  let hides = false;
  for (const side of SIDES) {
    const { scale: type, base, linthresh: constant } = helpers.set_scales?.[side] ?? {};
    if (!type) continue;
    const found = plotted(options).scale(side);
    if (!found || isOrdinal(found) || found.type === "utc" || found.type === "time") {
      if (type === "linear") continue;
      throw new DataError(`set_scales needs numbers on the ${side} axis, but the plot has none`);
    }
    options[side] = { ...options[side], type, base, constant };
    const ends = [...found.domain!];
    if (type !== "log" || ends.every((end) => end > 0)) continue;
    if (!ends.some((end) => end > 0)) {
      throw new DataError(`The ${side} axis is logarithmic, but no value on it is above 0`);
    }
    // Plot would take the sign of the first value for that of the whole axis.
    const own = options[side].transform ?? ((value) => value);
    options[side].transform = (value) => own(value) > 0 ? own(value) : NaN;
    hides = true;
  }
  return hides;
}

/** Whether a plot holds nothing but its axes. */
function isBlank(svg: SvgNode): boolean {
  const drawn = svg.children.filter((node) =>
    !["style", "clippath"].includes(node.localName.toLowerCase()) &&
    !/-axis|-grid|^frame$/.test(node.getAttribute("aria-label") ?? "")
  );
  const isEmpty = (node: SvgNode): boolean =>
    node.localName === "g" ? node.children.every(isEmpty) : node.localName === "path" && !node.getAttribute("d");
  return drawn.every(isEmpty);
}

function framedPlot(given: Plot.PlotOptions, settings: Settings): string {
  const { helpers } = settings;
  const marks = marksIn(given);
  // Plot would make HTML of the titles and legends.
  const { title, subtitle, caption, ...rest } = given;
  const options = { ...rest, figure: false, legend: undefined } as Plot.PlotOptions;
  for (const name of ["color", "symbol", "opacity"] as const) {
    if (given[name]) options[name] = { ...given[name], legend: false };
  }
  const hides = applyScales(options, helpers);
  let svg = plotted(options);
  if (isBlank(svg)) {
    throw new DataError("There is nothing to draw. Do the marks have data, with the fields that they name?");
  }
  const rules = SIDES.flatMap((side) =>
    rulesOn(side, helpers).map(({ pos, pen }) => {
      const scale = svg.scale(side);
      if (!scale) throw new DataError(`set_hv_lines needs the ${side} axis, but the plot has none`);
      return ruleMark(side, [valueOn(scale, pos, side)], pen);
    })
  );
  options.marks = [marks as Plot.Markish[], rules];
  if (rules.length > 0) svg = plotted(options);
  const hasDots = marks.some(({ ariaLabel }) => ariaLabel === "dot");
  for (const side of SIDES) {
    const scale = svg.scale(side);
    const limits = scaleLimits(side, scale, helpers, !hasDots);
    if (limits.domain) options.clip ??= true;
    // Plot puts the outermost points on the edge, where half of them would be cut off.
    const inset = scale && hasDots && !isOrdinal(scale) && !limits.domain ? given.inset ?? DOT_ROOM : undefined;
    if (scale) options[side] = { ...inset !== undefined && { inset }, ...options[side], ...limits };
  }
  if (helpers.set_limits) svg = plotted(options);

  const labels = SIDES.map((side) => svg.querySelectorAll(`[aria-label="${side}-axis label"]`));
  // Of two axes in one direction, each keeps its own label.
  const unlabelled = SIDES.filter((_, at) => labels[at].length <= 1);
  const [xLabel, yLabel] = labels.map((nodes) =>
    nodes.length === 1 ? nodes[0].textContent.replace(/^[↑↓←] | [↑↓→]$/, "") : ""
  );
  const keyTitle = given.color?.label === null ? "" : given.color?.label ?? given.symbol?.label ?? colourLabel(marks);
  const natural = Number(svg.getAttribute("height"));
  return framed({
    size: [
      given.width ?? 640,
      given.height ?? (given.aspectRatio || given.projection ? natural : Math.max(400, natural)),
    ],
    body: (width, height) => fitted({ options, svg, unlabelled }, helpers, width, height),
    keys: keysOf(svg, keyTitle, given.color?.legend !== false, settings),
    title: [title, subtitle].map(plainText).filter(Boolean).join("\n"),
    note: [plainText(caption), hides && "Not shown on the log scale: values ≤ 0"].filter(Boolean).join("\n"),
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
