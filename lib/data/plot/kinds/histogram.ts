import * as Plot from "@observablehq/plot";
import { DataError } from "../../array/array.ts";
import type { Settings } from "../options.ts";
import { extentOf, transformOf } from "../parts/axis.ts";
import { SIDES } from "../parts/guides.ts";
import { lineStyle, penOf } from "../parts/pen.ts";
import { roundStep } from "../parts/ticks.ts";
import { type Chart, type Content, type Facets, huesOf, picked, rowsBy } from "./chart.ts";
import { type Column, columnOf } from "./columns.ts";
import type { Encoding } from "./encoding.ts";

const counted = (length: number, at: (step: number) => number) => Array.from({ length }, (_, step) => at(step));

/** The edges of the bins. A count of them is spaced as numpy does it, but evenly on the scale of the axis. */
function edgesOf(
  { values, names }: Column,
  groups: number,
  { bins = "auto", range, helpers }: Settings,
): readonly number[] {
  if (names && (bins !== "auto" || range)) {
    throw new DataError("Text is counted by its labels, so it takes no bins or range");
  }
  if (names) return counted(names.length + 1, (step) => step - 0.5);
  if (typeof bins === "object") return bins;
  const { scale = "linear", linthresh } = helpers.set_scales?.x ?? {};
  const [least, most, whole] = extentOf([values], scale === "log" ? 0 : -Infinity);
  if (range && !(range[0] < range[1] && (scale !== "log" || range[0] > 0))) {
    throw new DataError(`range must rise${scale === "log" ? " from above 0" : ""}, but it is [${range.join(", ")}]`);
  }
  if (least > most) throw new DataError("The x axis is logarithmic, but no value on it is above 0");
  let [low, high] = range ?? [least, most];
  if (high - low <= Math.max(1e-300, 1e-13 * Math.abs(low))) {
    const half = Math.max(0.5, Math.abs(low) / 1e6);
    [low, high] = scale === "log" ? [low / 2, high * 2] : [low - half, high + half];
    if (bins === "auto") return [low, high];
  }
  const count = bins === "auto" ? Math.min(80, Math.max(5, Math.ceil(2 * Math.cbrt(values.length / groups)))) : bins;
  if (bins === "auto" && !range && scale === "linear") {
    const round = roundStep((high / count - low / count) / 1.5);
    // Each bin holds equally many whole numbers, or the bars would show a pattern that the data has not.
    const [step, shift] = whole && high - low < 1e6 ? [high - low <= 30 ? 1 : Math.max(1, round), 0.5] : [round, 0];
    const first = Math.floor(low / step);
    const edges = counted(
      Math.ceil((high + shift) / step) - first + 1,
      (at) => Number(((first + at) * step).toPrecision(15)) - shift,
    );
    // Rounding, or the end of the number range, must lose no value.
    if (edges[0] > low || edges[0] === -Infinity) edges[0] = low;
    if (edges.at(-1)! < high || edges.at(-1) === Infinity) edges[edges.length - 1] = high;
    return edges;
  }
  const [forward, back] = transformOf({ scale, linthresh });
  const step = (forward(high) - forward(low)) / count;
  return counted(count + 1, (at) => at === 0 ? low : at === count ? high : back(forward(low) + at * step));
}

/** How many values lie in each bin. The last one includes its upper edge. */
export function countInto(values: Float64Array, edges: readonly number[]): Float64Array {
  const counts = new Float64Array(edges.length - 1);
  for (const value of values) {
    if (!(value >= edges[0] && value <= edges[counts.length])) continue;
    let low = 0, high = counts.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (value >= edges[middle]) low = middle;
      else high = middle;
    }
    counts[low]++;
  }
  return counts;
}

const inside = (fraction: number) => Math.max(-0.1, Math.min(1.1, fraction));

/**
 * A figure of how often values occur. All its panels and colours have the same bins.
 *
 * @throws {DataError} if no value lies in them.
 */
export function histogramChart(encoding: Encoding, facets: Facets, settings: Settings): Chart {
  const column = columnOf(encoding.value, encoding);
  const hues = huesOf(encoding, settings);
  const { codes, values: { length: hueCount } } = hues.levels;
  const groups = rowsBy((row) => facets.codes[row] * hueCount + codes[row], 0, codes.length);
  const edges = edgesOf(column, groups.length, settings);
  const panels = Array.from({ length: facets.count }, (): { heights: Float64Array; colour: string }[] => []);
  for (const rows of groups) {
    const counts = countInto(picked(column.values, rows), edges);
    const total = counts.reduce((sum, count) => sum + count);
    if (total === 0) continue;
    const heights = settings.density ? counts.map((count, at) => count / total / (edges[at + 1] - edges[at])) : counts;
    panels[facets.codes[rows[0]]].push({ heights, colour: hues.colourOf(codes[rows[0]]) });
  }
  if (panels.every(({ length }) => length === 0)) {
    throw new DataError(`No value lies in the bins, which go from ${edges[0]} to ${edges.at(-1)}`);
  }
  const overlaid = panels.some(({ length }) => length > 1);
  const pen = penOf({ ...settings, alpha: settings.alpha ?? (overlaid ? Math.min(0.35, 1.5 / hueCount) : 1) });
  const [logX, logY] = SIDES.map((side) => settings.helpers.set_scales?.[side]?.scale === "log");
  const contents = panels.map((all): Content | undefined =>
    all.length === 0 ? undefined : {
      x: [edges],
      // On a log scale, the lowest bar needs room below its top.
      y: all.flatMap(({ heights }) => [heights, logY ? heights.map((height) => height / 2) : [0]]),
      marks: ({ x, y }, width) =>
        all.map(({ heights, colour }) => {
          const [places, floor] = [edges.map((edge) => inside(x.fraction(edge))), inside(y.fraction(0))];
          const tops = Array.from(heights, (height) => inside(y.fraction(height)));
          const fill = { fill: colour, fillOpacity: pen.opacity, clip: true };
          if (!overlaid && width / tops.length >= 4) {
            const filled = counted(tops.length, (at) => at).filter((at) => heights[at] > 0);
            const gap = column.names ? 0.1 * (x.fraction(1) - x.fraction(0)) : 0;
            const sides = { x1: (at: number) => places[at] + gap, x2: (at: number) => places[at + 1] - gap };
            return Plot.rect(filled, {
              ...sides,
              y1: floor,
              y2: (at) => tops[at],
              stroke: "white",
              strokeWidth: 0.6,
              ...fill,
            });
          }
          const outline = places.flatMap((place, at) => [[place, tops[at - 1] ?? floor], [place, tops[at] ?? floor]]);
          return [
            Plot.areaY(outline, { x: ([place]) => place, y1: floor, y2: ([, top]) => top, ...fill }),
            overlaid ? Plot.line(outline, { ...lineStyle({ ...pen, colour, opacity: 1 }), clip: true }) : null,
          ];
        }),
    }
  );
  return {
    x: { quantity: column, tight: column.names && [true, true] },
    y: { quantity: { label: settings.density ? "density" : "count" }, tight: [true, false] },
    contents,
    hidden: logX ? column.values.reduce((count, value) => count + Number(value <= 0), 0) : 0,
    ...hues.key((colour) => ({ pen: { ...pen, colour, opacity: Math.max(pen.opacity, 0.7) }, filled: true })),
  };
}
