// Turns what a file holds into what it means, by the CF conventions as xarray follows them.
import { quote } from "../../../base/wording.ts";
import { type Attrs, DataError, type Numbers, sizeOf, type Values, type Variable } from "../../array/array.ts";
import type { Slab } from "../../array/stream/slab.ts";
import { decodeTimes, timeScaleOf } from "./cf_time.ts";
import { ARRAYS, type Dtype, numbersIn, type RawFile, type RawVariable } from "./raw_file.ts";

/** A variable whose values are yet to be read. */
export interface Decoder {
  /** The variable, with no elements of the type that they will have. */
  readonly empty: Variable;
  read(slab?: Slab): Values;
}

type Floats = Float32Array | Float64Array;

const PACKING = ["_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "coordinates"];

function mask(data: Floats, fill: number): void {
  // Most fields have no gaps, and a search for the bits of a number is several times faster than this loop.
  const first = data instanceof Float32Array && fill !== 0
    ? new Int32Array(data.buffer, data.byteOffset, data.length).indexOf(new Int32Array(Float32Array.of(fill).buffer)[0])
    : data.indexOf(fill);
  if (first < 0) return;
  for (let i = first; i < data.length; i++) if (data[i] === fill) data[i] = NaN;
}

function unpack(data: Floats, scale: number, offset: number): void {
  if (data instanceof Float64Array) {
    for (let i = 0; i < data.length; i++) data[i] = data[i] * scale + offset;
  } else {
    // numpy rounds each step.
    const [factor, shift] = [Math.fround(scale), Math.fround(offset)];
    for (let i = 0; i < data.length; i++) data[i] = Math.fround(data[i] * factor) + shift;
  }
}

function withSign(dtype: Dtype, unsigned: unknown): Dtype {
  if (unsigned === "true") return dtype.replace(/^int/, "uint") as Dtype;
  return unsigned === "false" ? dtype.replace(/^uint/, "int") as Dtype : dtype;
}

function numberDecoder(name: string, stored: Dtype, attrs: Attrs): (raw: Numbers) => Numbers {
  const dtype = withSign(stored, attrs._Unsigned);
  const width = ARRAYS[dtype].BYTES_PER_ELEMENT;
  const resign = (raw: Numbers) => dtype === stored || width === 8 ? raw : numbersIn(raw.buffer as ArrayBuffer, dtype);
  const fills = [attrs._FillValue, attrs.missing_value].flat()
    .filter((fill): fill is number => typeof fill === "number" && !Number.isNaN(fill))
    .map((fill) => {
      if (dtype === "float32") return Math.fround(fill);
      return dtype === stored || width === 8 ? fill : resign(new (ARRAYS[stored] as Int32ArrayConstructor)([fill]))[0];
    });
  const [scale, offset] = ["scale_factor", "add_offset"].map((key) => {
    if (attrs[key] === undefined || typeof attrs[key] === "number") return attrs[key] as number | undefined;
    throw new DataError(`the ${key} of ${quote(name)} is not a number`);
  });
  const isPacked = scale !== undefined || offset !== undefined;
  if (fills.length === 0 && !isPacked) return resign;
  const isSingle = dtype === "float32" || width <= 2 && (fills.length > 0 || offset === undefined);
  const Floats = isSingle ? Float32Array : Float64Array;
  return (raw) => {
    const data = raw instanceof Floats ? raw : new Floats(resign(raw));
    for (const fill of new Set(fills)) mask(data, fill);
    if (isPacked) unpack(data, scale ?? 1, offset ?? 0);
    return data;
  };
}

/** Whether `dim` only counts the characters of strings. */
function isStringLength(file: RawFile, dim: string | undefined): boolean {
  return dim !== undefined && !file.variables.has(dim) &&
    [...file.variables.values()].every(({ dims, dtype }) =>
      !dims.includes(dim) || dtype === "char" && dims.at(-1) === dim
    );
}

function stringsIn(bytes: Uint8Array, length: number): string[] {
  const decoder = new TextDecoder();
  return Array.from(
    { length: bytes.length / length },
    (_, i) => decoder.decode(bytes.subarray(i * length, (i + 1) * length)).replace(/\0+$/, ""),
  );
}

/** The dimensions of a variable once it is decoded. */
export function decodedDims(file: RawFile, { dims, dtype }: RawVariable): readonly string[] {
  return dtype === "char" && isStringLength(file, dims.at(-1)) ? dims.slice(0, -1) : dims;
}

/** The bounds of a time count as that time does. */
function inheritedAttrs(file: RawFile, name: string): Attrs {
  const { units, calendar } = [...file.variables.values()].find(({ attrs }) => attrs.bounds === name)?.attrs ?? {};
  return String(units).includes("since") ? { units, ...calendar !== undefined && { calendar } } : {};
}

/**
 * How to read `raw`, a variable of `file`.
 *
 * @throws {DataError} if its attributes make no sense.
 */
export function decoderOf(file: RawFile, raw: RawVariable, withTimes: boolean): Decoder {
  const { name, dtype } = raw;
  const all = { ...withTimes && inheritedAttrs(file, name), ...raw.attrs };
  const dims = decodedDims(file, raw);
  const describe = (data: Values, alsoMoved: readonly string[]): Variable => {
    const entries = Object.entries(all);
    const isMoved = (key: string) => PACKING.includes(key) || alsoMoved.includes(key);
    return {
      dims,
      shape: raw.shape.slice(0, dims.length),
      data,
      attrs: Object.fromEntries(entries.filter(([key]) => !isMoved(key))),
      encoding: { ...raw.storage, ...Object.fromEntries(entries.filter(([key]) => isMoved(key))), dtype },
    };
  };

  if (dtype === "string" || dtype === "other") return { empty: describe([], []), read: raw.read };
  if (dtype === "char") {
    const length = sizeOf(raw.shape.slice(dims.length));
    return { empty: describe([], ["_Encoding"]), read: (slab) => stringsIn(raw.read(slab) as Uint8Array, length) };
  }
  const decoded = (decode: (raw: Numbers) => Numbers, alsoMoved: readonly string[], more = {}): Decoder => ({
    empty: { ...describe(decode(numbersIn(new ArrayBuffer(0), dtype)), alsoMoved), ...more },
    read: (slab) => decode(raw.read(slab) as Numbers),
  });
  if (all.dtype === "bool") return decoded((values) => new Uint8ClampedArray(values), ["dtype"]);
  const decode = numberDecoder(name, dtype, all);
  const scale = withTimes ? timeScaleOf(name, all) : undefined;
  return scale === undefined
    ? decoded(decode, [])
    : decoded((values) => decodeTimes(decode(values), scale), ["units", "calendar"], { calendar: scale.calendar });
}

/** The variables of `file` that are coordinates: by their name, or because a `coordinates` attribute lists them. */
export function coordinateNames(file: RawFile): Set<string> {
  const variables = [...file.variables.values()];
  return new Set([
    ...variables.filter((raw) => decodedDims(file, raw).join() === raw.name).map(({ name }) => name),
    ...[...variables, file].flatMap(({ attrs }) => String(attrs.coordinates ?? "").split(/\s+/))
      .filter((name) => file.variables.has(name)),
  ]);
}
