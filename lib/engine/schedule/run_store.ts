import type { Attempt, Outcome, OutputKind } from "../execute/executor.ts";
import type { Write } from "../state/state_link.ts";
import type { ReadTracker, StateJournal, StateStore } from "../state/state_store.ts";

/** A result that an earlier run left. */
export interface Reusable {
  readonly value: unknown;
  /** How long the task took when it ran. */
  readonly durationMs: number;
}

/** What a task did when it ran, beside its result. */
export interface CacheHit extends Reusable {
  readonly writes: readonly Write[];
  readonly output: readonly (readonly [OutputKind, string])[];
  readonly usedName: boolean;
}

/** One attempt's dealings with the cache. No method of it rejects: a cache that fails is a miss. */
export interface AttemptCache extends ReadTracker {
  /** Looks for an entry that fits, and restores its files. If there is one, calls `use` before the state can change. */
  lookUp(attempt: Attempt, store: StateStore, use: (hit: CacheHit) => void): Promise<void>;
  output(kind: OutputKind, text: string): void;
  /** Keeps what an attempt that passed has done. */
  save(outcome: Outcome & { status: "passed" }): Promise<void>;
  /** The attempt has ended, in any way. */
  end(): void;
}

/** All that a run knows of earlier ones. */
export interface RunStore {
  /** The tasks that need not run again, by index. */
  readonly resumed?: ReadonlyMap<number, Reusable>;
  /** How long each task took last time, by index. */
  readonly durations?: Float64Array;
  readonly journal?: StateJournal;
  /** For a task with the option `cache`. */
  readonly cacheFor?: (task: number, planned: Attempt["planned"]) => AttemptCache;
  /** Gets the tasks that have read their own names, each before its `taskDone`. */
  readonly usedNames?: Set<number>;
}
