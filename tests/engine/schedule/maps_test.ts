import assert from "node:assert/strict";
import { test } from "node:test";
import { assertRefused, HELPERS, IMPORTS, project, runScript, runTasks } from "../../harness/project.ts";

const ECHO = `const echo = stage("echo", (item) => item);`;

test("names items by their text or position, keeps equal ones apart, and gives an empty list back", async () => {
  const { passed, results } = await runTasks(`${ECHO}
    const five = stage("five", () => 5), taken = stage("echo[b]", () => 0);
    export const all = [taken, echo.map(["a", 1, "a", "1", { five }, five, null, "b", "__proto__", "x".repeat(300)]), echo.map([])];`);
  const long = `echo[${"x".repeat(100)}…${"x".repeat(99)}]`;
  assert.deepEqual(passed.slice(2), [
    ...[
      "echo[a]",
      "echo[1]",
      "echo[a]#2",
      "echo[1]#2",
      "echo[4]",
      "echo[5]",
      "echo[6]",
      "echo[b]#2",
      "echo[__proto__]",
      long,
    ],
    ...["echo", "echo#2"],
  ]);
  assert.deepEqual(results.echo.slice(0, 9), ["a", 1, "a", "1", { five: 5 }, 5, null, "b", "__proto__"]);
  assert.deepEqual(results["echo#2"], []);
});

test("fails a map whose list is no array or too long, with the task and the value", async () => {
  const { tasks, status } = await runTasks(`${ECHO}
    const [text, huge] = [stage("text", () => "a,b"), stage("huge", () => new Array(1_000_001)).move()];
    export const all = [echo.map(text), echo.map(new Set([1])), echo.map(huge), echo.map(text).fallback([])];`);
  assert.deepEqual(["echo", "echo#2", "echo#3"].map((name) => tasks[name].error.message), [
    'The list of "echo" must be an array, but task "text" gave "a,b"',
    'The list of "echo#2" must be an array, but it was given Set(1) { 1 }',
    'A map takes at most 1,000,000 items, but task "huge" gave 1,000,001. Put several into each item',
  ]);
  assert.match(tasks.echo.error.stack, /tasks\.ts:4/);
  assert.deepEqual([status, tasks["echo#4"].fallback, Object.keys(tasks).length], [1, true, 6]);
});

test("refuses map() with a function, a second map() on a map, and a fallback that is a map outside the graph", async () => {
  for (
    const [code, message] of [
      ["echo.map((item) => item)", /takes the list, not a function/],
      ["echo.map([1]).map([2])", /write next\.map\(thatMap\)/],
      ["echo(1).fallback(echo.map([1]))", /The fallback of "echo" is a map/],
    ]
  ) {
    using folder = project({ "tasks.ts": `${IMPORTS}${ECHO}\nexport default ${code};` });
    assertRefused(await folder.tdrun("tasks.ts"), message);
  }
});

