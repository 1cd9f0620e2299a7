import { existsSync } from "node:fs";
import process from "node:process";
import { readEnvFile } from "../base/files/env_file.ts";
import { inheritedVariables, SELF_LOADED_ENV_FILES } from "../base/runtime/environment.ts";
import { quote } from "../base/wording.ts";

/** The variables that the runtime has read from files by itself. They are not "set already". */
function selfLoaded(): (name: string) => boolean {
  if (SELF_LOADED_ENV_FILES.length === 0) return () => false;
  const inherited = inheritedVariables();
  if (inherited) return (name) => !inherited.has(name);
  const files = SELF_LOADED_ENV_FILES.filter((path) => existsSync(path)).map((path) => readEnvFile(path, () => {}));
  return (name) => files.some((variables) => variables.get(name) === process.env[name]);
}

/**
 * Puts the variables of env files into this process's environment. One that is set already stays, and of the files the
 * later wins. Those among `keys` were also given as a key of the state, and may be meant as only that.
 *
 * @throws {UsageError} for any other file that is missing or malformed.
 */
export function loadEnvFiles(
  paths: readonly string[],
  keys: readonly unknown[],
  warn: (message: string) => void,
): void {
  const isSelfLoaded = selfLoaded();
  const read = (path: string) => {
    try {
      return [...readEnvFile(path, warn)];
    } catch (error) {
      if (!keys.includes(path)) throw error;
      warn(
        `${quote(path)} is no env file, so --env-file= only sets the key "env-file" of the state. ${
          (error as Error).message
        }`,
      );
      return [];
    }
  };
  for (const [name, value] of new Map(paths.flatMap(read))) {
    if (!Object.hasOwn(process.env, name) || isSelfLoaded(name)) process.env[name] = value;
  }
}
