import { quote } from "../base/wording.ts";
import { type Omission, omissions } from "../engine/graph/selection.ts";
import type { ScheduleSetup } from "../engine/schedule/schedule_setup.ts";
import type { RunOptions } from "./options.ts";

/** What to tell a user whose filters leave out a task before those that run, or one that always runs after them. */
export function describeOmissions(
  { plan: { dag }, selection, state, runStore }: ScheduleSetup,
  { only, withAncestors }: RunOptions,
): string[] {
  if (!selection.includes(0)) return [];
  const isSettled = (task: number) =>
    runStore.resumed?.has(task) || (!selection[task] && Object.hasOwn(state.results, dag.names[task]));
  const { ancestors, cleanUps } = omissions(dag, selection, isSettled);
  const describe = ([[leftOut, selected], ...others]: Omission[], relation: string) =>
    `The filters leave out ${quote(dag.names[leftOut])}, which ${relation} ${quote(dag.names[selected])}` +
    (others.length > 0 ? `, and ${others.length} more like it` : "");
  return [
    ...ancestors.length > 0
      ? [
        describe(ancestors, "comes before") +
        (only?.length || withAncestors ? "" : ". --with-ancestors takes those along"),
      ]
      : [],
    ...cleanUps.length > 0
      ? [`${describe(cleanUps, "always runs after")}. A clean-up that must follow a task belongs in its teardown`]
      : [],
  ];
}
