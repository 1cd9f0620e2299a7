import { dtypeName } from "../numpy/dtypes.ts";
import { converting, isNative, type Native } from "../python/keywords.ts";
import { isNdArray, isRecord } from "../python/values.ts";
import { operandOf } from "./labelled_operands.ts";
import { XR_READERS } from "./open_dataset.ts";
import { SHAPE_METHODS, XR_FUNCTIONS } from "./shape_methods.ts";
import { STATISTICS_METHODS } from "./statistic_methods.ts";

/** How deep an array can lie in an argument, as it does in `{data_vars: {name: [dims, array]}}`. */
const DEEPEST = 3;

/** An argument with numpy's arrays as nested lists, and with Python's types as their names. */
function plain(value: unknown, depth: number = 0): unknown {
  if (isNdArray(value)) return operandOf(value);
  if (isNative(value) && /^(float|int|bool|str)\(/.test(value.usage)) return dtypeName(value);
  if (depth === DEEPEST) return value;
  if (Array.isArray(value)) return value.map((item) => plain(item, depth + 1));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item, depth + 1)]));
}

function takingNumpy(functions: Readonly<Record<string, Native>>): Record<string, Native> {
  return Object.fromEntries(Object.entries(functions).map(([name, run]) => [name, converting(run, plain)]));
}

/** The methods of a labelled array or a dataset. */
export const XARRAY_METHODS: Readonly<Record<string, Native>> = {
  ...takingNumpy(SHAPE_METHODS),
  ...STATISTICS_METHODS,
};

/** The functions that stand in for xarray's. */
export const XARRAY: Readonly<Record<string, Native>> = { ...takingNumpy(XR_FUNCTIONS), ...XR_READERS };
