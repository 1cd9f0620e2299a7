// What all parts of the benchmark share: its flags, a scratch folder, and the timing of contenders in turn.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { bun, deno, root } from "../../scripts/toolchain.mjs";

export const { values: flags, positionals } = parseArgs({
  options: { runs: { type: "string", default: "3" }, workflows: { type: "string" } },
  allowPositionals: true,
});
export const RUNTIMES = { Deno: [deno, "run", "-A"], Bun: [bun] };
export const scratch = mkdtempSync(join(tmpdir(), "tdrun-bench-"));
export const caseFile = (name) => join(root, "tests", "bench", "cases", name);

export function execute([command, ...args], cwd = scratch, env = {}) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  assert.equal(status, 0, `${command} ${args.join(" ")}\n${stderr}`);
  return { ms: performance.now() - start, stdout, stderr };
}

/** A case that times itself. */
export const timed = (runtime, file, ...args) => () =>
  JSON.parse(execute([...runtime, caseFile(file), ...args]).stdout);

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Runs the contenders in turn, so that a slow moment of the machine is shared. Returns the medians of each. */
export function race(contenders, runs = Number(flags.runs)) {
  const rounds = Array.from({ length: runs }, () => contenders.map((contender) => contender()));
  for (const { answer } of rounds.flat()) assert.deepEqual(answer, rounds[0][0].answer, "The answers differ");
  return contenders.map((_, place) => {
    const of = (key) => median(rounds.map((round) => round[place][key]));
    return { ms: of("ms"), bytes: of("bytes"), cpuMs: of("cpuMs"), redisMs: of("redisMs") };
  });
}

export const ms = (outcome) => `${Math.round(outcome.ms)} ms`;
export const times = (a, b) => `${(a.ms / b.ms).toFixed(2)}×`;

let built;

/** The command as Bun compiles it. */
export function binary() {
  if (!built) {
    execute([
      process.execPath,
      join(root, "scripts/compile.mjs"),
      "bun",
      `--output=${built = join(scratch, "tdrun-binary")}`,
    ]);
  }
  return built;
}
