import { entryScript } from "../runtime/platform.ts";
import { type Definition, siteOf } from "./definition.ts";
import { importStartOf } from "./importing.ts";
import { localModules } from "./module_graph.ts";

// No runtime tells what it has loaded. So a module counts as loaded the way it was when this thread first looked at
// it, unless its time shows that it has changed between the start of its import and that look.

/** By URL. Undefined for a module that had changed already. */
const firstHashes = new Map<string, string | undefined>();

/** The modules that a definition's code may be in, or that import those. */
export function modulesOf(definition: Definition): string[] {
  const { origin, importedBy } = definition;
  return [origin?.module ?? [], importedBy ?? [], siteOf(definition).frames.map(({ module }) => module)].flat();
}

/** The modules that have changed since this thread began to import them. */
function changedSinceImport(roots: readonly string[]): Set<string> {
  const imports = roots.flatMap((root) => importStartOf(root) ? [[root, importStartOf(root)!] as const] : []);
  const entry = entryScript();
  if (imports.length === 0 && entry) imports.push([entry, performance.timeOrigin]);
  return new Set(imports.flatMap(([root, startedAt]) =>
    [...localModules([root], { eagerOnly: true })]
      // A time in the future is that of another machine's clock.
      .filter(([, { changedAt }]) => changedAt > startedAt + 1 && changedAt < Date.now() + 1).map(([url]) => url)
  ));
}

/**
 * The hash with which each of `roots`, and each local module that they import, was loaded, by path. It is undefined if
 * that cannot be known any more. Call it before a task can change one.
 */
export function loadedHashes(
  roots: readonly string[],
  options?: { eagerOnly: boolean },
): Map<string, string | undefined> {
  const hashes = new Map<string, string | undefined>();
  let changed: Set<string> | undefined;
  for (const [url, { path, hash }] of localModules(roots, options)) {
    if (!firstHashes.has(url)) {
      firstHashes.set(url, (changed ??= changedSinceImport(roots)).has(url) ? undefined : hash);
    }
    hashes.set(path, firstHashes.get(url));
  }
  return hashes;
}

/** The path of the first of these modules, or of those that they import, that is no longer as it was loaded. */
export function changedModule(roots: readonly string[], options?: { eagerOnly: boolean }): string | undefined {
  const loaded = loadedHashes(roots, options);
  return localModules(roots, options).values().find(({ path, hash }) => loaded.get(path) !== hash)?.path;
}
