import { isPlainObject } from "../graph/record.ts";

/** The result of a task that has drawn something. Reports show it. */
export interface Figure {
  readonly kind: "Figure";
  /** Where it has been written. */
  readonly files: readonly string[];
  readonly svg: string;
}

/** Whether `value` is a {@link Figure}. */
export function isFigure(value: unknown): value is Figure {
  return isPlainObject(value) && value.kind === "Figure" && typeof value.svg === "string" && Array.isArray(value.files);
}
