import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { portablePath } from "./file_patterns.ts";

/** Results and state may hold secrets, so only their owner may read what is stored. */
export const PRIVATE = { file: 0o600, folder: 0o700 };

/** How the record and the cache speak to the user. */
export interface Logger {
  warn(message: string): void;
  /** `detail` is for verbose runs only. */
  tell(message: string, detail: boolean): void;
}

type Part = "runs" | "cache" | "writing";

/** The folder `.tdrun/`. A run does not depend on it: after one failure to write, it is left alone. */
export class StoreFolder {
  /** The folder that a project's relative paths count from. */
  readonly project: string = process.cwd();
  /** Its own path, as a project's files are named. */
  readonly portablePath: string;
  readonly logger: Logger;
  /** For a dry run: nothing is written, here or among the outputs of tasks. */
  readonly isReadOnly: boolean;
  readonly #given: string;
  readonly #path: string;
  readonly #made = new Set<string>();
  #broken = false;

  constructor(path: string, logger: Logger, isReadOnly = false) {
    this.isReadOnly = isReadOnly;
    this.#given = path;
    this.#path = resolve(path);
    this.portablePath = portablePath(this.project, path);
    this.logger = logger;
  }

  /** Whether a write has failed. */
  get isBroken(): boolean {
    return this.#broken;
  }

  /** The path of something inside. */
  path(...parts: string[]): string {
    return join(this.#path, ...parts);
  }

  /** The names in one of its parts. None, if it cannot be read. */
  list(part: Part): string[] {
    try {
      return readdirSync(this.path(part));
    } catch {
      return [];
    }
  }

  /** Makes sure that `part` exists, and calls `action`. Returns whether that worked; the first failure is a warning. */
  write(part: Part, action: () => void): boolean {
    if (this.#broken || this.isReadOnly) return false;
    try {
      if (!this.#made.has(part)) this.#make(part);
      action();
      return true;
    } catch (error) {
      this.#broken = true;
      this.logger.warn(
        `Cannot write to ${this.#given}, so the rest of this run is not recorded or cached: ${
          (error as Error).message
        }`,
      );
      return false;
    }
  }

  #make(part: string): void {
    // A folder that is there already may be the user's own, and is not hidden from git as a whole.
    for (const folder of [this.#path, this.path(part)].filter((folder) => !existsSync(folder))) {
      mkdirSync(folder, { recursive: true, mode: PRIVATE.folder });
      writeFileSync(join(folder, ".gitignore"), "*\n", { mode: PRIVATE.file });
    }
    this.#made.add(part);
  }
}

/** A name that no other run uses, and that sorts by time. */
export function uniqueName(): string {
  return `${String(Date.now()).padStart(14, "0")}-${Math.random().toString(36).slice(2, 10).padEnd(8, "0")}`;
}
