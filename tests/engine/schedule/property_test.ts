import fc from "fast-check";
import assert from "node:assert/strict";
import { test } from "node:test";
import { Pipeline } from "../../../mod.ts";
import { probe } from "../../fixtures/probe.ts";

/** Task `i` may come after any task before it. `rank` shuffles the order in which they are declared. */
const graphs = fc.array(
  fc.record({
    after: fc.array(fc.nat(), { maxLength: 3 }),
    fails: fc.nat(5).map((n) => n === 0),
    ticks: fc.nat(3),
    rank: fc.nat(),
    tagged: fc.nat(4).map((n) => n > 0),
    onMain: fc.boolean(),
  }),
  { minLength: 1, maxLength: 30, size: "max" },
).map((tasks) =>
  tasks.map((task, index) => ({
    ...task,
    name: `t${index}`,
    tagged: task.tagged || index === 0,
    after: index === 0 ? [] : task.after.map((n) => `t${n % index}`),
  }))
);

const settings = fc.record({
  workers: fc.integer({ min: 1, max: 4 }),
  skipDependents: fc.boolean(),
  filter: fc.boolean(),
});

async function run(tasks, { filter, ...options }, placeOf) {
  const stages = tasks.toSorted((a, b) => a.rank - b.rank).map((task) =>
    probe(task).named(task.name).after(task.after).tags(task.tagged ? "in" : "out").on(placeOf(task))
  );
  const started = new Pipeline(stages).start({ ...options, tags: filter ? "in" : undefined, logging: "silent" });
  return { events: await Array.fromAsync(started), summary: await started };
}

function check(tasks, { workers, skipDependents, filter }, { events, summary }) {
  const selected = new Map(tasks.filter((task) => task.tagged || !filter).map((task) => [task.name, task]));
  const ancestors = new Map();
  for (const { name, after } of tasks) {
    ancestors.set(name, new Set(after.flatMap((parent) => [parent, ...ancestors.get(parent)])));
  }
  const selectedAncestors = (name) => [...ancestors.get(name)].filter((other) => selected.has(other));

  const [running, done] = [new Set(), new Set()];
  for (const { type, name, count } of events) {
    if (type === "taskStart") {
      assert.ok(selectedAncestors(name).every((other) => done.has(other)), `${name} started too early`);
      assert.ok(!running.has(name) && !done.has(name), `${name} started twice`);
      assert.ok(running.add(name).size <= workers, "too many tasks ran at once");
    } else if (type === "taskDone") {
      assert.ok(!done.has(name), `${name} was reported twice`);
      assert.equal(count, done.add(name).size);
      running.delete(name);
    }
  }
  assert.deepEqual(done, new Set(selected.keys()));

  for (const [name, { fails }] of selected) {
    const blocked = skipDependents && selectedAncestors(name).some((other) => selected.get(other).fails);
    const status = blocked ? "skipped" : fails ? "failed" : "passed";
    assert.equal(summary.tasks[name].status, status);
    assert.ok(summary[status].includes(name));
    assert.equal(summary.results[name]?.name, status === "passed" ? name : undefined);
  }
}

const PLACES = [
  ["the main thread", 300, () => "main"],
  ["Workers and the main thread", 25, (task) => task.onMain ? "main" : "worker"],
];

for (const [label, numRuns, placeOf] of PLACES) {
  test(`keeps order, the limit, one report a task and exact skipping on ${label}`, () =>
    fc.assert(
      fc.asyncProperty(graphs, settings, async (tasks, options) =>
        check(tasks, options, await run(tasks, options, placeOf))),
      { seed: 20261221, numRuns },
    ));
}

