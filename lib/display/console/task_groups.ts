import process from "node:process";
import { printable } from "../../base/wording.ts";
import type { RunEvent } from "../../engine/schedule/events.ts";
import { errorLines } from "./failures.ts";
import { workflowCommand } from "./github_actions.ts";
import { Spool } from "./spool.ts";
import { harmless, undecorated } from "./terminal_text.ts";

/** The runner keeps no more of an annotation. */
const LONGEST_ANNOTATION = 4096;

type Print = (lines: string) => void;

/** Keeps the lines of each task until it has ended, and then prints them in one piece. */
export class TaskGroups {
  readonly #spools = new Map<string, Spool>();
  /** A service goes on writing after it has passed. */
  readonly #services = new Set<string>();
  /** The service that each teardown stops. */
  readonly #stops = new Map<string, string>();
  readonly #failed = new Set<string>();
  readonly #onlyFailed: boolean;
  readonly #print: Print;
  readonly #printCommand: Print | undefined;

  /** `printCommand` is given on GitHub Actions. */
  constructor(onlyFailed: boolean, print: Print, printCommand: Print | undefined) {
    this.#onlyFailed = onlyFailed;
    this.#print = print;
    this.#printCommand = printCommand;
  }

  /** Keeps lines of a task. */
  add(name: string, lines: string): void {
    if (!this.#spools.has(name)) this.#spools.set(name, new Spool());
    this.#spools.get(name)!.add(lines);
  }

  /** Takes in an event, and prints the groups that it ends. */
  update(event: RunEvent): void {
    switch (event.type) {
      case "runStart": {
        const { names, traits } = event.meta.dag;
        for (const [task, { service }] of traits) if (service) this.#services.add(names[task]);
        // A second Ctrl-C ends the process without a last event.
        return void process.on("exit", this.#endAll);
      }
      case "tasksAdded":
        if (this.#services.has(event.owner)) { for (const name of event.names) this.#stops.set(name, event.owner); }
        return;
      case "taskDone":
        return this.#taskDone(event);
      case "runDone":
        process.off("exit", this.#endAll);
        return this.#endAll();
    }
  }

  #taskDone({ name, status, report: { error } }: RunEvent & { type: "taskDone" }): void {
    const service = this.#stops.get(name);
    for (const ended of service === undefined ? [name] : [service, name]) {
      if (status === "failed") this.#failed.add(ended);
      if (status !== "passed" || !this.#services.has(name)) this.#end(ended);
    }
    if (status !== "failed" || !this.#printCommand) return;
    const message = undecorated(harmless(errorLines(error!).join("\n").slice(0, LONGEST_ANNOTATION)));
    this.#printCommand(workflowCommand("error", message, `${printable(name)} failed`));
  }

  #end(name: string): void {
    const spool = this.#spools.get(name);
    this.#spools.delete(name);
    if (!spool || (this.#onlyFailed && !this.#failed.has(name))) return spool?.drain();
    this.#printCommand?.(workflowCommand("group", printable(name)));
    spool.drain(this.#print);
    this.#printCommand?.(workflowCommand("endgroup"));
  }

  readonly #endAll = (): void => {
    for (const name of this.#spools.keys()) this.#end(name);
  };
}
