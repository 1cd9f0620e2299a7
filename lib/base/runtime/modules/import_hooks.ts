// Makes Deno and Bun resolve imports by `meaningOf`, on the threads of the command.
import { existsSync } from "node:fs";
import type { LoadHookSync, ResolveHookSync } from "node:module";
import { dirname, isAbsolute } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bun, deno, isCompiled } from "../platform.ts";
import { isOwnModule } from "../stack.ts";
import { cannotDownload, notFound } from "./import_failure.ts";
import { urlOfSpecifier } from "./import_map.ts";
import { installedPackage, isProjectModule, type Meaning, meaningOf, parsePackage } from "./import_meaning.ts";
import { JSON_MODULE, jsonModule } from "./json_imports.ts";
import { entryUrl } from "./own_code.ts";
import { allowPrivatePackages, privatePackages } from "./own_packages.ts";

/** Imports the library's entries, in a way that a bundler can follow. */
export type Library = Record<"mod" | "data", () => Promise<object>>;

interface BunPluginBuilder {
  module(specifier: string, load: () => Promise<{ exports: object; loader: "object" }>): void;
  onResolve(
    where: { filter: RegExp; namespace: string },
    resolve: (found: { path: string; importer: string }) => { path: string; namespace: string } | undefined,
  ): void;
}

/** `deno run` loads modules more slowly through hooks, so there they wait until a module needs them. */
let state: "waiting" | "active" | undefined;

/** Whether {@link hookImports} was called on this thread, and whether the hooks are in use. */
export function importHooks(): typeof state {
  return state;
}

/**
 * {@link meaningOf}, for a runtime that cannot download.
 *
 * @throws {Error} if it would have to.
 */
function localMeaningOf(specifier: string, importer: string): Meaning | undefined {
  const meaning = meaningOf(specifier, importer);
  if (meaning?.kind !== "download") return meaning;
  // A project for several runtimes maps a name to a URL for Deno, and installs a package for the others.
  const { registry, name } = parsePackage(specifier);
  const hasTwin = !registry && !meaning.specifier.startsWith("npm:") &&
    installedPackage(name, dirname(fileURLToPath(importer)));
  if (hasTwin) return undefined;
  throw cannotDownload(meaning, specifier, importer);
}

function hookBun(build: BunPluginBuilder, library: Library): void {
  const names = { mod: "tdrun", data: "tdrun/data" };
  for (const entry of ["mod", "data"] as const) {
    build.module(names[entry], async () => ({ exports: { ...await library[entry]() }, loader: "object" }));
  }
  // Bun asks the hook again about each name that the hook asks Bun about.
  let isAsking = false;
  const resolve = (specifier: string, importer: string) => {
    const meaning = isAsking || !isAbsolute(importer)
      ? undefined
      : localMeaningOf(specifier, pathToFileURL(importer).href);
    if (!meaning) return undefined;
    if (meaning.kind === "library") return names[meaning.entry];
    if (meaning.specifier.startsWith("file:")) {
      return fileURLToPath(meaning.specifier) + new URL(meaning.specifier).search;
    }
    try {
      isAsking = true;
      return bun!.resolveSync(meaning.specifier, dirname(importer));
    } finally {
      isAsking = false;
    }
  };
  for (const namespace of ["file", "npm", "jsr", "http", "https"]) {
    build.onResolve({ filter: /./, namespace }, ({ path, importer }) => {
      const found = resolve(namespace === "file" ? path : `${namespace}:${path}`, importer);
      return found === undefined ? undefined : { path: found, namespace: "file" };
    });
  }
}

/** Deno answers a name that it cannot resolve with that name, or as if it were a relative path. */
function ifFound(url: string | null, name: string, importer: string): string | undefined {
  const isGuess = !urlOfSpecifier(name, importer) && url === URL.parse(name, importer)?.href;
  if (url === null || isGuess || url.startsWith("npm:")) return undefined;
  return !url.startsWith("file:") || existsSync(new URL(url)) ? url : undefined;
}

