import type { Attempt, Outcome, OutputKind } from "../execute/executor.ts";
import type { Write } from "../state/state_link.ts";
import type { ReadTracker, StateJournal, StateStore } from "../state/state_store.ts";
import type { RunMeta } from "./events.ts";

/** What becomes of a task that need not run again. */
export type Resumed =
  | { readonly status: "passed"; readonly value: unknown }
  /** A map whose items all need not. It has its result from those. */
  | { readonly status: "gathered" }
  /** It was skipped, and tasks that passed have built on that. Or it is a fixture that no task needs any more. */
  | { readonly status: "skipped"; readonly reason: string; readonly reused?: "resume" };

/** What a task did when it ran. */
export interface CacheHit {
  readonly value: unknown;
  readonly durationMs: number;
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
  /** The tasks that need not run again, by index. Items join them when their `tasksAdded` is emitted. */
  readonly resumed?: ReadonlyMap<number, Resumed>;
  /** How long each task took last time, by index. */
  readonly durations?: Float64Array;
  /** Reads those for a display. */
  readonly pastDurations?: RunMeta["pastDurations"];
  readonly journal?: StateJournal;
  /** For a task with the option `cache`. */
  readonly cacheFor?: (task: number, planned: Attempt["planned"]) => AttemptCache;
  /** Gets the tasks that have read their own names, each before its `taskDone`. */
  readonly usedNames?: Set<number>;
}
