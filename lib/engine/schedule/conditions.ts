import { preview, quote } from "../../base/wording.ts";
import { indexIn } from "../define/plan.ts";
import type { Results } from "./results.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";

/** Why a task is skipped, if the result of one of its conditions is falsy. Those that are functions get an attempt. */
export function unmetCondition(
  { graph: { plan, tasks, names }, selection }: Pick<ScheduleSetup, "graph" | "selection">,
  results: Results,
  task: number,
): string | undefined {
  for (const condition of tasks[task].conditions ?? []) {
    const index = indexIn(plan, condition);
    // What has bytes is an object or a long string, and so truthy. A command and --result-TASK can only give text.
    const result = results.get(index);
    if (!result || ((condition.isCommand || !selection[index]) && (result === "false" || result === "0"))) {
      return `its condition ${quote(names[index])} gave ${preview(result)}`;
    }
  }
}
