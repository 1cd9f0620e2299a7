import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { assertRefused, HELPERS, IMPORTS, onDeno, project, root, runScript, runTasks } from "../../harness/project.ts";
import { redisServer, redisTest, worker } from "../../harness/redis.ts";

const ONCE = `import { once } from "tdrun";\n`;

const VALUES = `${IMPORTS}${ONCE}${HELPERS}
  const id = once(() => (fs.appendFileSync("calls", "."), once(() => crypto.randomUUID())));
  const ids = ["a", "b"].map((name) => once(() => name + Math.random()));
  const draw = () => once(() => Math.random());
  const first = draw(), second = draw();
  const list = once(() => [new Map([[1, Math.random()]])]);
  list.push(2);
  const awaited = await once(async () => Math.random());
  const pending = once(async () => (await until("asked"), Math.random()));
  const rejected = once(() => Promise.reject(new RangeError("no " + Math.random()))).catch(String);
  let thrown;
  try {
    once(() => { throw Object.assign(new Error("no"), { code: Math.random() }); });
  } catch (error) {
    thrown = error.code;
  }
  const see = stage("see", async (isFirst) => {
    if (isFirst) touch("asked");
    return [id, ids, first, second, list[0].get(1), list.length, awaited, await pending, await rejected, thrown];
  });
  export const all = ["worker", "async", "process", "main"].map((on) => see(on === "worker").on(on).named(on));`;

test("gives every thread and process the main thread's value, promise or error", async () => {
  using folder = project({ "tasks.ts": VALUES });
  const { results, stderr } = await folder.json("tasks.ts");
  assert.equal(results.main?.length, 10, stderr);
  for (const on of ["worker", "async", "process"]) assert.deepEqual(results[on], results.main);
  assert.notEqual(results.main[2], results.main[3]);
  assert.equal(folder.read("calls"), ".");
  assert.doesNotMatch(stderr, /warning/);
});

redisTest(
  "gives a Redis worker in another folder the coordinator's values, and keeps back what it has set",
  async () => {
    const source = `${VALUES}
    let target = "default";
    export function setupState() { target = process.env.TARGET = "prod"; }
    export const late = mark(() => target);`;
    using here = project({ "tasks.ts": source });
    using there = project({ "tasks.ts": source });
    here.write({ asked: "" });
    await using redis = await redisServer();
    await using _ = await worker(onDeno ? "bun" : "deno", there, redis.url);
    const { results, tasks, stderr } = await here.json("tasks.ts", `--redis=${redis.url}`);
    assert.equal(results.main?.length, 10, stderr);
    for (const on of ["worker", "async", "process"]) assert.deepEqual(results[on], results.main, stderr);
    assert.deepEqual([results.late, tasks.late.worker], ["prod", "main"]);
    assert.match(stderr, /setupState changes "TARGET" in process\.env, which does not reach Redis workers/);
  },
);

test("does not mix up values when a Worker imports fewer modules", async () => {
  const module = (name) =>
    `${IMPORTS}import { named } from "./named.ts";
    const own = named("${name}");
    export const ${name} = stage("${name}", () => own).on("worker");`;
  const { printed } = await runScript(
    `import { a } from "./a.ts";
    import { b } from "./b.ts";
    console.log(JSON.stringify((await new Pipeline([a, b]).start({ workers: 1 })).results.b));`,
    {
      "named.ts": `${ONCE}export const named = (name) => once(() => name);`,
      "a.ts": module("a").replace('"worker"', '"main"'),
      "b.ts": module("b"),
    },
  );
  assert.equal(printed, "b");
});

test("keeps a task on the main thread if a Worker's calls are not the same", async () => {
  for (const lists of ["[1, 2] : [2]", "[2] : [1, 2]"]) {
    const { results, stderr } = await runTasks(`${ONCE}import { isMainThread } from "node:worker_threads";
      const last = (isMainThread ? ${lists}).map((n) => once(() => n)).at(-1);
      export const a = mark(() => [last, context().worker]);`);
    assert.deepEqual(results.a, [2, "main"]);
    assert.match(stderr, /runs on the main thread because .*once\(\)/);
  }
});

test("refuses a value that cannot cross, with its path", async () => {
  using folder = project({ "tasks.ts": `${ONCE}const tools = once(() => ({ list: [1, () => 2] }));` });
  assertRefused(await folder.tdrun("tasks.ts"), /once\(…\)\.list\[1\] is a function.*\n\s+at tasks\.ts:2/);
});

test("tells which values a function depends on", async () => {
  const { printed } = await runScript(`${ONCE}
    import { onceCallsOf } from "${pathToFileURL(join(root, "lib/engine/define/once_values.ts"))}";
    const version = once(() => "1.2");
    const commit = once(async () => "abc");
    const other = once(() => 3);
    const label = "v" + version;
    const tasks = [stage(async () => label + await commit), stage(() => other), stage((n) => n + 1)];
    await commit;
    const values = await Promise.all(tasks.map((task) => onceCallsOf(task["~tdrun"].definition)));
    console.log(JSON.stringify(values.map((each) => Object.fromEntries([...each].map(([label, call]) => [label, call.ending.packed])))));`);
  assert.deepEqual(printed, [{ "main.ts version": "1.2", "main.ts commit": "abc" }, { "main.ts other": 3 }, {}]);
});
