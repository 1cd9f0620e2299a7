// Where tdrun's own code is: in its source files, in the chunks of its npm package or binary, or in another program.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { missingReadPermission } from "../platform.ts";

declare const __filename: string;

/** The version of tdrun. A test holds it equal to the packages'. */
export const VERSION = "0.1.0";

/** Goes up when a correction changes what the built-in operations or `tdrun/data` give, so that the cache misses. */
export const DATA_REVISION = 2;

// A bundle in the format CommonJS has no `import.meta`.
const here: string = import.meta.url ?? pathToFileURL(__filename).href;
const [, sourceEnding] = /\/base\/runtime\/modules\/own_code(\.[jt]s)(?:\?|$)/.exec(here) ?? [];

/** Whether each module is still a file of its own. */
export const IS_SOURCE: boolean = sourceEnding !== undefined;

/** Whether a bundler has put tdrun into the files of another program. scripts/pack.mjs names our own chunks. */
export const IS_IN_BUNDLE: boolean = !IS_SOURCE && !/\/tdrun-[\w-]+\.js$/.test(here);

const ROOT = new URL(IS_SOURCE ? "../../../../" : "./", here);

/** A module of tdrun that others import or start. */
export type Entry = "mod" | "data" | "cli" | "worker" | "all";

/** The URL of an entry. */
export function entryUrl(entry: Entry): URL {
  return new URL(entry + (sourceEnding ?? ".js"), ROOT);
}

/** The script of Workers and child processes. A bundled program has to make it, under this name. */
export const WORKER_ENTRY: URL = IS_IN_BUNDLE ? new URL("tdrun_worker.js", ROOT) : entryUrl("worker");

/** The files of a bundle that the one at `url` imports. With `late`, also by `import()`. */
function chunksBehind(url: string, late: boolean): string[] {
  try {
    const text = missingReadPermission(url) ? "" : readFileSync(new URL(url), "latin1");
    return [...text.matchAll(/\b(?:from|import)\s*(\(?)"([./B][^"\n]*\.m?js)"/g)]
      .filter(([, call]) => late || !call)
      .map(([, , path]) => path.startsWith(".") ? new URL(path, url).href : pathToFileURL(path).href);
  } catch {
    return [];
  }
}

/** In a bundle, the files that the worker entry loads are tdrun's alone. Any other may hold the user's code too. */
function ownChunks(): URL[] {
  const chunks = new Set([WORKER_ENTRY.href]);
  for (const url of chunks) for (const other of chunksBehind(url, url === WORKER_ENTRY.href)) chunks.add(other);
  return [...chunks].map((url) => new URL(url));
}

/** How the URLs of tdrun's modules begin. */
export const OWN_PREFIXES: readonly URL[] = IS_IN_BUNDLE
  ? ownChunks()
  : (IS_SOURCE ? ["lib/", "mod.", "data.", "cli.", "worker."] : ["./"]).map((path) => new URL(path, ROOT));
