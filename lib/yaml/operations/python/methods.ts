import { preview } from "../../../base/wording.ts";
import { isLabelled } from "../../../data/array/array.ts";
import { NUMPY_METHODS } from "../numpy/numpy.ts";
import { STATISTICS_METHODS, takesStatistics } from "../xarray/statistic_methods.ts";
import { XARRAY_METHODS } from "../xarray/xarray.ts";
import { OPERATORS } from "./arithmetic.ts";
import { findProperty, noAttribute } from "./attributes.ts";
import { ABSENT, COMPARISONS, contains, equal, toSet } from "./comparison.ts";
import { raise } from "./exceptions.ts";
import { getItem, toDict } from "./items.ts";
import { boundTo, byName, type Native, native } from "./keywords.ts";
import { STRING_METHODS } from "./string_methods.ts";
import { asString, type Dict, entriesOf, isArray, isDict, isWhole, toList } from "./values.ts";

type Methods = Readonly<Record<string, Native>>;

const LIST_METHODS = byName([
  native("copy(list)", toList),
  native("count(list, item)", (list, item) => toList(list).filter((other) => equal(other, item)).length),
  native("index(list, item)", (list, item) => {
    const at = toList(list).findIndex((other) => equal(other, item));
    return at < 0 ? raise("ValueError", `${preview(item)} is not in the list`) : at;
  }),
]);

const DICT_METHODS = byName([
  native("copy(dict)", (dict) => dict instanceof Map ? new Map(dict) : toDict(dict)),
  native("keys(dict)", toList),
  native("values(dict)", (dict) => entriesOf(dict as Dict).map(([, value]) => value)),
  native("items(dict)", (dict) => entriesOf(dict as Dict)),
  native(
    "get(dict, key, default=None)",
    (dict, key, otherwise = null) => contains(dict, key) ? getItem(dict, key) : otherwise,
  ),
]);

const SET_METHODS = byName([
  native("copy(set)", toSet),
  ...Object.entries({ union: "|", intersection: "&", difference: "-", symmetric_difference: "^" }).map((
    [name, symbol],
  ) => native(`${name}(set, *others)`, (set, others) => toList(others).map(toSet).reduce(OPERATORS[symbol], set))),
  native("issubset(set, other)", (set, other) => COMPARISONS["<="](set, toSet(other))),
  native("issuperset(set, other)", (set, other) => COMPARISONS[">="](set, toSet(other))),
]);

// A reduction gives a plain number where numpy gives a scalar of its own, which has these methods.
const NUMBER_METHODS = byName([
  native("is_integer(number)", isWhole),
  ...["item", "round", "astype"].map((name) => NUMPY_METHODS[name]),
]);

function methodsOf(owner: unknown): Methods {
  if (typeof owner === "string") return STRING_METHODS;
  if (typeof owner === "number") return NUMBER_METHODS;
  if (Array.isArray(owner)) return LIST_METHODS;
  if (isArray(owner)) return NUMPY_METHODS;
  if (isLabelled(owner)) return XARRAY_METHODS;
  if (takesStatistics(owner)) return STATISTICS_METHODS;
  return isDict(owner) ? DICT_METHODS : owner instanceof Set ? SET_METHODS : {};
}

/** `getattr(owner, name, otherwise)`: an object's own property, else a Python method, else a JavaScript one. */
export function getAttribute(owner: unknown, given: unknown, otherwise?: unknown): unknown {
  const name = asString(given, "The name of an attribute");
  const methods = methodsOf(owner);
  if (Object.hasOwn(methods, name) && !Object.hasOwn(Object(owner), name)) return boundTo(owner, methods[name]);
  const value = findProperty(owner, name);
  if (value !== ABSENT) return value;
  return otherwise === undefined ? noAttribute(owner, name, Object.keys(methods)) : otherwise;
}

/** An attribute that is about to be called. A dict with the key "items" still has the method of that name. */
export function getMethod(owner: unknown, name: unknown): unknown {
  const value = getAttribute(owner, name);
  const methods = methodsOf(owner);
  const hidden = typeof value !== "function" && Object.hasOwn(methods, name as string);
  return hidden ? boundTo(owner, methods[name as string]) : value;
}
