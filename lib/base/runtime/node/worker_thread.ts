import { resolve } from "node:path";
import process from "node:process";
import { sharedAcrossCopies } from "../realm.ts";

/**
 * When a Worker ends, Node closes each descriptor that it has opened. One that a socket had taken over is then closed
 * twice, and by that time it may be another thread's.
 */
export const WORKER_OPTIONS = { trackUnmanagedFds: false } as const;

const thread = sharedAcrossCopies("nodeThread", () => ({ isOurs: false }));

/** Whether a socket may take over a descriptor that this thread has opened. See {@link WORKER_OPTIONS}. */
export function mayHandOverDescriptors(): boolean {
  return thread.isOurs || process.getBuiltinModule("node:worker_threads").isMainThread;
}

/** Readies a Worker that was started with {@link WORKER_OPTIONS}. */
export function enterWorker(): void {
  thread.isOurs = true;
  // Node refuses every call. But a module that moves to its own folder has done so on the main thread already.
  process.chdir = (folder) => {
    if (resolve(folder) === process.cwd()) return;
    throw new Error(
      'Node allows process.chdir() only on the main thread. Use whole paths or sh({ cwd }), or give the task on: "main"',
    );
  };
  process.getBuiltinModule("node:module").syncBuiltinESMExports();
}
