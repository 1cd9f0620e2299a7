// Where the packages that tdrun depends on are, for a copy of it that Deno has loaded from a URL, such as JSR's.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { UsageError } from "../../usage_error.ts";
import { deno } from "../platform.ts";
import { entryUrl, VERSION } from "./own_code.ts";

let mayInstall = false;

/** Lets {@link privatePackages} install. The command may, and a library should not. */
export function allowPrivatePackages(): void {
  mayInstall = true;
}

/**
 * In a project that has a package.json, Deno installs no package by itself. So the command keeps its own in the user's
 * cache folder. Returns the URL of a file there, from which they resolve, and installs them the first time.
 *
 * @throws {UsageError} if they cannot be installed.
 */
export function privatePackages(): string {
  const { DENO_DIR, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const folder = join(DENO_DIR || XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "tdrun", VERSION);
  const marker = join(folder, "installed");
  if (!existsSync(marker)) {
    mkdirSync(folder, { recursive: true });
    const flags = ["--quiet", "--no-config", "--no-lock", "--node-modules-dir=auto", "--allow-import"];
    const args = ["install", ...flags, "--entrypoint", entryUrl("all").href];
    const { success, stderr } = new deno!.Command(process.execPath, { args, cwd: folder }).outputSync();
    if (!success) {
      throw new UsageError(
        `tdrun's packages could not be installed in ${folder}: ${new TextDecoder().decode(stderr).trim()}`,
      );
    }
    writeFileSync(marker, "");
  }
  return pathToFileURL(marker).href;
}

/**
 * A `require` that finds one of tdrun's packages. `locate` is a call of `import.meta.resolve` with a name that is also
 * imported somewhere in its module. `deno publish` has to rewrite that name, and does not inside another call.
 */
export function requireNear(locate: () => string): NodeJS.Require {
  const { createRequire } = process.getBuiltinModule("node:module");
  if (import.meta.url.startsWith("file:")) return createRequire(import.meta.url);
  try {
    return createRequire(locate());
  } catch (error) {
    if (!mayInstall) throw error;
    return createRequire(privatePackages());
  }
}
