import { existsSync } from "node:fs";
import process from "node:process";
import { readEnvFile } from "../base/files/env_file.ts";
import { inheritedVariables, SELF_LOADED_ENV_FILES } from "../base/runtime/environment.ts";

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
 * later wins.
 *
 * @throws {UsageError} for a file that is missing or malformed.
 */
export function loadEnvFiles(paths: readonly string[], warn: (message: string) => void): void {
  const isSelfLoaded = selfLoaded();
  for (const [name, value] of new Map(paths.flatMap((path) => [...readEnvFile(path, warn)]))) {
    if (!Object.hasOwn(process.env, name) || isSelfLoaded(name)) process.env[name] = value;
  }
}
