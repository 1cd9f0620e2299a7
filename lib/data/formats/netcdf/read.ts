import { resolve } from "node:path";
import { didYouMean, quote } from "../../../base/wording.ts";
import {
  type DataArray,
  DataError,
  type Dataset,
  get,
  type Numbers,
  sizeOf,
  type Variable,
} from "../../array/array.ts";
import { place, slabShape, zerosLike } from "../../array/stream/slab.ts";
import { coordinateNames, decodedDims, decoderOf } from "./cf_decode.ts";
import { joinParts, type Part, timeOf } from "./join.ts";
import { useFile } from "./open.ts";
import type { RawFile, RawVariable } from "./raw_file.ts";

/** How to read NetCDF files. */
export interface ReadNetcdfOptions {
  /** With `false`, times stay the numbers that the file holds. */
  readonly decodeTimes?: boolean;
}

/** A variable that stays in its files until slices of it are read. It is plain data. */
export interface StoredArray {
  /** All of it but the values: `data` is an empty array of their type. */
  readonly template: DataArray;
  /** The dimension along which it is sliced. */
  readonly timeDim: string | undefined;
  /** Its files in order, each with its number of time steps. */
  readonly files: readonly { readonly path: string; readonly steps: number }[];
  /** Whether its times are decoded. */
  readonly decodeTimes: boolean;
}

/** The variable `name` of a file. */
export function variableIn({ variables }: RawFile, name: string): RawVariable {
  const names = [...variables.keys()];
  const found = variables.get(name);
  if (found) return found;
  throw new DataError(
    `there is no such variable${didYouMean(name, names) || (names.length > 0 ? `, only ${names.join(", ")}` : "")}`,
  );
}

function load(file: RawFile, raw: RawVariable, decodeTimes: boolean): Variable {
  const { empty, read } = decoderOf(file, raw, decodeTimes);
  return { ...empty, data: read() };
}

/** A dataset of the variables `chosen` of `file`, each as `make` gives it. */
function datasetOf(file: RawFile, chosen: readonly RawVariable[], make: (raw: RawVariable) => Variable): Dataset {
  // In NetCDF-4, a writer that was stopped can leave one variable longer than another.
  const seen = new Map<string, { name: string; length: number }>();
  for (const { name, dims, shape } of chosen) {
    dims.forEach((dim, axis) => {
      const first = seen.get(dim) ?? { name, length: shape[axis] };
      seen.set(dim, first);
      if (first.length === shape[axis]) return;
      throw new DataError(
        `${quote(name)} has ${shape[axis]} values along ${quote(dim)}, but ${quote(first.name)} has ${first.length}`,
      );
    });
  }
  const coordinates = coordinateNames(file);
  const record = (isCoordinate: boolean) =>
    Object.fromEntries(
      chosen.filter(({ name }) => coordinates.has(name) === isCoordinate).map((raw) => [raw.name, make(raw)]),
    );
  const { coordinates: _, ...attrs } = file.attrs;
  return { kind: "Dataset", variables: record(false), coords: record(true), attrs };
}

/** `wanted`, and the coordinates that lie along its dimensions. */
function withCoordinates(file: RawFile, wanted: RawVariable): RawVariable[] {
  const coordinates = coordinateNames(file);
  return [...file.variables.values()].filter((raw) =>
    raw === wanted || coordinates.has(raw.name) && decodedDims(file, raw).every((dim) => wanted.dims.includes(dim))
  );
}

/** Reads one variable of an open file, with its coordinates. */
export function readVariable(file: RawFile, name: string, decodeTimes: boolean): DataArray {
  const chosen = withCoordinates(file, variableIn(file, name));
  return get(datasetOf(file, chosen, (raw) => load(file, raw, decodeTimes)), name);
}

async function readParts(
  paths: string | readonly string[],
  variable: string | undefined,
  read: (file: RawFile) => Dataset,
): Promise<Part[]> {
  const parts: Part[] = [];
  for (const path of [paths].flat()) parts.push({ path, dataset: await useFile(path, { variable }, read) });
  if (parts.length > 0) return parts;
  throw new DataError(`There is no file to read${variable === undefined ? "" : ` ${quote(variable)} from`}`);
}

