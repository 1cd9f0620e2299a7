import { type Shortener, shortener } from "../short_names.ts";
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
const LONG_NAME = 40;
const LIST_SHARE = 0.4;

/** An action that changes only what is shown. */
export type Move = Exclude<Action, "copy" | "repaint" | "suspend" | "quit">;

/** After these the selection still follows the run. */
const PASSIVE: readonly Move[] = ["switchTab", "help", "back", "bottom"];

/** What the user has chosen to look at, and the room that there is for it. */
export class View {
  readonly run: RunModel;
  readonly outline: Outline;
  /** The selected task. */
  task: TaskModel;
  tab: Tab = "output";
  pager: Pager;
  showsHelp = false;
  /** Whether keys go into the search. */
  isTyping = false;
  readonly shorten: Shortener;
  /** Stands in for the footer until the next key. */
  message: string | undefined;
  columns = 0;
  rows = 0;
  readonly #longestName: number;
  readonly #hasMaps: boolean;
  /** Whether the selection follows the run. */
  #keepsUp = true;
  #firstListed = 0;
  /** Whether a text that is opened follows. Scrolling back stops only the one that is open. */
  #follows = true;

  constructor(run: RunModel) {
    this.run = run;
    this.outline = new Outline(run);
    this.task = run.tasks[0];
    this.pager = new Pager(this.task, this.tab, this.#follows);
    this.shorten = shortener(run.tasks.map(({ label }) => label));
    this.#hasMaps = run.dag.traits.values().some(({ map }) => map);
    this.#longestName = run.tasks.reduce((most, { label }) => Math.max(most, widthOf(label)), SHORTEST_NAMES);
  }

  /** The row of the selected task. It is -1 if a search finds nothing. */
  get selected(): number {
    return this.outline.placeOf(this.task);
  }

  /** The room for the list. */
  get list(): Area {
    // The names of items are not known yet, and a list that changed its width would move the text.
    const names = this.#hasMaps ? Infinity : this.#longestName;
    const width = Math.min(names + LIST_MARGINS, Math.floor(this.columns * LIST_SHARE));
    return { width, height: Math.max(this.rows - FRAME_ROWS, 1) };
  }

  /** Whether the name of the selected task gets a row of its own, apart from its status. */
  get hasNameRow(): boolean {
    return this.#longestName > LONG_NAME && this.list.height > 8;
  }

  /** The room for the text: right of the divider and a gap, and below the rows about the task. */
  get text(): Area {
    const { width, height } = this.list;
    return { width: Math.max(this.columns - width - 2, 1), height: Math.max(height - (this.hasNameRow ? 2 : 1), 1) };
  }

  /** The first task in the list, which scrolls by a row to show the selected one, or else has that in its middle. */
  firstListed(): number {
    const { height } = this.list;
    const row = this.selected - this.#firstListed;
    if (row < -1 || row > height) this.#firstListed = this.selected - (height >> 1);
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
      search: () => {
        this.isTyping = true;
        this.search("");
      },
      toggleMap: () => this.#toggleMap(),
      switchTab: () => this.#select(this.task, this.tab === "output" ? "log" : "output"),
      lineUp: () => pager.scroll(-1, text),
      lineDown: () => pager.scroll(1, text),
      pageUp: () => pager.scroll(-page, text),
      pageDown: () => pager.scroll(page, text),
      top: () => pager.rewind(),
      bottom: () => pager.follow(true, text),
      follow: () => pager.follow(this.#follows = !pager.following, text),
      help: () => {},
      back: () => this.showsHelp || this.search(""),
    };
    if (!PASSIVE.includes(move)) this.#keepsUp = move === "nextRunning";
    moves[move]();
    this.showsHelp = move === "help" && !this.showsHelp;
  }

  /** Lists only the tasks that `text` finds, and selects one of them. */
  search(text: string): void {
    this.outline.search = text;
    if (!text && this.task.owner) this.outline.setOpen(this.task.owner, true);
    if (this.selected < 0) this.#open(0);
  }

  /**
   * Until the user has chosen a task, the selection leaves one that has ended for the one that has run longest, and at
   * the end goes to the first failure. It opens no map while the run goes on.
   */
  keepUp(): void {
    const { running, summary } = this.run;
    const isOpenMap = (task: TaskModel) => task.tally !== undefined && this.outline.isOpen(task);
    if (!this.#keepsUp || (running.has(this.task) && !isOpenMap(this.task))) return;
    const next = summary ? this.outline.seek("failed", 1) : running.values().filter((task) => !isOpenMap(task))
      .map((task) => task.countsIn && !isOpenMap(task.owner!) ? task.owner! : task).next().value;
    if (next) this.#select(next);
    if (summary) this.#keepsUp = false;
  }

  #open(row: number): void {
    const { rows } = this.outline;
    if (rows.length > 0) this.#select(rows[Math.max(0, Math.min(row, rows.length - 1))]);
  }

  #select(task: TaskModel, tab: Tab = this.tab): void {
    if (task === this.task && tab === this.tab) return;
    const { outline } = this;
    if (outline.search && task !== this.task && outline.placeOf(task) < 0) outline.search = "";
    if (task.owner && !outline.search) outline.setOpen(task.owner, true);
    this.task = task;
    this.tab = tab;
    this.pager = new Pager(task, tab, this.#follows);
  }

  #toggleMap(): void {
    const map = this.task.owner ?? this.task;
    if (!map.tally?.total) return void (this.message = "This task has no items");
    this.outline.search = "";
    this.#select(map);
    this.outline.setOpen(map, !this.outline.isOpen(map));
  }

  #seek(phase: Phase, step: 1 | -1, otherwise: string): void {
    const task = this.outline.seek(phase, step, this.task);
    if (task) this.#select(task);
    else this.message = otherwise;
  }
}