const resolveOnDeno: ResolveHookSync = (specifier, { parentURL: importer = "", conditions }, next) => {
  const meaning = (isCompiled ? localMeaningOf : meaningOf)(specifier, importer);
  if (meaning?.kind === "library") return { url: entryUrl(meaning.entry).href, shortCircuit: true };
  const name = meaning?.specifier ?? specifier;
  if (conditions.includes("require")) return next(meaning && name.startsWith("file:") ? fileURLToPath(name) : name);
  const answer = next(name);
  let url = ifFound(answer.url, name, importer);
  if (!url && name.startsWith("npm:") && isOwnModule(importer)) {
    const { name, subpath } = parsePackage(specifier);
    return next(name + subpath, { parentURL: privatePackages() });
  }
  if (!importer.startsWith("file:")) return answer;
  if (!url && meaning?.kind === "download") throw cannotDownload(meaning, specifier, importer);
  // Without a package.json, Deno knows a package only by its own name for it.
  if (/^(npm|jsr):/.test(specifier)) url ??= ifFound(next(specifier).url, specifier, importer);
  if (!url) throw notFound(specifier, importer);
  return { url: (isProjectModule(importer) && jsonModule(url, specifier, importer)) || url, shortCircuit: true };
};

/** `deno run` asks the hook for resolving about a module's imports only if there is one for loading too. */
const loadOnDeno: LoadHookSync = (url, context, next) => {
  // It would run what is passed on for a `require` as a script, even JSON and add-ons. Without a source it loads them.
  if (context.conditions.includes("require")) return { format: "builtin", source: null as never, shortCircuit: true };
  if (!url.startsWith(JSON_MODULE)) return next(url, context);
  return { format: "module", source: decodeURIComponent(url.slice(JSON_MODULE.length)), shortCircuit: true };
};

function hookDeno(): void {
  state = "active";
  allowPrivatePackages();
  const hooks = { resolve: resolveOnDeno, load: isCompiled ? undefined : loadOnDeno };
  process.getBuiltinModule("node:module").registerHooks(hooks);
}

/** Whether Deno's own config takes `specifier` to the same module as `meaning`. */
function isMappedAlike(specifier: string, meaning: Meaning): boolean {
  if (meaning.kind === "download") return meaning.specifier === specifier && !specifier.startsWith("npm:");
  try {
    const url = meaning.kind === "library" ? entryUrl(meaning.entry).href : meaning.specifier;
    return import.meta.resolve(specifier) === url;
  } catch {
    return false;
  }
}

/** Makes the imports of task files resolve alike on this thread, in any folder, and `"tdrun"` mean this copy. */
export function hookImports(library: Library, before?: typeof state): void {
  state = "active";
  if (bun) return bun.plugin({ name: "tdrun", setup: (build: BunPluginBuilder) => hookBun(build, library) });
  const isMapped = isMappedAlike("tdrun", { kind: "library", entry: "mod" }) &&
    isMappedAlike("tdrun/data", { kind: "library", entry: "data" });
  if (isCompiled || before === "active" || !isMapped) hookDeno();
  else state = "waiting";
}

/** An import that a module holds. */
export interface ExpectedImport {
  /** Undefined if only the hooks can tell: it is computed, names a file that is yet to be made, or is plain JSON. */
  readonly specifier: string | undefined;
  readonly meaning?: Meaning;
}

/** Makes Deno fetch and parse a module and its imports, without running them: the first import throws before that. */
async function loadOnly(specifier: string): Promise<void> {
  const code = `import "data:text/javascript,throw 0"; import ${JSON.stringify(specifier)};`;
  await import(`data:text/javascript,${encodeURIComponent(code)}`).catch((thrown) => thrown && Promise.reject(thrown));
}

/** Imports one of the user's modules. `list` gives the imports that it leads to, which only `deno run` has to know. */
export async function importThroughHooks(url: string, list: () => ExpectedImport[]): Promise<Record<string, unknown>> {
  if (!state || !deno || isCompiled) return await import(url);
  const imports = list();
  const needsHooks = ({ specifier, meaning }: ExpectedImport) =>
    specifier === undefined || (meaning !== undefined && !isMappedAlike(specifier, meaning));
  if (state === "waiting" && imports.some(needsHooks)) hookDeno();
  if (state === "waiting") return await import(url);

  // Deno downloads only what it finds without the hooks. What fails here may be no more than a line in a comment.
  const wanted = imports.flatMap(({ meaning }) =>
    meaning?.kind === "library" ? entryUrl(meaning.entry).href : meaning?.kind === "download" ? meaning.specifier : []
  );
  for (const specifier of new Set(wanted)) {
    if (!specifier.startsWith("file:")) await loadOnly(specifier).catch(() => {});
  }
  try {
    return await import(url);
  } catch (thrown) {
    // That is all it says of a fault in a module that only the hooks have led to.
    const [, faulty] = /^Loading unprepared module: (\S+?),? /.exec(`${(thrown as Error | undefined)?.message} `) ?? [];
    if (faulty) await loadOnly(faulty);
    throw thrown;
  }
}
