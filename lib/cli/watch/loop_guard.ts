import { posix } from "node:path";
import type { Change } from "./round_messages.ts";

/** For how many rounds in a row a file may call for the next: one that only changes while tasks run, and any other. */
const [MOST_ROUNDS, MOST_EDITED_ROUNDS] = [4, 20];

/** The last of those run to their end, so that a task which outdates itself is not left stopped. */
const UNDISTURBED_ROUNDS = 2;

/** A task may give its file a new name each time. */
function keyOf({ path, kind }: Change): string {
  return kind === "changed" ? path : `${posix.dirname(path)}/`;
}

/**
 * Ends the loop of a task that writes to a watched file without saying so. The system does not tell who wrote a file, so
 * one is taken for a task's if it keeps changing during rounds.
 */
export class LoopGuard {
  /** For how many rounds in a row each file has called for the next. */
  readonly #streaks = new Map<string, number>();
  /** The files that have changed while no task ran. */
  readonly #edited = new Set<string>();
  /** Those that have called for a round since the last one began. */
  readonly #latest = new Set<string>();

  #roundsLeft(key: string): number {
    return (this.#edited.has(key) ? MOST_EDITED_ROUNDS : MOST_ROUNDS) - (this.#streaks.get(key) ?? 0);
  }

  /** Whether a change during a round stops the tasks that it outdates. */
  mayStop(change: Change): boolean {
    return this.#roundsLeft(keyOf(change)) > UNDISTURBED_ROUNDS;
  }

  /** Notes changes that came while no task ran. Unless they `mayBeOwn`, as a service's, their streaks end. */
  edited(changes: readonly Change[], mayBeOwn: boolean): void {
    for (const key of changes.map(keyOf)) {
      this.#edited.add(key);
      if (!mayBeOwn) this.#streaks.delete(key);
    }
  }

  /** Takes the changes that a round has left behind, and returns those that may not call for another. */
  looping(changes: readonly Change[]): Change[] {
    for (const key of changes.map(keyOf)) {
      if (!this.#latest.has(key)) this.#streaks.set(key, (this.#streaks.get(key) ?? 0) + 1);
      this.#latest.add(key);
    }
    return changes.filter((change) => this.#roundsLeft(keyOf(change)) <= 0);
  }

  /** Ends the streaks of the files that the last round has left alone, unless they have run out. */
  roundBegins(): void {
    for (const key of this.#streaks.keys()) {
      if (!this.#latest.has(key) && this.#roundsLeft(key) > 0) this.#streaks.delete(key);
    }
    this.#latest.clear();
  }
}