/**
 * Reads all of a NetCDF file, or of several joined along time, and decodes it as xarray does.
 *
 * @throws {DataError} if a file is missing or damaged, or the files do not match.
 */
export async function readNetcdf(
  paths: string | readonly string[],
  { decodeTimes = true }: ReadNetcdfOptions = {},
): Promise<Dataset> {
  const parts = await readParts(paths, undefined, (file) => {
    const readable = [...file.variables.values()].filter(({ dtype }) => dtype !== "other");
    return datasetOf(file, readable, (raw) => load(file, raw, decodeTimes));
  });
  return joinParts(parts).dataset;
}

/**
 * Reads all about the variable `name` but its values, for {@link readSlice}.
 *
 * @throws {DataError} if a file is missing or damaged, holds no numbers of that name, or the files do not match.
 */
export async function describeVariable(
  paths: string | readonly string[],
  name: string,
  { decodeTimes = true }: ReadNetcdfOptions = {},
): Promise<StoredArray> {
  const isSeveral = [paths].flat().length > 1;
  const parts = await readParts(paths, name, (file) => {
    const wanted = variableIn(file, name);
    const { empty } = decoderOf(file, wanted, decodeTimes);
    if (Array.isArray(empty.data)) throw new DataError("it does not hold numbers");
    const coordinates = coordinateNames(file);
    const chosen = withCoordinates(file, wanted);
    const dataset = datasetOf(file, chosen, (raw) => coordinates.has(raw.name) ? load(file, raw, decodeTimes) : empty);
    // Without a time, the first file stands for all, so their values have to be compared.
    return isSeveral && !timeOf(dataset) ? datasetOf(file, chosen, (raw) => load(file, raw, decodeTimes)) : dataset;
  });
  const { dataset, ordered } = joinParts(parts, name);
  const array = get(dataset, name);
  const time = timeOf(dataset);
  return {
    template: { ...array, data: zerosLike(array.data as Numbers, 0) },
    timeDim: time?.dim,
    files: ordered.map(({ path, dataset }) => ({
      path: resolve(path),
      steps: time ? dataset.coords[time.name].shape[0] : 1,
    })),
    decodeTimes,
  };
}

/**
 * The decoded values of the time steps from `start` up to `stop`, or all values if there is no time dimension.
 * The files stay open until `releaseFiles()`.
 *
 * @throws {DataError} if a file is damaged, or has changed its shape.
 */
export async function readSlice(stored: StoredArray, start: number, stop: number): Promise<Numbers> {
  const { template, timeDim, files, decodeTimes } = stored;
  const variable = template.name!;
  const axis = timeDim === undefined ? -1 : template.dims.indexOf(timeDim);
  const read = ({ path, steps }: StoredArray["files"][number], start: number, stop: number) =>
    useFile(path, { variable, keep: true }, (file) => {
      const raw = variableIn(file, variable);
      if (raw.shape.join() !== slabShape(template.shape, { axis, start: 0, stop: steps }).join()) {
        throw new DataError("the file has changed while it was being read");
      }
      return decoderOf(file, raw, decodeTimes).read(axis < 0 ? undefined : { axis, start, stop }) as Numbers;
    });
  if (axis < 0) return read(files[0], 0, 1);
  const length = template.shape[axis];
  if (!(Number.isInteger(start) && Number.isInteger(stop) && 0 <= start && start <= stop && stop <= length)) {
    throw new DataError(`Cannot read the steps from ${start} up to ${stop} of ${quote(variable)}, which has ${length}`);
  }

  const shape = slabShape(template.shape, { axis, start, stop });
  let whole: Numbers | undefined;
  let first = 0;
  for (const file of files) {
    const [from, to] = [Math.max(start, first), Math.min(stop, first + file.steps)];
    if (from < to) {
      const piece = await read(file, from - first, to - first);
      if (to - from === stop - start && piece.constructor === template.data.constructor) return piece;
      whole ??= zerosLike(template.data as Numbers, sizeOf(shape));
      place(whole, shape, { axis, start: from - start, stop: to - start }, piece);
    }
    first += file.steps;
  }
  return whole ?? zerosLike(template.data as Numbers, 0);
}
