import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  type Stats,
  symlinkSync,
  unlinkSync,
} from "node:fs";
import { dirname, join, posix, resolve } from "node:path";
import { changedAt } from "../../../base/runtime/file_stamp.ts";
import { staysInside } from "../../graph/task_options.ts";
import { type FilePatterns, type Found, lookAt, portablePath } from "../file_patterns.ts";
import { type StoreFolder, uniqueName } from "../store_folder.ts";
import type { FileHashes } from "./file_hashes.ts";

/** One thing that a task has made. Its content is a file's hash, `folder`, or `link` and then where that leads. */
export type Output = readonly [path: string, content: string, mode: number];

const [FOLDER, LINK] = ["folder", "link "];

/** A file's time may lag this far behind the clock. */
const CLOCK_LAG_MS = 20;

/** Whether an output has bytes that an entry keeps. */
export function isFile([, content]: Output): boolean {
  return content !== FOLDER && !content.startsWith(LINK);
}

/** The `outputs` of one task, on disk. Nothing here writes or deletes through a link. */
export class Outputs {
  readonly #folder: StoreFolder;
  readonly #patterns: FilePatterns;
  readonly #hashes: FileHashes;

  constructor(folder: StoreFolder, patterns: FilePatterns, hashes: FileHashes) {
    this.#folder = folder;
    this.#patterns = patterns;
    this.#hashes = hashes;
  }

  #whole(path: string): string {
    return join(this.#folder.project, path);
  }

  /** What the patterns name now. */
  find(): Found {
    return this.#patterns.find({ followLinks: false, skip: this.#folder.portablePath });
  }

