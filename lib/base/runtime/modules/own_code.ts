// Where tdrun's own code is: in its source files, in the chunks of its npm package or binary, or in another program.

/** The version of tdrun. A test holds it equal to the packages'. */
export const VERSION = "0.1.0";

const [, sourceEnding] = /\/base\/runtime\/modules\/own_code(\.[jt]s)(?:\?|$)/.exec(import.meta.url) ?? [];

/** Whether a bundler has put tdrun into the files of another program. scripts/pack.mjs names our own chunks. */
export const IS_IN_BUNDLE: boolean = !sourceEnding && !/\/tdrun-[\w-]+\.js$/.test(import.meta.url);

const ROOT = new URL(sourceEnding ? "../../../../" : "./", import.meta.url);

/** A module of tdrun that others import or start. */
export type Entry = "mod" | "data" | "cli" | "worker";

/** The URL of an entry. */
export function entryUrl(entry: Entry): URL {
  return new URL(entry + (sourceEnding ?? ".js"), ROOT);
}

/** The script of Workers and child processes. A bundled program has to make it, under this name. */
export const WORKER_ENTRY: URL = IS_IN_BUNDLE ? new URL("tdrun_worker.js", ROOT) : entryUrl("worker");

/** How the URLs of tdrun's modules begin. In a bundle no file is tdrun's alone. */
export const OWN_PREFIXES: readonly URL[] =
  (IS_IN_BUNDLE ? [] : sourceEnding ? ["lib/", "mod.", "data.", "cli.", "worker."] : ["./"])
    .map((path) => new URL(path, ROOT));
