// Runs the tests under Deno and under Bun, side by side, and some on Node. Arguments pick test files by a part of their path.
import process from "node:process";
import { nodeSuite, nodeTestFiles } from "./node_suite.mjs";
import { conclude, suite, testFiles } from "./suite.mjs";
import { install } from "./toolchain.mjs";

install();
const parts = process.argv.slice(2);
const files = testFiles("tests", parts);
// The whole suite takes twice as long under both, so outside CI the two share it, and Node does without Redis.
const isShared = parts.length === 0 && !process.env.CI;
const nodeFiles = nodeTestFiles(parts).filter((path) => !isShared || !path.includes("queue_"));
if (files.length + nodeFiles.length === 0) {
  console.error(`No test file matches ${parts.join(", ")}`);
  process.exit(2);
}
const filesOf = (turn) => files.filter((_, place) => !isShared || place % 2 === turn);
console.log(
  `Running ${files.length} test files, each under Deno ${isShared ? "or" : "and"} Bun, and ${nodeFiles.length} on Node`,
);
conclude(
  await Promise.all([
    ...files.length > 0 ? ["Deno", "Bun"].map((runtime, turn) => suite(runtime, runtime, filesOf(turn))) : [],
    ...nodeFiles.length > 0 ? [nodeSuite(nodeFiles)] : [],
  ]),
);
