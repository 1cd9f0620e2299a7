import { fixedTasks, sourceOf } from "../../added_tasks.ts";
import type { Scene } from "./scene.ts";

/** The tasks that a task has to do with, under their headings. Every task has the same headings, some of them empty. */
export function neighboursOf({ view: { tasks }, drawing: { parents } }: Scene, task: number): [string, number[]][] {
  const { origin } = tasks[task];
  const map = origin?.role === "items" ? origin.owner : undefined;
  const source = sourceOf(tasks, task);
  const followers = map === undefined
    ? []
    : fixedTasks(tasks).flatMap(({ items }) =>
      items?.source === map ? items.first + task - tasks[map].items!.first : []
    );
  const teardowns: number[] = [];
  tasks.forEach(({ origin }, other) => origin?.role === "teardown" && origin.owner === task && teardowns.push(other));
  const hasFailed = (other: number) => Number(tasks[other].status === "failed");
  return [
    ["Item of", map === undefined ? [] : [map]],
    ["Tears down", origin?.role === "teardown" ? [origin.owner] : []],
    ["Runs after", origin ? source === undefined ? [] : [source] : [...parents[task]]],
    ["Runs before", origin ? followers : [...parents.keys()].filter((child) => parents[child].includes(task))],
    ["Teardown", teardowns.sort((a, b) => hasFailed(b) - hasFailed(a))],
  ];
}
