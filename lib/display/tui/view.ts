import type { Action } from "./keys.ts";
import type { Phase, RunModel, Tab, TaskModel } from "./model.ts";
import { Outline } from "./outline.ts";
import { type Area, Pager } from "./pager.ts";
import { widthOf } from "./text_width.ts";

/** The columns of a row of the list that are not its name: the cursor, the sign, the time and the gaps. */
export const LIST_MARGINS = 12;
/** The title, two rules and the footer. */
const FRAME_ROWS = 4;
const SHORTEST_NAMES = 10;
const LIST_SHARE = 0.4;

/** An action that changes only what is shown. */
export type Move = Exclude<Action, "copy" | "repaint" | "suspend" | "quit">;

/** What the user has chosen to look at, and the room that there is for it. */
export class View {
  readonly run: RunModel;
  readonly outline: Outline;
  /** The selected task. */
  task: TaskModel;
  tab: Tab = "output";
  pager: Pager;
  showsHelp = false;
  /** Stands in for the footer until the next key. */
  message: string | undefined;
  columns = 0;
  rows = 0;
  readonly #longestName: number;
  #firstListed = 0;
  /** Whether a text that is opened follows. Scrolling back stops only the one that is open. */
  #follows = true;

  constructor(run: RunModel) {
    this.run = run;
    this.outline = new Outline(run);
    this.task = run.tasks[0];
    this.pager = new Pager(this.task, this.tab, this.#follows);
    // The names of items are not known yet, and a list that changed its width would move the text.
    this.#longestName = run.dag.traits.values().some(({ map }) => map)
      ? Infinity
      : run.tasks.reduce((most, { label }) => Math.max(most, widthOf(label)), SHORTEST_NAMES);
  }

  /** The row of the selected task. */
  get selected(): number {
    return this.outline.placeOf(this.task);
  }

  /** The room for the list. */
  get list(): Area {
    const width = Math.min(this.#longestName + LIST_MARGINS, Math.floor(this.columns * LIST_SHARE));
    return { width, height: Math.max(this.rows - FRAME_ROWS, 1) };
  }

  /** The room for the text: right of the divider and a gap, and below the line about the task. */
  get text(): Area {
    const { width, height } = this.list;
    return { width: Math.max(this.columns - width - 2, 1), height: Math.max(height - 1, 1) };
  }

  /** The first task in the list, which scrolls no further than it must to show the selected one. */
  firstListed(): number {
    const { height } = this.list;
    const highest = Math.min(this.selected, this.outline.rows.length - height);
    return this.#firstListed = Math.max(0, this.selected - height + 1, Math.min(this.#firstListed, highest));
  }

  /** Does what a key asks for. */
  move(move: Move): void {
    const { selected, pager, list, text } = this;
    const page = Math.max(text.height - 1, 1);
    const moves: Record<Move, () => void> = {
      nextTask: () => this.#open(selected + 1),
      previousTask: () => this.#open(selected - 1),
      nextTasks: () => this.#open(selected + list.height),
      previousTasks: () => this.#open(selected - list.height),
      firstTask: () => this.#open(0),
      lastTask: () => this.#open(Infinity),
      nextFailure: () => this.#seek("failed", 1, "No task has failed"),
      previousFailure: () => this.#seek("failed", -1, "No task has failed"),
      nextRunning: () => this.#seek("running", 1, "No task is running"),
      toggleMap: () => this.#toggleMap(),
      switchTab: () => this.#open(selected, this.tab === "output" ? "log" : "output"),
      lineUp: () => pager.scroll(-1, text),
      lineDown: () => pager.scroll(1, text),
      pageUp: () => pager.scroll(-page, text),
      pageDown: () => pager.scroll(page, text),
      top: () => pager.rewind(),
      bottom: () => pager.follow(true, text),
      follow: () => pager.follow(this.#follows = !pager.following, text),
      help: () => {},
      back: () => {},
    };
    this.showsHelp = move === "help" && !this.showsHelp;
    moves[move]();
  }

  /** Selects the first task that failed, if there is one. */
  showFirstFailure(): void {
    const first = this.outline.seek("failed", 1);
    if (first) this.#select(first);
  }

  #open(row: number, tab: Tab = this.tab): void {
    const { rows } = this.outline;
    this.#select(rows[Math.max(0, Math.min(row, rows.length - 1))], tab);
  }

  #select(task: TaskModel, tab: Tab = this.tab): void {
    if (task === this.task && tab === this.tab) return;
    if (task.owner) this.outline.setOpen(task.owner, true);
    this.task = task;
    this.tab = tab;
    this.pager = new Pager(task, tab, this.#follows);
  }

  #toggleMap(): void {
    const map = this.task.owner ?? this.task;
    if (!map.tally?.total) return void (this.message = "This task has no items");
    this.#select(map);
    this.outline.setOpen(map, !this.outline.isOpen(map));
  }

  #seek(phase: Phase, step: 1 | -1, otherwise: string): void {
    const task = this.outline.seek(phase, step, this.task);
    if (task) this.#select(task);
    else this.message = otherwise;
  }
}
