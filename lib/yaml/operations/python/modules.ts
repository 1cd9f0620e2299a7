import { isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { describeImportFailure } from "../../../base/runtime/modules/import_failure.ts";
import { importModule } from "../../../engine/define/importing.ts";
import { quote } from "../../../base/wording.ts";
import { DTYPES } from "../numpy/dtypes.ts";
import { NUMPY } from "../numpy/numpy.ts";
import { XARRAY } from "../xarray/xarray.ts";
import { concat, OPERATORS, UNARY } from "./arithmetic.ts";
import { COMPARISONS, contains } from "./comparison.ts";
import { print, PYTHON_FUNCTIONS } from "./functions.ts";
import { getItem } from "./items.ts";
import { byName, type Native, native } from "./keywords.ts";
import { MATH, MATH_CONSTANTS } from "./math.ts";
import { getAttribute } from "./methods.ts";
import { asString, isNone, truth } from "./values.ts";

const SYMBOLS = {
  add: "+",
  sub: "-",
  mul: "*",
  truediv: "/",
  floordiv: "//",
  mod: "%",
  pow: "**",
  matmul: "@",
  lshift: "<<",
  rshift: ">>",
  and_: "&",
  or_: "|",
  xor: "^",
  eq: "==",
  ne: "!=",
  lt: "<",
  le: "<=",
  gt: ">",
  ge: ">=",
  is_: "is",
  is_not: "is not",
};

/** The functions of Python's `operator` module. */
export const OPERATOR: Readonly<Record<string, Native>> = byName([
  ...Object.entries(SYMBOLS).map(([name, symbol]) => native(`${name}(a, b)`, OPERATORS[symbol] ?? COMPARISONS[symbol])),
  native("neg(a)", UNARY["-"]),
  native("pos(a)", UNARY["+"]),
  native("invert(a)", UNARY["~"]),
  native("abs(a)", UNARY.abs),
  native("truth(a)", truth),
  native("not_(a)", (value) => !truth(value)),
  native("concat(a, b)", concat),
  native("contains(container, item)", contains),
  native("getitem(container, key)", getItem),
  native("itemgetter(key, *more)", (key, more) =>
    native("itemgetter(container)", (container) => {
      const items = [key, ...more as unknown[]].map((each) => getItem(container, each));
      return items.length === 1 ? items[0] : items;
    })),
]);

function moduleOf(members: Readonly<Record<string, unknown>>): object {
  return Object.freeze(Object.assign(Object.create(null), members, { [Symbol.toStringTag]: "Module" }));
}

const types = Object.fromEntries(DTYPES.map((name) => [name, name]));
const numpy = moduleOf({ ...NUMPY, ...MATH_CONSTANTS, ...types, newaxis: null });
const xarray = moduleOf(XARRAY);

/** What stands in for the Python modules that pipelines name. */
export const PYTHON_MODULES: ReadonlyMap<string, object> = new Map([
  ["builtins", moduleOf({ ...PYTHON_FUNCTIONS, print })],
  ["math", moduleOf({ ...MATH, ...MATH_CONSTANTS })],
  ["operator", moduleOf(OPERATOR)],
  ["numpy", numpy],
  ["np", numpy],
  ["xarray", xarray],
  ["xr", xarray],
]);

/** Follows a dotted name such as `"posix.join"` from a module. */
export function fromModule(module: unknown, name: unknown): unknown {
  return asString(name, "The name").split(".").reduce((owner, part) => getAttribute(owner, part), module);
}

async function load(specifier: string): Promise<unknown> {
  const isPath = /^\.\.?[\\/]/.test(specifier) || isAbsolute(specifier);
  try {
    return await importModule(isPath ? pathToFileURL(resolve(specifier)).href : specifier);
  } catch (cause) {
    const { message, position } = describeImportFailure(cause);
    // Deno names the file that has called `import()`, which is one of ours.
    const reason = message.replace(/^TypeError: Import (".*?") not a dependency.*/s, "Cannot find module $1");
    const text = `Cannot import ${quote(specifier)}: ${reason}${position ? ` (${position})` : ""}`;
    throw Object.assign(new Error(text, { cause }), { name: "ImportError" });
  }
}

/** A module, or what a dotted name leads to in it. A relative path counts from the working folder. */
export async function importObject(module: unknown, name: unknown): Promise<unknown> {
  const specifier = module instanceof URL ? module.href : asString(module ?? "builtins", "The module");
  const loaded = PYTHON_MODULES.get(specifier) ?? await load(specifier);
  return isNone(name) ? loaded : fromModule(loaded, name);
}
