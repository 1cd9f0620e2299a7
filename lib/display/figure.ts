import { isPlainObject } from "../base/objects.ts";
import type { RunEvent } from "../engine/schedule/events.ts";
import { firstKeys } from "../engine/values/decode.ts";
import { getKept } from "../engine/values/lazy_record.ts";
import { Value } from "../engine/values/value.ts";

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

/** The figure that a task has resulted in, if any. No other result is decoded to find out. */
export function figureOf(event: RunEvent & { type: "taskDone" }): Figure | undefined {
  const kept = getKept(event, "result");
  if (kept instanceof Value && kept.encoded && !firstKeys(kept.encoded).includes("svg")) return undefined;
  return isFigure(event.result) ? event.result : undefined;
}
