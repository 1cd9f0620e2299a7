import { duration, timeOf } from "../../run_view.ts";
import { busyShare, workerLanes } from "../../timeline.ts";
import { button, h, type Look, lookOf, renderOnce, replace, sign, SIGNS } from "./elements.ts";
import type { Scene } from "./scene.ts";

/** What narrows the tasks down. */
export interface Filter {
  readonly text: string;
  readonly status: Look | undefined;
}

function toggleTheme(): void {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
}

/** A moment, in the reader's own way of writing it. */
export function moment(at: number): string {
  return new Date(at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

/** The run's name and figures, counters that filter, the search and the theme. */
export class Header {
  readonly element: HTMLElement;
  readonly #title = h("h1");
  readonly #figures = h("p", { id: "figures" });
  readonly #counters = h("div", { id: "counters" });
  readonly #search = h("input", { "type": "search", "placeholder": "Search tasks and output", "aria-label": "Search" });
  readonly #onFilter: () => void;
  #status: Look | undefined;

  constructor(onFilter: () => void, onEnter: () => void) {
    this.#onFilter = onFilter;
    this.#search.addEventListener("input", onFilter);
    this.#search.addEventListener("keydown", ({ key }) => key === "Enter" && onEnter());
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || (event.target as Element).matches("input, textarea")) return;
      event.preventDefault();
      this.#search.focus();
    });
    const theme = button(h("i", { class: "theme" }), toggleTheme, "Switch between light and dark");
    this.element = h("header", {}, h("div", {}, this.#title, this.#figures), this.#counters, this.#search, theme);
  }

  /** What the reader has asked for. */
  get filter(): Filter {
    return { text: this.#search.value.trim().toLowerCase(), status: this.#status };
  }

  #counter(status: Look, count: number, ended: boolean): HTMLElement {
    const chip = button(undefined, () => {
      this.#status = this.#status === status ? undefined : status;
      this.#onFilter();
    });
    chip.className = `chip ${status}`;
    chip.setAttribute("aria-pressed", String(status === this.#status));
    return replace(chip, [sign(status), `${count} ${ended && status === "waiting" ? "not run" : status}`]);
  }

  /** Draws the scene. */
  render({ view, elapsedMs, lanes }: Scene): void {
    const { title, tasks, startedAt, workers, criticalPath } = view;
    const critical = criticalPath.reduce((sum, task) => sum + timeOf(tasks[task]), 0);
    const counted = workerLanes(lanes);
    this.#title.textContent = title;
    this.#figures.textContent = [
      `${tasks.length} ${tasks.length === 1 ? "task" : "tasks"}`,
      startedAt !== undefined && duration(elapsedMs),
      critical > 0 && `critical path ${duration(critical)}`,
      counted.length > 0 && `workers ${busyShare(counted, workers, elapsedMs)} busy`,
      startedAt !== undefined && moment(startedAt),
    ].filter(Boolean).join(" · ");
    const byLook = Map.groupBy(tasks, lookOf);
    const counts = (Object.keys(SIGNS) as Look[]).map((look): [Look, number] => [look, byLook.get(look)?.length ?? 0])
      .filter(([status, count]) => (count > 0 && startedAt !== undefined) || status === this.#status);
    const ended = view.durationMs !== undefined;
    renderOnce(
      this.#counters,
      [counts, this.#status, ended],
      () => counts.map((count) => this.#counter(...count, ended)),
    );
  }
}
