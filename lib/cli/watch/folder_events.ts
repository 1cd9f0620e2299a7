import { dirname, join } from "node:path";
import { FSWatcher } from "chokidar";

/** Tells of all that happens directly inside a set of folders. It takes one of the system's watches for each. */
export class FolderEvents {
  readonly #onEvent: (path: string | undefined) => void;
  readonly #onError: (error: Error) => void;
  #watcher: FSWatcher | undefined;
  #folders: ReadonlyMap<string, string> = new Map();
  /** Whether a folder has been moved or deleted. Its watch goes with it, also if another takes its name and inode. */
  #isStale = false;

  /** `onEvent` gets an absolute path, if the system names one. */
  constructor(onEvent: (path: string | undefined) => void, onError: (error: Error) => void) {
    this.#onEvent = onEvent;
    this.#onError = onError;
  }

  /**
   * Watches `folders`, which are real paths, each with what tells it from another that was there. Returns whether it had
   * to start anew, in which case events have been missed.
   */
  async follow(folders: ReadonlyMap<string, string>): Promise<boolean> {
    if (!this.#isStale && folders.entries().every(([path, id]) => this.#folders.get(path) === id)) return false;
    await this.#watcher?.close();
    [this.#folders, this.#isStale] = [folders, false];
    const watcher: FSWatcher = this.#watcher = new FSWatcher({
      backend: "native",
      depth: 0,
      ignoreInitial: true,
      ignorePermissionErrors: true,
      // CHOKIDAR_USEPOLLING is for file systems without events. A folder that is polled tells nothing of its files.
      ignored: (path) => !folders.has(join(path)) && !(watcher.options.usePolling && folders.has(dirname(join(path)))),
    });
    watcher.on("error", (error) => this.#onError(error as Error)).on("raw", (event, name, details) => {
      const { watchedPath } = details as { watchedPath?: string };
      const path = name && watchedPath ? join(watchedPath, name) : undefined;
      if (event === "rename" && path !== undefined && folders.has(path)) this.#isStale = true;
      this.#onEvent(path);
    });
    await new Promise<void>((resolve) => watcher.once("ready", resolve).add([...folders.keys()]));
    return true;
  }
}
