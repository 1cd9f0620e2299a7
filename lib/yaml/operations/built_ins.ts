import { skip } from "../../engine/execute/scope.ts";
import { ARRAY_OPERATIONS } from "./array_operations.ts";
import { PROCESSORS } from "./climate/processors.ts";
import { expression, parseLambda } from "./expression/expression.ts";
import { elementwise } from "./numpy/broadcast.ts";
import { countUnique } from "./numpy/counts.ts";
import { cumulateFromEnd, normalize, NUMPY } from "./numpy/numpy.ts";
import { OPERATORS } from "./python/arithmetic.ts";
import { withAttribute } from "./python/attributes.ts";
import { COMPARISONS, inInterval } from "./python/comparison.ts";
import { print, PYTHON_FUNCTIONS as PYTHON } from "./python/functions.ts";
import { getNested, withItem } from "./python/items.ts";
import { call, type Callable, type Native, native } from "./python/keywords.ts";
import { getMethod } from "./python/methods.ts";
import { fromModule, importObject, OPERATOR, PYTHON_MODULES } from "./python/modules.ts";
import { str } from "./python/repr.ts";
import { STRING_METHODS } from "./python/string_methods.ts";
import { asString, truth } from "./python/values.ts";
import { createGraphOperation } from "./tree/create_graph.ts";
import { orInTree } from "./tree/follow_path.ts";

/** A function that a pipeline can name. */
export interface Operation {
  /** Takes keyword arguments, if there are any, as one last plain object. It never changes its arguments. */
  readonly run: (...args: unknown[]) => unknown;
  /** How it is called, such as `"mod(a, b)"`. */
  readonly usage: string;
  /** One short line for `tdrun ops`. */
  readonly summary: string;
  /** Whether its result is code, which cannot cross threads. */
  readonly givesCode?: boolean;
  /** The operation that this one is another name for. */
  readonly aliasOf?: string;
}

type Traits = Pick<Operation, "givesCode" | "aliasOf">;

const table = new Map<string, Operation>();

/** Adds a function under one name or several. */
function add(names: string | string[], run: Native, summary: string, traits?: Traits): void {
  const parameters = run.usage.slice(run.usage.lastIndexOf("("));
  for (const name of [names].flat()) table.set(name, { run, usage: name + parameters, summary, ...traits });
}

/** Adds a function that only exists as an operation, under the name in its signature. */
function define(signature: string, body: Callable, summary: string, traits?: Traits): void {
  add(signature.slice(0, signature.lastIndexOf("(")), native(signature, body), summary, traits);
}

const CODE = { givesCode: true };
const lambdaOf = (text: unknown) => parseLambda(asString(text, "The lambda"));

define("define(value)", (value) => value, "The value as it is");
define("pass(value)", (value) => value, "The value as it is");
add("print", print, "Prints the data and passes it on");
define(
  "raise_SkipPlot(/, cond=True, reason='', passthrough=None)",
  (holds = true, reason, value = null) => truth(holds) ? skip(str(reason || "raise_SkipPlot")) : value,
  "Skips what depends on it, if the condition holds",
);

define("import(/, module=None, name=None)", importObject, "A module, or what a dotted name leads to in it", CODE);
define("from_module(module, /, name)", fromModule, "What a dotted name leads to in an imported module", CODE);
define("call(function, *args)", (callee, args) => call(callee, args as unknown[]), "Calls a function");
define(
  "import_and_call(module, name, *args)",
  async (module, name, args) => call(await importObject(module, name), args as unknown[]),
  "Imports a function and calls it",
);
define("lambda(/, expr)", lambdaOf, 'A function from text such as "lambda x: x + 1"', CODE);
define(
  "call_lambda(expr, *args)",
  (text, args) => call(lambdaOf(text), args as unknown[]),
  "Makes a lambda and calls it",
);
add("expression", expression, 'The value of text such as "2 * sin(x)**2"');

add(["list", "tuple"], PYTHON.list, "A list of the items");
add("dict", PYTHON.dict, "A dict from another, from pairs or from keywords");
add("set", PYTHON.set, "A set of the distinct items");
add("int", PYTHON.int, "A whole number from a number or from text");
add("float", PYTHON.float, "A number from a number or from text");
add("bool", PYTHON.bool, "Whether the value counts as true");
add("str", PYTHON.str, "The value as text");

add(["getitem", "[]"], orInTree(OPERATOR.getitem), "The item under a key, an index or a path of the data tree");
define("setitem(container, key, value)", withItem, "A copy with one item set");
add(
  "recursive_getitem",
  orInTree(native("recursive_getitem(container, /, keys)", getNested)),
  "The item at the end of a list of keys",
);
add(["getattr", "."], PYTHON.getattr, "An attribute of an object");
define("setattr(object, name, value)", withAttribute, "A copy with one attribute set");
add(
  ["callattr", ".()"],
  native("callattr(object, name, *args)", (owner, name, args) => call(getMethod(owner, name), args as unknown[])),
  "Calls a method of an object",
);

