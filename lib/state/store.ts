import { setOwn } from "../graph/record.ts";
import type { Reading, Space, Write } from "./link.ts";
import { Lock } from "./lock.ts";
import type { RaceDetector } from "./races.ts";
import { unpack } from "./transfer.ts";

/** The state of a run as a plain object, with the results under `results`. */
export type StateObject = Record<string, unknown> & { results: Record<string, unknown> };

/** One try of a task, as the holder of the lock and the author of writes. */
export interface Writer {
  readonly task: number;
}

const UNWRITTEN = { version: 0, assignedIn: 0 };

/** The one true copy of a run's state and results. It lives on the thread that started the run. */
export class StateStore {
  readonly #state: StateObject;
  readonly #races: RaceDetector;
  readonly #versions = new Map<string, { version: number; assignedIn: number }>();
  readonly #lock = new Lock<Writer>();

  /** Keeps `state` up to date as the run goes. */
  constructor(state: StateObject, races: RaceDetector) {
    this.#state = state;
    this.#races = races;
  }

  /** The stored value itself, which the caller must copy. Undefined if the key's version is still `known`. */
  read(space: Space, key: string, known?: number): Reading | undefined {
    const values = space === "state" ? this.#state : this.#state.results;
    const { version, assignedIn } = (space === "state" && this.#versions.get(key)) || UNWRITTEN;
    if (version === known) return undefined;
    const exists = Object.hasOwn(values, key);
    return { exists, value: exists ? values[key] : undefined, version, assignedIn };
  }

  /** The keys of the state, without `results`, or the names of the results. */
  keys(space: Space): string[] {
    if (space === "results") return Object.keys(this.#state.results);
    return Object.keys(this.#state).filter((key) => key !== "results");
  }

  /** Calls `onGranted` when `writer` holds the run's lock. */
  lock(writer: Writer, onGranted: () => void): void {
    this.#lock.acquire(writer, onGranted);
  }

  /** Publishes what `writer` wrote under the lock, unless it has lost the lock, and releases it. */
  unlock(writer: Writer, writes: readonly Write[]): void {
    if (this.#lock.isHeldBy(writer)) this.publish(writer, writes);
    this.#lock.release(writer);
  }

  /** Takes the lock, or its place in line, from a writer that has ended. */
  forget(writer: Writer): void {
    this.#lock.release(writer);
  }

  /** Applies writes that have crossed from a task. */
  publish(writer: Writer, writes: readonly Write[]): void {
    for (const { key, packed, locked, assigned } of writes) {
      if (packed) setOwn(this.#state, key, unpack(packed));
      else delete this.#state[key];
      const last = this.#versions.get(key) ?? UNWRITTEN;
      this.#versions.set(key, { version: last.version + 1, assignedIn: assigned ? last.version + 1 : last.assignedIn });
      this.#races.wrote(writer.task, key, locked);
    }
  }
}
