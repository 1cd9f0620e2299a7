// Writes NetCDF-4: HDF5 with a scale for each dimension.
import type { Dataset as Stored, File, Group } from "h5wasm/node";
import { didYouMean, preview, quote } from "../../../base/wording.ts";
import {
  type Attrs,
  coordsAlong,
  type DataArray,
  DataError,
  type Dataset,
  type Labelled,
  type Numbers,
  sizeOf,
  sizesOf,
  type Variable,
} from "../../array/array.ts";
import { type Slab, slabShape } from "../../array/stream/slab.ts";
import { BARE_DIMENSION, loadHdf5, NOT_A_COORDINATE } from "../hdf5/library.ts";
import { BLOCK_BYTES, createEmpty, defaultChunks, writeBlocks, writeWhole } from "../hdf5/output.ts";
import { withBounds } from "./cf_bounds.ts";
import { asType, checkEncoding, encoderOf, type Encoding } from "./cf_encode.ts";
import { ARRAYS, type Dtype, explaining, holds, TRUE_NAME, UNNAMED } from "./raw_file.ts";

/** How to write a NetCDF file. */
export interface WriteNetcdfOptions {
  /** How to store each variable, by its name: `dtype`, `_FillValue`, `zlib` and so on. */
  readonly encoding?: Readonly<Record<string, Attrs>>;
}

/** The values of the places from `start` up to `stop` along one dimension. */
export interface Slice {
  /** The first place. */
  readonly start: number;
  /** The first place after them. */
  readonly stop: number;
  /** The values, in the order of the dimensions. */
  readonly data: Numbers;
}

/** A variable whose values come slice by slice. */
interface Stream {
  readonly name: string;
  readonly axis: number;
  readonly slices: AsyncIterable<Slice>;
}

/** CF wants these in the type of their variable. */
const LIKE_THE_VALUES = /^(valid_(min|max|range)|actual_range|flag_(values|masks))$/;

function writeAttrs(owner: Stored | Group, attrs: Attrs, dtype?: Dtype): void {
  for (const [name, value] of Object.entries(attrs)) {
    if (value === undefined || value === null) continue;
    const items: unknown[] = [value].flat();
    if (typeof value === "string") {
      // NetCDF takes a string of fixed length for text.
      owner.create_attribute(name, value, [], `S${Math.max(1, new TextEncoder().encode(value).length)}`);
    } else if (ArrayBuffer.isView(value)) {
      owner.create_attribute(name, value as Float64Array);
    } else if (items.every((item) => ["number", "boolean", "bigint"].includes(typeof item))) {
      const numbers = items.map(Number);
      const types: Dtype[] = [...dtype && LIKE_THE_VALUES.test(name) ? [dtype] : [], "int32"];
      const type = types.find((type) => numbers.every((number) => holds(type, number))) ?? "float64";
      owner.create_attribute(name, asType(numbers, type) as Float64Array);
    } else if (items.every((item) => typeof item === "string")) {
      owner.create_attribute(name, items as string[], [items.length], "S");
    } else {
      throw new DataError(`the attribute ${quote(name)} must be text, numbers or a list, but it is ${preview(value)}`);
    }
  }
}

