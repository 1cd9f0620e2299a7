// The helpers and the keys of a user's own plot, from the scales that Plot has chosen for it.
import type * as Plot from "@observablehq/plot";
import { DataError } from "../../array/array.ts";
import type { Plotted } from "../dom.ts";
import type { Helpers } from "../helper_options.ts";
import type { Settings } from "../options.ts";
import { type Axis, axisFor, placeOn, type Quantity } from "../parts/axis.ts";
import { SHADES } from "../parts/colours.ts";
import { ruleEntries, type Side } from "../parts/guides.ts";
import { colourBar, type Entry, type Key, legend } from "../parts/legend.ts";
import { datesFor, numeral } from "../parts/numerals.ts";
import { penOf } from "../parts/pen.ts";
import { INK } from "../svg.ts";

const CALENDAR = "proleptic_gregorian";

const isTime = ({ type }: Plot.Scale) => type === "utc" || type === "time";
const quantityOf = (scale: Plot.Scale, label = ""): Quantity => ({
  label,
  calendar: isTime(scale) ? CALENDAR : undefined,
});

/** Whether a scale has categories. */
export function isOrdinal({ type }: Plot.Scale): boolean {
  return type === "band" || type === "point" || type === "ordinal" || type === "categorical";
}

/** A value of a scale as text. */
export function textOf(value: unknown): string {
  if (value instanceof Date) return datesFor(Float64Array.of(Number(value)), CALENDAR)(Number(value));
  return typeof value === "number" ? numeral(value, 12) : String(value);
}

/** The value on a scale for a place that a helper names. */
export function valueOn(scale: Plot.Scale, place: number | string, side: Side): unknown {
  if (isOrdinal(scale)) return place;
  const value = placeOn(quantityOf(scale), place, side);
  return isTime(scale) ? new Date(value) : value;
}

/** The axis of a scale, for its ticks, unless it is of a type that only Plot has. */
export function axisOf(scale: Plot.Scale, name: string, label = ""): Axis | undefined {
  const type = isTime(scale) ? "linear" : scale.type?.replace(/^diverging-?/, "") || "linear";
  if (type !== "linear" && type !== "log" && type !== "symlog") return undefined;
  const values = Array.from(scale.domain ?? [], Number);
  if (values.length === 0 || !values.every((value) => Number.isFinite(value) && (type !== "log" || value > 0))) {
    return undefined;
  }
  const request = { name, quantity: quantityOf(scale, label), values: [values], tight: [true, true] as const };
  // Between whole ends that are far enough apart, such as years, the ticks are whole too.
  const fractional = Math.abs(values.at(-1)! - values[0]) < 3;
  return axisFor({ ...request, scale: type, base: scale.base, linthresh: scale.constant, fractional });
}

/**
 * The options that `set_limits` gives to a scale. Unless it is `tight`, an open end gets some room.
 *
 * @throws {DataError} if the plot has no such scale with two ends.
 */
export function scaleLimits(
  side: Side,
  scale: Plot.Scale | undefined,
  { set_limits }: Helpers,
  tight: boolean,
): Plot.ScaleOptions {
  const limits = set_limits?.[side];
  if (!limits) return {};
  if (!scale || isOrdinal(scale)) {
    throw new DataError(`set_limits needs numbers or dates on the ${side} axis, but the plot has none`);
  }
  const ends = Array.from(scale.domain!, Number);
  const axis = axisFor({
    name: side,
    quantity: quantityOf(scale),
    values: [ends],
    scale: scale.type === "log" ? "log" : "linear",
    limits,
    tight: [tight, tight],
  });
  return { domain: axis.ends.map((end) => isTime(scale) ? new Date(end) : end), nice: false, zero: false };
}

function entriesOf(svg: Plotted, colour: Plot.Scale | undefined): Entry[] {
  const symbol = svg.scale("symbol");
  const has = (marks: string) =>
    marks.split(" ").some((mark) => svg.querySelectorAll(`[aria-label="${mark}"]`).length > 0);
  const filled = has("bar rect cell waffle geo") || !has("line dot rule link tick arrow vector");
  const pen = penOf(has("line") || !has("dot") ? {} : { linestyle: "none", marker: "circle" });
  if (colour && !isOrdinal(colour)) {
    // Its domain is the thresholds between its colours.
    const bounds = Array.from(colour.domain!, textOf);
    return Array.from(colour.range!, (shade, at) => ({
      label: at === 0
        ? `< ${bounds[0]}`
        : at === bounds.length
        ? `≥ ${bounds.at(-1)}`
        : `${bounds[at - 1]} to ${bounds[at]}`,
      pen: { ...pen, colour: shade },
      filled,
    }));
  }
  const [colours, symbols] = [colour, symbol].map((scale) => [...scale?.domain ?? []]);
  return [...new Set([...colours, ...symbols])].map((value) => ({
    label: textOf(value),
    pen: {
      ...pen,
      colour: colours.includes(value) ? colour!.apply(value) : INK,
      symbol: symbols.includes(value) ? symbol!.apply(value) : pen.symbol,
      hollow: svg.querySelectorAll('[aria-label="dot"][fill="none"], [aria-label="dot"] [fill="none"]').length > 0,
    },
    filled: filled && !symbols.includes(value),
  }));
}

/** The legend or the colour bar of a plot. */
export function keysOf(svg: Plotted, title: string, wanted: boolean, settings: Settings): Key[] {
  const scale = svg.scale("color");
  const colour = wanted && scale?.type !== "identity" ? scale : undefined;
  const rules = ruleEntries(settings.helpers);
  if (!colour || isOrdinal(colour) || colour.type === "threshold") {
    return legend(title, wanted ? entriesOf(svg, colour) : [], rules, settings);
  }
  // A bar may be linear where the colours are not, since each of its places has the colour of its value.
  const axis = axisOf(colour, "colour", title) ?? axisOf({ ...colour, type: "linear" }, "colour", title);
  const bar = axis && colourBar({
    axis,
    shades: Array.from({ length: SHADES }, (_, at) => colour.apply(axis.valueAt((at + 0.5) / SHADES))),
    exceeded: [false, false],
  }, settings);
  return [...bar ?? [], ...legend("", [], rules, settings)];
}
