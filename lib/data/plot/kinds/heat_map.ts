import * as Plot from "@observablehq/plot";
import { quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { DAY_MS } from "../../array/time/calendar.ts";
import type { Scale } from "../helper_options.ts";
import type { Settings } from "../options.ts";
import { transformOf } from "../parts/axis.ts";
import { Bitmap } from "../parts/bitmap.ts";
import { type Gradient, gradientFor, palette, shadeOf } from "../parts/colours.ts";
import { type Side, SIDES } from "../parts/guides.ts";
import { penOf } from "../parts/pen.ts";
import type { Chart, Content, Facets } from "./chart.ts";
import { columnOf, type Levels, levelsOf } from "./columns.ts";
import type { Encoding } from "./encoding.ts";
import { bitmapMark, FINENESS } from "./strokes.ts";

/** Beyond this many cells in a figure, they are painted as pixels. */
const MOST_SHAPES = 5000;
const MOST_CELLS = 100e6;

/** The edges of cells, halfway between their centres on the scale of the axis. */
function edgesOf({ values, calendar, label }: Levels, side: Side, scale: Scale = {}): number[] {
  const [forward, back] = transformOf(scale);
  const centres = Array.from(values, forward);
  if (!centres.every(Number.isFinite)) {
    const need = values.every(Number.isFinite) ? "above 0 for a log scale" : "there, and finite";
    throw new DataError(`Each ${side} of a heat map must be ${need}, but not all of ${quote(label)} are`);
  }
  if (centres.length === 1) {
    const half = calendar ? DAY_MS / 4 : Math.max(0.25, Math.abs(centres[0]) / 1e6);
    return [back(centres[0] - half), back(centres[0] + half)];
  }
  const beyond = [2 * centres[0] - centres[1], ...centres, 2 * centres.at(-1)! - centres.at(-2)!];
  return beyond.slice(1).map((centre, at) => back((centre + beyond[at]) / 2));
}

/** The cells that each of `count` pixels shows: those whose middle lies in it, or else the one that it lies in. */
function cellsByPixel(edges: readonly number[], count: number): number[][] {
  const [within, under] = [0, 1].map(() => Array.from({ length: count }, (): number[] => []));
  for (let cell = 0; cell + 1 < edges.length; cell++) {
    const [from, to] = [edges[cell] * count, edges[cell + 1] * count].sort((a, b) => a - b);
    if (to - from < 1) within[Math.floor((from + to) / 2)]?.push(cell);
    for (let pixel = Math.max(0, Math.round(from)); pixel < Math.min(count, Math.round(to)); pixel++) {
      under[pixel] = [cell];
    }
  }
  return within.map((cells, pixel) => cells.length > 0 ? cells : under[pixel]);
}

type Colouring = (value: number) => string | undefined;

function painted(
  cells: Float64Array,
  x: number[],
  y: number[],
  bitmap: Bitmap,
  colour: Colouring,
  mean: boolean,
  opacity: number,
) {
  const [columns, rows] = [cellsByPixel(x, bitmap.width), cellsByPixel(y, bitmap.height).reverse()];
  rows.forEach((ys, row) =>
    columns.forEach((xs, column) => {
      let sum = 0, count = 0;
      for (const up of ys) {
        for (const across of xs) {
          const value = cells[up * (x.length - 1) + across];
          if (Number.isNaN(value) || (count > 0 && !mean)) continue;
          sum += value;
          count++;
        }
      }
      const shade = colour(sum / count);
      if (shade) bitmap.set(row * bitmap.width + column, shade, opacity);
    })
  );
  return bitmap;
}

function drawn(cells: Float64Array, x: number[], y: number[], colour: Colouring, opacity: number): Plot.Markish {
  const [xs, ys] = [x, y].map((edges) => edges.map((edge) => Math.max(-0.1, Math.min(1.1, edge))));
  const boxes = Array.from(cells, (value, at) => {
    const [column, row] = [at % (x.length - 1), Math.floor(at / (x.length - 1))];
    return { x1: xs[column], x2: xs[column + 1], y1: ys[row], y2: ys[row + 1], shade: colour(value) };
  }).filter(({ x1, x2, y1, y2, shade }) => shade && x1 !== x2 && y1 !== y2);
  const fill = { value: "shade", scale: null };
  // Without an outline of its own colour, viewers show seams between cells.
  const seamless = opacity === 1 && { stroke: fill, strokeWidth: 0.6 };
  return Plot.rect(boxes, {
    x1: "x1",
    x2: "x2",
    y1: "y1",
    y2: "y2",
    fill,
    fillOpacity: opacity,
    ...seamless,
    clip: true,
  });
}

/**
 * A figure of coloured cells, from a grid or from the rows of a table.
 *
 * @throws {DataError} if the data is no grid, or has two values for a cell.
 */
export function heatMapChart(encoding: Encoding, facets: Facets, settings: Settings): Chart {
  const [x, y] = SIDES.map((side) => {
    const field = encoding[side]!;
    if (field.dims.length <= 1) return levelsOf(field, encoding, true);
    throw new DataError(
      `The ${side} of a heat map must lie along one dimension, but ${quote(field.name)} has ${
        field.dims.join(", ")
      }. ` +
        "Name one of those, or use a scatter plot with a hue",
    );
  });
  const value = columnOf(encoding.value, encoding);
  const [columns, size] = [x.values.length, x.values.length * y.values.length];
  if (size * facets.count > Math.max(MOST_CELLS / 10, Math.min(MOST_CELLS, value.values.length))) {
    throw new DataError(
      `A heat map of ${columns} × ${y.values.length} cells is too large. Coarsen it, or use a scatter plot`,
    );
  }
  const cells = new Float64Array(size * facets.count).fill(NaN);
  value.values.forEach((number, row) => {
    if (Number.isNaN(number)) return;
    const at = facets.codes[row] * size + y.codes[row] * columns + x.codes[row];
    if (!Number.isNaN(cells[at])) {
      const place = `${x.label} = ${x.nameOf(x.codes[row])}, ${y.label} = ${y.nameOf(y.codes[row])}`;
      throw new DataError(
        `A heat map has one value a cell, but there are several at ${quote(place)}. Reduce them first`,
      );
    }
    cells[at] = number;
  });

  const { names } = value;
  const colours = names && palette(names.length, false, settings.cmap);
  const gradient: Gradient | undefined = names ? undefined : gradientFor(value, [cells], settings, !value.calendar);
  const colour: Colouring = (number) => gradient ? shadeOf(gradient, number) : colours![number];
  const scales = settings.helpers.set_scales;
  const edges = { x: edgesOf(x, "x", x.names ? {} : scales?.x), y: edgesOf(y, "y", y.names ? {} : scales?.y) };
  const opacity = settings.alpha ?? 1;
  const contents = Array.from({ length: facets.count }, (_, panel): Content | undefined => {
    const own = cells.subarray(panel * size, (panel + 1) * size);
    return own.every(Number.isNaN) ? undefined : {
      x: [edges.x],
      y: [edges.y],
      marks(axes, width, height) {
        const [xs, ys] = [edges.x.map(axes.x.fraction), edges.y.map(axes.y.fraction)];
        if (cells.length <= MOST_SHAPES) return [drawn(own, xs, ys, colour, opacity)];
        const bitmap = new Bitmap(FINENESS * width, FINENESS * height);
        return [bitmapMark(painted(own, xs, ys, bitmap, colour, !names, opacity), width, height)];
      },
    };
  });
  const entries = names?.map((label, at) => ({
    label,
    pen: penOf({ color: colours![at], alpha: opacity }),
    filled: true,
  }));
  const [across, up] = [x, y].map((levels) => ({
    quantity: levels,
    tight: [true, true] as const,
    // A few cells are told by their own values, and many by round ones.
    places: levels.values.length <= 12 && !levels.names
      ? Array.from(levels.values, (value, at) => ({ value, label: levels.nameOf(at) }))
      : undefined,
  }));
  return {
    x: across,
    y: up,
    contents,
    gradient,
    legend: entries && { title: value.label, entries },
    hidden: settings.norm === "log" ? cells.reduce((count, number) => count + Number(number <= 0), 0) : 0,
  };
}
