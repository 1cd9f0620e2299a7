import { valueOf } from "../../../data/array/ndarray.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Native, native } from "../python/keywords.ts";
import { asNumber, asWhole, isNone, truth } from "../python/values.ts";
import { converted, dtypeName, dtypeOf } from "./dtypes.ts";
import { checkedSize, type Grid, gridOf, steps, stretched, wholesOf } from "./grid.ts";

function typed({ data, shape }: Grid, dtype: unknown): unknown {
  return valueOf({ data: converted(data, dtype), shape });
}

function shapeOf(given: unknown): number[] {
  const shape = wholesOf(given, "The length of a dimension");
  if (shape.some((length) => length < 0)) raise("ValueError", "The length of a dimension must not be negative");
  checkedSize(shape);
  return shape;
}

function full(shape: unknown, value: unknown, dtype: unknown): unknown {
  return typed(stretched(gridOf(value), shapeOf(shape)), dtype);
}

function fullLike(model: unknown, value: unknown, dtype: unknown): unknown {
  const { data, shape } = gridOf(model);
  return full(shape, value, dtype ?? dtypeOf(data));
}

function eye(rows: unknown, columns: unknown, diagonal: unknown, dtype: unknown): unknown {
  const shape = shapeOf([rows, columns ?? rows]);
  const shift = asWhole(diagonal ?? 0, "k");
  const data = steps(shape[0] * shape[1], 1).map((at) => Number(at % shape[1] - Math.floor(at / shape[1]) === shift));
  return typed({ data, shape }, dtype);
}

function arange(start: unknown, stop: unknown, step: unknown, dtype: unknown): unknown {
  if (isNone(start) && isNone(stop)) raise("TypeError", 'np.arange() is missing the argument "stop"');
  const [first, end] = (isNone(stop) ? [0, start] : [start ?? 0, stop]).map((bound) => asNumber(bound, "A bound"));
  const stride = asNumber(step ?? 1, "The step");
  if (stride === 0) raise("ZeroDivisionError", "The step must not be zero");
  const size = Math.max(0, Math.ceil((end - first) / stride));
  if (!Number.isFinite(size)) raise("ValueError", "The bounds and the step must be finite");
  // numpy steps by the distance between the first two elements, which is rounded.
  return converted(steps(checkedSize([size]), first + stride - first, first), dtype);
}

function linspace(start: unknown, stop: unknown, count: unknown = 50, endpoint: unknown = true): Float64Array {
  const [first, last] = [start, stop].map((bound) => asNumber(bound, "A bound"));
  const [size] = shapeOf([count]);
  const result = steps(size, (last - first) / Math.max(1, truth(endpoint) ? size - 1 : size), first);
  if (truth(endpoint) && size > 1) result[size - 1] = last;
  return result;
}

/** numpy's functions that make an array. */
export const CREATION: Readonly<Record<string, Native>> = byName([
  ...["array", "asarray"].map((name) =>
    native(`${name}(object, /, dtype=None)`, (value, dtype) => typed(gridOf(value), dtype))
  ),
  ...Object.entries({ zeros: 0, ones: 1, empty: 0 }).flatMap(([name, value]) => [
    native(`${name}(/, shape, dtype=float)`, (shape, dtype) => full(shape, value, dtype)),
    native(`${name}_like(a, /, dtype=None)`, (model, dtype) => fullLike(model, value, dtype)),
  ]),
  native("full(/, shape, fill_value, dtype=None)", full),
  native("full_like(a, /, fill_value, dtype=None)", fullLike),
  native("eye(/, N, M=None, k=0, dtype=float)", eye),
  native("arange(/, start=0, stop=…, step=1, dtype=None)", arange),
  native("linspace(/, start, stop, num=50, endpoint=True, *, dtype=None)", (start, stop, count, endpoint, dtype) => {
    const values = linspace(start, stop, count, endpoint);
    // Here numpy rounds down to an int, where it otherwise rounds towards zero.
    return converted(/int/.test(String(dtypeName(dtype))) ? values.map(Math.floor) : values, dtype);
  }),
  native(
    "logspace(/, start, stop, num=50, endpoint=True, base=10, dtype=None)",
    (start, stop, count, endpoint, base = 10, dtype) =>
      converted(linspace(start, stop, count, endpoint).map((power) => asNumber(base, "The base") ** power), dtype),
  ),
]);
