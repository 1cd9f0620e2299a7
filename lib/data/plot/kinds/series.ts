// Lines, steps, points and error bars.
import { quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { isText } from "../../array/element_types.ts";
import type { Settings } from "../options.ts";
import type { Axis } from "../parts/axis.ts";
import { type Side, SIDES } from "../parts/guides.ts";
import { type Pen, penOf } from "../parts/pen.ts";
import { type Chart, type Content, type Facets, huesOf, picked, rowsBy } from "./chart.ts";
import { columnOf } from "./columns.ts";
import type { Encoding, Field } from "./encoding.ts";
import { marksOf, type Shape } from "./strokes.ts";

interface Series extends Record<Side, Float64Array> {
  readonly pen: Pen;
  /** The colour of each point, if they differ. */
  readonly colours?: readonly string[];
  /** The lower and the upper end of each error. */
  readonly errors?: readonly Float64Array[];
}

/** Renderers lose lines to points that lie further outside than this many panels. */
const FAR = 1000;
const CAP = 3;

const near = (fraction: number) => Math.max(-FAR, Math.min(FAR, fraction));

/** The corners of steps. Each value holds up to its place, as in matplotlib. */
function stepped(along: Float64Array, values: Float64Array): Float64Array[] {
  const corners = new Float64Array(2 * along.length);
  const before = (at: number) => at > 0 && !Number.isNaN(along[at - 1]) ? along[at - 1] : along[at];
  return [corners.map((_, at) => at % 2 ? along[at >> 1] : before(at >> 1)), corners.map((_, at) => values[at >> 1])];
}

function errorShapes(x: Float64Array, [y, y2]: Float64Array[], pen: Pen, bands: boolean, width: number): Shape[] {
  if (bands) return [{ kind: "band", x, y, y2, pen: { ...pen, opacity: 0.25 * pen.opacity } }];
  const cap = x.length * 3 * CAP < width ? CAP / width : 0;
  const [xs, ys]: number[][] = [[], []];
  x.forEach((at, row) => {
    if (Number.isNaN(at + y[row])) return;
    xs.push(at, at, NaN);
    ys.push(y[row], y2[row], NaN);
    for (const end of cap > 0 ? [y[row], y2[row]] : []) {
      xs.push(at - cap, at + cap, NaN);
      ys.push(end, end, NaN);
    }
  });
  return [{ kind: "line", x: xs, y: ys, pen: { ...pen, width: 1.2, dashes: undefined } }];
}

function shapesOf(series: Series, axes: Record<Side, Axis>, width: number, steps: Side | undefined, bands: boolean) {
  const { pen } = series;
  const [x, y] = [series.x.map(axes.x.fraction), series.y.map(axes.y.fraction)];
  for (let at = 0; at < x.length; at++) {
    const shown = Number.isFinite(x[at] + y[at]);
    x[at] = shown ? near(x[at]) : NaN;
    y[at] = shown ? near(y[at]) : NaN;
  }
  const errors = series.errors?.map((ends) =>
    ends.map((end, at) => Number.isNaN(x[at]) ? NaN : near(axes.y.fraction(end)))
  );
  const shapes = errors ? errorShapes(x, errors, pen, bands, width) : [];
  // A point between two gaps has no line, and would not be seen.
  const isAlone = (at: number) => Number.isNaN(x[at - 1] ?? NaN) && Number.isNaN(x[at + 1] ?? NaN);
  if (errors && bands) {
    shapes.push(...errorShapes(x.map((place, at) => isAlone(at) ? place : NaN), errors, pen, false, width));
  }
  if (pen.width > 0) {
    const [xs, ys] = steps === "x" ? stepped(x, y) : steps === "y" ? stepped(y, x).reverse() : [x, y];
    shapes.push({ kind: "line", x: xs, y: ys, pen });
  }
  const dotted = new Uint32Array(x.length).map((_, at) => at).filter((at) =>
    Math.abs(x[at] - 0.5) < 0.55 && Math.abs(y[at] - 0.5) < 0.55 && (pen.symbol || isAlone(at))
  );
  shapes.push({
    kind: "dots",
    x: picked(x, dotted),
    y: picked(y, dotted),
    pen: pen.symbol ? pen : { ...pen, symbol: "circle", radius: x.length === 1 ? pen.radius : 1.2 * pen.width },
    colours: series.colours && Array.from(dotted, (at) => series.colours![at]),
  });
  return shapes;
}

/** Whether a field is the labels of a dimension in no order, as the values of a sweep can be. A line would zigzag. */
function isJumbled({ name, dims, data }: Field): boolean {
  if (dims.join() !== name || isText(data)) return false;
  const goes = (sign: number) => data.every((value, at) => at === 0 || sign * (value - data[at - 1]) > 0);
  return !goes(1) && !goes(-1) && !data.some(Number.isNaN) && new Set(data).size === data.length;
}

/**
 * A figure of lines or points.
 *
 * @throws {DataError} if errors are negative or no numbers, or nothing would be seen.
 */
export function seriesChart(encoding: Encoding, facets: Facets, settings: Settings): Chart {
  const { kind, value, yerr } = encoding;
  const [x, y] = [encoding.x ?? value, encoding.y ?? value].map((field) => columnOf(field, encoding));
  const error = yerr && columnOf(yerr, encoding);
  if (error && (error.names || y.names)) {
    throw new DataError(`Error bars need numbers, but ${quote(y.names ? value.name : yerr.name)} is text`);
  }
  if (error?.values.some((size) => size < 0)) {
    throw new DataError(`yerr is the size of an error, but ${quote(yerr!.name)} has values below 0`);
  }
  const hues = huesOf(encoding, settings);
  const total = x.values.length;
  const scatter = kind === "scatter";
  const length = scatter ? total : [...encoding.sizes.values()].at(-1) ?? 1;
  const bands = kind === "errorbar" && (settings.use_bands ?? false);
  const { linestyle = x.names && kind === "errorbar" && !bands ? "none" : "solid" } = settings;
  const hasDots = scatter || linestyle === "none" || (kind === "errorbar" && !bands && length <= 60);
  const perPanel = total / facets.count;
  const style = {
    ...settings,
    linestyle: scatter ? "none" : linestyle,
    marker: settings.marker ?? (hasDots ? "circle" : "none"),
    markersize: settings.markersize ?? (!scatter || perPanel <= 300 ? 5 : perPanel <= 5000 ? 3.5 : 2),
  } as const;
  const pen = penOf(style);
  if (pen.width === 0 && !pen.symbol) throw new DataError("With neither a line nor a marker, nothing would be drawn");

  const panels = Array.from({ length: facets.count }, (): Series[] => []);
  const { codes, values: { length: hueCount } } = hues.levels;
  const keyOf = (row: number) => scatter ? facets.codes[row] : facets.codes[row] * hueCount + codes[row];
  const along = encoding.x ?? encoding.y;
  const places = !scatter && along && isJumbled(along) ? (encoding.x ? x : y).values : undefined;
  for (let start = 0; start < total; start += length) {
    for (const rows of rowsBy(keyOf, start, start + length)) {
      if (places) rows.sort((a, b) => places[a] - places[b]);
      const [xs, ys] = [picked(x.values, rows), picked(y.values, rows)];
      if (!xs.some((place, at) => Number.isFinite(place) && Number.isFinite(ys[at]))) continue;
      panels[facets.codes[rows[0]]].push({
        x: xs,
        y: ys,
        pen: { ...pen, colour: hues.colourOf(codes[rows[0]]) },
        colours: scatter && hueCount > 1 ? Array.from(rows, (row) => hues.colourOf(codes[row])) : undefined,
        errors: error && [-1, 1].map((sign) => ys.map((middle, at) => middle + sign * error.values[rows[at]])),
      });
    }
  }
  const steps = kind !== "step" ? undefined : encoding.y ? "y" : "x";
  const contents = panels.map((all): Content | undefined =>
    all.length === 0 ? undefined : {
      x: all.map((series) => series.x),
      y: all.flatMap((series) => [series.y, ...series.errors ?? []]),
      marks(axes, width, height) {
        const shapes = all.flatMap((series) => shapesOf(series, axes, width, steps, bands));
        // No band covers another's line.
        shapes.sort((a, b) => Number(b.kind === "band") - Number(a.kind === "band"));
        return marksOf(shapes, width, height, facets.count);
      },
    }
  );
  const [logX, logY] = SIDES.map((side) => settings.helpers.set_scales?.[side]?.scale === "log");
  let hidden = 0;
  for (let row = 0; row < total; row++) {
    const place = x.values[row], height = y.values[row];
    if (((logX && place <= 0) || (logY && height <= 0)) && !Number.isNaN(place + height)) hidden++;
  }
  return {
    x: { quantity: x },
    y: { quantity: y },
    contents,
    hidden,
    ...hues.key((colour) => ({ pen: { ...pen, colour } })),
  };
}
