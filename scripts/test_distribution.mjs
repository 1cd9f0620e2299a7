// Tests what people install: the builds and packages, then the command's own tests against the binary that they leave.
import process from "node:process";
import { defaultOutput } from "./binary.mjs";
import { conclude, suite, testFiles } from "./suite.mjs";
import { install } from "./toolchain.mjs";

install();
// These never start the command.
const inProcess = [
  /\/(data|operations)\/(?!tree_graph)/,
  /(compose|define|layout|property|scheduler|climate|climate_errors)_test/,
];
const endToEnd = testFiles("tests").filter((file) => !inProcess.some((pattern) => pattern.test(file)));
// The tests expect of the command what holds on the runtime that runs them.
const given = process.env.TDRUN_DENO_BINARY;
const [runtime, binary] = given ? ["Deno", given] : ["Bun", defaultOutput()];
conclude([
  await suite("Builds and packages", "Bun", testFiles("tests/distribution")),
  await suite(`The binary of ${runtime}`, runtime, endToEnd, { TDRUN_BINARY: binary }),
]);
