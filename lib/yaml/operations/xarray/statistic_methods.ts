import { isPlainObject } from "../../../base/objects.ts";
import { type DataArray, isLabelled, type Labelled } from "../../../data/array/array.ts";
import { groupby, type Grouped, isGrouped, resample } from "../../../data/array/reduce/grouping.ts";
import type { QuantileMethod } from "../../../data/array/reduce/quantiles.ts";
import * as reductions from "../../../data/array/reduce/reductions.ts";
import { isRolling, rolling, type RollingOptions } from "../../../data/array/reduce/rolling.ts";
import { cumprod, cumsum, diff, type DiffOptions } from "../../../data/array/reduce/running.ts";
import { isWeighted, weighted } from "../../../data/array/reduce/weighted.ts";
import type { Side } from "../../../data/array/time/frequency.ts";
import type { Dims } from "../../../data/array/variable_map.ts";
import { raise } from "../python/exceptions.ts";
import { byName, type Callable, type Keywords, type Native, native } from "../python/keywords.ts";
import {
  asNumber,
  asString,
  asWhole,
  entriesOf,
  isDict,
  isNone,
  isScalar,
  toList,
  wrongType,
} from "../python/values.ts";

/**
 * Whether `value` has the methods of {@link STATISTICS_METHODS}: an array or a dataset, or its groups, windows or
 * weights.
 */
export function takesStatistics(value: unknown): boolean {
  return isLabelled(value) || isGrouped(value) || isRolling(value) || isWeighted(value);
}

/** A method. Arrays are plain objects too, but one that comes last holds no keyword arguments. */
function method(signature: string, body: Callable): Native {
  return native(signature, body, (args) => {
    const last = args.at(-1);
    return args.length > 1 && isPlainObject(last) && !takesStatistics(last) ? [args.slice(0, -1), last] : [args, {}];
  });
}

function optional<T>(read: (value: unknown, what: string) => T, value: unknown, what: string): T | undefined {
  return isNone(value) ? undefined : read(value, what);
}

function asFlag(value: unknown, what: string): boolean {
  return isScalar(value) ? Boolean(value) : wrongType(what, "true or false", value);
}

function asReducible(self: unknown, name: string): reductions.Reducible {
  if (takesStatistics(self)) return self as reductions.Reducible;
  wrongType(`What ${name}() is called on`, "a labelled array or a dataset", self);
}

function asLabelled(self: unknown, name: string): Labelled {
  if (isLabelled(self)) return self;
  if (takesStatistics(self)) {
    raise("TypeError", `Groups, windows and weighted arrays have no ${name}(). Reduce them first`);
  }
  wrongType(`What ${name}() is called on`, "a labelled array or a dataset", self);
}

/** The dimensions that are given by name, or by number as in numpy. */
function dimsOf(self: reductions.Reducible, dim: unknown, axis?: unknown): Dims | undefined {
  if (isNone(axis)) {
    if (isNone(dim) || typeof dim === "string") return dim ?? undefined;
    if (isScalar(dim)) wrongType("dim", "a name or a list of names", dim);
    return toList(dim).map((name) => asString(name, "A dimension"));
  }
  if (!isNone(dim)) raise("ValueError", "Either dim or axis can be given, but not both");
  const source = isLabelled(self) ? self : self.source;
  if (source.kind === "Dataset") raise("ValueError", "A dataset has no order of axes. Give dim instead of axis");
  const named = (number: unknown) =>
    source.dims.at(asWhole(number, "The axis")) ??
      raise("ValueError", `Axis ${number} is out of bounds for an array of dimension ${source.dims.length}`);
  return Array.isArray(axis) ? axis.map(named) : named(axis);
}

type Options = reductions.SumOptions & reductions.SpreadOptions;

function optionsOf({ skipna, keep_attrs, ddof, min_count }: Keywords): Options {
  return {
    skipna: optional(asFlag, skipna, "skipna"),
    keepAttrs: optional(asFlag, keep_attrs, "keep_attrs"),
    ddof: optional(asNumber, ddof, "ddof"),
    minCount: optional(asWhole, min_count, "min_count"),
  };
}

