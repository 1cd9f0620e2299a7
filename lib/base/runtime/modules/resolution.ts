// Which files an import may mean, for code that follows imports without loading them.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bun } from "../platform.ts";
import { importHooks } from "./import_hooks.ts";
import { type Meaning, meaningOf } from "./import_meaning.ts";

/** Asked to resolve a name that nothing around `folder` explains, Bun would download a package of that name. */
function isExplained(specifier: string, folder: string): boolean {
  const name = /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|@|$)/.exec(specifier)?.[0];
  const textOf = (file: string) => existsSync(join(folder, file)) ? readFileSync(join(folder, file), "utf8") : "";
  return name === undefined || existsSync(join(folder, "node_modules")) ||
    textOf("package.json").includes(`"${name}"`) ||
    (dirname(folder) !== folder && isExplained(specifier, dirname(folder)));
}

function filesByRuntime(specifier: string, from: string): string[] {
  const folder = dirname(fileURLToPath(from));
  if (bun && !isExplained(specifier, folder)) return [];
  const ways = bun ? [() => bun!.resolveSync(specifier, folder)] : [
    // This resolver knows the import map but takes no referrer, and `require` is the other way round.
    () => fileURLToPath(import.meta.resolve(/^\.{0,2}\//.test(specifier) ? new URL(specifier, from).href : specifier)),
    () => process.getBuiltinModule("node:module").createRequire(from).resolve(specifier),
  ];
  return ways.flatMap((way) => {
    try {
      // Bun's answer is free of links already, and a file inside its binary has no real path.
      const path = bun ? way() : realpathSync(way());
      return isAbsolute(path) && existsSync(path) ? pathToFileURL(path).href : [];
    } catch {
      return [];
    }
  });
}

/** {@link meaningOf}, for text that only looks like a specifier and may be no path at all. */
export function possibleMeaningOf(specifier: string, from: string): Meaning | undefined {
  try {
    return meaningOf(specifier, from);
  } catch {
    return undefined;
  }
}

/** The files that `specifier` may mean in the module at `from`, as URLs without symbolic links, likeliest first. */
export function resolveImport(specifier: string, from: string): string[] {
  const meaning = possibleMeaningOf(specifier, from);
  if (meaning?.kind !== "other name") return filesByRuntime(specifier, from);
  const meant = filesByRuntime(meaning.specifier.replace(/^(file:[^?#]*).*/, "$1"), from);
  // A script's imports are for its runtime to resolve, which may follow our rules or others.
  return importHooks() ? meant : [...new Set([...filesByRuntime(specifier, from), ...meant])];
}
