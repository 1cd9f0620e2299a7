// What the numbers in a file stand for: which are missing, and how the others are unpacked.
import { quote } from "../../../base/wording.ts";
import { DataError, type Numbers } from "../../array/array.ts";
import { ARRAYS, DEFAULT_FILLS, type Dtype, holds, numbersIn, rangeOf, type RawVariable } from "./raw_file.ts";

/** The attributes that bound the values that are not missing. */
export const LIMITS: readonly string[] = ["valid_range", "valid_min", "valid_max"];

/** How the numbers of a variable are decoded. */
export interface NumberDecoder {
  /** Whether they are integers that become floats only if one of them turns out to be missing. */
  readonly mayWiden: boolean;
  decode(raw: Numbers): Numbers;
}

type Floats = Float32Array | Float64Array;

/** What tells that a stored number is missing. */
interface Marks {
  readonly fills: readonly number[];
  readonly low: number;
  readonly high: number;
}

interface Packing {
  readonly scale: number;
  readonly offset: number;
  /** Whether all that it is made of is in single precision. */
  readonly isSingle: boolean;
}

/** The numbers in an attribute. Some files have them as text, such as `-999.f`. */
function numbersOf(value: unknown): number[] {
  const items = typeof value === "string" ? value.match(/[^\s,;[\]]+/g) ?? [] : [value].flat();
  return items.map((item) => typeof item === "string" ? Number(item.replace(/(?<=[\d.])[fsbld]$/i, "")) : item)
    .filter((item): item is number => typeof item === "number" && !Number.isNaN(item));
}

/** A float as it may have reached the values: as it is, by way of single precision, or as the decimal behind that. */
function roundingsOf(value: number, dtype: Dtype): number[] {
  const [single, decimal] = [Math.fround(value), Number(value.toPrecision(7))];
  if (dtype === "float32") return [single];
  if (dtype !== "float64" || !Number.isFinite(single)) return [value];
  return [value, single, ...Math.fround(decimal) === value ? [decimal] : []];
}

/** The type that the values are meant to have, in a format that has only signed integers. */
function meantType(stored: Dtype, { attrs }: RawVariable): Dtype {
  const unsigned = String(attrs._Unsigned).toLowerCase();
  if (unsigned === "false") return stored.replace(/^uint/, "int") as Dtype;
  // Before there was _Unsigned, a range such as 0 to 255 said it.
  const [low, high] = numbersOf(attrs.valid_range);
  const hasUnsignedRange = stored === "int8" && low >= 0 && high > 127 && high < 256 && !("scale_factor" in attrs);
  return unsigned === "true" || hasUnsignedRange ? stored.replace(/^int/, "uint") as Dtype : stored;
}

function packingOf({ name, attrs, floatAttrs }: RawVariable, dtype: Dtype): Packing | undefined {
  const keys = ["scale_factor", "add_offset"];
  const [scale = 1, offset = 0] = keys.map((key) => {
    const numbers = numbersOf(attrs[key]);
    if (attrs[key] === undefined || numbers.length === 1) return numbers[0];
    throw new DataError(`the ${key} of ${quote(name)} is not a number`);
  });
  const given = keys.filter((key) => key in attrs);
  if (given.length === 0 || dtype.startsWith("float") && scale === 1 && offset === 0) return undefined;
  return { scale, offset, isSingle: given.every((key) => floatAttrs[key] === "float32") };
}

/** The least and the greatest stored number that is valid. */
function limitsOf(raw: RawVariable, dtype: Dtype, signed: (value: number) => number, packing?: Packing): number[] {
  const { attrs, floatAttrs } = raw;
  const range = numbersOf(attrs.valid_range);
  const given = range.length === 2 ? range : [attrs.valid_min, attrs.valid_max].map((limit) => numbersOf(limit)[0]);
  let limits = [given[0] ?? -Infinity, given[1] ?? Infinity];
  // CF bounds the packed values, but reanalyses bound the unpacked ones, and show it by the type of the limits.
  if (packing && !dtype.startsWith("float") && LIMITS.some((key) => key in floatAttrs)) {
    const packed = limits.map((limit) => Math.round((limit - packing.offset) / packing.scale));
    const fit = (all: number[]) => all.every((limit) => !Number.isFinite(limit) || holds(dtype, limit));
    if (fit(packed) || !fit(limits)) limits = packing.scale < 0 ? packed.reverse() : packed;
  } else limits = limits.map(signed);
  const [low, high] = [Math.min(...roundingsOf(limits[0], dtype)), Math.max(...roundingsOf(limits[1], dtype))];
  return low <= high ? [low, high] : [-Infinity, Infinity];
}

