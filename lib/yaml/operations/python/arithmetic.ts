import { preview } from "../../../base/wording.ts";
import { isDataArray } from "../../../data/array/array.ts";
import { broadcast, holdsBooleans } from "../numpy/broadcast.ts";
import { matmul } from "../numpy/products.ts";
import { labelledDot, withLabels } from "../xarray/labelled_operands.ts";
import { contains, toSet } from "./comparison.ts";
import { checkSize, deeper, MAX_ITEMS, raise } from "./exceptions.ts";
import { toDict } from "./items.ts";
import { formatPercent } from "./templates.ts";
import { asNumber, isArray, isDict, isScalar, isWhole, type Scalar, typeName, wrongType } from "./values.ts";

/** An operator on two values. */
export type Binary = (a: unknown, b: unknown) => unknown;

interface Rules {
  /** The result for doubles as numpy gives it, with inf or nan where Python raises. Left out if only ints will do. */
  readonly doubles?: (a: number, b: number) => number;
  /** The exact result for ints, or undefined if it is not an int. */
  readonly ints?: (a: bigint, b: bigint) => bigint | undefined;
  /** Raises what Python does for single numbers. */
  readonly check?: (a: number, b: number) => void;
  /** Where two booleans give a boolean: also on their own, or only as elements of arrays. */
  readonly logical?: "always" | "in arrays";
  /** The result for values that are not numbers, or undefined if there is none. */
  readonly others?: Binary;
}

const MAX_BITS = 1_000_000;

function tooLarge(): never {
  raise("OverflowError", "The result is too large");
}

/** An exact result as a BigInt if one of the operands is one, and else as the nearest double. */
export function likeOperands(result: bigint, operands: readonly unknown[]): number | bigint {
  if (operands.some((operand) => typeof operand === "bigint")) return result;
  return Number.isFinite(Number(result)) ? Number(result) : tooLarge();
}

function unsupported(symbol: string, a: unknown, b: unknown): never {
  raise("TypeError", `"${symbol}" is not supported between ${typeName(a)} and ${typeName(b)}`);
}

function binary(symbol: string, { doubles, ints, check, logical, others }: Rules): Binary {
  const exact = (a: Scalar, b: Scalar) => isWhole(a) && isWhole(b) ? ints?.(BigInt(a), BigInt(b)) : undefined;
  const kernel = doubles ?? ((a: number, b: number) => Number(exact(a, b) ?? unsupported(symbol, a, b)));
  return (a, b) => {
    if (isScalar(a) && isScalar(b)) {
      check?.(Number(a), Number(b));
      if (logical === "always" && holdsBooleans(a) && holdsBooleans(b)) return kernel(Number(a), Number(b)) !== 0;
      const whole = !doubles || typeof a === "bigint" || typeof b === "bigint" ? exact(a, b) : undefined;
      if (whole !== undefined) return likeOperands(whole, [a, b]);
      // Adding 0 turns -0, which no int is, into 0.
      return kernel(asNumber(a, "An operand"), asNumber(b, "An operand")) + 0;
    }
    if (typeof a === "string") return others?.(a, b) ?? unsupported(symbol, a, b);
    const result = logical && holdsBooleans(a) && holdsBooleans(b)
      ? broadcast([a, b], (x, y) => kernel(x, y) !== 0, "booleans")
      : broadcast([a, b], kernel);
    return result ?? others?.(a, b) ?? unsupported(symbol, a, b);
  };
}

function joined(a: unknown, b: unknown): unknown {
  if (typeof a === "string" && typeof b === "string") return a + b;
  if (!Array.isArray(a) || !Array.isArray(b)) return undefined;
  checkSize(a.length + b.length);
  return a.concat(b);
}

/** The items of a list at every depth, counted until there are too many. Lists of repeated lists multiply up. */
function weight(list: readonly unknown[], depth: number): number {
  let total = 0;
  for (const item of list) {
    total += Array.isArray(item) ? 1 + weight(item, deeper(depth)) : 1;
    if (total > MAX_ITEMS) break;
  }
  return total;
}

function repeated(items: unknown, count: unknown): unknown {
  if ((typeof items !== "string" && !Array.isArray(items)) || !isWhole(count)) return undefined;
  const times = items.length === 0 ? 0 : Math.max(0, Number(count));
  checkSize(times * (typeof items === "string" ? items.length : weight(items, 0)));
  if (typeof items === "string") return items.repeat(times);
  const result = new Array(items.length * times);
  for (let at = 0; at < result.length; at++) result[at] = items[at % items.length];
  return result;
}

/** The set operation that keeps a member by whether it is in the first set and in the second. */
function ofSets(keeps: (inA: boolean, inB: boolean) => boolean): Binary {
  return (a, b) =>
    a instanceof Set && b instanceof Set
      ? toSet([...a, ...b].filter((member) => keeps(contains(a, member), contains(b, member))))
      : undefined;
}

function checkDivisor(_: number, divisor: number): void {
  if (divisor === 0) raise("ZeroDivisionError", "Division by zero");
}

function modulo(a: number, b: number): number {
  const rest = a % b;
  return rest !== 0 && (rest < 0) !== (b < 0) ? rest + b : rest;
}

/** Not `Math.floor(a / b)`: that quotient is rounded, so 1 // 0.1 would be 10 where it is 9. */
function floorDivide(a: number, b: number): number {
  if (b === 0) return a / b;
  const rest = a % b;
  const quotient = (a - rest) / b - (rest !== 0 && (rest < 0) !== (b < 0) ? 1 : 0);
  return Math.floor(quotient) + (quotient - Math.floor(quotient) > 0.5 ? 1 : 0);
}

