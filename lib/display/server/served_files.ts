import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { staysInside } from "../../engine/graph/task_options.ts";

/** A request names a file that the page may not have. */
export class Forbidden extends UsageError {}

const MODULE = /(?<!\.d)\.(m?[jt]s|[jt]sx)$/i;
const DATA = /\.(jsonc?|ya?ml)$/i;
const MANIFEST = /^(package(-lock)?|deno|[jt]sconfig.*|tdrun|pnpm-.*)\.\w+$/;

/** So that a listing is quick also in a home folder. */
const MOST_ENTRIES = 20_000;
const LARGEST_SEARCHED = 2 * 1024 * 1024;

/** `path` relative to the working folder, if that is where the file really is. */
function inside(path: string, kinds: RegExp[], what: string): string {
  const outside = new Forbidden(`${quote(path)} does not exist, or is not inside the working folder`);
  let real: string;
  try {
    real = relative(realpathSync("."), realpathSync(path));
  } catch {
    // The same answer as for one that exists elsewhere, so that nothing is learned of other folders.
    throw outside;
  }
  if (!staysInside(real) || !statSync(real || ".").isFile()) throw outside;
  if (!kinds.some((kind) => kind.test(real))) throw new Forbidden(`${quote(path)} is not ${what}`);
  return real.split(sep).join("/");
}

/**
 * The path of a task file, relative to the working folder.
 *
 * @throws {Forbidden} if it lies elsewhere, also by way of a link.
 */
export function taskFile(path: string): string {
  return inside(path, [MODULE, DATA], "a module or a pipeline file");
}

/** The same for a state file. */
export function stateFile(path: string): string {
  return inside(path, [DATA], "a JSON or YAML file");
}

const IMPORT = /["'](jsr:|npm:)?(@tdrun\/)?tdrun\b[^"'\n]*["']/;
const PIPELINE_KEY = /^(dag|define|transform|setup):|"(dag|transform)"\s*:\s*\[/m;

function holds(path: string, pattern: RegExp): boolean {
  return statSync(path).size <= LARGEST_SEARCHED && pattern.test(readFileSync(path, "utf8"));
}

/**
 * The modules that import tdrun, the pipeline files and the other data files, nearest first, without hidden folders and
 * `node_modules`.
 */
export function listFiles(): { taskFiles: string[]; stateFiles: string[] } {
  const found = { taskFiles: [] as string[], stateFiles: [] as string[] };
  const folders = ["."];
  let seen = 0;
  for (const folder of folders) {
    try {
      for (const entry of readdirSync(folder, { withFileTypes: true }).sort((a, b) => a.name < b.name ? -1 : 1)) {
        if (++seen > MOST_ENTRIES) return found;
        const { name } = entry;
        const path = join(folder, name).split(sep).join("/");
        if (name.startsWith(".") || name === "node_modules") continue;
        if (entry.isDirectory()) folders.push(path);
        else if (entry.isFile() && DATA.test(name) && !MANIFEST.test(name)) {
          found[holds(path, PIPELINE_KEY) ? "taskFiles" : "stateFiles"].push(path);
        } else if (entry.isFile() && MODULE.test(name) && holds(path, IMPORT)) found.taskFiles.push(path);
      }
    } catch {
      // What cannot be read cannot be run either.
    }
  }
  return found;
}
