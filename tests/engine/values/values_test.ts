import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertRefused, HELPERS, IMPORTS, project, runTasks } from "../../harness/project.ts";

for (const on of ["main", "worker", "process", "async"]) {
  test(`${on}: gives the readers of a readonly result one frozen copy`, async () => {
    const { results, tasks } = await runTasks(
      `
      let first;
      const table = stage("table", () => ({ rows: [{ id: 1 }], map: new Map(), numbers: new Float64Array(4) })).readonly();
      const read = stage("read", (table) => (first ??= table) === table);
      export const readers = [read(table), read(table), mark({ name: "byState", after: [table] }, (state) => (first ??= state.results.table) === state.results.table)];
      export const nested = stage((table) => { table.rows[0].id = 2; })(table);
      export const map = stage((table) => { table.map.set(1, 2); })(table);`,
      `--on=${on}`,
      "--workers=1",
    );
    assert.deepEqual([results.read, results["read#2"], results.byState], [true, true, true]);
    assert.deepEqual([tasks.nested.error.name, results.table.rows], ["TypeError", [{ id: 1 }]]);
    assert.match(tasks.map.error.message, /option readonly/);
  });

  test(`${on}: gives each reader of a moved result the value that was returned, also on a second try`, async () => {
    const { results, ok } = await runTasks(
      `
      const list = stage("list", () => [0]).move();
      const push = stage("push", (items) => items.push(1));
      export const all = [push(list), push(list), push(list)];
      export const retried = stage((items) => {
        items.push(1);
        if (context().attempt < 3) throw new Error("again");
        return items;
      })(list()).retry({ times: 2, delay: 1 });`,
      `--on=${on}`,
    );
    assert.ok(ok);
    assert.deepEqual(results, { "push": 2, "push#2": 2, "push#3": 2, "retried": [0, 1] });
  });

  test(`${on}: carries a registered class with its methods`, async () => {
    const { results } = await runTasks(
      `
      class Money { #cents; constructor(cents) { this.#cents = cents; } get cents() { return this.#cents; } }
      registerType(Money, { encode: (money) => money.cents, decode: (cents) => new Money(cents) });
      registerType(URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
      const make = mark({ name: "make" }, (state) => { state.price = new Money(5); return [new Money(7), new URL("x:y")]; });
      export const read = stage(([money, url], given) => [money.cents, url.protocol, given.cents, context().state.price.cents])(make, new Money(9));`,
      `--on=${on}`,
    );
    assert.deepEqual(results.read, [7, "x:", 9, 5]);
  });
}

test("shares the typed arrays of a readonly result between threads", async () => {
  const { results } = await runTasks(`
    const numbers = stage("numbers", () => new Float64Array(2 ** 16).fill(3)).readonly();
    const read = stage("read", async (array) => (await meet(2), [array[9], array.buffer instanceof SharedArrayBuffer]));
    export const both = [read(numbers), read(numbers)];`);
  assert.deepEqual([results.read, results["read#2"]], [[3, true], [3, true]]);
});

test("runs the last reader of a moved result where it was made, and hands it the thing itself", async () => {
  const { results, tasks } = await runTasks(`
    const made = new WeakSet();
    const make = stage("make", async () => { await meet(2); const rows = [{}]; made.add(rows); return rows; }).move();
    const take = stage("take", (rows) => made.has(rows));
    export const both = [take(make()), take(make())];`);
  assert.deepEqual(results, { "take": true, "take#2": true });
  assert.deepEqual([tasks.take.worker, tasks["take#2"].worker], [tasks.make.worker, tasks["make#2"].worker]);
});

test("refuses a moved result that cannot cross, although it need not", async () => {
  const { tasks } = await runTasks(`
    const make = stage("make", () => ({ rows: [{ call() {} }] })).move();
    export const take = stage(() => {})(make);`);
  assert.match(tasks.make.error.message, /^result\.rows\[0\]\.call is a function/);
});

test("loses no result with the Worker that made it", async () => {
  const { results, failed } = await runTasks(
    `
    const make = stage("make", () => [1, 2]);
    const all = [make(), make().move(), make().readonly()];
    const dies = stage("dies", () => process.exit(1)).after(all).fallback(0);
    export const read = stage((...lists) => lists.flat())(...all).after(dies);`,
    "--workers=1",
  );
  assert.deepEqual([results.read, failed], [[1, 2, 1, 2, 1, 2], []]);
});

test("warns a task that looks for a moved result in state.results", async () => {
  const { stderr } = await runTasks(`
    export const rows = mark({ move: true }, () => [1]);
    export const looks = mark({ after: [rows] }, (state) => state.results.rows);`);
  assert.match(stderr, /warning: A task reads state\.results\.rows, but task "rows" has the option move/);
});

test("computes a moved result again on a resume only if a task needs it", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}
      const make = stage("make", (n) => [n]).move();
      const take = stage("take", ([n]) => { if (n === 2 && !fs.existsSync("mended")) throw new Error("no"); return n; });
      export const both = [take(make(1)), take(make(2))];`,
  });
  await folder.tdrun("tasks.ts");
  folder.write({ mended: "" });
  const { tasks, results } = await folder.json("tasks.ts", "--resume");
  assert.deepEqual([tasks.make.reused, tasks["make#2"].reused], ["resume", undefined]);
  assert.deepEqual(results, { "take": 1, "take#2": 2 });
});

test("names registerType for an instance of a class with methods", async () => {
  const { tasks } = await runTasks(`
    class Base { go() {} }
    class Derived extends Base {}
    registerType(Base, { encode: () => 0, decode: () => new Base() });
    export const make = mark(() => ({ it: new Derived() }));`);
  assert.match(tasks.make.error.message, /^result\.it is an instance of Derived.*call registerType/);
});

test("refuses two registered classes of one name", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}const how = { encode: () => 0, decode: () => 0 };
      registerType(class Point { a() {} }, how);
      registerType(class Point { b() {} }, how);`,
  });
  assertRefused(await folder.tdrun("tasks.ts"), /Another class is registered as "Point"[^]*tasks\.ts:4/);
});

test("decodes no result on the main thread that only Workers read", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}import { isMainThread } from "node:worker_threads";
      class Probe { go() {} }
      registerType(Probe, { encode: () => 0, decode: () => (touch(isMainThread ? "main" : "worker"), new Probe()) });
      const make = mark({ name: "make", cache: true }, (state) => state.kept = new Probe());
      export const read = stage((probe) => [probe, context().state.kept].length)(make).cache();`,
  });
  for (const _ of ["stores", "hits"]) assert.equal((await folder.tdrun("tasks.ts")).status, 0);
  assert.deepEqual(["worker", "main"].map((name) => existsSync(join(folder.dir, name))), [true, false]);
});

test("finds each of a thousand named closures on a Worker", async () => {
  const { results, tasks, stderr } = await runTasks(`
    const make = (n) => stage("t" + n, () => n);
    export const all = Array.from({ length: 1000 }, (_, n) => make(n));`);
  for (let n = 0; n < 1000; n++) assert.deepEqual([results[`t${n}`], tasks[`t${n}`].worker.slice(0, 6)], [n, "thread"]);
  assert.doesNotMatch(stderr, /warning/);
});
