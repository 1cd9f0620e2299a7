// Lines, points and bands as marks, in fractions of the axes. However many there are, the file stays small.
import * as Plot from "@observablehq/plot";
import { Bitmap } from "../parts/bitmap.ts";
import { dotStyle, lineStyle, type Pen } from "../parts/pen.ts";

type Numbers = ArrayLike<number>;

/** Something to draw. NaN breaks a line or a band. */
export type Shape =
  | { kind: "line"; x: Numbers; y: Numbers; pen: Pen }
  | { kind: "dots"; x: Numbers; y: Numbers; pen: Pen; colours?: readonly string[] }
  | { kind: "band"; x: Numbers; y: Numbers; y2: Numbers; pen: Pen };

/** How many pixels of a bitmap lie along one of the figure. */
export const FINENESS = 2;

/** Beyond this many points of a kind in a figure, they are painted as pixels. */
const MOST = { line: 150_000, dots: 20_000 };

/** A bitmap as a mark that fills its panel. */
export function bitmapMark(bitmap: Bitmap, width: number, height: number): Plot.Markish {
  const href = String(bitmap.attributes(width, height).href);
  return Plot.image([0], { src: href, frameAnchor: "middle", width, height, preserveAspectRatio: "none" });
}

/** Calls `use` for each run of points in one of `columns` columns. A gap ends a run only if it is as wide as one. */
function eachRun(x: Numbers, y: Numbers, columns: number, use: (run: number[], broken: boolean) => void): void {
  let run: number[] = [];
  let [column, broken, gap] = [NaN, false, false];
  for (let at = 0; at < x.length; at++) {
    if (Number.isNaN(x[at] + y[at])) gap = true;
    else {
      const next = Math.floor(x[at] * columns);
      if (next !== column) {
        if (run.length > 0) use(run, broken);
        [run, column, broken] = [[], next, gap];
      }
      gap = false;
      run.push(at);
    }
  }
  if (run.length > 0) use(run, broken);
}

const extreme = (run: number[], values: Numbers, sign: number) =>
  run.reduce((best, at) => sign * values[at] > sign * values[best] ? at : best);

/** Keeps the first, least, greatest and last point of each column, which looks the same and loses no peak. */
function thinned(shape: Shape, columns: number): Shape {
  if (shape.kind === "dots" || shape.x.length <= 4 * columns) return shape;
  const [x, y, y2]: number[][] = [[], [], []];
  eachRun(shape.x, shape.y, columns, (run, broken) => {
    if (broken) { for (const values of [x, y, y2]) values.push(NaN); }
    if (shape.kind === "band") {
      const ends = [shape.y, shape.y2].flatMap((values) => [-1, 1].map((sign) => values[extreme(run, values, sign)]));
      x.push(shape.x[run[0]], shape.x[run.at(-1)!]);
      y.push(Math.min(...ends), Math.min(...ends));
      y2.push(Math.max(...ends), Math.max(...ends));
    } else {
      const kept = [run[0], extreme(run, shape.y, -1), extreme(run, shape.y, 1), run.at(-1)!].sort((a, b) => a - b);
      for (const at of new Set(kept)) {
        x.push(shape.x[at]);
        y.push(shape.y[at]);
      }
    }
  });
  return shape.kind === "band" ? { ...shape, x, y, y2 } : { ...shape, x, y };
}

function markOf(shape: Shape): Plot.Markish {
  const { pen } = shape;
  const [x, y] = [Array.from(shape.x), Array.from(shape.y)];
  if (shape.kind === "line") return Plot.line(x, { x, y, ...lineStyle(pen), clip: true });
  if (shape.kind === "dots") return Plot.dot(x, { x, y, ...dotStyle(pen, shape.colours), clip: true });
  const y2 = Array.from(shape.y2);
  return Plot.area(x, { x1: x, y1: y, y2, fill: pen.colour, fillOpacity: pen.opacity, clip: true });
}

/** The marks of the shapes of a panel, which is one of `panels`. */
export function marksOf(given: readonly Shape[], width: number, height: number, panels: number): Plot.Markish[] {
  const shapes = given.filter(({ x }) => x.length > 0).map((shape) => thinned(shape, FINENESS * width));
  const isDense = (kind: keyof typeof MOST) =>
    shapes.reduce((sum, shape) => sum + (shape.kind === kind ? shape.x.length + 10 : 0), 0) >
      MOST[kind] / Math.sqrt(panels);
  const dense = { band: false, line: isDense("line"), dots: isDense("dots") };
  const marks = shapes.filter(({ kind }) => !dense[kind]).map(markOf);
  if (!dense.line && !dense.dots) return marks;
  const bitmap = new Bitmap(FINENESS * width, FINENESS * height);
  for (const shape of shapes.filter(({ kind }) => dense[kind])) {
    const { x, y, pen: { colour, opacity, width, radius } } = shape;
    if (shape.kind !== "dots") bitmap.line(x, y, FINENESS * width, colour, opacity);
    else {for (let at = 0; at < x.length; at++) {
        bitmap.dot(x[at], y[at], FINENESS * radius, shape.colours?.[at] ?? colour, opacity);
      }}
  }
  return [...marks, bitmapMark(bitmap, width, height)];
}