const intModulo = (a: bigint, b: bigint) => (a % b + b) % b;
const bitsOf = (value: bigint) => value.toString(16).length * 4;

/** `a ** b` for doubles, as C's `pow` gives it. */
export function power(a: number, b: number): number {
  return a === 1 || (a === -1 && Math.abs(b) === Infinity) ? 1 : a ** b;
}

function intPower(a: bigint, b: bigint): bigint | undefined {
  if (b < 0n) return undefined;
  if (a >= -1n && a <= 1n) return b === 0n ? 1n : a ** (2n - b % 2n);
  return a.toString(2).length * Number(b) > 2 * MAX_BITS ? tooLarge() : a ** b;
}

const roundedPower = binary("**", {
  doubles: power,
  ints: intPower,
  check: (a, b) => {
    if (!Number.isFinite(a) || !Number.isFinite(b)) return;
    if (a === 0 && b < 0) raise("ZeroDivisionError", "Zero cannot be raised to a negative power");
    if (a < 0 && !Number.isInteger(b)) raise("ValueError", `${preview(a)} to the power of ${b} is not a real number`);
  },
});

/** Runtimes round large powers differently, so those of ints are worked out exactly. */
function raised(a: unknown, b: unknown): unknown {
  const result = roundedPower(a, b);
  if (typeof result !== "number" || !Number.isFinite(Number(a)) || !Number.isFinite(Number(b))) return result;
  if (!Number.isFinite(result)) tooLarge();
  const exact = Math.abs(result) > 2 ** 40 && isWhole(a) && isWhole(b) ? intPower(BigInt(a), BigInt(b)) : undefined;
  return exact === undefined ? result : likeOperands(exact, []);
}

function shifted(value: bigint, count: bigint, left: boolean): bigint {
  if (count < 0n) raise("ValueError", `A shift count must not be negative, but it is ${count}`);
  if (value === 0n) return value;
  if (left) return count > MAX_BITS ? tooLarge() : value << count;
  return count > bitsOf(value) ? (value < 0n ? -1n : 0n) : value >> count;
}

function product(a: unknown, b: unknown): unknown {
  if (isDataArray(a) && isDataArray(b)) return labelledDot(a, b);
  const fits = (value: unknown) => isArray(value) || Array.isArray(value);
  return (isArray(a) || isArray(b)) && fits(a) && fits(b) ? matmul(a, b) : unsupported("@", a, b);
}

const union = ofSets(() => true);

const UNLABELLED: Readonly<Record<string, Binary>> = {
  "+": binary("+", { doubles: (a, b) => a + b, ints: (a, b) => a + b, logical: "in arrays", others: joined }),
  "-": binary("-", { doubles: (a, b) => a - b, ints: (a, b) => a - b, others: ofSets((_, inB) => !inB) }),
  "*": binary("*", {
    doubles: (a, b) => a * b,
    ints: (a, b) => bitsOf(a) + bitsOf(b) > 2 * MAX_BITS ? tooLarge() : a * b,
    logical: "in arrays",
    others: (a, b) => repeated(a, b) ?? repeated(b, a),
  }),
  "/": binary("/", { doubles: (a, b) => a / b, check: checkDivisor }),
  "//": binary("//", { doubles: floorDivide, ints: (a, b) => (a - intModulo(a, b)) / b, check: checkDivisor }),
  "%": binary("%", {
    doubles: modulo,
    ints: intModulo,
    check: checkDivisor,
    others: (a, b) => typeof a === "string" ? formatPercent(a, b) : undefined,
  }),
  "**": raised,
  "@": product,
  "<<": binary("<<", { ints: (a, b) => shifted(a, b, true) }),
  ">>": binary(">>", { ints: (a, b) => shifted(a, b, false) }),
  "&": binary("&", { ints: (a, b) => a & b, logical: "always", others: ofSets((inA, inB) => inA && inB) }),
  "^": binary("^", { ints: (a, b) => a ^ b, logical: "always", others: ofSets((inA, inB) => inA !== inB) }),
  "|": binary("|", {
    ints: (a, b) => a | b,
    logical: "always",
    others: (a, b) => isDict(a) && isDict(b) ? { ...toDict(a), ...toDict(b) } : union(a, b),
  }),
};

/** Python's arithmetic and bitwise operators by their symbol. */
export const OPERATORS: Readonly<Record<string, Binary>> = Object.fromEntries(
  Object.entries(UNLABELLED).map(([symbol, operator]) => [symbol, withLabels(symbol, operator)]),
);

/** `a + b` for strings and lists only. */
export function concat(a: unknown, b: unknown): unknown {
  return joined(a, b) ?? unsupported("concat", a, b);
}

function unary(
  symbol: string,
  doubles: (value: number) => number,
  ints: (value: bigint) => bigint,
): (value: unknown) => unknown {
  return (value) =>
    typeof value === "bigint"
      ? ints(value)
      : broadcast([value], doubles) ?? doubles(asNumber(value, `The operand of "${symbol}"`)) + 0;
}

const complement = unary(
  "~",
  (value) => isWhole(value) ? -value - 1 : wrongType('The operand of "~"', "a whole number", value),
  (value) => ~value,
);

/** Python's operators on one value, by their symbol, and `abs`. */
export const UNARY: Readonly<Record<string, (value: unknown) => unknown>> = {
  "-": unary("-", (value) => -value, (value) => -value),
  "+": unary("+", (value) => value, (value) => value),
  "~": (value) =>
    (holdsBooleans(value) ? broadcast([value], (flag) => !flag, "booleans") : undefined) ?? complement(value),
  "abs": unary("abs", Math.abs, (value) => value < 0n ? -value : value),
};
