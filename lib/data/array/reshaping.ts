// Changes names, dimensions and labels, but no values.
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, preview, quote } from "../../base/wording.ts";
import { align, broadcast, indexOf } from "./alignment.ts";
import {
  type Attrs,
  checkDim,
  type DataArray,
  DataError,
  type Dataset,
  get,
  isDataArray,
  type Labelled,
  sizesOf,
  type Variable,
} from "./array.ts";
import { concat } from "./combining.ts";
import { dataset, type Nested, readCoords, readValues, type VariableInput } from "./create.ts";
import { isel, type IselOptions } from "./indexing.ts";
import { changeVariables, jointSizes, spread } from "./strided.ts";

/** New names by the old ones. */
export type NewNames = Readonly<Record<string, string>>;

/** Options of {@link expandDims}. */
export interface ExpandOptions {
  /** Where each new dimension goes. By default they come first. */
  readonly axis?: number | readonly number[];
}

/** Options of {@link toDataset}. */
export interface ToDatasetOptions {
  /** The name of the variable. By default that of the array. */
  readonly name?: string;
  /** Instead, a dimension of which each label becomes a variable. */
  readonly dim?: string;
}

/** Options of {@link toArray}. */
export interface ToArrayOptions {
  /** The new dimension, by default `variable`. */
  readonly dim?: string;
  /** What the array is called. */
  readonly name?: string;
}

function variableNames(from: Labelled): string[] {
  return [...from.kind === "Dataset" ? Object.keys(from.variables) : [], ...Object.keys(from.coords)];
}

function renamer(names: NewNames): (name: string) => string {
  if (!isPlainObject(names) || Object.values(names).some((name) => typeof name !== "string")) {
    throw new DataError(`The new names must be a mapping of strings, but they are ${preview(names)}`);
  }
  return (name) => Object.hasOwn(names, name) ? names[name] : name;
}

function checkDistinct(names: readonly string[], what: string): void {
  const twice = names.find((name, at) => names.indexOf(name) < at);
  if (twice !== undefined) throw new DataError(`There would be two ${what} named ${quote(twice)}`);
}

function renameDims<T extends Labelled>(from: T, renamed: (name: string) => string): T {
  checkDistinct([...sizesOf(from).keys()].map(renamed), "dimensions");
  const change = (variable: Variable) => ({ ...variable, dims: variable.dims.map(renamed) });
  return changeVariables(from, change, change);
}

/**
 * Renames variables, coordinates and dimensions. An array itself is renamed by a string, or by its name as a key.
 *
 * @throws {DataError} if an old name is not there, or a new one is taken.
 */
export function rename<T extends Labelled>(from: T, names: string | NewNames): T {
  if (typeof names === "string" && from.kind === "DataArray") return { ...from, name: names };
  const renamed = renamer(names as NewNames);
  const parts = [...variableNames(from), ...sizesOf(from).keys()];
  const own = from.kind === "DataArray" && from.name !== undefined && !parts.includes(from.name) ? [from.name] : [];
  const known = [...new Set([...own, ...parts])];
  const unknown = Object.keys(names).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    const hint = didYouMean(unknown, known) || `, only ${known.join(", ") || "an unnamed value"}`;
    throw new DataError(`There is no ${quote(unknown)} to rename${hint}`);
  }
  checkDistinct(variableNames(from).map(renamed), "variables");
  const result = renameDims(from, renamed);
  const rekeyed = (all: Readonly<Record<string, Variable>>) =>
    Object.fromEntries(Object.entries(all).map(([name, variable]) => [renamed(name), variable]));
  return {
    ...result,
    coords: rekeyed(result.coords),
    ...result.kind === "Dataset" && { variables: rekeyed(result.variables) },
    ...own.length > 0 && { name: renamed(own[0]) },
  };
}

/**
 * Puts the dimensions in the given order, or reverses them. `"..."` stands for all that are not named.
 *
 * @throws {DataError} unless each dimension is there once.
 */
export function transpose<T extends Labelled>(from: T, ...dims: readonly string[]): T {
  const sizes = sizesOf(from);
  for (const dim of dims) if (dim !== "...") checkDim(from, dim);
  if (new Set(dims).size < dims.length || (dims.length > 0 && dims.length < sizes.size && !dims.includes("..."))) {
    throw new DataError(`The order must name each of ${[...sizes.keys()].join(", ")} once, or have "..." for the rest`);
  }
  const order = dims.length === 0 && from.kind === "DataArray" ? from.dims.toReversed() : dims;
  const change = (variable: Variable) => {
    const own = order.length === 0
      ? variable.dims.toReversed()
      : order.flatMap((dim) => variable.dims.filter((name) => dim === "..." ? !order.includes(name) : name === dim));
    return spread(variable, new Map(own.map((dim) => [dim, sizes.get(dim)!])));
  };
  return changeVariables(from, change, change);
}

/**
 * Drops dimensions of length 1: the given ones, or all.
 *
 * @throws {DataError} if a given one has another length.
 */
export function squeeze<T extends Labelled>(from: T, dims?: string | readonly string[], options: IselOptions = {}): T {
  const sizes = sizesOf(from);
  const dropped = dims === undefined ? [...sizes.keys()].filter((dim) => sizes.get(dim) === 1) : [dims].flat();
  const long = dropped.find((dim) => sizes.get(checkDim(from, dim)) !== 1);
  if (long !== undefined) throw new DataError(`Cannot squeeze ${quote(long)}, whose length is ${sizes.get(long)}`);
  return isel(from, Object.fromEntries(dropped.map((dim) => [dim, 0])), options);
}

