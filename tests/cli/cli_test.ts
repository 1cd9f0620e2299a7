import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { FLAGS, UI_FLAGS, WORKER_FLAGS } from "../../lib/cli/flags.ts";
import {
  assertRefused,
  cli,
  HELPERS,
  IMPORTS,
  launch,
  occurrences,
  project,
  root,
  runTasks,
} from "../harness/project.ts";

/** The graph of thread-order's six-task example. */
const SIX = `${IMPORTS}
function step(name, state, needs = []) {
  log.debug(name, "is under way");
  if (name === "d") throw new Error("Intentional failure");
  return needs.map((need) => name + "." + (state.results[need] ?? "none")).join("|") || name;
}
export const a = mark({ tags: "prep,quick" }, (state) => step("a", state));
export const b = mark({ after: ["a"], tags: "prep" }, (state) => step("b", state, ["a"]));
export const c = mark({ after: ["a"], tags: "room,quick" }, (state) => step("c", state, ["a"]));
export const d = mark({ after: ["c"], tags: "room" }, (state) => step("d", state, ["c"]));
export const e = mark({ after: ["c"], tags: "room" }, (state) => step("e", state, ["c"]));
export const f = mark({ after: ["b", "d"] }, (state) => step("f", state, ["b", "d"]));
`;

