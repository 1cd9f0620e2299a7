// What `paths` and `baseUrl` of a project's tsconfig.json make of an import.
import type { TsConfigJsonResolved } from "get-tsconfig";
import { byFolder, nearest, settingsIn } from "./project_settings.ts";
import { requirePackage } from "./sync_packages.ts";

const matcherFor = byFolder((folder) => {
  const path = nearest(folder, "tsconfig.json", "jsconfig.json");
  const own = settingsIn<TsConfigJsonResolved & { extends: unknown }>(path);
  if (!path || !(own.extends || own.compilerOptions?.paths || own.compilerOptions?.baseUrl)) return undefined;
  const { createPathsMatcher, parseTsconfig } = requirePackage("get-tsconfig");
  // Its own aliases hold even if a config that it extends is not installed, or the library cannot decode it.
  for (const read of [() => parseTsconfig(path), () => own]) {
    try {
      const matcher = createPathsMatcher({ path, config: read() });
      if (matcher) return matcher;
    } catch {
      // The fault is for tsc to report.
    }
  }
});

/** The paths that a bare `specifier` may stand for in a module of `folder`, best first. They may lack their ending. */
export function aliasedPaths(specifier: string, folder: string): string[] {
  return matcherFor(folder)?.(specifier) ?? [];
}