test("starts tasks in the same order in every run with one worker, wherever they run", () =>
  fc.assert(
    fc.asyncProperty(graphs, async (tasks) => {
      const order = async (placeOf) =>
        (await run(tasks, { workers: 1 }, placeOf)).events.filter(({ type }) => type === "taskRun").map(({ name }) =>
          name
        );
      assert.deepEqual(await order((task) => task.onMain ? "main" : "worker"), await order(() => "main"));
    }),
    { seed: 20261221, numRuns: 10 },
  ));

const troubled = graphs.chain((tasks) =>
  fc.tuple(...tasks.map((task) =>
    fc.record({
      failsFirst: fc.nat(2),
      retry: fc.record({ times: fc.nat(2), delay: fc.nat(1) }),
      uses: fc.subarray(["db", "gpu", "__proto__"]),
      always: fc.nat(4).map((n) => n === 0),
      priority: fc.nat(2),
    }).map((options) => ({ ...task, ...options }))
  ))
);

const limits = fc.record({
  workers: fc.integer({ min: 1, max: 4 }),
  concurrency: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined }),
  resources: fc.record({ db: fc.integer({ min: 1, max: 3 }) }),
  failFast: fc.nat(3).map((n) => n === 0),
  abortAt: fc.option(fc.nat(60), { freq: 2 }),
});

async function checkTroubled(tasks, { abortAt, ...options }, placeOf) {
  const byName = new Map(tasks.map((task) => [task.name, task]));
  const stages = tasks.map((task) =>
    probe(task).named(task.name).after(task.after).on(placeOf(task)).retry(task.retry).uses(task.uses).always(
      task.always,
    ).priority(task.priority)
  );
  const run = new Pipeline(stages).start({ ...options, logging: "silent" });
  const [running, started, done] = [new Set(), new Set(), new Set()];
  let [seen, aborted] = [0, false];
  const holders = (holds) => [...running].filter((name) => holds(byName.get(name))).length;
  for await (const { type, name } of run) {
    if (seen++ === abortAt) run.abort();
    if (type === "runAbort") aborted = true;
    if (type === "taskStart") {
      assert.ok(byName.get(name).after.every((parent) => done.has(parent)), `${name} started too early`);
      assert.ok(!aborted || byName.get(name).always, `${name} started after the abort`);
      assert.ok(!started.has(name) && started.add(name));
    }
    if (type === "taskRun") {
      running.add(name);
      const own = options.concurrency === undefined ? 0 : holders((task) => placeOf(task) === "main");
      assert.ok(
        own <= (options.concurrency ?? 0) && running.size - own <= options.workers,
        "too many tasks ran at once",
      );
      for (const [resource, limit] of [["db", options.resources.db], ["gpu", 1], ["__proto__", 1]]) {
        assert.ok(holders((task) => task.uses.includes(resource)) <= limit, `too many tasks held ${resource}`);
      }
    }
    if (type === "taskRetry" || type === "taskDone") running.delete(name);
    if (type === "taskDone") assert.ok(!done.has(name) && done.add(name), `${name} was reported twice`);
  }
  assert.equal(done.size, tasks.length);

  const summary = await run;
  const tainted = new Set();
  for (const { name, after, fails, failsFirst, retry, always } of tasks) {
    const blocked = after.some((parent) => tainted.has(parent));
    const hopeless = fails || failsFirst > retry.times;
    const { status, attempts } = summary.tasks[name];
    if (blocked || status === "failed") tainted.add(name);
    if (aborted && !always && status === "cancelled") continue;
    const expected = blocked && !always
      ? ["skipped", 0]
      : hopeless
      ? ["failed", retry.times + 1]
      : ["passed", failsFirst + 1];
    assert.deepEqual([status, attempts], expected, name);
  }
}

for (const [label, numRuns, placeOf] of PLACES) {
  test(`never deadlocks or exceeds a limit with retries, resources, always and aborts on ${label}`, () =>
    fc.assert(fc.asyncProperty(troubled, limits, (tasks, options) => checkTroubled(tasks, options, placeOf)), {
      seed: 20261221,
      numRuns,
    }));
}
