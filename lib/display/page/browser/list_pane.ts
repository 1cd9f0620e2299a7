import { describeTally } from "../../added_tasks.ts";
import { duration, timeOf } from "../../run_view.ts";
import { h, lookOf, sign } from "./elements.ts";
import { labelOf, type Scene } from "./scene.ts";

const MOST_ROWS = 200;

/** What a row says after a task's name. */
function detailOf({ view, tallies }: Scene, index: number): string | undefined {
  const task = view.tasks[index];
  if (tallies.has(index)) return describeTally(tallies.get(index)!);
  if (task.reused) return "reused";
  if (task.status === "running") return task.tries.at(-1)?.worker;
  return task.tries.length > 0 ? duration(timeOf(task)) : undefined;
}

/** All that the rows of `tasks` show, to tell whether they must be drawn anew. */
export function rowsKey(scene: Scene, tasks: readonly number[]): unknown {
  const shown = tasks.slice(0, MOST_ROWS).map((task) => {
    const { name, status } = scene.view.tasks[task];
    return [name, status, detailOf(scene, task)];
  });
  return [tasks.length, shown];
}

/** A task as a button that selects it. */
export function taskRow(scene: Scene, task: number): HTMLElement {
  return h(
    "button",
    { "class": "row", "data-task": task, "title": scene.view.tasks[task].name },
    sign(lookOf(scene.view.tasks[task])),
    h("span", { class: "tail" }, h("bdi", {}, labelOf(scene, task))),
    h("small", {}, detailOf(scene, task)),
  );
}

/** Tasks under a heading, as buttons that select them. Nothing, if there are none. */
export function taskList(
  scene: Scene,
  heading: string,
  tasks: readonly number[],
): HTMLElement | undefined {
  if (tasks.length === 0) return undefined;
  const rows = tasks.slice(0, MOST_ROWS).map((task) => taskRow(scene, task));
  const more = tasks.length > MOST_ROWS && h("p", { class: "quiet" }, `and ${tasks.length - MOST_ROWS} more`);
  return h("section", {}, h("h3", {}, heading, h("small", {}, String(tasks.length))), ...rows, more);
}
