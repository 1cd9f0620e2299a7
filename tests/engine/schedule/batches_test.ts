// Tiny tasks go to a Worker in batches. Each promise must hold there too.
import assert from "node:assert/strict";
import { test } from "node:test";
import { HELPERS, runScript } from "../../harness/project.ts";

/** `step(n, …)` does what `special(n, …)` does, if that gives a function. `body` runs under the guard. */
async function runBatched(special, body) {
  const { printed } = await runScript(`${HELPERS}
    const special = ${special};
    const step = stage("step", (n, ...inputs) => special(n, ...inputs) ?? n);
    const wide = (count) => Array.from({ length: count }, (_, n) => step(n).named("t" + n));
    const chain = (count) => { const all = []; for (let n = 0; n < count; n++) all.push(step(n, ...all.slice(-1)).named("t" + n)); return all; };
    const start = (tasks, options) => new Pipeline(tasks).start({ workers: 2, logging: "silent", ...options });
    if (import.meta.main) console.log(JSON.stringify(await (async () => { ${body} })()));`);
  return printed;
}

test("runs a chain without asking the main thread for each link", async () => {
  // Only in a batch can a task start before the main thread has heard of the end of the fiftieth before it.
  const early = await runBatched(
    "() => {}",
    `
    const run = start(chain(3000)), heard = new Map();
    for await (const { type, name } of run) if (type === "taskDone") heard.set(name, Date.now());
    const { tasks } = await run;
    return Array.from({ length: 2900 }, (_, n) => tasks["t" + (n + 50)].startedAt < heard.get("t" + n)).filter(Boolean).length;`,
  );
  assert.ok(early > 0);
});

test("keeps each task's result, state, log and events its own and in order", async () => {
  const { wrong, last, state } = await runBatched(
    `(n, before) => {
      const { name, state } = context();
      if (n % 7 === 0) console.log(name);
      if (n % 11 === 0) state.sum = (state.sum ?? 0) + state.results["t" + (n - 1)]?.n || 0;
      if (Array.isArray(before?.list)) before.list.push("spoiled");
      if (n > 0 && (before.n ?? before) !== n - 1) throw new Error("out of order");
      if (n % 13 === 0) return withLock(() => { state.locked = (state.locked ?? 0) + 1; return n; });
      return n % 11 === 10 ? { n, list: [] } : undefined;
    }`,
    `const run = start(chain(3000));
    const events = (await Array.fromAsync(run)).slice(1, -1).map(({ type, name, text }) => type + (text ?? name));
    const expected = Array.from({ length: 3000 }, (_, n) => ["taskStart", "taskRun", ...n % 7 ? [] : ["taskOutput"], "taskDone"].map((type) => type + "t" + n)).flat();
    const { results, state } = await run;
    return { wrong: expected.findIndex((event, place) => event !== events[place]), last: results.t2991, state: state.locked };`,
  );
  assert.deepEqual([wrong, last, state], [-1, { n: 2991, list: [] }, 231]);
});

test("gives the batch-mates of a slow task to an idle worker, and reports those before it", async () => {
  // The slow task spins until the main thread has heard of every other one.
  const { ok, slow, others } = await runBatched(
    `(n) => { if (n === 2000) while (!fs.existsSync("rest")); }`,
    `const run = start(wide(4000));
    for await (const { count } of run) if (count === 3999) touch("rest");
    const { ok, tasks } = await run;
    return { ok, slow: tasks.t2000.durationMs, others: Object.values(tasks).map(({ durationMs }) => durationMs).sort((a, b) => a - b)[2000] };`,
  );
  assert.ok(ok && others < slow);
});

test("fails only the task that crashed, and runs every task once", async () => {
  const { failed, passed, repeats } = await runBatched(
    `(n, seen) => {
      Atomics.add(seen, n, 1);
      if (n === 1000) process.exit(1);
      if (n === 2000) Promise.reject(new Error("stray"));
      if (n === 3000) return new Promise(() => {});
      if (n === 4000) return () => {};
    }`,
    `const seen = new Int32Array(new SharedArrayBuffer(4 * 5000));
    const { failed, passed } = await start(Array.from(seen, (_, n) => step(n, n === 4500 ? () => {} : seen).named("t" + n)));
    return { failed, passed: passed.length, repeats: [...seen.entries()].filter(([, count]) => count !== 1) };`,
  );
  assert.deepEqual([failed, passed, repeats], [["t1000", "t2000", "t3000", "t4000", "t4500"], 4995, [[4500, 0]]]);
});

test("skips, retries, times out and fails fast in the middle of a run of tiny tasks", async () => {
  const outcome = await runBatched(
    `(n) => {
      if (n === 500 && context().attempt === 1 || n === 1500) throw new Error("no");
      if (n === 1000) return sleep(1e6);
    }`,
    `const tasks = chain(2000);
    tasks[1000].timeout(50).fallback(1000);
    const chained = await start(tasks, { retry: 1 });
    const fast = await start(wide(900), { workers: 1, failFast: true });
    return [chained.tasks.t500.attempts, chained.tasks.t1000.error.name, chained.failed, chained.skipped.length, fast.passed.length, fast.cancelled.length];`,
  );
  assert.deepEqual(outcome, [2, "TimeoutError", ["t1500"], 499, 500, 399]);
});

test("starts tasks in the same order as without batches, priorities included", async () => {
  const same = await runBatched(
    "() => {}",
    `
    const order = async (on, urgent) => {
      const all = [];
      for (let n = 0; n < 2000; n++) all.push(step(n).after(n < 5 ? [] : [all[(n * 7919) % (n - 2)], all[n - 1 - n % 5]]).priority(urgent && n % 97 === 0 && n < 900 ? 1 : 0));
      return (await Array.fromAsync(start(all, { on, workers: 1 }))).filter(({ type }) => type === "taskRun").map(({ name }) => name).join();
    };
    return [await order("worker", false) === await order("main", false), await order("worker", true) === await order("main", true)];`,
  );
  assert.deepEqual(same, [true, true]);
});

test("accounts for every task when a run is aborted, and starts none that it calls cancelled", async () => {
  const { unaccounted, cancelled } = await runBatched(
    `(n, seen) => void Atomics.store(seen, n, 1)`,
    `const seen = new Int32Array(new SharedArrayBuffer(4 * 20000));
    const run = start(Array.from(seen, (_, n) => step(n, seen).named("t" + n)));
    for await (const { count } of run) if (count === 3000) run.abort();
    const { tasks, cancelled } = await run;
    return { cancelled: cancelled.length, unaccounted: [...seen].filter((ran, n) => (tasks["t" + n].status === "passed") !== (ran === 1)).length };`,
  );
  assert.ok(unaccounted === 0 && cancelled > 10_000);
});

test("calls onTaskStart before each task starts", async () => {
  const { printed } = await runScript(`
    const scheduler = new Scheduler({ workers: 1 }).onTaskStart((name) => scheduler.state.announced = name);
    const check = (state) => state.announced === context().name;
    for (let n = 0; n < 500; n++) scheduler.register(check, "t" + n);
    if (import.meta.main) console.log(Object.values((await scheduler.start({ on: "worker" })).results).every(Boolean));`);
  assert.equal(printed, true);
});
