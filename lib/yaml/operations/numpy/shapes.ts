import { sizeOf } from "../../../data/array/array.ts";
import { shapeText, valueOf } from "../../../data/array/ndarray.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Native, native } from "../python/keywords.ts";
import { asWhole, isArray, isNone, toList, wrongType } from "../python/values.ts";
import { picked, pickedAlong, Slice, WHOLE } from "./array_items.ts";
import {
  axesOf,
  axisOf,
  checkedSize,
  doublesOf,
  flat,
  type Grid,
  gridOf,
  permuted,
  stretched,
  wholesOf,
  zerosLike,
} from "./grid.ts";

function reshape({ data }: Grid, given: unknown): Grid {
  const wanted = wholesOf(given, "The length of a dimension");
  const open = wanted.filter((length) => length < 0).length;
  const rest = data.length / sizeOf(wanted.filter((length) => length >= 0));
  const shape = wanted.map((length) => length < 0 ? rest : length);
  if (open > 1 || !shape.every(Number.isInteger) || checkedSize(shape) !== data.length) {
    raise("ValueError", `An array of ${data.length} elements cannot take the shape ${shapeText(wanted)}`);
  }
  return { data, shape };
}

function transpose(grid: Grid, given: unknown): Grid {
  const axes = axesOf(given, grid.shape.length);
  if (axes.length !== grid.shape.length) raise("ValueError", `All ${grid.shape.length} axes must be given`);
  return permuted(grid, isNone(given) ? axes.reverse() : axes);
}

function swapaxes(grid: Grid, first: unknown, second: unknown): Grid {
  const [a, b] = [first, second].map((axis) => axisOf(axis, grid.shape.length));
  return permuted(grid, [...grid.shape.keys()].with(a, b).with(b, a));
}

function flip(grid: Grid, axis: unknown): Grid {
  const axes = axesOf(axis, grid.shape.length);
  return picked(grid, grid.shape.map((_, at) => axes.includes(at) ? new Slice(null, null, -1) : WHOLE));
}

function squeeze({ data, shape }: Grid, axis: unknown): Grid {
  const axes = axesOf(axis, shape.length);
  if (!isNone(axis) && axes.some((at) => shape[at] !== 1)) {
    raise("ValueError", `Only an axis of length 1 can be squeezed out of the shape ${shapeText(shape)}`);
  }
  return { data, shape: shape.filter((length, at) => length !== 1 || !axes.includes(at)) };
}

function expand({ data, shape }: Grid, axis: unknown): Grid {
  return { data, shape: shape.toSpliced(axisOf(axis, shape.length + 1), 0, 1) };
}

function take(whole: Grid, indexes: unknown, axis: unknown): Grid {
  const grid = isNone(axis) ? flat(whole) : whole;
  const { data, shape } = gridOf(indexes);
  return pickedAlong(grid, axisOf(axis ?? 0, grid.shape.length), valueOf({ data: doublesOf(data), shape }));
}

function repeat(grid: Grid, repeats: unknown, axis: unknown): Grid {
  const length = isNone(axis) ? grid.data.length : grid.shape[axisOf(axis, grid.shape.length)];
  const counts = doublesOf(stretched(gridOf(repeats), [length]).data);
  if (counts.some((count) => asWhole(count, "A count") < 0)) raise("ValueError", "A count must not be negative");
  const places = new Float64Array(checkedSize([counts.reduce((sum, count) => sum + count, 0)]));
  let filled = 0;
  counts.forEach((count, at) => places.fill(at, filled, filled += count));
  return take(grid, places, axis);
}

function concatenate(parts: readonly Grid[], axis: unknown = 0): Grid {
  const grids = isNone(axis) ? parts.map(flat) : parts;
  const [first] = grids;
  if (first.shape.length === 0) raise("ValueError", "Single numbers cannot be concatenated, only lists and arrays");
  const along = axisOf(axis ?? 0, first.shape.length);
  const across = ({ shape }: Grid) => `${shape.length}:${shape.toSpliced(along, 1)}`;
  const odd = grids.find((grid) => across(grid) !== across(first));
  if (odd) {
    const [a, b] = [first, odd].map(({ shape }) => shapeText(shape));
    raise("ValueError", `Arrays of the shapes ${a} and ${b} cannot be concatenated along axis ${along}`);
  }
  const shape = first.shape.with(along, grids.reduce((sum, { shape }) => sum + shape[along], 0));
  const alike = grids.every(({ data }) => data.constructor === first.data.constructor);
  const data = zerosLike(alike ? first.data : new Float64Array(), checkedSize(shape));
  const blocks = sizeOf(shape.slice(0, along));
  for (let block = 0, filled = 0; block < blocks; block++) {
    for (const grid of grids) {
      const length = grid.data.length / blocks;
      data.set(grid.data.subarray(block * length, (block + 1) * length), filled);
      filled += length;
    }
  }
  return { data, shape };
}

function atLeast(count: number): (grid: Grid) => Grid {
  return ({ data, shape }) => ({ data, shape: [...Array(Math.max(0, count - shape.length)).fill(1), ...shape] });
}

function ofOne(signature: string, body: (grid: Grid, ...args: unknown[]) => Grid): Native {
  return native(signature, (value, ...args) => valueOf(body(gridOf(value), ...args)));
}

function ofSeveral(signature: string, body: (grids: Grid[], axis: unknown) => Grid): Native {
  return native(signature, (arrays, axis) => {
    if (!Array.isArray(arrays) && !isArray(arrays)) wrongType("What is joined", "a list of arrays", arrays);
    const grids = toList(arrays).map((part) => gridOf(part));
    return grids.length > 0
      ? valueOf(body(grids, axis))
      : raise("ValueError", "There must be at least one array to join");
  });
}

/** numpy's functions that rearrange elements. */
export const RESHAPING: Readonly<Record<string, Native>> = byName([
  ofOne("reshape(a, /, newshape)", reshape),
  ofOne("transpose(a, /, axes=None)", transpose),
  ofOne("swapaxes(a, /, axis1, axis2)", swapaxes),
  ofOne("flip(m, /, axis=None)", flip),
  ofOne("squeeze(a, /, axis=None)", squeeze),
  ofOne("expand_dims(a, /, axis)", expand),
  ofOne("ravel(a)", flat),
  ofOne("take(a, /, indices, axis=None)", take),
  ofOne("repeat(a, /, repeats, axis=None)", repeat),
  ofSeveral("concatenate(arrays, /, axis=0)", concatenate),
  ofSeveral("stack(arrays, /, axis=0)", (grids, axis = 0) => concatenate(grids.map((it) => expand(it, axis)), axis)),
  ofSeveral("hstack(arrays)", (grids) => concatenate(grids.map(atLeast(1)), grids[0].shape.length > 1 ? 1 : 0)),
  ofSeveral("vstack(arrays)", (grids) => concatenate(grids.map(atLeast(2)))),
]);
