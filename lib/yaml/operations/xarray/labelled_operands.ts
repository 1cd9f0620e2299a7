import { type DataArray, isDataArray, isLabelled, type Labelled, labelled } from "../../../data/array/array.ts";
import { binary, combineValues, mapValues } from "../../../data/array/elementwise.ts";
import { choose } from "../../../data/array/masking.ts";
import { type Operator, OPERATORS } from "../../../data/array/kernels.ts";
import type { Operand } from "../../../data/array/operands.ts";
import { sum } from "../../../data/array/reduce/reductions.ts";
import type { Elements, Kernel } from "../numpy/grid.ts";
import { raise } from "../python/exceptions.ts";
import { isNdArray, toList } from "../python/values.ts";
import { takesStatistics } from "./statistic_methods.ts";

/** A value as lib/data takes it, to which an array of several dimensions is nested lists. It checks the rest itself. */
export function operandOf(value: unknown): Operand {
  if (takesStatistics(value) && !isLabelled(value)) {
    raise("TypeError", "Groups, windows and weighted arrays take no arithmetic. Reduce them first");
  }
  if (isNdArray(value)) return toList(value).map(operandOf) as Operand;
  return (typeof value === "bigint" ? Number(value) : value ?? null) as Operand;
}

/** An operator that broadcasts by the names of dimensions if an operand has labels, and is `plain` otherwise. */
export function withLabels(
  symbol: string,
  plain: (a: unknown, b: unknown) => unknown,
): (a: unknown, b: unknown) => unknown {
  if (!Object.hasOwn(OPERATORS, symbol)) return plain;
  return (a, b) =>
    (isLabelled(a) || isLabelled(b)) && !(symbol === "%" && typeof a === "string")
      ? binary(symbol as Operator, operandOf(a), operandOf(b))
      : plain(a, b);
}

/** Applies `kernel` to the elements of one or two operands, at least one of which has labels. */
export function broadcastLabelled(operands: readonly unknown[], kernel: Kernel, elements: Elements): Labelled {
  const options = elements === "booleans" ? { type: "bool" as const } : {};
  if (operands.length === 1) return mapValues(operands[0] as Labelled, (x) => kernel(x, 0), options);
  const result = combineValues(operandOf(operands[0]), operandOf(operands[1]), kernel, options) as Labelled;
  // Unlike an operator, a numpy function keeps the name and the attributes of the first array.
  const first = operands.find(isDataArray);
  return first && isDataArray(result) ? labelled({ ...result, attrs: first.attrs }, result.coords, first.name) : result;
}

/** `a @ b`: the sum of the products over the dimensions that both have. */
export function labelledDot(a: DataArray, b: DataArray): Labelled {
  return sum(binary("*", a, b), a.dims.filter((dim) => b.dims.includes(dim)), { skipna: false });
}

/** `yes` where the condition holds and `no` elsewhere, with their labels. */
export function chooseLabelled(condition: unknown, yes: unknown, no: unknown): Labelled {
  return choose(operandOf(condition), operandOf(yes), operandOf(no));
}
