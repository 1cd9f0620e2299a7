// xarray's methods and functions that make, select, reshape and join labelled arrays, with Python's arguments.
import { isPlainObject } from "../../../base/objects.ts";
import { align, broadcast, type Join } from "../../../data/array/alignment.ts";
import {
  checkDim,
  type DataArray,
  type Dataset,
  get,
  isDataArray,
  isDataset,
  isLabelled,
  type Labelled,
  sizesOf,
} from "../../../data/array/array.ts";
import { concat, merge } from "../../../data/array/combining.ts";
import { dataArray, dataset, item } from "../../../data/array/create.ts";
import { typeOf } from "../../../data/array/element_types.ts";
import { astype, clip, round } from "../../../data/array/elementwise.ts";
import { dropIsel, dropna, dropSel, dropVars, isel, sel, sortby } from "../../../data/array/indexing.ts";
import { choose, fillna, isin, isnull, notnull, where } from "../../../data/array/masking.ts";
import {
  assignAttrs,
  assignCoords,
  expandDims,
  rename,
  squeeze,
  swapDims,
  toArray,
  toDataset,
  transpose,
} from "../../../data/array/reshaping.ts";
import { changeVariables, jointSizes, spread } from "../../../data/array/strided.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Keywords, type Native, native } from "../python/keywords.ts";
import { asNumber, asString, isNone, truth, wrongType } from "../python/values.ts";

/** An argument whose type the function that it goes to checks. None arrives as undefined. */
type Unchecked = never;

