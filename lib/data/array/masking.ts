// Finds, makes and fills missing values.
import { align } from "./alignment.ts";
import { DataError, isLabelled, type Labelled, sizesOf, type Variable } from "./array.ts";
import { type Nested, readValues } from "./create.ts";
import { contentOf, isFloat, typeOf } from "./element_types.ts";
import { type Kernel, KERNELS, runKernel } from "./kernels.ts";
import { applyAligned, type Combined, type Operand, unify } from "./operands.ts";
import { changeVariables, countAlong, takeLabelled } from "./strided.ts";

/** Options of {@link where}. */
export interface WhereOptions {
  /** Whether to leave out the labels at which the condition never holds. */
  readonly drop?: boolean;
}

function condition(cond: Variable): Variable {
  if (contentOf(cond) === "numbers") return cond;
  throw new DataError(`A condition must hold booleans or numbers, but it holds ${contentOf(cond)}`);
}

function dropUnmet(from: Labelled, cond: Operand, other: Operand): Operand[] {
  if (!isLabelled(cond)) throw new DataError("To drop labels, the condition must be a labelled array or a dataset");
  let all: readonly Labelled[] = align([from, cond, ...isLabelled(other) ? [other] : []]);
  const met = all[1];
  const masks = met.kind === "Dataset" ? Object.values(met.variables) : [met];
  for (const dim of sizesOf(met).keys()) {
    const counts = masks.filter(({ dims }) => dims.includes(dim)).map((mask) => countAlong(mask, dim));
    if (counts.length === 0) continue;
    const places = [...counts[0].keys()].filter((at) => counts.some((count) => count[at] > 0));
    all = all.map((one) => takeLabelled(one, dim, places));
  }
  return [all[0], all[1], all[2] ?? other];
}

/**
 * Keeps the values where `cond` holds, and puts `other` elsewhere: by default a missing value.
 *
 * @throws {DataError} if `other` is given and the labels differ.
 */
export function where<T extends Labelled>(
  from: T,
  cond: Operand,
  other: Operand = null,
  { drop }: WhereOptions = {},
): T {
  const operands = drop ? dropUnmet(from, cond, other) : [from, cond, other];
  return applyAligned(operands, { join: other === null ? "inner" : "exact", keep: true }, ([value, cond, other]) => {
    const { parts, type, restore } = unify([value, other]);
    return restore(runKernel(KERNELS.keep, [parts[0], condition(cond), parts[1]], type));
  }) as T;
}

/**
 * Takes `a` where `cond` holds and `b` elsewhere, as `xr.where` does.
 *
 * @throws {DataError} if the labels differ.
 */
export function choose<C extends Operand, A extends Operand, B extends Operand>(
  cond: C,
  a: A,
  b: B,
): Combined<C, A, B> {
  return applyAligned([cond, a, b], { join: "exact" }, ([cond, ...choices]) => {
    const { parts, type, restore } = unify(choices);
    return restore(runKernel(KERNELS.choose, [condition(cond), ...parts], type));
  }) as Combined<C, A, B>;
}

/** Puts `value` in the place of missing values. */
export function fillna<T extends Labelled>(from: T, value: Operand): T {
  return applyAligned([from, value], { join: "left", keep: true }, (given) => {
    if (given[1].loose && !isFloat(typeOf(given[0].data))) return given[0];
    const { parts, type, restore } = unify(given);
    return restore(runKernel(KERNELS.fill, parts, type));
  }) as T;
}

function test<T extends Labelled>(from: T, kernel: Kernel): T {
  const tested = changeVariables(from, (variable) => runKernel(kernel, unify([variable]).parts, "bool"));
  return { ...tested, attrs: {} };
}

/** Whether each value is missing. */
export function isnull<T extends Labelled>(from: T): T {
  return test(from, KERNELS.isNull);
}

/** Whether each value is there. */
export function notnull<T extends Labelled>(from: T): T {
  return test(from, KERNELS.notNull);
}

/** Whether each value is one of `values`. */
export function isin<T extends Labelled>(from: T, values: Nested | Variable): T {
  const listed = readValues(values);
  const tested = changeVariables(from, (variable) => {
    const { parts } = unify(listed.data.length > 0 ? [variable, listed] : [variable]);
    const wanted = new Set<unknown>(parts[1]?.data);
    wanted.delete(NaN);
    const kernel: Kernel = (out, a) => {
      for (let at = 0; at < out.length; at++) out[at] = +wanted.has(a[at]);
    };
    return runKernel(kernel, [parts[0]], "bool");
  });
  return { ...tested, attrs: {} };
}
