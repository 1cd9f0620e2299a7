// What the conformance suite leaves out, in scripts that use the library on Node.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { IMPORTS, launch, project, runScript, runtime } from "../harness/project.ts";

/** Runs the `tasks` that `source` makes, and returns the result or else the error's message of each. */
async function outcomesOf(source, options = {}) {
  const { printed, stderr } = await runScript(`${source}
    if (import.meta.main) {
      const summary = await new Pipeline(tasks).start(${JSON.stringify(options)});
      const all = Object.entries(summary.tasks).map(([name, { error }]) => [name, error?.message ?? summary.results[name]]);
      console.log(JSON.stringify(Object.fromEntries(all)));
    }`);
  return { ...printed, stderr };
}

test("stops a loop at its timeout, on a thread", async () => {
  const { spins, next } = await outcomesOf(`
    const tasks = [
      stage("spins", () => { for (;;); })().timeout(100),
      stage("next", () => context().worker)().timeout("1m"),
    ];`);
  assert.match(spins, /longer than 100ms/);
  assert.match(next, /^thread_/);
});

test("lets a command open its output by name, on each kind of thread", async () => {
  const outcomes = await outcomesOf(`
    const write = async () => {
      const all = await Promise.all([1, 2].map((n) => sh\`echo \${n} > /dev/stdout; echo e > /dev/stderr\`));
      return [...all, await sh\`head -c 300000 /dev/zero > /dev/stderr; echo 3\`].map((each) => each.stdout + each.stderr.length);
    };
    const tasks = ["main", "worker", "process"].map((on) => mark({ name: on, on }, () => write()));`);
  for (const on of ["main", "worker", "process"]) assert.deepEqual(outcomes[on], ["1\n2", "2\n2", "3\n300000"]);
});

test("leaves no file and no descriptor of the commands of finished runs", async () => {
  using folder = project({
    "temp/kept": "",
    "main.js": `${IMPORTS}import { readdirSync } from "node:fs";
      const task = stage(async () => { for (let n = 0; n < 30; n++) await sh\`true\`; })();
      const count = () => readdirSync("/dev/fd").length;
      if (import.meta.main) {
        await new Pipeline([task]).start();
        const first = count();
        for (let n = 0; n < 3; n++) await new Pipeline([task]).start();
        while (count() > first) await new Promise((resolve) => setTimeout(resolve, 5));
      }`,
  });
  const env = { TMPDIR: join(folder.dir, "temp") };
  const { status, stderr } = await launch([...runtime, "main.js"], { cwd: folder.dir, env }).done;
  assert.equal(status, 0, stderr);
  assert.deepEqual(readdirSync(env.TMPDIR), ["kept"]);
});

test("runs commands without a folder for temporary files, and says why one cannot start", async () => {
  const { fine, killed, refused } = await outcomesOf(`
    process.env.TMPDIR = "/no/such/folder";
    const tasks = [
      stage("fine", async () => (await sh\`echo hi\`).stdout)(),
      stage("killed", async () => (await sh({ check: false })\`kill -9 $$\`).code)(),
      stage("refused", () => sh({ cwd: "main.ts" })\`true\`)(),
    ];`);
  assert.deepEqual([fine, killed], ["hi\n", 137]);
  assert.match(refused, /could not be started.*ENOTDIR/);
});

test("lets a module move to its own folder, and tells a task on a Worker that it cannot move", async () => {
  const { stays, moves } = await outcomesOf(`
    import { chdir } from "node:process";
    chdir(import.meta.dirname);
    const tasks = [stage("stays", () => context().worker)(), stage("moves", () => process.chdir(".."))()];`);
  assert.match(stays, /^thread_/);
  assert.match(moves, /only on the main thread.*on: "main"/);
});

test("keeps the program whole after a task on the main thread has called exit", async () => {
  const { printed } = await runScript(`
    import { exit } from "node:process";
    let exits = 0;
    process.on("exit", () => exits++);
    const { failed } = await new Pipeline([stage("exits", () => exit(4))().on("main")]).start();
    process.nextTick(() => console.log(JSON.stringify([failed, exits])));`);
  assert.deepEqual(printed, [["exits"], 0]);
});

test("blames an error in a timer or a microtask on its task alone, also on a shared thread", async () => {
  const { timer, microtask, stderr } = await outcomesOf(`
    const throwsIn = (later) => new Promise(() => later(() => { throw new Error(context().name); }));
    const tasks = [
      stage("timer", () => throwsIn(setTimeout))().on("async"),
      stage("microtask", () => throwsIn(queueMicrotask))().on("async"),
    ];`);
  assert.deepEqual([timer, microtask], ["timer", "microtask"]);
  assert.doesNotMatch(stderr, /warning/);
});

test("fails one task when its process runs out of memory", async () => {
  using folder = project({
    "main.js":
      `${IMPORTS}const task = stage("grows", () => { for (const all = [];;) all.push(Array(1e4).fill(0.5)); })().on("process");
      if (import.meta.main) console.log((await new Pipeline([task]).start()).tasks.grows.error.message);`,
  });
  const { stdout } = await launch([...runtime, "--max-old-space-size=100", "main.js"], { cwd: folder.dir }).done;
  assert.match(stdout, /out of memory|process was ended by SIGABRT/);
});

test("loads a pipeline file, and takes its task from the cache the second time", async () => {
  using folder = project({
    "in.txt": "hi",
    "pipeline.yaml":
      "dag:\n  - name: copy\n    run: cat in.txt > out.txt; printf x >> runs\n    cache: { inputs: [in.txt], outputs: [out.txt] }\n",
    "main.js": 'import { loadPipeline } from "tdrun"; await (await loadPipeline("pipeline.yaml")).start();',
  });
  for (const _ of [1, 2]) assert.equal((await folder.script("main.js")).status, 0);
  assert.deepEqual([folder.read("out.txt"), folder.read("runs")], ["hi", "x"]);
});