test("points a task that returns stages to map, on a Worker and on the main thread", async () => {
  const source = `${ECHO}\nexport const fan = stage(() => [1, 2].map((n) => echo(n)));`;
  assert.match(
    (await runTasks(source)).tasks.fan.error.message,
    /result\[0\] is a function.* thatStage\.map\(thatTask\)/,
  );
  const { ok, stderr } = await runTasks(source, "--on=main");
  assert.ok(ok);
  assert.match(stderr, /warning: Task "fan" returns stages, which do not run.*\.map\(/);
});

test("goes on with the other items after one fails, and fails the map for it", async () => {
  const { failed, skipped, results, tasks } = await runTasks(`${ECHO}
    const parse = stage("parse", (text) => JSON.parse(text));
    export const total = stage((all) => all)(echo.map(parse.map(["1", "oops", "3"])));`);
  assert.deepEqual([failed, skipped], [["parse[oops]", "parse"], ["echo[oops]", "echo", "total"]]);
  assert.deepEqual([results["echo[3]"], tasks.parse.items], [3, 3]);
  assert.equal(tasks.parse.error.message, '1 of 3 items failed: "parse[oops]"');
  assert.equal(tasks.total.reason, '"parse[oops]" failed');
});

const ROW = `const step = stage("step", (value) => [value]);
  const events = async (last, options) => (await Array.fromAsync(new Pipeline([last]).start({ logging: "silent", ...options })))
    .filter(({ type, name }) => type === "taskRun" && name.includes("[")).map(({ name }) => name);`;

test("takes each item through a row of maps before the next, also where tiny ones go in batches", async () => {
  const { printed } = await runScript(`${ROW}
    const [a, b, c] = ["a", "b", "c"];
    const row = step.map(step.map(step.map(Array.from({ length: 500 }, (_, n) => n)).named(a)).named(b)).named(c);
    if (import.meta.main) console.log(JSON.stringify(await events(row, { workers: 1 })));`);
  assert.deepEqual(printed, Array.from({ length: 500 }, (_, n) => [`a[${n}]`, `b[${n}]`, `c[${n}]`]).flat());
});

test("keeps few moved results waiting when the next map is held up, and still ends if that needs them all", async () => {
  const { printed } = await runScript(`${ROW}
    const slow = stage("slow", async (value) => void await new Promise((resolve) => setTimeout(resolve, 1)));
    const made = () => step.map(Array.from({ length: 100 }, (_, n) => n)).named("made").move();
    const [one, other] = [made(), made()];
    const rows = [slow.map(one).uses("disk"), slow.map(other).after(stage("gate", () => {}).after(other))];
    if (import.meta.main) console.log(JSON.stringify(await Promise.all(rows.map((row) => events(row, { workers: 2 })))));`);
  let [waiting, most] = [0, 0];
  for (const name of printed[0]) most = Math.max(most, waiting += name.startsWith("made") ? 1 : -1);
  assert.ok(most <= 4, `${most} results waited`);
  assert.deepEqual(printed.map(({ length }) => length), [200, 200]);
});

test("gives the last reader of a moved item the thing itself, and every item a copy of the other arguments", async () => {
  const { results } = await runTasks(
    `const made = new WeakSet();
    const make = stage("make", (n) => { const value = [n]; made.add(value); return value; }).move();
    const use = stage("use", (value, shared) => [made.has(value), ++shared[0]]);
    export default use.map(make.map([1, 2, 3]), make(10).named("shared"));`,
    "--workers=1",
  );
  assert.deepEqual(results.use, [[true, 11], [true, 11], [true, 11]]);
});

test("starts items by priority, runs them side by side, and stops the rest on --fail-fast", async () => {
  const { tasks } = await runTasks(`export default stage("meet", () => meet(3)).map([1, 2, 3]);`);
  assert.equal(tasks.meet.status, "passed");
  const { passed, failed, cancelled } = await runTasks(
    `const check = stage("check", (n) => { if (n === 2) throw new Error("two"); });
    export const all = [check.map([7, 8]).named("late"), check.map([1, 2, 3]).priority(1)];`,
    ...["--workers=1", "--fail-fast"],
  );
  assert.deepEqual([passed, failed], [["check[1]"], ["check[2]", "check"]]);
  assert.deepEqual(cancelled, ["late[7]", "late[8]", "late", "check[3]"]);
});

test("warns of items that write one key in no order, but not of those that follow each other", async () => {
  const write = `const write = stage("write", (n) => (context().state[key(n)] = n));`;
  const racing = await runTasks(`const key = () => "k"; ${write} export default write.map([1, 2]);`, "--workers=1");
  assert.match(racing.stderr, /Tasks "write\[1\]" and "write\[2\]" both write state\.k/);
  const ordered = await runTasks(
    `const key = (n) => "k" + n; ${write} export default write(1).after(write.map(write.map([1, 2])));`,
  );
  assert.doesNotMatch(ordered.stderr, /warning/);
});

test("cancels a task whose condition was cancelled", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export const broken = stage(() => { throw new Error("no"); }).priority(1);
    export const act = stage(() => {}).when(stage("asked", () => true));`,
  });
  assert.deepEqual((await folder.json("tasks.ts", "--fail-fast", "--workers=1")).cancelled.sort(), ["act", "asked"]);
});

test("skips a task by a result or a function of the state, and lets an optional dependent go on", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}import { optional } from "tdrun";
    const isBig = mark({ name: "isBig" }, (state) => state.size > 9);
    const big = stage("big", () => { if (context().state.size > 99) throw new Error("too big"); return "BIG"; }).when(isBig);
    export const small = mark({ when: async (state) => !state.results.isBig, after: isBig }, () => "small");
    export const join = stage((a, { b }) => [a, b])(optional(big), { b: optional(small) });
    export const both = stage(() => {}).when(isBig).when((state) => state.size % 2);
    export const last = mark({ after: [optional("both"), optional(join)] }, () => {});
    export const strict = stage((a) => a)(optional(small)).after(small);
    export const broken = stage(() => {}).when((state) => state.size < 2 && state.no.such);\n${HELPERS}`,
  });
  const ten = await folder.json("tasks.ts", "--size=10");
  assert.deepEqual([ten.status, ten.results.join, ten.skipped], [0, ["BIG", null], [
    "small",
    "both",
    "strict",
    "broken",
  ]]);
  assert.deepEqual([ten.tasks.small.attempts, ten.tasks.small.reason], [0, "its condition is not met"]);
  assert.doesNotMatch(ten.stderr, /\[small\] started/);
  const one = await folder.json("tasks.ts", "--size=1");
  assert.deepEqual([one.results.join, one.tasks.big.reason], [[null, "small"], 'its condition "isBig" gave false']);
  assert.match(one.tasks.broken.error.stack, /^TypeError[^]*tasks\.ts:10/);
  const huge = await folder.json("tasks.ts", "--size=101");
  assert.deepEqual([huge.tasks.join.reason, huge.tasks.last.status, huge.tasks.both.status], [
    '"big" failed',
    "skipped",
    "passed",
  ]);
  assert.deepEqual((await folder.json("tasks.ts", "--size=10", "--no-skip-deps")).skipped, ten.skipped);
  assert.deepEqual((await folder.json("tasks.ts::both", "--size=1", "--result-isBig=false")).skipped, ["both"]);
  assertRefused(await folder.tdrun("tasks.ts::both"), /takes the result of "isBig", which is left out/);
});
