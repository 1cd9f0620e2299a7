import { type Declaration, declarationOf } from "../define/declaration.ts";
import { dependenciesOf, type Work } from "../define/plan.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { TaskReport } from "./summary.ts";

/** What saves a task: the result of one that has passed, one that runs in its place, or a plain value. */
export type Fallback =
  | { readonly kind: "result"; readonly of: Declaration }
  | { readonly kind: "run"; readonly work: Work }
  | { readonly kind: "value"; readonly value: unknown };

/** The next fallback of a task, after `failed`, which is the task itself or an earlier fallback. Undefined if none is left. */
export function nextFallback(
  { plan: { dag, work, workOf }, selection }: Pick<ScheduleSetup, "plan" | "selection">,
  reports: readonly (TaskReport | undefined)[],
  task: number,
  failed: Work,
): Fallback | undefined {
  const indexOf = (parent: string | Declaration) =>
    typeof parent === "string" ? dag.indexOf(parent) : workOf.get(parent)!.index;
  const isThere = (parent: number) => !selection[parent] || reports[parent]?.status === "passed";

  const { standIns } = work[task];
  for (const standIn of standIns.slice(standIns.indexOf(failed) + 1)) {
    const own = workOf.get(standIn.declaration);
    if (own && reports[own.index]?.status === "passed") return { kind: "result", of: standIn.declaration };
    if (own ? !selection[own.index] : dependenciesOf(standIn).map(indexOf).every(isThere)) {
      return { kind: "run", work: standIn };
    }
  }
  const last = (standIns.at(-1) ?? work[task]).declaration.attachments?.fallback;
  return last && !declarationOf(last.value) ? { kind: "value", value: last.value } : undefined;
}
