import { sizeOf } from "../values/format.ts";
import { getKept, setKept } from "../values/lazy_record.ts";
import { isSameData } from "../values/same_data.ts";
import { LARGE_BYTES } from "../values/shared_memory.ts";
import { received, snapshot, Value } from "../values/value.ts";
import { Lock } from "./lock.ts";
import type { RaceDetector } from "./races.ts";
import type { Reading, Space, Write } from "./state_link.ts";

/** The state of a run as a plain object, with the results under `results`. */
export type StateObject = Record<string, unknown> & { results: Record<string, unknown> };

/** One attempt of a task, as the holder of the lock and the author of writes. */
export interface Writer {
  readonly task: number;
  /** Set if the task is cached. It is told what this attempt reads and publishes. */
  readonly cache?: ReadTracker;
}

/** Follows one attempt's use of the state. */
export interface ReadTracker {
  /** `key` is undefined for a listing of the keys, which is then the value. */
  read(space: Space, key: string | undefined, exists: boolean, value: unknown): void;
  published(writes: readonly Write[]): void;
}

/**
 * Writes that a task published in an interrupted run, and that are in the state already because other tasks built on
 * them. When the task comes to them again, it reads what it read then, and they are not applied twice.
 */
export interface Replay {
  /** Whether they were published by a lock section, or by the task's end. */
  readonly bySection: boolean;
  readonly before: ReadonlyMap<string, { readonly exists: boolean; readonly value: unknown }>;
  readonly after: ReadonlyMap<string, unknown>;
}

/** Connects the store to the record of runs. */
export interface StateJournal {
  /** By task, in order. The store takes them off as they recur. */
  readonly replays: ReadonlyMap<number, Replay[]>;
  published(task: number, writes: readonly Write[], bySection: boolean): void;
  /** A task has come to a replay, and written something else than it did then. */
  diverged(task: number, key: string): void;
}

/** What a store is made of. */
export interface StoreSetup {
  /** It is kept up to date as the run goes. */
  readonly state: StateObject;
  readonly args: readonly string[];
  /** Whether the program has `state` too, and may change what is inside it during the run. */
  readonly isOpen: boolean;
  readonly races: RaceDetector;
  readonly journal: StateJournal | undefined;
  /** The result of a task as its readers get it. Undefined if it has none. */
  resultOf(name: string, reader: Writer | undefined): { readonly value: unknown } | undefined;
}

/** No key ever has this version or the next, so a view that holds it reads the key again. */
const REPLAYED = -3;

const UNWRITTEN = { version: 0, assignedIn: 0 };

/** The one true copy of a run's state and results. It lives on the thread that started the run. */
export class StateStore {
  /** The tasks that have published a write. */
  readonly writers: Set<number> = new Set();
  readonly #state: StateObject;
  readonly #setup: StoreSetup;
  readonly #journal: StateJournal | undefined;
  readonly #versions = new Map<string, { version: number; assignedIn: number }>();
  readonly #lock = new Lock<Writer>();
  /** The snapshots of large values that code on this thread has made or read. */
  readonly #snapshots = new WeakMap<object, Value>();

  constructor(setup: StoreSetup) {
    this.#setup = setup;
    this.#journal = setup.journal;
    this.#state = setup.state;
  }

  /** One key. Undefined if its version is still `known`. */
  read(reader: Writer | undefined, space: Space, key: string, known?: number): Reading | undefined {
    const replay = reader && space === "state" &&
      this.#journal?.replays.get(reader.task)?.find(({ before }) => before.has(key));
    if (replay) {
      const { exists, value } = replay.before.get(key)!;
      return { exists, value: snapshot(value), version: REPLAYED, assignedIn: Infinity };
    }
    const { version, assignedIn } = (space === "state" && this.#versions.get(key)) || UNWRITTEN;
    if (version === known) return undefined;
    const found = space === "results"
      ? this.#setup.resultOf(key, reader)
      : space === "args"
      ? { value: this.#setup.args }
      : Object.hasOwn(this.#state, key) && { value: getKept(this.#state, key) };
    const [exists, value] = found ? [true, found.value] : [false, undefined];
    reader?.cache?.read(space, key, exists, value);
    return { exists, value: this.#snapshotOf(value), version, assignedIn };
  }

  #snapshotOf(value: unknown): unknown {
    const taken = this.#snapshots.get(value as object) ?? snapshot(value);
    const isLarge = taken !== value && taken instanceof Value && sizeOf(taken.encoded) >= LARGE_BYTES;
    if (isLarge && !this.#setup.isOpen) this.#snapshots.set(value as object, taken);
    return taken;
  }

  /** The keys of the state, without `results`, or the names of the results. */
  keys(reader: Writer | undefined, space: Space): string[] {
    const keys = space === "results"
      ? Object.keys(this.#state.results)
      : Object.keys(this.#state).filter((key) => key !== "results");
    reader?.cache?.read(space, undefined, true, keys.toSorted());
    return keys;
  }

  /** Calls `onGranted` when `writer` holds the run's lock. */
  lock(writer: Writer, onGranted: () => void): void {
    this.#lock.acquire(writer, onGranted);
  }

  /** Publishes what `writer` wrote under the lock, unless it has lost the lock, and releases it. */
  unlock(writer: Writer, writes: readonly Write[]): void {
    if (this.#lock.isHeldBy(writer)) this.publish(writer, writes, true);
    this.#lock.release(writer);
  }

  /** Takes the lock, or its place in line, from a writer that has ended. */
  forget(writer: Writer): void {
    this.#lock.release(writer);
  }

  /** Applies writes that have crossed from a task. */
  publish(writer: Writer, writes: readonly Write[], bySection = false): void {
    if (writes.length === 0) return;
    this.writers.add(writer.task);
    writer.cache?.published(writes);
    const replays = this.#journal?.replays.get(writer.task);
    if (replays?.[0]?.bySection === bySection) {
      const { before, after } = replays.shift()!;
      const other = writes.find(({ key, packed }) => after.has(key) && !isSameData(after.get(key), received(packed)));
      if (other) this.#journal!.diverged(writer.task, other.key);
      writes = writes.filter(({ key }) => !before.has(key));
    }
    for (const { key, exists, packed, locked, assigned } of writes) {
      if (exists) setKept(this.#state, key, received(packed));
      else delete this.#state[key];
      const last = this.#versions.get(key) ?? UNWRITTEN;
      this.#versions.set(key, { version: last.version + 1, assignedIn: assigned ? last.version + 1 : last.assignedIn });
      this.#setup.races.wrote(writer.task, key, locked);
    }
    if (writes.length > 0) this.#journal?.published(writer.task, writes, bySection);
  }
}
