// The one set of rules by which the imports of a task file resolve, whichever runtime loads it.
import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isOwnModule } from "../stack.ts";
import { mappedImport, urlOfSpecifier } from "./import_map.ts";
import { VERSION } from "./own_code.ts";
import { aliasedPaths } from "./path_aliases.ts";
import { nearest, settingsIn } from "./project_settings.ts";
import { requirePackage } from "./sync_packages.ts";

/** What an import stands for, where that is not what it says. */
export type Meaning =
  /** The copy of tdrun that is running. */
  | { readonly kind: "library"; readonly entry: "mod" | "data" }
  /** A file, one of the runtime's own modules, or an installed package by its bare name. */
  | { readonly kind: "other name"; readonly specifier: string }
  /** Something that would have to be downloaded. `installed` is the version of it that is there, and does not suit. */
  | { readonly kind: "download"; readonly specifier: string; readonly installed?: string };

/** In the order in which Bun tries them. */
const ENDINGS = [".tsx", ".jsx", ".mts", ".ts", ".mjs", ".js", ".cts", ".cjs", ".json"];

/** TypeScript imports a file by the name of what it would be compiled to. */
const SOURCE_ENDINGS: Record<string, string[]> = {
  ".js": [".ts", ".tsx"],
  ".jsx": [".tsx"],
  ".mjs": [".mts"],
  ".cjs": [".cts"],
};

/** Takes apart `name/subpath`, or `npm:name@range/subpath` and the same with `jsr:`. */
export function parsePackage(specifier: string): { registry?: string; name: string; range?: string; subpath: string } {
  const [, registry, name, range, subpath] = /^(?:(npm|jsr):\/?)?((?:@[^/]*\/)?[^/@]*)(?:@([^/]*))?(.*)$/s.exec(
    specifier,
  )!;
  return { registry, name, range: range?.replace(/%[\da-f]{2}/gi, (escape) => decodeURI(escape)), subpath };
}

/** A tag such as `latest` says nothing that could be checked here. */
function suits(version: string, range: string | undefined): boolean {
  if (!range || range.replace(/^[\^~]/, "") === version) return true;
  const { satisfies, validRange } = requirePackage("semver");
  return !validRange(range) || satisfies(version, range);
}

function asLibrary(specifier: string): Meaning | undefined {
  if (!specifier.includes("tdrun")) return undefined;
  const { name, range, subpath } = parsePackage(specifier);
  const isLibrary = ["tdrun", "@tdrun/tdrun"].includes(name) && ["", "/data"].includes(subpath);
  return isLibrary && suits(VERSION, range) ? { kind: "library", entry: subpath ? "data" : "mod" } : undefined;
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The file that a path names, with another ending or as a folder's index. */
function completed(path: string): string | undefined {
  const [ending = ""] = /\.\w+$/.exec(path) ?? [];
  return [
    path,
    ...ENDINGS.map((added) => path + added),
    ...(SOURCE_ENDINGS[ending] ?? []).map((source) => path.slice(0, -ending.length) + source),
    ...ENDINGS.map((added) => join(path, `index${added}`)),
  ].find(isFile);
}

function asFile(path: string, suffix = ""): Meaning {
  return { kind: "other name", specifier: pathToFileURL(existsSync(path) ? realpathSync(path) : path).href + suffix };
}

/** The package.json of the package that `name` means in `folder`. */
export function installedPackage(name: string, folder: string): { name?: string; version?: string } | undefined {
  const path = nearest(folder, join("node_modules", name, "package.json"));
  return path === undefined ? undefined : settingsIn(path);
}

/** The file of `lodash/max`, which lacks its ending. A package with `exports` decides that for itself. */
function packageFile(specifier: string, folder: string): string | undefined {
  const { name, subpath } = parsePackage(specifier);
  const manifest = subpath && nearest(folder, join("node_modules", name, "package.json"));
  if (!manifest || "exports" in settingsIn(manifest)) return undefined;
  const written = join(dirname(manifest), subpath);
  return isFile(written) || isFile(join(written, "package.json")) ? undefined : completed(written);
}

function asPackage(specifier: string, folder: string): Meaning {
  const { registry, name, range, subpath } = parsePackage(specifier);
  // npm installs a package of JSR under this name, or under an alias like the real one.
  const npmName = registry === "jsr" ? `@jsr/${name.slice(1).replace("/", "__")}` : name;
  let installed: string | undefined;
  for (const candidate of new Set([name, npmName])) {
    const found = installedPackage(candidate, folder);
    if (!found || (registry === "jsr" && found.name !== npmName)) continue;
    if (suits(installed = String(found.version), range)) return { kind: "other name", specifier: candidate + subpath };
  }
  return { kind: "download", specifier, installed };
}

/** Whether a module is one of the user's own files, to which the project's settings apply. */
export function isProjectModule(url: string): boolean {
  return url.startsWith("file:") && !url.includes("/node_modules/") && !isOwnModule(url);
}

/** What `specifier` means in the module at the URL `importer`. Undefined if it is to be taken as it is written. */
export function meaningOf(specifier: string, importer: string): Meaning | undefined {
  const library = asLibrary(specifier);
  if (library || specifier.startsWith("node:") || !isProjectModule(importer)) return library;
  const folder = dirname(fileURLToPath(importer));
  const mapped = mappedImport(specifier, importer);
  const target = mapped ?? urlOfSpecifier(specifier, importer);
  if (target === undefined) {
    const path = aliasedPaths(specifier, folder).values().map(completed).find(Boolean) ??
      packageFile(specifier, folder);
    return path && !process.getBuiltinModule("node:module").isBuiltin(specifier) ? asFile(path) : undefined;
  }
  if (/^(npm|jsr):/.test(target)) return asLibrary(target) ?? asPackage(target, folder);
  if (/^https?:/.test(target)) return { kind: "download", specifier: target };
  if (!target.startsWith("file:")) return mapped ? { kind: "other name", specifier: mapped } : undefined;

  const { search, hash } = new URL(target);
  const written = fileURLToPath(target);
  const path = completed(written) ?? written;
  return mapped || path !== written ? asFile(path, search + hash) : undefined;
}
