import { importThroughHooks } from "../../base/runtime/modules/import_hooks.ts";
import { entryScript } from "../../base/runtime/platform.ts";
import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { isOwnModule } from "../../base/runtime/stack.ts";
import { importsBelow } from "./module_graph.ts";

const thread = sharedAcrossCopies<{ url?: string }>("importing", () => ({}));
const starts = sharedAcrossCopies("importStarts", () => new Map<string, number>());

/**
 * The times of files lag behind the clock by longer than a small module takes to load. The command's target need not
 * depend on that: it was there before the process.
 */
function importStart(): number {
  return starts.size === 0 && isOwnModule(entryScript() ?? "") ? performance.timeOrigin : Date.now();
}

/** When {@link importTasks} first began to import a module on this thread. */
export function importStartOf(url: string): number | undefined {
  return starts.get(url);
}

/** All modules that {@link importTasks} has begun to import on this thread. */
export function importedModules(): string[] {
  return [...starts.keys()];
}

/** The module that a Worker or the command line is importing on this thread right now. */
export function moduleBeingImported(): string | undefined {
  return thread.url;
}

/** Imports one of the user's modules. */
export function importModule(url: string): Promise<Record<string, unknown>> {
  return importThroughHooks(url, () => importsBelow(url));
}

/** Imports a module for its tasks and hands its exports to `collect`, which counts as part of the import. */
export async function importTasks<T>(url: string, collect: (exports: Record<string, unknown>) => T): Promise<T> {
  const outer = thread.url;
  thread.url = url;
  if (!starts.has(url)) starts.set(url, importStart());
  try {
    return collect(await importModule(url));
  } finally {
    thread.url = outer;
  }
}