test("ends the six-task example with 4 passed, 1 failed, 1 skipped, and shows the failure once", async () => {
  using folder = project({ "tasks.ts": SIX });
  const { status, stdout, stderr } = await folder.tdrun("tasks.ts");
  assert.equal(status, 1);
  assert.match(stdout, /^==== 4 passed, 1 failed, 1 skipped in \d+\.\d\ds ====\n$/);
  assert.equal(occurrences(stderr, "Intentional failure"), 1);
  assert.match(
    stderr,
    /\nFAILED d\n {2}Error: Intentional failure\n {4}at step \(tasks\.ts:5:\d+\)\n( {4}at .*tasks\.ts.*\n)* {2}reached by: a -> c -> d\n\nstatus /,
  );
  assert.match(stderr, /\[f\] SKIPPED: "d" failed/);
  assert.doesNotMatch(stderr, /under way|\[\d+m/);
});

test("runs the dependents of a failure with --no-skip-deps", async () => {
  using folder = project({ "tasks.ts": SIX });
  const { results, status } = await folder.json("tasks.ts", "--no-skip-deps");
  assert.deepEqual([results.f, status], ["f.b.a|f.none", 1]);
  assert.deepEqual((await folder.json("tasks.ts", "--no-skip-deps", "--skip-deps")).skipped, ["f"]);
});

test("selects tasks by tag, target and name", async () => {
  using folder = project({ "tasks.ts": SIX });
  const ran = async (...args) => Object.keys((await folder.json(...args)).tasks).join("");
  assert.equal(await ran("tasks.ts", "--tags", "room,quick"), "c");
  assert.equal(await ran("tasks.ts", "--any-tags=prep,quick"), "abc");
  assert.equal(await ran("--skip-tags=room", "tasks.ts"), "abf");
  assert.equal(await ran("tasks.ts", "--target", "b", "--target=e"), "abce");
  assert.deepEqual((await folder.json("tasks.ts::f", "--result-b=x=y", "--result-d=")).results.f, "f.x=y|f.");
});

test("fills the state from the config, the state file and flags, in that order", async () => {
  using folder = project({
    "tasks.ts": SIX + `export function setupState(state) { state.url = state.env + "." + state.region; }`,
    "conf/ci.yaml": "state-file: state.json\nworkers: 1\nskipDeps: no\nset: { env: config, owner: config, size: 3 }\n",
    "conf/state.json": `{ "env": "file", "owner": "file", "results": { "d": "given", "dd": 1 } }`,
  });
  const flags = ["--config", "conf/ci.yaml", "--env=flag", "--set", "region=eu=1", "--worker=4"];
  const { state, results, tasks, stderr } = await folder.json("tasks.ts", ...flags);
  assert.deepEqual(state, { env: "flag", owner: "file", size: 3, region: "eu=1", worker: "4", url: "flag.eu=1" });
  assert.equal(results.f, "f.b.a|f.given");
  assert.ok(Object.values(tasks).every(({ worker }) => worker === "thread_0"));
  assert.match(stderr, /warning: --worker is not a flag.*Did you mean --workers\?/);
  assert.match(stderr, /warning: A result is given for "dd".*\n.*state\.json:1/);
  assert.equal(occurrences(stderr, "warning:"), 2);
});

test("reads tdrun.yaml if it is there, and lets flags overrule it", async () => {
  using folder = project({ "tasks.ts": SIX, "tdrun.yaml": "tags: [prep]\njson: true\n" });
  assert.deepEqual(JSON.parse((await folder.tdrun("tasks.ts")).stdout).passed, ["a", "b"]);
  assert.match((await folder.tdrun("tasks.ts", "--no-json", "--tags=room,quick")).stdout, /^==== 1 passed/);
});

test("runs the default Pipeline, or else the exported tasks that do not wait for arguments", async () => {
  const stages =
    `export const read = stage("read", (n = 0) => n);\nexport const list = [[read(1)], read(2)];\nexport const other = 5;\n`;
  assert.deepEqual((await runTasks(stages)).results, { "read": 1, "read#2": 2 });
  assert.deepEqual((await runTasks(`${stages}export default new Pipeline([read(3)]);`)).results, { read: 3 });
});

test("resolves the library under each name, relative imports and the file's own packages", async () => {
  using folder = project({
    "tasks.ts": `import { stage } from "jsr:@tdrun/tdrun";
      import { context } from "tdrun";
      import { shout } from "loud";
      import { word } from "./lib/word.ts";
      export const say = stage((): string[] => [shout(word), context().worker]);`,
    "lib/word.ts": `export const word: string = "hi";`,
    "node_modules/loud/package.json": JSON.stringify({ name: "loud", type: "module", exports: "./main.js" }),
    "node_modules/loud/main.js": "export const shout = (text) => text.toUpperCase();",
  });
  assert.deepEqual((await folder.json("tasks.ts")).results.say, ["HI", "thread_0"]);
});

test("warns of a marked function that is not exported", async () => {
  const { stderr, passed } = await runTasks(`const forgotten = mark(() => {});
    const ancestor = mark(() => {});
    export const kept = mark({ after: [ancestor] }, () => {});`);
  assert.match(stderr, /warning: The marked function "forgotten" is not exported.*\n {2}at tasks\.ts:2/);
  assert.deepEqual(passed, ["ancestor", "kept"]);
});

test("writes a log file for each worker, and shows debug lines and the state when verbose", async () => {
  using folder = project({ "tasks.ts": SIX });
  const { stderr } = await folder.tdrun("tasks.ts", "--log", "--verbose", "--workers=1", "--env=dev");
  assert.match(stderr, /thread_0 \[a\] DEBUG a is under way/);
  assert.match(stderr, /Final state: [^]*env: 'dev'/);
  assert.match(folder.read("thread_0.log"), /thread_0 \[a\] DEBUG a is under way/);
  assert.match(folder.read("thread_0.log"), /\[d\] Error: Intentional failure/);
});

test("turns the bar and the viewer into plain lines off a terminal", async () => {
  using folder = project({ "tasks.ts": SIX });
  const { stderr } = await folder.tdrun("tasks.ts", "--progress", "--viewer", "--workers=1");
  assert.match(stderr, /^thread_0: a started\nthread_0: a PASSED\n\[1\/6 16%\] a PASSED\n/);
  assert.match(stderr, /\[6\/6 100%\]/);
  assert.doesNotMatch(stderr, /[^\P{Cc}\n]/u);
});

test("colours by FORCE_COLOR, with highlights from all four sources", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export const addLoggingHighlights = () => [[/mod\\w+/, "cyan"], [/both/, "cyan"]];
      export const a = mark(() => log.info("module config x=1 both"));`,
    "tdrun.yaml": "highlights:\n  - { pattern: config, style: bold blue }\n",
  });
  const args = ["tasks.ts", "--highlight", "x=\\d=magenta", "--highlight=both=red"];
  const { stderr } = await folder.start(args, { FORCE_COLOR: "1" }).done;
  const expected =
    "\x1b[36mmodule\x1b[39m \x1b[1m\x1b[34mconfig\x1b[39m\x1b[22m \x1b[35mx=1\x1b[39m \x1b[31mboth\x1b[39m";
  assert.ok(stderr.includes(expected), stderr);
  assert.ok(stderr.includes("\x1b[32mPASSED\x1b[39m"));
  assert.ok(!(await folder.start(args, { FORCE_COLOR: "0" }).done).stderr.includes("\x1b"));
});

test(
  "draws in place and in colour on a terminal, unless NO_COLOR is set",
  { skip: process.platform !== "linux" },
  async () => {
    using folder = project({ "tasks.ts": SIX });
    const command = [...cli, "tasks.ts", "--progress", "--viewer"].map((word) => `'${word}'`).join(" ");
    const onTerminal = async (env) =>
      (await launch(["/usr/bin/script", "-qec", command, "/dev/null"], {
        cwd: folder.dir,
        env: { TERM: "xterm", ...env },
      }).done).stdout;
    const [colored, plain] = [await onTerminal({}), await onTerminal({ NO_COLOR: "1" })];
    assert.ok(colored.includes("\x1b[31m") && colored.includes("\x1b[J"));
    assert.match(plain, /thread_0 +\d done {2}idle[^]*█{24} 6\/6 100%.*4 passed, 1 failed, 1 skipped/);
    assert.doesNotMatch(plain, /\[\d+m/);
  },
);

test("prints only JSON on standard output, whatever is logged or returned", async () => {
  const { results } = await runTasks(`
    console.log("top level");
    export function setupState() { process.stdout.write("setup"); }
    export const odd = mark(() => {
      console.log("task");
      const shared = { n: 1n }, value = { a: shared, b: shared, set: new Set([1]), pairs: new Map([[1, 2]]), bytes: new Uint8Array([7]) };
      value.map = new Map([["self", value]]);
      return value;
    });`);
  assert.deepEqual(results.odd, {
    a: { n: "1" },
    b: { n: "1" },
    set: [1],
    pairs: [[1, 2]],
    bytes: [7],
    map: { self: "[Circular]" },
  });
});

test("takes any string as a name or a key, and any path", async () => {
  const names = ["__proto__", "constructor", 'say "hi" \\', "a::b", "日本語 é", "two\nlines\x1b[2J", "0"];
  const path = "my tâsks #1/100% (a).ts";
  using folder = project({
    [path]: `${IMPORTS}const names = ${JSON.stringify(names)};
      export const tasks = names.map((name, index) => mark({ name, after: names.slice(0, index) }, (state) => {
        const before = state[name];
        state[name] = name;
        if (name === "0") throw new Error("last");
        return [before, state.results[name], state.results[names[index - 1]]?.length, context().worker];
      }));`,
  });
  const { results, state, tasks, stderr } = await folder.json(path, "--set", "__proto__=given", "--verbose", "--log");
  assert.deepEqual(Object.keys(tasks).sort(), names.toSorted());
  assert.deepEqual(Object.entries(results).slice(0, 2), [
    ["__proto__", ["given", null, null, "thread_0"]],
    ["constructor", [null, null, 4, "thread_0"]],
  ]);
  assert.deepEqual(Object.entries(state), names.slice(0, -1).map((name) => [name, name]));
  assert.ok(stderr.includes(`${path}:6`), stderr);
  assert.ok(stderr.includes("[two\\nlines\\u001b[2J] PASSED") && !stderr.includes("\x1b"));
  assert.deepEqual((await folder.json(`${path}::a::b`)).passed, ["a::b"]);
});

test("refuses bad usage with one message", async () => {
  using folder = project({ "tasks.ts": SIX, "notes.txt": "", "typo.yaml": "json: true\nworkrs: 2\n" });
  const cases = [
    [["other.ts"], /There is no file "other\.ts"/],
    [["tasks.ts", "typo.yaml"], /takes one file/],
    [["tasks"], /no task named "tasks"\. Did you mean "tasks\.ts"\?/],
    [["."], /is a folder/],
    [["notes.txt"], /neither a TypeScript or JavaScript module nor YAML/],
    [["tasks.ts::aa"], /no task named "aa"\. Did you mean "a"\?/],
    [["tasks.ts", "--result-zzz=1"], /no task named "zzz"/],
    [["tasks.ts", "--tags=quik"], /No task has the tag "quik"\. Did you mean "quick"\?/],
    [["tasks.ts", "--tags=prep,room"], /none has all of the tags "prep", "room"/],
    [["tasks.ts", "--workers", "0"], /--workers must be a whole number of 1 or more, but it is 0/],
    [["tasks.ts", "--workers", "--json"], /--workers needs a value/],
    [["tasks.ts", "--verbos"], /Unknown flag --verbos\. Did you mean --verbose\?/],
    [["tasks.ts", "--env", "dev"], /write --env=VALUE/],
    [["tasks.ts", "--graph", "dot"], /--graph=FORMAT/],
    [["tasks.ts", "--graph=png"], /--graph must be "text", "tree"/],
    [["tasks.ts", "--highlight", "(=red"], /bad regular expression "\("/],
    [["tasks.ts", "--highlight", "x=gren"], /unknown style "gren"\. Did you mean "green"\?/],
    [["tasks.ts", "--results=1"], /--result-TASK=VALUE/],
    [["tasks.ts", "--state-file=none.json"], /Cannot read "none\.json": there is no such file/],
    [["tasks.ts", "--config=typo.yaml"], /"workrs".*Did you mean "workers"\?\n {2}at typo\.yaml:2:1/],
  ];
  for (const [args, pattern] of cases) assertRefused(await folder.tdrun(...args), pattern);
});

test("refuses a bad module with its position, and runs no task", async () => {
  const cases = [
    [
      `export const b = mark({ after: ["frist"] }, () => {});`,
      /"b" runs after "frist".*Did you mean "first"\?\n {2}at tasks\.ts:3\n/,
    ],
    [
      `export const b = mark({ name: "first" }, () => {});`,
      /Two tasks are named "first" \(the first is at tasks\.ts:2\)/,
    ],
    [`export const b = mark({ after: ["b"] }, () => {});`, /cycle: b -> b/],
    [`export class B { @mark({ after: ["x"] }) run() {} }`, /does not exist\n {2}at tasks\.ts:[23]\n/],
    [`export const b = (;`, /Cannot load tasks\.ts: .*\n {2}at tasks\.ts:3:19\n/],
    [`throw new RangeError("too early");`, /Cannot load tasks\.ts: RangeError: too early\n {2}at tasks\.ts:3\n/],
    [`import "./gone.ts";`, /gone\.ts.*\n {2}at tasks\.ts:3/],
    [
      `export function setupState() { throw new Error("no token"); }`,
      /setupState threw Error: no token\n {2}at tasks\.ts:3\n/,
    ],
    [`export const setupState = () => new Promise(() => {});`, /can never settle/],
  ];
  for (const [line, pattern] of cases) {
    using folder = project({
      "tasks.ts": `${IMPORTS}export const first = mark(() => touch("ran"));\n${line}\n${HELPERS}`,
    });
    assertRefused(await folder.tdrun("tasks.ts"), pattern);
    assert.ok(!existsSync(join(folder.dir, "ran")));
  }
  using folder = project({
    "empty.ts": "",
    "stages.ts": `${IMPORTS}export const two = stage((n) => n)(stage("one", () => 1));`,
  });
  assertRefused(await folder.tdrun("empty.ts"), /empty\.ts has no tasks/);
  assertRefused(await folder.tdrun("stages.ts::two"), /"two" takes the result of "one".*--result-one=VALUE/);
});

test("prints its help and the packages' version", async () => {
  using folder = project();
  const help = (await folder.tdrun("-h")).stdout;
  assert.match(help, /Usage: tdrun.*\n\nExamples:\n( {2}tdrun.*\n){3}\nEvery day:\n {2}--list[^]*--state-file FILE/);
  const listed = help.match(/(?<=^ {2}(-\w, )?--)[a-z-]+(?=[ [])/gm);
  assert.deepEqual(listed.sort(), Object.keys({ ...FLAGS, ...UI_FLAGS, ...WORKER_FLAGS }).sort());
  const { stdout } = await folder.tdrun("--version");
  for (const file of ["package.json", "deno.json"]) {
    assert.equal(stdout, `tdrun ${JSON.parse(readFileSync(join(root, file), "utf8")).version}\n`);
  }
});

test("writes all of its output into a slow pipe, and finishes its run when the pipe closes early", async () => {
  using folder = project({
    "tasks.ts":
      `${IMPORTS}export const loud = mark(() => { for (let i = 0; i < 5000; i++) console.log("line", i); return "x".repeat(3e6); });
      export const last = mark({ after: [loud] }, () => touch("finished"));\n${HELPERS}`,
  });
  const shell = (pipeline) => launch(["/bin/sh", "-c", pipeline, "sh", ...cli], { cwd: folder.dir }).done;
  await shell(`("$@" tasks.ts 2>&1; echo $? > status) | read -r _`);
  assert.deepEqual([folder.read("status"), folder.read("finished")], ["0\n", ""]);
  const { stdout, stderr } = await shell(
    `"$@" tasks.ts --json | (read -r first; /bin/sleep 0.3; echo "$first"; /bin/cat)`,
  );
  assert.equal(JSON.parse(stdout).results.loud.length, 3e6);
  assert.equal(occurrences(stderr, "] line "), 5000);
});

const INTERRUPTED = `${IMPORTS}
const onAbort = () => new Promise((resolve) => { context().signal.onabort = () => resolve(); log.info("ready"); });
export const wrapsUp = mark(onAbort);
export const givesUp = mark({ on: "main" }, async () => { await onAbort(); context().signal.throwIfAborted(); });
export const spins = mark(() => { log.info("ready"); for (;;); });
export const next = mark({ after: [wrapsUp] }, () => {});`;

for (const [signal, expected] of [["SIGINT", 130], ["SIGTERM", 143]]) {
  test(`on ${signal}, signals the running tasks, cancels the rest and prints the summary`, async () => {
    using folder = project({ "tasks.ts": INTERRUPTED });
    const { kill, until, done } = folder.start(["tasks.ts", "--json"]);
    await until(/(ready[^]*){3}/);
    kill(signal);
    const { status, stdout } = await done;
    const { passed, cancelled, text } = JSON.parse(stdout);
    assert.deepEqual([status, passed, cancelled], [expected, ["wrapsUp"], ["givesUp", "spins", "next"]]);
    assert.match(text, /1 passed, 0 failed, 0 skipped, 3 cancelled/);
  });
}

test("ends at once on a second Ctrl-C", async () => {
  using folder = project({ "tasks.ts": INTERRUPTED });
  const { kill, until, done } = folder.start(["tasks.ts"]);
  await until(/(ready[^]*){3}/);
  const presses = setInterval(() => kill("SIGINT"), 30);
  const { status, stdout } = await done.finally(() => clearInterval(presses));
  assert.deepEqual([status, stdout], [130, ""]);
});
