import { AsyncLocalStorage } from "node:async_hooks";
import { isPlainObject, setOwn } from "../../base/objects.ts";
import { noteSecretsOf } from "../../base/secrets/secret_keys.ts";
import { memberLabel } from "../values/obstacles.ts";
import { isSameData } from "../values/same_data.ts";
import { copyOf, packedOf, snapshot } from "../values/value.ts";
import { liveRecord } from "./live_record.ts";
import type { State } from "./state.ts";
import type { Reading, Space, StateLink, Write } from "./state_link.ts";

/** A key that the task has touched. */
interface Held {
  exists: boolean;
  value: unknown;
  version: number;
  /** A snapshot of the key as it was read, or as it was when the lock was last taken or released. */
  base: { exists: boolean; value: unknown };
  /** Assigned or deleted since `base`. A nested write shows only as a difference from it. */
  assigned: boolean;
  /** Changed before `base` without the lock, and not published yet. */
  pending: boolean;
  /** How many keys the last search for secrets saw inside it. */
  searched: number;
}

/** A key that was written before it was read has no version, so any refresh replaces it. */
const UNREAD = -1;

/** An object with more keys is not searched for secrets again, which happens before each piece of output. */
const MOST_SEARCHED_AGAIN = 100;

/** The lock sections that the running code is inside of. */
const sections = new AsyncLocalStorage<object>();

/** Makes the key as it is now the base, if it has changed. Returns whether it had. */
function rebase(held: Held): boolean {
  const now = changeOf(held);
  if (now) [held.base, held.assigned] = [now, false];
  return now !== undefined;
}

/** A snapshot of the key, if it has changed since its base. */
function changeOf({ assigned, exists, value, base }: Held): Held["base"] | undefined {
  if (!assigned && typeof value !== "object") return undefined;
  const now = snapshot(value);
  return assigned || !isSameData(base.value, now) ? { exists, value: now } : undefined;
}

/** Calls `copy`, and tells the link how long it took. */
function timed<T>(link: StateLink, space: Space, key: string, copy: () => T): T {
  const start = performance.now();
  const result = copy();
  link.copied(space, key, performance.now() - start);
  return result;
}

/** Gives `fresh`'s contents to `current` where their kinds allow, so that a variable that holds it stays live. */
function refill(current: unknown, fresh: unknown): unknown {
  if (typeof current !== "object" || !Object.isExtensible(current)) return fresh;
  if (Array.isArray(current) && Array.isArray(fresh)) {
    current.length = 0;
    for (const item of fresh) current.push(item);
  } else if (current instanceof Map && fresh instanceof Map) {
    current.clear();
    for (const [key, item] of fresh) current.set(key, item);
  } else if (current instanceof Set && fresh instanceof Set) {
    current.clear();
    for (const item of fresh) current.add(item);
  } else if (isPlainObject(current) && isPlainObject(fresh)) {
    for (const key of Object.keys(current)) delete current[key];
    for (const [key, item] of Object.entries(fresh)) setOwn(current, key, item);
  } else return fresh;
  return current;
}

/** One task's view of the shared state: it fetches a key when first read, and keeps writes until they are published. */
export class StateView {
  /** What the task sees. */
  readonly state: State;
  readonly #link: StateLink;
  readonly #threadKeys: Map<string, unknown>;
  readonly #held = new Map<string, Held>();
  #section: object | undefined;
  #lastSection: Promise<unknown> | undefined;

