// How a function reaches a Worker.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertRefused, IMPORTS, occurrences, project, root, runScript, runTasks } from "../../harness/project.ts";

/** For a script: prints each task's result, and whether it ran on a Worker. */
const REPORT = `
async function report(run) {
  const { results, tasks } = await run;
  const rows = Object.keys(tasks).map((name) => [name, [results[name] ?? tasks[name].error?.message, tasks[name].worker?.slice(0, 4)]]);
  console.log(JSON.stringify(Object.fromEntries(rows)));
}`;

test("runs pydags' six-stage pipeline as a plain script", async () => {
  const { stdout, stderr, printed } = await runScript(`
    const [one, two, three, four, five, six] = [1, 2, 3, 4, 5, 6].map((n) =>
      stage("stage_" + n, () => console.log("Running stage " + n)));
    const stage1 = one(), stage2 = two();
    const stage3 = three().after(stage2), stage4 = four().after(stage2), stage5 = five().after(stage1);
    const stage6 = six().after(stage3).after(stage4).after(stage5);
    const pipeline = new Pipeline().addStages([stage1, stage2, stage3, stage4, stage5, stage6]);
    if (import.meta.main) console.log(JSON.stringify(Object.values((await pipeline.start()).tasks)));`);
  const order = stdout.match(/(?<=^Running stage )\d$/gm).join("");
  for (const pattern of [/^\d{5}6$/, /2.*3/, /2.*4/, /1.*5/]) assert.match(order, pattern);
  assert.ok(printed.every(({ status, worker }) => status === "passed" && worker.startsWith("thread_")));
  assert.equal(stderr, "");
});

test("finds each closure of a factory, by its call, its name or its export", async () => {
  const { results, tasks, stderr } = await runTasks(`
    const make = (n) => mark(() => n);
    export const a = make(1);
    export const b = make(2);
    export const [c, d] = [3, 4].map(make);
    export const byName = [5, 6].map((n) => stage("n" + n, () => n));
    export const renamed = [7, 8].map((n) => stage(() => n).named("n" + n));
    export const late = await (async () => { await 0; return await (async () => stage("late", () => 9))(); })();`);
  assert.deepEqual(results, { a: 1, b: 2, c: 3, d: 4, n5: 5, n6: 6, n7: 7, n8: 8, late: 9 });
  assert.ok(Object.values(tasks).every(({ worker }) => worker !== "main"), stderr);
});

test("never runs another closure than the one defined", async () => {
  const { printed, stderr } = await runScript(`${REPORT}
    const main = import.meta.main;
    const make = (name, n) => stage(name, () => n);
    let branch;
    if (main) branch = make("branch", "mine");
    else branch = make("branch", "theirs");
    if (main) make("extra", 0);
    const shifted = make("shifted", "mine");
    const twins = (main ? ["x", "y"] : ["y", "x"]).map((n) => stage(() => n));
    const shuffled = (main ? ["p", "q"] : ["q", "p"]).map((n) => make(n, n));
    const fewer = (main ? ["kept"] : ["new", "kept"]).map((n, index) => make("index" + index, n));
    const swapped = stage("swapped", main ? () => "mine" : () => "theirs");
    class Job { constructor(n) { this.n = n; } run() { return this.n; } }
    const object = stage(new Job(main ? "mine" : "theirs"));
    if (main) await report(new Pipeline([branch, shifted, twins, shuffled, fewer, swapped, object]).start());`);
  assert.deepEqual(printed, {
    "branch": ["mine", "main"],
    "shifted": ["mine", "thre"],
    "task": ["x", "main"],
    "task#2": ["y", "main"],
    "p": ["p", "thre"],
    "q": ["q", "thre"],
    "index0": ["kept", "main"],
    "swapped": ["mine", "main"],
    "Job": ["mine", "main"],
  });
  assert.equal(occurrences(stderr, "warning"), 1);
});

test("does not repeat a script that has no guard, whatever its comments say", async () => {
  const { stdout, stderr, printed } = await runScript(`${REPORT}
    import { appendFileSync, readFileSync } from "node:fs";
    // One day this will use import.meta.main.
    appendFileSync("effects", "import.meta.main;");
    const a = stage("a", () => 1), b = stage("b", () => 2);
    const run = new Pipeline([a, b]).start();
    await run;
    console.log(readFileSync("effects", "utf8"));
    await report(run);`);
  assert.match(stdout, /^import\.meta\.main;\n/);
  assert.deepEqual(printed, { a: [1, "main"], b: [2, "main"] });
  assert.equal(occurrences(stderr, "warning"), 1);
  assert.match(stderr, /"a" runs on the main thread.*main\.ts.*if \(import\.meta\.main\).*on: "main"/);
});

