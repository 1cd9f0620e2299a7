// Installs the project's dependencies where they are missing, and finds its pinned Deno and Bun.
// The scripts in this folder are JavaScript because they run before anything is installed, on Node or on Deno.
// deno.json starts them with `node`, for which Deno stands in where there is none: inside a task, `deno` would mean
// the npm package's binary, which Deno mistakes for a script.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

const windows = process.platform === "win32";

export const deno = join(root, "node_modules", "deno", windows ? "deno.exe" : "deno");
export const bun = join(root, "node_modules", "bun", "bin", "bun.exe");

/** Reads a JSON file of the project. */
export function readJson(...path) {
  return JSON.parse(readFileSync(join(root, ...path), "utf8"));
}

/** Calls `use` with a new folder, and removes that afterwards. */
export async function inTemporaryFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), "tdrun-build-"));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function isInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const { packages } = readJson("package-lock.json");
  return existsSync(deno) && existsSync(bun) && Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    return existsSync(join(root, folder)) && readJson(folder, "package.json").version === packages[folder].version;
  });
}

/** Makes sure that `node_modules` holds what the lock file says. */
export function install() {
  if (isInstalled()) return;
  console.error("Installing dependencies");
  const options = { cwd: root, stdio: ["ignore", 2, 2], shell: windows };
  let result = spawnSync("npm", ["ci", "--include=dev", "--no-audit", "--no-fund"], options);
  if (result.error && globalThis.Deno) {
    result = spawnSync(process.execPath, ["install", "--allow-scripts=npm:deno,npm:bun"], options);
  }
  if (result.status !== 0) {
    console.error("The dependencies could not be installed");
    process.exit(1);
  }
}
