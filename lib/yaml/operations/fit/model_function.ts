// The function that curve_fit fits, however it is written.
import { shapeText, valueOf } from "../../../data/array/ndarray.ts";
import { readParameters } from "../../../engine/compose/parameters.ts";
import { doublesOf, type Grid, gridOf } from "../numpy/grid.ts";
import { raise } from "../python/exceptions.ts";
import { callExactly, isNative } from "../python/keywords.ts";
import { asNumber, isArray, isScalar, wrongType } from "../python/values.ts";

/** The value at each data point, for some parameters. */
export type Curve = (parameters: Float64Array) => Float64Array;

/** Where numpy's numbers give nan or inf, plain ones raise these. */
const OUT_OF_RANGE = ["OverflowError", "ValueError", "ZeroDivisionError"];

/** How many parameters `f` has after its first. */
export function parameterCount(f: (...args: never[]) => unknown): number {
  let count = f.length;
  if (isNative(f)) count = f.usage.slice(f.usage.lastIndexOf("(")).split("*")[0].match(/[^(,\s)][^,)]*/g)?.length ?? 0;
  else {
    const parameters = readParameters(f);
    if ("list" in parameters && !parameters.destructured) count = parameters.list.length;
  }
  if (count < 2) raise("ValueError", "The signature of f names no parameters after x. Name them, or give p0");
  return count - 1;
}

/** Calls `f` with all of x, as scipy does. Undefined where it shows that it wants one number at a time. */
function atOnce(f: unknown, x: Grid, count: number, parameters: Float64Array): Float64Array | undefined {
  const result = callExactly(f, [valueOf({ ...x, data: x.data.slice() }), ...parameters]);
  // JavaScript's operators make a number or a string of an array.
  if (!isNative(f) && (isScalar(result) || typeof result === "string")) return undefined;
  if (!isScalar(result) && !isArray(result) && !Array.isArray(result)) {
    wrongType("The result of f", "a number or an array", result);
  }
  const { data, shape } = gridOf(result);
  if (shape.length === 0) return new Float64Array(count).fill(data[0]);
  if (shape.length === 1 && shape[0] === count) return doublesOf(data);
  raise("ValueError", `f gives the shape ${shapeText(shape)}, but ydata has the shape ${shapeText([count])}`);
}

function pointByPoint(f: unknown, { data, shape }: Grid, count: number): Curve {
  if (shape.length > 2 || shape.at(-1) !== count) {
    raise("ValueError", `xdata has the shape ${shapeText(shape)}, but ydata has the shape ${shapeText([count])}`);
  }
  const pointAt = (at: number) =>
    shape.length === 1 ? data[at] : Array.from({ length: shape[0] }, (_, row) => data[row * count + at]);
  return (parameters) => {
    const list = [...parameters];
    return new Float64Array(count).map((_, at) => asNumber(callExactly(f, [pointAt(at), ...list]), "The result of f"));
  };
}

/** Finds out at `start` whether `f` takes an array or one point. What it raises there is an error, and later a nan. */
export function curveOf(f: unknown, x: Grid, count: number, start: Float64Array): Curve {
  let curve: Curve | undefined;
  let failure: unknown;
  try {
    if (atOnce(f, x, count, start)) curve = (parameters) => atOnce(f, x, count, parameters)!;
  } catch (error) {
    failure = error;
  }
  try {
    if (!curve) (curve = pointByPoint(f, x, count))(start);
  } catch (error) {
    throw failure ?? error;
  }
  return (parameters) => {
    try {
      return curve(parameters);
    } catch (error) {
      if (isNative(f) && OUT_OF_RANGE.includes((error as Error).name)) return new Float64Array(count).fill(NaN);
      throw error;
    }
  };
}
