import { spawn } from "node:child_process";
import { constants } from "node:os";
import process from "node:process";

/** Runs Deno in place of this process, as far as that can be done: it gets the streams and signals, and sets the status. */
export function handOver(command, args, cwd) {
  const child = spawn(command, args, { cwd, stdio: "inherit", env: { DENO_NO_UPDATE_CHECK: "1", ...process.env } });
  for (const signal of ["SIGINT", "SIGTERM"]) {
    // On Windows the console has told the child already, and a kill would end it without a summary.
    process.on(signal, () => process.platform === "win32" || process.kill(child.pid, signal));
  }
  child.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal]));
  child.on("error", ({ message }) => {
    console.error(`error: Deno could not be started (${message}). Install it with: npm install deno`);
    process.exit(2);
  });
}
