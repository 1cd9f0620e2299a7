import {
  chmodSync,
  closeSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
} from "node:fs";
import { dirname, join } from "node:path";
import type { Space } from "../state/link.ts";
import type { Packed } from "../values/format.ts";
import { type Contents, type Entry, EntryWriter, FORMAT, readEntries } from "./entries.ts";
import { PRIVATE, type StoreFolder, uniqueName } from "./folder.ts";
import { sha256 } from "../runtime/sha256.ts";
import { hashFile, isInside } from "./project_files.ts";
import type { StoredWrite } from "./stored_writes.ts";

/** What an entry was computed from, and which files it made. Its values are the result, the log and the writes. */
export interface EntryHead {
  readonly format: number;
  readonly task: string;
  /** A hash for each part of the key that is known before the task runs. */
  readonly parts: Readonly<Record<string, string>>;
  /** A hash for each thing that it read. A key of null is the list of keys. */
  readonly reads: readonly (readonly [space: Space, key: string | null, hash: string])[];
  /** The file at index `n` is kept beside the entry, under the name `n`. */
  readonly outputs: readonly (readonly [path: string, hash: string, mode: number])[];
  readonly writes: readonly StoredWrite[];
  /** Whether the task used the lock. */
  readonly locked: boolean;
  readonly durationMs: number;
}

/** A stored entry. */
export interface CacheEntry extends Entry<EntryHead> {
  readonly name: string;
}

const NAME = /^(?:([0-9a-f]{16})-[0-9a-f]{16}|tmp-(\d{14})-\w{8})$/;
const ENTRIES_A_TASK = 16;
const ABANDONED_AFTER_MS = 86_400_000;

/** The entries under `.tdrun/cache/`. Each is a folder that appears whole, by a rename, and never changes. */
export class CacheShelf {
  readonly #folder: StoreFolder;
  readonly #names = new Map<string, string[]>();
  #grown = false;

  constructor(folder: StoreFolder) {
    this.#folder = folder;
    for (const name of folder.list("cache")) {
      const owner = NAME.exec(name)?.[1];
      if (owner && !this.#names.get(owner)?.push(name)) this.#names.set(owner, [name]);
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
  discard(name: string): void {
    this.#folder.voice.warn(`The cache entry ${this.#folder.path("cache", name)} is damaged, so its task runs again`);
    this.#remove(name);
  }

  /** The entries of the task whose identity is `owner`, the last used first. */
  *entriesOf(owner: string): Generator<CacheEntry> {
    for (const name of this.#byLastUse(this.#names.get(owner) ?? [])) {
      let contents: Contents<EntryHead> | undefined;
      try {
        contents = readEntries(this.#path(name), { withValues: true });
      } catch (error) {
        // Another run has evicted or replaced it.
        if ((error as { code?: string }).code === "ENOENT") continue;
      }
      if (contents && contents.format > FORMAT) continue;
      if (!contents || contents.damaged) this.discard(name);
      else yield { ...contents.entries[0], name };
    }
  }

  /** The indexes of the entry's outputs that the project lacks or has changed. Undefined if the entry cannot supply them. */
  async outputsToRestore({ name, head }: CacheEntry): Promise<number[] | undefined> {
    const { project } = this.#folder;
    const wanting: number[] = [];
    for (const [index, [path, hash, mode]] of head.outputs.entries()) {
      if (!isInside(project, path)) return undefined;
      const there = lstatSync(join(project, path), { throwIfNoEntry: false });
      if (there?.isFile() && (there.mode & 0o777) === mode && await hashFile(join(project, path)) === hash) continue;
      if (await hashFile(this.#path(name, String(index))).catch(() => "") !== hash) return void this.discard(name);
      wanting.push(index);
    }
    return wanting;
  }

  /** Puts outputs back, and notes that the entry was used. */
  restore({ name, head }: CacheEntry, indexes: readonly number[]): void {
    for (const index of indexes) {
      const [path, , mode] = head.outputs[index];
      const target = join(this.#folder.project, path);
      const draft = `${target}.${uniqueName()}`;
      mkdirSync(dirname(target), { recursive: true });
      try {
        copyFileSync(this.#path(name, String(index)), draft);
        chmodSync(draft, mode);
        // A rename replaces a symbolic link, where a copy would follow it.
        renameSync(draft, target);
      } finally {
        rmSync(draft, { force: true });
      }
    }
    this.#folder.write("cache", () => {
      try {
        utimesSync(this.#path(name), new Date(), new Date());
      } catch (error) {
        // Another run has replaced or removed the entry since it was read.
        if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
      }
    });
  }

  /** Stores an entry with a copy of each of `outputs`. */
  async put(
    owner: string,
    head: Omit<EntryHead, "format" | "outputs">,
    values: readonly Packed[],
    outputs: string[],
  ): Promise<void> {
    const draft = `tmp-${uniqueName()}`;
    const copied = this.#folder.write("cache", () => {
      mkdirSync(this.#folder.path("cache", draft), { mode: PRIVATE.folder });
      outputs.forEach((path, index) => {
        copyFileSync(join(this.#folder.project, path), this.#path(draft, String(index)));
        chmodSync(this.#path(draft, String(index)), PRIVATE.file);
      });
    });
    try {
      if (!copied) return;
      const files: EntryHead["outputs"][number][] = [];
      for (const [index, path] of outputs.entries()) {
        files.push([
          path,
          await hashFile(this.#path(draft, String(index))),
          statSync(join(this.#folder.project, path)).mode & 0o777,
        ]);
      }
      const written = this.#folder.write("cache", () => {
        const file = openSync(this.#path(draft), "w", PRIVATE.file);
        try {
          new EntryWriter(file).write([{ head: { format: FORMAT, ...head, outputs: files }, values }]);
        } finally {
          closeSync(file);
        }
      });
      if (!written) return;
      const name = `${owner}-${sha256(JSON.stringify([head.parts, head.reads])).slice(0, 16)}`;
      const others = this.#byLastUse((this.#names.get(owner) ?? []).filter((other) => other !== name));
      for (const old of [name, ...others.slice(ENTRIES_A_TASK - 1)]) this.#remove(old);
      // This fails if another run has just stored the same entry, which then serves as well.
      renameSync(this.#folder.path("cache", draft), this.#folder.path("cache", name));
      this.#grown = true;
    } finally {
      this.#remove(draft);
    }
  }

  /** If entries were added, removes the least recently used until the rest fits into `maxBytes`. */
  trim(maxBytes: number): void {
    if (!this.#grown) return;
    let total = 0;
    for (const name of this.#byLastUse(this.#folder.list("cache").filter((name) => NAME.test(name)))) {
      const draftedAt = NAME.exec(name)![2];
      try {
        const files = draftedAt ? [] : readdirSync(this.#folder.path("cache", name));
        const size = files.reduce((sum, file) => sum + statSync(this.#path(name, file)).size, 0);
        if (draftedAt ? Date.now() - Number(draftedAt) > ABANDONED_AFTER_MS : total + size > maxBytes) {
          this.#remove(name);
        } else total += size;
      } catch {
        // Another run has removed it.
      }
    }
  }
}