/** Creates a variable, and returns what writes a slab of it. It has no values yet if it is `slicedAlong` an axis. */
function createVariable(
  file: File,
  name: string,
  variable: Variable,
  { encoding, isCoordinate, slicedAlong }: { encoding: Encoding; isCoordinate: boolean; slicedAlong?: number },
): (slab: Slab, values: Numbers) => void {
  const shape = [...variable.shape];
  if (Array.isArray(variable.data)) {
    writeAttrs(
      file.create_dataset({ name, data: variable.data, shape, dtype: "S", track_order: true }),
      variable.attrs,
    );
    return () => {};
  }
  const data = variable.data as Numbers;
  const { dtype, attrs, encode, lateAttrs } = encoderOf(variable, encoding, isCoordinate);
  const { zlib, complevel = 4, chunksizes } = encoding;
  const width = ARRAYS[dtype].BYTES_PER_ELEMENT;
  const isSimple = shape.length === 0 ||
    slicedAlong === undefined && !zlib && !chunksizes && data.length > 0 && width * data.length <= BLOCK_BYTES;
  if (chunksizes && chunksizes.length !== shape.length) {
    throw new DataError(`chunksizes has ${chunksizes.length} lengths for the dimensions (${variable.dims.join(", ")})`);
  }
  const chunks = isSimple ? [] : chunksizes ?? defaultChunks(shape, slicedAlong ?? 0, width);
  const stored = isSimple
    ? file.create_dataset({ name, data: encode(data) as Float64Array, shape, track_order: true })
    : createEmpty(file, name, dtype, shape, chunks, zlib ? complevel : 0);
  writeAttrs(stored, attrs, dtype);
  const addLateAttrs = () => {
    const late = Object.entries(lateAttrs()).filter(([key]) => !(key in stored.attrs));
    writeAttrs(stored, Object.fromEntries(late), dtype);
  };
  addLateAttrs();

  const write = ({ axis, start, stop }: Slab, values: Numbers) => {
    if (values.length === 0) return;
    stored.write_slice(shape.map((length, index) => index === axis ? [start, stop] : [0, length]), encode(values));
    addLateAttrs();
  };
  if (!isSimple && slicedAlong === undefined) {
    writeBlocks(shape, chunks, width, (slab, from, to) => write(slab, data.subarray(from, to)));
  }
  return write;
}

function checkName(name: string): void {
  if (/^[\p{L}\p{N}_][^/\p{Cc}]*(?<! )$/u.test(name)) return;
  throw new DataError(`NetCDF does not allow the name ${quote(name)}`);
}

function isIndex(name: string, { dims }: Variable): boolean {
  return dims.length === 1 && dims[0] === name;
}

/** Lists the coordinates that label no dimension with each variable that they fit, and the rest with the file. */
function withCoordinatesListed(dataset: Dataset): Dataset {
  const others = Object.fromEntries(Object.entries(dataset.coords).filter(([name, coord]) => !isIndex(name, coord)));
  const unlisted = new Set(Object.keys(others));
  const listing = (attrs: Attrs, names: string[]) =>
    names.length > 0 ? { ...attrs, coordinates: names.join(" ") } : attrs;
  const variables = Object.entries(dataset.variables).map(([name, variable]) => {
    const names = Object.keys(coordsAlong(others, variable.dims));
    for (const name of names) unlisted.delete(name);
    return [name, { ...variable, attrs: listing(variable.attrs, names) }];
  });
  return { ...dataset, variables: Object.fromEntries(variables), attrs: listing(dataset.attrs, [...unlisted]) };
}

