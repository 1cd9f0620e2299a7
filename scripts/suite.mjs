// Runs test files under one runtime, and counts their tests.
import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { bun, deno, root } from "./toolchain.mjs";

const COMMANDS = {
  Deno: (report) => [deno, "test", "-A", "--no-check", `--junit-path=${report}`],
  Bun: (report) => [bun, "test", "--timeout=300000", "--reporter=junit", `--reporter-outfile=${report}`],
};

/** The test files in `folder` whose path holds one of `parts`, or all of them. `distribution` and `node` are apart. */
export function testFiles(folder, parts = []) {
  return readdirSync(join(root, folder), { recursive: true }).map((path) => path.replaceAll("\\", "/")).sort()
    .filter((name) => name.endsWith("_test.ts") && !/^(distribution|node)\//.test(name))
    .filter((name) => (parts.length === 0 || parts.some((part) => name.includes(part))))
    .map((name) => `./${folder}/${name}`);
}

/** Runs `files` under "Deno" or "Bun". Their output is shown only if something failed. */
export async function suite(label, runtime, files, env = {}) {
  const scratch = mkdtempSync(join(tmpdir(), "tdrun-report-"));
  const report = join(scratch, "junit.xml");
  const [command, ...args] = COMMANDS[runtime](report);
  const child = spawn(command, [...args, ...files], {
    cwd: root,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);
  const status = await new Promise((resolve) => child.on("close", resolve));

  const cases = existsSync(report) ? readFileSync(report, "utf8").split("<testcase ").slice(1) : [];
  rmSync(scratch, { recursive: true });
  const broken = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
  const skippedCases = cases.filter((text) => /<skipped\b/.test(text));
  const skipped = skippedCases.length;
  // A suite that crashed or found nothing has failed, whatever its report says.
  const failed = Math.max(broken, status === 0 && cases.length > 0 ? 0 : 1);
  const passed = cases.length - broken - skipped;
  if (failed > 0) console.log(output);
  console.log(`${label}: ${passed} of ${cases.length} tests passed`);
  for (const text of skippedCases) console.log(`  skipped: ${/^name="(.*?)"/.exec(text)?.[1]}`);
  return { passed, failed, skipped };
}

/** Prints the closing line of some suites, and sets the exit status. */
export function conclude(counts) {
  const [passed, failed, skipped] = ["passed", "failed", "skipped"].map((key) =>
    counts.reduce((sum, count) => sum + count[key], 0)
  );
  console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
  process.exitCode = failed > 0 ? 1 : 0;
}
