import assert from "node:assert/strict";
import { test } from "node:test";
import { z } from "zod";
import { context, mark, Pipeline, RunError, stage } from "../../mod.ts";
import { assertRefused, IMPORTS, project, runTasks } from "../harness/project.ts";

const QUIET = { on: "main", logging: "silent" };
const noop = () => {};
const fail = () => {
  throw new Error("no");
};
const untilStopped = () => new Promise((_, reject) => context().signal.onabort = reject);

async function started(tasks, options) {
  const run = new Pipeline(tasks).start({ ...QUIET, ...options });
  const events = await Array.fromAsync(run);
  return { ...await run, events, order: events.filter(({ type }) => type === "taskRun").map(({ name }) => name) };
}

test("backs off between tries, and holds no worker or resource meanwhile", async () => {
  const flaky = stage("flaky", fail).retry({ times: 3, delay: 2, factor: 3 }).uses("db");
  const { order, events } = await started([flaky, stage("other", noop).uses("db")], { workers: 1 });
  assert.deepEqual(order, ["flaky", "other", "flaky", "flaky", "flaky"]);
  assert.deepEqual(events.filter(({ type }) => type === "taskRetry").map(({ delayMs }) => delayMs), [2, 6, 18]);
});

test("lets a task's own retry and timeout overrule the run's", async () => {
  const { tasks } = await started([stage("a", fail), stage("b", fail).retry(0), stage("c", untilStopped)], {
    retry: 1,
    timeout: 20,
  });
  assert.deepEqual([tasks.a.attempts, tasks.b.attempts, tasks.c.attempts, tasks.c.error.name], [
    2,
    1,
    2,
    "TimeoutError",
  ]);
});

test("fails a main-thread task that blocked past its timeout", async () => {
  const blocks = stage("blocks", () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40)).timeout(
    10,
  );
  assert.equal((await started([blocks])).tasks.blocks.error.name, "TimeoutError");
});

test("starts by priority before the length of the chain", async () => {
  const head = stage("head", noop);
  const tasks = [stage("tail", noop).after(head), stage("low", noop).priority(-1), stage("high", noop).priority(2)];
  assert.deepEqual((await started(tasks, { workers: 1 })).order, ["high", "head", "tail", "low"]);
});

test("stops at the first failure with failFast, and still cleans up", async () => {
  const slow = stage("slow", untilStopped);
  const waits = stage("waits", fail).retry({ times: 1, delay: "1h" });
  const bad = stage("bad", () => new Promise((_, reject) => setTimeout(reject, 20)));
  const later = stage("later", noop).after(slow);
  const cleanUp = stage("cleanUp", () => context().signal.aborted).after(bad, later).always();
  const summary = await started([waits, stage("child", noop).after(bad), stage("last", noop).after(cleanUp)], {
    failFast: true,
  });
  assert.deepEqual([summary.failed, summary.cancelled, summary.skipped], [["bad"], ["slow", "waits", "later"], [
    "child",
    "last",
  ]]);
  assert.deepEqual([summary.results, summary.order.at(-1)], [{ cleanUp: false }, "cleanUp"]);
});

test("lets a value or a stage stand in for a task that fails or cannot run", async () => {
  const base = stage("base", () => 10);
  const spare = stage("spare", (n) => `${context().name} ${n}`);
  const broken = stage("broken", fail);
  const { results, tasks, order, failed } = await started([
    stage("value", fail).retry(1).fallback(undefined),
    stage("next", (text) => `${text}!`)(stage("byStage", fail).fallback(spare(base))),
    stage("orphan", (n) => n)(broken).fallback(spare(1)),
    stage("unneeded", () => "own").fallback(spare(broken)),
    stage("twice", fail).fallback(stage(fail).fallback(0)),
    stage("byTask", fail).fallback(base),
  ]);
  assert.deepEqual(results, {
    base: 10,
    value: undefined,
    byStage: "byStage 10",
    next: "byStage 10!",
    orphan: "orphan 1",
    unneeded: "own",
    twice: 0,
    byTask: 10,
  });
  assert.deepEqual([failed, order.filter((name) => name === "base").length], [["broken"], 1]);
  assert.deepEqual([tasks.value.fallback, tasks.value.attempts, tasks.value.error.message], [true, 2, "no"]);
  assert.equal(tasks.orphan.reason, '"broken" failed');
});

