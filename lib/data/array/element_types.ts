// numpy's rules for the type of a result, as far as typed arrays go. float64 stands in for the 64-bit integers.
import { preview } from "../../base/wording.ts";
import { DataError, type Numbers, type Values, type Variable } from "./array.ts";
import { type Calendar, formatDate, parseDate } from "./time/calendar.ts";

/** A type of numbers, under numpy's name. */
export type NumberType = "bool" | "uint8" | "int8" | "uint16" | "int16" | "uint32" | "int32" | "float32" | "float64";

/** A type of elements. */
export type ElementType = NumberType | "str";

/** A single element. A date is written as a text. */
export type Scalar = number | boolean | string;

interface Traits {
  readonly Array: new (size: number) => Numbers;
  /** The whole numbers that it holds without a gap. */
  readonly least: number;
  readonly most: number;
}

/** From narrow to wide. */
const TYPES: Readonly<Record<NumberType, Traits>> = {
  bool: { Array: Uint8ClampedArray, least: 0, most: 1 },
  uint8: { Array: Uint8Array, least: 0, most: 255 },
  int8: { Array: Int8Array, least: -128, most: 127 },
  uint16: { Array: Uint16Array, least: 0, most: 65_535 },
  int16: { Array: Int16Array, least: -32_768, most: 32_767 },
  uint32: { Array: Uint32Array, least: 0, most: 2 ** 32 - 1 },
  int32: { Array: Int32Array, least: -(2 ** 31), most: 2 ** 31 - 1 },
  float32: { Array: Float32Array, least: -(2 ** 24), most: 2 ** 24 },
  float64: { Array: Float64Array, least: -Infinity, most: Infinity },
};
const NAMES = Object.keys(TYPES) as NumberType[];

/** Whether `data` holds strings. */
export function isText(data: Values): data is readonly string[] {
  return Array.isArray(data);
}

/** The type of the elements of `data`. */
export function typeOf(data: Values): ElementType {
  return isText(data) ? "str" : NAMES.find((name) => data instanceof TYPES[name].Array)!;
}

/** Whether a type has fractions and NaN. */
export function isFloat(type: ElementType): boolean {
  return type === "float32" || type === "float64";
}

/** Zeros of a type. */
export function allocate(type: NumberType, size: number): Numbers {
  return new TYPES[type].Array(size);
}

/** Whether `value` is a whole number in the range of a type. */
export function fits(value: number, type: NumberType): boolean {
  return Number.isInteger(value) && value >= TYPES[type].least && value <= TYPES[type].most;
}

/** The narrowest type that holds the values of all of `types`. */
export function commonType(types: readonly NumberType[]): NumberType {
  const floats = types.some(isFloat);
  return NAMES.find((name) =>
    (!floats || isFloat(name)) &&
    types.every((type) => TYPES[name].least <= TYPES[type].least && TYPES[name].most >= TYPES[type].most)
  )!;
}

/** The type of an array after a single number is mixed into it. */
export function typeWithScalar(type: NumberType, value: number): NumberType {
  if (isFloat(type)) return type;
  if (type === "bool" || !Number.isInteger(value)) return "float64";
  const wider = NAMES.find((name) => !isFloat(name) && commonType([name, type]) === name && fits(value, name));
  return wider ?? "float64";
}

/** The type of an array after missing values are mixed into it. */
export function typeWithMissing(type: NumberType): NumberType {
  return typeWithScalar(type, NaN);
}

/** `data` in another type, or itself if it has that type. */
export function convert(data: Numbers, type: NumberType): Numbers {
  if (typeOf(data) === type) return data;
  const result = allocate(type, data.length);
  if (type !== "bool") result.set(data);
  else for (let at = 0; at < data.length; at++) result[at] = data[at] === 0 ? 0 : 1;
  return result;
}

/** What a variable holds, for a message. Variables can be compared or joined if it is the same. */
export function contentOf({ data, calendar }: Variable): string {
  if (calendar === undefined) return isText(data) ? "strings" : "numbers";
  // The two count the same days the same way.
  return `${calendar === "proleptic_gregorian" ? "standard" : calendar} dates`;
}

/** Refuses a column that is text only because one of its cells could not be read, and names that cell. */
export function checkComputable({ data, encoding }: Variable): void {
  if (isText(data) && typeof encoding?.fault === "string") throw new DataError(encoding.fault);
}

/** Refuses variables that hold different kinds of things. `what` begins the message. */
export function checkSameContent(variables: readonly Variable[], what: string): void {
  const contents = new Set(variables.map(contentOf));
  if (contents.size > 1) variables.forEach(checkComputable);
  if (contents.size > 1) throw new DataError(`${what} cannot mix ${[...contents].join(" and ")}`);
}

/** The first millisecond that a text such as `2000-02` covers, and the first after it. */
export function spanOf(text: unknown, calendar: Calendar): readonly [start: number, end: number] {
  const span = typeof text === "string" ? parseDate(text, calendar) : undefined;
  if (span) return span;
  throw new DataError(`${preview(text)} is no date of the ${calendar} calendar. Write a text such as "2000-01-30"`);
}

/** An element as a user writes it. */
export function elementAt({ data, calendar }: Variable, at: number): Scalar {
  if (calendar) return formatDate(data[at] as number, calendar);
  return data instanceof Uint8ClampedArray ? data[at] !== 0 : data[at];
}
