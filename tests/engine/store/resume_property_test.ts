import assert from "node:assert/strict";
import { test } from "node:test";
import { runScript } from "../../harness/project.ts";

// The tasks of a lane follow each other and rewrite its key, and any may add to one list under the lock. So the end
// does not depend on their order. A padded value is too large to record.
const SCRIPT = `import process from "node:process";
process.env.TDRUN_RECORD_LIMIT = "300";

const failing = new Set();
const pad = (text, isLarge) => text + (isLarge ? " ".repeat(400) : "");
const short = (value) => [...JSON.stringify(value)].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1e9, 0);
const work = stage("work", async ({ id, lane, rewrites, locks, large }, ...inputs) => {
  const { state } = context();
  const seen = short([id, state[lane], inputs]);
  for (let turn = 0; turn < locks; turn++) {
    await withLock(() => state.list = [...state.list.map((item) => item.trim()), pad(id + ":" + turn, large.lock && turn === 0)].sort());
  }
  if (failing.has(id)) throw new Error("not yet");
  if (rewrites) state[lane] = pad(String(seen), large.write);
  return [pad(String(seen), large.result)];
});

const differences = [];
let reused = 0;
for (let seed = 1; seed <= 150; seed++) {
  let random = seed * 7919 + 1;
  const below = (limit) => (random = random * 48271 % 2147483647) % limit;
  const [tasks, lanes] = [[], {}];
  for (let id = 0; id < 3 + seed % 8; id++) {
    const large = { lock: below(8) === 0, write: below(5) === 0, result: below(4) === 0 };
    const plan = { id, lane: "lane" + below(3), rewrites: below(2) === 0, locks: below(3) * below(2), large };
    const inputs = tasks.filter(() => below(4) === 0);
    tasks.push(lanes[plan.lane] = work(plan, ...inputs).after(lanes[plan.lane] ?? []).move(below(5) === 0));
  }
  const start = (options) => new Pipeline(tasks).start({ on: "main", logging: "silent", state: { list: [] }, ...options });
  const ending = ({ ok, results, state }) =>
    JSON.stringify([ok, Object.entries(results).sort(), Object.entries({ ...state, list: state.list.map((item) => item.trim()) }).sort()]);
  const unbroken = ending(await start({}));
  const dir = "runs" + seed;
  for (const resume of [false, true]) {
    failing.add(below(tasks.length)).add(below(tasks.length));
    await start({ dir, resume });
    failing.clear();
  }
  const resumed = await start({ dir, resume: true });
  reused += Object.values(resumed.tasks).filter((task) => task.reused).length;
  if (ending(resumed) !== unbroken) differences.push(seed);
}
console.log(JSON.stringify({ differences, reused }));`;

test("ends as an unbroken run does after two failures, whatever was too large to record", async () => {
  const { printed } = await runScript(SCRIPT);
  assert.deepEqual(printed.differences, []);
  assert.ok(printed.reused > 150, `only ${printed.reused} tasks were reused`);
});

// Lists of strings and of objects change between the runs, in the source or by a cached task. Items add to one list
// under the lock, also before they fail, so one that is lost or counted twice shows.
const MAPS = `import process from "node:process";
import { optional } from "tdrun";
process.env.TDRUN_RECORD_LIMIT = "600";

const failing = new Set();
const short = (value) => [...JSON.stringify(value ?? null)].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1e9, 0);
const listOf = (seed, version) =>
  [1, 2, 3, 4, 4].filter((n) => (seed + n * version) % 4 > 0).map((n) => seed % 2 ? "k" + n : { n }).sort(() => version % 2 ? -1 : 0);
const find = stage("find", (seed) => listOf(seed, Number(process.env.VERSION))).cache({ env: "VERSION" });
const work = stage("work", async (given, { id, locks, isLarge, skips }, ...inputs) => {
  const seen = short([id, given, inputs]);
  if (locks) await withLock(() => context().state.list = [...context().state.list, seen].sort());
  if (failing.has(id) && seen % 3 > 0) throw new Error("not yet");
  return skips ? skip() : [String(seen).padEnd(isLarge && seen % 2 ? 700 : 0)];
});

const differences = [];
let reused = 0;
for (let seed = 1; seed <= Number(process.argv[2]); seed++) {
  const build = (version) => {
    let random = seed * 7919 + 1;
    const below = (limit) => (random = random * 48271 % 2147483647) % limit;
    const [tasks, lists] = [[], [find(seed).move(below(5) === 0)]];
    for (let id = 0; id < 3 + seed % 5; id++) {
      const plan = { id, locks: below(3) === 0, isLarge: below(5) === 0, skips: false };
      const inputs = tasks.filter(() => below(5) === 0).map((task) => optional(task));
      const kind = below(5);
      const task = kind === 0
        ? work(0, { ...plan, skips: below(3) === 0, locks: false }, ...inputs)
        : work.map(kind === 1 ? listOf(seed + id, version) : lists.at(-1 - below(lists.length)), plan, ...inputs);
      task.named("t" + id).move(below(4) === 0).cache(below(5) === 0 && !plan.locks);
      if (below(8) === 0) task.teardown(() => {});
      if (kind > 0) lists.push(task);
      tasks.push(task);
    }
    return [...tasks, work(0, { id: -1 }, ...tasks.map((task) => optional(task))).named("last")];
  };
  const start = (version, options) => {
    process.env.VERSION = String(version);
    return new Pipeline(build(version)).start({ on: "main", logging: "silent", state: { list: [] }, ...options });
  };
  const versions = seed % 3 ? [1, 1, 1] : [1, 2, 3];
  const unbroken = await start(versions[2], { dir: "fresh" + seed });
  const dir = "runs" + seed;
  for (const [turn, resume] of [false, true].entries()) {
    failing.add((seed + turn) % 7).add((seed >> 2) % 9 - 1);
    await start(versions[turn], { dir, resume });
    failing.clear();
  }
  const resumed = await start(versions[2], { dir, resume: true });
  reused += Object.entries(resumed.tasks).filter(([name, task]) => task.reused === "resume" && name.includes("[")).length;
  // A fixture that nothing needs any more has no result.
  const isIdle = (name) => resumed.tasks[name.split("[")[0]].reason === "no task after it runs again";
  const ending = ({ ok, results, state }) => JSON.stringify([ok, Object.entries(results).filter(([name]) => !isIdle(name)).sort(), state]);
  if (!unbroken.ok || ending(resumed) !== ending(unbroken)) differences.push(seed);
}
console.log(JSON.stringify({ differences, reused }));`;

test("ends as an unbroken run does after two failures inside maps, also if their lists change", async () => {
  const { printed } = await runScript(MAPS.replace("Number(process.argv[2])", "120"));
  assert.deepEqual(printed.differences, []);
  assert.ok(printed.reused > 300, `only ${printed.reused} items were reused`);
});
