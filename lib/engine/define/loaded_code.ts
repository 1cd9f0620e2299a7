import { entryScript } from "../../base/runtime/platform.ts";
import { type Definition, siteOf } from "./definition.ts";
import { importStartOf } from "./importing.ts";
import { localModules, type ModuleFile } from "./module_graph.ts";

// No runtime tells what it has loaded. So a module counts as loaded the way it was when this thread first looked at
// it, unless its time shows that it has changed between the start of its import and that look.

/** By URL. Undefined for a module that had changed already. */
const firstLooks = new Map<string, ModuleFile | undefined>();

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

/** Each of `roots`, and each local module that they import, as it is now and as it was loaded, by URL. */
export function loadedModules(
  roots: readonly string[],
  options?: { eagerOnly: boolean },
): Map<string, { readonly now: ModuleFile; readonly loaded: ModuleFile | undefined }> {
  let changed: Set<string> | undefined;
  return new Map(
    localModules(roots, options).entries().map(([url, now]) => {
      if (!firstLooks.has(url)) firstLooks.set(url, (changed ??= changedSinceImport(roots)).has(url) ? undefined : now);
      return [url, { now, loaded: firstLooks.get(url) }];
    }),
  );
}

/** The text with which `module`, and each local module that importing it loads, was loaded, by URL. */
export function loadedTexts(module: string): [url: string, text: string | undefined][] {
  return [...loadedModules([module], { eagerOnly: true })].map(([url, { loaded }]) => [url, loaded?.text]);
}

/**
 * The hash with which each of `roots`, and each local module that they import, was loaded, by path. It is undefined if
 * that cannot be known any more. Call it before a task can change one.
 */
export function loadedHashes(
  roots: readonly string[],
  options?: { eagerOnly: boolean },
): Map<string, string | undefined> {
  return new Map(loadedModules(roots, options).values().map(({ now, loaded }) => [now.path, loaded?.hash]));
}

/** The path of the first of these modules, or of those that they import, that is no longer as it was loaded. */
export function changedModule(roots: readonly string[], options?: { eagerOnly: boolean }): string | undefined {
  return loadedModules(roots, options).values().find(({ now, loaded }) => loaded?.hash !== now.hash)?.now.path;
}
