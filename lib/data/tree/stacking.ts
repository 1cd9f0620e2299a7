// Puts the values of many points into one labelled array.
import { isPlainObject } from "../../base/objects.ts";
import { preview, quote } from "../../base/wording.ts";
import { align, indexOf } from "../array/alignment.ts";
import {
  type DataArray,
  DataError,
  type Dataset,
  isLabelled,
  type Labelled,
  labelled,
  type Numbers,
  sizeOf,
  sizesOf,
  stridesOf,
  type Values,
  type Variable,
} from "../array/array.ts";
import { readValues } from "../array/create.ts";
import {
  allocate,
  commonType,
  contentOf,
  isText,
  type NumberType,
  typeOf,
  typeWithMissing,
} from "../array/element_types.ts";
import type { NdArray } from "../array/ndarray.ts";
import { blankLike, copyRun, sameElements, type Sizes, spread } from "../array/strided.ts";

/** A value, and where it belongs. */
export interface StackedPoint {
  /** Its label in each dimension. */
  readonly coords: Readonly<Record<string, unknown>>;
  /** A number, a boolean, a text, an array of any kind or a dataset. Null and undefined are missing. */
  readonly value: unknown;
}

/** Options of {@link stack}. */
export interface StackOptions {
  /** What the result is called, if it is an array. By default what the first value is called. */
  readonly name?: string;
}

/** What a point holds, and its number among all combinations of labels. */
interface Part<T> {
  readonly value: T;
  readonly cell: number;
}

/** The dimensions that come in front, the lengths of the others, and the words for a cell in a message. */
interface Frame {
  readonly outer: Sizes;
  readonly inner: Sizes;
  readonly describe: (cell: number) => string;
}

const MAX_ELEMENTS = 2 ** 31;

/** Text that is the same for equal labels alone. */
function labelText(label: unknown): string {
  if (typeof label === "string") return JSON.stringify(label);
  if (Array.isArray(label) || ArrayBuffer.isView(label)) return `[${Array.from(label as [], labelText).join(", ")}]`;
  if (!isPlainObject(label)) return label instanceof Date ? label.toJSON() : String(label);
  return `{${Object.keys(label).sort().map((key) => `${key}: ${labelText(label[key])}`).join(", ")}}`;
}

/** An array holds one kind of element, so labels of any other kind, or of several, become text. */
function labelValues(labels: readonly unknown[]): Values {
  if (labels.every((label) => typeof label === "number")) return Float64Array.from(labels);
  if (labels.every((label) => typeof label === "boolean")) return Uint8ClampedArray.from(labels, Number);
  const texts = labels.map((label) => typeof label === "string" ? label : labelText(label));
  return new Set(texts).size === texts.length ? texts : labels.map(labelText);
}

/** A value as a labelled array. One without names has the dimensions `dim_0`, `dim_1` and so on. */
export function asLabelled(value: unknown): Labelled {
  if (isLabelled(value)) return value;
  const inexact = (item: unknown): unknown =>
    Array.isArray(item)
      ? item.map(inexact).find(Boolean)
      : typeof item === "bigint" && BigInt(Number(item)) !== item && item;
  const rounded = inexact(value instanceof BigInt64Array || value instanceof BigUint64Array ? [...value] : value);
  if (rounded) throw new DataError(`${rounded} is too large to be kept exactly as a number`);
  if (!isPlainObject(value) || value.kind !== "ndarray") return labelled(readValues(value), {});
  const { shape, data } = value as unknown as NdArray;
  return labelled({ dims: shape.map((_, axis) => `dim_${axis}`), shape, data, attrs: {} }, {});
}

/** Copies `source` to the corner at `offset` of a block that may be longer along each dimension. */
function copyPadded({ data, shape }: Variable, target: Values, offset: number, block: readonly number[]): void {
  const last = shape.findLastIndex((length, axis) => length !== block[axis]);
  if (last <= 0) return copyRun(data, 0, target, offset, data.length);
  const [run, strides] = [sizeOf(shape.slice(last)), stridesOf(block)];
  for (let row = 0; row * run < data.length; row++) {
    let to = offset;
    for (let axis = last - 1, rest = row; axis >= 0; rest = Math.floor(rest / shape[axis--])) {
      to += rest % shape[axis] * strides[axis];
    }
    copyRun(data, row * run, target, to, run);
  }
}

