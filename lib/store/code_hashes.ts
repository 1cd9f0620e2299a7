import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { resolveImport } from "../runtime/platform.ts";
import { isOwnModule } from "../runtime/stack.ts";
import { sha256 } from "./hashes.ts";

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

/** Each module as it was when this process first looked at it, which is as near as can be to what it has loaded. */
const modules = new Map<string, { hash: string; imports: string[] } | undefined>();

function isLocal(url: string): boolean {
  return !url.includes("/node_modules/") && !isOwnModule(url);
}

/** The package.json that decides what a bare specifier means, for one that no resolver could follow. */
function manifestFor(specifier: string, folder: string): string[] {
  const name = /^(@[^/]+\/)?[^/]*/.exec(specifier)![0];
  const path = join(folder, ...specifier.startsWith("#") ? [] : ["node_modules", name], "package.json");
  if (existsSync(path)) return [pathToFileURL(realpathSync(path)).href];
  return dirname(folder) === folder ? [] : manifestFor(specifier, dirname(folder));
}

function importsOf(url: string): string[] {
  const path = fileURLToPath(url);
  const text = readFileSync(path, "utf8");
  const patterns = path.endsWith("package.json") || text.includes("createRequire") ? [IMPORT, RELATIVE] : [IMPORT];
  const specifiers = new Set(patterns.flatMap((pattern) => [...text.matchAll(pattern)].map((match) => match[2])));
  // The version stands for the library, which may be another copy here than on another machine.
  return [...specifiers].filter((specifier) => !/^tdrun(\/|$)/.test(specifier)).flatMap((specifier) => {
    const found = resolveImport(specifier, url);
    return found.length === 0 && /^[#@\w][^:\s\0]*$/.test(specifier) ? manifestFor(specifier, dirname(path)) : found;
  }).filter(isLocal);
}

function hashOf(path: string): string | undefined {
  try {
    return sha256(readFileSync(path));
  } catch {
    return undefined;
  }
}

function scan(url: string): { hash: string; imports: string[] } | undefined {
  if (!modules.has(url)) {
    const hash = hashOf(fileURLToPath(url));
    modules.set(url, hash === undefined ? undefined : { hash, imports: importsOf(url) });
  }
  return modules.get(url);
}

function nearestLockFiles(folder: string): string[] {
  const found = LOCK_FILES.map((name) => join(folder, name)).filter((path) => existsSync(path));
  return found.length > 0 || dirname(folder) === folder ? found : nearestLockFiles(dirname(folder));
}

/** The hash of each of `roots`, of the local modules that they import, and of their lock files, by path. */
export function codeHashes(roots: readonly string[]): Map<string, string> {
  const hashes = new Map<string, string>();
  const urls = new Set(roots.filter((url) => url.startsWith("file:")));
  for (const url of urls) {
    for (const path of nearestLockFiles(dirname(fileURLToPath(url)))) hashes.set(path, hashOf(path) ?? "");
  }
  return new Map([...hashes, ...moduleHashes([...urls])]);
}

/** The hash of each of `roots` and of the local modules that they import, by path. */
export function moduleHashes(roots: readonly string[]): Map<string, string> {
  const hashes = new Map<string, string>();
  const urls = new Set(roots.filter((url) => url.startsWith("file:")));
  for (const url of urls) {
    const { hash, imports = [] } = scan(url) ?? {};
    if (hash) hashes.set(fileURLToPath(url), hash);
    for (const other of imports) urls.add(other);
  }
  return hashes;
}

/** The first of these files that is no longer as it was hashed. A Worker that started late may have loaded it so. */
export function changedCode(hashes: ReadonlyMap<string, string>): string | undefined {
  return [...hashes].find(([path, hash]) => (hashOf(path) ?? "") !== hash)?.[0];
}
