// Turns values into what a file holds, as an encoding asks.
import { badValue, type Check, checkBoolean, checkCount, checkRecord, numberFrom } from "../../../base/checks.ts";
import { UsageError } from "../../../base/usage_error.ts";
import { didYouMean, quote } from "../../../base/wording.ts";
import { type Attrs, DataError, type Numbers, type Variable } from "../../array/array.ts";
import { LIMITS } from "./cf_numbers.ts";
import { chooseTimeScale, encodeTimes } from "./cf_time.ts";
import { ARRAYS, DEFAULT_FILLS, type Dtype, dtypeOf, holds, rangeOf } from "./raw_file.ts";

/** How a variable is to be stored, under xarray's names. */
export type Encoding = {
  readonly dtype?: Dtype;
  readonly _FillValue?: number | null;
  readonly missing_value?: number | null;
  readonly scale_factor?: number;
  readonly add_offset?: number;
  readonly zlib?: boolean;
  readonly complevel?: number;
  readonly shuffle?: boolean;
  readonly chunksizes?: readonly number[];
};

/** Numbers of any type that a file can hold. */
export type FileNumbers = Numbers | BigInt64Array | BigUint64Array;

const ALIASES: Readonly<Record<string, Dtype>> = {
  byte: "int8",
  short: "int16",
  int: "int64",
  single: "float32",
  float: "float64",
  double: "float64",
};

const checkDtype: Check<Dtype> = (value, label) => {
  const text = String(value);
  const [, kind, width] = /^[<=]?([iuf])([1248])$/.exec(text) ?? [];
  const name = kind ? `${{ i: "int", u: "uint", f: "float" }[kind]}${8 * Number(width)}` : ALIASES[text] ?? text;
  if (Object.hasOwn(ARRAYS, name)) return name as Dtype;
  const names = Object.keys(ARRAYS);
  throw new UsageError(badValue(label, `one of ${names.join(", ")}`, value).message + didYouMean(text, names));
};

const checkFill: Check<number | null> = (value, label) => {
  if (value === null || typeof value === "number") return value;
  throw badValue(label, "a number, or null for none", value);
};

const CHECKS: Readonly<Record<keyof Encoding, Check<unknown>>> = {
  dtype: checkDtype,
  _FillValue: checkFill,
  missing_value: checkFill,
  scale_factor(value, label) {
    if (Number.isFinite(value) && value !== 0) return value;
    throw badValue(label, "a number other than 0", value);
  },
  add_offset: numberFrom(-Infinity),
  zlib: checkBoolean,
  complevel(value, label) {
    if (typeof value === "number" && /^\d$/.test(String(value))) return value;
    throw badValue(label, "a whole number from 0 to 9", value);
  },
  shuffle: checkBoolean,
  chunksizes(value, label) {
    if (Array.isArray(value)) return value.map((length) => checkCount(length, `${label}, in each entry,`));
    throw badValue(label, "a list with a length for each dimension", value);
  },
};

/** Accepts an encoding, and returns it with numpy's full name for the `dtype`. */
export const checkEncoding: Check<Encoding> = (value, label) => {
  const keys = Object.keys(CHECKS);
  const given = Object.entries(checkRecord(value, label)).filter(([, item]) => item !== undefined);
  return Object.fromEntries(given.map(([key, item]) => {
    if (keys.includes(key)) return [key, CHECKS[key as keyof Encoding](item, `${label}: ${quote(key)}`)];
    throw new UsageError(
      `${label} has the unknown key ${quote(key)}${didYouMean(key, keys) || `. The keys are ${keys.join(", ")}`}`,
    );
  }));
};

/** `values`, which must fit, in the array of `dtype`. */
export function asType(values: Numbers | readonly number[], dtype: Dtype): FileNumbers {
  if (dtype === "int64" || dtype === "uint64") return new ARRAYS[dtype](Array.from(values, (value) => BigInt(value)));
  return values instanceof ARRAYS[dtype] ? values as Numbers : new ARRAYS[dtype](values);
}

function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

function overflowsSingle(value: number): boolean {
  return Number.isFinite(value) && !Number.isFinite(Math.fround(value));
}

function pack(values: Numbers, dtype: Dtype, fill: number, { scale_factor, add_offset }: Encoding): FileNumbers {
  const isPacked = scale_factor !== undefined || add_offset !== undefined;
  const isFloat = dtype.startsWith("float");
  if (!isPacked && values instanceof ARRAYS[dtype] && (!isFloat || Number.isNaN(fill))) return values as Numbers;
  const [scale, offset] = [scale_factor ?? 1, add_offset ?? 0];
  const misfit = (value: number, cause = `does not fit the dtype ${dtype}`) =>
    new DataError(`the value ${value} ${cause}${isPacked ? " once it is packed" : ""}`);
  const packed = dtype === "float32" ? new Float32Array(values.length) : new Float64Array(values.length);
  const [low, end] = rangeOf(dtype);
  for (let i = 0; i < values.length; i++) {
    const value = isPacked ? (values[i] - offset) / scale : values[i];
    if (Number.isNaN(value)) {
      if (!isFloat && Number.isNaN(fill)) throw new DataError(`it has missing values, so ${dtype} needs a _FillValue`);
      packed[i] = fill;
    } else if (isFloat) {
      if (dtype === "float32" && overflowsSingle(value)) throw misfit(values[i]);
      packed[i] = value;
    } else {
      packed[i] = roundToEven(value);
      if (packed[i] < low || packed[i] >= end) throw misfit(values[i]);
      if (packed[i] === fill && values[i] !== fill) {
        throw misfit(values[i], `would be taken for the fill value ${fill}`);
      }
    }
  }
  return asType(packed, dtype);
}

