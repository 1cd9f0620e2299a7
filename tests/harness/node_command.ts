// Stands in for the command, which does not run on Node, so that the conformance suite can drive the library there.
import process from "node:process";
import { main } from "../../lib/cli/main.ts";

main(process.argv.slice(2));