test("does not import a module for a closure that one of its functions made", async () => {
  const { printed } = await runScript(
    `import { appendFileSync, readFileSync } from "node:fs";
    import { serve } from "./app.ts";
    const { tasks } = await serve();
    console.log(JSON.stringify([tasks.inner.worker, readFileSync("effects", "utf8")]));`,
    {
      "app.ts": `${IMPORTS}import { appendFileSync } from "node:fs";
      appendFileSync("effects", "once");
      export const serve = () => new Promise((resolve) => setTimeout(() => {
        resolve(new Pipeline([stage("inner", () => 1)]).start());
      }));`,
    },
  );
  assert.deepEqual(printed, ["main", "once"]);
});

test('is silent with on: "main", and fails the task with on: "worker"', async () => {
  const { printed, stderr } = await runScript(`${REPORT}
    async function main() {
      await report(new Pipeline([stage("a", () => 1).on("main"), stage("b", () => 2).on("worker")]).start());
    }
    if (import.meta.main) await main();`);
  assert.deepEqual(printed.a, [1, "main"]);
  assert.match(printed.b[0], /cannot run on a Worker because it is made inside a function/);
  assert.equal(stderr, "");
});

test("reaches the tasks and exported functions of other modules from a script without a guard", async () => {
  const { printed, stderr } = await runScript(
    `${REPORT}
    import { run as first } from "./first.ts";
    import { run as second } from "./second.ts";
    import * as tasks from "./tasks.ts";
    const scheduler = new Scheduler().add(tasks).register(first, "first").register(second, "second");
    await report(scheduler.start());`,
    {
      "first.ts": `const value = 1;\nexport function run() { return value; }`,
      "second.ts": `const value = 2;\nexport function run() { return value; }`,
      "tasks.ts": `${IMPORTS}export function setupWorker(state) { state.tool = () => 3; }
        export const marked = mark((state) => state.tool());`,
    },
  );
  assert.deepEqual(printed, { marked: [3, "thre"], first: [1, "thre"], second: [2, "thre"] });
  assert.equal(stderr, "");
});

test("reaches an exported function that is registered under the guard", async () => {
  const { printed } = await runScript(`${REPORT}
export function work() { return process.argv.length; }
    if (import.meta.main) await report(new Scheduler().register(work).start());`);
  assert.deepEqual(printed, { work: [2, "thre"] });
});

test("gives a Worker the script's arguments, and shows the module's own output once", async () => {
  using folder = project({
    "main.ts": `${IMPORTS}const word = process.argv[2];
      console.log("loading");
      const echo = stage("echo", () => word).on("worker");
      if (import.meta.main) console.log((await new Pipeline([echo]).start()).results.echo);`,
  });
  assert.equal((await folder.script("main.ts", "hello")).stdout, "loading\nhello\n");
});

test("asks for the guard when an import reaches start()", async () => {
  const source = `const pipeline = new Pipeline([stage("a", () => console.log("ran"))]);
    export default pipeline;
    const main = import.meta.main;
    await pipeline.start();
    console.log("0");`;
  using folder = project({ "tasks.ts": IMPORTS + source });
  const refused = await folder.tdrun("tasks.ts");
  assertRefused(refused, /start\(\) was reached.*if \(import\.meta\.main\).*\n\s+at tasks\.ts:5/);
  assert.doesNotMatch(refused.stderr, /ran/);

  const { stdout, stderr } = await runScript(source);
  assert.equal(stdout, "ran\n0\n");
  assert.match(stderr, /start\(\) was reached.*if \(import\.meta\.main\)/);
});

test("runs the tasks of another copy of the library", async () => {
  using folder = project({
    "tasks.ts": `import { context, log, mark, Pipeline, stage, withLock } from "./vendor/mod.ts";
      import { stage as otherStage } from "tdrun";
      const a = mark({ name: "a" }, async (state) => { log.info("hello"); await withLock(() => state.n = 1); return context().worker; });
      const b = stage("b", (worker) => { throw new Error(worker); });
      export default new Pipeline([b(otherStage("echo", (x) => x)(a))]);`,
  });
  for (const part of ["mod.ts", "worker.ts", "lib"]) {
    cpSync(join(root, part), join(folder.dir, "vendor", part), { recursive: true });
  }
  const { tasks, state, stderr } = await folder.json("tasks.ts");
  assert.equal(tasks.b.error.message, "thread_0");
  assert.deepEqual(state, { n: 1 });
  assert.match(stderr, /\[a\] hello/);
  assert.doesNotMatch(stderr, /warning|vendor/);
});
