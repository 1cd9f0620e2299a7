// Selects by position and by label.
import { isPlainObject } from "../../base/objects.ts";
import { preview, quote } from "../../base/wording.ts";
import { align, compareLabels, indexOf } from "./alignment.ts";
import {
  checkDim,
  type DataArray,
  DataError,
  get,
  isDataArray,
  type Labelled,
  type Numbers,
  sizesOf,
  type Variable,
} from "./array.ts";
import { readValues, toList } from "./create.ts";
import { type Scalar, typeOf } from "./element_types.ts";
import { boundsOfLabels, findLabels, type Matching, placeOfLabel, placesOfLabels, type Range } from "./label_lookup.ts";
import { notnull } from "./masking.ts";
import { countAlong, takeLabelled } from "./strided.ts";

/** One position or label, which drops the dimension; or a list of them, a mask or a range, which keep it. */
export type Indexer<T> = T | readonly T[] | readonly boolean[] | Numbers | Variable | Range<T>;

/** What to select along each dimension. */
export type Indexers<T> = Readonly<Record<string, Indexer<T>>>;

/** Options of {@link isel}. */
export interface IselOptions {
  /** Whether to leave out the coordinates that shrink to a single value. */
  readonly drop?: boolean;
}

/** Options of {@link sel}. */
export interface SelOptions extends IselOptions, Matching {}

/** Options of {@link dropSel} and {@link dropVars}. */
export interface DropOptions {
  /** Whether it is an error if one is not there. By default it is. */
  readonly errors?: "raise" | "ignore";
}

/** Options of {@link dropna}. */
export interface DropnaOptions {
  /** Whether a label goes if any of its values is missing, which is the default, or only if all are. */
  readonly how?: "any" | "all";
  /** Instead, how many values a label needs to stay. */
  readonly thresh?: number;
}

/** Options of {@link sortby}. */
export interface SortOptions {
  /** Whether the least comes first. By default it does. */
  readonly ascending?: boolean;
}

type Places = number | number[];

type Request =
  | { readonly kind: "one"; readonly value: Scalar }
  | { readonly kind: "list"; readonly values: readonly Scalar[] }
  | { readonly kind: "mask"; readonly values: readonly Scalar[] }
  | { readonly kind: "range"; readonly start: unknown; readonly stop: unknown; readonly step: number };

function readIndexer(dim: string, indexer: unknown): Request {
  if (isPlainObject(indexer) && !("data" in indexer)) {
    const { start = null, stop = null, step, ...others } = indexer;
    const [unknown] = Object.keys(others);
    if (unknown !== undefined) throw new DataError(`A range has a start, a stop and a step, but no ${quote(unknown)}`);
    if (!Number.isInteger(step ?? 1) || step === 0) {
      throw new DataError(`The step of a range must be a whole number other than 0, but it is ${preview(step)}`);
    }
    return { kind: "range", start, stop, step: (step ?? 1) as number };
  }
  if (indexer instanceof Date) throw new DataError(`Write the date for ${quote(dim)} as a text, such as "2000-01-30"`);
  const variable = readValues(indexer);
  if (variable.dims.length === 0) return { kind: "one", value: toList(variable) as Scalar };
  if (variable.dims.length > 1 || (isDataArray(indexer) && indexer.dims[0] !== dim)) {
    throw new DataError(`What selects along ${quote(dim)} must lie along that dimension alone`);
  }
  return { kind: typeOf(variable.data) === "bool" ? "mask" : "list", values: toList(variable) as Scalar[] };
}

/** The places from `low` to before `high`, from the far end if the step is negative. */
function stepped(low: number, high: number, step: number): number[] {
  const length = Math.max(0, Math.ceil((high - low) / Math.abs(step)));
  return Array.from({ length }, (_, at) => (step > 0 ? low : high - 1) + at * step);
}

function byPosition(dim: string, length: number, request: Request): Places {
  const counted = (value: unknown) => {
    if (typeof value === "number" && Number.isInteger(value)) return value < 0 ? value + length : value + 0;
    throw new DataError(`A position along ${quote(dim)} must be a whole number, but it is ${preview(value)}`);
  };
  const place = (value: unknown) => {
    if (counted(value) >= 0 && counted(value) < length) return counted(value);
    throw new DataError(`The position ${value} is outside ${quote(dim)}, whose length is ${length}`);
  };
  switch (request.kind) {
    case "one":
      return place(request.value);
    case "list":
      return request.values.map(place);
    case "mask":
      if (request.values.length === length) return request.values.flatMap((keep, at) => keep ? [at] : []);
      throw new DataError(`A mask of ${request.values.length} does not fit ${quote(dim)}, whose length is ${length}`);
    case "range": {
      const { start, stop, step } = request;
      const bound = (value: unknown, open: number) =>
        value === null ? open : Math.max(0, Math.min(length, counted(value) + Number(step < 0)));
      return stepped(bound(step > 0 ? start : stop, 0), bound(step > 0 ? stop : start, length), step);
    }
  }
}

function byLabel(index: Variable, request: Request, matching: Matching): Places {
  switch (request.kind) {
    case "one":
      return placeOfLabel(index, request.value, matching);
    case "list":
      return placesOfLabels(index, request.values, matching);
    case "mask":
      return byPosition(index.dims[0], index.data.length, request);
    case "range": {
      if (matching.method !== undefined) throw new DataError("A range cannot be selected with a method");
      const { start, stop, step } = request;
      return stepped(...step > 0 ? boundsOfLabels(index, start, stop) : boundsOfLabels(index, stop, start), step);
    }
  }
}

