import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { describeEstimate, TimeLeft } from "../../lib/display/console/live/time_left.ts";
import { Dag } from "../../lib/engine/graph/dag.ts";
import { DEFAULT_SETTINGS } from "../../lib/engine/graph/task_options.ts";
import { HELPERS, IMPORTS, project } from "../harness/project.ts";

/** What is said after `events`, in a run of tasks that are each `[name, parents, past]`. */
function said(workers, tasks, ...events) {
  const dag = new Dag(tasks.map(([name, after]) => ({ name, after, settings: DEFAULT_SETTINGS })));
  const known = tasks.flatMap(([name, , past]) => past ? [[name, past]] : []);
  const timeLeft = new TimeLeft({ dag, workers, pastDurations: () => new Map(known) });
  for (const event of events) timeLeft.update(event);
  return describeEstimate(timeLeft.estimate);
}

const passed = (name, report = {}) => ({ type: "taskDone", name, status: "passed", report });

test("the time left is that of the longest chain, or of all work on the workers", () => {
  const tasks = [["a", [], { ms: 60_000 }], ["b", [0], { ms: 30_000 }], ["c", [], { ms: 50_000 }]];
  assert.equal(said(4, tasks), "about 1m30s left");
  assert.equal(said(1, tasks), "about 2m20s left");
  assert.equal(said(4, tasks, passed("a")), "about 50s left");
  assert.equal(said(4, [...tasks, ["new", [1]]]), "at least 1m30s left");
  assert.equal(said(4, [["new", []]]), undefined);
});

test("a map counts by its last items, and then by those that have run", () => {
  const tasks = [["m", [], { ms: 40_000, items: 4 }]];
  const added = { type: "tasksAdded", role: "items", owner: "m", names: [..."123456"] };
  assert.equal(said(2, tasks), "about 20s left");
  assert.equal(said(2, tasks, added), "about 30s left");
  const ends = [passed("1", { durationMs: 1, reused: "cache" }), passed("2", { durationMs: 4000 })];
  assert.equal(said(2, tasks, added, ...ends), "about 8s left");
  assert.equal(said(2, [["m", []]], added, ...ends), "about 8s left");
});

test("a map of short items goes by its pace", async () => {
  const dag = new Dag([{ name: "m", after: [], settings: DEFAULT_SETTINGS }]);
  const [timeLeft, names] = [new TimeLeft({ dag, workers: 1 }), Array.from({ length: 1004 }, (_, n) => `m[${n}]`)];
  timeLeft.update({ type: "tasksAdded", role: "items", owner: "m", names });
  for (const name of names.slice(0, 4)) {
    timeLeft.update(passed(name, { durationMs: 0 }));
    await sleep(5);
  }
  assert.ok(timeLeft.estimate.ms >= 1000 * 4);
});

test("--progress tells the time left from the record of the last run, also with one worker", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}
      const first = stage("first", () => [1]);
      export const wait = stage("wait", () => sleep(Number(context().state.ms))).map(first);`,
  });
  const run = async (ms) => (await folder.tdrun("tasks.ts", "--progress", "--workers=1", `--ms=${ms}`)).stderr;
  assert.match(await run(1200), /first PASSED\n/);
  assert.match(await run(0), /first PASSED, about \d+s left\n/);
});
