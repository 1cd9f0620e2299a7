import assert from "node:assert/strict";
import { test } from "node:test";
import { conformance } from "../../harness/conformance.ts";
import { runTasks } from "../../harness/project.ts";

for (const on of ["main", "worker", "process", "async"]) {
  conformance(on, (source, ...flags) => runTasks(source, `--on=${on}`, ...flags));
}

test("runs two CPU-bound tasks at once, on two threads", async () => {
  // Neither task yields, and each spins until it has seen the other inside its own loop.
  const { tasks, ok } = await runTasks(`
    const spin = stage((me, other) => { touch(me); while (!fs.existsSync(other)); });
    export const a = spin("a", "b"), b = spin("b", "a");`);
  assert.ok(ok);
  assert.deepEqual([tasks.a.worker, tasks.b.worker].sort(), ["thread_0", "thread_1"]);
});

test("keeps the views of one large buffer together", async () => {
  const { results } = await runTasks(`
    const views = stage("views", () => { const whole = new Uint8Array(2 ** 21); return [whole, whole.subarray(5, 6)]; });
    export const shared = stage(([whole, part]) => { part[0] = 7; return whole[5]; })(views);`);
  assert.equal(results.shared, 7);
});

test("replaces a Worker that dies, and keeps one that does not", async () => {
  const { results, tasks } = await runTasks(
    `let seen = 0;
    const count = stage("count", () => ++seen);
    export const order = [count(), count(), stage("dies", () => process.exit(1)), count()];`,
    "--workers=1",
  );
  assert.deepEqual(results, { "count": 1, "count#2": 2, "count#3": 1 });
  assert.equal(tasks["count#3"].worker, "thread_0");
});

test("fails a task whose argument or result cannot cross, with the path to the value", async () => {
  const { tasks, results } = await runTasks(`
    class Money { constructor(cents) { this.cents = cents; } format() { return "$" + this.cents; } }
    export const argument = stage((_options) => {})({ hooks: [() => {}] });
    export const result = mark(() => ({ rows: [{ price: new Money(1) }] }));
    export const wholeState = mark((state) => state);
    export const local = mark({ on: "main" }, () => new Money(2));
    export const onMain = stage((money) => money.format())(local).on("main");
    export const onWorker = stage((money) => money.format())(local);
    export const viaResults = mark({ after: [local] }, (state) => state.results.local);
    export const readsOthers = mark({ after: [local] }, (state) => Object.keys(state.results).includes("local"));`);
  assert.match(tasks.argument.error.message, /^args\[0\]\.hooks\[0\] is a function/);
  assert.match(tasks.result.error.message, /^result\.rows\[0\]\.price is an instance of Money/);
  assert.match(tasks.wholeState.error.message, /^result is a Proxy/);
  assert.match(tasks.onWorker.error.message, /^args\[0\] is an instance of Money/);
  assert.match(tasks.viaResults.error.message, /^state\.results\.local is an instance of Money/);
  assert.equal(results.onMain, "$2");
  assert.equal(results.readsOthers, true);
});

test("gives the callbacks of a Worker's long-lived emitters to the task that is running", async () => {
  const { results, stderr } = await runTasks(
    `
    import { EventEmitter } from "node:events";
    const ticker = () => { const emitter = new EventEmitter(); setInterval(() => emitter.emit("tick"), 2); return emitter; };
    const shared = ticker();
    export function setupWorker(state) { state.own = ticker(); }
    const onTick = (emitter) => new Promise((resolve) => emitter.once("tick", () => { log.info("tick"); resolve(withLock(() => context().name)); }));
    export const a = mark(() => onTick(shared)), b = mark((state) => onTick(state.own));`,
    "--workers=1",
  );
  assert.deepEqual(results, { a: "a", b: "b" });
  assert.match(stderr, /\[a\] tick[^]*\[b\] tick/);
});

test("does not hang on a module that cannot be imported a second time", async () => {
  const { tasks, stderr } = await runTasks(`
    import { createServer } from "node:net";
    const port = fs.existsSync("port") ? Number(fs.readFileSync("port", "utf8")) : 0;
    const server = createServer();
    await new Promise((resolve) => server.listen(port, "127.0.0.1", resolve));
    fs.writeFileSync("port", String(server.address().port));
    export const a = mark(() => 1);`);
  assert.deepEqual([tasks.a.status, tasks.a.worker], ["passed", "main"]);
  assert.match(stderr, /a Worker could not import tasks\.ts: .*(EADDRINUSE|in use)/);
});

test("does not take a slow wait for a stuck one", async () => {
  const { failed } = await runTasks(
    `
    import { execFile } from "node:child_process";
    import { pbkdf2 } from "node:crypto";
    import { promisify } from "node:util";
    import { createServer } from "node:http";
    export async function setupState(state) {
      const server = createServer((_, response) => setTimeout(() => response.end("hi"), 900));
      await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
      state.port = server.address().port;
    }
    export const child = mark(() => promisify(execFile)("/bin/sleep", ["0.9"]));
    export const request = mark(async (state) => (await fetch("http://127.0.0.1:" + state.port)).text());
    export const short = mark(async () => {
      await sleep(700);
      await WebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0]));
      await crypto.subtle.digest("SHA-256", new Uint8Array(1e6));
      await promisify(pbkdf2)("a", "b", 1e4, 8, "sha256");
      await fs.promises.readFile("tasks.ts");
      await import("node:zlib");
      await new Response(new Blob(["x"]).stream().pipeThrough(new CompressionStream("gzip"))).arrayBuffer();
    });
    export const holds = mark(() => withLock(() => { touch("held"); return sleep(900); }));
    export const queues = mark(async () => { await until("held"); await withLock(() => {}); });`,
    "--workers=5",
  );
  assert.deepEqual(failed, []);
});
