// Labelled arrays are plain data, with functions over them. So they cross threads, the codec and Redis as they are.
import { badValue } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import type { Calendar } from "./time/calendar.ts";

/** Numbers in row-major order. NaN is a missing value, and a `Uint8ClampedArray` holds booleans. */
export type Numbers =
  | Float64Array
  | Float32Array
  | Int32Array
  | Int16Array
  | Int8Array
  | Uint32Array
  | Uint16Array
  | Uint8Array
  | Uint8ClampedArray;

/** The elements of an array. */
export type Values = Numbers | readonly string[];

/** What describes an array, such as its `units`. */
export type Attrs = Readonly<Record<string, unknown>>;

/** The stretches of an axis that labels stand for. They are found by label, so a selection leaves them as they are. */
export interface Cells {
  /** The label of each. */
  readonly labels: Float64Array;
  /** The two ends of each, in the units of the labels. */
  readonly ends: Float64Array;
}

/** Values along named dimensions. No function changes one, so they may share their parts. */
export interface Variable {
  /** The name of each dimension. */
  readonly dims: readonly string[];
  /** The length of each dimension. */
  readonly shape: readonly number[];
  /** Its elements. */
  readonly data: Values;
  /** What describes it. */
  readonly attrs: Attrs;
  /** If it is given, the values are dates: milliseconds since 1970-01-01 in this calendar. */
  readonly calendar?: Calendar;
  /** How a file held it, under xarray's names: `dtype`, `units`, `_FillValue` and so on. */
  readonly encoding?: Attrs;
  /** The cells of a coordinate, as the bounds in its file give them. */
  readonly cells?: Cells;
}

/** Variables by name. One that is named like its only dimension labels that dimension. */
export type Coords = Readonly<Record<string, Variable>>;

/** A labelled array. */
export interface DataArray extends Variable {
  /** What tells it from other objects. */
  readonly kind: "DataArray";
  /** What it is called in a dataset or a file. */
  readonly name?: string;
  /** Its labels. */
  readonly coords: Coords;
}

/** Labelled arrays that share their dimensions and labels. */
export interface Dataset {
  /** What tells it from other objects. */
  readonly kind: "Dataset";
  /** Its arrays, without their labels. */
  readonly variables: Readonly<Record<string, Variable>>;
  /** The labels of all of them. */
  readonly coords: Coords;
  /** What describes it as a whole. */
  readonly attrs: Attrs;
}

/** A labelled array or a dataset. */
export type Labelled = DataArray | Dataset;

/** Something is wrong with data, or with what is asked of it. */
export class DataError extends Error {
  /** The same in every copy of tdrun, unlike the class. */
  override readonly name = "DataError";
}

/** Whether `value` is a {@link DataArray}. */
export function isDataArray(value: unknown): value is DataArray {
  return isPlainObject(value) && value.kind === "DataArray" && Array.isArray(value.dims) && "data" in value;
}

/** Whether `value` is a {@link Dataset}. */
export function isDataset(value: unknown): value is Dataset {
  return isPlainObject(value) && value.kind === "Dataset" && isPlainObject(value.variables);
}

/** Whether `value` is a {@link DataArray} or a {@link Dataset}. */
export function isLabelled(value: unknown): value is Labelled {
  return isDataArray(value) || isDataset(value);
}

/** How many elements a shape holds. */
export function sizeOf(shape: readonly number[]): number {
  return shape.reduce((size, length) => size * length, 1);
}

/** How far apart neighbours lie along each dimension of a shape. */
export function stridesOf(shape: readonly number[]): number[] {
  return shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));
}

/** The length of each dimension, by name. */
export function sizesOf(labelled: Labelled): Map<string, number> {
  const all = labelled.kind === "DataArray"
    ? [labelled]
    : [...Object.values(labelled.variables), ...Object.values(labelled.coords)];
  return new Map(all.flatMap(({ dims, shape }) => dims.map((dim, axis) => [dim, shape[axis]] as const)));
}

/**
 * Refuses a name that is no dimension of `labelled`.
 *
 * @throws {DataError} with the names that are.
 */
export function checkDim(labelled: Labelled, dim: unknown): string {
  const dims = [...sizesOf(labelled).keys()];
  if (typeof dim !== "string") throw new DataError(badValue("A dimension", "a name", dim).message);
  if (dims.includes(dim)) return dim;
  throw new DataError(
    `There is no dimension ${quote(dim)}${didYouMean(dim, dims) || `, only ${dims.join(", ") || "a single value"}`}`,
  );
}

/** Those of `coords` that lie along `dims` alone. */
export function coordsAlong(coords: Coords, dims: readonly string[]): Coords {
  return Object.fromEntries(
    Object.entries(coords).filter(([, coord]) => coord.dims.every((dim) => dims.includes(dim))),
  );
}

/** An array without its name and labels. */
export function variableOf({ dims, shape, data, attrs, calendar, encoding, cells }: Variable): Variable {
  return { dims, shape, data, attrs, ...calendar && { calendar }, ...encoding && { encoding }, ...cells && { cells } };
}

/** A variable with a name, and with those of `coords` that fit it. */
export function labelled(variable: Variable, coords: Coords, name?: string): DataArray {
  return {
    kind: "DataArray",
    ...name !== undefined && { name },
    ...variableOf(variable),
    coords: coordsAlong(coords, variable.dims),
  };
}

/**
 * A variable or a coordinate of a dataset, or a coordinate of an array, with its labels.
 *
 * @throws {DataError} if there is none of that name.
 */
export function get(from: Labelled, name: string): DataArray {
  const all = { ...from.coords, ...from.kind === "Dataset" && from.variables };
  if (Object.hasOwn(all, name)) return labelled(all[name], from.coords, name);
  const names = Object.keys(all);
  throw new DataError(
    `There is no variable ${quote(name)}${didYouMean(name, names) || `, only ${names.join(", ") || "unnamed values"}`}`,
  );
}
