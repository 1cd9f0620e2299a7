// The ways in which Node starts a program and loads its modules.
import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { launch, occurrences, project, runtime } from "../harness/project.ts";

const node = (folder, ...args) => launch([...runtime, ...args], { cwd: folder.dir }).done;

const IMPORT = 'import { context, Pipeline, stage } from "tdrun";\n';
const REQUIRE = 'const { context, Pipeline, stage } = require("tdrun");\n';
const TASKS = `const where = stage("where", () => context().worker + (globalThis.preloaded ?? ""));
const tasks = [where(), where().on("process")];\n`;
const START = "new Pipeline(tasks).start().then(({ results }) => console.log(Object.values(results).sort().join()));";
const GUARDED = `${IMPORT}${TASKS}if (import.meta.main) ${START}`;

function assertRanOnWorkers({ status, stdout, stderr }, ending = "") {
  assert.equal(stdout, `process_0${ending},thread_0${ending}\n`, stderr);
  assert.doesNotMatch(stderr, /warning/i);
  assert.equal(status, 0);
}

test("runs a script's tasks on workers, whatever its path holds", async () => {
  using folder = project({ "a b%20é (1)/main.ts": GUARDED });
  assertRanOnWorkers(await node(folder, "a b%20é (1)/main.ts"));
});

test("does not run an unguarded script again, by whichever name it was started", async () => {
  using folder = project({
    "app/index.js": `${IMPORT}import fs from "node:fs"; fs.appendFileSync("runs", "x");\n${TASKS}${START}`,
  });
  symlinkSync("app/index.js", join(folder.dir, "link"));
  for (const name of ["app/index", "app", "link"]) {
    const { stdout, stderr } = await node(folder, name);
    assert.equal(stdout, "main\n");
    assert.match(stderr, /would have to run app\/index\.js again.*`if \(import\.meta\.main\)/);
  }
  assert.equal(folder.read("runs"), "xxx");
});

test("finds tasks that a module makes after an await", async () => {
  using folder = project({
    "tasks.js": `${IMPORT}await new Promise((resolve) => process.nextTick(resolve));\n${TASKS}export { tasks };`,
    "main.js": `${IMPORT}const { tasks } = await import("./tasks.js");\n${START}`,
  });
  assertRanOnWorkers(await node(folder, "main.js"));
});

test("runs the tasks of CommonJS modules on workers, and names their kind of guard", async () => {
  using folder = project({
    "tasks.cjs": `${REQUIRE}${TASKS}module.exports = { tasks };`,
    "main.cjs": `${REQUIRE}const { tasks } = require("./tasks.cjs");\n${START}`,
    "guarded.cjs": `${REQUIRE}${TASKS}if (require.main === module) ${START}`,
    "unguarded.cjs": REQUIRE + TASKS + START,
  });
  assertRanOnWorkers(await node(folder, "main.cjs"));
  assertRanOnWorkers(await node(folder, "guarded.cjs"));
  assert.match((await node(folder, "unguarded.cjs")).stderr, /under `if \(require\.main === module\)/);
});

test("keeps a task on the main thread that reads what a CommonJS script sets under its guard", async () => {
  using folder = project({
    "main.cjs": `${REQUIRE}let target = "dev";
      const tasks = [stage("read", () => target)()];
      if (require.main === module) { target = "prod"; ${START} }`,
  });
  assert.equal((await node(folder, "main.cjs")).stdout, "prod\n");
});

test("gives workers the flags that load modules, and not those that say what to run", async () => {
  const start =
    `import("tdrun").then(async ({ Pipeline }) => { const { tasks } = await import("./tasks.js"); ${START} })`;
  using folder = project({
    "preload.js": 'globalThis.preloaded = "!";',
    "tasks.js": `${IMPORT}${TASKS}export { tasks };`,
    "main.js": start,
  });
  const ways = [["-e", start], ["--input-type=module", "--eval", start], ["--inspect=127.0.0.1:0", "main.js"]];
  for (const way of ways) {
    const outcome = await node(folder, "--import", "./preload.js", "--max-old-space-size=500", ...way);
    assertRanOnWorkers(outcome, "!");
    assert.ok(occurrences(outcome.stderr, "Debugger listening") <= 1);
  }
});

test("runs a pipeline inside a test of node --test", async () => {
  using folder = project({
    "tasks.js": `${IMPORT}${TASKS}export { tasks };`,
    "a.test.js": `${IMPORT}import { test } from "node:test"; import { tasks } from "./tasks.js";
      test("runs", async () => { await ${START} });`,
  });
  const { status, stdout } = await node(folder, "--test");
  assert.match(stdout, /process_0,thread_0/);
  assert.equal(status, 0);
});

test("has workers import the file that was loaded, not the source that its map names", async () => {
  const map = { version: 3, sources: ["../src/main.ts"], names: [], mappings: "AAAA;AACA;AACA;AACA" };
  using folder = project({
    "src/main.ts": 'throw new Error("the source was run");',
    "dist/main.js": `${GUARDED}\n//# sourceMappingURL=main.js.map`,
    "dist/main.js.map": JSON.stringify(map),
  });
  assertRanOnWorkers(await node(folder, "--enable-source-maps", "dist/main.js"));
});

test("runs tasks on the main thread under --permission, and names the flag that is missing", async () => {
  using folder = project({ "main.js": GUARDED });
  const { stdout, stderr } = await node(folder, "--permission", "--allow-fs-read=*", "main.js");
  assert.equal(stdout, "main\n", stderr);
  assert.match(stderr, /Run it with --allow-worker/);
});

test("tells a Node that is too old which one it takes", async () => {
  using folder = project();
  const versions = { "20.19.0": "22.18", "22.17.1": "22.18", "23.11.0": "24.2", "24.1.0": "24.2" };
  for (const [version, needed] of Object.entries(versions)) {
    const { stdout } = await node(
      folder,
      "-e",
      `Object.defineProperty(process.versions, "node", { value: "${version}" });
      import("tdrun").catch((error) => console.log(error.stack));`,
    );
    assert.equal(stdout, `Error: tdrun needs Node ${needed} or later, or Deno or Bun, but this is Node ${version}\n`);
  }
});