function select<T extends Labelled>(
  from: T,
  indexers: Indexers<unknown>,
  find: (dim: string, length: number, request: Request) => Places,
  drop: boolean = false,
): T {
  if (!isPlainObject(indexers)) {
    throw new DataError(`The indexers must be a mapping, but they are ${preview(indexers)}`);
  }
  const sizes = sizesOf(from);
  const steps = Object.entries(indexers).map(([dim, indexer]) => {
    const length = sizes.get(checkDim(from, dim))!;
    const places = find(dim, length, readIndexer(dim, indexer));
    return { dim, places, share: (typeof places === "number" ? 1 : places.length) / length };
  });
  // What keeps least goes first, so that the later copies are small.
  const result = steps.sort((a, b) => a.share - b.share).reduce(
    (rest, { dim, places }) => takeLabelled(rest, dim, places),
    from,
  );
  if (!drop) return result;
  const shrunk = (name: string) => result.coords[name].dims.length === 0 && from.coords[name].dims.length > 0;
  return dropVars(result, Object.keys(result.coords).filter(shrunk));
}

/**
 * Selects by position. Negative positions count from the end, and a range leaves out its `stop`.
 *
 * @throws {DataError} if there is no such dimension or position.
 */
export function isel<T extends Labelled>(from: T, indexers: Indexers<number>, { drop }: IselOptions = {}): T {
  return select(from, indexers, byPosition, drop);
}

/**
 * Selects by label. A range includes both ends and runs in the order of the labels, so from high to low if they
 * descend. A date such as `2000-02` stands for all that it covers. Without labels, positions count.
 *
 * @throws {DataError} if there is no such dimension or label.
 */
export function sel<T extends Labelled>(from: T, indexers: Indexers<Scalar>, options: SelOptions = {}): T {
  if (options.tolerance !== undefined && options.method === undefined) {
    throw new DataError("A tolerance needs a method");
  }
  return select(from, indexers, (dim, length, request) => {
    const index = indexOf(from, dim);
    if (index) return byLabel(index, request, options);
    if (options.method === undefined) return byPosition(dim, length, request);
    throw new DataError(`The method ${options.method} needs labels, but ${quote(dim)} has none`);
  }, options.drop);
}

function allBut(length: number, places: Places | (number | undefined)[]): number[] {
  const dropped = new Set([places].flat());
  return stepped(0, length, 1).filter((place) => !dropped.has(place));
}

/** Leaves out positions. */
export function dropIsel<T extends Labelled>(from: T, indexers: Indexers<number>): T {
  return select(from, indexers, (dim, length, request) => allBut(length, byPosition(dim, length, request)));
}

/** Leaves out labels. */
export function dropSel<T extends Labelled>(from: T, indexers: Indexers<Scalar>, { errors }: DropOptions = {}): T {
  return select(from, indexers, (dim, length, request) => {
    const index = indexOf(from, dim);
    if (!index) return allBut(length, byPosition(dim, length, request));
    if (errors !== "ignore" || request.kind === "range") return allBut(length, byLabel(index, request, {}));
    return allBut(length, findLabels(index, request.kind === "one" ? [request.value] : request.values));
  });
}

/** Leaves out variables or coordinates. */
export function dropVars<T extends Labelled>(
  from: T,
  names: string | readonly string[],
  { errors }: DropOptions = {},
): T {
  const dropped = [names].flat();
  if (errors !== "ignore") { for (const name of dropped) get(from, name); }
  const rest = (all: Readonly<Record<string, Variable>>) =>
    Object.fromEntries(Object.entries(all).filter(([name]) => !dropped.includes(name)));
  return { ...from, coords: rest(from.coords), ...from.kind === "Dataset" && { variables: rest(from.variables) } };
}

/** Leaves out the labels along `dim` at which values are missing. */
export function dropna<T extends Labelled>(from: T, dim: string, { how = "any", thresh }: DropnaOptions = {}): T {
  if (how !== "any" && how !== "all") throw new DataError(`how must be "any" or "all", but it is ${preview(how)}`);
  const length = sizesOf(from).get(checkDim(from, dim))!;
  const present: Labelled = notnull(from);
  const masks = (present.kind === "Dataset" ? Object.values(present.variables) : [present]).filter(({ dims }) =>
    dims.includes(dim)
  );
  const counts = masks.map((mask) => countAlong(mask, dim));
  const needed = thresh ?? (how === "all" ? 1 : masks.reduce((sum, { data }) => sum + data.length / length, 0));
  return takeLabelled(
    from,
    dim,
    stepped(0, length, 1).filter((at) => counts.reduce((sum, count) => sum + count[at], 0) >= needed),
  );
}

/**
 * Sorts by coordinates, variables or arrays of one dimension. Of those along the same dimension, the first counts most.
 */
export function sortby<T extends Labelled>(
  from: T,
  by: string | DataArray | readonly (string | DataArray)[],
  { ascending = true }: SortOptions = {},
): T {
  const given = [by].flat().map((key) => isDataArray(key) ? key : get(from, key));
  if (given.some(({ dims }) => dims.length !== 1)) throw new DataError("What is sorted by must have one dimension");
  const [whole, ...keys] = align([from, ...given], { join: "left" });
  return [...new Set(keys.map(({ dims }) => checkDim(from, dims[0])))].reduce((sorted, dim) => {
    const along = keys.filter(({ dims }) => dims[0] === dim);
    const places = stepped(0, along[0].data.length, 1)
      .sort((a, b) => along.reduce((order, { data }) => order || compareLabels(data[a], data[b]), 0));
    return takeLabelled(sorted, dim, ascending ? places : places.reverse());
  }, whole);
}
