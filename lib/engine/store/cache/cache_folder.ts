import { chmodSync, copyFileSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../../base/runtime/sha256.ts";
import type { Space } from "../../state/state_link.ts";
import type { Packed } from "../../values/format.ts";
import { type Contents, type Entry, FORMAT, readEntries, writeEntry } from "../blocks.ts";
import { PRIVATE, type StoreFolder, uniqueName } from "../store_folder.ts";
import type { StoredSecrets } from "../stored_secrets.ts";
import type { StoredWrite } from "../stored_writes.ts";
import { hashFile } from "./file_hashes.ts";
import { isFile, type Output } from "./outputs.ts";

/** What an entry was computed from, and which files it made. Its values are the result, the log and the writes. */
export interface EntryHead extends StoredSecrets {
  readonly format: number;
  readonly task: string;
  /** A hash for each part of the key that is known before the task runs. */
  readonly parts: Readonly<Record<string, string>>;
  /** A hash for each thing that it read. A key of null is the list of keys. */
  readonly reads: readonly (readonly [space: Space, key: string | null, hash: string])[];
  /** The file at index `n` is kept beside the entry, under the name `n`. */
  readonly outputs: readonly Output[];
  readonly writes: readonly StoredWrite[];
  /** Whether the task used the lock. */
  readonly locked: boolean;
  readonly durationMs: number;
  /** The task's name, if it read that. */
  readonly namedAs?: string;
  /** For an item of a map: what `{item}` stood for. */
  readonly item?: string;
  /** An input that was written to while the task ran. Such an entry is no hit. */
  readonly touched?: string;
}

/** A stored entry. */
export interface CacheEntry extends Entry<EntryHead> {
  readonly name: string;
}

const NAME = /^(?:(?<owner>[0-9a-f]{16})-(?:(?<call>[0-9a-f]{16})-)?[0-9a-f]{16}|tmp-(?<time>\d{14})-\w{8})$/;
const ENTRIES_A_TASK = 16;
const ABANDONED_AFTER_MS = 86_400_000;

/** The entries under `.tdrun/cache/`. Each is a folder that appears whole, by a rename, and never changes. */
export class CacheFolder {
  readonly #folder: StoreFolder;
  /** The entries that were there at the start, by their owner and by their call. */
  readonly #names = new Map<string, string[]>();
  /** The entries that this run has used or stored, each with its task. */
  readonly #taken = new Map<string, string>();
  #grown = false;

  constructor(folder: StoreFolder) {
    this.#folder = folder;
    for (const name of folder.list("cache")) {
      const { owner, call } = NAME.exec(name)?.groups ?? {};
      for (const key of [owner, call]) if (key && !this.#names.get(key)?.push(name)) this.#names.set(key, [name]);
    }
  }

  #path(name: string, file = "entry"): string {
    return this.#folder.path("cache", name, file);
  }

  #lastUsed(name: string): number {
    return statSync(this.#path(name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  }

  #byLastUse(names: readonly string[]): readonly string[] {
    if (names.length < 2) return names;
    return names.map((name) => [name, this.#lastUsed(name)] as const).sort((a, b) => b[1] - a[1]).map(([name]) => name);
  }

  #remove(name: string): void {
    if (this.#folder.isReadOnly) return;
    try {
      // Renamed first, so that no other run sees it half gone.
      const gone = this.#folder.path("cache", `tmp-${uniqueName()}`);
      renameSync(this.#folder.path("cache", name), gone);
      rmSync(gone, { recursive: true });
    } catch {
      // It is gone already, or on a read-only disk, where it stays and is found wanting again.
    }
  }

  /** Reports a damaged entry, and removes it. */
  #discard(name: string): void {
    this.#folder.logger.warn(`The cache entry ${this.#folder.path("cache", name)} is damaged, so its task runs again`);
    this.#remove(name);
  }

  *#read(names: Iterable<string>, withValues = true): Generator<CacheEntry> {
    for (const name of names) {
      let contents: Contents<EntryHead> | undefined;
      try {
        contents = readEntries(this.#path(name), { withValues });
      } catch (error) {
        // Another run has evicted or replaced it.
        if ((error as { code?: string }).code === "ENOENT") continue;
      }
      if (contents && contents.format > FORMAT) continue;
      if (!contents || contents.damaged) this.#discard(name);
      else yield { ...contents.entries[0], name };
    }
  }

  /** The entries of the task whose identity is `owner`, the last used first, and then those of an equal `call`. */
  entriesOf(owner: string, call?: string): Generator<CacheEntry> {
    return this.#read(new Set([owner, call ?? ""].flatMap((key) => this.#byLastUse(this.#names.get(key) ?? []))));
  }

  /** The heads of the entries of `owner`. */
  headsOf(owner: string): Iterable<EntryHead> {
    return this.#read(this.#names.get(owner) ?? [], false).map(({ head }) => head);
  }

  /** The entry of this name, if it is there. */
  named(name: string): Iterable<CacheEntry> {
    return this.#read(NAME.test(name) ? [name] : []);
  }

  /** Where an entry has the bytes of the output at `index`. */
  copyOf({ name }: Pick<CacheEntry, "name">, index: number): string {
    return this.#path(name, String(index));
  }

  async #isWhole(name: string, outputs: readonly Output[], index: number): Promise<boolean> {
    const copy = this.copyOf({ name }, index);
    return !isFile(outputs[index]) || await hashFile(copy, statSync(copy)) === outputs[index][1];
  }

  /** Whether an entry has these outputs undamaged. If not, it is removed. */
  async canSupply({ name, head }: CacheEntry, indexes: readonly number[]): Promise<boolean> {
    for (const index of indexes) {
      if (!await this.#isWhole(name, head.outputs, index).catch(() => false)) return this.#discard(name), false;
    }
    return true;
  }

  /** Reserves an entry for a task. False if another task of this run has it. */
  take({ name }: CacheEntry, task: string): boolean {
    if (!this.#taken.has(name)) this.#taken.set(name, task);
    return this.#taken.get(name) === task;
  }

  /** Notes that an entry was used. */
  use({ name }: CacheEntry): void {
    this.#folder.write("cache", () => {
      try {
        utimesSync(this.#path(name), new Date(), new Date());
      } catch (error) {
        // Another run has replaced or removed the entry since it was read.
        if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
      }
    });
  }

  /**
   * Stores an entry with a copy of each of its files, and returns its name. Undefined if the cache cannot be written.
   *
   * @throws {Error} if a file has changed since it was hashed.
   */
  async put(
    { owner, call }: { owner: string; call: string | undefined },
    head: Omit<EntryHead, "format">,
    values: readonly Packed[],
  ): Promise<string | undefined> {
    const draft = `tmp-${uniqueName()}`;
    const name = [owner, call, sha256(JSON.stringify([head.parts, head.reads])).slice(0, 16)].filter(Boolean).join("-");
    const written = this.#folder.write("cache", () => {
      mkdirSync(this.#folder.path("cache", draft), { mode: PRIVATE.folder });
      head.outputs.forEach((output, index) => {
        if (!isFile(output)) return;
        copyFileSync(join(this.#folder.project, output[0]), this.#path(draft, String(index)));
        chmodSync(this.#path(draft, String(index)), PRIVATE.file);
      });
      writeEntry(this.#path(draft), { head: { format: FORMAT, ...head }, values });
    });
    try {
      if (!written) return undefined;
      for (const [index, [path]] of head.outputs.entries()) {
        if (!await this.#isWhole(draft, head.outputs, index)) throw new Error(`its output ${path} is still changing`);
      }
      this.#remove(name);
      this.#taken.set(name, head.task);
      this.#grown = true;
      renameSync(this.#folder.path("cache", draft), this.#folder.path("cache", name));
    } catch (error) {
      // Another run has just stored the same entry, which then serves as well.
      if (!["ENOTEMPTY", "EEXIST"].includes((error as { code: string }).code)) throw error;
    } finally {
      this.#remove(draft);
    }
    return name;
  }

  /** If entries were added, removes the least recently used: those past a task's share, and those past `maxBytes`. */
  trim(maxBytes: number): void {
    if (!this.#grown) return;
    const counts = new Map<string, number>();
    let total = 0;
    for (const name of this.#byLastUse(this.#folder.list("cache").filter((name) => NAME.test(name)))) {
      const { owner, time } = NAME.exec(name)!.groups!;
      if (time) {
        if (Date.now() - Number(time) > ABANDONED_AFTER_MS) this.#remove(name);
        continue;
      }
      try {
        const count = counts.set(owner, (counts.get(owner) ?? 0) + 1).get(owner)!;
        const files = readdirSync(this.#folder.path("cache", name));
        const size = files.reduce((sum, file) => sum + statSync(this.#path(name, file)).size, 0);
        // A call may have the entry of another number now.
        if ((count > ENTRIES_A_TASK && !this.#taken.has(name)) || total + size > maxBytes) this.#remove(name);
        else total += size;
      } catch {
        // Another run has removed it.
      }
    }
  }
}