test("checks arguments and results with schemas, and passes on what they make", async () => {
  const add = stage("add", (a, { b }) => a + b).input(z.tuple([z.coerce.number(), z.object({ b: z.number() })]));
  const { results, tasks } = await started([
    add("1", { b: 2 }).output(z.number().transform(String)),
    add(1, { b: "x" }),
    mark(
      { name: "rows", output: z.array(z.number().refine((n) => Promise.resolve(n > 0), "positive")) },
      () => [1, -1],
    ),
  ]);
  assert.deepEqual(results, { add: "3" });
  assert.match(tasks["add#2"].error.stack, /^ValidationError: args\[1\]\.b: .*expected number/);
  assert.equal(tasks.rows.error.message, "result[1]: positive");
});

test("rejects with throwOnFailure, and keeps the cause, the chain and the inputs", async () => {
  const check = stage("check", (_rows, _limit) => {
    throw new Error("too large", { cause: new RangeError("2000") });
  });
  const run = new Pipeline([check(stage("scale", (n) => [n * 20])(stage("load", () => 100)), "x".repeat(500))])
    .start({ ...QUIET, throwOnFailure: true });
  const error = await run.catch((error) => error);
  assert.ok(error instanceof RunError);
  assert.equal(error.message, 'Task "check" failed: Error: too large');
  const { cause, chain, inputs } = error.summary.tasks.check.error;
  assert.deepEqual([cause.name, chain, inputs], ["RangeError", ["load", "scale", "check"], [
    "[ 2000 ]",
    `"${"x".repeat(80)}…"`,
  ]]);
});

test("resumes from an earlier Summary", async () => {
  let mended = false;
  const a = mark({ name: "a" }, (state) => state.count += 1);
  const b = stage("b", (n) => mended ? n + context().state.count : fail())(a);
  const pipeline = new Pipeline([b], { ...QUIET, state: { count: 0 } });
  const first = await pipeline.start();
  mended = true;
  const { results, state, tasks } = await pipeline.start({ resume: first });
  assert.deepEqual([results, state, tasks.a.reused], [{ a: 1, b: 2 }, { count: 1 }, "resume"]);
});

test("takes the options as flags", async () => {
  const { tasks, stderr } = await runTasks(
    `export const both = [1, 2].map((n) => mark({ name: "db" + n, uses: "db", timeout: "1m" }, () => meet(2)));
    export const slow = stage((_n) => sleep(1e6))(7).after(both);
    export const other = stage(() => sleep(1e6)).timeout("1h");`,
    ...["--resource", "db=2", "--timeout=50ms", "--retry=1", "--fail-fast", "--on=main"],
  );
  assert.deepEqual([tasks.slow.attempts, tasks.other.status], [2, "cancelled"]);
  assert.match(stderr, /\[slow\] WARN try 1 failed, again now: TimeoutError/);
  assert.match(stderr, /called with: 7\n {2}reached by: db\d -> slow/);
});

test("refuses a bad duration or an unknown option", async () => {
  using folder = project();
  const cases = [
    ["{}", ["--timeout=soon"], /--timeout must be milliseconds or a duration.*"soon"/],
    ["{}", ["--retry=-1"], /--retry must be a whole number/],
    ["{}", ["--resource=db=0"], /--resource must be a whole number of 1 or more/],
    ['{ timeout: "5 parsecs" }', [], /"timeout" must be milliseconds.*\n {2}at tasks\.ts:2/],
    ["{ retries: 2 }", [], /Unknown option "retries"\. Did you mean "retry"/],
    ["{ retry: { tries: 2 } }", [], /Unknown option "tries"\. Did you mean "times"/],
    ['{ cache: { outputs: ["a/../../b"] } }', [], /inside the working folder/],
    ["{ input: {} }", [], /Standard Schema/],
  ];
  for (const [options, flags, pattern] of cases) {
    folder.write({ "tasks.ts": `${IMPORTS}export const a = mark(${options}, () => {});` });
    assertRefused(await folder.tdrun("tasks.ts", ...flags), pattern);
  }
});
