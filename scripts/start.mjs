// `npm start` runs an example, and `npm start -- ARGS` runs tdrun with ARGS.
import { join } from "node:path";
import process from "node:process";
import { handOver } from "../bin/hand_over.mjs";
import { deno, install, root } from "./toolchain.mjs";

install();
const args = process.argv.length > 2 ? process.argv.slice(2) : [join(root, "examples", "gallery.ts")];
// Paths count from where the user typed the command, not from the package's folder.
handOver(deno, ["run", "-A", join(root, "cli.ts"), ...args], process.env.INIT_CWD);
