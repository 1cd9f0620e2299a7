import type { Callable } from "../../base/runtime/realm.ts";
import { BUILT_INS } from "./built_ins.ts";
import { CLIMATE_BODIES } from "./climate/names.ts";
import { RUN, runCommand } from "./shell_command.ts";

/** The functions of tdrun's own that a pipeline file can make tasks of, by name. */
export const BODIES: Record<string, Callable> = Object.fromEntries([
  ...[...BUILT_INS].map(([name, { run }]) => [name, run]),
  [RUN, runCommand],
  ...(["open", "compute", "write", "writeTogether"] as const).map((name) => [
    CLIMATE_BODIES[name],
    async (...args: never[]) =>
      await (await import("./climate/steps.ts")).TASKS[name](...args as [never, never, never]),
  ]),
  ...(["check", "follow", "readPaths", "takeRead", "combine", "plot"] as const).map((name) => [
    `(${name})`,
    async (...args: never[]) => await (await import("./tree/steps.ts"))[name](...args as [never, never, never]),
  ]),
]);
