// Turns what a file holds into what it means, by the CF conventions.
import { type Attrs, DataError, type Numbers, sizeOf, type Values, type Variable } from "../../array/array.ts";
import type { Slab } from "../../array/stream/slab.ts";
import { LIMITS, numberDecoder } from "./cf_numbers.ts";
import { countsDates, decodeTimes, type TimeScale, timeScaleOf } from "./cf_time.ts";
import { numbersIn, type RawGroup, type RawVariable } from "./raw_file.ts";

/** A variable whose values are yet to be read. */
export interface Decoder {
  /** The variable, with no elements of the type that they will have. */
  readonly empty: Variable;
  /** Whether that type is one of integers, and `read` gives floats instead where it finds a value missing. */
  readonly mayWiden?: boolean;
  read(slab?: Slab): Values;
}

const PACKING = ["_FillValue", "missing_value", ...LIMITS, "scale_factor", "add_offset", "_Unsigned", "coordinates"];

/** Whether `dim` only counts the characters of strings. */
function isStringLength(file: RawGroup, dim: string | undefined): boolean {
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
export function decodedDims(file: RawGroup, { dims, dtype }: RawVariable): readonly string[] {
  return dtype === "char" && isStringLength(file, dims.at(-1)) ? dims.slice(0, -1) : dims;
}

/** The bounds of a time count as that time does. */
function inheritedAttrs(file: RawGroup, name: string): Attrs {
  const { units, calendar } = [...file.variables.values()].find(({ attrs }) => attrs.bounds === name)?.attrs ?? {};
  return countsDates(units) ? { units, ...calendar !== undefined && { calendar } } : {};
}

/** Whether `raw` labels a dimension, or holds the bounds of one that does. */
function isAxis({ variables }: RawGroup, { name, dims }: RawVariable): boolean {
  return dims.join() === name || dims.some((dim) => variables.get(dim)?.attrs.bounds === name);
}

function scaleOf(name: string, attrs: Attrs): TimeScale | undefined {
  try {
    return timeScaleOf(name, attrs);
  } catch (error) {
    const cause = (error as Error).message.replace(/[^?]$/, "$&.");
    throw new DataError(`${cause} With "decode_times: false", a loader leaves times as numbers`);
  }
}

/**
 * How to read `raw`, a variable of `file`.
 *
 * @throws {DataError} if its attributes make no sense.
 */
export function decoderOf(file: RawGroup, raw: RawVariable, withTimes: boolean): Decoder {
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
  const { decode, mayWiden } = numberDecoder(raw, dtype, isAxis(file, raw));
  const scale = withTimes ? scaleOf(name, all) : undefined;
  return scale === undefined
    ? { ...decoded(decode, []), mayWiden }
    : decoded((values) => decodeTimes(decode(values), scale), ["units", "calendar"], { calendar: scale.calendar });
}

/** The variables of `file` that are coordinates: by their name, or because a `coordinates` attribute lists them. */
export function coordinateNames(file: RawGroup): Set<string> {
  const variables = [...file.variables.values()];
  return new Set([
    ...variables.filter((raw) => decodedDims(file, raw).join() === raw.name).map(({ name }) => name),
    ...[...variables, file].flatMap(({ attrs }) => String(attrs.coordinates ?? "").split(/\s+/))
      .map((path) => path.slice(path.lastIndexOf("/") + 1))
      .filter((name) => file.variables.has(name)),
  ]);
}
