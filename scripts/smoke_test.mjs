import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";

const FILES = {
  "tasks.ts": `import { context, stage } from "tdrun";
    export const echo = stage((n: number) => [n, context().state.word, context().worker].join())(1).on("worker");`,
  "state.yaml": "word: hello\n",
  "plot.yaml": `data_manager: { data_dir: . }
plots:
  line: { transform: [{ define: [[1, 3, 2]], tag: data }], file_ext: [png, pdf] }\n`,
};

/** What is tried, with its arguments and a part of its output. A plot needs the font and the WebAssembly inside. */
const TRIALS = [
  ["run a task", ["tasks.ts", "--state-file=state.yaml", "--json"], '"echo": "1,hello,thread_0"'],
  ["draw a plot", ["plot.yaml"], "line.pdf"],
];

/** Tries `binary` on Workers, in an empty folder and without a PATH. Returns what went wrong, if anything. */
export function smokeTest(binary) {
  const cwd = mkdtempSync(join(tmpdir(), "tdrun-smoke-"));
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);
  const options = { cwd, env: { ...process.env, PATH: "" }, encoding: "utf8", timeout: 60_000, killSignal: "SIGKILL" };
  try {
    for (const [what, args, expected] of TRIALS) {
      const { status, stdout, stderr, error } = spawnSync(resolve(binary), args, options);
      if (status === 0 && stdout.includes(expected)) continue;
      const lines = stderr?.trim().split("\n");
      return `the binary does not ${what} (${error?.message ?? lines.find((line) => /error/i.test(line)) ?? lines[0]})`;
    }
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
