import { resolve } from "node:path";
import { printable, quote } from "../../../base/wording.ts";
import {
  type DataArray,
  DataError,
  type Dataset,
  get,
  type Numbers,
  sizeOf,
  type Variable,
} from "../../array/array.ts";
import { discard, place, slabShape, zerosLike } from "../../array/stream/slab.ts";
import { withCells } from "./cf_bounds.ts";
import { coordinateNames, decodedDims, type Decoder, decoderOf } from "./cf_decode.ts";
import { groupAt, variableIn } from "./group_paths.ts";
import { joinParts, type Part, timeOf } from "./join.ts";
import { useFile } from "./open.ts";
import type { RawGroup, RawVariable } from "./raw_file.ts";

/** How to read NetCDF files. */
export interface ReadNetcdfOptions {
  /** With `false`, times stay the numbers that the file holds. */
  readonly decodeTimes?: boolean;
  /** The group to read, such as `forecast/day1`. By default it is the root of the file. */
  readonly group?: string;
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

const SCAN_SIZE = 1 << 20;

function load(file: RawGroup, raw: RawVariable, decodeTimes: boolean): Variable {
  const { empty, read } = decoderOf(file, raw, decodeTimes);
  return { ...empty, data: read() };
}

/** The variable without its values. Integers are looked through, since one that is missing makes floats of all. */
function withoutValues({ empty, mayWiden, read }: Decoder): Variable {
  const [length = 1, ...rest] = empty.shape;
  const steps = Math.ceil(SCAN_SIZE / Math.max(1, sizeOf(rest)));
  for (let start = 0; mayWiden && start < length; start += steps) {
    const slab = { axis: 0, start, stop: Math.min(length, start + steps) };
    const values = read(empty.shape.length > 0 ? slab : undefined) as Numbers;
    if (values.constructor !== empty.data.constructor) return { ...empty, data: zerosLike(values, 0) };
    discard(values);
  }
  return empty;
}

/** A dataset of the variables `chosen` of `file`. The one that is `described` is taken as it is given. */
function datasetOf(
  file: RawGroup,
  chosen: readonly RawVariable[],
  decodeTimes: boolean,
  described?: { readonly raw: RawVariable; readonly variable: Variable },
): Dataset {
  const make = (raw: RawVariable) => raw === described?.raw ? described.variable : load(file, raw, decodeTimes);
  // HDF5 does not hold the variables along one dimension to one length.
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
  const [variables, coords] = [record(false), record(true)];
  return withCells({ kind: "Dataset", variables, coords, attrs }, (name) => {
    const raw = file.variables.get(name);
    return raw && raw.dtype !== "other" ? load(file, raw, decodeTimes) : undefined;
  });
}

/** `wanted`, and the coordinates that lie along its dimensions. */
function withCoordinates(file: RawGroup, wanted: RawVariable): RawVariable[] {
  const coordinates = coordinateNames(file);
  return [...file.variables.values()].filter((raw) =>
    raw === wanted || coordinates.has(raw.name) && decodedDims(file, raw).every((dim) => wanted.dims.includes(dim))
  );
}

/** Reads one variable of an open file, with its coordinates. */
export function readVariable(file: RawGroup, path: string, decodeTimes: boolean): DataArray {
  const { group, raw } = variableIn(file, path);
  return get(datasetOf(group, withCoordinates(group, raw), decodeTimes), raw.name);
}

async function readParts(
  paths: string | readonly string[],
  variable: string | undefined,
  read: (file: RawGroup) => Dataset,
): Promise<Part[]> {
  const parts: Part[] = [];
  for (const path of [paths].flat()) parts.push({ path, dataset: await useFile(path, { variable }, read) });
  if (parts.length > 0) return parts;
  throw new DataError(`There is no file to read${variable === undefined ? "" : ` ${quote(variable)} from`}`);
}

/**
 * Reads all of a NetCDF file, or of several joined along time, and decodes it by the CF conventions.
 *
 * @throws {DataError} if a file is missing or damaged, or the files do not match.
 */
export async function readNetcdf(
  paths: string | readonly string[],
  { decodeTimes = true, group: path }: ReadNetcdfOptions = {},
): Promise<Dataset> {
  const parts = await readParts(paths, undefined, (file) => {
    const group = groupAt(file, path);
    if (group.variables.size === 0 && group.groups.size > 0) {
      const names = [...group.groups.keys()].map((name) => printable(path ? `${path}/${name}` : name));
      throw new DataError(`its variables are all in groups. Choose one with the option "group": ${names.join(", ")}`);
    }
    return datasetOf(group, [...group.variables.values()].filter(({ dtype }) => dtype !== "other"), decodeTimes);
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
  { decodeTimes = true }: Pick<ReadNetcdfOptions, "decodeTimes"> = {},
): Promise<StoredArray> {
  const isSeveral = [paths].flat().length > 1;
  const parts = await readParts(paths, name, (file) => {
    const { group, raw } = variableIn(file, name);
    const decoder = decoderOf(group, raw, decodeTimes);
    if (Array.isArray(decoder.empty.data)) throw new DataError("it does not hold numbers");
    const chosen = withCoordinates(group, raw);
    const described = coordinateNames(group).has(name) ? undefined : { raw, variable: withoutValues(decoder) };
    const dataset = datasetOf(group, chosen, decodeTimes, described);
    // Without a time, the first file stands for all, so their values have to be compared.
    return isSeveral && !timeOf(dataset) ? datasetOf(group, chosen, decodeTimes) : dataset;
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
      const { group, raw } = variableIn(file, variable);
      if (raw.shape.join() !== slabShape(template.shape, { axis, start: 0, stop: steps }).join()) {
        throw new DataError("the file has changed while it was being read");
      }
      return decoderOf(group, raw, decodeTimes).read(axis < 0 ? undefined : { axis, start, stop }) as Numbers;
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
