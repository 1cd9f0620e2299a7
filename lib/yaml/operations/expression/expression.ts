import { didYouMean, preview, quote } from "../../../base/wording.ts";
import { broadcast } from "../numpy/broadcast.ts";
import type { Kernel } from "../numpy/grid.ts";
import { OPERATORS } from "../python/arithmetic.ts";
import { ExpressionError, raise } from "../python/exceptions.ts";
import { PYTHON_FUNCTIONS } from "../python/functions.ts";
import { toDict } from "../python/items.ts";
import { byName, callExactly, type Native, native } from "../python/keywords.ts";
import { checked, MATH, MATH_CONSTANTS } from "../python/math.ts";
import { OPERATOR, PYTHON_MODULES } from "../python/modules.ts";
import { asString, isDict, isNone, isRecord, truth, wrongType } from "../python/values.ts";
import { evaluate, type Scope } from "./evaluation.ts";
import { type Mention, readSyntax } from "./syntax.ts";

export { ExpressionError };

/** An expression that is ready to be evaluated. */
export interface Expression {
  /** Each name that is not called as a function, constants included, in the order of first use. */
  readonly symbols: readonly string[];
  /** Its value for the given symbols, which shadow constants. What it throws has Python's name and an `offset`. */
  evaluate(values: Readonly<Record<string, unknown>>): unknown;
}

const CONSTANTS: Readonly<Record<string, unknown>> = {
  ...MATH_CONSTANTS,
  E: Math.E,
  oo: Infinity,
  ...Object.fromEntries(["math", "np", "numpy", "xr"].map((name) => [name, PYTHON_MODULES.get(name)])),
};

/** sympy's `Min` or `Max`, which on arrays work element by element. */
function extreme(name: string, ofValues: Native, kernel: Kernel): Native {
  return native(
    `${name}(first, *more)`,
    (first, more) =>
      (more as unknown[]).reduce((a, b) => broadcast([a, b], kernel) ?? callExactly(ofValues, [a, b]), first),
  );
}

const FUNCTIONS: Readonly<Record<string, Native>> = {
  ...MATH,
  ...PYTHON_FUNCTIONS,
  // What follows is sympy's.
  Abs: PYTHON_FUNCTIONS.abs,
  Mod: OPERATOR.mod,
  Pow: OPERATOR.pow,
  Rational: OPERATOR.truediv,
  binomial: MATH.comb,
  ceiling: MATH.ceil,
  ln: MATH.log,
  ...byName([
    extreme("Min", PYTHON_FUNCTIONS.min, Math.min),
    extreme("Max", PYTHON_FUNCTIONS.max, Math.max),
    native("root(x, n)", (x, n) => OPERATORS["**"](x, OPERATORS["/"](1, n))),
    native("sign(x)", checked("sign", Math.sign)),
    native("cot(x)", checked("cot", (x) => 1 / Math.tan(x))),
    native("sec(x)", checked("sec", (x) => 1 / Math.cos(x))),
    native("csc(x)", checked("csc", (x) => 1 / Math.sin(x))),
  ]),
};

/**
 * Whether an expression knows a value for `name` when none is given: `pi`, `E`, `inf`, the module `np` and the like.
 */
export function isConstant(name: string): boolean {
  return Object.hasOwn(CONSTANTS, name);
}

const isFunction = (name: string) => Object.hasOwn(FUNCTIONS, name);
const hintFor = (name: string, known: string[]) => name.length <= 100 ? didYouMean(name, known) : "";

function unknownName({ name, offset, use }: Mention, known: string[]): ExpressionError {
  return new ExpressionError(
    `Unknown ${use === "call" ? "function" : "name"} ${preview(name)}`,
    offset,
    hintFor(name, known),
  );
}

function scopeOf(values: Readonly<Record<string, unknown>>, functionsFirst: boolean): Scope {
  return (name, called) => {
    if (called && functionsFirst) return FUNCTIONS[name];
    if (Object.hasOwn(values, name)) return values[name] ?? null;
    if (isConstant(name)) return CONSTANTS[name];
    if (isFunction(name)) return FUNCTIONS[name];
    const hint = hintFor(name, [...Object.keys(values), ...Object.keys(CONSTANTS)]);
    raise("NameError", `The symbol ${preview(name)} has no value${hint}`);
  };
}

