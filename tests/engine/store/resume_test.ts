import fc from "fast-check";
import assert from "node:assert/strict";
import { existsSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import {
  assertRefused,
  cli,
  HELPERS,
  IMPORTS,
  launch,
  occurrences,
  project,
  runScript,
} from "../../harness/project.ts";

const TASKS = (broken) =>
  `${IMPORTS}${HELPERS}
  const note = () => fs.appendFileSync("ran", context().name + " ");
  export function setupState(state) { state.count = 0; state.gone = 1; }
  export const a = mark((state) => { note(); state.count += 1; delete state.gone; return new Map([["env", state.env]]); });
  export const b = stage(async (map) => {
    note();
    await withLock(() => context().state.count += 10);
    if (${broken}) throw new Error("broken");
    return map.get("env");
  })(a);
  export const c = mark({ after: [b] }, (state) => { note(); return state.count; });
  export const tidy = mark({ after: [c], always: true }, note);`;

const records = (folder) =>
  readdirSync(join(folder.dir, ".tdrun/runs")).filter((name) => name.endsWith(".run")).sort().map((name) =>
    `.tdrun/runs/${name}`
  );
const reusedOf = ({ tasks }) => Object.keys(tasks).filter((name) => tasks[name].reused);

test("resumes after the failing task was fixed, with results and state restored", async () => {
  using folder = project({ "tasks.ts": TASKS(true) });
  await folder.tdrun("tasks.ts", "--env=dev");
  assert.deepEqual(reusedOf(await folder.json("tasks.ts", "--resume")), ["a"]);
  folder.write({ "tasks.ts": TASKS(false), "ran": "" });
  const { state, results, stderr, status } = await folder.json("tasks.ts", "--resume");
  assert.deepEqual([status, state, results], [0, { env: "dev", count: 11 }, { a: { env: "dev" }, b: "dev", c: 11 }]);
  assert.equal(folder.read("ran"), "b c tidy ");
  assert.match(stderr, /Resuming: 1 task reused, 3 to run\n[^]*\[a\] PASSED in an earlier run/);
  const again = await folder.json("tasks.ts", "--resume", "--env=prod");
  assert.deepEqual(reusedOf(again), ["a", "b", "c", "tidy"]);
  assert.match(again.stderr, /warning: .*another value of "env"/);
});

test("does not apply a locked write twice that another task has built on", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}
      export function setupState(state) { state.tickets = []; }
      const take = (state) => withLock(() => state.tickets.push(context().name));
      export const first = mark(async (state) => {
        const ticket = await take(state);
        if (!fs.existsSync("mended")) throw new Error("no");
        return [ticket, await take(state)];
      });
      export const second = mark(take);`,
  });
  await folder.tdrun("tasks.ts", "--workers=1");
  await folder.tdrun("tasks.ts", "--resume");
  folder.write({ mended: "" });
  const { state, results } = await folder.json("tasks.ts", "--resume");
  assert.deepEqual([state.tickets, results], [["first", "second", "first"], { first: [1, 3], second: 2 }]);
});

test("computes again a result that was too large to record, and a task whose arguments changed", async () => {
  const tasks = (word) =>
    `${IMPORTS}export function setupState(state) { state.count = 0; }
    export const big = mark((state) => { state.count += 1; return new Uint8Array(17 * 2 ** 20); });
    export const size = stage((bytes) => bytes.length)(big);
    export const echo = stage((word) => word)("${word}");
    const apply = stage("apply", ({ word, change }) => change(word)).on("main");
    const applied = ["${word}", "same"].map((word) => apply({ word, change: (text) => text }));
    export default new Pipeline([size, echo, ...applied], { storeResults: false });`;
  using folder = project({ "tasks.ts": tasks("old") });
  await folder.tdrun("tasks.ts");
  folder.write({ "tasks.ts": tasks("new") });
  const summary = await folder.json("tasks.ts", "--resume");
  assert.deepEqual([reusedOf(summary), summary.state], [["size", "apply#2"], { count: 1 }]);
});

test("after kill -9 at 20 seeded moments, ends as an unbroken run does and repeats no recorded task", async () => {
  const source = `${IMPORTS}${HELPERS}
    export function setupState(state) { state.count = 0; state.seen = {}; }
    const step = stage("step", async (n, ...inputs) => {
      const { name, state } = context();
      fs.appendFileSync("ran", name + "\\n");
      await withLock(() => { state.count += n; state.seen[name] = true; });
      await sleep(n % 3);
      state["own" + n] = inputs.length;
      return inputs.reduce((sum, input) => sum + input, n);
    });
    export const steps = [];
    for (let n = 0; n < 24; n++) steps.push(step(n, ...n < 4 ? [] : [steps[n - 4], steps[n - 3]]).named("t" + n));`;
  using clean = project({ "tasks.ts": source });
  const expected = await clean.json("tasks.ts");
  for (
    const [count, delay] of fc.sample(fc.tuple(fc.integer({ min: 1, max: 20 }), fc.nat(3)), {
      seed: 20261221,
      numRuns: 20,
    })
  ) {
    using folder = project({ "tasks.ts": source });
    const { kill, until, done } = folder.start(["tasks.ts", "--workers=2"]);
    await until(new RegExp(`(\\] started[^]*?){${count}}`));
    await sleep(delay);
    kill("SIGKILL");
    const shown = [...(await done).stderr.matchAll(/\[(t\d+)\] PASSED/g)].map(([, name]) => name);
    const { results, state, ok } = await folder.json("tasks.ts", "--resume", "--workers=2");
    assert.deepEqual([ok, results, state], [true, expected.results, expected.state]);
    for (const name of shown) assert.equal(occurrences(`\n${folder.read("ran")}`, `\n${name}\n`), 1);
  }
});

test("reports a torn or damaged record, and trusts only what comes before the damage", async () => {
  for (
    const [spoil, reused] of [[(text) => text.slice(0, text.lastIndexOf("\n", text.length - 2) - 5), ["a", "b", "c"]], [
      (text) => text.replace("[11]", "[99]"),
      [
        "a",
      ],
    ], [() => "", []]]
  ) {
    using folder = project({ "tasks.ts": TASKS(false) });
    await folder.tdrun("tasks.ts");
    const [path] = records(folder);
    folder.edit(path, spoil);
    const summary = await folder.json("tasks.ts", "--resume");
    assert.deepEqual([reusedOf(summary), summary.results.c], [reused, 11]);
    assert.match(summary.stderr, /warning: The record .* is cut off or damaged/);
  }
});

test("refuses a record from a newer version by name", async () => {
  using folder = project({ "tasks.ts": TASKS(false) });
  await folder.tdrun("tasks.ts");
  const [path] = records(folder);
  folder.edit(path, (text) => text.replace('"format":2', '"format":3'));
  assertRefused(await folder.tdrun("tasks.ts", "--resume"), /\.run has format 3, from a newer tdrun/);
  assert.equal((await folder.tdrun("tasks.ts")).status, 0);
});

test("keeps the record private, out of git and pruned, also with many runs at once", async () => {
  using folder = project({ "tasks.ts": `${IMPORTS}export const a = mark({ on: "main", cache: true }, () => 1);` });
  await folder.tdrun("tasks.ts", "--no-record", "--dir=elsewhere");
  assert.deepEqual([existsSync(join(folder.dir, ".tdrun")), readdirSync(join(folder.dir, "elsewhere")).sort()], [
    false,
    [".gitignore", "cache"],
  ]);
  const runs = await Promise.all(Array.from({ length: 11 }, () => folder.json("tasks.ts")));
  const last = await folder.json("tasks.ts", "--resume");
  for (const { stderr } of [...runs, last]) assert.doesNotMatch(stderr, /warning/);
  assert.deepEqual([last.tasks.a.reused, records(folder).length, folder.read(".tdrun/.gitignore")], [
    "resume",
    10,
    "*\n",
  ]);
  assert.deepEqual([".tdrun", records(folder)[0]].map((path) => statSync(join(folder.dir, path)).mode & 0o777), [
    0o700,
    0o600,
  ]);
});

test("warns once and goes on when it cannot write", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export const a = mark({ cache: true }, () => 1), b = mark({ cache: true }, () => 2);`,
    ".tdrun": "a file",
  });
  const { ok, stderr } = await folder.json("tasks.ts");
  assert.ok(ok);
  assert.equal(occurrences(stderr, "warning"), 1, stderr);
  assert.match(stderr, /Cannot write to \.tdrun/);
});

