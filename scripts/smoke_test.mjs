import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";

const FILES = {
  "tasks.ts": `import { context, stage } from "tdrun";
    export const echo = stage((n: number) => [n, context().state.word, context().worker].join())(1).on("worker");`,
  "state.yaml": "word: hello\n",
};

/** Runs a task on a Worker with `binary`, in an empty folder and without a PATH. Returns what went wrong, if anything. */
export function smokeTest(binary) {
  const cwd = mkdtempSync(join(tmpdir(), "tdrun-smoke-"));
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);
  const options = { cwd, env: { ...process.env, PATH: "" }, encoding: "utf8", timeout: 60_000, killSignal: "SIGKILL" };
  const { status, stdout, stderr, error } = spawnSync(resolve(binary), [
    "tasks.ts",
    "--state-file=state.yaml",
    "--json",
  ], options);
  rmSync(cwd, { recursive: true });
  if (status === 0 && stdout.includes('"echo": "1,hello,thread_0"')) return undefined;
  return `the binary does not run a task (${error?.message ?? stderr.trim().split("\n")[0]})`;
}
