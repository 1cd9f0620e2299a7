import { stripVTControlCharacters } from "node:util";
import type { OutputKind } from "../engine/execute/executor.ts";
import { heading } from "../engine/execute/task_error.ts";
import type { Dag } from "../engine/graph/dag.ts";
import type { OutputEvent, RunEvent } from "../engine/schedule/events.ts";
import type { TaskReport } from "../engine/schedule/summary.ts";
import { failureLines } from "./console/failures.ts";
import { streamOf } from "./console/line_pieces.ts";
import { undecorated } from "./console/terminal_text.ts";
import { criticalPath } from "./critical_path.ts";
import { type Figure, figureOf } from "./figure.ts";
import { type AttemptView, blankView, type RunView, type TaskView, waitingTask } from "./run_view.ts";

/** Characters of output that are kept: of one task, and of all. Past the second, the first is halved. */
const KEPT_OF_A_TASK = 256 * 1024;
const KEPT_IN_ALL = 16 * 1024 * 1024;

/** Characters of all the figures that are kept. */
const KEPT_OF_FIGURES = 64 * 1024 * 1024;

/** What keeping one piece of output costs beside its text. */
const PIECE_COST = 16;

const plain = (text: string) => stripVTControlCharacters(undecorated(text));

const REUSED = { cache: "from the cache", resume: "from an earlier run" };

/** Gathers the events of a run into a {@link RunView}. */
export class RunLog {
  view: RunView;
  /** Known from the first event on. */
  dag: Dag | undefined;
  /** The tasks whose view has changed since someone last emptied this. */
  readonly changed: Set<number> = new Set();
  /** The index of each task that the run has added. */
  readonly #added = new Map<string, number>();
  /** The services and their teardowns. */
  readonly #ofServices = new Set<TaskView>();
  readonly #sizes = new Map<TaskView, number>();
  /** Tasks whose latest attempt is that of a fallback. */
  readonly #replaced = new Set<TaskView>();
  /** Each unfinished line as it was written, and the piece of output that shows it for now. */
  readonly #unfinished = new Map<string, { text: string; piece: TaskView["output"][number] | undefined }>();
  #allowance: number;
  #size = 0;
  readonly #showsFigures: boolean;
  #roomForFigures = KEPT_OF_FIGURES;

  constructor(title: string, { output = true }: { output?: boolean } = {}) {
    this.view = blankView(title, []);
    this.#allowance = output ? KEPT_OF_A_TASK : 0;
    this.#showsFigures = output;
  }

  /** Takes in an event. */
  readonly listener = (event: RunEvent): void => {
    switch (event.type) {
      case "runStart": {
        const { dag, startedAt, workers } = event.meta;
        this.dag = dag;
        this.view = { ...blankView(this.view.title, dag.names), warnings: this.view.warnings, startedAt, workers };
        for (const [task, { service }] of dag.traits) if (service) this.#ofServices.add(this.view.tasks[task]);
        return;
      }
      case "tasksAdded":
        return this.#grow(event);
      case "taskRun":
        return this.#begin(this.#touch(event.name), event.worker);
      case "taskOutput":
        return this.#takeOutput(this.#touch(event.name), event);
      case "taskRetry": {
        const task = this.#touch(event.name);
        this.#endAttempt(task, "failed", event);
        return this.#keep(task, "warn", `Try ${event.attempt} failed: ${heading(event.error)}`);
      }
      case "taskDone": {
        const task = this.#touch(event.name);
        const figure = this.#showsFigures && figureOf(event);
        if (figure) this.#show(task, figure);
        return this.#settle(task, event.report);
      }
      case "hint":
        return void (this.view.hint = event.message);
      case "warning":
        return void this.view.warnings.push(plain(event.message));
      case "runAbort":
        return void this.view.warnings.push(`The run was stopped: ${event.reason}`);
      case "runDone":
        return this.end(event.summary.durationMs);
    }
  };

  #grow({ role, owner: ownerName, names, source }: RunEvent & { type: "tasksAdded" }): void {
    const { tasks, startedAt } = this.view;
    const [owner, first] = [this.#touch(ownerName), tasks.length];
    const origin = { role, owner: this.dag!.indexOf(ownerName) };
    for (const name of names) {
      const task = waitingTask(name);
      task.origin = origin;
      if (this.#ofServices.has(owner)) this.#ofServices.add(task);
      this.#added.set(name, tasks.length);
      this.changed.add(tasks.push(task) - 1);
    }
    if (role !== "items") return;
    const followed = source === undefined ? undefined : this.dag!.find(source);
    owner.items = { first, end: tasks.length, source: followed, start: Date.now() - startedAt! };
    owner.status = "running";
  }

  #touch(name: string): TaskView {
    const task = this.dag!.find(name) ?? this.#added.get(name)!;
    this.changed.add(task);
    return this.view.tasks[task];
  }

