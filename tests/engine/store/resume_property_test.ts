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