test("records and resumes a script that asks for it", async () => {
  const { printed } = await runScript(`
    let mended = false;
    const pipeline = new Pipeline([stage("b", (n) => mended ? n : n.no.way)(stage("a", Math.random))], { on: "main", dir: "kept" });
    const first = await pipeline.start();
    mended = true;
    console.log(JSON.stringify((await pipeline.start({ resume: true })).results.b === first.results.a));`);
  assert.equal(printed, true);
});

test("runs again what follows a stand-in that has changed", async () => {
  using folder = project({ "tasks.ts": `${IMPORTS}export const b = stage((text) => text)(stage("a", () => "real"));` });
  await folder.tdrun("tasks.ts", "--result-a=old");
  assert.deepEqual(reusedOf(await folder.json("tasks.ts", "--result-a=old", "--resume")), ["b"]);
  assert.equal((await folder.json("tasks.ts", "--result-a=new", "--resume")).results.b, "new");
});

test("starts the chain that took longest last time first", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}export const quick = [1, 2, 3].map((n) => mark({ name: "quick" + n }, () => {}));
      export const slow = mark(() => sleep(400));`,
  });
  const order = async () =>
    (await folder.tdrun("tasks.ts", "--workers=2", "--on=main")).stderr.match(/\w+(?=\] started)/g);
  assert.deepEqual([(await order()).at(-1), (await order())[0]], ["slow", "slow"]);
});

test("holds a cached task to its whole key and all its outputs", async () => {
  const changes = {
    "nothing": () => {},
    "a renamed input": ({ dir }) => renameSync(join(dir, "src/a"), join(dir, "src/b")),
    "one output of two": ({ dir }) => rmSync(join(dir, "dist/b")),
    "a variable": () => ({ env: { MODE: "other" } }),
    "a key of the state": () => ({ flags: ["--env=prod"] }),
    "its code": (folder) => folder.write({ "code.ts": "// new" }),
  };
  for (const [what, change] of Object.entries(changes)) {
    using folder = project({
      "tasks.ts": `${IMPORTS}${HELPERS}import "./code.ts";
        const cache = { inputs: "src", outputs: "dist/*", env: "MODE" };
        export const build = mark({ cache }, (state) => (["dist/a", "dist/b"].forEach(touch), state.env));
        export const next = mark({ after: [build] }, () => {});`,
      "code.ts": "",
      "src/a": "",
      "dist/a": "",
    });
    await folder.tdrun("tasks.ts", "--env=dev");
    const { env, flags = [] } = change(folder) ?? {};
    const { stdout } = await folder.start(["tasks.ts", "--resume", "--json", ...flags], env).done;
    assert.deepEqual(reusedOf(JSON.parse(stdout)).includes("next"), what === "nothing", what);
    assert.deepEqual(readdirSync(join(folder.dir, "dist")).sort(), ["a", "b"]);
  }
});

test("holds a cached task of a Summary to its key, and warns of writes that are applied twice", async () => {
  const { printed, stderr } = await runScript(
    `import * as fs from "node:fs";
    const read = mark({ name: "read", cache: { inputs: "input" } }, () => fs.readFileSync("input", "utf8"));
    const count = mark({ name: "count", after: [read] }, (state) => { state.n = (state.n ?? 0) + 1; });
    const start = (resume) => new Pipeline([count]).start({ on: "main", resume });
    const second = await start(await start());
    fs.writeFileSync("input", "new");
    console.log(JSON.stringify([second.tasks.read.reused, (await start(second)).results.read]));`,
    { input: "old" },
  );
  assert.deepEqual(printed, ["resume", "new"]);
  assert.match(stderr, /warning: Task "count" runs again, on a state that holds its earlier writes/);
});

test("undoes the locked writes of a call that is gone from the list", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}const add = stage("add", (file) => withLock(() => { context().state.files.push(file); }));
      export function setupState(state) { state.files = []; }
      export const all = process.env.FILES.split(",").map((file) => add(file));`,
  });
  await folder.start(["tasks.ts", "--workers=1"], { FILES: "a,b,c" }).done;
  const { stdout } = await folder.start(["tasks.ts", "--workers=1", "--resume", "--json"], { FILES: "a,c" }).done;
  assert.deepEqual([reusedOf(JSON.parse(stdout)), JSON.parse(stdout).state.files], [["add"], ["a", "c"]]);
});