/** Refuses parts of which `kind` says different things. */
function checkAlike<T>(parts: readonly Part<T>[], kind: (value: T) => string, describe: Frame["describe"]): void {
  const odd = parts.find(({ value }) => kind(value) !== kind(parts[0].value));
  if (!odd) return;
  const [a, b] = [parts[0], odd].map(({ value, cell }) => `${kind(value)} at ${describe(cell)}`);
  throw new DataError(`Cannot combine ${a} with ${b}`);
}

/** The whole gets the units of the first part, so no other part may name different ones. */
function checkUnits(parts: readonly Part<Variable>[], describe: Frame["describe"]): void {
  const named = parts.filter(({ value }) => typeof value.attrs.units === "string" && !value.calendar);
  checkAlike(named, ({ attrs }) => `the units ${quote(attrs.units as string)}`, describe);
}

function stackVariable(parts: readonly Part<Variable>[], { outer, inner, describe }: Frame): Variable {
  const dims = [...new Set(parts.flatMap(({ value }) => value.dims))];
  const block = dims.map((dim) => inner.get(dim)!);
  const shape = [...outer.values(), ...block];
  const [size, blockSize] = [sizeOf(shape), sizeOf(block)];
  if (size > MAX_ELEMENTS) throw new DataError(`An array of the shape ${shape.join(" × ")} is too large to be made`);

  // An empty list says nothing of what it would hold.
  const filled = parts.some(({ value }) => value.data.length) ? parts.filter(({ value }) => value.data.length) : parts;
  const first = filled.at(0)?.value;
  checkAlike(filled, contentOf, describe);
  checkUnits(filled, describe);
  const sources = filled.map(({ value }) =>
    value.dims.length === dims.length && value.dims.every((dim, axis) => dim === dims[axis])
      ? value
      : spread(value, new Map(dims.map((dim, axis) => [dim, value.shape[value.dims.indexOf(dim)] ?? block[axis]])))
  );
  let data: Values;
  if (first && isText(first.data)) data = blankLike(first.data, size);
  else {
    const type = commonType([...new Set(sources.map(({ data }) => typeOf(data) as NumberType))]);
    const hasGaps = sources.reduce((count, { data }) => count + data.length, 0) < size;
    data = allocate(hasGaps || !first ? typeWithMissing(type) : type, size);
    if (hasGaps) (data as Numbers).fill(NaN);
  }
  sources.forEach((source, at) => copyPadded(source, data, filled[at].cell * blockSize, block));
  const calendar = first?.calendar && { calendar: first.calendar };
  return { dims: [...outer.keys(), ...dims], shape, data, attrs: parts.at(0)?.value.attrs ?? {}, ...calendar };
}

/** For each name, the variables that have it. */
function byName(parts: readonly Part<Labelled>[], key: "coords" | "variables"): [string, Part<Variable>[]][] {
  const all = new Map<string, Part<Variable>[]>();
  for (const { value: holder, cell } of parts) {
    for (const [name, value] of Object.entries((holder as Dataset)[key])) {
      if (!all.get(name)?.push({ value, cell })) all.set(name, [{ value, cell }]);
    }
  }
  return [...all];
}

/** The values of the points that have one, as arrays alone or as datasets alone. */
function readParts(given: readonly Part<unknown>[], describe: Frame["describe"]): Part<Labelled>[] {
  const parts = given.map(({ value, cell }) => {
    try {
      return { value: asLabelled(value), cell };
    } catch (cause) {
      throw new DataError(`Cannot combine the value at ${describe(cell)}: ${(cause as Error).message}`, { cause });
    }
  });
  // Axes without names cannot be matched if there are more of them in one value than in another.
  const unnamed = parts.filter(({ value }, at) => value !== given[at].value && (value as DataArray).data.length > 0);
  const rank = (one: Labelled) => `${(one as DataArray).dims.length}-dimensional values`;
  checkAlike(parts, ({ kind }) => `a ${kind}`, describe);
  checkAlike(unnamed, rank, describe);
  return parts;
}

