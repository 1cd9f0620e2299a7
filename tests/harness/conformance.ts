// What every executor must do alike. `run(source, ...flags)` runs a task file on the executor under test.
import assert from "node:assert/strict";
import { test } from "node:test";
import { growthConformance } from "./growth_conformance.ts";
import { occurrences, onNode } from "./project.ts";

export function conformance(label, run, register = test) {
  const it = (name, body) => register(`${label}: ${name}`, body);
  // Node cannot parse them.
  const withDecorators = onNode ? () => {} : it;
  growthConformance(it, run);

  it("passes results as arguments, also inside arrays and objects", async () => {
    const { results } = await run(`
      const two = stage("two", async () => 2);
      const three = mark({ name: "three" }, () => 3);
      const loop = { two }; loop.self = loop;
      export const all = stage("all", (a, { list }, loop) => [a, list, loop.self.self.two])(two, { list: [1, [three]] }, loop);`);
    assert.deepEqual(results.all, [2, [1, [3]], 2]);
  });

  it("hands on typed arrays, Map, Set, Date, BigInt, Buffer, Error and cycles whole", async () => {
    const { results } = await run(`
      import { Buffer } from "node:buffer";
      import { deepStrictEqual } from "node:assert";
      const make = () => {
        const value = {
          floats: new Float64Array([0.5, NaN]), map: new Map([[1n, new Set(["a"])]]), date: new Date(5),
          buffer: Buffer.from("hi"), bare: Object.assign(Object.create(null), { a: 1 }), regex: /a/gi, nothing: undefined,
          labelled: Object.assign(new Map(), { label: "x" }),
          error: Object.assign(new RangeError("bad", { cause: "why" }), { code: 7 }),
        };
        value.self = value;
        return value;
      };
      export const source = mark((state) => state.kept = make());
      const check = (value) => {
        const { error, self, ...rest } = value, { error: _e, self: _s, ...expected } = make();
        deepStrictEqual(rest, expected);
        return [self === value, value.buffer.toString(), error instanceof RangeError, error.message, error.cause, error.code];
      };
      export const byArgument = stage(check)(source);
      export const byState = mark({ after: [source] }, (state) => check(state.kept));
      export const byResults = mark({ after: [source] }, (state) => check(state.results.source));`);
    for (const way of ["byArgument", "byState", "byResults"]) {
      assert.deepEqual(results[way], [true, "hi", true, "bad", "why", 7]);
    }
  });

  it("leaves each task its own large array", async () => {
    const { results } = await run(
      `
      const kept = new Float64Array(2 ** 18).fill(1);
      const lend = stage("lend", () => ({ list: [kept] }));
      const bump = stage("bump", ({ list: [array] }) => [++array[0], array.length, kept.length]);
      export const bumped = [bump(lend), bump(lend)];`,
      "--workers=1",
    );
    assert.deepEqual([results.bump, results["bump#2"]], [[2, 2 ** 18, 2 ** 18], [2, 2 ** 18, 2 ** 18]]);
  });

  it("shows a task its ancestors' writes, nested ones and deletions included", async () => {
    const { state, results, stderr } = await run(`
      export function setupState(state) { Object.assign(state, { items: [], deep: { map: new Map() }, old: 1 }); }
      export const a = mark((state) => { state.items.push(1); state.deep.map.set("k", "v"); delete state.old; state.n = 1; });
      export const b = mark({ after: [a] }, (state) => { state.items.push(2); state.n += 1; });
      export const c = mark({ after: [b] }, (state) => [Object.keys(state), "old" in state, Object.keys(state.results)]);`);
    assert.deepEqual(state, { items: [1, 2], deep: { map: { k: "v" } }, n: 2 });
    assert.deepEqual(results.c, [["items", "deep", "n"], false, ["a", "b"]]);
    assert.doesNotMatch(stderr, /warning/);
  });

  it("keeps a key that a task has read from changing under it", async () => {
    const { results } = await run(
      `
      export const reader = mark(async (state) => {
        const first = state.key; touch("read"); await until("written");
        return [first, state.key, await withLock(() => state.key)];
      });
      export const writer = mark(async (state) => { await until("read"); state.key = "new"; });
      export const signal = mark({ after: [writer] }, () => touch("written"));`,
      "--key=old",
    );
    assert.deepEqual(results.reader, ["old", "old", "new"]);
  });

  it("publishes nothing of a failed task but what it finished under the lock", async () => {
    const { state } = await run(`
      export const task = mark(async (state) => {
        state.before = 1;
        await withLock(() => state.locked = 1);
        state.after = 1;
        throw new Error("no");
      });`);
    assert.deepEqual(state, { locked: 1 });
  });

  it("counts 1,000 locked increments from 4 workers as 1,000", async () => {
    const { state, stderr } = await run(
      `
      export function setupState(state) { state.count = 0; state.list = []; }
      export const tasks = [0, 1, 2, 3].map((n) => mark({ name: "t" + n }, async (state) => {
        const { list } = state;
        await meet(4);
        for (let i = 0; i < 250; i++) await withLock(async () => { const seen = state.count; await 0; state.count = seen + 1; list.push(n); });
      }));`,
      "--workers=4",
    );
    assert.equal(state.count, 1000);
    assert.equal(state.list.length, 1000);
    assert.doesNotMatch(stderr, /warning/);
  });

  it("lets withLock nest, takes a task's parallel calls in turn, and waits for one that is not awaited", async () => {
    const { state } = await run(`
      export function setupState(state) { state.n = 0; }
      export const nested = mark((state) => withLock(() => withLock(async () => { await withLock(() => state.n += 1); })));
      export const parallel = mark((state) => Promise.all([1, 2, 3].map(() =>
        withLock(async () => { const seen = state.n; await sleep(1); state.n = seen + 10; }))));
      export const forgetful = mark((state) => { withLock(() => state.n += 100); });`);
    assert.equal(state.n, 131);
  });

  it("frees the lock and undoes the section when its holder fails", async () => {
    const { state, failed, results } = await run(
      `
      export function setupState(state) { state.list = []; }
      const spoil = (state) => { state.list.push("half"); state.extra = 1; };
      export const throws = mark((state) => withLock(() => { spoil(state); throw new Error("x"); }));
      export const exits = mark((state) => withLock(() => { spoil(state); process.exit(1); }));
      export const stray = mark((state) => withLock(() => { spoil(state); Promise.reject(new Error("x")); return sleep(1e6); }));
      export const catches = mark(async (state) => {
        await withLock(() => { spoil(state); throw new Error("x"); }).catch(() => {});
        return [state.list, "extra" in state];
      });
      export const last = mark((state) => withLock(() => { state.list.push("whole"); }));`,
      "--workers=1",
    );
    assert.deepEqual(failed, ["throws", "exits", "stray"]);
    assert.deepEqual(results.catches, [[], false]);
    assert.deepEqual(state, { list: ["whole"] });
  });

  it("warns once of unordered writes to a key, also when they happen not to overlap", async () => {
    const { stderr, ok } = await run(
      `
      export const a = mark((state) => { state.x = 1; state.ordered = 1; });
      export const middle = mark({ after: [a] }, () => {});
      export const end = mark({ after: [middle] }, (state) => { state.ordered = 2; });
      export const b = mark((state) => { state.x = 1; });
      export const c = mark((state) => { state.x = 3; });`,
      "--workers=1",
    );
    assert.ok(ok);
    assert.equal(occurrences(stderr, "warning"), 1);
    assert.match(stderr, /"a" and "b" both write state\.x/);
  });

  it("keeps results read-only, and a change to one away from other readers", async () => {
    const { tasks, results } = await run(`
      export const list = mark(() => [3, 1]);
      export const sorts = stage((items) => items.sort())(list);
      export const pushes = mark({ after: [sorts] }, (state) => state.results.list.push(9));
      export const assigns = mark((state) => { state.results.list = 1; });
      export const replaces = mark((state) => { state.results = {}; });`);
    assert.deepEqual(results.list, [3, 1]);
    assert.match(tasks.assigns.error.message, /state\.results\.list is read-only/);
    assert.match(tasks.replaces.error.message, /state\.results is read-only/);
  });

  it("fails a task that stores what cannot be shared, with the path to it", async () => {
    const { tasks, state } = await run(`
      class Client { close() {} }
      export const stores = mark((state) => { state.fine = 1; state.pool = { all: [1, new Client()] }; });
      export const locked = mark((state) => withLock(() => { state["a b"] = new Map([["k", () => {}]]); }));`);
    assert.match(tasks.stores.error.message, /^state\.pool\.all\[1\] is an instance of Client/);
    assert.match(tasks.locked.error.message, /^state\["a b"\]\.get\("k"\) is a function/);
    assert.deepEqual(state, {});
  });

  it("runs setupWorker once a thread, and keeps its keys there", async () => {
    const { results, state } = await run(
      `
      let calls = 0;
      class Db { constructor(url) { this.url = url; } query() { return this.url + calls; } }
      export async function setupState(state) { await sleep(1); state.url = "db"; }
      export async function setupWorker(state) { await sleep(1); calls++; state.db = new Db(state.url); }
      export const tasks = [1, 2, 3, 4, 5].map((n) => mark({ name: "t" + n }, (state) => state.db.query()));`,
      "--workers=2",
    );
    assert.deepEqual(Object.values(results), Array(5).fill("db1"));
    assert.deepEqual(state, { url: "db" });
  });

  it("fails the tasks of a thread whose setupWorker throws", async () => {
    const { tasks } = await run(`
      export function setupWorker() { throw new Error("no database"); }
      export const a = mark(() => 1), b = mark(() => 2);`);
    for (const name of ["a", "b"]) assert.match(tasks[name].error.stack, /no database\n.*setupWorker.*tasks\.ts:3/);
  });

  withDecorators("calls methods on their instance or class", async () => {
    const { results } = await run(`
      class Base { who() { return "base"; } @mark inherited() { return this.who(); } }
      export class Deploy extends Base {
        static region = "eu";
        #target = "prod";
        who() { return "deploy"; }
        @mark({ after: ["check"] }) ship(state) { return this.#target + state.results.check; }
        @mark() static check() { return this.region; }
      }
      class Greeter { constructor(word) { this.word = word; } @mark({ name: "hello" }) greet() { return this.word; } }
      export const greeter = new Greeter("hi");`);
    assert.deepEqual(results, { inherited: "deploy", check: "eu", ship: "prodeu", hello: "hi" });
  });

  it("calls the run method of an object on that object", async () => {
    const { results } = await run(`
      class Scale { constructor(by) { this.by = by; } run(n) { return n * this.by; } }
      export const scaled = [2, 3].map((by) => stage(new Scale(by))(10));`);
    assert.deepEqual(results, { Scale: 20, "Scale#2": 30 });
  });

  it("tells a task who and where it is", async () => {
    const { results, tasks } = await run(
      `
      export const me = stage(async () => {
        await sleep(1);
        const { name, attempt, worker, signal, state } = context();
        return [name, attempt, worker, signal.aborted, state.env];
      });`,
      "--env=dev",
    );
    assert.deepEqual(results.me, ["me", 1, tasks.me.worker, false, "dev"]);
  });

  it("labels each line with its task, and never tears one", async () => {
    const { stderr } = await run(`
      export const tasks = ["a", "b"].map((name) => mark({ name }, async () => {
        const bytes = new TextEncoder().encode("é" + name + "\\n");
        process.stdout.write(name + "1");
        process.stderr.write(bytes.subarray(0, 1));
        await meet(2);
        process.stdout.write(name + "2\\n");
        process.stderr.write(bytes.subarray(1));
        console.log("%s one\\n%s two", name, name, { n: 1 });
        log.warn("careful", name);
        log.debug("hidden");
        process.stdout.write("unfinished " + name);
      }));`);
    for (const name of ["a", "b"]) {
      const lines = stderr.split("\n").filter((line) => line.includes(`[${name}] `)).map((line) => line.split("] ")[1]);
      // The start of the first line shows by itself too if the tasks are slow to meet.
      assert.deepEqual(lines.slice(1, -1).filter((line) => line !== `${name}1`), [
        `${name}1${name}2`,
        `é${name}`,
        `${name} one`,
        `${name} two { n: 1 }`,
        `WARN careful ${name}`,
        `unfinished ${name}`,
      ]);
    }
  });

  it("fails one task for each kind of fault, and runs the others", async () => {
    const { tasks, passed, status } = await run(
      `
      import { exit } from "node:process";
      export const text = mark(() => { throw "plain text"; });
      export const object = mark(() => Promise.reject({ code: 42 }));
      export const nothing = mark(() => { throw undefined; });
      export const hostile = mark(() => { throw Object.defineProperty(new Error(), "message", { get() { throw 1; } }); });
      export const rejection = mark(() => { Promise.reject(new Error("dropped")); });
      export const timer = mark(() => new Promise(() => setTimeout(() => { throw new Error("in a timer"); })));
      export const exits = mark(() => { process.exit(0); });
      export const swallows = mark(() => { try { (globalThis.Deno ?? process).exit(3); } catch {} });
      export const imported = mark(() => { exit(4); });
      export const overflows = mark(function again() { return 1 + again(); });
      export const fine = [1, 2, 3].map((n) => mark({ name: "fine" + n }, () => sleep(5)));`,
      "--workers=2",
    );
    assert.deepEqual(passed, ["fine1", "fine2", "fine3"]);
    assert.equal(status, 1);
    const expected = {
      text: /^plain text$/,
      object: /code: 42/,
      nothing: /^undefined$/,
      hostile: /thrown/,
      rejection: /^dropped$/,
      timer: /^in a timer$/,
      exits: /process\.exit\(0\) was called/,
      swallows: /exit\(3\) was called/,
      imported: /exit.*4/,
      overflows: /call stack/,
    };
    for (const [name, pattern] of Object.entries(expected)) assert.match(tasks[name].error.message, pattern);
    assert.match(tasks.text.error.stack, /tasks\.ts:4/);
  });

  it("blames a late error on the task that left it, not on the one that is running", async () => {
    const { ok, stderr } = await run(
      `
      export const leaves = mark(() => {
        const timer = setInterval(() => {
          if (!fs.existsSync("next")) return;
          clearInterval(timer);
          touch("thrown");
          throw new Error("late");
        }, 2);
      });
      export const next = mark({ after: [leaves] }, async () => { touch("next"); await until("thrown"); await sleep(5); });`,
      "--workers=1",
    );
    assert.ok(ok);
    assert.match(stderr, /warning: Task "leaves" left something running.*late/);
  });

  it("fails a task whose promise can never settle, and gives its lock to the next", async () => {
    const { tasks, passed } = await run(`
      export const stuck = mark(() => withLock(() => { touch("held"); return new Promise(() => {}); }));
      export const waits = mark(async () => { await until("held"); await withLock(() => {}); });`);
    assert.equal(tasks.stuck.error.name, "StuckError");
    // Deno ends a thread that has nothing left to wait for, and that takes along the tasks which share it.
    if (tasks.waits.worker?.includes("async") && passed.length === 0) {
      assert.match(tasks.waits.error.message, /"stuck"/);
    } else assert.deepEqual(passed, ["waits"]);
  });

  it("ends although a task left a timer and a socket open", async () => {
    const { status } = await run(`
      import { createServer } from "node:net";
      export const untidy = mark(() => { setInterval(() => {}, 1000); createServer().listen(0, "127.0.0.1"); });`);
    assert.equal(status, 0);
  });

  it("counts the callbacks of a task's child process as that task", async () => {
    const { state, stderr, failed } = await run(`
      import { spawn } from "node:child_process";
      const onOutput = (callback) => new Promise((resolve) => spawn("/bin/echo", ["hi"]).stdout.on("data", (data) => resolve(callback(data))));
      export function setupState(state) { state.n = 0; }
      export const tasks = [1, 2, 3].map((n) => mark({ name: "t" + n }, (state) => onOutput((data) => {
        console.log(String(data).trim(), context().name);
        return withLock(async () => { const seen = state.n; await sleep(20); state.n = seen + 1; });
      })));
      export const throws = mark(() => onOutput(() => { throw new Error("no"); }));
      export const exits = mark(() => onOutput(() => process.exit(0)));`);
    assert.deepEqual([state.n, failed], [3, ["throws", "exits"]]);
    assert.match(stderr, /\[t2\] hi t2/);
  });

  it("publishes a change of order, and leaves alone a value that another task replaced", async () => {
    const { results, state } = await run(`
      export function setupState(state) { state.recent = new Set(["a", "b"]); state.latest = ["old"]; }
      export const moves = mark((state) => { state.recent.delete("a"); state.recent.add("a"); });
      export const keeps = mark(async (state) => {
        const kept = state.latest; touch("read"); await until("replaced");
        return await withLock(() => [kept, state.latest]);
      });
      export const replaces = mark(async (state) => { await until("read"); await withLock(() => state.latest = ["new"]); touch("replaced"); });`);
    assert.deepEqual([state.recent, results.keeps], [["b", "a"], [["old"], ["new"]]]);
  });

  it("gives each stage its own copy of an argument", async () => {
    const { results } = await run(`
      const push = stage("push", (list) => list.push(1)), list = [];
      export const both = [push(list), push(list)];`);
    assert.deepEqual(results, { "push": 1, "push#2": 1 });
  });

  it("warns when setupWorker takes a shared key away from the others", async () => {
    const { stderr } = await run(`
      export function setupState(state) { state.stats = {}; }
      export function setupWorker(state) { state.stats.mine = 1; }
      export const a = mark(() => {}), b = mark(() => {});`);
    assert.equal(occurrences(stderr, "warning: setupWorker changes state.stats"), 1);
  });

  it("tries again, and tells the task which try it is", async () => {
    const { tasks, results, state } = await run(`
      export const flaky = mark({ retry: { times: 5, delay: 1 } }, (state) => {
        const { attempt } = context();
        state["try" + attempt] = true;
        if (attempt === 1) process.exit(1);
        if (attempt === 2) throw new Error("again");
        return attempt;
      });
      export const hopeless = stage(() => { throw new Error("try " + context().attempt); }).retry(2);`);
    assert.deepEqual([results.flaky, tasks.flaky.attempts, state], [3, 3, { try3: true }]);
    assert.deepEqual([tasks.hopeless.attempts, tasks.hopeless.error.message], [3, "try 3"]);
  });

  it("gives a task its signal on a timeout, and fails it whatever it does then", async () => {
    const { tasks, stderr } = await run(`
      export const polite = mark({ timeout: 100 }, () => new Promise((resolve) => {
        const { signal } = context();
        signal.onabort = () => { log.info(signal.reason.name); resolve("late"); };
      }));
      export const deaf = stage(() => new Promise(() => {})).timeout("0.6s");
      export const quick = stage(() => {}).timeout("1m");`);
    assert.deepEqual([tasks.polite.error.name, tasks.deaf.error.name, tasks.quick.status], [
      "TimeoutError",
      "TimeoutError",
      "passed",
    ]);
    assert.match(stderr, /\[polite\] TimeoutError/);
  });

  it("skips a task that asks for it, and what comes after it", async () => {
    const { tasks, status, state } = await run(`
      export const a = mark({ retry: 2, fallback: 1 }, async (state) => { state.x = 1; await 0; skip("not today"); });
      export const b = mark({ after: [a], fallback: 1 }, () => {});`);
    assert.deepEqual([status, state, tasks.a.attempts], [0, {}, 1]);
    assert.deepEqual([tasks.a.reason, tasks.b.reason], ["not today", '"a" was skipped']);
  });

  it("runs commands, with their output in the task's log", async () => {
    const { results, tasks, stderr } = await run(`
      export const fine = mark(() => sh\`echo out; printf err >&2\`);
      export const bad = mark(() => sh\`echo why >&2; exit \${3}\`);`);
    assert.deepEqual(results.fine, { stdout: "out\n", stderr: "err", code: 0 });
    assert.match(stderr, /\[fine\] out/);
    assert.match(stderr, /\[fine\] err/);
    assert.match(
      tasks.bad.error.stack,
      /^ShellError: The command exited with status 3: echo why >&2; exit 3\nwhy\n.*tasks\.ts:4/,
    );
    assert.equal(tasks.bad.error.code, 3);
  });

  it("runs a pipeline inside a task", async () => {
    const { results, stderr } = await run(`
      const double = stage("double", (n) => { console.log("inner"); return [n * 2, context().worker]; });
      export const outer = mark(async () => (await new Pipeline([double(21)]).start()).results.double);`);
    assert.deepEqual(results.outer, [42, "thread_0"]);
    assert.match(stderr, /\[outer\] inner/);
  });
}
