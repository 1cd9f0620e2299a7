// What `on: "async"` adds. What it shares with the other places is in the conformance suite.
import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { test } from "node:test";
import { HELPERS, IMPORTS, project, runTasks } from "../../harness/project.ts";

/** Each task results in how many were under way when it had seen `least` of them. */
const CROWD = (count, least) => `
  export function setupState(state) { state.now = 0; state.most = 0; }
  const wait = stage("wait", async () => {
    const { state } = context();
    await withLock(() => state.most = Math.max(state.most, ++state.now));
    await meet(${least});
    await withLock(() => { state.now--; });
  }).on("async");
  export const all = Array.from({ length: ${count} }, () => wait());`;

test("runs a hundred tasks at a time on at most a thread for each core, whatever --workers says", async () => {
  const { state, tasks } = await runTasks(CROWD(130, 100), "--workers=1");
  assert.equal(state.most, 100);
  const threads = new Set(Object.values(tasks).map(({ worker }) => worker));
  assert.ok(threads.size <= availableParallelism() && threads.has("async_0"), [...threads].join());
});

test("keeps to --concurrency, and to the limit of a resource", async () => {
  assert.equal((await runTasks(CROWD(12, 3), "--concurrency", "3")).state.most, 3);
  const limited = CROWD(12, 2).replace('.on("async")', '.on("async").uses("api")');
  assert.equal((await runTasks(limited, "--resource=api=2")).state.most, 2);
});

test("still sets the key of the state with --concurrency=VALUE", async () => {
  const source = "export const a = mark(() => {});";
  const [number, word] = [await runTasks(source, "--concurrency=3"), await runTasks(source, "--concurrency=high")];
  assert.deepEqual([number.state, word.state, word.status], [{ concurrency: "3" }, { concurrency: "high" }, 0]);
  assert.doesNotMatch(number.stderr, /warning/);
  assert.match(word.stderr, /warning: .*only sets the key "concurrency"/);
});

test("keeps the log, the signal and the faults of each task apart on one thread", async () => {
  const { tasks, passed, stderr } = await runTasks(
    `
    const together = (then) => async () => { await meet(5); return await then(); };
    export const prints = mark(together(() => console.log("from", context().name)));
    export const rejects = mark(together(() => { Promise.reject(new Error("dropped")); }));
    export const exits = mark(together(() => process.exit(1)));
    export const slow = mark({ timeout: 1500 }, together(() => new Promise((resolve) => context().signal.onabort = () => resolve(touch("over")))));
    export const outlasts = mark(together(async () => { await until("over"); context().signal.throwIfAborted(); }));`,
    "--on=async",
  );
  assert.deepEqual(passed, ["prints", "outlasts"]);
  assert.deepEqual(["rejects", "exits", "slow"].map((name) => tasks[name].error.name), [
    "Error",
    "ExitError",
    "TimeoutError",
  ]);
  assert.deepEqual([...new Set(Object.values(tasks).map(({ worker }) => worker))], ["async_0"]);
  assert.match(stderr, /\[prints\] from prints/);
});

test("names the task that has blocked a thread in the errors of the others there", async () => {
  const { tasks, results } = await runTasks(
    `
    export const blocks = mark({ timeout: 300 }, async () => { await meet(2); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); });
    export const waits = mark(async () => { await meet(2); await sleep(1e6); });
    export const later = mark({ after: [waits], always: true }, () => "ran");`,
    "--on=async",
  );
  assert.deepEqual([tasks.blocks.error.name, results.later], ["TimeoutError", "ran"]);
  assert.match(tasks.waits.error.message, /blocked since task "blocks"/);
});

test("draws tasks that shared a thread side by side", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}const wait = stage("wait", async () => { await meet(3); await sleep(20); });
      export const all = [wait(), wait(), wait()];`,
  });
  const { stderr } = await folder.tdrun("tasks.ts", "--on=async", "--trace=trace.json");
  const slices = JSON.parse(folder.read("trace.json")).traceEvents.filter(({ ph }) => ph === "X");
  assert.equal(new Set(slices.map(({ tid }) => tid)).size, 3);
  assert.doesNotMatch(stderr, /workers busy/);
});
