// Runs tdrun and user scripts for real, in a temporary folder, on the runtime that runs the tests or on Node.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
/** With TDRUN_TEST_NODE set, what the tests start runs on that Node. */
const node = process.env.TDRUN_TEST_NODE;
export const onNode = !!node;
export const onDeno = !onNode && "Deno" in globalThis;
export const runtime = onDeno ? [process.execPath, "run", "-A"] : [node || process.execPath];
/** With TDRUN_BINARY set, the command under test is that file, and it runs with an empty PATH. */
const binary = process.env.TDRUN_BINARY;
export const cli = binary ? [binary] : [...runtime, join(root, onNode ? "tests/harness/node_command.ts" : "cli.ts")];

/** Only a hang reaches this. */
const DEADLINE_MS = 150_000;

/** The first line of a task file. */
export const IMPORTS =
  `import { context, log, mark, Pipeline, registerType, Scheduler, sh, skip, stage, withLock } from "tdrun";\n`;

/** For a task file: `await meet(n)` returns when `n` tasks are inside it at once, and `until` waits for a file. */
export const HELPERS = `import * as fs from "node:fs";
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const touch = (name) => fs.writeFileSync(name, "");
const until = async (name) => { while (!fs.existsSync(name)) await sleep(2); };
const meet = async (n) => {
  touch("met-" + context().name);
  while (fs.readdirSync(".").filter((name) => name.startsWith("met-")).length < n) await sleep(2);
};
`;

/** Starts a process. `done` resolves with its status and output, and `until` with a match in its output. */
export function launch([command, ...args], { cwd, env = {} }) {
  const { NO_COLOR: _no, FORCE_COLOR: _force, ...inherited } = process.env;
  Object.assign(inherited, { DENO_NO_UPDATE_CHECK: "1" }, binary && { PATH: "" });
  const child = spawn(command, args, { cwd, env: { ...inherited, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  const seen = { stdout: "", stderr: "" };
  const watchers = new Set();
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      seen[stream] += text;
      for (const watcher of watchers) watcher();
    });
  }
  const deadline = setTimeout(() => child.kill("SIGKILL"), DEADLINE_MS);
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status, signal) => resolve({ ...seen, status: status ?? signal }));
  }).finally(() => clearTimeout(deadline));
  const until = (pattern) =>
    new Promise((resolve, reject) => {
      const watcher = () => {
        const match = pattern.exec(seen.stdout + seen.stderr);
        if (match) resolve(match);
      };
      watchers.add(watcher);
      watcher();
      done.then(() => reject(new Error(`The process ended without printing ${pattern}:\n${seen.stderr}`)));
    });
  // Not child.kill(): on Deno it works once, and reports the signal in place of the exit status.
  const kill = (signal) => {
    try {
      process.kill(child.pid, signal);
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  };
  return { kill, done, until };
}

/** The files by which a plain script finds the library. */
export function importMaps() {
  const entries = Object.entries({ "tdrun": join(root, "mod.ts"), "tdrun/data": join(root, "data.ts") });
  const mapped = (change) => Object.fromEntries(entries.map(([name, path]) => [name, change(path)]));
  return {
    "deno.json": JSON.stringify({ imports: mapped((path) => pathToFileURL(path).href), nodeModulesDir: "manual" }),
    "tsconfig.json": JSON.stringify({ compilerOptions: { paths: mapped((path) => [path]) } }),
  };
}

/** The same for Node, which has no import maps: a package that passes the source on. */
function nodePackage() {
  const from = (file) => `export * from ${JSON.stringify(pathToFileURL(join(root, file)))};`;
  const exports = { ".": "./mod.js", "./data": "./data.js" };
  return {
    "package.json": JSON.stringify({ type: "module" }),
    "node_modules/tdrun/package.json": JSON.stringify({ type: "module", exports }),
    "node_modules/tdrun/mod.js": from("mod.ts"),
    "node_modules/tdrun/data.js": from("data.ts"),
  };
}

/** A folder with `files` in it. Use it with `using`, which removes it again. */
export function project(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "tdrun-test-")));
  const write = (more) => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    }
  };
  write({ ...onNode && nodePackage(), ...files });
  const start = (args, env) => launch([...cli, ...args], { cwd: dir, env });
  return {
    dir,
    write,
    start,
    read: (name) => readFileSync(join(dir, name), "utf8"),
    /** Changes a file, which `change` gets with a character for each byte. */
    edit: (name, change) => writeFileSync(join(dir, name), change(readFileSync(join(dir, name), "latin1")), "latin1"),
    /** Runs tdrun. */
    tdrun: (...args) => start(args).done,
    /** Runs tdrun with `--json`, and adds the Summary's keys to the outcome. */
    async json(...args) {
      const outcome = await start([...args, "--json"]).done;
      assert.match(outcome.stdout, /^\{/, outcome.stderr);
      return { ...JSON.parse(outcome.stdout), ...outcome };
    },
    /** Runs a file as a plain script that has the library as a dependency. */
    script(name, ...args) {
      write(importMaps());
      return launch([...runtime, name, ...args], { cwd: dir }).done;
    },
    [Symbol.dispose]: () => rmSync(dir, { recursive: true, force: true }),
  };
}

/** Runs `source` as `tasks.ts`, with the library and the helpers imported, and returns what `json` does. */
export async function runTasks(source, ...args) {
  using folder = project({ "tasks.ts": IMPORTS + source + "\n" + HELPERS });
  return await folder.json("tasks.ts", ...args);
}

/** Runs `source` as a plain script that prints one JSON value last. */
export async function runScript(source, files = {}) {
  using folder = project({ "main.ts": IMPORTS + source, ...files });
  const outcome = await folder.script("main.ts");
  assert.equal(outcome.status, 0, outcome.stderr);
  return { ...outcome, printed: JSON.parse(outcome.stdout.trimEnd().split("\n").at(-1)) };
}

/** Asserts that tdrun refused: exit 2, one message that matches, no stack trace and nothing on standard output. */
export function assertRefused({ status, stdout, stderr }, pattern) {
  assert.match(stderr, pattern);
  assert.equal(status, 2);
  assert.equal(stdout, "");
  assert.equal(stderr.match(/^error: /gm).length, 1, stderr);
  assert.ok((stderr.match(/^\s+at /gm) ?? []).length <= 1, stderr);
  assert.doesNotMatch(stderr, /started|\/lib\//);
}

/** How often `pattern` occurs in `text`. */
export function occurrences(text, pattern) {
  return text.split(pattern).length - 1;
}