/** The limits among `attrs` as CF wants them of packed integers. Those that cannot be unpacked ones are left out. */
function packedLimits(attrs: Attrs, dtype: Dtype, { scale_factor = 1, add_offset = 0 }: Encoding): Attrs {
  if (dtype.startsWith("float") || scale_factor < 0) return {};
  return Object.fromEntries(LIMITS.flatMap((key) => {
    const limits = [attrs[key]].flat().map((limit) => roundToEven((Number(limit) - add_offset) / scale_factor));
    return limits.every((limit) => holds(dtype, limit)) ? [[key, limits]] : [];
  }));
}

/** How the numbers of a variable are written. */
export interface Encoder {
  readonly dtype: Dtype;
  /** Its attributes, with those that say how to decode it. One in a typed array has to keep that type. */
  readonly attrs: Attrs;
  encode(values: Numbers): FileNumbers;
  /** The attributes to add once all values are encoded. */
  lateAttrs(): Attrs;
}

/**
 * How to write `variable`, which holds numbers. Of its own `encoding`, only the units of dates are used, and the
 * `dtype` of a coordinate that it holds exactly.
 *
 * @throws {DataError} if a fill value does not fit the type.
 */
export function encoderOf(variable: Variable, asked: Encoding, isCoordinate: boolean): Encoder {
  const { calendar, encoding: before } = variable;
  const data = variable.data as Numbers;
  const time = calendar && chooseTimeScale(data, calendar, before);
  const counted = (values: Numbers) => time ? encodeTimes(values, time.scale) : values;
  const { _FillValue, missing_value, ...described } = variable.attrs;
  const encoding = { ...checkEncoding({ _FillValue, missing_value }, "Its attributes"), ...asked };
  const { scale_factor, add_offset } = encoding;

  function ownDtype(): Dtype {
    if (scale_factor !== undefined || add_offset !== undefined) {
      return data instanceof Float32Array ? "float32" : "float64";
    }
    const old = String(before?.dtype) as Dtype;
    const wasPlain = before?.scale_factor === undefined && before?.add_offset === undefined;
    const keeps = isCoordinate && wasPlain && Object.hasOwn(ARRAYS, old) &&
      counted(data).every((value) => holds(old, value));
    return keeps ? old : time ? "float64" : dtypeOf(data);
  }

  const dtype = encoding.dtype ?? ownDtype();
  const isFloat = dtype.startsWith("float");
  const marksNaN = isFloat && !isCoordinate && encoding._FillValue === undefined;
  const fills = Object.entries({
    _FillValue: marksNaN ? NaN : encoding._FillValue,
    missing_value: encoding.missing_value,
  })
    .filter((entry): entry is [string, number] => typeof entry[1] === "number");
  for (const [key, value] of fills) {
    if (dtype === "float32" ? !overflowsSingle(value) : holds(dtype, value)) continue;
    throw new DataError(`the ${key} ${value} does not fit the dtype ${dtype}`);
  }
  const fill = encoding._FillValue ?? encoding.missing_value ?? NaN;
  const hasDefaultFill = /int(16|32)$/.test(dtype) && typeof encoding._FillValue !== "number" &&
    fill !== DEFAULT_FILLS[dtype] && !LIMITS.some((key) => key in described);
  let usesDefaultFill = false;
  return {
    dtype,
    attrs: {
      ...Object.fromEntries(fills.map(([key, value]) => [key, asType([value], dtype)])),
      ...described,
      ...packedLimits(described, dtype, encoding),
      ...time?.attrs,
      ...add_offset !== undefined && { add_offset: Float64Array.of(add_offset) },
      ...scale_factor !== undefined && { scale_factor: Float64Array.of(scale_factor) },
      ...data instanceof Uint8ClampedArray && encoding.dtype === undefined && dtype === "int8" && { dtype: "bool" },
    },
    encode(values) {
      const packed = pack(counted(values), dtype, fill, encoding);
      usesDefaultFill ||= hasDefaultFill && (packed as Numbers).includes(DEFAULT_FILLS[dtype]);
      return packed;
    },
    // Else a value such as 65535 would be read as one that was never written.
    lateAttrs: () => usesDefaultFill ? { valid_range: [rangeOf(dtype)[0], rangeOf(dtype)[1] - 1] } : {},
  };
}
