/**
 * The `tdrun` command. Importing this module runs it.
 *
 * @module
 */
import process from "node:process";
import { main } from "./lib/cli/main.ts";
import { aliasPackage } from "./lib/runtime/package_alias.ts";

aliasPackage(() => import("./mod.ts"));
// Not awaited: inside a top-level await Deno would stop with its own error when a task can never settle.
main(process.argv.slice(2));
