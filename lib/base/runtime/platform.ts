import "./node/version_check.ts";
import { dirname } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { mainScript } from "./node/main_script.ts";

/** The parts of the `Bun` global that tdrun uses. */
export interface BunGlobal {
  main: string;
  version: string;
  spawn(words: string[], options: object): {
    pid: number;
    stdin: { write(text: string): unknown; flush(): unknown; end(): unknown };
    stdout: ReadableStream<Uint8Array>;
    stderr: ReadableStream<Uint8Array>;
    exited: Promise<number>;
    signalCode: NodeJS.Signals | null;
    unref(): void;
  };
  file(descriptor: number): { stream(): ReadableStream<Uint8Array> };
  resolveSync(specifier: string, folder: string): string;
  plugin(plugin: object): void;
}

/** The `Deno` global, when running on Deno. */
export const deno: typeof Deno | undefined = (globalThis as { Deno?: typeof Deno }).Deno;

/** The `Bun` global, when running on Bun. */
export const bun: BunGlobal | undefined = (globalThis as { Bun?: BunGlobal }).Bun;

/** Whether this is Node itself. The other two also have its modules and `process.versions.node`. */
export const isNode: boolean = !deno && !bun;

/** Whether this program is a standalone binary. */
export const isCompiled: boolean = deno?.build.standalone ??
  /^file:\/\/\/(\$bunfs|B:\/(~|%7E)BUN)\//.test(import.meta.url);

/** Reads an environment variable. One that Deno has not been allowed to read counts as unset, without a prompt. */
export function environmentVariable(name: string): string | undefined {
  if (deno && deno.permissions.querySync({ name: "env", variable: name }).state !== "granted") return undefined;
  return process.env[name];
}

/** The flag that Deno lacks to read the module at `url`, if any. Asking causes no prompt. */
export function missingReadPermission(url: string): string | undefined {
  if (!deno || !url.startsWith("file:")) return undefined;
  const path = fileURLToPath(url);
  return deno.permissions.querySync({ name: "read", path }).state === "granted"
    ? undefined
    : `--allow-read=${dirname(path)}`;
}

/** Whether any file can be read without a prompt. */
export function mayReadEverything(): boolean {
  return !deno || deno.permissions.querySync({ name: "read" }).state === "granted";
}

let inheritedEntry: string | undefined;

/** The URL of the script that this program was started with. */
export function entryScript(): string | undefined {
  return inheritedEntry ?? (bun ? pathToFileURL(bun.main).href : deno ? deno.mainModule : mainScript());
}

/** Tells a Worker its program's {@link entryScript}, which only the main thread knows. */
export function setEntryScript(url: string | undefined): void {
  inheritedEntry = url;
}

/** Which runtime this is, with its version. */
export const RUNTIME: string = bun
  ? `Bun ${bun.version}`
  : deno
  ? `Deno ${deno.version.deno}`
  : `Node ${process.versions.node}`;

/** The number of logical cores. */
export function coreCount(): number {
  return isNode ? process.getBuiltinModule("node:os").availableParallelism() : navigator.hardwareConcurrency;
}
