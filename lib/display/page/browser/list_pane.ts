import { duration, timeOf } from "../../run_view.ts";
import { h, sign } from "./elements.ts";
import { labelOf, type Scene } from "./scene.ts";

const MOST_ROWS = 200;

/** Tasks under a heading, as buttons that select them. Nothing, if there are none. */
export function taskList(
  scene: Scene,
  heading: string,
  tasks: readonly number[],
): HTMLElement | undefined {
  if (tasks.length === 0) return undefined;
  const { view } = scene;
  const rows = tasks.slice(0, MOST_ROWS).map((task) => {
    const { name, status, tries } = view.tasks[task];
    const detail = status === "running" ? tries.at(-1)!.worker : tries.length > 0 && duration(timeOf(view.tasks[task]));
    const label = h("span", { class: "tail" }, h("bdi", {}, labelOf(scene, task)));
    return h(
      "button",
      { "class": "row", "data-task": task, "title": name },
      sign(status),
      label,
      h("small", {}, detail),
    );
  });
  const more = tasks.length > MOST_ROWS && h("p", { class: "quiet" }, `and ${tasks.length - MOST_ROWS} more`);
  return h("section", {}, h("h3", {}, heading, h("small", {}, String(tasks.length))), ...rows, more);
}
