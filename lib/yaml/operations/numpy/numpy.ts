import { isLabelled, type Labelled } from "../../../data/array/array.ts";
import { valueOf } from "../../../data/array/ndarray.ts";
import { OPERATORS } from "../python/arithmetic.ts";
import { raise } from "../python/exceptions.ts";
import { getItem } from "../python/items.ts";
import { byName, callExactly, dispatching, type Keywords, type Native, native } from "../python/keywords.ts";
import { isArray, isNone, toList, wrongType } from "../python/values.ts";
import { XARRAY_METHODS } from "../xarray/xarray.ts";
import { REDUCING } from "./aggregates.ts";
import { Slice } from "./array_items.ts";
import { elementwise } from "./broadcast.ts";
import { COUNTING } from "./counts.ts";
import { CREATION } from "./creation.ts";
import { converted } from "./dtypes.ts";
import { axesOf, gridOf } from "./grid.ts";
import { RESHAPING } from "./shapes.ts";
import { ELEMENTWISE } from "./ufuncs.ts";

function dimsAt(array: Labelled, axis: unknown): string[] {
  if (array.kind === "Dataset") raise("ValueError", "A dataset has no axes. Name a dimension instead");
  return axesOf(axis, array.dims.length).map((at) => array.dims[at]);
}

/** As in numpy, these hand a labelled array to its own method, which keeps labels and skips NaN. */
function deferring(name: string): Native {
  const plain = REDUCING[name] ?? RESHAPING[name];
  const labelled = native(
    `${name}(a, /, ${name === "transpose" ? "axes" : "axis"}=None, **options)`,
    (array, axis, options) => {
      const dims = isNone(axis) ? [] : dimsAt(array as Labelled, axis);
      const args = name === "transpose" || dims.length <= 1 ? dims : [dims];
      return callExactly(XARRAY_METHODS[name], [array, ...args], options as Keywords);
    },
  );
  return dispatching(plain.usage, (array) => isLabelled(array) ? labelled : plain);
}

const DEFERRING = "sum prod mean std var min max any all cumsum cumprod transpose squeeze".split(" ");

/** The functions that stand in for numpy's. */
export const NUMPY: Readonly<Record<string, Native>> = {
  ...COUNTING,
  ...CREATION,
  ...ELEMENTWISE,
  ...REDUCING,
  ...RESHAPING,
  ...byName(DEFERRING.map(deferring)),
};

function nestedList(value: unknown): unknown {
  return isArray(value) ? toList(value).map(nestedList) : value;
}

function item(value: unknown): unknown {
  const { data } = gridOf(value);
  if (data.length !== 1) raise("ValueError", `Only an array of one element has an item, but this has ${data.length}`);
  return valueOf({ data, shape: [] });
}

/** `a.reshape(2, 3)` means `a.reshape((2, 3))`. */
const packed = (args: unknown) => (args as unknown[]).length <= 1 ? (args as unknown[])[0] : args;

const SHARED = "sum prod mean std var min max median argmin argmax any all cumsum cumprod sort argsort diff dot";

/** The methods of a numpy array. */
export const NUMPY_METHODS: Readonly<Record<string, Native>> = byName([
  ...`${SHARED} round nonzero squeeze swapaxes take repeat ravel`.split(" ").map((name) => NUMPY[name]),
  native("reshape(a, *shape)", (array, shape) => NUMPY.reshape(array, packed(shape))),
  native("transpose(a, *axes)", (array, axes) => NUMPY.transpose(array, packed(axes))),
  native("flatten(a)", NUMPY.ravel),
  native("clip(a, /, min=None, max=None)", NUMPY.clip),
  native("astype(a, /, dtype)", (array, dtype) => {
    const { data, shape } = gridOf(array);
    return valueOf({ data: converted(data, dtype), shape });
  }),
  native("item(a)", item),
  native("tolist(a)", (array) => nestedList(valueOf(gridOf(array)))),
]);

/** `value` divided by the sum or the maximum of its elements. */
export function normalize(value: unknown, by: "sum" | "max"): unknown {
  const divisor = callExactly(NUMPY[by], [value]);
  return isLabelled(value) ? OPERATORS["/"](value, divisor) : elementwise([value, divisor], (a, b) => a / b);
}

/** For each element of a list or an array, the sum of it and all that follow. */
export function cumulateFromEnd(value: unknown): unknown {
  if (!Array.isArray(value) && !isArray(value) && !isLabelled(value)) {
    wrongType("The value", "a list or an array", value);
  }
  const backwards = new Slice(null, null, -1);
  return getItem(NUMPY.cumsum(getItem(value, backwards)), backwards);
}
