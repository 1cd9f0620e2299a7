import { REDUCING } from "./numpy/aggregates.ts";
import { COUNTING } from "./numpy/counts.ts";
import { CREATION } from "./numpy/creation.ts";
import { NUMPY, NUMPY_METHODS } from "./numpy/numpy.ts";
import { RESHAPING } from "./numpy/shapes.ts";
import { ELEMENTWISE } from "./numpy/ufuncs.ts";
import { noAttribute } from "./python/attributes.ts";
import { getItem } from "./python/items.ts";
import { callExactly, dispatching, type Keywords, type Native, native } from "./python/keywords.ts";
import { getAttribute, getMethod } from "./python/methods.ts";
import { STRING_METHODS } from "./python/string_methods.ts";
import { isNone, isScalar } from "./python/values.ts";
import { createMask, whereHolds } from "./xarray/masks.ts";
import { XR_READERS } from "./xarray/open_dataset.ts";
import { XARRAY, XARRAY_METHODS } from "./xarray/xarray.ts";

/** An operation on arrays: its name, its function, its summary, and the operation that it is another name for. */
export type Entry = readonly [name: string, run: Native, summary: string, aliasOf?: string];

const TOPICS = [
  [CREATION, "makes an array"],
  [ELEMENTWISE, "works element by element"],
  [REDUCING, "works along an axis"],
  [COUNTING, "counts values"],
  [RESHAPING, "rearranges elements"],
] as const;

const functions = TOPICS.flatMap(([topic, does]) =>
  Object.keys(topic).map((name): Entry => [`np.${name}`, NUMPY[name], `numpy's ${name}, which ${does}`])
);

/** Calls the method `name` of its first argument. A list or a number has the methods of a numpy array. */
function method(name: string): Native {
  const ofNumpy: Native | undefined = NUMPY_METHODS[name];
  return dispatching((XARRAY_METHODS[name] ?? ofNumpy).usage, (owner) => {
    if (ofNumpy && (Array.isArray(owner) || isScalar(owner))) return ofNumpy;
    // JavaScript's strings have a `repeat` of their own, which is not what is meant.
    if (typeof owner === "string" && !(name in STRING_METHODS)) noAttribute(owner, name);
    const bound = getMethod(owner, name);
    return dispatching(`${name}()`, () => bound, 1);
  });
}

const methods = Object.keys({ ...XARRAY_METHODS, ...NUMPY_METHODS }).flatMap((name): Entry[] => {
  const run = method(name);
  if (!(name in XARRAY_METHODS)) return [[`.${name}`, run, "The method of a numpy array"]];
  const summary = `The method of a labelled${name in NUMPY_METHODS ? " or numpy" : ""} array`;
  return [[`.${name}`, run, summary], [`xr.self.${name}`, run, summary, `.${name}`]];
});

const items = ["sel", "isel", "min", "max"].map((name): Entry => {
  const [first, item] = [method(name), method("item")];
  const run = (...args: unknown[]) => item(first(...args));
  return [`.${name}.item`, Object.assign(run, { usage: first.usage }), `.${name}, and then its one element`];
});

function attribute(owner: unknown, name: string): unknown {
  return getAttribute(Array.isArray(owner) ? NUMPY.array(owner) : owner, name);
}

const attributes = Object.entries({
  T: "The array with its dimensions reversed",
  shape: "The length of each dimension",
  ndim: "The number of dimensions",
  size: "The number of elements",
  dtype: "The name of the elements' type",
  itemsize: "The bytes of one element",
  nbytes: "The bytes of all elements",
  values: "The elements without their labels",
  data: "The elements without their labels",
  name: "The name of a labelled array",
  dims: "The names of the dimensions",
  sizes: "The length of each dimension by name",
}).map(([name, summary]): Entry => [`.${name}`, native(`${name}(array)`, (owner) => attribute(owner, name)), summary]);

const mappings = Object.entries({
  coords: "The coordinates",
  attrs: "The attributes",
  data_vars: "The arrays of a dataset",
  variables: "The arrays and coordinates of a dataset",
}).map(([name, what]): Entry => [
  `.${name}`,
  native(`${name}(array, /, k=None)`, (owner, key) => {
    const all = getAttribute(owner, name);
    return isNone(key) ? all : getItem(all, key);
  }),
  `${what}, or one of them`,
]);

/** The operations that have numpy's and xarray's names, and dantro's own for labelled arrays. */
export const ARRAY_OPERATIONS: readonly Entry[] = [
  ...functions,
  ...attributes,
  ...mappings,
  ...methods,
  ...items,
  [
    ".squeeze_with_drop",
    native(
      "squeeze_with_drop(array, *args, **options)",
      (array, args, options) =>
        callExactly(XARRAY_METHODS.squeeze, [array, ...args as unknown[]], { ...options as Keywords, drop: true }),
    ),
    ".squeeze, without the labels of what it removes",
  ],
  ["create_mask", createMask, "Where a comparison of the data with a value holds"],
  ["where", whereHolds, "The data where a comparison holds, and NaN elsewhere"],
  ...Object.entries(XARRAY).map(([name, run]): Entry => [
    `xr.${name}`,
    run,
    name in XR_READERS ? "A dataset read from NetCDF" : `xarray's ${name}`,
  ]),
];
