import { printable } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import type { RunEvent, RunMeta } from "../../engine/schedule/events.ts";
import type { Summary, TaskReport, TaskStatus } from "../../engine/schedule/summary.ts";
import { newTally, type Tally } from "../added_tasks.ts";
import { logEntry, timeOfDay } from "../console/log_lines.ts";
import { Budget, type Scrollback } from "./scrollback.ts";
import { plainLine } from "./text_width.ts";

/** In characters: of one task's output or log, and of all together. */
const LIMITS = { each: 1_000_000, total: 32_000_000 };

/** Where a task stands. One that is `retrying` waits for its next attempt. */
export type Phase = "waiting" | "running" | "retrying" | TaskStatus;

/** The two texts of a task: what it printed, and what it logged between the lines of its start and end. */
export type Tab = "output" | "log";

/** What is known of one task. */
export interface TaskModel {
  /** Its name, made printable. */
  readonly label: string;
  phase: Phase;
  /** The number of the attempt that is running or comes next. */
  attempt: number;
  /** Where and when its latest attempt started. */
  worker?: string;
  startedAt?: number;
  report?: TaskReport;
  /** What its attempts before the last have taken. */
  earlierMs?: number;
  output?: Scrollback;
  log?: Scrollback;
  /** The map or the fixture that it was added for. */
  readonly owner?: TaskModel;
  /** For an item: the tally of its map. */
  readonly countsIn?: Tally;
  /** Its items and teardowns. */
  added?: TaskModel[];
  /** For a map that has come to its list. */
  tally?: Tally;
}

/** A run as its events have told it so far. */
export class RunModel {
  /** Those of `dag`, in its order. */
  readonly tasks: readonly TaskModel[];
  readonly dag: Dag;
  /** How many tasks there are, with those that the run has added. */
  total: number;
  /** How many tasks are in each phase. */
  readonly counts: Record<Phase, number>;
  /** In the order in which they started. */
  readonly running: Set<TaskModel> = new Set();
  readonly startedAt: number;
  /** Whether the run was interrupted, or has failed fast. */
  stopping = false;
  /** Set when the run has ended. */
  summary: Summary | undefined;
  readonly #added = new Map<string, TaskModel>();
  readonly #budget = new Budget(LIMITS);
  readonly #verbose: boolean;

  /** `verbose` keeps the lines of `log.debug`. */
  constructor({ tasks, dag, total, startedAt }: RunMeta, verbose: boolean) {
    this.tasks = tasks.map((name) => ({ label: printable(name), phase: "waiting", attempt: 1 }));
    this.dag = dag;
    this.total = total;
    this.counts = { waiting: total, running: 0, retrying: 0, passed: 0, failed: 0, skipped: 0, cancelled: 0 };
    this.startedAt = startedAt;
    this.#verbose = verbose;
  }

  /** Takes in an event. */
  update(event: RunEvent): void {
    if (event.type === "runAbort") this.stopping = true;
    if (event.type === "runDone") this.summary = event.summary;
    const name = "name" in event ? event.name : "owner" in event ? event.owner : undefined;
    if (name === undefined) return;
    const task = this.#added.get(name) ?? this.tasks[this.dag.indexOf(name)];

    switch (event.type) {
      case "tasksAdded":
        this.#grow(task, event);
        break;
      case "taskStart":
        return this.#enter(task, "running");
      case "taskRun":
        this.#enter(task, "running");
        task.worker = event.worker;
        task.startedAt = Date.now();
        break;
      case "taskRetry":
        task.earlierMs = (task.earlierMs ?? 0) + event.durationMs;
        this.#enter(task, "retrying");
        task.attempt = event.attempt + 1;
        break;
      case "taskDone":
        this.#enter(task, event.status);
        task.report = event.report;
        if (task.countsIn) task.countsIn[event.status]++;
        break;
      case "taskOutput":
        if (event.kind === "debug" && !this.#verbose) return;
        if (event.kind === "stdout" || event.kind === "stderr") {
          return this.#add(task, "output", event.text.split("\n"));
        }
    }
    this.#add(task, "log", logEntry(event)?.lines ?? [], `${timeOfDay()} `);
  }

  #grow(owner: TaskModel, { role, names, total }: RunEvent & { type: "tasksAdded" }): void {
    const countsIn = role === "items" ? newTally(names.length) : undefined;
    for (const name of names) {
      const task: TaskModel = { label: printable(name), phase: "waiting", attempt: 1, owner, countsIn };
      this.#added.set(name, task);
      (owner.added ??= []).push(task);
    }
    this.counts.waiting += names.length;
    this.total = total;
    if (!countsIn) return;
    owner.tally = countsIn;
    owner.startedAt = Date.now();
    this.#enter(owner, "running");
  }

  #enter(task: TaskModel, phase: Phase): void {
    this.counts[task.phase]--;
    this.counts[task.phase = phase]++;
    this.running[phase === "running" ? "add" : "delete"](task);
  }

  #add(task: TaskModel, tab: Tab, lines: readonly string[], prefix = ""): void {
    const scrollback = task[tab] ??= this.#budget.open();
    for (const line of lines) this.#budget.push(scrollback, prefix + plainLine(line));
  }
}
