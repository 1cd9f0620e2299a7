// How large the rows and the columns of a grid of latitudes and longitudes are.
import type { Cells, Numbers, Variable } from "../array.ts";
import { type Ends, endsOf } from "../cells.ts";
import { degreesPerUnit } from "../cf_axes.ts";

/** An axis of the globe. */
export type GlobeAxis = "latitude" | "longitude";

/** Degrees that differ by less than this are the same, but for the rounding of a float32. */
export const SLACK = 1e-4;

/** The same longitude, from 0 up to 360. */
export const turned = (degrees: number): number => degrees - 360 * Math.floor(degrees / 360);

const RADIANS = Math.PI / 180;

/** The longitudes in their order eastward from the widest gap, and whether that gap is just one more step. */
function aroundGlobe(degrees: readonly number[]): { places: number[]; isClosed: boolean } {
  const sorted = degrees.map(turned).sort((a, b) => a - b);
  const gaps = sorted.map((place, at) => at === 0 ? place + 360 - sorted.at(-1)! : place - sorted[at - 1]);
  const widest = gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b)));
  const others = gaps.toSpliced(widest, 1).reduce((a, b) => Math.max(a, b));
  return {
    places: degrees.map(turned).map((place) => place < sorted[widest] ? place + 360 : place),
    isClosed: gaps[widest] < 1.5 * others,
  };
}

/** Cells that end half way to their neighbours. Nothing, unless the coordinate has several labels and no gaps. */
export function halfwayCells(coord: Variable, axis: GlobeAxis): Cells | undefined {
  const labels = Float64Array.from(coord.data as Numbers);
  if (labels.length < 2 || !labels.every(Number.isFinite) || new Set(labels).size < labels.length) return undefined;
  const unit = degreesPerUnit(coord);
  const degrees = [...labels].map((label) => label * unit);
  const { places, isClosed } = axis === "longitude" ? aroundGlobe(degrees) : { places: degrees, isClosed: false };
  const order = [...places.keys()].sort((a, b) => places[a] - places[b]);
  const steps = order.slice(1).map((at, rank) => places[at] - places[order[rank]]);
  const seam = 360 - places[order.at(-1)!] + places[order[0]];
  const gaps = isClosed ? [seam, ...steps, seam] : [steps[0], ...steps, steps.at(-1)!];
  const ends = new Float64Array(2 * labels.length);
  order.forEach((at, rank) =>
    ends.set([labels[at] - gaps[rank] / 2 / unit, labels[at] + gaps[rank + 1] / 2 / unit], 2 * at)
  );
  return { labels, ends };
}

/** Where a cell begins and ends in degrees, if it has a size and holds its label. */
function spanOf(label: number, ends: Ends | undefined, unit: number, axis: GlobeAxis): Ends | undefined {
  if (!ends) return undefined;
  let [low, high] = ends.map((end) => end * unit).sort((a, b) => a - b);
  // A column across the seam has ends such as 359 and 1.
  if (axis === "longitude" && high - low > 180 + SLACK && high - low < 360 - SLACK) [low, high] = [high, low + 360];
  const offset = axis === "longitude" ? turned(label * unit - low + SLACK) : label * unit - low + SLACK;
  return high > low && offset >= 0 && offset <= high - low + 2 * SLACK ? [low, high] : undefined;
}

function spansOf(coord: Variable, axis: GlobeAxis): Ends[] | undefined {
  const unit = degreesPerUnit(coord);
  const spans = endsOf(coord).map((ends, at) => spanOf(coord.data[at] as number, ends, unit, axis));
  return spans.includes(undefined) ? undefined : spans as Ends[];
}

/**
 * The area of each row or the width of each column, from the coordinate's cells or else from edges half way between
 * its labels. A row of the usual height has the cosine of its latitude, and a column of the usual width has 1.
 * Nothing, if the labels repeat or have gaps.
 */
export function sizesAlong(coord: Variable, axis: GlobeAxis): Float64Array | undefined {
  const degrees = Float64Array.from(coord.data as Numbers, (label) => label * degreesPerUnit(coord));
  const even = degrees.map((label) => axis === "latitude" ? Math.cos(label * RADIANS) : 1);
  if (degrees.length === 1) return even;
  const spans = spansOf(coord, axis) ?? spansOf({ ...coord, cells: halfwayCells(coord, axis) }, axis);
  if (!spans) return undefined;
  const usual = spans.map(([low, high]) => high - low).sort((a, b) => a - b)[spans.length >> 1];
  const sine = (latitude: number) => Math.sin(Math.max(-90, Math.min(90, latitude)) * RADIANS);
  return even.map((size, at) => {
    const [low, high] = spans[at];
    const isUsual = Math.abs(high - low - usual) < SLACK;
    if (axis === "longitude") return isUsual ? size : (high - low) / usual;
    const isCentred = Math.abs((low + high) / 2 - degrees[at]) < SLACK && Math.max(-low, high) < 90 + SLACK;
    return isUsual && isCentred ? size : (sine(high) - sine(low)) / (2 * sine(usual / 2));
  });
}