add("all", PYTHON.all, "Whether every item is true");
add("any", PYTHON.any, "Whether some item is true");
add("len", PYTHON.len, "The number of items or characters");
add("min", PYTHON.min, "The smallest item");
add("max", PYTHON.max, "The largest item");
add("sum", PYTHON.sum, "The sum of the items");
add("map", PYTHON.map, "A list of the function's result for each item");
add("repr", PYTHON.repr, "The value as Python would write it");
add("sorted", PYTHON.sorted, "A list of the items in order");

add(".format", STRING_METHODS.format, "The template with its {fields} filled in");
add(".join", STRING_METHODS.join, "The strings with a separator between them");
add(".split", STRING_METHODS.split, "The parts between separators, or the words");
add(".splitlines", STRING_METHODS.splitlines, "The lines, of which an empty text has none");

add("neg", OPERATOR.neg, "-a");
add("pos", OPERATOR.pos, "+a");
add("truth", OPERATOR.truth, "Whether a counts as true");
add("invert", OPERATOR.invert, "~a, which flips every bit, or every boolean of an array");
define("increment(a)", (value) => OPERATORS["+"](value, 1), "a + 1");
define("decrement(a)", (value) => OPERATORS["-"](value, 1), "a - 1");

add("log", NUMPY.log, "The natural logarithm");
add("log10", NUMPY.log10, "The logarithm to base 10");
add("log2", NUMPY.log2, "The logarithm to base 2");
add("log1p", NUMPY.log1p, "The natural logarithm of 1 + x");
add("squared", NUMPY.square, "x ** 2");
add("sqrt", NUMPY.sqrt, "The square root");
define("cubed(x)", (value) => elementwise([value], (x) => x ** 3), "x ** 3");
define("sqrt3(x)", (value) => elementwise([value], (x) => x ** (1 / 3)), "x ** (1 / 3)");
define("normalize_to_sum(a)", (value) => normalize(value, "sum"), "The elements divided by their sum");
define("normalize_to_max(a)", (value) => normalize(value, "max"), "The elements divided by the largest");
add("cumulate", NUMPY.cumsum, "The running sums");
define("cumulate_complementary(a)", cumulateFromEnd, "The running sums from the end");
define("count_unique(data, /, dims=None)", countUnique, "How often each value occurs, as a labelled array");

add("add", OPERATOR.add, "a + b");
add("sub", OPERATOR.sub, "a - b");
add("mul", OPERATOR.mul, "a * b");
add(["div", "truediv"], OPERATOR.truediv, "a / b");
add("floordiv", OPERATOR.floordiv, "a // b, rounded down");
add("mod", OPERATOR.mod, "a % b, with the sign of b");
add("pow", OPERATOR.pow, "a ** b");
add("matmul", OPERATOR.matmul, "a @ b, the dot product of arrays");
add("lshift", OPERATOR.lshift, "a << b");
add("rshift", OPERATOR.rshift, "a >> b");
add("concat", OPERATOR.concat, "Two lists or two strings joined");

add(["eq", "=="], OPERATOR.eq, "a == b, at any depth");
add(["ne", "!="], OPERATOR.ne, "a != b, at any depth");
add(["lt", "<"], OPERATOR.lt, "a < b");
add(["le", "<="], OPERATOR.le, "a <= b");
add(["gt", ">"], OPERATOR.gt, "a > b");
add(["ge", ">="], OPERATOR.ge, "a >= b");
add(["xor", "^"], OPERATOR.xor, "a ^ b, the exclusive or");
add("contains", OPERATOR.contains, "Whether the container holds the item");
define("in(item, container)", COMPARISONS["in"], "Whether the item is in the container");
define("not in(item, container)", COMPARISONS["not in"], "Whether the item is not in the container");
define("in interval(x, bounds)", (x, bounds) => inInterval(x, bounds, true), "bounds[0] <= x <= bounds[1]");
define("not in interval(x, bounds)", (x, bounds) => inInterval(x, bounds, false), "x < bounds[0] or x > bounds[1]");

define(
  "curve_fit(/, f, xdata, ydata, p0=None, sigma=None, absolute_sigma=False, check_finite=None, bounds=None, " +
    "method=None, *, nan_policy=None, maxfev=None, ftol=None, xtol=None)",
  async (...args) => (await import("./fit/curve_fit.ts")).curveFit(args),
  "[popt, pcov] of a least-squares fit of f(x, *p)",
);
add(".create_graph", createGraphOperation, "A graphology graph from a graph group of the data tree", CODE);

for (const [name, run, summary, aliasOf] of ARRAY_OPERATIONS) add(name, run, summary, aliasOf ? { aliasOf } : {});
for (const [name, [run, summary]] of PROCESSORS) add(name, run, summary);
for (const [prefix, module] of [["np", "numpy"], ["xr", "xarray"]]) {
  define(
    `${prefix}.(name, *args)`,
    (name, args) => call(fromModule(PYTHON_MODULES.get(module), name), args as unknown[]),
    `Calls one of the ${module} functions that tdrun has`,
  );
}

/** The operations that every pipeline has, by dantro's names for them and grouped by topic. */
export const BUILT_INS: ReadonlyMap<string, Operation> = table;
