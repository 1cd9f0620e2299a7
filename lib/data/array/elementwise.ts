// Arithmetic, comparisons and other functions of single elements. Operands are broadcast by the names of dimensions.
import { preview } from "../../base/wording.ts";
import { DataError, type Labelled, type Numbers, type Variable } from "./array.ts";
import {
  checkComputable,
  commonType,
  contentOf,
  convert,
  elementAt,
  type ElementType,
  fits,
  isFloat,
  isText,
  type NumberType,
  typeOf,
} from "./element_types.ts";
import { type Kernel, KERNELS, type Operator, OPERATORS, runKernel } from "./kernels.ts";
import { applyAligned, type Combined, type Operand, unify } from "./operands.ts";
import { changeVariables } from "./strided.ts";

/** A function of two operands. Only the labels that both have stay, and the values lose their attributes. */
export type BinaryFunction = <A extends Operand, B extends Operand>(a: A, b: B) => Combined<A, B>;

const COMPARISONS: readonly Operator[] = ["==", "!=", "<", "<=", ">", ">="];
const BITWISE: readonly Operator[] = ["&", "|", "^"];

/** numpy's names for the types, with the nearest that there is for the 64-bit integers. */
const TYPE_NAMES: Readonly<Record<string, ElementType | "whole">> = {
  ...Object.fromEntries(
    (["bool", "int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64", "str"] as const)
      .map((name) => [name, name]),
  ),
  ...{ i1: "int8", i2: "int16", i4: "int32", u1: "uint8", u2: "uint16", u4: "uint32", f4: "float32", f8: "float64" },
  ...{ float: "float64", double: "float64", int: "whole", int64: "whole", uint64: "whole", i8: "whole" },
};

function checkNumbers(parts: readonly Variable[], what: string): void {
  parts.forEach(checkComputable);
  const other = parts.map(contentOf).find((content) => content !== "numbers");
  if (other) throw new DataError(`${what} needs numbers, but it got ${other}`);
}

function operate(symbol: Operator, given: readonly Variable[]): Variable {
  const kernel = OPERATORS[symbol];
  if (symbol !== "==" && symbol !== "!=") given.forEach(checkComputable);
  if (COMPARISONS.includes(symbol)) return runKernel(kernel, unify(given).parts, "bool");
  checkNumbers(given, `The operator ${symbol}`);
  const { parts, type } = unify(given);
  if (BITWISE.includes(symbol)) {
    if (isFloat(type)) throw new DataError(`The operator ${symbol} needs booleans or integers, but it got ${type}`);
    return runKernel(kernel, parts, type);
  }
  if (isFloat(type)) return runKernel(kernel, parts, type);
  if (symbol === "/") return runKernel(kernel, parts, "float64");
  if (type === "bool" && symbol === "-") throw new DataError("Booleans cannot be subtracted. Use ^, or astype");
  if (type === "bool" && (symbol === "+" || symbol === "*")) {
    return runKernel(OPERATORS[symbol === "+" ? "|" : "&"], parts, type);
  }
  // 100 and 100.0 are one number here, so integers must not wrap around where Python would have had floats.
  const [exact, whole] = [runKernel(kernel, parts, "float64"), type === "bool" ? "int8" as const : type];
  return exact.data.every((value) => fits(value, whole)) ? { ...exact, data: convert(exact.data, whole) } : exact;
}

/**
 * Applies one of Python's operators. Only the labels that both operands have stay, and the values lose their
 * attributes.
 *
 * @throws {DataError} if the operands cannot be aligned, or the operator does not take what they hold.
 */
export function binary<A extends Operand, B extends Operand>(symbol: Operator, a: A, b: B): Combined<A, B> {
  if (!Object.hasOwn(OPERATORS, symbol)) {
    throw new DataError(
      `The operator must be one of ${Object.keys(OPERATORS).join(" ")}, but it is ${preview(symbol)}`,
    );
  }
  return applyAligned([a, b], { join: "inner" }, (parts) => operate(symbol, parts)) as Combined<A, B>;
}

function functionOf(symbol: Operator): BinaryFunction {
  return (a, b) => binary(symbol, a, b);
}

/** `a + b`, as in Python. */
export const add: BinaryFunction = functionOf("+");
/** `a - b`, as in Python. */
export const subtract: BinaryFunction = functionOf("-");
/** `a * b`, as in Python. */
export const multiply: BinaryFunction = functionOf("*");
/** `a / b`, as in Python. */
export const divide: BinaryFunction = functionOf("/");
/** `a // b`, as in Python. */
export const floorDivide: BinaryFunction = functionOf("//");
/** `a % b`, as in Python. */
export const mod: BinaryFunction = functionOf("%");
/** `a ** b`, as in Python. */
export const power: BinaryFunction = functionOf("**");
/** `a == b`, as in Python. */
export const equal: BinaryFunction = functionOf("==");
/** `a != b`, as in Python. */
export const notEqual: BinaryFunction = functionOf("!=");
/** `a < b`, as in Python. */
export const less: BinaryFunction = functionOf("<");
/** `a <= b`, as in Python. */
export const lessEqual: BinaryFunction = functionOf("<=");
/** `a > b`, as in Python. */
export const greater: BinaryFunction = functionOf(">");
/** `a >= b`, as in Python. */
export const greaterEqual: BinaryFunction = functionOf(">=");
/** `a & b`, as in Python. */
export const and: BinaryFunction = functionOf("&");
/** `a | b`, as in Python. */
export const or: BinaryFunction = functionOf("|");
/** `a ^ b`, as in Python. */
export const xor: BinaryFunction = functionOf("^");