/**
 * Reads an expression in Python's grammar, such as `"2 * sin(x)**2 if x > 0 else 0"`.
 *
 * @throws {ExpressionError} If it is not valid, calls an unknown function, or is too long or too deeply nested.
 */
export function parseExpression(text: string): Expression {
  const { body, mentions } = readSyntax(text, "expression");
  const unknown = mentions.find(({ name, use }) => use === "call" && !isFunction(name));
  if (unknown) throw unknownName(unknown, Object.keys(FUNCTIONS));
  const free = mentions.filter(({ name, use }) => use === "value" || !isFunction(name));
  return {
    symbols: [...new Set(free.map(({ name }) => name))],
    evaluate: (values) => evaluate(body, scopeOf(values, true)),
  };
}

/**
 * Makes a function of text such as `"lambda x, n=2: x**n"`.
 *
 * @throws {ExpressionError} As `parseExpression` does, and for a name that is neither a parameter nor built in.
 */
export function parseLambda(text: string): Native {
  const { parameters, body, mentions } = readSyntax(text, "lambda");
  const names = parameters.map(({ name }) => name);
  const unknown = mentions.find(({ name }) => !names.includes(name) && !isFunction(name) && !isConstant(name));
  if (unknown) throw unknownName(unknown, [...names, ...Object.keys(FUNCTIONS), ...Object.keys(CONSTANTS)]);
  const defaults = parameters.map(({ otherwise }) => otherwise && evaluate(otherwise, scopeOf({}, false)));
  const listed = parameters.map(({ name, otherwise }) => otherwise ? `${name}=…` : name);
  return native(
    `lambda(${names.length > 0 ? "/, " : ""}${listed.join(", ")})`,
    (...args) => {
      const values = Object.fromEntries(
        names.map((name, at) => [name, args[at] === undefined ? defaults[at] : args[at]]),
      );
      return evaluate(body, scopeOf(values, false));
    },
    // Any parameter may want a dict, so a last one holds keywords only if it names an open parameter or is one too
    // many.
    (args) => {
      const [last, open] = [args.at(-1), names.slice(args.length - 1)];
      if (!isRecord(last)) return [args, {}];
      const keys = Object.keys(last);
      const fits = args.length <= names.length && parameters.slice(args.length).every(({ otherwise }) => otherwise);
      return keys.length > 0 && (!fits || keys.every((key) => open.includes(key)))
        ? [args.slice(0, -1), last]
        : [args, {}];
    },
  );
}

const CASTS = ["float", "int", "bool", "str"];

function cast(value: unknown, type: unknown): unknown {
  if (type === undefined) return typeof value === "bigint" ? PYTHON_FUNCTIONS.float(value) : value;
  if (isNone(type)) return value;
  const name = CASTS.find((name) => type === name || type === PYTHON_FUNCTIONS[name]);
  if (name === undefined) {
    if (typeof type === "function") return callExactly(type, [value]);
    wrongType("astype", `${CASTS.map(quote).join(", ")}, None or a function`, type);
  }
  const convert = (item: unknown) => callExactly(PYTHON_FUNCTIONS[name], [item]);
  if (name === "str") return convert(value);
  return broadcast([value], (x) => Number(convert(x)), name === "bool" ? "booleans" : "numbers") ?? convert(value);
}

/** The `expression` operation. */
export const expression: Native = native(
  "expression(/, expr, *, symbols=None, astype=float, evaluate=True)",
  (text, symbols, type, evaluated = true) => {
    if (!isNone(symbols) && !isDict(symbols)) wrongType("symbols", "a dict", symbols);
    if (!truth(evaluated) && type === null) raise("ValueError", "An expression cannot be left in symbolic form");
    const source = typeof text === "number" ? PYTHON_FUNCTIONS.str(text) : text;
    return cast(parseExpression(asString(source, "The expression")).evaluate(toDict(symbols ?? {})), type);
  },
);