test("refuses to take up an older run if the last one left no record", async () => {
  using folder = project({ "tasks.ts": TASKS(false) });
  await folder.tdrun("tasks.ts");
  await folder.tdrun("tasks.ts", "--no-record");
  assertRefused(await folder.tdrun("tasks.ts", "--resume"), /The last run of tasks\.ts left no record/);
  await folder.tdrun("tasks.ts");
  assert.match((await folder.tdrun("tasks.ts", "--resume")).stderr, /Nothing is left of the run that began at 20\d\d-/);
  // A limit on the size of files makes the first write fail, as a full disk does.
  await launch(["/bin/sh", "-c", `trap "" XFSZ; ulimit -f 0; exec "$@"`, "sh", ...cli, "tasks.ts"], { cwd: folder.dir })
    .done;
  assertRefused(await folder.tdrun("tasks.ts", "--resume"), /left no record/);
});

test("asks for a key of the given state that was too large to record", async () => {
  using folder = project({ "tasks.ts": TASKS(false) });
  const big = `--big=${"x".repeat(500)}`;
  await folder.start(["tasks.ts", big], { TDRUN_RECORD_LIMIT: "300" }).done;
  assertRefused(await folder.tdrun("tasks.ts", "--resume"), /state\.big, which could not be recorded\. Give it again/);
  assert.equal((await folder.tdrun("tasks.ts", "--resume", big)).status, 0);
});
