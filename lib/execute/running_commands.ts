import type { ChildProcess } from "node:child_process";
import process from "node:process";
import { childProcesses, HAS_GROUPS, SHELL, signalTree } from "../runtime/process_tree.ts";

/**
 * Commands lead their own process groups, so a Ctrl-C or a `kill -9` that ends this process does not reach them. This
 * script is told the groups that are running, a line each time, and kills the last ones when its input closes.
 */
const WATCHDOG = 'while read -r line; do groups=$line; done; for group in $groups; do kill -9 "-$group"; done';

/** The commands that tasks have running, kept where a dead or spinning worker cannot lose them. */
export class RunningCommands<Owner> {
  readonly #owners = new Map<number, Owner>();
  readonly #onExit = () => this.endAll();
  #watchdog: ChildProcess | undefined;

  /** Notes that a command has started or ended. */
  note(owner: Owner, pid: number, running: boolean): void {
    if (running) this.#owners.set(pid, owner);
    else if (!this.#owners.delete(pid)) return;
    this.#tellWatchdog();
  }

  #tellWatchdog(): void {
    if (!HAS_GROUPS) return;
    if (!this.#watchdog) {
      this.#watchdog = childProcesses().spawn(SHELL, ["-c", WATCHDOG], {
        detached: true,
        stdio: ["pipe", "ignore", "ignore"],
      });
      this.#watchdog.on("error", () => {}).unref();
      (this.#watchdog.stdin!.on("error", () => {}) as unknown as { unref?(): void }).unref?.();
      process.on("exit", this.#onExit);
    }
    this.#watchdog.stdin!.write(`${[...this.#owners.keys()].join(" ")}\n`);
  }

  /** Kills the commands of `owner`, with all that they started. */
  end(owner: Owner): void {
    for (const [pid, other] of this.#owners) {
      if (other !== owner) continue;
      signalTree(pid, "SIGKILL");
      this.note(owner, pid, false);
    }
  }

  /** Kills all commands that are left. */
  endAll(): void {
    for (const owner of new Set(this.#owners.values())) this.end(owner);
    this.#watchdog?.stdin?.end();
    this.#watchdog = undefined;
    process.off("exit", this.#onExit);
  }
}
