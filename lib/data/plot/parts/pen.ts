// How lines and points look, from matplotlib's words to Plot's.
import type * as Plot from "@observablehq/plot";
import type { Stroke } from "../helper_options.ts";
import type { Marker } from "../options.ts";
import { INCH, rounded } from "../svg.ts";
import { rgbOf } from "./colours.ts";

/** A way to draw. Lengths are pixels. */
export interface Pen {
  readonly colour: string;
  readonly opacity: number;
  /** 0 for no line. */
  readonly width: number;
  readonly dashes?: string;
  /** The shape of its points, if it has any. */
  readonly symbol?: Plot.SymbolName;
  /** Whether they are outlines. */
  readonly hollow?: boolean;
  readonly radius: number;
}

const POINT = INCH / 72;
const DASHES = { solid: [], none: [], dashed: [3.7, 1.6], dotted: [1, 1.65], dashdot: [6.4, 1.6, 1, 1.6] };

/** The pen for a style whose lengths are in points. */
export function penOf(style: Stroke & { readonly marker?: Marker; readonly markersize?: number }): Pen {
  const { color = "black", alpha = 1, linestyle = "solid", linewidth = 1.3, marker = "none", markersize = 5 } = style;
  rgbOf(color);
  const width = linestyle === "none" ? 0 : rounded(linewidth * POINT);
  return {
    colour: color,
    opacity: alpha,
    width,
    dashes: DASHES[linestyle].map((length) => rounded(length * Math.max(width, 1))).join(",") || undefined,
    symbol: marker === "none" ? undefined : marker === "point" ? "circle" : marker,
    radius: rounded(markersize * POINT / (marker === "point" ? 4 : 2)),
  };
}

/** The options of a mark that is a line. */
export function lineStyle({ colour, opacity, width, dashes }: Pen): Plot.MarkOptions {
  const strokeLinecap = dashes ? "butt" : "round";
  return { stroke: colour, strokeOpacity: opacity, strokeWidth: width, strokeDasharray: dashes, strokeLinecap };
}

/** The options of a mark of points, which may have a colour each. */
export function dotStyle(
  { colour, opacity, symbol, hollow, radius }: Pen,
  colours?: readonly string[],
): Plot.DotOptions {
  const paint = colours ? { value: colours, scale: null } : colour;
  return hollow || symbol === "plus" || symbol === "times"
    ? { symbol, r: radius, stroke: paint, strokeOpacity: opacity }
    : { symbol, r: radius, fill: paint, fillOpacity: opacity };
}