/** A method that takes `dim`, and by keyword `axis`, `keep_attrs` and `others`. */
function reducing(
  name: string,
  run: (from: reductions.Reducible, dims: Dims | undefined, options: Options) => unknown,
  ...others: string[]
): Native {
  const keywords = [...others, "keep_attrs"];
  const signature = `${name}(self, /, dim=None, *, axis=None, ${keywords.map((key) => `${key}=None`).join(", ")})`;
  return method(signature, (self, dim, axis, ...values) => {
    const from = asReducible(self, name);
    const options = optionsOf(Object.fromEntries(keywords.map((key, at) => [key, values[at]])));
    return run(from, dimsOf(from, dim, axis), options);
  });
}

/** What is given for each dimension, in a dict or as keyword arguments. */
function perDim<T>(dict: unknown, keywords: unknown, read: (value: unknown, what: string) => T): Record<string, T> {
  if (!isNone(dict) && !isDict(dict)) wrongType("The first argument", "a dict with dimensions as its keys", dict);
  const entries = [...entriesOf(dict ?? {}), ...Object.entries(keywords as Keywords)];
  return Object.fromEntries(entries.map(([dim, value]) => [dim, read(value, `The argument ${dim}`)]));
}

/** xarray's methods that reduce, or that prepare a reduction, by name. Each takes what it is called on first. */
export const STATISTICS_METHODS: Record<string, Native> = byName([
  ...(["sum", "prod"] as const).map((name) => reducing(name, reductions[name], "skipna", "min_count")),
  ...(["mean", "min", "max", "median", "first", "last"] as const).map((name) =>
    reducing(name, reductions[name], "skipna")
  ),
  ...(["count", "any", "all"] as const).map((name) => reducing(name, reductions[name])),
  reducing("std", reductions.std, "skipna", "ddof"),
  reducing("var", reductions.variance, "skipna", "ddof"),
  ...(["argmin", "argmax"] as const).map((name) =>
    reducing(name, (from, dims, options) => reductions[name](asLabelled(from, name), dims as string, options), "skipna")
  ),
  ...Object.entries({ cumsum, cumprod }).map(([name, run]) =>
    reducing(name, (from, dims, options) => {
      const source: Labelled | Grouped = isGrouped(from) ? from : asLabelled(from, name);
      return run(source, dims, options);
    }, "skipna")
  ),
  method(
    "quantile(self, /, q, dim=None, method='linear', keep_attrs=None, skipna=None, interpolation=None)",
    (self, q, dim, method, keep_attrs, skipna, interpolation) => {
      const from = asReducible(self, "quantile");
      const given = isLabelled(q) && q.kind === "DataArray" ? q.dims.length > 0 ? [...q.data] : q.data[0] : q;
      const fractions = isScalar(given) ? asNumber(given, "q") : toList(given).map((each) => asNumber(each, "q"));
      return reductions.quantile(from, fractions, dimsOf(from, dim), {
        ...optionsOf({ keep_attrs, skipna }),
        method: optional(asString, interpolation ?? method, "method") as QuantileMethod | undefined,
      });
    },
  ),
  method(
    "diff(self, /, dim, n=1, label='upper')",
    (self, dim, n, label) =>
      diff(asLabelled(self, "diff"), asString(dim, "dim"), {
        n: optional(asWhole, n, "n"),
        label: optional(asString, label, "label") as DiffOptions["label"],
      }),
  ),
  method("weighted(self, /, weights)", (self, weights) => weighted(asLabelled(self, "weighted"), weights as DataArray)),
  method(
    "groupby(self, /, group, squeeze=False)",
    (self, group) => groupby(asLabelled(self, "groupby"), group as string | DataArray),
  ),
  method(
    "resample(self, /, indexer=None, *, closed=None, label=None, **indexer_kwargs)",
    (self, indexer, closed, label, others) =>
      resample(asLabelled(self, "resample"), perDim(indexer, others, asString), {
        closed: optional(asString, closed, "closed") as Side | undefined,
        label: optional(asString, label, "label") as Side | undefined,
      }),
  ),
  method(
    "rolling(self, /, dim=None, min_periods=None, center=False, **window_kwargs)",
    (self, dim, minPeriods, center, others) => {
      const options: RollingOptions = {
        minPeriods: optional(asWhole, minPeriods, "min_periods"),
        center: isDict(center) ? perDim(center, {}, asFlag) : optional(asFlag, center, "center"),
      };
      return rolling(asLabelled(self, "rolling"), perDim(dim, others, asWhole), options);
    },
  ),
]);
