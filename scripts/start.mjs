// `npm start` runs an example, and `npm start -- ARGS` runs tdrun with ARGS.
import { spawn } from "node:child_process";
import { constants } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { deno, install, root } from "./toolchain.mjs";

install();
const args = process.argv.length > 2 ? process.argv.slice(2) : [join(root, "examples", "gallery.ts")];
// Paths count from where the user typed the command, not from the package's folder.
const child = spawn(deno, ["run", "-A", join(root, "cli.ts"), ...args], {
  cwd: process.env.INIT_CWD,
  stdio: "inherit",
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.kill(child.pid, signal));
child.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal]));