  #begin(task: TaskView, worker: string): void {
    if (task.tries.at(-1)?.status === "running") this.#replaced.add(task);
    this.#endAttempt(task, "failed", {});
    task.attempts = task.tries.push({ worker, start: Date.now() - this.view.startedAt!, status: "running" });
    task.status = "running";
    if (this.#ofServices.size > 0 && this.#ofServices.has(task)) task.tries.at(-1)!.ofService = true;
  }

  #endAttempt(task: TaskView, status: AttemptView["status"], times: { startedAt?: number; durationMs?: number }): void {
    const last = task.tries.at(-1);
    if (last?.status !== "running") return;
    const runStart = this.view.startedAt!;
    if (times.startedAt) last.start = Math.max(0, times.startedAt - runStart);
    last.durationMs = Math.round((times.durationMs ?? Date.now() - runStart - last.start) * 1000) / 1000;
    last.status = status;
  }

  #settle(task: TaskView, report: TaskReport): void {
    const { status, attempts, reused, fallback, reason, error } = report;
    this.#endAttempt(task, error && !this.#replaced.has(task) ? "failed" : status, report);
    const note = [reused && REUSED[reused], fallback && "by its fallback", reason].filter(Boolean).join(": ");
    Object.assign(task, { status, attempts }, note && { note }, reused && { reused: true });
    if (task.items && report.items !== undefined && report.startedAt !== undefined) {
      task.items.start = Math.max(0, report.startedAt - this.view.startedAt!);
      task.items.durationMs = report.durationMs;
    }
    if (!error) return;
    const [name, message, text] = [error.name, error.message, failureLines(error).join("\n")]
      .map((text) => plain(text.slice(0, KEPT_OF_A_TASK)));
    task.error = { name, message, text, chain: error.chain };
  }

  #show(task: TaskView, { svg, files }: Figure): void {
    if (svg.length > this.#roomForFigures) return this.#keep(task, "warn", `There is no room here to show ${files[0]}`);
    this.#roomForFigures -= svg.length;
    task.figure = svg;
  }

  #takeOutput(task: TaskView, event: OutputEvent): void {
    if (this.#allowance === 0) return;
    const begun = this.#unfinished.get(streamOf(event));
    this.#unfinished.delete(streamOf(event));
    const place = begun?.piece ? task.output.lastIndexOf(begun.piece) : -1;
    if (place >= 0) this.#resize(task, -task.output.splice(place, 1)[0][1].length - PIECE_COST);
    if (event.withdrawn) return;
    const text = (begun?.text ?? "") + event.text;
    this.#keep(task, event.kind, text);
    if (event.partial) this.#unfinished.set(streamOf(event), { text, piece: task.output.at(-1) });
  }

  #keep(task: TaskView, kind: OutputKind, text: string): void {
    if (this.#allowance === 0) return;
    text = plain(text);
    task.output.push([kind, text]);
    this.#resize(task, text.length + PIECE_COST);
    // Some slack, so that a chatty task is not trimmed for every line.
    if (this.#sizes.get(task)! > 1.25 * this.#allowance) this.#trim(task);
    while (this.#size > KEPT_IN_ALL) {
      this.#allowance /= 2;
      for (const other of this.#sizes.keys()) this.#trim(other);
    }
  }

  #resize(task: TaskView, change: number): void {
    this.#sizes.set(task, (this.#sizes.get(task) ?? 0) + change);
    this.#size += change;
  }

  /** Lets the oldest output of a task go, until the rest fits. */
  #trim(task: TaskView): void {
    let gone = 0;
    for (let excess; (excess = Math.ceil(this.#sizes.get(task)! - this.#allowance)) > 0;) {
      const piece = task.output[gone];
      const cut = Math.min(excess, piece[1].length);
      task.dropped += cut;
      if (cut === piece[1].length) gone++;
      this.#resize(task, cut === piece[1].length ? -cut - PIECE_COST : -cut);
      // A copy, because a slice would keep the whole text alive.
      piece[1] = structuredClone(piece[1].slice(cut));
    }
    task.output.splice(0, gone);
  }

  /** Ends the view of a run that was cut short before its last event. */
  cancel(reason: string, durationMs: number = Date.now() - this.view.startedAt!): void {
    for (const task of this.view.tasks.filter(({ status }) => status === "waiting" || status === "running")) {
      this.#endAttempt(task, "cancelled", {});
      Object.assign(task, { status: "cancelled", note: reason });
    }
    this.end(durationMs);
  }

  /** Ends the view. */
  end(durationMs: number): void {
    this.view.durationMs = durationMs;
    this.view.criticalPath = criticalPath(this.dag!, this.view.tasks);
  }
}
