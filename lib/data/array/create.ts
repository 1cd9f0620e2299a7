// From lists to labelled arrays, and back.
import { isPlainObject } from "../../base/objects.ts";
import { plural, preview, quote } from "../../base/wording.ts";
import { align, sharedCoords } from "./alignment.ts";
import {
  type Attrs,
  type Coords,
  type DataArray,
  DataError,
  type Dataset,
  isDataArray,
  labelled,
  type Numbers,
  sizeOf,
  type Values,
  type Variable,
  variableOf,
} from "./array.ts";
import { allocate, commonType, elementAt, type NumberType, type Scalar, spanOf, typeOf } from "./element_types.ts";
import { copyRun, jointSizes, type Sizes } from "./strided.ts";
import { type Calendar, CALENDAR_NAMES, calendarNamed } from "./time/calendar.ts";

/** A value, a typed array, or lists of them nested to any depth. Null is a missing value. */
export type Nested = Scalar | null | Numbers | readonly Nested[];

/** Values that lie along the dimension of their name, a single value, a variable, or `[dims, values, attrs?]`. */
export type VariableInput =
  | Nested
  | Variable
  | readonly [dims: string | readonly string[], values: Nested | Variable, attrs?: Attrs];

/** Options of {@link dataset}. */
export interface DatasetOptions {
  /** The labels, by name. */
  readonly coords?: Readonly<Record<string, VariableInput>>;
  /** What describes it. */
  readonly attrs?: Attrs;
}

/** Options of {@link dataArray}. */
export interface DataArrayOptions extends DatasetOptions {
  /**
   * The name of each dimension. By default those of `coords` if there is one for each, or `dim_0`, `dim_1` and so on.
   */
  readonly dims?: string | readonly string[];
  /** The length of each dimension, for values that are given flat. */
  readonly shape?: readonly number[];
  /** What it is called. */
  readonly name?: string;
}

const MAX_DIMS = 32;

const isTyped = (value: unknown): value is Numbers => ArrayBuffer.isView(value) && "length" in value;
const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || isTyped(value);
const isVariable = (value: unknown): value is Variable =>
  isPlainObject(value) && Array.isArray(value.dims) && Array.isArray(value.shape) && isList(value.data);

function expected(what: string, kind: string, value: unknown): never {
  throw new DataError(`${what} must be ${kind}, but it is ${preview(value)}`);
}

function flatten(rows: readonly ArrayLike<unknown>[], length: number): Values {
  const types = new Set<NumberType | "str">();
  for (const row of rows) {
    if (isTyped(row)) types.add(typeOf(row) ?? "float64");
    else {
      for (const item of row as unknown[]) {
        if (isList(item)) throw new DataError("The rows of an array must all have the same length");
        if (typeof item === "string" || typeof item === "boolean") types.add(typeof item === "string" ? "str" : "bool");
        else if (item === null || typeof item === "number" || typeof item === "bigint") types.add("float64");
        else expected("Each element of an array", "a number, a boolean or a string", item);
      }
    }
  }
  if (types.has("str") && types.size > 1) throw new DataError("An array cannot mix strings with other values");
  if (types.has("str")) return (rows as string[][]).flat();
  const data = allocate(types.size > 0 ? commonType([...types] as NumberType[]) : "float64", rows.length * length);
  rows.forEach((row, at) => {
    const numbers = isTyped(row) && typeOf(row)
      ? row
      : Float64Array.from(Array.from(row, (item) => Number(item ?? NaN)));
    copyRun(numbers, 0, data, at * length, length);
  });
  return data;
}

