import type { Packed } from "./transfer.ts";

/** The two things that a task reads by name. */
export type Space = "state" | "results";

/** One key as a task read it. */
export interface Reading {
  readonly exists: boolean;
  /** The task's own copy. */
  readonly value: unknown;
  /** Grows with every write to the key. */
  readonly version: number;
  /** The last version that gave the key another value, instead of changing the one that it had. */
  readonly assignedIn: number;
}

/** A change to one key of the state. */
export interface Write {
  readonly key: string;
  /** Undefined deletes the key. */
  readonly packed: Packed | undefined;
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
  /** Waits for the run's lock. A task asks once at a time. */
  lock(): Promise<void>;
  /** Publishes `writes`, releases the lock, and lets the next task have it. */
  unlock(writes: Write[]): void;
}