/** Options of {@link mapValues} and {@link combineValues}. */
export interface MapOptions {
  /** The type of the result. By default the narrowest float that holds the operands, as with numpy's `sqrt`. */
  readonly type?: NumberType;
}

function applyKernel(kernel: Kernel, given: readonly Variable[], { type }: MapOptions): Variable {
  checkNumbers(given, "The function");
  const unified = unify(given);
  return runKernel(kernel, unified.parts, type ?? commonType([unified.type, "float32"]));
}

/** Applies a function to every element. The attributes stay, as they do with numpy's functions. */
export function mapValues<T extends Labelled>(
  from: T,
  fn: (value: number) => number | boolean,
  options: MapOptions = {},
): T {
  const kernel: Kernel = (out, a) => {
    for (let at = 0; at < out.length; at++) out[at] = +fn(a[at]);
  };
  return changeVariables(from, (variable) => ({ ...applyKernel(kernel, [variable], options), attrs: variable.attrs }));
}

/** Applies a function to every pair of elements, which are paired as in {@link binary}. */
export function combineValues<A extends Operand, B extends Operand>(
  a: A,
  b: B,
  fn: (a: number, b: number) => number | boolean,
  options: MapOptions = {},
): Combined<A, B> {
  const kernel: Kernel = (out, a, b) => {
    for (let at = 0; at < out.length; at++) out[at] = +fn(a[at], b[at]);
  };
  return applyAligned([a, b], { join: "inner" }, (parts) => applyKernel(kernel, parts, options)) as Combined<A, B>;
}

/** Limits the values to a range. A bound that is null or left out does not limit them. */
export function clip<T extends Labelled>(from: T, min: Operand = null, max: Operand = null): T {
  const bounds = [min, max].filter((bound) => bound !== null);
  if (bounds.length === 0) throw new DataError("clip needs a min or a max");
  return applyAligned([from, ...bounds], { join: "exact", keep: true }, (given) => {
    const { parts, type, restore } = unify(given);
    const open = (bound: number) => ({ dims: [], shape: [], data: Float64Array.of(bound), attrs: {} });
    const limits = [min === null ? open(-Infinity) : parts[1], max === null ? open(Infinity) : parts.at(-1)!];
    return restore(runKernel(KERNELS.clip, [parts[0], ...limits], type));
  }) as T;
}

function parseNumber(text: string): number {
  const value = text.trim() === "" ? NaN : Number(text);
  if (Number.isNaN(value) && text.toLowerCase() !== "nan") throw new DataError(`${preview(text)} is not a number`);
  return value;
}

/**
 * Converts the values to a type under numpy's name, such as `float32`. `int64` gives whole numbers in a float64.
 *
 * @throws {DataError} if there is no such type.
 */
export function astype<T extends Labelled>(from: T, name: string): T {
  if (!Object.hasOwn(TYPE_NAMES, name)) {
    throw new DataError(`The type must be one of ${Object.keys(TYPE_NAMES).join(", ")}, but it is ${preview(name)}`);
  }
  const type = TYPE_NAMES[name];
  return changeVariables(from, (variable) => {
    const { dims, shape, attrs, data } = variable;
    if (type === "str") {
      const python = (value: unknown) => value === true ? "True" : value === false ? "False" : String(value);
      return {
        dims,
        shape,
        attrs,
        data: Array.from({ length: data.length }, (_, at) => python(elementAt(variable, at))),
      };
    }
    checkComputable(variable);
    if (variable.calendar) checkNumbers([variable], `astype(${name})`);
    const numbers: Numbers = isText(data) ? Float64Array.from(data, parseNumber) : data;
    return {
      dims,
      shape,
      attrs,
      data: type === "whole" ? convert(numbers, "float64").map(Math.trunc) : convert(numbers, type),
    };
  });
}

function roundToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** Rounds to a number of decimals, and halves to the even neighbour. */
export function round<T extends Labelled>(from: T, decimals: number = 0): T {
  if (!Number.isInteger(decimals)) {
    throw new DataError(`decimals must be a whole number, but it is ${preview(decimals)}`);
  }
  return changeVariables(from, (variable) => {
    checkNumbers([variable], "round");
    const type = typeOf(variable.data) as NumberType;
    if (!isFloat(type) && decimals >= 0) return variable;
    const narrow = type === "float32" ? Math.fround : Number;
    const scale = narrow(10 ** Math.abs(decimals));
    const kernel: Kernel = (out, a) => {
      for (let at = 0; at < out.length; at++) {
        out[at] = decimals < 0
          ? roundToEven(narrow(a[at] / scale)) * scale
          : roundToEven(narrow(a[at] * scale)) / scale;
      }
    };
    return { ...runKernel(kernel, [variable], type), attrs: variable.attrs };
  });
}
