// What the element-wise functions share: labels are aligned, datasets taken apart, and types brought together.
import { preview } from "../../base/wording.ts";
import { align, type Join, sharedCoords } from "./alignment.ts";
import {
  type DataArray,
  DataError,
  type Dataset,
  isDataset,
  isLabelled,
  type Labelled,
  labelled,
  type Variable,
} from "./array.ts";
import { type Nested, readValues } from "./create.ts";
import {
  checkSameContent,
  commonType,
  convert,
  isText,
  type NumberType,
  spanOf,
  typeOf,
  typeWithMissing,
  typeWithScalar,
} from "./element_types.ts";

/** A labelled array, a dataset, a single value, or unlabelled values that lie along the last dimensions. */
export type Operand = Labelled | Nested;

/** A dataset if one of the operands is, or else an array. */
export type Combined<A, B, C = null> = A extends Dataset ? Dataset
  : B extends Dataset ? Dataset
  : C extends Dataset ? Dataset
  : DataArray;

/** A variable, or a single value, which gives way to the type of the others. Null is a missing value. */
export type Part = Variable & { readonly loose?: "value" | "missing" };

/** How {@link applyAligned} treats labels. */
export interface ApplyOptions {
  /** Which labels, and which variables of datasets, stay. */
  readonly join: Join;
  /** Whether the result has the name and attributes of the first operand. */
  readonly keep?: boolean;
}

function unlabelled(operand: unknown, beside: Variable | undefined): Part {
  const values = readValues(operand);
  if (values.dims.length === 0) return { ...values, loose: operand === null ? "missing" : "value" };
  if (!beside) return values;
  const skipped = beside.dims.length - values.dims.length;
  if (skipped < 0 || values.shape.some((length, axis) => length !== 1 && length !== beside.shape[skipped + axis])) {
    throw new DataError(
      `Values of shape ${preview(values.shape)} do not fit an array of shape ${preview(beside.shape)}`,
    );
  }
  const long = (_: unknown, axis: number) => values.shape[axis] !== 1;
  return { ...values, dims: beside.dims.slice(skipped).filter(long), shape: values.shape.filter(long) };
}

/** Aligns the operands and computes a variable from theirs, once for each variable of a dataset. */
export function applyAligned(
  operands: readonly Operand[],
  { join, keep }: ApplyOptions,
  compute: (parts: Part[]) => Variable,
): Labelled {
  const given = operands.filter(isLabelled);
  // In xarray a dataset leads an array, on whichever side of an operator it stands.
  const swapped = !keep && given.length === 2 && !isDataset(given[0]) && isDataset(given[1]);
  const inOrder = align(swapped ? given.toReversed() : given, { join });
  const [aligned, coords] = [swapped ? inOrder.toReversed() : inOrder, sharedCoords(inOrder)];
  const run = (name: string): Variable => {
    const own = aligned.map((one) => one.kind === "Dataset" ? one.variables[name] : one);
    // Only a left join gets here with a variable that another dataset lacks.
    if (own.includes(undefined!)) return own[0];
    let next = 0;
    const result = compute(operands.map((operand) => isLabelled(operand) ? own[next++] : unlabelled(operand, own[0])));
    return keep ? { ...result, attrs: own[0].attrs } : result;
  };
  const datasets = aligned.filter(isDataset);
  if (datasets.length === 0) {
    const names = (aligned as DataArray[]).map(({ name }) => name);
    return labelled(run(""), coords, keep || new Set(names).size === 1 ? names[0] : undefined);
  }
  const lists = datasets.map(({ variables }) => Object.keys(variables));
  const names = lists[0].filter((name) => join === "left" || lists.every((list) => list.includes(name)));
  if (lists.some((list) => list.length > names.length) && (join === "exact" || names.length === 0)) {
    throw new DataError(`The datasets have different variables: ${lists.map(preview).join(" and ")}`);
  }
  const variables = Object.fromEntries(names.map((name) => [name, run(name)]));
  return { kind: "Dataset", variables, coords, attrs: keep || given.length === 1 ? datasets[0].attrs : {} };
}

/** Operands as numbers, and the way back. */
export interface Unified {
  /** Strings are numbered in their order. */
  readonly parts: readonly Variable[];
  /** The type that holds them all. */
  readonly type: NumberType;
  /** Makes a choice among their values into what they were: numbers, dates or strings. */
  readonly restore: (result: Variable) => Variable;
}

function unifyTexts(given: readonly Part[]): Unified {
  const texts = [...new Set(given.flatMap(({ data }) => isText(data) ? data : []))].sort();
  const ranks = new Map<unknown, number>(texts.map((text, rank) => [text, rank]));
  return {
    parts: given.map((part) => ({
      ...part,
      data: Float64Array.from([...part.data], (text) => ranks.get(text) ?? NaN),
    })),
    type: "float64",
    restore: (result) => ({ ...result, data: [...result.data].map((rank) => texts[rank as number] ?? "") }),
  };
}

/** Brings operands to one type. Beside dates, a text is a date. */
export function unify(given: readonly Part[]): Unified {
  const calendar = given.find((part) => part.calendar)?.calendar;
  const parts = given.map((part): Part =>
    calendar && isText(part.data)
      ? { ...part, calendar, data: Float64Array.from(part.data, (text) => spanOf(text, calendar)[0]) }
      : part
  );
  checkSameContent(parts.filter(({ loose }) => loose !== "missing"), "An operation");
  if (parts.some(({ data }) => isText(data))) return unifyTexts(parts);
  const firm = parts.filter(({ loose }) => !loose);
  let type = commonType((firm.length > 0 ? firm : parts).map(({ data }) => typeOf(data) as NumberType));
  for (const { loose, data } of parts) {
    if (loose === "missing") type = typeWithMissing(type);
    else if (loose && typeOf(data) !== "bool") type = typeWithScalar(type, data[0] as number);
  }
  return {
    parts: parts.map((part) => part.loose ? { ...part, data: convert(part.data as Float64Array, type) } : part),
    type,
    restore: (result) => calendar ? { ...result, calendar } : result,
  };
}
