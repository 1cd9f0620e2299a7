// The types of numpy's elements, as files describe them.
import { preview } from "../../../base/wording.ts";
import { DataError, sizeOf } from "../../array/array.ts";

/** A type without fields. */
export interface SimpleType {
  /** numpy's letter for it. */
  readonly kind: "b" | "i" | "u" | "f" | "S" | "U" | "V" | "M" | "m" | "O";
  /** The bytes of one element. */
  readonly size: number;
  readonly bigEndian: boolean;
  /** What dates and durations count in, such as 15 and `m`. */
  readonly step?: readonly [count: number, unit: string];
}

/** A part of each element of a structured array. */
export interface Field {
  readonly name: string;
  readonly offset: number;
  readonly type: Dtype;
  /** Empty, unless each element has an array of them. */
  readonly shape: readonly number[];
}

/** The type of a structured array. */
export interface RecordType {
  readonly kind: "record";
  readonly size: number;
  readonly fields: readonly Field[];
}

/** Any type of elements. */
export type Dtype = SimpleType | RecordType;

/** numpy's units of time, by their names in the CF conventions. */
export const TIME_UNITS: Readonly<Record<string, string>> = {
  Y: "years",
  M: "months",
  W: "weeks",
  D: "days",
  h: "hours",
  m: "minutes",
  s: "seconds",
  ms: "milliseconds",
  us: "microseconds",
  ns: "nanoseconds",
  ps: "picoseconds",
  fs: "femtoseconds",
  as: "attoseconds",
};

const KNOWN = /^[<>|](?:b1|[iu][1248]|f[248]|[SUV]\d{1,10}|O[48]?|[Mm]8(?:\[(\d{0,10})([a-zA-Z]+)\])?)$/;

/** The type that a code such as `<f8` or `<M8[ns]` stands for. */
export function simpleType(code: string): SimpleType {
  const [known, count, unit] = KNOWN.exec(code) ?? [];
  const [kind, size] = [code[1], parseInt(code.slice(2)) || 0];
  if (kind === "c") {
    throw new DataError(`There are no complex numbers, so complex${8 * size} cannot be read. Save .real and .imag`);
  }
  if (kind === "f" && size > 8) {
    throw new DataError(`float${8 * size} (longdouble) differs between machines. Save it with .astype("float64")`);
  }
  if (!known || (unit && !Object.hasOwn(TIME_UNITS, unit))) {
    throw new DataError(`The numpy type ${preview(code)} is not supported`);
  }
  return {
    kind: kind as SimpleType["kind"],
    size: kind === "U" ? 4 * size : kind === "O" ? 8 : size,
    bigEndian: code[0] === ">",
    ...unit && { step: [Number(count || 1), unit] },
  };
}

const MAX_DIMS = 64;

/** Refuses what is no shape. */
export function checkShape(shape: unknown): number[] {
  const isLength = (length: unknown) => Number.isSafeInteger(length) && (length as number) >= 0;
  if (Array.isArray(shape) && shape.length <= MAX_DIMS && shape.every(isLength)) {
    if (Number.isSafeInteger(sizeOf(shape.map((length) => length || 1)))) return shape;
  }
  throw new DataError(`The file is damaged: ${preview(shape)} is no shape of an array`);
}

/** A structured type. Refuses fields that lie outside an element or share a name. */
export function recordType(fields: readonly Field[], size: number): RecordType {
  const fits = ({ offset, type, shape }: Field) =>
    Number.isSafeInteger(offset) && offset >= 0 && offset + type.size * sizeOf(shape) <= size;
  const names = fields.map(({ name }) => name);
  if (Number.isSafeInteger(size) && size >= 0 && fields.every(fits) && new Set(names).size === names.length) {
    return { kind: "record", size, fields };
  }
  throw new DataError(`The file is damaged: the fields ${preview(names)} do not make an element`);
}

/** Whether arrays of a type hold Python objects, and so are pickled. */
export function holdsObjects(type: Dtype): boolean {
  return type.kind === "record" ? type.fields.some((field) => holdsObjects(field.type)) : type.kind === "O";
}

const NUMBERS: Readonly<Record<string, string>> = { i: "int", u: "uint", f: "float" };
const OTHERS: Readonly<Record<string, string>> = {
  b: "bool",
  S: "bytes",
  U: "str",
  V: "void",
  M: "datetime64",
  m: "timedelta64",
  O: "object",
};

/** A type as a user knows it: `float64`, `datetime64[ns]`, `{x, y}`. */
export function dtypeName(type: Dtype): string {
  if (type.kind === "record") return `{${type.fields.map(({ name }) => name).join(", ")}}`;
  if (type.kind in NUMBERS) return NUMBERS[type.kind] + 8 * type.size;
  return OTHERS[type.kind] + (type.step ? `[${type.step[0] === 1 ? "" : type.step[0]}${type.step[1]}]` : "");
}
