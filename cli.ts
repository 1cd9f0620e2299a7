/**
 * The `tdrun` command. Importing this module runs it.
 *
 * @module
 */
import process from "node:process";
import { isChildProcess } from "./lib/base/runtime/processes/child_runtime.ts";
import { aliasPackage } from "./lib/base/runtime/package_alias.ts";
import { startSpareThread } from "./lib/base/runtime/threads.ts";

if (isChildProcess()) {
  // A binary has only this entry, so it is also its own child process.
  import("./lib/engine/execute/pool/process_relay.ts").then(({ relay }) => relay());
} else {
  // A pipeline file may hold only commands, which need no Worker.
  if (process.argv.slice(2).some((word) => /\.m?[jt]sx?(::|$)/i.test(word))) startSpareThread();
  aliasPackage({ "": () => import("./mod.ts"), "/data": () => import("./data.ts") });
  // Not awaited: inside a top-level await Deno would stop with its own error when a task can never settle.
  import("./lib/cli/main.ts").then(({ main }) => main(process.argv.slice(2)));
}
