import { preview } from "../../../base/wording.ts";
import { positional, scaled, scientific, significant } from "./decimal.ts";
import { checkSize, raise } from "./exceptions.ts";
import { str } from "./repr.ts";
import { asNumber, isScalar, isWhole, length, type Scalar, typeName, unwrapped } from "./values.ts";

const SPEC = /^(?:(.)?([<>=^]))?([-+ ])?(z)?(#)?(0)?(\d+)?([,_])?(?:\.(\d+))?([a-zA-Z%])?$/su;
const RADIXES: Readonly<Record<string, number>> = { b: 2, o: 8, d: 10, x: 16, X: 16 };
const MAX_PRECISION = 10_000;

/** `text` filled up to `width` characters, on the side that `align` (`<`, `>` or `^`) leaves free. */
export function pad(text: string, width: number, fill: string, align: string): string {
  checkSize(width);
  const missing = Math.max(0, width - length(text));
  const before = align === "<" ? 0 : align === "^" ? Math.floor(missing / 2) : missing;
  return fill.repeat(before) + text + fill.repeat(missing - before);
}

function fixed(value: number, places: number): string {
  const digits = String(scaled(value, places)).padStart(places + 1, "0");
  return places === 0 ? digits : `${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** A float without its sign, in the lower-case form of `type`. */
function floatText(value: number, type: string, precision: number | undefined, alternate: boolean): string {
  if (type === "%") return `${floatText(value * 100, "f", precision, alternate)}%`;
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : "inf";
  let text: string;
  if (type === "f") text = fixed(value, precision ?? 6);
  else if (type === "e") text = scientific(significant(value, (precision ?? 6) + 1));
  else if (type === "" && precision === undefined) text = str(Math.abs(value));
  else {
    const count = Math.max(1, precision ?? 6);
    const { digits, exponent } = significant(value, count);
    const kept = { digits: alternate ? digits : digits.replace(/0+$/, "") || "0", exponent };
    // Without a type there is always a digit after the point, and it counts towards the precision.
    const plain = exponent >= -4 && exponent < (type === "" ? count - 1 : count);
    text = plain ? positional(kept) : scientific(kept);
    if (plain && type === "" && !text.includes(".")) text += ".0";
  }
  return alternate && !text.includes(".") ? text.replace(/(?=e)|$/, ".") : text;
}

/** `digits` in groups of `size`, with zeros in front until they are `width` long. */
function grouped(digits: string, separator: string, size: number, width: number): string {
  const padded = digits.padStart(width - Math.floor((width - 1) / (size + 1)), "0");
  const groups: string[] = [];
  for (let end = padded.length; end > 0; end -= size) groups.push(padded.slice(Math.max(0, end - size), end));
  return groups.reverse().join(separator);
}

/** `format(value, spec)`, by Python's format specification mini-language. */
export function formatValue(given: unknown, spec: string): string {
  if (spec === "") return str(given);
  const value = unwrapped(given);
  if (typeof value !== "string" && !isScalar(value)) {
    raise("TypeError", `A ${typeName(value)} takes no format, but it was given ${preview(spec)}`);
  }
  const refuse = () =>
    raise("ValueError", `The format ${preview(spec)} does not fit the ${typeName(value)} ${preview(value)}`);
  const [, givenFill, align, sign, noNegativeZero, alternate, zero, givenWidth, separator, givenPrecision, givenType] =
    SPEC.exec(spec) ?? refuse();
  const fill = givenFill ?? (zero ? "0" : " ");
  const width = Number(givenWidth ?? 0);
  const precision = givenPrecision === undefined ? undefined : Number(givenPrecision);
  checkSize(width);

  if (typeof value === "string") {
    if (sign || noNegativeZero || alternate || separator || align === "=" || (givenType ?? "s") !== "s") refuse();
    return pad([...value].slice(0, precision).join(""), width, fill, align ?? "<");
  }

  if (precision !== undefined && precision > MAX_PRECISION) refuse();
  if (givenType === "n" && separator) refuse();
  const asInt = isWhole(value) && precision === undefined && !noNegativeZero &&
    (typeof value !== "number" || Math.abs(value) < 1e16);
  const type = givenType === "n" ? (asInt ? "d" : "g") : givenType ?? (asInt ? "d" : "");
  const radix = RADIXES[type];
  let [prefix, text] = ["", ""];
  if (radix || type === "c") {
    if (!isWhole(value) || precision !== undefined || noNegativeZero || (separator === "," && radix !== 10)) refuse();
    if (type === "c" && (sign || alternate || separator)) refuse();
    text = type === "c" ? character(value) : BigInt(value).toString(radix).replace("-", "");
    if (alternate && radix !== 10) prefix = `0${type}`;
  } else if (/^[efgEFG%]?$/.test(type)) {
    text = floatText(asNumber(value, "The value"), type.toLowerCase(), precision, Boolean(alternate));
  } else refuse();

  const negative = Number(value) < 0 && !(noNegativeZero && /^[0.]+(e|%|$)/.test(text));
  prefix = (negative ? "-" : sign === "-" ? "" : sign ?? "") + prefix;
  const side = align ?? (zero ? "=" : ">");
  const whole = radix ? text : /^\d*/.exec(text)![0];
  if (separator && whole) {
    const rest = text.slice(whole.length);
    const least = fill === "0" && side === "=" ? Math.max(1, width - prefix.length - rest.length) : 1;
    text = grouped(whole, separator, radix && radix !== 10 ? 4 : 3, least) + rest;
  }
  if (/[A-Z]/.test(type)) text = text.toUpperCase();
  return side === "=" ? prefix + pad(text, width - prefix.length, fill, ">") : pad(prefix + text, width, fill, side);
}

function character(code: Scalar): string {
  const point = Number(code);
  if (point < 0 || point > 0x10ffff) raise("OverflowError", `No character has the code ${point}`);
  return String.fromCodePoint(point);
}
