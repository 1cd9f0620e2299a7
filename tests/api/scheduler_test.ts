import assert from "node:assert/strict";
import { test } from "node:test";
import { context, mark, Pipeline, Scheduler, stage } from "../../mod.ts";
import { IMPORTS, project, runScript, runTasks } from "../harness/project.ts";

const QUIET = { on: "main", logging: "silent" };
const noop = () => {};
const fail = () => {
  throw new TypeError("no");
};

test("sums up a run in order of declaration", async () => {
  const a = stage("a", () => 1);
  const b = stage("b", fail).after(a);
  const c = stage("c", noop).after(b);
  const summary = await new Pipeline([c]).start({ ...QUIET, state: { env: "dev" } });
  const { tasks, startedAt, durationMs, text, ...rest } = summary;
  assert.deepEqual(rest, {
    ok: false,
    passed: ["a"],
    failed: ["b"],
    skipped: ["c"],
    cancelled: [],
    results: { a: 1 },
    state: { env: "dev" },
  });
  assert.equal(text, `==== 1 passed, 1 failed, 1 skipped in ${(durationMs / 1000).toFixed(2)}s ====`);
  assert.deepEqual([tasks.b.attempts, tasks.b.worker, tasks.b.error.name], [1, "main", "TypeError"]);
  assert.ok(tasks.b.startedAt >= startedAt);
  assert.doesNotMatch(tasks.b.error.stack, /\/lib\//);
  assert.deepEqual(tasks.c, { status: "skipped", attempts: 0, durationMs: 0, reason: '"b" failed' });
  assert.equal(summary.result(a), 1);
  assert.throws(() => summary.result(b), /"b" has no result: it failed/);
});

test("calls the five callbacks in order, and goes on when one throws", async () => {
  const calls = [];
  const scheduler = new Scheduler(QUIET).register(() => 7, "a").register(fail, "b", { after: ["a"] })
    .register(noop, "c", { after: ["b"] });
  scheduler.onTaskStart(fail).onTaskRun(() => Promise.reject(new Error("later")))
    .onSchedulerStart(({ total, workers }) => calls.push(["start", total, workers]))
    .onTaskStart((name) => calls.push(["task", name]))
    .onTaskRun((name, worker) => calls.push(["run", name, worker]))
    .onTaskDone((name, status, count) => calls.push([name, status, count, scheduler.state.results.a]))
    .onSchedulerDone(({ ok }) => calls.push(["done", ok]));
  const warnings = [];
  for await (const event of scheduler.start()) if (event.type === "warning") warnings.push(event.message);
  assert.deepEqual(calls, [
    ["start", 3, 3],
    ["task", "a"],
    ["run", "a", "main"],
    ["a", "passed", 1, 7],
    ["task", "b"],
    ["run", "b", "main"],
    ["b", "failed", 2, 7],
    ["c", "skipped", 3, 7],
    ["done", false],
  ]);
  assert.equal(warnings.length, 4);
  assert.match(warnings[0], /onTaskStart callback threw TypeError: no/);
  assert.match(warnings[1], /onTaskRun callback threw Error: later/);
});

test("streams events while the run is live", async () => {
  const gate = Promise.withResolvers();
  const run = new Pipeline([stage("a", () => (console.log("waiting"), gate.promise))]).start(QUIET);
  const types = [];
  for await (const event of run) {
    types.push(event.type);
    if (event.type === "taskOutput") gate.resolve(run.running);
  }
  assert.deepEqual(types, ["runStart", "taskStart", "taskRun", "taskOutput", "taskDone", "runDone"]);
  assert.deepEqual([(await run).results.a, run.running], [true, false]);
});

test("starts the longest chain first, then in order of declaration", async () => {
  const order = [];
  const scheduler = new Scheduler({ ...QUIET, workers: 1 }).onTaskStart((name) => order.push(name));
  for (const [name, after] of [["z"], ["y"], ["head"], ["body", "head"], ["tail", "body"]]) {
    scheduler.register(noop, name, { after });
  }
  await scheduler.start();
  assert.deepEqual(order, ["head", "body", "z", "y", "tail"]);
});

test("lets concurrency raise the limit of main-thread tasks", async () => {
  const everyone = Promise.withResolvers();
  let arrived = 0;
  const wait = stage("wait", () => (++arrived === 6 && everyone.resolve(), everyone.promise));
  const { ok } = await new Pipeline(Array.from({ length: 6 }, () => wait())).start({
    ...QUIET,
    workers: 1,
    concurrency: 6,
  });
  assert.ok(ok);
});

test("starts a pipeline afresh, and keeps a scheduler's state", async () => {
  const push = mark({ name: "push" }, (state) => state.list.push(state.results.push));
  const state = { list: [] };
  const pipeline = new Pipeline([push], { ...QUIET, state });
  const runs = await Promise.all([pipeline.start(), pipeline.start()]);
  assert.deepEqual([...runs.map((summary) => summary.results.push), state.list.length], [1, 1, 0]);

  const scheduler = new Scheduler({ ...QUIET, state }).add(push);
  await scheduler.start();
  await scheduler.start();
  await scheduler.start({ clearResultsOnStart: false });
  assert.deepEqual(scheduler.state, { list: [undefined, undefined, 2], results: { push: 3 } });
});

test("passes results to stages without storing them", async () => {
  const double = stage("double", (n) => context().state.last = n * 2);
  const summary = await new Pipeline([double(double(1))]).start({ ...QUIET, storeResults: false });
  assert.deepEqual([summary.results, summary.state], [{}, { last: 4 }]);
});

test("runs targets with their ancestors, down to a result that stands in", async () => {
  const next = stage("next", (n) => n + 1);
  const [a, b, c] = [next(0).named("a"), next(0).named("b"), next(0).named("c")];
  const sum = stage("sum", (x, y) => x + y)(next(a).named("middle"), b);
  const summary = await new Pipeline([sum, c]).start({ ...QUIET, targets: [sum], results: { middle: 10 } });
  assert.deepEqual([summary.passed, summary.result(sum)], [["b", "sum"], 11]);
});

test("rejects a run that cannot start, also for its iterator", async () => {
  await assert.rejects(new Pipeline([]).start(), /no tasks/);
  await assert.rejects(Array.fromAsync(new Pipeline([stage(noop)]).start({ targets: ["nop"] })), /Did you mean "noop"/);
});

test("cancels what an abort stops or keeps from starting", async () => {
  const waits = stage("waits", () => {
    const { signal } = context();
    return new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  });
  const pipeline = new Pipeline([stage("next", noop).after(waits)], QUIET);
  const run = pipeline.start();
  for await (const { type } of run) if (type === "taskRun") run.abort("enough");
  const { ok, cancelled, tasks } = await run;
  assert.deepEqual([ok, cancelled, tasks.waits.reason, tasks.next.attempts], [false, ["waits", "next"], "enough", 0]);
  assert.equal((await pipeline.start({ signal: AbortSignal.abort() })).tasks.waits.attempts, 0);
});

test("leaves the process as it found it", async () => {
  const { printed, stderr } = await runScript(`
    import { readdirSync } from "node:fs";
    const events = ["SIGINT", "SIGTERM", "uncaughtException", "unhandledRejection", "beforeExit"];
    const snapshot = () => [console.log, process.exit, setTimeout, process.stdout.write, ...events.map((e) => process.listenerCount(e)), readdirSync(".").join()];
    const pipeline = new Pipeline([stage("far", () => { setInterval(() => {}, 1000); }), stage("near", () => process.listenerCount("SIGINT")).on("main")]);
    if (import.meta.main) {
      const before = snapshot();
      const { results } = await pipeline.start();
      console.log(JSON.stringify([results.near, snapshot().filter((now, place) => now !== before[place])]));
    }`);
  assert.deepEqual([printed, stderr], [[0, []], ""]);
});

test("does not swallow the program's own errors during a run", async () => {
  for (
    const fault of [
      'setTimeout(() => { throw new Error("mine"); }, 20)',
      'setTimeout(() => Promise.reject(new Error("mine")), 20)',
    ]
  ) {
    const source = `${fault}; new Pipeline([stage(() => new Promise((r) => setTimeout(r, 1e4))).on("main")]).start();`;
    using folder = project({ "main.ts": IMPORTS + source });
    const { status, stderr } = await folder.script("main.ts");
    assert.equal(status, 1);
    assert.match(stderr, /mine/);
  }
});

test("finishes a chain of 100,000 tasks, and one task after 100,000 others", async () => {
  const { printed } = await runScript(`
    const next = stage("next", (n) => n + 1);
    const sum = stage("sum", (numbers) => numbers.reduce((a, b) => a + b));
    if (import.meta.main) {
      let chain = next(0);
      for (let i = 1; i < 100_000; i++) chain = next(chain);
      const total = sum(Array.from({ length: 100_000 }, () => next(0)));
      const run = async (last) => (await new Pipeline([last]).start({ on: "worker", workers: 2 })).result(last);
      console.log(JSON.stringify([await run(chain), await run(total)]));
    }`);
  assert.deepEqual(printed, [100_000, 100_000]);
});

test("skips and draws a chain of 100,000 tasks without running out of stack", async () => {
  const link = stage("link", fail);
  let last = link();
  for (let i = 1; i < 100_000; i++) last = link().after(last);
  const pipeline = new Pipeline([last]);
  assert.equal((await pipeline.start(QUIET)).skipped.length, 99_999);
  for (const format of ["text", "tree", "mermaid", "dot", "json"]) {
    assert.match(pipeline.visualize(format), /100000|t99999/);
  }
});

test("keeps the order and the skipping through a task that a filter leaves out", async () => {
  const { skipped, failed, passed } = await runTasks(
    `export const a = mark({ tags: "t" }, () => { throw new Error("no"); });
    export const b = mark({ after: [a] }, () => {});
    export const c = mark({ after: [b], tags: "t" }, () => {});`,
    "--tags=t",
  );
  assert.deepEqual([passed, failed, skipped], [[], ["a"], ["c"]]);
});

const AS_DEFAULT = `import { context, mark, Pipeline, Scheduler } from "tdrun";
  const scheduler = new Scheduler({ state: { base: 20, unit: "m" }, retry: 1 });
  scheduler.state.base++;
  scheduler.register((state) => { state.seen = context().worker; return state.base + state.unit; }, "first");
  scheduler.register((state) => { if (context().attempt === 1) throw new Error("again"); return state.results.first; }, "second", { after: ["first"] });
  scheduler.onTaskDone((name, status) => console.error("heard", name, status, scheduler.state.seen));
  export default scheduler;`;

test("the command runs a Scheduler that is the default export, with its options, state and callbacks", async () => {
  using folder = project({ "tasks.ts": AS_DEFAULT });
  const { results, stderr } = await folder.json("tasks.ts", "--set=unit=km");
  assert.deepEqual(results, { first: "21km", second: "21km" });
  assert.match(stderr, /heard first passed thread_\d[^]*heard second passed/);
  assert.doesNotMatch(stderr, /warning/);
  folder.write({
    "main.ts": `import { Pipeline } from "tdrun"; import * as tasks from "./tasks.ts";
      console.log((await Pipeline.from(tasks).start()).results.second);`,
  });
  const fromCode = await folder.script("main.ts");
  assert.deepEqual([fromCode.stdout, /heard second/.test(fromCode.stderr)], ["21m\n", true]);
});

test("exported tasks come before a Scheduler, with a warning", async () => {
  using folder = project({ "tasks.ts": `${AS_DEFAULT}\nexport const other = mark(() => 1);` });
  const { results, stderr } = await folder.json("tasks.ts");
  assert.deepEqual(results, { other: 1 });
  assert.match(stderr, /exports tasks, so those run and not its Scheduler/);
});
