import { broadcast } from "../numpy/broadcast.ts";
import type { Kernel } from "../numpy/grid.ts";
import { likeOperands, OPERATORS } from "./arithmetic.ts";
import { scaled } from "./decimal.ts";
import { raise } from "./exceptions.ts";
import { byName, type Native, native } from "./keywords.ts";
import { str } from "./repr.ts";
import { asNumber, asWhole, isNone, isWhole, toList, wrongType } from "./values.ts";

/** Functions of one double that give inf or nan where there is no finite answer. */
export const CURVES: Readonly<Record<string, (x: number) => number>> = {
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  exp: Math.exp,
  exp2: (x) => 2 ** x,
  expm1: Math.expm1,
  log: Math.log,
  log2: Math.log2,
  log10: Math.log10,
  log1p: Math.log1p,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  fabs: Math.abs,
  degrees: (x) => x * (180 / Math.PI),
  radians: (x) => x * (Math.PI / 180),
};

/** A function of doubles that raises, as Python's `math` does, where a single number has no finite answer. */
export function checked(name: string, kernel: (a: number, b: number) => number): (...args: unknown[]) => unknown {
  return (...args) => {
    const array = broadcast(args, kernel);
    if (array) return array;
    const numbers = args.map((arg) => asNumber(arg, `The argument of ${name}()`));
    const result = kernel(numbers[0], numbers[1]);
    if (
      Number.isNaN(result) ? numbers.some(Number.isNaN) : Number.isFinite(result) || !numbers.every(Number.isFinite)
    ) {
      return result + 0;
    }
    const shown = `${name}(${numbers.map(str).join(", ")})`;
    if (Number.isNaN(result) || Math.abs(numbers[0]) <= 1) raise("ValueError", `${shown} is not defined`);
    raise("OverflowError", `${shown} is too large`);
  };
}

/** Makes an int of a number with `kernel`. Inf and nan have none, except as elements of an array. */
export function toWhole(value: unknown, kernel: (x: number) => number): unknown {
  if (typeof value === "bigint") return value;
  const array = broadcast([value], kernel);
  if (array) return array;
  const number = asNumber(value, "What is rounded");
  if (Number.isFinite(number)) return kernel(number) + 0;
  raise(Number.isNaN(number) ? "ValueError" : "OverflowError", `${str(number)} cannot be made a whole number`);
}

function toEven(x: number): number {
  const nearest = Math.round(x);
  return nearest - x === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

/** Rounds to decimal places as numpy does, which scales and rounds where Python rounds the exact value. */
export function roundingTo(places: number): (x: number) => number {
  const factor = 10 ** Math.abs(places);
  return (x) => places < 0 ? toEven(x / factor) * factor : toEven(x * factor) / factor;
}

/** `round(value, digits)`: a tie goes to the even neighbour. */
export function round(value: unknown, digits: unknown): unknown {
  if (isNone(digits)) return toWhole(value, toEven);
  const places = Math.max(-400, Math.min(400, asWhole(digits, "The number of digits")));
  if (typeof value === "bigint") {
    return places >= 0 ? value : scaled(value, places) * 10n ** BigInt(-places) * (value < 0n ? -1n : 1n);
  }
  const array = broadcast([value], roundingTo(places));
  if (array) return array;
  const number = asNumber(value, "What is rounded");
  return Number.isFinite(number) ? Math.sign(number) * Number(`${scaled(number, places)}e${-places}`) + 0 : number;
}

function asInt(value: unknown, name: string): bigint {
  return isWhole(value) ? BigInt(value) : wrongType(`Each argument of ${name}()`, "a whole number", value);
}

function asCount(value: unknown, name: string): bigint {
  const count = asInt(value, name);
  return count < 0n ? raise("ValueError", `${name}() is not defined for the negative number ${count}`) : count;
}

function gcd(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b];
  return a < 0n ? -a : a;
}

