import type { TaskView } from "../../run_view.ts";
import { h } from "./elements.ts";
import { labelOf, type Scene } from "./scene.ts";

const MOST_SHOWN = 200;

/** As an image, so that nothing in the SVG can run or reach the page. */
function picture({ name, figure }: TaskView): HTMLElement {
  const src = `data:image/svg+xml,${encodeURIComponent(figure!.toWellFormed())}`;
  return h("img", { src, alt: name, loading: "lazy" });
}

/** A task's figure, which a click shows large. */
export function enlargeable(task: TaskView): HTMLElement {
  const element = h("button", { type: "button", class: "figure", title: "Enlarge" }, picture(task));
  element.addEventListener("click", () => {
    const dialog = document.body.appendChild(h("dialog", {}, picture(task)));
    dialog.addEventListener("click", () => dialog.close());
    dialog.addEventListener("keydown", (event) => event.stopPropagation());
    dialog.addEventListener("close", () => dialog.remove());
    dialog.showModal();
  });
  return element;
}

/** The figures of `tasks` under a heading, as buttons that select them. Nothing, if there are none. */
export function gallery(scene: Scene, heading: string, tasks: readonly number[]): HTMLElement | undefined {
  if (tasks.length === 0) return undefined;
  // Those that sum up many runs come before those of each run.
  const depthOf = (task: number) => scene.view.tasks[task].name.split("/").length;
  const tiles = tasks.toSorted((a, b) => depthOf(a) - depthOf(b)).slice(0, MOST_SHOWN).map((task) =>
    h(
      "button",
      { "class": "figure", "data-task": task },
      picture(scene.view.tasks[task]),
      h("small", {}, labelOf(scene, task)),
    )
  );
  return h(
    "section",
    {},
    h("h3", {}, heading, h("small", {}, String(tasks.length))),
    h("div", { class: "gallery" }, ...tiles),
    tasks.length > MOST_SHOWN && h("p", { class: "quiet" }, `and ${tasks.length - MOST_SHOWN} more`),
  );
}
