import { raise } from "./errors.ts";
import { isNumberArray, isScalar, type NumberArray, wrongType } from "./values.ts";

/** What an operator does to one element, or to a pair of them. */
export type Kernel = (a: number, b: number) => number | boolean;

/** Whether the result holds numbers or booleans. */
export type Elements = "numbers" | "booleans";

/** The numbers in a typed array, a flat list or a single number. */
export function numbersOf(value: unknown): ArrayLike<number> {
  if (isScalar(value)) return [Number(value)];
  if (isNumberArray(value)) return typeof value[0] === "bigint" ? doubles(value) : value as ArrayLike<number>;
  if (!Array.isArray(value)) wrongType("The value", "a number, a list of numbers or an array", value);
  for (const item of value) if (!isScalar(item)) wrongType("Each element of an array", "a number", item);
  return doubles(value);
}

function doubles(values: ArrayLike<unknown>): Float64Array {
  const result = new Float64Array(values.length);
  for (let at = 0; at < result.length; at++) result[at] = Number(values[at]);
  return result;
}

/**
 * Applies `kernel` element by element to one or two operands, or returns undefined if none of them is an array.
 *
 * Every operator, comparison and math function asks here first, so a new kind of array needs adding only here.
 */
export function broadcast(
  operands: readonly unknown[],
  kernel: Kernel,
  elements: Elements = "numbers",
): NumberArray | undefined {
  if (!operands.some(isNumberArray)) return undefined;
  const [a, b = [0]] = operands.map(numbersOf);
  if (a.length !== b.length && a.length !== 1 && b.length !== 1) {
    raise("ValueError", `Arrays of ${a.length} and ${b.length} elements cannot be broadcast together`);
  }
  const size = a.length === 1 ? b.length : a.length;
  const [stepA, stepB] = [a.length === 1 ? 0 : 1, b.length === 1 ? 0 : 1];
  const result = elements === "booleans" ? new Uint8ClampedArray(size) : new Float64Array(size);
  // Adding 0 turns -0, which no int is, into 0.
  for (let at = 0; at < size; at++) result[at] = Number(kernel(a[at * stepA], b[at * stepB])) + 0;
  return result;
}
