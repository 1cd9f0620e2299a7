import { type Declaration, declarationOf } from "../define/declaration.ts";
import { dependenciesOf, type PlannedTask } from "../define/plan.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { TaskReport } from "./summary.ts";

/** What saves a task: the result of one that has passed, one that runs in its place, or a plain value. */
export type Fallback =
  | { readonly kind: "result"; readonly of: Declaration }
  | { readonly kind: "run"; readonly planned: PlannedTask }
  | { readonly kind: "value"; readonly value: unknown };

/**
 * The next fallback of a task, after `failed`, which is the task itself or an earlier fallback. Undefined if none is
 * left.
 */
export function nextFallback(
  { plan: { dag, tasks, byDeclaration }, selection }: Pick<ScheduleSetup, "plan" | "selection">,
  reports: readonly (TaskReport | undefined)[],
  task: number,
  failed: PlannedTask,
): Fallback | undefined {
  const indexOf = (parent: string | Declaration) =>
    typeof parent === "string" ? dag.indexOf(parent) : byDeclaration.get(parent)!.index;
  const isThere = (parent: number) => !selection[parent] || reports[parent]?.status === "passed";

  const { fallbacks } = tasks[task];
  for (const fallback of fallbacks.slice(fallbacks.indexOf(failed) + 1)) {
    const own = byDeclaration.get(fallback.declaration);
    if (own && reports[own.index]?.status === "passed") return { kind: "result", of: fallback.declaration };
    if (own ? !selection[own.index] : dependenciesOf(fallback).map(indexOf).every(isThere)) {
      return { kind: "run", planned: fallback };
    }
  }
  const last = (fallbacks.at(-1) ?? tasks[task]).declaration.attachments?.fallback;
  return last && !declarationOf(last.value) ? { kind: "value", value: last.value } : undefined;
}