/**
 * Combines values into one array, or datasets into one dataset, with `dims` in front and their labels in the order in
 * which they appear. Dimensions with labels are joined on all of them, and others are padded to the longest. What is
 * missing is NaN, or an empty text. The attributes are those of the first value.
 *
 * @throws {DataError} if two points have the same labels, or their values do not go together, as with different `units`.
 */
export function stack(
  points: readonly StackedPoint[],
  dims: readonly string[],
  { name }: StackOptions = {},
): DataArray | Dataset {
  if (new Set(dims).size < dims.length) throw new DataError(`The dimensions must differ, but are ${preview(dims)}`);
  const cells = points.map(() => 0);
  const labels = dims.map((dim) => {
    const [places, found] = [new Map<unknown, number>(), [] as unknown[]];
    const own = points.map(({ coords }) => {
      if (!Object.hasOwn(coords, dim)) throw new DataError(`The point ${preview(coords)} has no label ${quote(dim)}`);
      const key = typeof coords[dim] === "number" ? coords[dim] : labelText(coords[dim]);
      return places.get(key) ?? places.set(key, found.push(coords[dim]) - 1).get(key)!;
    });
    own.forEach((place, at) => cells[at] = cells[at] * found.length + place);
    return found;
  });
  const outer = new Map(dims.map((dim, axis) => [dim, labels[axis].length]));
  if (sizeOf([...outer.values()]) > MAX_ELEMENTS) {
    throw new DataError(`An array of the shape ${[...outer.values()].join(" × ")} is too large to be made`);
  }
  const describe = (cell: number) =>
    dims.map((dim) => `${dim}=${preview(points[cells.indexOf(cell)].coords[dim])}`).join(", ") || "the only point";
  const seen = new Set<number>();
  const twice = cells.find((cell) => seen.size === seen.add(cell).size);
  if (twice !== undefined) throw new DataError(`Two values belong at ${describe(twice)}`);

  const given = points.map(({ value }, at) => ({ value, cell: cells[at] }));
  const read = readParts(given.filter(({ value }) => value !== null && value !== undefined), describe);
  const [inner, indexed] = [new Map<string, number>(), new Set<string>()];
  for (const { value, cell } of read) {
    for (const [dim, length] of sizesOf(value)) {
      if (outer.has(dim)) throw new DataError(`The value at ${describe(cell)} has a dimension ${quote(dim)} itself`);
      inner.set(dim, Math.max(length, inner.get(dim) ?? 0));
      if (indexOf(value, dim)) indexed.add(dim);
    }
  }
  const exclude = [...inner.keys()].filter((dim) => !indexed.has(dim));
  const parts = indexed.size === 0 ? read : align(read.map(({ value }) => value), { join: "outer", exclude })
    .map((value, at) => ({ value, cell: read[at].cell }));
  const ownCoords = byName(parts, "coords").filter(([name]) => !outer.has(name));
  for (const [, all] of byName(read, "coords")) checkUnits(all, describe);
  for (const [name, [{ value }]] of ownCoords) if (indexed.has(name)) inner.set(name, value.data.length);

  const frame = { outer, inner, describe };
  const coords = Object.fromEntries([
    ...dims.map((
      dim,
      axis,
    ) => [dim, { dims: [dim], shape: [outer.get(dim)], data: labelValues(labels[axis]), attrs: {} }]),
    ...ownCoords.map(([name, all]) => {
      const isShared = all.length === parts.length && all.every(({ value }) => sameElements(value, all[0].value));
      return [name, indexed.has(name) || isShared ? all[0].value : stackVariable(all, frame)];
    }),
  ]);
  const first = parts.at(0)?.value;
  if (first?.kind !== "Dataset") {
    return labelled(stackVariable(parts as Part<DataArray>[], frame), coords, name ?? first?.name);
  }
  const variables = byName(parts, "variables").map(([name, all]) => {
    if (Object.hasOwn(coords, name)) throw new DataError(`${quote(name)} is both a variable and a coordinate`);
    return [name, stackVariable(all, frame)];
  });
  return { kind: "Dataset", variables: Object.fromEntries(variables), coords, attrs: first.attrs };
}
