import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { changedAt, isSettled, stampOf } from "../../base/runtime/file_stamp.ts";
import type { ExpectedImport } from "../../base/runtime/modules/import_hooks.ts";
import { isProjectModule } from "../../base/runtime/modules/import_meaning.ts";
import { plainJsonImports } from "../../base/runtime/modules/json_imports.ts";
import { DATA_REVISION } from "../../base/runtime/modules/own_code.ts";
import { possibleMeaningOf, resolveImport } from "../../base/runtime/modules/resolution.ts";
import { mayReadEverything, missingReadPermission } from "../../base/runtime/platform.ts";
import { sha256 } from "../../base/runtime/sha256.ts";
import { withoutComments } from "./source_text.ts";

const LOCK_FILES = [
  "package-lock.json",
  "npm-shrinkwrap.json",
  "deno.lock",
  "bun.lock",
  "bun.lockb",
  "pnpm-lock.yaml",
  "yarn.lock",
];

/** It also matches in comments and strings. A file too many can only cause a miss, never a stale hit. */
const IMPORT = /\b(?:from|import|require)(?=(?:\s|\(|\/\/.*\n|\/\*[^]*?\*\/){0,200}(["'`])([^"'`\n]+)\1)/g;

/** In a package.json, and beside a `require` that may go by any name, every relative path can be a module. */
const RELATIVE = /(["'`])(\.\.?\/[^"'`\n]+)\1/g;

/** An `import` or `export … from` statement that loads its module before this one runs. */
const EAGER = /(?:^|[;}])\s*(?:import|export)\b\s*(?!type\b)(?:[^"';()=]*?\bfrom\s*)?(["'])([^"'\n]+)\1/gm;

/** An `import()` of something other than one plain string. */
const COMPUTED = /\bimport\s*\((?!\s*(["'])[^"'\n]*\1\s*[,)])/;

/** A local module as it is on disk. */
export interface ModuleFile {
  readonly path: string;
  /** Empty for a file that is gone. */
  readonly text: string;
  /** The same. It is worked out when it is first read. */
  readonly hash: string;
  readonly changedAt: number;
}

interface Scan extends ModuleFile {
  /** Undefined if it cannot be trusted. */
  readonly stamp: string | undefined;
  /** Each with the URLs of the local files that it means, once those are there. */
  readonly specifiers: Map<string, readonly string[] | undefined>;
  readonly eager: ReadonlySet<string>;
}

const scans = new Map<string, Scan>();

/** The package.json that decides what a bare specifier means, for one that no resolver could follow. */
function manifestFor(specifier: string, folder: string): string[] {
  const name = /^(@[^/]+\/)?[^/]*/.exec(specifier)![0];
  const path = join(folder, ...specifier.startsWith("#") ? [] : ["node_modules", name], "package.json");
  if (existsSync(path)) return [pathToFileURL(realpathSync(path)).href];
  return dirname(folder) === folder ? [] : manifestFor(specifier, dirname(folder));
}

function specifiersIn(text: string, patterns: readonly RegExp[]): string[] {
  return patterns.flatMap((pattern) => [...text.matchAll(pattern)].map((match) => match[2]));
}

/** These lead to no file. The version stands for the library, which may be another copy here than on another machine. */
const NEVER_LOCAL = /^(tdrun(\/|$)|node:)/;

function scan(url: string): Scan | undefined {
  const [path, readAt] = [fileURLToPath(url), Date.now()];
  if (missingReadPermission(url)) return undefined;
  try {
    const stats = statSync(path);
    if (scans.get(url)?.stamp === stampOf(stats)) return scans.get(url);
    const bytes = readFileSync(path);
    const text = bytes.toString();
    const patterns = path.endsWith("package.json") || text.includes("createRequire") ? [IMPORT, RELATIVE] : [IMPORT];
    let hash: string | undefined;
    return scans.set(url, {
      path,
      text,
      get hash() {
        return hash ??= sha256(bytes);
      },
      changedAt: changedAt(stats),
      stamp: isSettled(stats, readAt) ? stampOf(stats) : undefined,
      specifiers: new Map(
        specifiersIn(text, patterns).map((specifier) => [specifier, NEVER_LOCAL.test(specifier) ? [] : undefined]),
      ),
      eager: new Set(specifiersIn(withoutComments(text), [EAGER])),
    }).get(url);
  } catch {
    // One that is gone has changed too.
    return scans.has(url) ? { ...scans.get(url)!, text: "", hash: "" } : undefined;
  }
}

function follow({ path, specifiers }: Scan, url: string, specifier: string): readonly string[] {
  const known = specifiers.get(specifier);
  if (known) return known;
  // Looking for a package would make Deno ask for each folder on the way.
  if (!mayReadEverything()) return /^\.\.?\//.test(specifier) ? [new URL(specifier, url).href] : [];
  let found = resolveImport(specifier, url);
  if (found.length === 0 && /^[#@\w][^:\s\0]*$/.test(specifier)) found = manifestFor(specifier, dirname(path));
  // A task may yet generate a file that is missing.
  if (found.length > 0 || !specifier.startsWith(".")) specifiers.set(specifier, found.filter(isProjectModule));
  return found.filter(isProjectModule);
}

/** The URL of the local module that `specifier` means in the module at `url`, which has been looked at. */
export function localImport(url: string, specifier: string): string | undefined {
  const from = scans.get(url);
  return from?.specifiers.has(specifier) ? follow(from, url, specifier)[0] : undefined;
}

/**
 * `roots` and the local modules that they import, by URL, as they are now. With `eagerOnly`, without those that are
 * loaded only when an `import()` or a `require` is reached.
 */
export function localModules(roots: readonly string[], { eagerOnly = false } = {}): Map<string, ModuleFile> {
  const modules = new Map<string, ModuleFile>();
  const urls = new Set(roots.filter((url) => url.startsWith("file:")));
  for (const url of urls) {
    const found = scan(url);
    if (!found) continue;
    modules.set(url, found);
    for (const specifier of eagerOnly ? found.eager : found.specifiers.keys()) {
      for (const other of follow(found, url, specifier)) urls.add(other);
    }
  }
  return modules;
}

/** Every import in the module at `root`, and in the local modules that it leads to. */
export function importsBelow(root: string): ExpectedImport[] {
  return [...localModules([root])].flatMap(([url, { text }]) => [
    ...COMPUTED.test(text) || plainJsonImports(text).length > 0 ? [{ specifier: undefined }] : [],
    ...scans.get(url)!.specifiers.entries().map(([specifier, files]) =>
      files ? { specifier, meaning: possibleMeaningOf(specifier, url) } : { specifier: undefined }
    ),
  ]);
}

/** An import that leads where a project's settings send it. */
export interface Alias {
  readonly importer: string;
  readonly specifier: string;
  /** The paths of local files, or else the name of a package, a URL, or the revision of `tdrun/data`. */
  readonly to: { readonly paths: string[] } | string;
}

/** The aliases in `roots` and in the local modules that they import. Two can swap without a change to any module. */
export function aliasesBelow(roots: readonly string[]): Alias[] {
  if (!mayReadEverything()) return [];
  return [...localModules(roots)].flatMap(([url, { path: importer }]) =>
    [...scans.get(url)!.specifiers].flatMap<Alias>(([specifier, files = []]) => {
      const meaning = possibleMeaningOf(specifier, url);
      if (files.length > 0 && (meaning || !specifier.startsWith("."))) {
        return { importer, specifier, to: { paths: files.map((file) => fileURLToPath(file)) } };
      }
      if (meaning?.kind === "library") {
        return meaning.entry === "data" ? { importer, specifier, to: `${DATA_REVISION}` } : [];
      }
      const isRenamed = meaning && !meaning.specifier.startsWith("file:");
      return isRenamed ? { importer, specifier, to: meaning.specifier } : [];
    })
  );
}

/** The paths of the lock files that are nearest to `folder`, in it or above. */
export function nearestLockFiles(folder: string): string[] {
  const found = LOCK_FILES.map((name) => join(folder, name)).filter((path) => existsSync(path));
  return found.length > 0 || dirname(folder) === folder ? found : nearestLockFiles(dirname(folder));
}