/**
 * Adds dimensions, along which the values repeat: by name with length 1, or with their lengths or labels. A single
 * coordinate of that name becomes the label.
 *
 * @throws {DataError} if a dimension is there already.
 */
export function expandDims<T extends Labelled>(
  from: T,
  dims: string | readonly string[] | Readonly<Record<string, Nested | Variable>>,
  { axis }: ExpandOptions = {},
): T {
  const entries = isPlainObject(dims) ? Object.entries(dims) : [dims as string].flat().map((dim) => [dim, 1] as const);
  checkDistinct([...sizesOf(from).keys(), ...entries.map(([dim]) => dim)], "dimensions");
  let coords = from.coords;
  const added = entries.map(([dim, given]): [string, number] => {
    if (typeof dim !== "string") throw new DataError(`A dimension must be a name, but it is ${preview(dim)}`);
    if (variableNames(from).includes(dim) && coords[dim]?.dims.length !== 0) checkDistinct([dim, dim], "variables");
    if (typeof given === "number" && Number.isInteger(given) && given >= 0) {
      if (Object.hasOwn(coords, dim)) coords = { ...coords, [dim]: spread(coords[dim], new Map([[dim, given]])) };
      return [dim, given];
    }
    const labels = readValues(given);
    if (labels.dims.length !== 1) {
      throw new DataError(`${quote(dim)} needs a length or a list of labels, but it got ${preview(given)}`);
    }
    coords = { ...coords, [dim]: { ...labels, dims: [dim] } };
    return [dim, labels.data.length];
  });
  const axes = axis === undefined ? [...added.keys()] : [axis].flat();
  return changeVariables({ ...from, coords }, (variable) => {
    const old = [...jointSizes([variable])];
    const length = old.length + added.length;
    const places = axes.map((at) => at < 0 ? at + length : at);
    const valid = new Set(places.filter((at) => Number.isInteger(at) && at >= 0 && at < length));
    if (valid.size !== added.length || places.length !== added.length) {
      throw new DataError(
        `axis must give each new dimension its own place below ${length}, but it is ${preview(axis)}`,
      );
    }
    return spread(variable, new Map(Array.from({ length }, (_, at) => added[places.indexOf(at)] ?? old.shift())));
  });
}

/**
 * Adds or replaces coordinates.
 *
 * @throws {DataError} if one does not fit the dimensions.
 */
export function assignCoords<T extends Labelled>(from: T, coords: Readonly<Record<string, VariableInput>>): T {
  const inputs = Object.entries(coords).map(([name, input]) => {
    const relabels = isDataArray(input) && !indexOf(input, name) && input.dims[0] !== name;
    return [name, relabels ? align([from, input], { join: "left" })[1] : input];
  });
  const added = readCoords(Object.fromEntries(inputs), sizesOf(from), from.kind === "DataArray");
  const result = { ...from, coords: { ...from.coords, ...added } };
  if (from.kind === "DataArray") return result;
  const variables = Object.entries(from.variables).filter(([name]) => !Object.hasOwn(added, name));
  return { ...result, variables: Object.fromEntries(variables) };
}

/** Adds or replaces attributes. */
export function assignAttrs<T extends Labelled>(from: T, attrs: Attrs): T {
  if (!isPlainObject(attrs)) throw new DataError(`attrs must be a mapping, but it is ${preview(attrs)}`);
  return { ...from, attrs: { ...from.attrs, ...attrs } };
}

/**
 * Lets another coordinate along a dimension label it and give it its name. The old labels stay as a coordinate.
 *
 * @throws {DataError} if that coordinate does not lie along the dimension alone.
 */
export function swapDims<T extends Labelled>(from: T, names: NewNames): T {
  const renamed = renamer(names);
  for (const dim of Object.keys(names)) checkDim(from, dim);
  const result = renameDims(from, renamed);
  const labels = Object.values(names).filter((name) => variableNames(from).includes(name));
  return assignCoords(result, Object.fromEntries(labels.map((name) => [name, { ...get(result, name), coords: {} }])));
}

/**
 * An array as a dataset.
 *
 * @throws {DataError} if it has no name and none is given.
 */
export function toDataset(from: Labelled, { name, dim }: ToDatasetOptions = {}): Dataset {
  if (from.kind === "Dataset") return from;
  if (dim !== undefined) {
    if (name !== undefined) throw new DataError("Give a name or a dimension to split along, not both");
    const labels = indexOf(from, checkDim(from, dim))?.data ?? Array(sizesOf(from).get(dim)).keys();
    const parts = [...labels].map((label, at) => [label, { ...isel(from, { [dim]: at }, { drop: true }), attrs: {} }]);
    return dataset(Object.fromEntries(parts), { attrs: from.attrs });
  }
  name ??= from.name;
  if (name === undefined) throw new DataError("An array needs a name to be part of a dataset. Use rename");
  if (Object.hasOwn(from.coords, name)) throw new DataError(`${quote(name)} is both a variable and a coordinate`);
  return dataset({ [name]: from });
}

/** The variables of a dataset as one array, along a new first dimension that their names label. */
export function toArray(from: Dataset, { dim = "variable", name }: ToArrayOptions = {}): DataArray {
  const names = Object.keys(from.variables);
  checkDistinct([...sizesOf(from).keys(), dim], "dimensions");
  const { name: _, ...joined } = concat(broadcast(...names.map((name) => get(from, name))), dim);
  return assignCoords({ ...joined, attrs: from.attrs, ...name !== undefined && { name } }, { [dim]: names });
}
