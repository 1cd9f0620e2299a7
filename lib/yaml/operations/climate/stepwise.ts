import { isPlainObject } from "../../../base/objects.ts";
import { PROCESSORS } from "./processors.ts";

const FUNCTIONS =
  "abs sqrt exp log log2 log10 log1p sin cos tan arcsin arccos arctan arctan2 sinh cosh tanh deg2rad rad2deg " +
  "floor ceil power maximum minimum clip where isnan isinf isfinite invert square sign";

/** The functions that work element by element. */
const ELEMENTWISE_FUNCTIONS = new Set(FUNCTIONS.split(" "));

const OPERATORS =
  "add sub mul div truediv floordiv mod pow neg pos increment decrement squared cubed sqrt3 define pass " +
  "== != < <= > >= eq ne lt le gt ge ^ xor";
const METHODS = "where fillna isnull notnull clip round astype rename assign_attrs isin";

const ELEMENTWISE = new Set([
  ...[...ELEMENTWISE_FUNCTIONS].flatMap((name) => [name, `np.${name}`]).filter((name) => name !== "where"),
  ...OPERATORS.split(" "),
  "xr.where",
]);

const ELEMENTWISE_METHODS = new Set(METHODS.split(" "));

/** The methods that work along the dimensions that they are given, and leave the others alone. */
const METHODS_BY_DIMENSION = new Set(
  "sel isel drop_sel drop_isel diff median quantile argmin argmax transpose".split(" "),
);

/** The method of an array that an operation is. */
export function methodOf(operation: string): string | undefined {
  return /^(?:xr\.self)?\.(\w+)$/.exec(operation)?.[1];
}

function isElementwiseFormula(text: unknown): boolean {
  if (typeof text !== "string") return false;
  const bare = text.replace(/\b(np|numpy)\./g, "");
  const called = [...bare.matchAll(/([A-Za-z_]\w*)\s*\(/g)].map(([, name]) => name);
  return !/\[|@|\.\s*[A-Za-z_]\w+/.test(bare.replace(/\d\.[eE][-+]?\d+/g, "")) &&
    called.every((name) => ELEMENTWISE_FUNCTIONS.has(name));
}

/** Whether an operation gives the same for an array as for each of its slices along `dim`. In doubt it does not. */
export function isStepwise(operation: string, args: readonly unknown[], dim: string): boolean {
  if (operation === "expression") return isElementwiseFormula(args[0]);
  if (PROCESSORS.has(operation)) return true;
  const method = methodOf(operation) ?? "";
  const options = args.slice(1).flatMap((value) =>
    isPlainObject(value) && !("kind" in value) ? Object.entries(value).flat(2) : value
  );
  if (method === "transpose") return true;
  if (options.includes(dim) || options.includes("drop") || options.includes("axis")) return false;
  return ELEMENTWISE.has(operation) || ELEMENTWISE_METHODS.has(method) ||
    (METHODS_BY_DIMENSION.has(method) && options.length > 0);
}