function placeOf(data: Numbers, fill: number): number {
  // Most fields have no gaps, and a search for the bits of a number is several times faster than a loop.
  return data instanceof Float32Array && fill !== 0
    ? new Int32Array(data.buffer, data.byteOffset, data.length).indexOf(new Int32Array(Float32Array.of(fill).buffer)[0])
    : data.indexOf(fill);
}

function hasLimits({ low, high }: Marks): boolean {
  return low > -Infinity || high < Infinity;
}

function hasMissing(data: Numbers, marks: Marks): boolean {
  const { fills, low, high } = marks;
  return fills.some((fill) => placeOf(data, fill) >= 0) ||
    hasLimits(marks) && data.some((value) => value < low || value > high);
}

function mask(data: Floats, marks: Marks): void {
  const { fills, low, high } = marks;
  for (const fill of fills) {
    for (let i = placeOf(data, fill); i >= 0 && i < data.length; i++) if (data[i] === fill) data[i] = NaN;
  }
  if (hasLimits(marks)) { for (let i = 0; i < data.length; i++) if (data[i] < low || data[i] > high) data[i] = NaN; }
}

function unpack(data: Floats, { scale, offset }: Packing): void {
  if (data instanceof Float64Array) {
    for (let i = 0; i < data.length; i++) data[i] = data[i] * scale + offset;
  } else {
    // numpy rounds each step.
    for (let i = 0; i < data.length; i++) data[i] = Math.fround(data[i] * scale) + offset;
  }
}

/**
 * How to decode `raw`, which holds numbers of the type `stored`. With `isAxis` its limits do not apply: CF allows no
 * gaps in an axis, and longitudes up to 360 often come with a range up to 180.
 *
 * @throws {DataError} if it is packed by something that is no number.
 */
export function numberDecoder(raw: RawVariable, stored: Dtype, isAxis: boolean): NumberDecoder {
  const { attrs } = raw;
  const width = ARRAYS[stored].BYTES_PER_ELEMENT;
  const dtype = width === 8 ? stored : meantType(stored, raw);
  const resign = (values: Numbers) => dtype === stored ? values : numbersIn(values.buffer as ArrayBuffer, dtype);
  const signed = (value: number) =>
    dtype !== stored && holds(stored, value)
      ? resign(new (ARRAYS[stored] as Int32ArrayConstructor)([value]))[0]
      : value;
  const packing = packingOf(raw, dtype);
  const [low, high] = isAxis ? [-Infinity, Infinity] : limitsOf(raw, dtype, signed, packing);
  const declared = [attrs._FillValue, attrs.missing_value].flatMap(numbersOf).map(signed).map((fill) =>
    // What the integers cannot hold can only be meant as an unpacked value.
    packing && !dtype.startsWith("float") && !holds(dtype, fill) && width < 8
      ? Math.round((fill - packing.offset) / packing.scale)
      : fill
  );
  // The library fills what was never written. Bytes, and integers that claim their whole range, have no value to spare.
  const isAllValid = !dtype.startsWith("float") && low === rangeOf(dtype)[0] && high === rangeOf(dtype)[1] - 1;
  const hasDefault = attrs._FillValue === undefined && width > 1 && dtype === stored && !isAllValid;
  const fills = [...declared, ...hasDefault ? [DEFAULT_FILLS[dtype]] : []].flatMap((fill) => roundingsOf(fill, dtype));
  const marks = { fills: [...new Set(fills)], low, high };

  const Floats = (dtype === "float32" || width <= 2) && (packing?.isSingle ?? true) ? Float32Array : Float64Array;
  const mayWiden = !packing && declared.length === 0 && !dtype.startsWith("float") && width < 8;
  return {
    mayWiden: mayWiden && (hasDefault || hasLimits(marks)),
    decode(stored) {
      const values = resign(stored);
      if (mayWiden && !hasMissing(values, marks)) return values;
      const data = values instanceof Floats ? values : new Floats(values);
      mask(data, marks);
      if (packing) unpack(data, packing);
      return data;
    },
  };
}
