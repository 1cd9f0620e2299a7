// The two ways to a figure. The libraries that draw are loaded with the first one.
import { type PlotOptions, settle } from "./options.ts";

/** A user's own plot. It is given Observable Plot, and returns its options, a mark, a list of marks, or SVG text. */
export type MakePlot = (Plot: typeof import("@observablehq/plot")) => unknown;

/**
 * Draws a labelled array, a dataset, an array or a list as one SVG.
 *
 * @throws {DataError} if the data does not fit the options.
 */
export async function facetGrid(data: unknown, options: PlotOptions = {}): Promise<string> {
  const settings = settle(options);
  return (await import("./kinds/facet_grid.ts")).drawFacetGrid(data, settings);
}

/**
 * Draws what `made` returns as one SVG, with the titles, the legend and the helpers of `options`.
 *
 * @throws {DataError} if that is no plot.
 */
export async function customFigure(made: MakePlot, options: PlotOptions = {}): Promise<string> {
  const settings = settle(options);
  return await (await import("./custom/custom_figure.ts")).drawCustom(made, settings);
}
