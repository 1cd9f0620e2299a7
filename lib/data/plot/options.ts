// The keys of a plot. This imports no plotting library, so a file is checked without loading one.
import {
  type Check,
  checkBoolean,
  checkCount,
  checkOptions,
  type Checks,
  checkString,
  checkStrings,
  numberFrom,
} from "../../base/checks.ts";
import { checkDpi, checkFigsize, checkHelpers, type Helpers, type Stroke, STROKE_CHECKS } from "./helper_options.ts";
import { checkBins, checkText, mappingOf, named, numberIn, pairOf, unsettable } from "./option_checks.ts";
import { checkColourMap } from "./parts/colour_names.ts";

/** What a figure shows. */
export type Kind = "line" | "step" | "scatter" | "errorbar" | "hist" | "pcolormesh";

/** The shape of a point. */
export type Marker = "circle" | "point" | "square" | "triangle" | "diamond" | "star" | "plus" | "times" | "none";

/** Those of matplotlib's settings that have a meaning here. */
export interface Style {
  readonly "figure.figsize"?: readonly [number, number];
  readonly "figure.dpi"?: number;
  readonly "savefig.dpi"?: number;
  readonly "font.size"?: number;
  readonly "axes.grid"?: boolean;
  readonly "lines.linewidth"?: number;
  readonly "lines.linestyle"?: Stroke["linestyle"];
  readonly "lines.marker"?: Marker;
  readonly "lines.markersize"?: number;
}

/** How to draw a figure, under the names that dantro, xarray and matplotlib use. */
export interface PlotOptions extends Stroke {
  readonly kind?: Kind | "auto";
  readonly x?: string;
  /** Several variables of a dataset get a colour each. */
  readonly y?: string | readonly string[];
  readonly yerr?: string;
  readonly hue?: string;
  readonly col?: string;
  readonly row?: string;
  readonly col_wrap?: number | "auto";
  /** False gives out no dimension but that of `x`, and of `y` in a heat map. */
  readonly auto_encoding?: boolean;
  readonly sharex?: boolean;
  readonly sharey?: boolean;
  readonly use_bands?: boolean;
  readonly bins?: number | "auto" | readonly number[];
  readonly range?: readonly [number, number];
  readonly density?: boolean;
  readonly cmap?: string;
  readonly vmin?: number;
  readonly vmax?: number;
  readonly norm?: "linear" | "log";
  /** Whether the colours span the 2nd to the 98th percentile. */
  readonly robust?: boolean;
  readonly marker?: Marker;
  readonly markersize?: number;
  readonly label?: string;
  readonly add_legend?: boolean;
  readonly add_colorbar?: boolean;
  readonly cbar_kwargs?: { readonly label?: string };
  /** In inches. */
  readonly figsize?: readonly [number, number];
  readonly dpi?: number;
  readonly style?: Style;
  readonly helpers?: Helpers;
}

const checkMarker = named<Marker>(
  ["circle", "point", "square", "triangle", "diamond", "star", "plus", "times", "none"],
  {
    ...{ "o": "circle", ".": "point", "s": "square", "^": "triangle", "D": "diamond", "d": "diamond" },
    ...{ "*": "star", "+": "plus", "x": "times", "None": "none", "": "none" },
  } as const,
);

/** A check for each key of a plot. `~` unsets a key, for which its check returns undefined. */
export const PLOT_CHECKS: Checks<PlotOptions> = unsettable<PlotOptions>({
  kind: named<Kind | "auto">(["line", "step", "scatter", "errorbar", "hist", "pcolormesh", "auto"], {
    errorbars: "errorbar",
    histogram: "hist",
    heatmap: "pcolormesh",
    imshow: "pcolormesh",
  }),
  x: checkString,
  y: (value, label) =>
    Array.isArray(value) && value.length > 0 ? checkStrings(value, label) : checkString(value, label),
  yerr: checkString,
  hue: checkString,
  col: checkString,
  row: checkString,
  col_wrap: (value, label) => value === "auto" ? value : checkCount(value, label),
  auto_encoding: checkBoolean,
  sharex: checkBoolean,
  sharey: checkBoolean,
  use_bands: checkBoolean,
  bins: checkBins,
  range: pairOf(numberFrom(-Infinity), "[lower, upper]"),
  density: checkBoolean,
  cmap: checkColourMap,
  vmin: numberFrom(-Infinity),
  vmax: numberFrom(-Infinity),
  norm: named<"linear" | "log">(["linear", "log"], { Normalize: "linear", LogNorm: "log" }),
  robust: checkBoolean,
  ...STROKE_CHECKS,
  marker: checkMarker,
  markersize: numberIn(0, 50),
  label: checkText,
  add_legend: checkBoolean,
  add_colorbar: checkBoolean,
  cbar_kwargs: mappingOf<{ label?: string }>({ label: checkText }),
  figsize: checkFigsize,
  dpi: checkDpi,
  style: mappingOf<Style>({
    "figure.figsize": checkFigsize,
    "figure.dpi": checkDpi,
    "savefig.dpi": checkDpi,
    "font.size": numberIn(3, 60),
    "axes.grid": checkBoolean,
    "lines.linewidth": STROKE_CHECKS.linewidth,
    "lines.linestyle": STROKE_CHECKS.linestyle,
    "lines.marker": checkMarker,
    "lines.markersize": numberIn(0, 50),
  }) as Check<Style>,
  helpers: checkHelpers,
});

/** Options with one spelling for each thing, and only the helpers that are enabled. */
export type Settings = PlotOptions & { readonly helpers: Helpers };

/**
 * Checks options, and settles what can be said in several places: a helper wins over a key, and that over `style`.
 *
 * @throws {UsageError} for a key or a value that is not supported.
 */
export function settle(given: PlotOptions): Settings {
  const options = checkOptions(given, PLOT_CHECKS);
  const { style = {} } = options;
  const helpers: Helpers = {
    ...style["axes.grid"] && { set_grid: {} },
    ...Object.fromEntries(
      Object.entries(options.helpers ?? {}).map((
        [name, helper],
      ) => [name, helper.enabled === false ? undefined : helper]),
    ),
  };
  return {
    ...options,
    helpers,
    figsize: helpers.setup_figure?.figsize ?? options.figsize ?? style["figure.figsize"],
    dpi: helpers.save_figure?.dpi ?? options.dpi ?? style["savefig.dpi"] ?? style["figure.dpi"],
    add_legend: helpers.set_legend?.use_legend ?? options.add_legend,
    linewidth: options.linewidth ?? style["lines.linewidth"],
    linestyle: options.linestyle ?? style["lines.linestyle"],
    marker: options.marker ?? style["lines.marker"],
    markersize: options.markersize ?? style["lines.markersize"],
  };
}
