import { didYouMean, quote } from "../../../base/wording.ts";
import { isDataArray } from "../../../data/array/array.ts";
import { elementwise } from "../numpy/broadcast.ts";
import { gridOf } from "../numpy/grid.ts";
import { OPERATORS } from "../python/arithmetic.ts";
import { COMPARISONS, inInterval } from "../python/comparison.ts";
import { raise } from "../python/exceptions.ts";
import { callExactly, type Keywords, type Native, native } from "../python/keywords.ts";
import { str } from "../python/repr.ts";
import { asString } from "../python/values.ts";
import { XARRAY_METHODS } from "./xarray.ts";

type Test = (data: unknown, value: unknown) => unknown;

function membership(wanted: boolean): Test {
  return (data, values) => {
    const members = new Set<number>(gridOf(values).data);
    return elementwise([data], (x) => members.has(x) === wanted, "booleans");
  };
}

const TESTS: ReadonlyMap<string, Test> = new Map<string, Test>([
  ...Object.entries({ eq: "==", ne: "!=", lt: "<", le: "<=", gt: ">", ge: ">=", xor: "^" }).flatMap(([word, symbol]) =>
    [word, symbol].map((name) => [name, COMPARISONS[symbol] ?? OPERATORS[symbol]] as const)
  ),
  ["in", membership(true)],
  ["not in", membership(false)],
  ["in interval", (data, bounds) => inInterval(data, bounds, true)],
  ["not in interval", (data, bounds) => inInterval(data, bounds, false)],
]);

function maskOf(data: unknown, operator: unknown, value: unknown): unknown {
  const name = asString(operator, "The name of an operator");
  const test = TESTS.get(name);
  if (test) return test(data, value);
  const hint = didYouMean(name, TESTS.keys()) || `, only ${[...TESTS.keys()].join(", ")}`;
  raise("KeyError", `There is no boolean operator ${quote(name)}${hint}`);
}

/** dantro's `create_mask`: where a comparison holds. The name of the result tells the comparison. */
export const createMask: Native = native("create_mask(data, /, operator_name, rhs_value)", (data, operator, value) => {
  const mask = maskOf(data, operator, value);
  if (!isDataArray(mask) || !isDataArray(data) || data.name === undefined) return mask;
  return { ...mask, name: `${data.name} (masked by '${operator} ${str(value)}')` };
});

/** dantro's `where`: the data where a comparison holds, and NaN elsewhere. */
export const whereHolds: Native = native(
  "where(data, /, operator_name, rhs_value, **options)",
  (data, operator, value, options) =>
    callExactly(XARRAY_METHODS.where, [data, maskOf(data, operator, value)], options as Keywords),
);
