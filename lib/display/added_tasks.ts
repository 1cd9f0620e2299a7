// How the items and teardowns of a run relate to its fixed graph. The web page bundles this file.
import type { TaskStatus } from "../engine/schedule/summary.ts";
import { countStatuses, hasFallenBack, type ItemsView, type TaskView } from "./run_view.ts";

/** The task of the fixed graph that a task is, or was added for. */
export function nodeOf(tasks: readonly TaskView[], task: number): number {
  return tasks[task].origin?.owner ?? task;
}

/** The tasks of the fixed graph. */
export function fixedTasks(tasks: readonly TaskView[]): readonly TaskView[] {
  const firstAdded = tasks.findIndex(({ origin }) => origin);
  return firstAdded < 0 ? tasks : tasks.slice(0, firstAdded);
}

/** Every task in order of declaration, with items and teardowns after their owner. */
export function inListOrder(tasks: readonly TaskView[]): readonly TaskView[] {
  const fixed = fixedTasks(tasks);
  if (fixed === tasks) return tasks;
  const added = Map.groupBy(tasks.slice(fixed.length), ({ origin }) => origin!.owner);
  return fixed.flatMap((task, index) => [task].concat(added.get(index) ?? []));
}

/** The item whose result a task takes, if it is an item of a map that follows another. */
export function sourceOf(tasks: readonly TaskView[], task: number): number | undefined {
  const { origin } = tasks[task];
  const items = origin?.role === "items" ? tasks[origin.owner].items : undefined;
  return items?.source === undefined ? undefined : tasks[items.source].items!.first + task - items.first;
}

/** How many items a map has, and how many of them have ended in each way. */
export interface Tally extends Record<TaskStatus, number> {
  readonly total: number;
  /** How many of those that passed needed their fallback, where that is counted. */
  readonly fellBack?: number;
}

/** The tally of items of which none has ended. */
export function newTally(total: number): Tally {
  return { total, passed: 0, failed: 0, skipped: 0, cancelled: 0 };
}

/** Counts the items of a map. */
export function tallyOf(tasks: readonly TaskView[], { first, end }: ItemsView): Tally {
  const items = tasks.slice(first, end);
  return { total: end - first, fellBack: items.filter(hasFallenBack).length, ...countStatuses(items) };
}

/** How many items have ended. */
export function endedOf({ passed, failed, skipped, cancelled }: Tally): number {
  return passed + failed + skipped + cancelled;
}

/** `412/1000, 1 failed`, or once all have ended `1000 items, 1 failed`. */
export function describeTally(tally: Tally): string {
  const { total } = tally;
  const mishaps = (["failed", "skipped", "cancelled"] as const).filter((status) => tally[status] > 0);
  return [
    endedOf(tally) < total ? `${endedOf(tally)}/${total}` : `${total} ${total === 1 ? "item" : "items"}`,
    ...mishaps.map((status) => `${tally[status]} ${status}`),
    ...tally.fellBack ? [`${tally.fellBack} by fallback`] : [],
  ].join(", ");
}
