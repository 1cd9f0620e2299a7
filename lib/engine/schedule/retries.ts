import { LONGEST_MS } from "../../base/checks.ts";
import type { TaskError } from "../execute/task_error.ts";
import type { Retry } from "../graph/task_options.ts";

/** How long a task waits after its attempt of this number has failed with `error`. Undefined if it gets no other. */
export function retryDelay(retry: Retry | undefined, number: number, error: TaskError): number | undefined {
  if (!retry || number > retry.times || error.name === "UnreachableError") return undefined;
  return Math.min(retry.delay && retry.delay * retry.factor ** (number - 1), LONGEST_MS);
}

/** The tasks that wait for their next attempt. They hold no worker and no resource. */
export class Backoffs {
  readonly #timers = new Map<number, ReturnType<typeof setTimeout>>();

  /** How many there are. */
  get size(): number {
    return this.#timers.size;
  }

  /** Calls `onDue` after the delay, unless the task is taken out before. */
  add(task: number, delayMs: number, onDue: () => void): void {
    this.#timers.set(task, setTimeout(() => (this.#timers.delete(task), onDue()), delayMs));
  }

  /** Takes out the tasks that `picks` chooses, and returns them. */
  take(picks: (task: number) => boolean): number[] {
    const tasks = [...this.#timers.keys()].filter(picks);
    for (const task of tasks) {
      clearTimeout(this.#timers.get(task));
      this.#timers.delete(task);
    }
    return tasks;
  }
}
