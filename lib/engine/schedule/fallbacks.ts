import { declarationOf } from "../define/declaration.ts";
import { indexIn } from "../define/plan.ts";
import { dependenciesOf, type PlannedTask } from "../define/planned_task.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { TaskReport } from "./summary.ts";

/** What saves a task: the result of one that has passed, one that runs in its place, or a plain value. */
export type Fallback =
  | { readonly kind: "result"; readonly of: number }
  | { readonly kind: "run"; readonly planned: PlannedTask }
  | { readonly kind: "value"; readonly value: unknown };

/**
 * The next fallback of a task, after `failed`, which is the task itself or an earlier fallback. Undefined if none is
 * left.
 */
export function nextFallback(
  { graph: { plan, tasks }, selection }: Pick<ScheduleSetup, "graph" | "selection">,
  reports: readonly (TaskReport | undefined)[],
  task: number,
  failed: PlannedTask,
): Fallback | undefined {
  const isThere = (parent: number) => !selection[parent] || reports[parent]?.status === "passed";

  const { fallbacks } = tasks[task];
  for (const fallback of fallbacks.slice(fallbacks.indexOf(failed) + 1)) {
    const own = plan.byDeclaration.get(fallback.declaration);
    if (own && reports[own.index]?.status === "passed") return { kind: "result", of: own.index };
    if (own ? !selection[own.index] : dependenciesOf(fallback).every((parent) => isThere(indexIn(plan, parent)))) {
      return { kind: "run", planned: fallback };
    }
  }
  const last = (fallbacks.at(-1) ?? tasks[task]).declaration.attachments?.fallback;
  return last && !declarationOf(last.value) ? { kind: "value", value: last.value } : undefined;
}