/** Reads nested lists, and names their dimensions `dim_0`, `dim_1` and so on. A variable stays as it is. */
export function readValues(values: unknown): Variable {
  if (isVariable(values)) return variableOf(values);
  if (isTyped(values) && typeOf(values)) return { dims: ["dim_0"], shape: [values.length], data: values, attrs: {} };
  const shape: number[] = [];
  for (let part = values; isList(part); part = part[0]) {
    if (shape.push(part.length) > MAX_DIMS) throw new DataError(`An array has at most ${MAX_DIMS} dimensions`);
  }
  let rows: ArrayLike<unknown>[] = [[values]];
  for (const length of shape) {
    const parts = rows.flatMap((row) => Array.from(row));
    if (parts.some((part) => !isList(part) || part.length !== length)) {
      throw new DataError("The rows of an array must all have the same length");
    }
    rows = parts as ArrayLike<unknown>[];
  }
  return { dims: shape.map((_, axis) => `dim_${axis}`), shape, data: flatten(rows, shape.at(-1) ?? 1), attrs: {} };
}

function withDims(variable: Variable, given: unknown, what: string): Variable {
  const dims = typeof given === "string" ? [given] : given;
  if (!Array.isArray(dims) || dims.some((dim) => typeof dim !== "string") || new Set(dims).size < dims.length) {
    expected("dims", "a list of different names", given);
  }
  if (dims.length === variable.shape.length) return { ...variable, dims: [...dims] };
  throw new DataError(`${what} has ${plural(variable.shape.length, "dimension")}, but its dims are ${preview(dims)}`);
}

function mapping<T>(value: Readonly<Record<string, T>>, what: string): Readonly<Record<string, T>> {
  return isPlainObject(value) ? value : expected(what, "a mapping", value);
}

function readVariable(name: string, input: unknown): Variable {
  if (isVariable(input)) return variableOf(input);
  const [dims, values, attrs] = Array.isArray(input) ? input : [];
  const named = typeof dims === "string" || (Array.isArray(dims) && dims.every((dim) => typeof dim === "string"));
  if (named && (isList(values) || isVariable(values) || (Array.isArray(dims) && dims.length === 0))) {
    const variable = withDims(readValues(values), dims, quote(name));
    return attrs === undefined ? variable : { ...variable, attrs: mapping(attrs, `The attrs of ${quote(name)}`) };
  }
  const variable = readValues(input);
  if (variable.dims.length <= 1) return { ...variable, dims: variable.dims.map(() => name) };
  throw new DataError(`${quote(name)} has ${variable.dims.length} dimensions. Name them: [dims, values]`);
}

function checkFit(name: string, { dims, shape }: Variable, sizes: Sizes, closed: boolean): void {
  if (sizes.has(name) && (dims.length !== 1 || dims[0] !== name)) {
    throw new DataError(`${quote(name)} is named like a dimension, so it must lie along that alone`);
  }
  dims.forEach((dim, axis) => {
    if (closed && !sizes.has(dim)) {
      throw new DataError(`${quote(name)} lies along ${quote(dim)}, but the dims are ${preview([...sizes.keys()])}`);
    }
    if ((sizes.get(dim) ?? shape[axis]) === shape[axis]) return;
    throw new DataError(
      `${quote(name)} has ${plural(shape[axis], "value")} along ${quote(dim)}, whose length is ${sizes.get(dim)}`,
    );
  });
}

/** Reads coordinates that must fit `sizes`. Unless it is `closed`, they may bring dimensions of their own. */
export function readCoords(given: Readonly<Record<string, unknown>>, sizes: Sizes, closed: boolean): Coords {
  const coords = Object.entries(mapping(given, "coords")).map(([name, input]) =>
    [name, readVariable(name, input)] as const
  );
  const all = closed ? sizes : new Map([...jointSizes(coords.map(([, coord]) => coord)), ...sizes]);
  for (const [name, coord] of coords) checkFit(name, coord, all, closed);
  return Object.fromEntries(coords);
}

/**
 * Makes a labelled array. A typed array is shared and keeps its type, and the numbers of a list become float64.
 *
 * @throws {DataError} if the values, dimensions and labels do not fit each other.
 */
