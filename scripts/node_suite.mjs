// Tests the library on Node. Bun runs the test files, and what they start runs on Node.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { suite, testFiles } from "./suite.mjs";

const CONFORMANCE = ["engine/execute/executors_test", "engine/execute/queue_conformance_test"];

/** Fails on a Node that the library refuses, and on Deno or Bun where one stands in for Node. */
const PROBE = `if (import.meta.main === undefined || globalThis.Deno || globalThis.Bun) process.exit(1);
console.log(JSON.stringify([process.execPath, process.versions.node]));`;

/** The test files for Node whose path holds one of `parts`, or all of them. */
export function nodeTestFiles(parts) {
  return [...testFiles("tests/node"), ...testFiles("tests", CONFORMANCE)]
    .filter((path) => parts.length === 0 || parts.some((part) => path.slice("./tests/".length).includes(part)));
}

/** Runs `files` against the Node that TDRUN_NODE names, or else the one on PATH. */
export async function nodeSuite(files) {
  const node = process.env.TDRUN_NODE || "node";
  const { status, stdout } = spawnSync(node, ["--input-type=module", "-e", PROBE], { encoding: "utf8" });
  if (status !== 0) {
    console.log("Node: the tests need version 22.18, 24.2 or later, on PATH or named in TDRUN_NODE");
    for (const file of files) console.log(`  ${process.env.CI ? "failed" : "skipped"}: ${file}`);
    return { passed: 0, failed: 0, skipped: 0, [process.env.CI ? "failed" : "skipped"]: files.length };
  }
  const [path, version] = JSON.parse(stdout);
  // Without it, each thread would strip the types of the library again.
  const cache = mkdtempSync(join(tmpdir(), "tdrun-compiled-"));
  try {
    return await suite(`Node ${version}`, "Bun", files, { TDRUN_TEST_NODE: path, NODE_COMPILE_CACHE: cache });
  } finally {
    rmSync(cache, { recursive: true });
  }
}
