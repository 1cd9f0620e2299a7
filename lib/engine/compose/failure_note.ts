import { types } from "node:util";
import { quote } from "../../base/wording.ts";
import type { Wiring } from "./wiring.ts";

/** How many functions are named on each side of the one that failed. */
const MOST_NEIGHBOURS = 5;

function follow(start: number, next: (step: number) => number | undefined, { steps }: Wiring): string[] {
  const names: string[] = [];
  for (let step = next(start); step !== undefined; step = next(step)) {
    if (names.push(names.length < MOST_NEIGHBOURS ? steps[step].name : "…") > MOST_NEIGHBOURS) break;
  }
  return names;
}

/** A chain of functions through `step`: from one that takes only inputs, to a target. */
function wayThrough(wiring: Wiring, step: number): string[] {
  const { steps, order, targets } = wiring;
  const source = (step: number) => steps[step].sources.findLast((source) => typeof source === "number");
  const taker = (step: number) =>
    targets.includes(step) ? undefined : order.find((other) => steps[other].sources.includes(step));
  return [...follow(step, source, wiring).reverse(), steps[step].name, ...follow(step, taker, wiring)];
}

/**
 * Notes on an error which function threw it, and returns it. Its class and its message stay as they are, since callers
 * go by those.
 */
export function withFailureNote(thrown: unknown, wiring: Wiring, step: number): unknown {
  if (!(thrown instanceof Error || types.isNativeError(thrown)) || !Object.isExtensible(thrown)) return thrown;
  const way = wayThrough(wiring, step);
  const here = quote(wiring.steps[step].name) + (way.length > 1 ? `, on the way ${way.join(" -> ")}` : "");
  const { failedIn: inner, stack } = thrown as Error & { failedIn?: unknown };
  // A composed function may be part of another, and an error may be thrown more than once.
  if (inner !== undefined && (typeof inner !== "string" || inner.includes(here))) return thrown;
  const failedIn = inner === undefined ? here : `${inner}, inside ${here}`;
  Reflect.set(thrown, "failedIn", failedIn);
  Reflect.set(thrown, "stack", `${String(stack).replace(`\n  failed in ${inner}`, "")}\n  failed in ${failedIn}`);
  return thrown;
}
