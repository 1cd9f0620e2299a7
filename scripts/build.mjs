// Leaves a working dist/tdrun: built by Deno where its runtime can be had, else by Bun.
import { rmSync } from "node:fs";
import { relative } from "node:path";
import process from "node:process";
import { compile, defaultOutput } from "./binary.mjs";
import { smokeTest } from "./smoke_test.mjs";
import { install, root } from "./toolchain.mjs";

install();
const output = defaultOutput();
for (const name of ["Deno", "Bun"]) {
  const problem = await compile(name.toLowerCase(), output) ?? smokeTest(output);
  if (!problem) {
    console.log(`Built ${relative(root, output)} with ${name}`);
    process.exit(0);
  }
  console.log(`${name} cannot build it here: ${problem}`);
  rmSync(output, { force: true });
}
process.exitCode = 1;
