import type { ChildProcess } from "node:child_process";
import { existsSync } from "node:fs";
import process from "node:process";
import { givenEnvironment, startFolder } from "../../base/runtime/environment.ts";
import { ownCommand } from "../../base/runtime/processes/child_runtime.ts";
import { childProcesses } from "../../base/runtime/processes/process_tree.ts";
import { WATCH_ROUND } from "../command_line.ts";
import type { FromRound, ToRound } from "./round_messages.ts";

/** The process of one round, as the watching one sees it. It lives on for as long as it keeps a fixture up. */
export class RoundProcess {
  /** Resolves with how it ended, in words. */
  readonly exited: Promise<string>;
  /** The fixtures that it keeps up. */
  holds: readonly string[] = [];
  readonly #child: ChildProcess;
  #onReleased = (_isLast: boolean) => {};

  constructor(args: readonly string[], onMessage: (message: FromRound) => void) {
    const [command, ...words] = ownCommand();
    // It shares the terminal and the process group, so that a task may read the keyboard.
    const child = this.#child = childProcesses().spawn(command, [...words, WATCH_ROUND, process.cwd(), ...args], {
      // It moves on from there, as this process has, and so gets the same variables.
      cwd: existsSync(startFolder()) ? startFolder() : undefined,
      stdio: ["inherit", "inherit", "inherit", "ipc"],
      env: givenEnvironment(),
    });
    child.on("message", (message: FromRound) => {
      if (message?.type === "holds") this.holds = message.names;
      else if (message?.type === "released") this.#onReleased(message.isLast);
      else onMessage(message);
    });
    process.on("exit", this.kill);
    this.exited = new Promise<string>((resolve) => {
      child.on("error", ({ message }) => child.pid === undefined && resolve(`could not be started: ${message}`));
      child.on("exit", (code, signal) => resolve(signal ? `was ended by ${signal}` : `exited with status ${code}`));
    }).finally(() => {
      this.holds = [];
      process.off("exit", this.kill);
    });
  }

  /** Sends a message, unless it has ended. */
  tell(message: ToRound): void {
    if (this.#child.connected) this.#child.send(message, () => {});
  }

  /** Ends it at once. Its watchdog then ends its commands. */
  readonly kill = (): void => void this.#child.kill("SIGKILL");

  /** Has it tear down all its fixtures but those to `keep`, and waits for that. */
  async release(keep: readonly string[]): Promise<void> {
    const released = new Promise<boolean>((resolve) => this.#onReleased = resolve);
    this.tell({ type: "release", keep });
    if (await Promise.race([released, this.exited])) await this.exited;
  }
}
