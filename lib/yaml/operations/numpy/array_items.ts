import { plural } from "../../../base/wording.ts";
import { stridesOf } from "../../../data/array/array.ts";
import { shapeText } from "../../../data/array/ndarray.ts";
import { raise } from "../python/exceptions.ts";
import { asWhole, isMask, isNone } from "../python/values.ts";
import { combined, gather, type Grid, gridOf, steps, stretched, zerosLike } from "./grid.ts";

/** `start:stop:step` between the brackets of an expression. */
export class Slice {
  readonly start: unknown;
  readonly stop: unknown;
  readonly step: unknown;

  constructor(start: unknown, stop: unknown, step: unknown) {
    this.start = start;
    this.stop = stop;
    this.step = step;
  }

  /** The places that it picks among `length`. */
  places(length: number): Float64Array {
    const stride = asWhole(this.step ?? 1, "The step of a slice");
    if (stride === 0) raise("ValueError", "The step of a slice must not be zero");
    const [least, most] = stride > 0 ? [0, length] : [-1, length - 1];
    const bound = (given: unknown, otherwise: number) => {
      if (isNone(given)) return otherwise;
      const place = asWhole(given, "A bound of a slice");
      return Math.min(most, Math.max(least, place < 0 ? place + length : place));
    };
    const first = bound(this.start, stride > 0 ? least : most);
    return steps(Math.max(0, Math.ceil((bound(this.stop, stride > 0 ? most : least) - first) / stride)), stride, first);
  }
}

/** The slice `:`. */
export const WHOLE: Slice = new Slice(null, null, null);

function offsetsFor(indexes: Grid, length: number, stride: number): Grid {
  const data = Float64Array.from(indexes.data, (index) => {
    const place = asWhole(index, "An index into an array");
    if (place < -length || place >= length) {
      raise("IndexError", `Index ${place} is out of range for an axis of ${plural(length, "element")}`);
    }
    return (place < 0 ? place + length : place) * stride;
  });
  return { data, shape: indexes.shape };
}

/** The offsets that `keys` pick, as one grid for each slice and one for all indexes and masks together. */
function offsetsPicked(shape: readonly number[], keys: readonly unknown[]): Grid[] {
  const strides = stridesOf(shape);
  const parts: Grid[] = [];
  const indexed: number[] = [];
  let [axis, points]: [number, Grid] = [0, gridOf(0)];
  for (let at = 0; at < keys.length || axis < shape.length; at++) {
    const key = at < keys.length ? keys[at] : WHOLE;
    if (isNone(key)) {
      parts.push(gridOf([0]));
      continue;
    }
    if (axis >= shape.length) raise("IndexError", `Too many indexes for an array of dimension ${shape.length}`);
    if (key instanceof Slice) {
      parts.push(gridOf(key.places(shape[axis]).map((place) => place * strides[axis])));
      axis++;
      continue;
    }
    let chosen = gridOf(key);
    if (isMask(chosen.data) && chosen.shape.length > 0) {
      const { data: mask, shape: covered } = chosen;
      if (covered.some((length) => length !== shape[axis++])) {
        raise("IndexError", `A mask of the shape ${shapeText(covered)} does not fit an array of ${shapeText(shape)}`);
      }
      chosen = gridOf(steps(mask.length, strides[axis - 1]).filter((_, place) => mask[place]));
    } else chosen = offsetsFor(chosen, shape[axis], strides[axis++]);
    points = combined(points, chosen, (a, b) => a + b);
    indexed.push(parts.length);
  }
  // Indexes that stand side by side keep their place, and ones that a slice parts come first.
  return parts.toSpliced(new Set(indexed).size === 1 ? indexed[0] : 0, 0, points);
}

/** `grid[keys[0], keys[1], …]`, where a key is an index, an array of them, a mask, a slice, or None for a new axis. */
export function picked(grid: Grid, keys: readonly unknown[]): Grid {
  const parts = offsetsPicked(grid.shape, keys);
  return { data: gather(grid.data, parts.map(({ data }) => data)).data, shape: parts.flatMap(({ shape }) => shape) };
}

/** What `key` picks along one axis. */
export function pickedAlong(grid: Grid, axis: number, key: unknown): Grid {
  return picked(grid, [...Array(axis).fill(WHOLE), key]);
}

/** A copy of `grid` in which what `key` picks holds `value`. */
export function withPicked({ data, shape }: Grid, key: unknown, value: unknown): Grid {
  const places = picked({ data: steps(data.length, 1), shape }, [key]);
  const values = stretched(gridOf(value), places.shape).data;
  const copy = zerosLike(data, data.length);
  copy.set(data);
  places.data.forEach((place, at) => copy[place] = isMask(copy) ? Number(values[at] !== 0) : values[at]);
  return { data: copy, shape };
}
