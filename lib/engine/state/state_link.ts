import type { Packed } from "../values/format.ts";

/** What a task reads by name. The run's `args` are one value, whatever the key. */
export type Space = "state" | "results" | "args";

/** One key as a task read it. */
export interface Reading<Form = unknown> {
  readonly exists: boolean;
  /** A snapshot, of which the task makes its own copy. */
  readonly value: Form;
  /** Grows with every write to the key. */
  readonly version: number;
  /** The last version that gave the key another value, instead of changing the one that it had. */
  readonly assignedIn: number;
}

/** A change to one key of the state. */
export interface Write {
  readonly key: string;
  /** False deletes the key. */
  readonly exists: boolean;
  readonly packed: Packed;
  /** Whether the whole change was made under the lock. */
  readonly locked: boolean;
  /** False if the key's value was changed in place. */
  readonly assigned: boolean;
}

/** How a task reaches the run's state. Each executor has its own way; the rules on top of it are the same for all. */
export interface StateLink {
  /** Reads one key, synchronously. Returns undefined if its version is still `known`. */
  read(space: Space, key: string, known?: number): Reading | undefined;
  /** Lists the keys, synchronously. */
  keys(space: Space): string[];
  /** The task has spent this long on copying one key. */
  copied(space: Space, key: string, milliseconds: number): void;
  /** Waits for the run's lock. A task asks once at a time. */
  lock(): Promise<void>;
  /** Publishes `writes`, releases the lock, and lets the next task have it. */
  unlock(writes: Write[]): void;
}
