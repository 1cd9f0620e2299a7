import { fixedTasks, nodeOf, tallyOf } from "../../added_tasks.ts";
import { sharedNamespace, type TaskView } from "../../run_view.ts";
import { lanesOf } from "../../timeline.ts";
import type { PageData } from "../html_document.ts";
import { h, lookOf } from "./elements.ts";
import { GraphPane } from "./graph_pane.ts";
import type { Scene } from "./scene.ts";
import { SidePane } from "./side_pane.ts";
import { TimelinePane } from "./timeline_pane.ts";
import { type Filter, Header } from "./top_bar.ts";

function passes(task: TaskView, filter: Filter): boolean {
  const { name, error, output } = task;
  const has = (text = "") => text.toLowerCase().includes(filter.text);
  return (filter.status === undefined || filter.status === lookOf(task)) &&
    (has(name) || has(error?.text) || output.some(([, text]) => has(text)));
}

/** One run: its panes, and which task is selected in all of them. */
export class RunPage {
  readonly element: HTMLElement;
  readonly #header = new Header(() => this.#select(undefined), () => this.#goTo([...this.#scene?.matches ?? []][0]));
  readonly #graph = new GraphPane((task) => this.#select(task), (map) => {
    this.#select(map);
    this.#side.focus();
  });
  readonly #timeline = new TimelinePane((task) => this.#goTo(task));
  readonly #side = new SidePane((task) => this.#goTo(task));
  #scene: Scene | undefined;

  constructor() {
    const panes = [this.#header, this.#graph, this.#timeline, this.#side].map(({ element }) => element);
    this.element = h("main", { hidden: true }, ...panes);
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#select(undefined));
  }

  /** Puts what `actionsFor` gives among the details of each task. */
  offer(actionsFor: (name: string) => HTMLElement): void {
    this.#side.actionsFor = actionsFor;
  }

  /** Shows a run, or the same one as it is now. A report opens on its first failure. */
  show(data: PageData): void {
    const { tasks, startedAt, durationMs, criticalPath } = data.view;
    const before = this.#scene;
    const name = before?.selected === undefined ? undefined : before.view.tasks[before.selected].name;
    const selected = tasks.findIndex((task) => before ? task.name === name : task.status === "failed");
    const elapsedMs = durationMs ?? Date.now() - (startedAt ?? Date.now());
    const lanes = lanesOf(tasks, elapsedMs);
    const fixed = fixedTasks(tasks);
    const criticalMaps = criticalPath.flatMap((task) =>
      tasks[task].origin?.role === "items" ? nodeOf(tasks, task) : []
    );
    this.element.hidden = false;
    this.#scene = {
      ...data,
      elapsedMs,
      namespace: sharedNamespace(fixed.map(({ name }) => name)),
      lanes,
      tallies: new Map(fixed.flatMap(({ items }, map) => items ? [[map, tallyOf(tasks, items)]] : [])),
      critical: new Set([...criticalPath, ...criticalMaps]),
      selected: undefined,
      matches: undefined,
    };
    this.#select(selected < 0 ? undefined : selected);
  }

  #goTo(task: number | undefined): void {
    this.#select(task);
    if (task !== undefined) this.#graph.reveal(nodeOf(this.#scene!.view.tasks, task));
  }

  #select(selected: number | undefined): void {
    if (!this.#scene) return;
    const { filter } = this.#header;
    const { tasks } = this.#scene.view;
    const matches = filter.text || filter.status
      ? new Set([...tasks.keys()].filter((task) => passes(tasks[task], filter)))
      : undefined;
    const scene = this.#scene = { ...this.#scene, selected, matches };
    for (const pane of [this.#header, this.#timeline, this.#side, this.#graph]) pane.render(scene);
  }
}
