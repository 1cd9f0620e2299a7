import { nodeOf } from "../../added_tasks.ts";
import { duration, type ErrorView, shownTime, slowest, type TaskView, timeOf } from "../../run_view.ts";
import { button, h, lookOf, renderOnce, replace, sign, taskOf } from "./elements.ts";
import { enlargeable, gallery } from "./figures.ts";
import { ItemList } from "./item_list.ts";
import { rowsKey, taskList, taskRow } from "./list_pane.ts";
import { neighboursOf } from "./neighbours.ts";
import type { Scene } from "./scene.ts";

const SLOWEST = 10;
const LONG_NAME = 36;
const FIGURES = "Figures";

/** A piece of a task's details, and what it depends on. */
type Part = [key: unknown, draw: () => HTMLElement | false | undefined];

function part(heading: string, content: Node): HTMLElement {
  return h("section", {}, h("h3", {}, heading), content);
}

function triesTable({ tries, attempts }: TaskView): HTMLElement {
  const row = (cell: "th" | "td", ...cells: (string | Node)[]) =>
    h("tr", {}, ...cells.map((content) => h(cell, {}, content)));
  const rows = tries.map(({ status, worker, start, durationMs }, place) => {
    const number = h("span", {}, sign(status), ` ${attempts - tries.length + place + 1}`);
    return row("td", number, worker, duration(start), durationMs === undefined ? "…" : duration(durationMs));
  });
  return replace(h("table"), [row("th", "try", "worker", "started at", "took"), ...rows]);
}

function outputOf({ output, dropped }: TaskView): HTMLElement {
  return replace(h("pre", { class: "output", tabindex: 0 }), [
    dropped > 0 && h("div", { class: "debug" }, `(${dropped.toLocaleString("en")} earlier characters were dropped)`),
    ...output.map(([kind, text]) => h("div", { class: kind }, `${text}\n`)),
  ]);
}

/** A long name, with its namespaces in small print. */
function titleOf(name: string): HTMLElement {
  const [, namespaces, own] = name.length > LONG_NAME && /^(.*[./:\\])([^./:\\]{8,})$/s.exec(name) || [, "", name];
  return h("h2", {}, namespaces && h("small", {}, namespaces), own);
}

/** The error, and folded under it the tasks that led to it. */
function errorOf(scene: Scene, { text, chain = [] }: ErrorView): HTMLElement {
  const way = chain.slice(0, -1).map((name) => scene.view.tasks.findIndex((task) => task.name === name));
  const rows = way.filter((task) => task >= 0).map((task) => taskRow(scene, task));
  const summary = h("summary", {}, `Reached by ${rows.length} ${rows.length === 1 ? "task" : "tasks"}`);
  return h("div", {}, h("pre", { class: "failure" }, text), rows.length > 0 && h("details", {}, summary, ...rows));
}

function factsOf({ view, critical, drawing }: Scene, index: number): HTMLElement {
  const task = view.tasks[index];
  const [look, time, traits] = [lookOf(task), shownTime(task) ?? 0, drawing.traits?.[index]];
  return h(
    "p",
    { class: "facts" },
    view.startedAt !== undefined && h("span", { class: `chip ${look}` }, sign(look), look),
    traits && h("span", {}, traits),
    time > 0 && h("span", {}, duration(time)),
    critical.has(index) && h("span", { class: "legend" }, h("i"), "on the critical path"),
    task.note && h("span", {}, task.note),
  );
}

/** The selected task, or else lists of the tasks that matter most. */
export class SidePane {
  readonly element: HTMLElement = h("aside", { id: "side" });
  /** Gives what else can be done with a task of the graph. */
  actionsFor?: (name: string) => HTMLElement;
  readonly #items = new ItemList();
  readonly #close: () => void;

  constructor(select: (task: number | undefined) => void) {
    this.#close = () => select(undefined);
    this.element.addEventListener("click", (event) => taskOf(event) !== undefined && select(taskOf(event)));
  }

  /** Moves the keyboard to the first task that is listed. */
  focus(): void {
    this.element.querySelector<HTMLElement>(".row")?.focus();
  }

  /** Draws the scene. */
  render(scene: Scene): void {
    if (scene.selected === undefined) return this.#overview(scene);
    const before = this.element.querySelector(".output");
    const top = before && before.scrollTop + before.clientHeight < before.scrollHeight - 8 ? before.scrollTop : 1e9;
    this.#details(scene, scene.selected);
    // It follows the end, unless the reader has scrolled up.
    this.element.querySelector(".output")?.scrollTo({ top });
  }

  #overview(scene: Scene): void {
    const { tasks, criticalPath, warnings, startedAt } = scene.view;
    const all = [...tasks.keys()];
    const having = (status: string) => all.filter((task) => tasks[task].status === status);
    const ended = all.filter((task) => tasks[task].tries.length > 0 && tasks[task].status !== "running");
    const lists: Record<string, number[]> = scene.matches ? { Matches: [...scene.matches] } : {
      "Maps": [...scene.tallies.keys()],
      "Failed": having("failed"),
      "Running": having("running").filter((task) => !scene.tallies.has(task)),
      [FIGURES]: all.filter((task) => tasks[task].figure !== undefined),
      "Critical path": criticalPath,
      "Slowest": slowest(ended, SLOWEST, (task) => timeOf(tasks[task])),
      "Tasks": startedAt === undefined || ended.length === 0 ? all : [],
    };
    const key = Object.values(lists).map((list) => rowsKey(scene, list));
    renderOnce(this.element, [startedAt, warnings, key, scene.matches?.size], () => [
      scene.matches?.size === 0 && h("p", { class: "quiet" }, "No task matches."),
      ...scene.matches ? [] : warnings.slice(0, 20).map((text) => h("p", { class: "warning" }, text)),
      ...Object.entries(lists).map(([heading, list]) =>
        heading === FIGURES ? gallery(scene, heading, list) : taskList(scene, heading, list)
      ),
    ]);
  }

  #details(scene: Scene, index: number): void {
    const { view, critical } = scene;
    const task = view.tasks[index];
    const { status, note, error, figure, tries, output, dropped, items } = task;
    if (items) this.#items.render(scene, index);
    // Each part is drawn anew only when it changes, so that output does not swallow a click on another.
    const parts: Part[] = [
      [0, () => h("div", { class: "title" }, titleOf(task.name), button("×", this.#close, "Close"))],
      [[status, note, tries, critical.has(index)], () => factsOf(scene, index)],
      [0, () => this.actionsFor?.(view.tasks[nodeOf(view.tasks, index)].name)],
      [error, () => error && part("Error", errorOf(scene, error))],
      [items !== undefined, () => items && this.#items.element],
      [figure?.length, () => figure !== undefined && part("Figure", enlargeable(task))],
      [tries, () => tries.length > 0 && part("Tries", triesTable(task))],
      [[output.length, dropped], () => output.length + dropped > 0 && part("Output", outputOf(task))],
      ...neighboursOf(scene, index).map((
        [heading, list],
      ): Part => [rowsKey(scene, list), () => taskList(scene, heading, list)]),
    ];
    renderOnce(
      this.element,
      [view.startedAt, view.title, task.name],
      () => parts.map(() => h("div", { class: "part" })),
    );
    parts.forEach(([key, draw], place) =>
      renderOnce(this.element.children[place] as HTMLElement, [key], () => [draw()])
    );
  }
}
