import process from "node:process";

const EVALUATES = /^(-e|-p|-pe|--eval|--print)(=|$)/;

/** Flags that say what to run, that claim a port or a file, or whose effect a child inherits anyway. */
const NOT_FOR_CHILDREN =
  /^(-i$|--(interactive|input-type|entry-url|inspect|debug-port|(experimental-)?test|watch|env-file))/;

/** The folder that Node's flags count from, as in `--import ./hooks.js`, unless the program left it very early. */
export const FLAGS_FOLDER: string = "Deno" in globalThis || "Bun" in globalThis ? "" : process.cwd();

/** Whether Node was started with this flag, on its command line or in NODE_OPTIONS. */
export function hasNodeFlag(flag: string): boolean {
  return [...process.execArgv, ...process.env.NODE_OPTIONS?.split(" ") ?? []].some((word) =>
    word.split("=")[0] === flag
  );
}

/** Whether Node runs code from its command line, in place of a script. */
export function evaluatesText(): boolean {
  return process.execArgv.some((word) => EVALUATES.test(word));
}

/** The flags with which another Node loads and runs modules as this one does. */
export function inheritedNodeFlags(): string[] {
  let isKept = true;
  // Node takes no value that begins with a dash, so any other word belongs to the flag before it.
  return process.execArgv.filter((word) =>
    word.startsWith("-") ? isKept = !EVALUATES.test(word) && !NOT_FOR_CHILDREN.test(word) : isKept
  );
}

/** The flag that Node lacks, under `--permission`, to start a Worker or a process. */
export function missingNodePermission(scope: "worker" | "child"): string | undefined {
  if (process.permission?.has(scope) ?? true) return undefined;
  return scope === "worker" ? "--allow-worker" : "--allow-child-process";
}
