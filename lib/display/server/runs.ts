import type { ChildProcess } from "node:child_process";
import { stripVTControlCharacters } from "node:util";
import { childProcesses, HAS_GROUPS, signalTree } from "../../base/runtime/processes/process_tree.ts";
import { UsageError } from "../../base/usage_error.ts";
import { Dag } from "../../engine/graph/dag.ts";
import { DEFAULT_SETTINGS } from "../../engine/graph/task_options.ts";
import { draw } from "../page/drawing.ts";
import type { Action, Form, FromRun, RunEntry, ToRun } from "./page_messages.ts";
import { ShownRun } from "./shown_run.ts";

/** The oldest are let go. Those that were recorded come back from their record. */
const MOST_KEPT = 40;
const LAST_WORDS = 8000;

/** A process that has exited gets this long to deliver its last messages, if something else holds its pipes open. */
const LINGER_MS = 1000;

interface Child {
  readonly process: ChildProcess;
  readonly run: ShownRun;
  readonly ended: Promise<void>;
}

function tell({ process }: Child, message: ToRun): void {
  if (process.connected) process.send(message, () => {});
}

function kill({ process, run }: Child): void {
  if (run.active && process.pid !== undefined) signalTree(process.pid, "SIGKILL");
}

/** The runs of one `tdrun ui`. One runs at a time, and one file is being opened at a time. */
export class Runs {
  readonly #command: readonly string[];
  readonly #runs = new Map<number, ShownRun>();
  #running: Child | undefined;
  #opening: Child | undefined;

  /** `command` starts a process that speaks the messages of a run. */
  constructor(command: readonly string[]) {
    this.#command = command;
  }

  /** The run with this id, unless it has been let go. */
  get(id: number): ShownRun | undefined {
    return this.#runs.get(id);
  }

  /** The run that is under way. */
  get active(): ShownRun | undefined {
    return this.#running?.run.active ? this.#running.run : undefined;
  }

  /** The runs of a file, the newest first. */
  of(file: string): RunEntry[] {
    const entries = [...this.#runs.values()].flatMap((run) => (run.file === file && run.entry) || []);
    return entries.sort((a, b) => b.startedAt - a.startedAt);
  }

  #add(file: string): ShownRun {
    const run = new ShownRun(file);
    this.#runs.set(run.id, run);
    const oldest = this.#runs.values().find(({ active }) => !active);
    if (oldest && this.#runs.size > MOST_KEPT) this.#runs.delete(oldest.id);
    return run;
  }

  /**
   * Starts a process for a form.
   *
   * @throws {UsageError} for a second run beside one that is under way.
   */
  start(action: Action, form: Form): ShownRun {
    if (action !== "open") {
      if (this.active) throw new UsageError("A run is under way. Cancel it, or wait for its end");
      return (this.#running = this.#spawn(action, form)).run;
    }
    if (this.#opening) {
      kill(this.#opening);
      this.#runs.delete(this.#opening.run.id);
    }
    return (this.#opening = this.#spawn(action, form)).run;
  }

  #spawn(action: Action, form: Form): Child {
    const run = this.#add(form.file);
    const [command, ...args] = this.#command;
    // In a group of its own, so that a Ctrl-C in the terminal reaches it only as a cancel.
    const process = childProcesses().spawn(command, args, {
      detached: HAS_GROUPS,
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let said = "";
    process.stderr!.setEncoding("utf8").on("data", (text) => said = (said + text).slice(-LAST_WORDS));
    process.on("message", (message: FromRun) => run.active && this.#hear(run, message));
    const ended = new Promise<string | undefined>((resolve) => {
      const explain = (code: number | null, signal: string | null) => {
        const words = stripVTControlCharacters(said).trim();
        if (code === 0 || code === 2) return resolve(code === 0 ? undefined : words);
        resolve(
          `The run's process ${signal ? `was ended by ${signal}` : `exited with status ${code}`}\n${words}`.trim(),
        );
      };
      process.on("error", ({ message }) => resolve(`The run's process could not be started: ${message}`));
      process.on("exit", (code, signal) => setTimeout(() => explain(code, signal), LINGER_MS));
      process.on("close", explain);
    }).then((error) => run.end(error));
    const child = { process, run, ended };
    tell(child, { type: "begin", action, form });
    return child;
  }

  #startedAt(file: string, time: number | undefined): ShownRun[] {
    if (time === undefined) return [];
    return [...this.#runs.values()].filter((run) => run.file === file && run.head?.startedAt === time);
  }

  #hear(run: ShownRun, message: FromRun): void {
    switch (message.type) {
      case "graph": {
        const traits = new Map(message.traits);
        const specs = message.names.map((name, task) => ({
          name,
          after: message.parents[task],
          settings: DEFAULT_SETTINGS,
          traits: traits.get(task),
        }));
        return run.begin(message.names, draw(new Dag(specs)), message.allTasks);
      }
      case "update": {
        // Another process may have read this run's record before the run's own first word.
        const copy = this.#startedAt(run.file, message.head.startedAt).find((other) => other !== run && !other.active);
        if (copy) this.#runs.delete(copy.id);
        return run.update(message.head, message.tasks);
      }
      case "recorded": {
        const { tasks, ...head } = message.view;
        if (this.#startedAt(run.file, head.startedAt).length > 0) return;
        const earlier = this.#add(run.file);
        earlier.begin(tasks.map(({ name }) => name), run.drawing!);
        earlier.update(head, [...tasks.entries()]);
        return earlier.end();
      }
    }
  }

  /** Interrupts the run as Ctrl-C does, or by `force` kills it. */
  cancel(force: boolean): void {
    if (this.#running && force) kill(this.#running);
    else if (this.#running) tell(this.#running, { type: "cancel" });
  }

  /** Interrupts the run, and waits for its end. */
  async close(): Promise<void> {
    if (this.#opening) kill(this.#opening);
    this.cancel(false);
    await this.#running?.ended;
  }
}