/** Those that take a mapping of variables, but not as keywords. */
const TAKES_MAPPING = /^(fillna|Dataset)\(/;

const asLabelled = (value: unknown) =>
  isLabelled(value) ? value : wrongType("The data", "a DataArray or a Dataset", value);
const asArray = (value: unknown): DataArray => isDataArray(value) ? value : wrongType("The data", "a DataArray", value);
const asDataset = (value: unknown): Dataset => isDataset(value) ? value : wrongType("The data", "a Dataset", value);
const flag = (value: unknown) => truth(value ?? false);

/** Labelled arrays are plain objects too, so a last one holds keywords only if its keys can be the names of some. */
function define(signature: string, body: (...args: Unchecked[]) => unknown): Native {
  const names = signature.slice(signature.indexOf("(") + 1, -1).split(", ").map((part) => part.split("=")[0]);
  return native(signature, (...args) => body(...args.map((arg) => arg ?? undefined) as Unchecked[]), (args) => {
    const last = args.at(-1);
    if (!isPlainObject(last) || isLabelled(last)) return [args, {}];
    const isValue = TAKES_MAPPING.test(signature) && !Object.keys(last).some((key) => names.includes(key));
    return isValue ? [args, {}] : [args.slice(0, -1), last];
  });
}

function method(signature: string, body: (self: Labelled, ...args: Unchecked[]) => unknown): Native {
  return define(signature, (self, ...args) => body(asLabelled(self), ...args));
}

/** What is given as one mapping or as keywords. */
function either(mapping: unknown, keywords: Keywords): Unchecked {
  if (isNone(mapping)) return keywords as Unchecked;
  if (Object.keys(keywords).length === 0) return mapping as Unchecked;
  return raise("ValueError", `Give a mapping or keywords, not both: ${Object.keys(keywords).join(", ")}`);
}

function errorsOf(errors: unknown): { errors: "raise" | "ignore" } {
  if (isNone(errors) || errors === "raise" || errors === "ignore") return { errors: errors ?? "raise" };
  return wrongType("errors", '"raise" or "ignore"', errors);
}

/** A value, or what a function makes of the data. */
function resolved(value: unknown, self: Labelled): Unchecked {
  return (typeof value === "function" ? value(self) : value) as Unchecked;
}

function mapEntries(mapping: unknown, change: (value: unknown) => unknown): Unchecked {
  if (!isPlainObject(mapping) || isLabelled(mapping)) wrongType("The argument", "a mapping", mapping);
  return Object.fromEntries(Object.entries(mapping).map(([key, value]) => [key, change(value)])) as Unchecked;
}

/** `head`, `tail` and `thin`, which take a count for some dimensions or one for all. */
function sampling(name: string, rangeOf: (count: number) => object, otherwise?: number): Native {
  return method(`${name}(self, /, indexers=None, **counts)`, (self, indexers, keywords) => {
    const given: unknown = indexers === undefined && Object.keys(keywords).length === 0
      ? otherwise
      : either(indexers, keywords);
    const counts = typeof given === "number"
      ? Object.fromEntries([...sizesOf(self).keys()].map((dim) => [dim, given]))
      : given;
    return isel(
      self,
      mapEntries(
        counts,
        (count) =>
          asNumber(count, "The count") >= 0
            ? rangeOf(count as number)
            : raise("ValueError", "The count must not be negative"),
      ),
    );
  });
}

function fillEach(self: Labelled, value: unknown): Labelled {
  if (self.kind === "DataArray" || !isPlainObject(value) || isLabelled(value)) return fillna(self, value as Unchecked);
  const filled = Object.entries(value).map(([name, fill]) => [name, fillna(get(self, name), fill as Unchecked)]);
  return assign(self, Object.fromEntries(filled));
}

function assign(self: Dataset, added: Keywords): Dataset {
  const fitted = mapEntries(added, (value) => {
    const given: unknown = resolved(value, self);
    return isDataArray(given) ? align([self, given], { join: "left" })[1] : given;
  }) as Record<string, Unchecked>;
  const labels = Object.entries(fitted).filter(([name]) => Object.hasOwn(self.coords, name));
  const values = Object.entries(fitted).filter(([name]) => !Object.hasOwn(self.coords, name));
  return assignCoords(dataset({ ...self.variables, ...Object.fromEntries(values) }, self), Object.fromEntries(labels));
}

function dropDims(self: Dataset, dims: readonly string[]): Dataset {
  for (const dim of dims) checkDim(self, dim);
  const along = Object.entries({ ...self.variables, ...self.coords })
    .filter(([, variable]) => variable.dims.some((dim) => dims.includes(dim)));
  return dropVars(self, along.map(([name]) => name));
}

function fullLike(other: unknown, value: unknown, dtype: unknown): Labelled {
  const like = asLabelled(other);
  const fill = asNumber(value, "The fill value");
  return changeVariables(like, (variable) => {
    const one = astype(dataArray(fill), isNone(dtype) ? typeOf(variable.data) : asString(dtype, "dtype"));
    return spread({ ...one, attrs: variable.attrs }, jointSizes([variable]));
  });
}

/** The methods by xarray's names. Each takes the array or dataset first. */
export const SHAPE_METHODS: Readonly<Record<string, Native>> = byName([
  method(
    "sel(self, /, indexers=None, method=None, tolerance=None, drop=False, **labels)",
    (self, indexers, method, tolerance, drop, labels) =>
      sel(self, either(indexers, labels), { method, tolerance, drop: flag(drop) }),
  ),
  method(
    "isel(self, /, indexers=None, drop=False, **positions)",
    (self, indexers, drop, positions) => isel(self, either(indexers, positions), { drop: flag(drop) }),
  ),
  sampling("head", (count) => ({ stop: count }), 5),
  sampling("tail", (count) => count === 0 ? { stop: 0 } : { start: -count }, 5),
  sampling("thin", (count) => ({ step: count })),
  method(
    "drop_sel(self, /, labels=None, *, errors='raise', **more)",
    (self, labels, errors, more) => dropSel(self, either(labels, more), errorsOf(errors)),
  ),
  method(
    "drop_isel(self, /, indexers=None, **positions)",
    (self, indexers, more) => dropIsel(self, either(indexers, more)),
  ),
  method(
    "drop_vars(self, /, names, *, errors='raise')",
    (self, names, errors) => dropVars(self, names, errorsOf(errors)),
  ),
  method("drop_dims(self, /, drop_dims)", (self, dims) => dropDims(asDataset(self), [dims].flat())),
  method(
    "dropna(self, /, dim, how='any', thresh=None)",
    (self, dim, how, thresh) =>
      dropna(self, dim, { how, thresh: isNone(thresh) ? undefined : asNumber(thresh, "thresh") }),
  ),
  method(
    "sortby(self, /, variables, ascending=True)",
    (self, by, ascending) => sortby(self, by, { ascending: flag(ascending ?? true) }),
  ),
  method(
    "where(self, /, cond, other=nan, drop=False)",
    (self, cond, other, drop) => where(self, resolved(cond, self), resolved(other, self), { drop: flag(drop) }),
  ),
  method("fillna(self, /, value)", fillEach),
  method("isnull(self)", isnull),
  method("notnull(self)", notnull),
  method("isin(self, /, test_elements)", isin),
  method("clip(self, /, min=None, max=None)", clip),
  method("astype(self, /, dtype)", (self, dtype) => astype(self, asString(dtype, "dtype"))),
  method("round(self, /, decimals=0)", round),
  method("item(self)", (self) => item(asArray(self))),
  method(
    "rename(self, /, new_name_or_name_dict=None, name_dict=None, **names)",
    (self, given, nameDict, names) => rename(self, either(given ?? nameDict, names)),
  ),
  method("transpose(self, *dims)", (self, dims: string[]) => transpose(self, ...dims)),
  method("squeeze(self, /, dim=None, drop=False)", (self, dim, drop) => squeeze(self, dim, { drop: flag(drop) })),
  method(
    "expand_dims(self, /, dim=None, axis=None, **dims)",
    (self, dim, axis, dims) => expandDims(self, either(dim, dims), { axis }),
  ),
  method("swap_dims(self, /, dims_dict=None, **dims)", (self, given, dims) => swapDims(self, either(given, dims))),
  method(
    "assign_coords(self, /, coords=None, **more)",
    (self, coords, more) => assignCoords(self, mapEntries(either(coords, more), (value) => resolved(value, self))),
  ),
  method(
    "assign_attrs(self, *mappings, **attrs)",
    (self, mappings: Keywords[], attrs) => [...mappings, attrs].reduce<Labelled>(assignAttrs, self),
  ),
  method(
    "assign(self, /, variables=None, **more)",
    (self, variables, more) => assign(asDataset(self), either(variables, more)),
  ),
  method("to_dataset(self, /, dim=None, *, name=None)", (self, dim, name) => toDataset(asArray(self), { dim, name })),
  method("to_array(self, /, dim='variable', name=None)", (self, dim, name) => toArray(asDataset(self), { dim, name })),
]);

/** The functions by their names after `xr.`. */
export const XR_FUNCTIONS: Readonly<Record<string, Native>> = byName([
  define(
    "DataArray(/, data, coords=None, dims=None, name=None, attrs=None)",
    (data, coords: unknown, dims, name, attrs) => {
      if (!Array.isArray(coords)) return dataArray(data, { coords: coords as Unchecked, dims, name, attrs });
      // A list has the labels of each dimension in turn, or pairs of a dimension and its labels.
      const pairs = dims === undefined ? coords : [dims].flat().map((dim, axis) => [dim, coords[axis]]);
      if (!pairs.every((pair) => typeof pair?.[0] === "string")) {
        wrongType("coords", "a mapping, unless dims are given", coords);
      }
      return dataArray(data, {
        coords: Object.fromEntries(pairs),
        dims: pairs.map(([dim]) => dim),
        name,
        attrs,
      });
    },
  ),
  define(
    "Dataset(/, data_vars=None, coords=None, attrs=None)",
    (variables, coords, attrs) => dataset(variables, { coords, attrs }),
  ),
  define(
    "concat(/, objs, dim, data_vars='all', *, join='outer')",
    (list, dim, dataVars, join) => concat(list, dim, { dataVars, join }),
  ),
  define(
    "merge(/, objects, compat='no_conflicts', join='outer')",
    (list, compat, join) => merge(list, { compat, join }),
  ),
  define("where(/, cond, x, y)", (cond, x, y) => choose(cond, x ?? null, y ?? null)),
  define(
    "align(*objects, join='inner', exclude=None)",
    (join: Join, exclude, all: unknown[]) => align(all.map(asLabelled), { join, exclude: [exclude ?? []].flat() }),
  ),
  define("broadcast(*args)", (all: unknown[]) => broadcast(...all.map(asLabelled))),
  define("zeros_like(/, other, dtype=None)", (other, dtype) => fullLike(other, 0, dtype)),
  define("ones_like(/, other, dtype=None)", (other, dtype) => fullLike(other, 1, dtype)),
  define("full_like(/, other, fill_value, dtype=None)", fullLike),
]);
