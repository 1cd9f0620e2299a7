import process from "node:process";
import { deno } from "./platform.ts";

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
