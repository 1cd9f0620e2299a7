// Brings labelled arrays onto the same labels.
import { preview, quote } from "../../base/wording.ts";
import { type Coords, DataError, type Labelled, type Numbers, sizesOf, type Variable } from "./array.ts";
import { allocate, checkSameContent, commonType, elementAt, isText, type NumberType, typeOf } from "./element_types.ts";
import { changeVariables, sameElements, spread, takeLabelled } from "./strided.ts";

/**
 * Which labels stay: the shared ones, all, those of the first or the last, or they must be equal, or count as equal.
 */
export type Join = "inner" | "outer" | "left" | "right" | "exact" | "override";

/** Options of {@link align}. */
export interface AlignOptions {
  /** Which labels stay. By default those that all have. */
  readonly join?: Join;
  /** Dimensions to leave as they are. */
  readonly exclude?: readonly string[];
}

type Label = number | string;

const JOINS: readonly Join[] = ["inner", "outer", "left", "right", "exact", "override"];

/** The coordinate that labels a dimension, if there is one. */
export function indexOf({ coords }: { readonly coords: Coords }, dim: string): Variable | undefined {
  const coord = Object.hasOwn(coords, dim) ? coords[dim] : undefined;
  return coord?.dims.length === 1 && coord.dims[0] === dim ? coord : undefined;
}

/** Orders labels, with NaN last. */
export function compareLabels(a: number | string, b: number | string): number {
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function joinIndexes(dim: string, indexes: readonly Variable[], join: Join): Variable {
  const [first] = indexes;
  checkSameContent(indexes, `The labels of ${quote(dim)}`);
  const other = indexes.find((index) => !sameElements(index, first));
  if (!other || join === "left" || join === "override") return first;
  if (join === "right") return indexes.at(-1)!;
  if (join === "exact") {
    const at = [...first.data].findIndex((label, at) => label !== other.data[at]);
    const [a, b] = first.data.length === other.data.length
      ? [first, other].map((index) => preview(elementAt(index, at)))
      : [first, other].map((index) => `${index.data.length} labels`);
    throw new DataError(`The labels of ${quote(dim)} must be the same, but one array has ${a} where another has ${b}`);
  }
  const sets = indexes.map((index) => new Set<Label>(index.data));
  const labels = join === "inner"
    ? [...sets[0]].filter((label) => sets.every((set) => set.has(label)))
    : [...new Set(sets.flatMap((set) => [...set]))].sort(compareLabels);
  if (isText(first.data)) return { ...first, shape: [labels.length], data: labels as string[] };
  const data: Numbers = allocate(commonType(indexes.map((index) => typeOf(index.data) as NumberType)), labels.length);
  data.set(labels as number[]);
  return { ...first, shape: [labels.length], data };
}

function reindex(from: Labelled, dim: string, joined: Variable, join: Join): Labelled {
  const own = indexOf(from, dim);
  if (own && sameElements(own, joined)) return from;
  if (own && join !== "override") {
    const places = new Map([...own.data].map((label, at) => [label, at]));
    if (places.size < own.data.length) throw new DataError(`Cannot align along ${quote(dim)}, whose labels repeat`);
    from = takeLabelled(from, dim, [...joined.data].map((label) => places.get(label) ?? -1));
  }
  checkLengths(dim, [sizesOf(from).get(dim)!, joined.data.length]);
  return { ...from, coords: { ...from.coords, [dim]: { ...own ?? joined, shape: joined.shape, data: joined.data } } };
}

function checkLengths(dim: string, lengths: readonly number[]): void {
  const different = [...new Set(lengths)];
  if (different.length === 1) return;
  throw new DataError(
    `The dimension ${quote(dim)} has the lengths ${different.join(" and ")}, and no labels to align by`,
  );
}

/**
 * Gives arrays or datasets the same labels along the dimensions that they share. New places hold missing values.
 *
 * @throws {DataError} if the labels cannot be joined, or a dimension without labels has different lengths.
 */
export function align<const T extends readonly Labelled[]>(
  all: T,
  { join = "inner", exclude = [] }: AlignOptions = {},
): T {
  if (!JOINS.includes(join)) {
    throw new DataError(`The join must be one of ${JOINS.join(", ")}, but it is ${preview(join)}`);
  }
  let aligned: readonly Labelled[] = all;
  const sizes = all.map(sizesOf);
  for (const dim of new Set(sizes.flatMap((own) => [...own.keys()]))) {
    const lengths = sizes.flatMap((own) => own.get(dim) ?? []);
    if (lengths.length < 2 || exclude.includes(dim)) continue;
    const indexes = aligned.flatMap((one) => indexOf(one, dim) ?? []);
    if (indexes.length === 0) checkLengths(dim, lengths);
    else {
      const joined = joinIndexes(dim, indexes, join);
      aligned = aligned.map((one, at) => sizes[at].has(dim) ? reindex(one, dim, joined, join) : one);
    }
  }
  return aligned as T;
}

/** The coordinates of aligned arrays. The labels of a dimension win, and others that disagree are left out. */
export function sharedCoords(aligned: readonly Labelled[]): Coords {
  const dims = new Set(aligned.flatMap((one) => [...sizesOf(one).keys()]));
  const names = new Set(aligned.flatMap((one) => Object.keys(one.coords)));
  return Object.fromEntries([...names].flatMap((name) => {
    if (dims.has(name)) {
      return aligned.flatMap((one) => indexOf(one, name) ?? []).slice(0, 1).map((index) => [name, index]);
    }
    const found = aligned.filter(({ coords }) => Object.hasOwn(coords, name)).map(({ coords }) => coords[name]);
    return found.every((coord) => sameElements(coord, found[0])) ? [[name, found[0]]] : [];
  }));
}

/** Gives arrays or datasets the same dimensions in the same order, with the labels of all of them. */
export function broadcast<const T extends readonly Labelled[]>(...all: T): T {
  const aligned: readonly Labelled[] = align(all, { join: "outer" });
  const sizes = new Map(aligned.flatMap((one) => [...sizesOf(one)]));
  const indexes = Object.fromEntries(Object.entries(sharedCoords(aligned)).filter(([name]) => sizes.has(name)));
  return aligned.map((one) =>
    changeVariables({ ...one, coords: { ...one.coords, ...indexes } }, (variable) => spread(variable, sizes))
  ) as readonly Labelled[] as T;
}
