import {
  type Command,
  type CommandOptions,
  mayHaveStarted,
  startCommand,
} from "../../../base/runtime/processes/command.ts";
import { isOutOfDescriptors, MORE_DESCRIPTORS, spareDescriptors } from "../../../base/runtime/processes/descriptors.ts";
import type { TaskScope } from "../scope.ts";
import { runningInProcess } from "./running_commands.ts";

/**
 * While other commands run, one more starts only with this many descriptors to spare: tasks and the record need some.
 */
const HEADROOM = 16;

/** Those that run may be servers, which do not end. So after a while it makes do with this many. */
const LEAST_HEADROOM = 8;

const LONGEST_PAUSE_MS = 50;

/** With no command running a descriptor may still come free, as when a thread is loading. It gets this long. */
const GRACE_MS = 1000;

const TOLD_AFTER_MS = 2000;

/** On this thread. */
let running = 0;

/**
 * Starts a command, and notes it with its task. If descriptors are short, it waits for other commands to end.
 *
 * @throws {Error} if it cannot be started, and the signal's reason if the task is stopped meanwhile.
 */
export async function startWhenPossible(
  words: string[],
  options: CommandOptions,
  scope: TaskScope | undefined,
): Promise<Command> {
  const since = performance.now();
  for (let [pause, lastHope, told] = [2, since, false];; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const othersRun = running > 0 || Atomics.load(runningInProcess.count, 0) > 0;
    if (othersRun) lastHope = performance.now();
    const headroom = performance.now() - since < GRACE_MS ? HEADROOM : LEAST_HEADROOM;
    try {
      if (!othersRun || spareDescriptors() >= headroom) {
        const command = startCommand(words, options);
        if (command instanceof Promise) return await command;
        running++;
        void command.code.finally(() => running--);
        scope?.command(command.pid, "running");
        return command;
      }
    } catch (error) {
      if (!isOutOfDescriptors(error)) throw error;
      if (mayHaveStarted(error) || performance.now() - lastHope > GRACE_MS) {
        throw new Error(`the process has run out of file descriptors. ${MORE_DESCRIPTORS}`);
      }
    }
    if (!told && performance.now() - since > TOLD_AFTER_MS) {
      told = true;
      scope?.warn(`Commands wait for others to end, because file descriptors are running out. ${MORE_DESCRIPTORS}`);
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
    scope?.stopSignal.throwIfAborted();
  }
}