  /** A function that gives the first link or file among the folders on the way to a path. */
  #blockerFinder(): (path: string) => string | undefined {
    const blockers = new Map<string, string | undefined>([[".", undefined]]);
    const find = (path: string): string | undefined => {
      const parent = posix.dirname(path);
      if (!blockers.has(parent)) {
        blockers.set(
          parent,
          find(parent) ?? (lookAt(this.#whole(parent))?.isDirectory() === false ? parent : undefined),
        );
      }
      return blockers.get(parent);
    };
    return find;
  }

  async #describe(path: string, stats: Stats): Promise<Output> {
    if (stats.isSymbolicLink()) return [path, LINK + readlinkSync(this.#whole(path)), 0];
    return [path, stats.isDirectory() ? FOLDER : await this.#hashes.of(path, stats), stats.mode & 0o777];
  }

  /** What is there now: the files, and then the rest, each sorted by path. */
  async list({ items }: Found = this.find()): Promise<Output[]> {
    const outputs: Output[] = [];
    for (const path of [...items.keys()].sort()) outputs.push(await this.#describe(path, items.get(path)!));
    return [...outputs.filter(isFile), ...outputs.filter((output) => !isFile(output))];
  }

  /**
   * What a task that began at `startedAt` has made.
   *
   * @throws {Error} with the reason why a restore could not give that back.
   */
  async made(startedAt: number): Promise<Output[]> {
    const found = this.find();
    if (found.unmatched.length > 0) throw new Error(`it did not make its output ${found.unmatched[0]}`);
    const blockerOf = this.#blockerFinder();
    const isAmongThem = (path: string) =>
      found.items.has(portablePath(realpathSync(this.#folder.project), realpathSync(this.#whole(path))));
    for (const path of found.roots.keys()) {
      if (!staysInside(path)) throw new Error(`its output ${path} lies outside the working folder`);
      const stats = found.items.get(path);
      // If the task has not made a link, it has written through it.
      const wasThere = stats?.isSymbolicLink() && changedAt(stats) < startedAt - CLOCK_LAG_MS &&
        existsSync(this.#whole(path)) && !isAmongThem(path);
      const link = blockerOf(path) ?? (wasThere && path);
      if (link) throw new Error(`its outputs lie behind the symbolic link ${link}. Name the place that it leads to`);
    }
    return await this.list(found);
  }

  /** The indexes of `stored` that are missing or changed, or else what stands in the way of putting them back. */
  async compare(stored: readonly Output[]): Promise<number[] | { blocker: string }> {
    const blockerOf = this.#blockerFinder();
    const wanting: number[] = [];
    for (const [index, [path, content, mode]] of stored.entries()) {
      const blocker = staysInside(path) ? blockerOf(path) : path;
      const stats = blocker ? undefined : lookAt(this.#whole(path));
      if (blocker || (stats && stats.isDirectory() !== (content === FOLDER))) return { blocker: blocker ?? path };
      const there = stats && (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink()) &&
        await this.#describe(path, stats);
      if (!there || there[1] !== content || there[2] !== mode) wanting.push(index);
    }
    return wanting;
  }

  /** Puts back those of `stored` that {@link compare} has found wanting. `copyOf` gives the path of a file's bytes. */
  restore(stored: readonly Output[], wanting: readonly number[], copyOf: (index: number) => string): void {
    const isLink = (index: number) => stored[index][1].startsWith(LINK);
    // Links come last, so that nothing is written through one.
    for (const index of [...wanting.filter((index) => !isLink(index)), ...wanting.filter(isLink)]) {
      const [path, content, mode] = stored[index];
      const target = this.#whole(path);
      mkdirSync(content === FOLDER ? target : dirname(target), { recursive: true });
      if (content === FOLDER) continue;
      const draft = join(dirname(target), `.tdrun-${uniqueName()}`);
      try {
        if (isLink(index)) symlinkSync(content.slice(LINK.length), draft);
        else copyFileSync(copyOf(index), draft), chmodSync(draft, mode);
        // A rename replaces a link, where a copy would follow it.
        renameSync(draft, target);
      } finally {
        rmSync(draft, { force: true });
      }
    }
    // Last, since a folder may be read-only.
    for (const [path, content, mode] of wanting.map((index) => stored[index]).reverse()) {
      if (content === FOLDER) chmodSync(this.#whole(path), mode);
    }
  }

  /**
   * Deletes what is there, except for what `stored` has a use for, and what the paths of `inputs` are or lead to.
   * `beforeDeleting` is called if there is anything.
   */
  clean(stored: readonly Output[], inputs: Iterable<string>, beforeDeleting: () => void): void {
    const { project } = this.#folder;
    const { items, roots } = this.find();
    const kinds = new Map(stored.map(([path, content]) => [path, content === FOLDER]));
    const blockerOf = this.#blockerFinder();
    const isAskedFor = (folder: string) =>
      roots.entries().some(([root, isSpelled]) => isSpelled && root.startsWith(folder));
    const doomed = [...items].filter(([path, stats]) =>
      kinds.get(path) !== stats.isDirectory() && !(stats.isDirectory() && roots.get(path) && !kinds.has(path)) &&
      staysInside(path) && !blockerOf(path) && !/(^|\/)\.git(\/|$)/.test(path) &&
      (!/^node_modules(\/|$)/.test(path) || isAskedFor("node_modules"))
    );
    if (doomed.length === 0) return;
    beforeDeleting();

    const kept = new Set<string>();
    const realProject = realpathSync(project);
    for (const input of inputs) {
      const whole = resolve(project, input);
      const real = existsSync(whole) ? realpathSync(whole) : whole;
      // With the links on the way to it.
      for (let path of [portablePath(project, whole), portablePath(realProject, real)]) {
        for (; path !== "." && !kept.has(path); path = posix.dirname(path)) kept.add(path);
      }
    }
    for (const [path, stats] of doomed.sort(([a], [b]) => a < b ? 1 : -1)) {
      if (kept.has(path)) continue;
      try {
        (stats.isDirectory() ? rmdirSync : unlinkSync)(this.#whole(path));
      } catch (error) {
        // It holds something that is excluded.
        if ((error as { code?: string }).code !== "ENOTEMPTY") throw error;
      }
    }
  }
}
