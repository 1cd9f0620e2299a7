// compile.mjs deno|bun [--target TARGET] [--output FILE] [--smoke-test]
import { resolve } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { compile, defaultOutput } from "./binary.mjs";
import { smokeTest } from "./smoke_test.mjs";
import { install } from "./toolchain.mjs";

const options = { "target": { type: "string" }, "output": { type: "string" }, "smoke-test": { type: "boolean" } };
const { values, positionals: [compiler] } = parseArgs({ options, allowPositionals: true });
const output = resolve(values.output ?? defaultOutput(values.target));
install();
const problem = await compile(compiler, output, values.target) ??
  (values["smoke-test"] ? smokeTest(output) : undefined);
console.log(problem ? `${compiler} could not compile tdrun: ${problem}` : `Compiled ${output}`);
process.exitCode = problem ? 1 : 0;
