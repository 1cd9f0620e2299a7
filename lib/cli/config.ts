import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { checkString } from "../base/checks.ts";
import { isUsageError, UsageError } from "../base/usage_error.ts";
import { didYouMean, quote } from "../base/wording.ts";
import { checkNotify } from "../display/notify/options.ts";
import { flagNamed, FLAGS, type FlagValues, setFlag } from "./flags.ts";

const DEFAULT_FILES = ["tdrun.yaml", "tdrun.yml"];
const NOT_IN_CONFIG = ["config", "help", "version"];
const KEYS = ["file", ...Object.keys(FLAGS).filter((name) => !NOT_IN_CONFIG.includes(name))];

/** Defaults for the flags, and the file that has the tasks. */
export type Config = FlagValues & { file?: string; respelled?: [key: string, warning: string][] };

/** `skipDeps`, `skip_deps` and `--skip-deps` all name one flag. */
function flagOfKey(key: string): string {
  const name = key.replace(/^--/, "").replace(/(?<=[a-z])(?=[A-Z])|_/g, "-").toLowerCase();
  return name === "highlights" || name === "resources" ? name.slice(0, -1) : name;
}

async function readConfig(path: string): Promise<Config> {
  const { data, document } = await (await import("../base/files/data_file.ts")).readDataFile(path);
  const values: Config = {};
  const beside = (value: unknown) =>
    typeof value === "string" && !isAbsolute(value) ? join(dirname(path), value) : value;
  for (const [key, value] of Object.entries(data)) {
    const name = flagOfKey(key);
    try {
      if (!KEYS.includes(name)) {
        const hint = didYouMean(name, KEYS) || '. Values for the state go under "set"';
        throw new UsageError(`${quote(key)} is not a flag that a config can set${hint}`);
      }
      if (value === null) continue;
      if (name === "notify" && typeof value === "object") {
        const source = { folder: dirname(path), positionOf: document.positionOf.bind(document) };
        values.notify = checkNotify(value, quote(key), source);
        continue;
      }
      if (name === "set") values.respelled = document.respelledIn(value as object);
      if (name === "file") values.file = beside(checkString(value, quote(key))) as string;
      else if (!flagNamed(name)!.isPath) setFlag(values, name, value, quote(key));
      else setFlag(values, name, Array.isArray(value) ? value.map(beside) : beside(value), quote(key));
    } catch (error) {
      if (!isUsageError(error) || error.position) throw error;
      throw new UsageError(error.message, document.positionOf(data, key));
    }
  }
  return values;
}

/** The path of a folder's config, if it has one. */
export function configIn(folder: string): string | undefined {
  return DEFAULT_FILES.map((name) => join(folder, name)).find((path) => existsSync(path));
}

/** The defaults of the config file: the one that `--config` names, else `tdrun.yaml` if it is there. */
export async function loadConfig({ config }: FlagValues): Promise<Config> {
  const path = config ?? configIn(".");
  return path === undefined ? {} : await readConfig(path);
}