  /** `threadKeys` are the keys that `setupWorker` set. They hide shared ones and never leave the thread. */
  constructor(link: StateLink, threadKeys: Map<string, unknown>) {
    this.#link = link;
    this.#threadKeys = threadKeys;
    const results = resultsRecord(link);
    this.state = liveRecord({
      get: (key) => key === "results" ? results : threadKeys.has(key) ? threadKeys.get(key) : this.#read(key).value,
      has: (key) => key === "results" || threadKeys.has(key) || this.#read(key).exists,
      keys: () => {
        const all = new Set([...link.keys("state"), ...this.#held.keys(), ...threadKeys.keys()]);
        return [...all].filter((key) => threadKeys.has(key) || this.#held.get(key)?.exists !== false);
      },
      write: (key, exists, value) => this.#write(key, exists, value),
    }) as State;
  }

  #read(key: string): Held {
    return this.#held.get(key) ?? this.#hold(key, this.#link.read("state", key)!);
  }

  #hold(key: string, { exists, value, version }: Omit<Reading, "assignedIn">): Held {
    const copy = typeof value === "object" ? timed(this.#link, "state", key, () => copyOf(value)) : value;
    const searched = noteSecretsOf(key, copy);
    const held = { exists, value: copy, version, base: { exists, value }, assigned: false, pending: false, searched };
    this.#held.set(key, held);
    return held;
  }

  #write(key: string, exists: boolean, value: unknown): void {
    if (key === "results") throw new TypeError("state.results is read-only. A task's result is what it returns");
    const searched = noteSecretsOf(key, value);
    if (this.#threadKeys.has(key)) {
      return void (exists ? this.#threadKeys.set(key, value) : this.#threadKeys.delete(key));
    }
    const held = this.#held.get(key) ?? this.#hold(key, { exists: false, value: undefined, version: UNREAD });
    held.exists = exists;
    held.value = value;
    held.assigned = true;
    held.searched = searched;
  }

  /** Runs `fn` under the run's lock, on a fresh view, and publishes what it wrote. If it throws, that is undone. */
  withLock<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    if (this.#section && sections.getStore() === this.#section) return (async () => await fn())();
    const { promise: ended, resolve: end } = Promise.withResolvers<void>();
    const earlier = this.#lastSection;
    this.#lastSection = ended;
    return this.#runSection(fn, earlier).finally(() => {
      if (this.#lastSection === ended) this.#lastSection = undefined;
      end();
    });
  }

  async #runSection<T>(fn: () => T | PromiseLike<T>, earlier: Promise<unknown> | undefined): Promise<T> {
    await earlier;
    await this.#link.lock();
    let writes: Write[] = [];
    try {
      this.#refresh();
      const result = await sections.run(this.#section = {}, fn);
      writes = this.#takeLockedWrites();
      return result;
    } catch (error) {
      if (this.#section) this.#undoSection();
      throw error;
    } finally {
      this.#section = undefined;
      this.#link.unlock(writes);
    }
  }

  #refresh(): void {
    for (const [key, held] of this.#held) {
      if (rebase(held)) held.pending = true;
      if (held.pending) continue;
      if (typeof held.value !== "object") this.#held.delete(key);
      else {
        const fresh = this.#link.read("state", key, held.version);
        if (!fresh) continue;
        // As in shared memory: another task's push shows in an array that this one holds, its assignment does not.
        const same = held.version !== UNREAD && fresh.assignedIn <= held.version;
        const renewed = this.#hold(key, fresh);
        if (same) renewed.value = refill(held.value, renewed.value);
      }
    }
  }

  /** The keys that have changed since their base, each with its snapshot. */
  #changes(): { key: string; held: Held; now: Held["base"] }[] {
    return [...this.#held].flatMap(([key, held]) => {
      const now = typeof held.value === "object"
        ? timed(this.#link, "state", key, () => changeOf(held))
        : changeOf(held);
      return now ? [{ key, held, now }] : [];
    });
  }

  #takeLockedWrites(): Write[] {
    const changes = this.#changes();
    const writes = changes.map(({ key, held, now }) => toWrite(key, held, now, !held.pending));
    for (const { held, now } of changes) {
      held.version = held.pending || held.version === UNREAD ? UNREAD : held.version + 1;
      Object.assign(held, { base: now, assigned: false, pending: false });
    }
    return writes;
  }

  #undoSection(): void {
    for (const { key, held } of this.#changes()) {
      if (held.version === UNREAD && !held.pending) this.#held.delete(key);
      const before = copyOf(held.base.value);
      held.exists = held.base.exists;
      held.value = held.assigned ? before : refill(held.value, before);
      held.assigned = false;
    }
  }

  /** Takes in the secrets that the task has put inside the objects that it holds, as far as those are small. */
  noteSecrets(): void {
    for (const [key, held] of this.#held) {
      if (typeof held.value === "object" && held.searched <= MOST_SEARCHED_AGAIN) {
        held.searched = noteSecretsOf(key, held.value);
      }
    }
  }

  /** Resolves when the task's last call of `withLock` has ended. Undefined if none is under way. */
  get locking(): Promise<unknown> | undefined {
    return this.#lastSection;
  }

  /**
   * What the task has changed and not yet published.
   *
   * @throws {TransferError} if it stored something that cannot be shared.
   */
  unpublished(): Write[] {
    const changed = new Map(this.#changes().map(({ key, now }) => [key, now]));
    return [...this.#held].filter(([key, held]) => held.pending || changed.has(key))
      .map(([key, held]) => toWrite(key, held, changed.get(key) ?? held.base, false));
  }

  /** Keeps what has been changed on this thread, for `setupWorker`. Returns the keys that were changed in place. */
  keepOnThread(): string[] {
    this.noteSecrets();
    const changes = this.#changes().filter(({ held }) => held.exists);
    for (const { key, held } of changes) this.#threadKeys.set(key, held.value);
    return changes.filter(({ held }) => !held.assigned).map(({ key }) => key);
  }
}

function toWrite(key: string, { assigned, pending }: Held, { exists, value }: Held["base"], locked: boolean): Write {
  return { key, exists, packed: packedOf(value, memberLabel("state", key)), locked, assigned: assigned || pending };
}

function resultsRecord(link: StateLink): object {
  const read = new Map<string, unknown>();
  const has = (name: string) => {
    if (read.has(name)) return true;
    const { exists, value } = link.read("results", name)!;
    if (exists) read.set(name, timed(link, "results", name, () => copyOf(value)));
    return exists;
  };
  return liveRecord({
    get: (name) => has(name) ? read.get(name) : undefined,
    has,
    keys: () => link.keys("results"),
    write: (name) => {
      throw new TypeError(`${memberLabel("state.results", name)} is read-only. A task's result is what it returns`);
    },
  });
}
