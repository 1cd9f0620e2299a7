/**
 * The `tdrun` command. Importing this module runs it.
 *
 * @module
 */
import process from "node:process";
import { main } from "./lib/cli/main.ts";
import { isChildProcess } from "./lib/runtime/child_runtime.ts";
import { aliasPackage } from "./lib/runtime/package_alias.ts";

if (isChildProcess()) {
  // A binary has only this entry, so it is also its own child process.
  import("./lib/execute/process_relay.ts").then(({ relay }) => relay());
} else {
  aliasPackage(() => import("./mod.ts"));
  // Not awaited: inside a top-level await Deno would stop with its own error when a task can never settle.
  main(process.argv.slice(2));
}
