import { describeTally } from "../../added_tasks.ts";
import type { LiveStatus } from "../../run_view.ts";
import { button, h, renderOnce } from "./elements.ts";
import { rowsKey, taskRow } from "./list_pane.ts";
import type { Scene } from "./scene.ts";

const PAGE_ROWS = 100;

/** Items with these statuses come first. The others keep the order of their list. */
const FIRST: readonly LiveStatus[] = ["failed", "running"];

/** The items of a map, a page at a time. */
export class ItemList {
  readonly element: HTMLElement;
  readonly #tally = h("small");
  readonly #rows = h("div");
  readonly #range = h("small");
  readonly #back = button("‹", () => this.#turn(-1), "Previous items");
  readonly #forth = button("›", () => this.#turn(1), "Next items");
  readonly #pager = h("div", { class: "pager" }, this.#range, this.#back, this.#forth);
  #shown: { scene: Scene; map: number } | undefined;
  #page = 0;

  constructor() {
    this.element = h("section", { id: "items" }, h("h3", {}, "Items", this.#tally), this.#pager, this.#rows);
  }

  #turn(pages: number): void {
    this.#page += pages;
    this.render(this.#shown!.scene, this.#shown!.map);
  }

  /** Draws the items of a map that has come to its list. It stays on its page as long as the map is the same. */
  render(scene: Scene, map: number): void {
    if (map !== this.#shown?.map) this.#page = 0;
    this.#shown = { scene, map };
    const { tasks } = scene.view;
    const { first, end } = tasks[map].items!;
    const ranks: number[][] = [...FIRST.map(() => []), []];
    for (let item = first; item < end; item++) ranks.at(FIRST.indexOf(tasks[item].status))!.push(item);
    const lastPage = Math.max(0, Math.ceil((end - first) / PAGE_ROWS) - 1);
    this.#page = Math.min(this.#page, lastPage);
    const from = this.#page * PAGE_ROWS;
    const items = ([] as number[]).concat(...ranks).slice(from, from + PAGE_ROWS);

    this.#tally.textContent = describeTally(scene.tallies.get(map)!);
    this.#range.textContent = `${from + 1}–${from + items.length} of ${end - first}`;
    this.#pager.hidden = lastPage === 0;
    this.#back.disabled = this.#page === 0;
    this.#forth.disabled = this.#page === lastPage;
    renderOnce(this.#rows, [items, rowsKey(scene, items)], () => items.map((item) => taskRow(scene, item)));
  }
}
