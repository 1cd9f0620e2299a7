import { isLabelled } from "../../../data/array/array.ts";
import { valueOf } from "../../../data/array/ndarray.ts";
import { OPERATORS, power, UNARY } from "../python/arithmetic.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Native, native } from "../python/keywords.ts";
import { CURVES, roundingTo } from "../python/math.ts";
import { asNumber, asWhole, isNone, isScalar, truth } from "../python/values.ts";
import { chooseLabelled } from "../xarray/labelled_operands.ts";
import { elementwise, holdsBooleans } from "./broadcast.ts";
import type { Kernel } from "./grid.ts";
import { commonShape, gridOf, stretched } from "./grid.ts";

const OF_ONE: Readonly<Record<string, Kernel>> = {
  ...CURVES,
  ...Object.fromEntries(
    ["sin", "cos", "tan", "sinh", "cosh", "tanh"].map((name) => [`arc${name}`, CURVES[`a${name}`]]),
  ),
  deg2rad: CURVES.radians,
  rad2deg: CURVES.degrees,
  abs: Math.abs,
  absolute: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
  square: (x) => x * x,
};

const OF_TWO: Readonly<Record<string, Kernel>> = {
  power,
  maximum: Math.max,
  minimum: Math.min,
  arctan2: Math.atan2,
  hypot: Math.hypot,
};

const TESTS: Readonly<Record<string, Kernel>> = {
  "isnan(x)": Number.isNaN,
  "isinf(x)": (x) => Math.abs(x) === Infinity,
  "isposinf(x)": (x) => x === Infinity,
  "isneginf(x)": (x) => x === -Infinity,
  "isfinite(x)": Number.isFinite,
  "isreal(x)": () => true,
  "logical_not(x)": (x) => x === 0,
  "logical_and(x1, x2)": (a, b) => a !== 0 && b !== 0,
  "logical_or(x1, x2)": (a, b) => a !== 0 || b !== 0,
};

function clip(value: unknown, least: unknown, most: unknown): unknown {
  if (isNone(least) && isNone(most)) raise("ValueError", "At least one bound must be given");
  const raised = isNone(least) ? value : elementwise([value, least], Math.max);
  return isNone(most) ? raised : elementwise([raised, most], Math.min);
}

function nonzero(value: unknown): Float64Array[] {
  const { data, shape } = gridOf(value);
  const places = Float64Array.from(data.keys()).filter((at) => data[at] !== 0);
  let stride = data.length;
  return shape.map((length) => {
    stride /= length;
    return places.map((at) => Math.floor(at / stride) % length);
  });
}

function where(condition: unknown, yes: unknown, no: unknown): unknown {
  if (yes === undefined && no === undefined) return nonzero(condition);
  if (yes === undefined || no === undefined) raise("ValueError", "Either both or neither of x and y must be given");
  if ([condition, yes, no].some(isLabelled)) return chooseLabelled(condition, yes, no);
  const grids = [condition, yes, no].map((operand) => gridOf(operand));
  const shape = commonShape(grids);
  const [test, a, b] = grids.map((grid) => stretched(grid, shape).data);
  const data = new (holdsBooleans(a) && holdsBooleans(b) ? Uint8ClampedArray : Float64Array)(test.length);
  for (let at = 0; at < data.length; at++) data[at] = test[at] !== 0 ? a[at] : b[at];
  return valueOf({ data, shape });
}

function isClose(a: unknown, b: unknown, rtol: unknown = 1e-5, atol: unknown = 1e-8, nan: unknown = false): unknown {
  const [relative, absolute, nanIsEqual] = [asNumber(rtol, "rtol"), asNumber(atol, "atol"), truth(nan)];
  const close: Kernel = (x, y) =>
    Number.isFinite(x) && Number.isFinite(y)
      ? Math.abs(x - y) <= absolute + relative * Math.abs(y)
      : x === y || (nanIsEqual && Number.isNaN(x) && Number.isNaN(y));
  return elementwise([a, b], close, "booleans");
}

/** Lists as arrays, so that an operator works on their elements. */
const asArray = (value: unknown) => Array.isArray(value) ? valueOf(gridOf(value)) : value;

const CLOSENESS = "(a, b, /, rtol=1e-05, atol=1e-08, equal_nan=False)";

/** numpy's functions that work element by element. A labelled array keeps its labels. */
export const ELEMENTWISE: Readonly<Record<string, Native>> = byName([
  ...Object.entries(OF_ONE).map(([name, kernel]) => native(`${name}(x)`, (x) => elementwise([x], kernel))),
  ...Object.entries(OF_TWO).map(([name, kernel]) => native(`${name}(x1, x2)`, (...pair) => elementwise(pair, kernel))),
  ...Object.entries(TESTS).map(([usage, kernel]) => native(usage, (...args) => elementwise(args, kernel, "booleans"))),
  ...Object.entries({ add: "+", subtract: "-", multiply: "*" }).map(([name, symbol]) =>
    native(`${name}(x1, x2)`, (a, b) => OPERATORS[symbol](asArray(a), asArray(b)))
  ),
  native("divide(x1, x2)", (...pair) => elementwise(pair, (a, b) => a / b)),
  native("round(a, /, decimals=0)", (a, places = 0) => elementwise([a], roundingTo(asWhole(places, "decimals")))),
  native("invert(x)", (x) => typeof x === "boolean" ? !x : UNARY["~"](asArray(x))),
  native("clip(a, /, a_min, a_max)", clip),
  native("where(condition, x=…, y=…)", where),
  native("nonzero(a)", nonzero),
  native("isscalar(x)", (x) => isScalar(x) || typeof x === "string"),
  native(`isclose${CLOSENESS}`, isClose),
  native(`allclose${CLOSENESS}`, (...args) => gridOf(isClose(args[0], args[1], ...args.slice(2))).data.every(Boolean)),
]);
