// Runs the tests under Deno and under Bun, side by side. Arguments pick test files by a part of their name.
import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { bun, deno, install, root } from "./toolchain.mjs";

install();
const wanted = process.argv.slice(2);
const files = readdirSync(join(root, "tests"))
  .filter((name) => name.endsWith("_test.ts") && (wanted.length === 0 || wanted.some((part) => name.includes(part))))
  .map((name) => `./tests/${name}`);
if (files.length === 0) {
  console.error(`No test file matches ${wanted.join(", ")}`);
  process.exit(2);
}

const scratch = mkdtempSync(join(tmpdir(), "tdrun-reports-"));

/** Runs one suite, shows its output only if something failed, and counts its tests from its JUnit report. */
async function suite(name, command, argsFor) {
  const report = join(scratch, `${name}.xml`);
  const child = spawn(command, argsFor(report), { cwd: root, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);
  const status = await new Promise((resolve) => child.on("close", resolve));

  const cases = existsSync(report) ? readFileSync(report, "utf8").split("<testcase ").slice(1) : [];
  const broken = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
  const skipped = cases.filter((text) => /<skipped\b/.test(text)).length;
  // A suite that crashed or found nothing has failed, whatever its report says.
  const failed = Math.max(broken, status === 0 && cases.length > 0 ? 0 : 1);
  const passed = cases.length - broken - skipped;
  if (failed > 0) console.log(output);
  console.log(`Under ${name}, ${passed} of ${cases.length} tests passed`);
  return { passed, failed, skipped };
}

console.log(`Running ${files.length} test files under Deno and Bun`);
const counts = await Promise.all([
  suite("Deno", deno, (report) => ["test", "-A", "--no-check", `--junit-path=${report}`, ...files]),
  suite(
    "Bun",
    bun,
    (report) => ["test", "--timeout=180000", "--reporter=junit", `--reporter-outfile=${report}`, ...files],
  ),
]);
rmSync(scratch, { recursive: true });

const [passed, failed, skipped] = ["passed", "failed", "skipped"].map((key) =>
  counts.reduce((sum, count) => sum + count[key], 0)
);
console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
process.exitCode = failed > 0 ? 1 : 0;
