// From values to colours.
import * as Plot from "@observablehq/plot";
import { quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import type { Settings } from "../options.ts";
import { type Axis, axisFor, extentOf, type Quantity } from "./axis.ts";
import { CYCLE, RAMPS } from "./colour_names.ts";

/** Colours along an axis. */
export interface Gradient {
  readonly axis: Axis;
  /** Its colours, from its start to its end. */
  readonly shades: readonly string[];
  /** Whether there are values before its start, and beyond its end. */
  readonly exceeded: readonly [boolean, boolean];
}

/** How many colours a gradient has. */
export const SHADES = 256;

function blend(range: readonly string[]): Plot.Scale {
  return Plot.scale({ color: { type: "linear", domain: range.map((_, at) => at / (range.length - 1)), range } });
}

const channels = new Map<string, readonly number[]>();

/**
 * The red, green and blue of a colour.
 *
 * @throws {DataError} if CSS has none of that name.
 */
export function rgbOf(colour: string): readonly number[] {
  if (!channels.has(colour)) {
    // Plot takes what is no colour for the name of a column, and would draw nothing.
    if ((Plot.dot([], { fill: colour }) as { fill?: unknown }).fill !== colour) {
      throw new DataError(`There is no colour ${quote(colour)}. Use a name of CSS, or a code such as "#1f77b4"`);
    }
    channels.set(colour, blend([colour, colour]).apply(0).match(/[\d.]+/g).slice(0, 3).map(Number));
  }
  return channels.get(colour)!;
}

/** `count` colours of a colour map, evenly from its start to the fraction `to`. */
function sample(cmap: string, count: number, from = 0, to = 1): string[] {
  const name = cmap.replace(/_r$/, "");
  const scale = Object.hasOwn(RAMPS, name)
    ? blend(RAMPS[name])
    : Plot.scale({ color: { type: "linear", domain: [0, 1], scheme: name as Plot.ColorScheme } });
  return Array.from({ length: count }, (_, at) => {
    const fraction = from + (to - from) * (count === 1 ? 0.5 : at / (count - 1));
    return scale.apply(name === cmap ? fraction : 1 - fraction);
  });
}

/** A colour for each of `count` categories. Many that are `ordered` get colours that are, too. */
export function palette(count: number, ordered: boolean, cmap?: string): readonly string[] {
  // The ends of many maps are too pale to be seen as a line.
  if (cmap) return sample(cmap, count, 0.1, 0.9);
  if (count <= CYCLE.length) return CYCLE;
  return ordered ? sample("viridis", count, 0, 0.95) : sample("turbo", count, 0.03, 1);
}

function percentiles(all: readonly Float64Array[], floor: number): number[] {
  const sorted = new Float64Array(all.reduce((count, { length }) => count + length, 0));
  let count = 0;
  for (const values of all) for (const value of values) if (value > floor && value < Infinity) sorted[count++] = value;
  sorted.subarray(0, count).sort();
  return [0.02, 0.98].map((share) => {
    const at = share * (count - 1);
    return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
  });
}

/**
 * The colours for some values. If `mayDiverge`, those on both sides of 0 get a map that is white there, as in xarray.
 *
 * @throws {DataError} if `vmin`, `vmax` or `norm` do not fit them.
 */
export function gradientFor(
  quantity: Quantity,
  values: readonly Float64Array[],
  { cmap, vmin, vmax, norm, robust }: Settings,
  mayDiverge: boolean,
): Gradient {
  if (vmin! >= vmax!) throw new DataError(`vmin must be below vmax, but they are ${vmin} and ${vmax}`);
  const floor = norm === "log" ? 0 : -Infinity;
  const [least, most] = extentOf(values, floor);
  let [low, high] = robust && least < most ? percentiles(values, floor) : [least, most];
  const diverges = mayDiverge && (vmin === undefined || vmax === undefined) && (vmin ?? low) < 0 && (vmax ?? high) > 0;
  if (diverges) [low, high] = [-1, 1].map((sign) => sign * Math.abs(vmin ?? vmax ?? Math.max(-low, high)));
  const axis = axisFor({
    name: "colour",
    quantity,
    values: [least <= most ? [low, high] : []],
    scale: norm,
    limits: [vmin ?? null, vmax ?? null],
    tight: [true, true],
    fractional: true,
  });
  const shades = sample(cmap ?? (diverges ? "RdBu_r" : "viridis"), SHADES);
  return { axis, shades, exceeded: [least < axis.ends[0], most > axis.ends[1]] };
}

/** The colour of a value, unless it is missing or too small for a log scale. */
export function shadeOf({ axis, shades }: Gradient, value: number): string | undefined {
  const fraction = axis.fraction(value);
  if (Number.isNaN(fraction) || (fraction === -Infinity && value > -Infinity)) return undefined;
  return shades[Math.max(0, Math.min(SHADES - 1, Math.floor(fraction * SHADES)))];
}
