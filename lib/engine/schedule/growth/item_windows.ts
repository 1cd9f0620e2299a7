import type { Group, GrowingPlan } from "../../define/growing_plan.ts";
import type { ScheduleSetup } from "../schedule_setup.ts";

/** The items of the first of several maps that follow each other. */
interface Window {
  readonly items: Group;
  /** For each position: how many of the maps have yet to finish their item there. */
  readonly unfinished: Uint32Array;
  /** The first item that is held back. */
  next: number;
}

/**
 * Keeps a map from running ahead of those that follow it, where results are moved between them. The order of starts
 * does that only if all wait for the same workers. A later map may also wait for a resource, or for another task.
 */
export class ItemWindows {
  readonly #setup: ScheduleSetup;
  readonly #graph: GrowingPlan;
  readonly #released: number[];
  /** Under each map that is part of one. */
  readonly #windows = new Map<number, Window>();

  /** Items that may go on are pushed to `released`. */
  constructor(setup: ScheduleSetup, released: number[]) {
    this.#setup = setup;
    this.#graph = setup.graph;
    this.#released = released;
  }

  /** How many of the items that have been added may be released now. */
  open(items: Group): number {
    const { selection, workers, mainTasks = 0, asyncTasks, defaults } = this.#setup;
    const { plan: { dag }, tasks, settings } = this.#graph;
    if (items.source) return Infinity;
    const maps = [items.owner];
    for (const map of maps) {
      maps.push(...dag.children.of(map).filter((child) => selection[child] && tasks[child].map?.source === map));
    }
    if (!maps.slice(1).some((map) => settings[tasks[map].map!.source!].move)) return Infinity;
    const places = new Set(maps.map((map) => settings[map].on ?? defaults.on));
    const size = 2 * workers + (places.has("main") ? mainTasks : 0) + (places.has("async") ? asyncTasks : 0);
    const unfinished = new Uint32Array(items.end - items.first).fill(maps.length);
    const window = { items, unfinished, next: items.first + size };
    for (const map of maps) this.#windows.set(map, window);
    return size;
  }

  /** Notes that a task has finished. */
  finished(task: number): void {
    const window = this.#windows.size > 0 && this.#windows.get(this.#graph.nodeOf(task));
    if (!window) return;
    const group = this.#graph.groupOf(task);
    // A map that ends without items, as when it is skipped, will finish none.
    if (!group && !this.#graph.itemsOf(task)) this.#release(window, Infinity);
    if (group?.role === "items" && --window.unfinished[task - group.first] === 0) this.#release(window, 1);
  }

  #release(window: Window, count: number): void {
    for (; count > 0 && window.next < window.items.end; count--) this.#released.push(window.next++);
  }

  /** Holds nothing back any more. For when nothing runs, since a later map may be waiting for all of an earlier one. */
  releaseAll(): void {
    for (const window of this.#windows.values()) this.#release(window, Infinity);
    this.#windows.clear();
  }
}
