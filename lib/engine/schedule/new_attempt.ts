import type { DispatchedAttempt } from "./dispatcher.ts";
import type { Results } from "./results.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { ProgressTable } from "./task_progress.ts";

/** The next attempt of a task, with all that an executor needs to know. `resultOf` gives its arguments. */
export function newAttempt(
  { graph, defaults, runStore }: ScheduleSetup,
  progress: ProgressTable,
  results: Results,
  task: number,
  resultOf: DispatchedAttempt["resultOf"],
): DispatchedAttempt {
  const planned = progress.current(task);
  const settings = progress.settingsOf(task);
  const cache = settings.cache ? runStore.cacheFor?.(task, planned) : undefined;
  const number = (progress.find(task)?.ownAttempts ?? 0) + 1;
  const { attachments, isService } = planned.declaration;
  return {
    task,
    name: graph.names[task],
    planned,
    placement: progress.placementOf(task),
    isPlacementAsked: progress.askedPlacement(task) !== undefined,
    cache,
    number,
    args: planned.args,
    resultOf,
    moved: results.movedTo(task, planned, number > (progress.retryOf(task)?.times ?? 0)),
    keep: results.keepOf(task, !!runStore.journal, !!(cache ?? attachments?.output ?? planned.teardowns)),
    // A service keeps its own time, to fail with its last lines.
    timeout: isService ? undefined : settings.timeout ?? defaults.timeout,
    isInteractive: settings.interactive,
    executor: undefined,
    worker: undefined,
    startedAt: undefined,
    timer: undefined,
    stopping: undefined,
    fromCache: false,
    isCheck: planned === graph.tasks[task].check,
    returned: undefined,
  };
}
