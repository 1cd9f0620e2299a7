/**
 * The `tdrun` command. Importing this module runs it.
 *
 * @module
 */
import process from "node:process";
import { isChildProcess } from "./lib/base/runtime/processes/child_runtime.ts";
import { hookImports } from "./lib/base/runtime/modules/import_hooks.ts";
import { isNode } from "./lib/base/runtime/platform.ts";
import { startSpareThread } from "./lib/base/runtime/threads.ts";

if (isNode) {
  console.error("error: The tdrun command runs on Deno or Bun. Start it with npx tdrun, which brings Deno");
  process.exitCode = 2;
} else if (isChildProcess()) {
  // A binary has only this entry, so it is also its own child process.
  import("./lib/engine/execute/pool/process_relay.ts").then(({ relay }) => relay());
} else {
  // A pipeline file may hold only commands, which need no Worker.
  if (process.argv.slice(2).some((word) => /\.m?[jt]sx?(::|$)/i.test(word))) startSpareThread();
  hookImports({ mod: () => import("./mod.ts"), data: () => import("./data.ts") });
  // Not awaited: inside a top-level await Deno would stop with its own error when a task can never settle.
  import("./lib/cli/main.ts").then(({ main }) => main(process.argv.slice(2)));
}
