import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bun } from "../platform.ts";

/** Asked to resolve a name that nothing around `folder` explains, Bun would download a package of that name. */
function isExplained(specifier: string, folder: string): boolean {
  const name = /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|@|$)/.exec(specifier)?.[0];
  const textOf = (file: string) => existsSync(join(folder, file)) ? readFileSync(join(folder, file), "utf8") : "";
  return name === undefined || existsSync(join(folder, "node_modules")) ||
    textOf("package.json").includes(`"${name}"`) ||
    /"(paths|baseUrl|extends)"/.test(textOf("tsconfig.json") + textOf("jsconfig.json")) ||
    (dirname(folder) !== folder && isExplained(specifier, dirname(folder)));
}

/** The files that `specifier` may mean in the module at `from`, as URLs without symbolic links. */
export function resolveImport(specifier: string, from: string): string[] {
  const folder = dirname(fileURLToPath(from));
  if (bun && !isExplained(specifier, folder)) return [];
  const ways = bun ? [() => bun!.resolveSync(specifier, folder)] : [
    // Deno's own resolver knows the import map but takes no referrer, and `require` is the other way round.
    () => fileURLToPath(import.meta.resolve(/^\.{0,2}\//.test(specifier) ? new URL(specifier, from).href : specifier)),
    () => process.getBuiltinModule("node:module").createRequire(from).resolve(specifier),
  ];
  return ways.flatMap((way) => {
    try {
      return pathToFileURL(realpathSync(way())).href;
    } catch {
      return [];
    }
  });
}
