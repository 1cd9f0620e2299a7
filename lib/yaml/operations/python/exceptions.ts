/** The names of the Python exceptions that operations raise. */
export type ErrorName =
  | "AttributeError"
  | "ImportError"
  | "IndexError"
  | "KeyError"
  | "MemoryError"
  | "NameError"
  | "OverflowError"
  | "RecursionError"
  | "RuntimeError"
  | "TypeError"
  | "ValueError"
  | "ZeroDivisionError";

/** Throws an error under the name that Python gives it. */
export function raise(name: ErrorName, message: string): never {
  throw name === "TypeError" ? new TypeError(message) : Object.assign(new Error(message), { name });
}

/** The text of an expression is not valid, calls an unknown function or is over a limit. */
export class ExpressionError extends Error {
  override readonly name = "ExpressionError";
  /** Where in the text the fault is, in UTF-16 units from 0. */
  readonly offset: number;

  constructor(problem: string, offset: number, hint: string = "") {
    super(`${problem} at character ${offset + 1}${hint}`);
    this.offset = offset;
  }
}

/** The most items that a list, or characters that a repeated or padded string, may be given. */
export const MAX_ITEMS = 10_000_000;

const MAX_DEPTH = 500;

/** Refuses a result that would be too large, before it is built. */
export function checkSize(size: number, limit: number = MAX_ITEMS): void {
  if (size > limit) raise("MemoryError", `The result would have more than ${limit} items`);
}

/** The depth one level further into a value. Refuses one that is nested too deeply or contains itself. */
export function deeper(depth: number): number {
  if (depth >= MAX_DEPTH) raise("RecursionError", `The value contains itself or is more than ${MAX_DEPTH} levels deep`);
  return depth + 1;
}
