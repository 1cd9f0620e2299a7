import process from "node:process";
import { type Input, startListener } from "../../../base/runtime/processes/command.ts";
import { HAS_GROUPS, SHELL, signalTree } from "../../../base/runtime/processes/process_tree.ts";
import type { CommandState } from "../scope.ts";

/**
 * Commands lead their own process groups, so a Ctrl-C or a `kill -9` that ends this process does not reach them. This
 * script is told the groups that are running, a line each time. When its input closes it kills the last ones, and all
 * that descends from their members, which it finds in /proc or else by `ps`.
 */
const WATCHDOG = `while read -r line; do groups=$line; done
[ -n "$groups" ] || exit
table=$(
  [ -r /proc/self/stat ] || command -p ps -A -o pid= -o ppid= -o pgid=
  for file in /proc/[0-9]*/stat; do read -r stat <"$file" && set -- \${stat##*) } && echo "\${stat%% *} $2 $3"; done
)
found=" $groups "
until [ "$found" = "$before" ]; do
  before=$found
  set -- $table
  while [ $# -ge 3 ]; do
    case $found in *" $1 "*) ;; *" $2 "* | *" $3 "*) found="$found$1 " ;; esac
    shift 3
  done
done
for group in $groups; do kill -9 "-$group"; done
kill -9 $found`;

/** How many commands of tasks are running in this process. A thread is given the count of the one that starts it. */
export const runningInProcess: { count: Int32Array } = { count: new Int32Array(new SharedArrayBuffer(4)) };

/** The commands that tasks have running, kept where a dead or spinning worker cannot lose them. */
export class RunningCommands<Owner> {
  readonly #commands = new Map<number, { owner: Owner; state: CommandState }>();
  readonly #onExit = () => this.endAll();
  #watchdog: Input | undefined;

  /** Notes that a command has started or ended. */
  note(owner: Owner, pid: number, state: CommandState): void {
    const known = this.#commands.get(pid);
    if (state !== "running" && !known) return;
    Atomics.add(runningInProcess.count, 0, Number(state === "running") - Number(known?.state === "running"));
    if (state === "ended") this.#commands.delete(pid);
    else this.#commands.set(pid, { owner: known ? known.owner : owner, state });
    this.#tellWatchdog();
  }

  #tellWatchdog(): void {
    if (!HAS_GROUPS) return;
    if (!this.#watchdog) {
      // If descriptors are too short for it now, the next call tries again.
      this.#watchdog = startListener([SHELL, "-c", WATCHDOG]);
      process.off("exit", this.#onExit).on("exit", this.#onExit);
    }
    this.#watchdog?.write(`${[...this.#commands.keys()].join(" ")}\n`);
  }

  /** Kills the commands of a task that did not pass. What one that passed put in the background, it meant to stay. */
  taskEnded(owner: Owner, passed: boolean): void {
    if (this.#commands.size === 0) return;
    for (const [pid, command] of this.#commands) {
      if (command.owner !== owner || (passed && command.state === "running")) continue;
      if (!passed) signalTree(pid, "SIGKILL");
      this.note(owner, pid, "ended");
    }
  }

  /** Kills all commands that are left. */
  endAll(): void {
    for (const { owner } of this.#commands.values()) this.taskEnded(owner, false);
    this.#watchdog?.end();
    this.#watchdog = undefined;
    process.off("exit", this.#onExit);
  }
}