function lcm(a: bigint, b: bigint): bigint {
  return a === 0n || b === 0n ? 0n : gcd(a * b, 0n) / gcd(a, b);
}

/** The ways to pick `k` of `n`, in order or not. */
function ways(name: string, given: readonly unknown[], ordered: boolean): number | bigint {
  const n = asCount(given[0], name);
  let k = asCount(given[1] ?? n, name);
  if (k > n) return likeOperands(0n, given);
  if (!ordered && n - k < k) k = n - k;
  if (Number(k) * n.toString(2).length > 200_000) raise("OverflowError", `The result of ${name}() is too large`);
  let result = 1n;
  for (let step = 1n; step <= k; step++) result = result * (n - k + step) / (ordered ? 1n : step);
  return likeOperands(result, given);
}

function isClose(a: number, b: number, relative: number, absolute: number): boolean {
  if (relative < 0 || absolute < 0) raise("ValueError", "A tolerance must not be negative");
  const allowed = Math.max(relative * Math.max(Math.abs(a), Math.abs(b)), absolute);
  return a === b || (Number.isFinite(a) && Number.isFinite(b) && Math.abs(a - b) <= allowed);
}

function predicate(name: string, holds: Kernel): Native {
  return native(`${name}(x)`, (x) => broadcast([x], holds, "booleans") ?? holds(asNumber(x, "The argument"), 0));
}

const log = checked("log", Math.log);

/** The functions of Python's `math` module. */
export const MATH: Readonly<Record<string, Native>> = byName([
  ...Object.entries(CURVES).map(([name, kernel]) => native(`${name}(x)`, checked(name, kernel))),
  native("log(x, base=e)", (x, base) => base === undefined ? log(x) : OPERATORS["/"](log(x), log(base))),
  native("pow(x, y)", checked("pow", (x, y) => x === 1 ? 1 : x ** y)),
  native("atan2(y, x)", checked("atan2", Math.atan2)),
  native("fmod(x, y)", checked("fmod", (x, y) => x % y)),
  native("copysign(x, y)", checked("copysign", (x, y) => y < 0 ? -Math.abs(x) : Math.abs(x))),
  native("hypot(*values)", (values) => toList(values).reduce((a, b) => checked("hypot", Math.hypot)(a, b), 0)),
  native("floor(x)", (x) => toWhole(x, Math.floor)),
  native("ceil(x)", (x) => toWhole(x, Math.ceil)),
  native("trunc(x)", (x) => toWhole(x, Math.trunc)),
  native("factorial(n)", (n) => ways("factorial", [n], true)),
  native("perm(n, k=None)", (n, k) => ways("perm", [n, k], true)),
  native("comb(n, k)", (n, k) => ways("comb", [n, k ?? NaN], false)),
  ...([["gcd", gcd, 0n], ["lcm", lcm, 1n]] as const).map(([name, combine, start]) =>
    native(`${name}(*values)`, (values) => {
      const given = toList(values);
      return likeOperands(given.map((value) => asInt(value, name)).reduce(combine, start), given);
    })
  ),
  native("prod(items, *, start=1)", (items, start = 1) => toList(items).reduce(OPERATORS["*"], start)),
  native(
    "isclose(a, b, *, rel_tol=1e-09, abs_tol=0)",
    (a, b, relative = 1e-9, absolute = 0) => {
      const close: Kernel = (x, y) => isClose(x, y, asNumber(relative, "rel_tol"), asNumber(absolute, "abs_tol"));
      return broadcast([a, b], close, "booleans") ?? close(asNumber(a, "a"), asNumber(b, "b"));
    },
  ),
  predicate("isnan", Number.isNaN),
  predicate("isinf", (x) => Math.abs(x) === Infinity),
  predicate("isfinite", Number.isFinite),
]);

/** The constants of Python's `math` module. */
export const MATH_CONSTANTS: Readonly<Record<string, number>> = {
  pi: Math.PI,
  e: Math.E,
  tau: 2 * Math.PI,
  inf: Infinity,
  nan: NaN,
};
