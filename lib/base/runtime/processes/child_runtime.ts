import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { importHooks } from "../modules/import_hooks.ts";
import { WORKER_ENTRY } from "../modules/own_code.ts";
import { nearest, settingsIn } from "../modules/project_settings.ts";
import { FLAGS_FOLDER, inheritedNodeFlags, missingNodePermission } from "../node/node_flags.ts";
import { deno, entryScript, isCompiled, isNode } from "../platform.ts";
import { inheritedDenoFlags } from "./deno_flags.ts";

const MARKER = "--tdrun-child-process";
const PERMISSIONS = ["read", "write", "net", "env", "run", "sys", "ffi", "import"] as const;

/** Whether this is the main thread of a process that {@link childCommand} started. */
export function isChildProcess(): boolean {
  return process.argv[2] === MARKER && !("WorkerGlobalScope" in globalThis);
}

function isGranted(name: typeof PERMISSIONS[number]): boolean {
  return deno!.permissions.querySync({ name } as Deno.PermissionDescriptor).state === "granted";
}

/** Why this program cannot start a copy of its runtime, if it cannot. */
export function childObstacle(): string | undefined {
  if (isCompiled && !importHooks()) return "a compiled program other than tdrun cannot be started as a worker";
  if (isNode) {
    const flags = [missingNodePermission("child") ?? [], missingNodePermission("worker") ?? []].flat();
    return flags.length > 0 ? `Node may not start a child process. Run it with ${flags.join(" ")}` : undefined;
  }
  const missing = deno ? (["read", "env", "run"] as const).filter((name) => !isGranted(name)) : [];
  if (missing.length === 0) return undefined;
  return `Deno may not start a child process. Run it with ${missing.map((name) => `--allow-${name}`).join(" ")}`;
}

/** Whether a package.json has made Deno use the project's node_modules. It overlooks one for a script that is no file. */
function usesOwnPackages(folder: string, flags: string[]): boolean {
  if (flags.some((flag) => /^(--config|-c|--no-config|--node-modules-dir.*)$/.test(flag))) return false;
  const config = settingsIn<{ nodeModulesDir: unknown }>(nearest(folder, "deno.json", "deno.jsonc"));
  return config.nodeModulesDir === undefined && nearest(folder, "package.json") !== undefined;
}

/** The words after `deno` that run a script with this process's permissions, and resolve imports as it does. */
function denoRun(folder: string): string[] {
  const flags = [...inheritedDenoFlags()];
  if (usesOwnPackages(folder, flags)) flags.push("--node-modules-dir=manual");
  const config = join(folder, "deno.json");
  const choosesConfig = flags.some((flag) => ["--config", "-c", "--no-config"].includes(flag));
  if (!choosesConfig && existsSync(config)) flags.push("--config", config);
  const granted = PERMISSIONS.filter(isGranted);
  const permissions = granted.length === PERMISSIONS.length ? ["-A"] : granted.map((name) => `--allow-${name}`);
  return ["run", "--no-prompt", ...permissions, ...flags];
}

/** Deno looks for its config beside a script, but in the working folder if the script is no file. */
function configFolder(): string {
  const entry = entryScript();
  return entry?.startsWith("file:") ? dirname(fileURLToPath(entry)) : process.cwd();
}

/** How to start a child process that runs the worker entry as this one would. It must then move to our folder. */
export function childCommand(): { command: string; args: string[]; cwd: string } {
  const command = process.execPath;
  if (isCompiled) return { command, args: [MARKER], cwd: process.cwd() };
  if (isNode) {
    return { command, args: [...inheritedNodeFlags(), fileURLToPath(WORKER_ENTRY), MARKER], cwd: FLAGS_FOLDER };
  }
  if (!deno) return { command, args: [fileURLToPath(WORKER_ENTRY), MARKER], cwd: process.cwd() };
  const cwd = configFolder();
  const script = `data:text/javascript,import ${encodeURIComponent(JSON.stringify(WORKER_ENTRY))}`;
  return { command, args: [...denoRun(cwd), script, MARKER], cwd };
}

/** The words that start this very program again. */
export function ownCommand(): string[] {
  if (isCompiled) return [process.execPath];
  return [process.execPath, ...deno ? [...denoRun(configFolder()), entryScript()!] : [fileURLToPath(entryScript()!)]];
}
