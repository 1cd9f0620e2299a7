import type { Try } from "./dispatcher.ts";
import type { Results } from "./results.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { ProgressTable } from "./task_progress.ts";

/** The next try of a task, with all that an executor needs to know. `resultOf` gives its arguments. */
export function newTry(
  { plan, defaults, memory }: ScheduleSetup,
  progress: ProgressTable,
  results: Results,
  task: number,
  resultOf: Try["resultOf"],
): Try {
  const work = progress.current(task);
  const settings = progress.settingsOf(task);
  const witness = settings.cache ? memory.visitCache?.(task, work) : undefined;
  const number = (progress.find(task)?.ownAttempts ?? 0) + 1;
  return {
    task,
    name: plan.dag.names[task],
    work,
    placement: progress.placementOf(task),
    isPlacementAsked: progress.askedPlacement(task) !== undefined,
    witness,
    attempt: number,
    args: work.args,
    resultOf,
    moved: results.movedTo(work, number > (progress.retryOf(task)?.times ?? 0)),
    keep: results.keepOf(task, !!memory.journal, !!(witness ?? work.declaration.attachments?.output)),
    timeout: settings.timeout ?? defaults.timeout,
    executor: undefined,
    worker: undefined,
    startedAt: undefined,
    timer: undefined,
    stopping: undefined,
    fromCache: false,
  };
}
