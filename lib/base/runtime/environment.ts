import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { bun, deno } from "./platform.ts";

/** Environment variables by name. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** A copy of this thread's variables. Undefined where Deno may not list them. Asking causes no prompt. */
export function copyEnvironment(): Environment | undefined {
  return deno && deno.permissions.querySync({ name: "env" }).state !== "granted" ? undefined : { ...process.env };
}

/** The names of the variables that are no longer as in `earlier`. */
export function changedVariables(earlier: Environment | undefined): string[] {
  const now = earlier && copyEnvironment();
  return now ? Object.keys({ ...earlier, ...now }).filter((name) => earlier[name] !== now[name]) : [];
}

/** Makes this thread's variables those of a copy. A Worker has its own, which are as old as it is. */
export function restoreEnvironment(copy: Environment | undefined): void {
  for (const name of changedVariables(copy)) {
    if (copy![name] === undefined) delete process.env[name];
    else process.env[name] = copy![name];
  }
}

/** The files whose variables the runtime may have put into the environment as it started. */
export const SELF_LOADED_ENV_FILES: readonly string[] = bun
  ? ["", ".local", ...[".development", ".production", ".test"].flatMap((mode) => [mode, `${mode}.local`])]
    .map((ending) => resolve(`.env${ending}`))
  : [];

/** The names of the variables that this process was started with. Only Linux tells them. */
export function inheritedVariables(): Set<string> | undefined {
  try {
    return new Set(readFileSync("/proc/self/environ", "utf8").split("\0").map((entry) => entry.split("=", 1)[0]));
  } catch {
    return undefined;
  }
}

/** The variables for another tdrun: without those that the runtime has read from files, which that reads afresh. */
export function givenEnvironment(): Environment {
  const inherited = SELF_LOADED_ENV_FILES.length > 0 ? inheritedVariables() : undefined;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => inherited?.has(name) ?? true));
}

let movedFrom: string | undefined;

/** Changes the working folder, as a shell would. */
export function moveTo(folder: string): void {
  movedFrom ??= process.cwd();
  process.chdir(folder);
  if (process.env.PWD !== undefined) process.env.PWD = folder;
}

/** The folder that this process was started in, which the runtime's own flags and files count from. */
export function startFolder(): string {
  return movedFrom ?? process.cwd();
}
