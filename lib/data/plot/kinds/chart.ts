// What each kind of figure hands to the grid of panels, and the colours that several kinds share.
import type * as Plot from "@observablehq/plot";
import { warnOfLook } from "../looks.ts";
import type { Settings } from "../options.ts";
import type { Axis, AxisRequest } from "../parts/axis.ts";
import { CYCLE } from "../parts/colour_names.ts";
import { type Gradient, gradientFor, palette, shadeOf } from "../parts/colours.ts";
import type { Side } from "../parts/guides.ts";
import type { Entry } from "../parts/legend.ts";
import { type Levels, levelsOf } from "./columns.ts";
import type { Encoding } from "./encoding.ts";

/** What one panel shows. */
export interface Content extends Record<Side, readonly ArrayLike<number>[]> {
  marks(axes: Record<Side, Axis>, width: number, height: number): Plot.Markish[];
}

/** A figure before it has axes and a size. */
export interface Chart extends Record<Side, Pick<AxisRequest, "quantity" | "tight" | "places">> {
  /** For each panel. `x` and `y` are the values that its axes must cover. */
  readonly contents: readonly (Content | undefined)[];
  readonly legend?: { readonly title: string; readonly entries: readonly Entry[] };
  readonly gradient?: Gradient;
  /** How many values a log scale cannot show. */
  readonly hidden: number;
}

/** The panels of a figure. */
export interface Facets {
  readonly count: number;
  /** The panel of each row of the data. */
  readonly codes: Uint32Array;
}

/** The groups that get a colour each. */
export interface Hues {
  readonly levels: Levels;
  colourOf(code: number): string;
  /** Their legend or their colour bar. */
  key(look: (colour: string) => Omit<Entry, "label">): Pick<Chart, "legend" | "gradient">;
}

/** The most numbers that a legend lists. More get a colour bar. */
const MOST_LISTED = 30;
const MISSING = "#bbbbbb";

/** The colours of `hue`, or the one colour without it. */
export function huesOf(encoding: Encoding, settings: Settings): Hues {
  const { hue } = encoding;
  const levels = levelsOf(hue, encoding);
  const count = levels.values.length;
  const scaled = (["vmin", "vmax", "norm", "robust"] as const).find((key) => (settings[key] ?? false) !== false);
  if (scaled && levels.names) warnOfLook(scaled, "it needs a heat map, or a hue that is numbers");
  if (!hue || settings.color) {
    const colour = settings.color ?? CYCLE[0];
    // Lines of one colour cannot be told apart, so they share an entry.
    const label = settings.label ?? settings.helpers.set_legend?.custom_labels?.[0];
    return {
      levels,
      colourOf: () => colour,
      key: (look) => ({ legend: { title: "", entries: label ? [{ label, ...look(colour) }] : [] } }),
    };
  }
  if (settings.label) warnOfLook("label", "it names a single colour. With a hue, use custom_labels of set_legend");
  const isMeasure = hue.dims[0] !== hue.name && encoding.kind === "scatter";
  if (!levels.names && (scaled || count > (isMeasure ? CYCLE.length : MOST_LISTED))) {
    const gradient = gradientFor(levels, [levels.values], settings, false);
    return { levels, colourOf: (code) => shadeOf(gradient, levels.values[code]) ?? MISSING, key: () => ({ gradient }) };
  }
  const colours = palette(count, !levels.names, settings.cmap);
  return {
    levels,
    colourOf: (code) => colours[code],
    key: (look) => ({
      legend: {
        title: hue.name === "variable" ? "" : levels.label,
        entries: Array.from(levels.values, (_, code) => ({ label: levels.nameOf(code), ...look(colours[code]) })),
      },
    }),
  };
}

/** The rows from `start` to `end` that share each key, in the order of the keys. */
export function rowsBy(keyOf: (row: number) => number, start: number, end: number): Uint32Array[] {
  const groups = new Map<number, { rows: Uint32Array; count: number }>();
  const none = new Uint32Array(0);
  for (let row = start; row < end; row++) {
    const group = groups.get(keyOf(row));
    if (group) group.count++;
    else groups.set(keyOf(row), { rows: none, count: 1 });
  }
  for (const group of groups.values()) group.rows = new Uint32Array(group.count);
  for (let row = end - 1; row >= start; row--) {
    const group = groups.get(keyOf(row))!;
    group.rows[--group.count] = row;
  }
  return [...groups].sort(([a], [b]) => a - b).map(([, { rows }]) => rows);
}

/** The values of some rows. */
export function picked(values: ArrayLike<number>, rows: Uint32Array): Float64Array {
  const result = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) result[at] = values[rows[at]];
  return result;
}