/** As {@link writeNetcdf}, for a dataset in which the values of some variables come from `streams`. */
export async function writeDataset(
  path: string,
  given: Dataset,
  encodings: Readonly<Record<string, Attrs>>,
  streams: readonly Stream[] = [],
): Promise<void> {
  const dataset = withCoordinatesListed(withBounds(given));
  const all = new Map(Object.entries({ ...dataset.coords, ...dataset.variables }));
  const sizes = sizesOf(dataset);
  const names = Object.keys(dataset.variables);
  const only = names.length === 1 ? names[0] : undefined;
  const hdf5 = await loadHdf5();
  const attempt = <T>(name: string | undefined, action: () => T) =>
    explaining(
      `Cannot write ${name === undefined || name === UNNAMED ? "" : `${quote(name)} to `}${quote(path)}`,
      () => hdf5.checked((cause) => cause, action),
    );
  const checked = new Map(
    Object.entries(encodings).map((
      [name, encoding],
    ) => [name, checkEncoding(encoding, `The encoding of ${quote(name)}`)]),
  );
  attempt(undefined, () => {
    for (const name of [...all.keys(), ...sizes.keys()]) checkName(name);
    const stray = [...checked.keys()].find((name) => !all.has(name));
    if (stray === undefined) return;
    throw new DataError(
      `there is an encoding for ${quote(stray)}, but no such variable${didYouMean(stray, all.keys())}`,
    );
  });

  await writeWhole(hdf5, path, (action) => attempt(only, action), async (file) => {
    attempt(undefined, () => writeAttrs(file, dataset.attrs));
    const create = (name: string, variable: Variable) =>
      attempt(name, () => {
        const slicedAlong = streams.find((stream) => stream.name === name)?.axis;
        const storedName = sizes.has(name) && !isIndex(name, variable) ? NOT_A_COORDINATE + name : name;
        const encoding = checked.get(name) ?? {};
        const write = createVariable(file, storedName, variable, {
          encoding,
          isCoordinate: !names.includes(name),
          slicedAlong,
        });
        const stored = file.get(storedName) as Stored;
        if (isIndex(name, variable)) stored.make_scale(name);
        else variable.dims.forEach((dim, axis) => stored.attach_scale(axis, `/${dim}`));
        return write;
      });

    const writers = new Map<string, ReturnType<typeof create>>();
    for (const [dim, length] of sizes) {
      const labels = all.get(dim);
      if (labels && isIndex(dim, labels)) writers.set(dim, create(dim, labels));
      else {
        const scaleName = BARE_DIMENSION + String(length).padStart(10);
        attempt(only, () => createEmpty(file, dim, "float32", [length], [1]).make_scale(scaleName));
      }
    }
    for (const [name, variable] of all) if (!writers.has(name)) writers.set(name, create(name, variable));
    for (const stream of streams) {
      await drain(stream, all.get(stream.name)!, writers.get(stream.name)!, (action) => attempt(stream.name, action));
    }
  });
}

/** Writes each slice, and makes sure that none is missing. What the slices themselves throw is passed on as it is. */
async function drain(
  { axis, slices }: Stream,
  { dims, shape }: Variable,
  write: (slab: Slab, values: Numbers) => void,
  attempt: (action: () => void) => void,
): Promise<void> {
  const written = new Uint8Array(shape[axis]);
  for await (const { start, stop, data } of slices) {
    attempt(() => {
      const slab = { axis, start, stop };
      if (start < 0 || stop > shape[axis] || data.length !== sizeOf(slabShape(shape, slab))) {
        throw new DataError(`${data.length} values do not fit from ${start} up to ${stop} along ${quote(dims[axis])}`);
      }
      write(slab, data);
      written.fill(1, start, stop);
    });
  }
  attempt(() => {
    const gap = written.indexOf(0);
    if (gap >= 0) throw new DataError(`no slice holds place ${gap} along ${quote(dims[axis])}`);
  });
}

/** A dataset of `array` alone, and its name there. */
function alone(array: DataArray): { dataset: Dataset; name: string } {
  const isTaken = array.name !== undefined && Object.hasOwn(array.coords, array.name);
  const name = array.name === undefined || isTaken ? UNNAMED : array.name;
  const attrs = isTaken ? { [TRUE_NAME]: array.name } : {};
  return { dataset: { kind: "Dataset", variables: { [name]: array }, coords: array.coords, attrs }, name };
}

/**
 * Writes a NetCDF-4 file, and its folders. It is there whole or not at all.
 *
 * @throws {DataError} if a value does not fit its encoding, or the file cannot be written.
 */
export async function writeNetcdf(path: string, data: Labelled, options: WriteNetcdfOptions = {}): Promise<void> {
  await writeDataset(path, data.kind === "Dataset" ? data : alone(data).dataset, options.encoding ?? {});
}

/**
 * As {@link writeNetcdf}, for an array like `template` whose values come in `slices` along `dim`, in any order.
 *
 * @throws {DataError} also if the slices leave a gap.
 */
export async function writeNetcdfSlices(
  path: string,
  template: DataArray,
  dim: string,
  slices: AsyncIterable<Slice>,
  encoding: Attrs = {},
): Promise<void> {
  const { dataset, name } = alone(template);
  const axis = template.dims.indexOf(dim);
  if (axis < 0) throw new DataError(`Cannot write ${quote(name)} to ${quote(path)}: it has no dimension ${quote(dim)}`);
  await writeDataset(path, dataset, { [name]: encoding }, [{ name, axis, slices }]);
}