export function dataArray(values: Nested | Variable, options: DataArrayOptions = {}): DataArray {
  const source = isDataArray(values) ? values : undefined;
  const { shape, coords = source?.coords ?? {}, attrs, name = source?.name } = options;
  let variable = readValues(values);
  if (shape !== undefined) {
    if (!Array.isArray(shape) || !shape.every((length) => Number.isInteger(length) && length >= 0)) {
      expected("shape", "a list of lengths", shape);
    }
    if (sizeOf(shape) !== variable.data.length) {
      throw new DataError(`The shape ${preview(shape)} does not hold ${plural(variable.data.length, "value")}`);
    }
    variable = { ...variable, shape: [...shape], dims: shape.map((_, axis) => `dim_${axis}`) };
  }
  if (name !== undefined && typeof name !== "string") expected("The name", "a string", name);
  const names = Object.keys(mapping(coords, "coords"));
  const implied = !isVariable(values) && names.length === variable.dims.length &&
    names.every((name) => readVariable(name, coords[name]).dims[0] === name);
  variable = withDims(variable, options.dims ?? (implied ? names : variable.dims), "The array");
  if (attrs !== undefined) variable = { ...variable, attrs: mapping(attrs, "attrs") };
  return labelled(variable, readCoords(coords, jointSizes([variable]), true), name);
}

/**
 * Makes a dataset. Arrays with different labels get all of them, with missing values where they had none.
 *
 * @throws {DataError} if the variables and labels do not fit each other.
 */
export function dataset(
  arrays: Readonly<Record<string, VariableInput>> = {},
  { coords = {}, attrs = {} }: DatasetOptions = {},
): Dataset {
  const names = Object.keys(mapping(arrays, "The variables"));
  const given = readCoords(coords, new Map(), false);
  const twice = names.find((name) => Object.hasOwn(given, name));
  if (twice !== undefined) throw new DataError(`${quote(twice)} is both a variable and a coordinate`);
  const parts = names.map((name) => {
    if (isDataArray(arrays[name])) return arrays[name];
    const variable = readVariable(name, arrays[name]);
    return labelled(variable, variable.dims.includes(name) ? { [name]: variable } : {});
  });
  const frame: Dataset = { kind: "Dataset", variables: {}, coords: given, attrs: mapping(attrs, "attrs") };
  const aligned = align([frame, ...parts], { join: "outer" });
  const all = { ...sharedCoords(aligned), ...aligned[0].coords };
  const clash = parts.flatMap((part) => Object.keys(part.coords)).find((name) => !Object.hasOwn(all, name));
  if (clash !== undefined) throw new DataError(`The variables disagree about the coordinate ${quote(clash)}`);
  const variables = names.map((name, at) => [name, variableOf(aligned[at + 1] as DataArray)] as const);
  const sizes = jointSizes([...variables.map(([, variable]) => variable), ...Object.values(all)]);
  for (const [name, variable] of variables) checkFit(name, variable, sizes, false);
  for (const [name, variable] of variables) if (sizes.has(name)) all[name] ??= variable;
  return {
    ...frame,
    variables: Object.fromEntries(variables.filter(([name]) => !Object.hasOwn(all, name))),
    coords: all,
  };
}

/**
 * Makes a time coordinate from texts such as `2000-01-30 12:00`.
 *
 * @throws {DataError} if the calendar is unknown or does not have one of the dates.
 */
export function dates(texts: readonly string[], calendar: Calendar = "standard", dim: string = "time"): Variable {
  const known = calendarNamed(String(calendar)) ??
    expected("The calendar", `one of ${CALENDAR_NAMES.join(", ")}`, calendar);
  if (!Array.isArray(texts)) expected("The dates", "a list of texts", texts);
  const data = Float64Array.from(texts, (text) => spanOf(text, known)[0]);
  return { dims: [dim], shape: [data.length], data, attrs: {}, calendar: known };
}

/** The elements as nested lists, or the only one if there are no dimensions. Dates become texts. */
export function toList(array: Variable): Nested {
  let next = 0;
  const read = (axis: number): Nested =>
    axis === array.shape.length
      ? elementAt(array, next++)
      : Array.from({ length: array.shape[axis] }, () => read(axis + 1));
  return read(0);
}

/**
 * The only element of an array.
 *
 * @throws {DataError} if it has more or none.
 */
export function item(array: Variable): Scalar {
  if (array.data.length === 1) return elementAt(array, 0);
  throw new DataError(`Only an array of one element is an item, but this has ${array.data.length}`);
}
