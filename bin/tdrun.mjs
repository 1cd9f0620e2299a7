#!/usr/bin/env node
// The npm package's command. Node only starts it: tdrun runs on the Deno that npm installs beside the package.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { handOver } from "./hand_over.mjs";

const build = fileURLToPath(new URL("../build", import.meta.url));

/** The command that starts Deno. Without the optional dependency, it is the one on PATH. */
function denoCommand() {
  try {
    const folder = dirname(createRequire(import.meta.url).resolve("deno/package.json"));
    const binary = join(folder, process.platform === "win32" ? "deno.exe" : "deno");
    // Where install scripts are off, the package's own launcher puts the binary in place.
    return existsSync(binary) ? [binary] : [process.execPath, join(folder, "bin.cjs")];
  } catch {
    return ["deno"];
  }
}

const [command, ...args] = denoCommand();
handOver(command, [
  ...args,
  "run",
  "--allow-all",
  `--config=${join(build, "deno.json")}`,
  join(build, "cli.js"),
  ...process.argv.slice(2),
]);
