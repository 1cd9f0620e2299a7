import { realpathSync } from "node:fs";
import { isAbsolute } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { evaluatesText, FLAGS_FOLDER, hasNodeFlag } from "./node_flags.ts";

/** Taken now, since programs change their arguments. */
const [, named] = process.argv;

function find(): string | undefined {
  if (named === undefined || evaluatesText()) return undefined;
  if (hasNodeFlag("--entry-url")) return new URL(named, pathToFileURL(`${FLAGS_FOLDER}/`)).href;
  if (!isAbsolute(named)) return undefined;
  if (hasNodeFlag("--preserve-symlinks-main")) return pathToFileURL(named).href;
  try {
    // As Node does: the name may lack its ending, be a folder or be a link.
    return pathToFileURL(realpathSync(process.getBuiltinModule("node:module").createRequire(named).resolve(named)))
      .href;
  } catch {
    return pathToFileURL(named).href;
  }
}

let found: { readonly url: string | undefined } | undefined;

/** The URL of the module that Node was started with. Undefined for `--eval`, standard input and the REPL. */
export function mainScript(): string | undefined {
  return (found ??= { url: find() }).url;
}
