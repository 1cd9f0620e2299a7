import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import Ajv from "ajv";
import { parse } from "yaml";
import { TASK_KEYS } from "../../lib/yaml/task_list/task_list.ts";
import { assertRefused, IMPORTS, project, root, runScript } from "../harness/project.ts";

/** The example of canesm-processor's manual. */
const ARRAYS = `dag:
  - { name: arr1, function: np.arange, args: [8] }
  - { name: arr2, function: np.arange, args: [0, 4] }
  - { name: concat, function: np.concatenate, args: [[arr1, arr2]] }
  - { name: mean, function: np.mean, args: [concat] }
output: mean
`;

test("runs a task list from YAML or JSON on Workers, and prints its outputs", async () => {
  using folder = project({ "a.yaml": ARRAYS, "a.json": JSON.stringify(parse(ARRAYS)) });
  const { stdout, stderr } = await folder.tdrun("a.yaml");
  assert.match(stdout, /^mean = 2\.833333333333333\d\n==== 4 passed/);
  assert.doesNotMatch(stderr, /warning| main /);
  const { results } = await folder.json("a.json", "--on=process", "--target=concat");
  assert.deepEqual([results.concat, results.mean], [[0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3], undefined]);
});

test("prints the same graph for marks, stages, compose and both kinds of YAML", async () => {
  const files = {
    "mark.ts":
      `${IMPORTS}export const a = mark(() => 1), b = mark({ after: [a] }, () => 1), c = mark({ after: [a] }, () => 1),
      d = mark({ after: [b, c] }, () => 1);`,
    "stage.ts":
      `${IMPORTS}const f = stage(() => 1), a = f().named("a"); export default f(f(a).named("b"), f(a).named("c")).named("d");`,
    "compose.ts":
      `import { compose } from "tdrun"; export default compose({ a: () => 1, b: (a) => a, c: ({ a }) => a, d: (b, c) => b + c }).pipeline();`,
    "list.yaml":
      "dag: [{ name: a, run: date }, { name: b, function: neg, args: [a] }, { name: c, run: date, after: a }, { name: d, function: sum, args: [[b, c]] }]",
    "transform.yaml": "define: { a: 1, b: [neg], c: [pos: !dag_tag a], d: [expression: b + c] }",
  };
  using folder = project(files);
  const [first, ...others] = await Promise.all(Object.keys(files).map((name) => folder.tdrun(name, "--graph")));
  assert.match(first.stdout, /^Graph: 4 nodes, 4 edges/);
  for (const { stdout, stderr } of others) assert.equal(stdout, first.stdout, stderr);
});

test("calls exports and imported operations beside the file, with results, literals and keyword arguments", async () => {
  using folder = project({
    "jobs/lib.ts": `import { context, registerOperation } from "tdrun";
      export const echo = (...args) => args;
      export const setupState = (state) => void (state.ready = true);
      export const setupWorker = (state) => void (state.own = () => context().worker);
      registerOperation("my.where", () => [context().state.ready, context().state.own()]);`,
    "jobs/p.yaml": `x-one: &one { function: define, args: [1] }
imports: ./lib.ts
dag:
  - { name: one, <<: *one }
  - { name: where, function: my.where }
  - { name: base, function: "node:path#basename", args: [a/b] }
  - name: all
    function: ./lib.ts#echo
    args: [one, [[one]], { key: one }, !literal one, { "!literal": [one] }, all, other]
    kwargs: { by: one }
  - { name: again, function: echo }
  - { name: "e\u0301", function: neg, args: [one] }
  - { name: accent, function: neg, args: ["\u00e9"] }`,
  });
  const { results, stderr } = await folder.json("jobs/p.yaml", "--workers=1");
  assert.deepEqual(results, {
    one: 1,
    where: [true, "thread_0"],
    base: "b",
    all: [1, [[1]], { key: 1 }, "one", ["one"], "all", "other", { by: 1 }],
    again: [],
    "e\u0301": -1,
    accent: 1,
  });
  assert.doesNotMatch(stderr, /warning/);
});

test("gives a command the state, keyword arguments and results as variables, never as code", async () => {
  const hostile = `'"; touch hacked; $(touch hacked) \`touch hacked\``;
  using folder = project({
    "state.json": JSON.stringify({ "my-list": [1, "a"], "large": "x".repeat(200_000) }),
    "p.yaml": `dag:
  - { name: first, run: 'printf "%s\\n\\n" "$word"' }
  - { name: second, run: 'printf "%s|" "$1" "$2" "$named" "$my_list"', args: [first, 2], kwargs: { named: first } }
  - { name: large, run: 'echo "$large"' }
  - name: fails
    run: |
      echo why >&2
      exit 3`,
  });
  const { results, tasks } = await folder.json("p.yaml", `--word=${hostile}`, "--state-file=state.json");
  assert.deepEqual(results, { first: hostile, second: `${hostile}|2|${hostile}|[1,"a"]|` });
  assert.ok(!existsSync(join(folder.dir, "hacked")));
  assert.match(tasks.large.error.message, /"large" is too long for a command/);
  assert.match(tasks.fails.error.stack, /status 3[^]*why\n.*p\.yaml:5:5$/);
});

const OPTIONS = `dag:
  - { name: flaky, run: "[ -e tried ] || { : > tried; exit 1; }", retry: { times: 1, delay: 1ms }, tags: [a], uses: disk }
  - { name: slow, run: "while :; do :; done", timeout: 100ms, fallback: [cached] }
  - { name: cached, function: ./lib.ts#read, args: [" in.txt "], input: ./lib.ts#trimmed, cache: { inputs: in.txt }, priority: 9 }
  - { name: checked, function: define, args: [x], output: ./lib.ts#never, on: main }
  - { name: nothing, function: pass, args: [checked], fallback: null }
  - { name: tidy, function: define, args: [1], after: [checked], always: true }
`;

test("gives a command 3.10 as it is written, or warns that it gets 3.1", async () => {
  using folder = project({
    "direct.yaml": `dag:
  - { name: one, run: 'echo "$1 $v"', args: [3.10], kwargs: { v: 1.0 } }
  - { name: all, run: 'echo "$1"', each: [3.9, 3.10] }`,
    "passed.yaml": `dag:
  - { name: version, function: define, args: [3.10] }
  - { name: one, run: 'echo "$1"', args: [version] }`,
    "nested.yaml": `dag: [{ name: one, run: 'echo "$1"', each: [{ python: 3.10 }] }]`,
    "keyed.yaml": `dag: [{ name: one, run: 'echo "$python"' }]`,
    "state.yaml": "python: 3.10",
    "config.yaml": "set: { python: 3.10 }",
  });
  const { results, stderr } = await folder.json("direct.yaml");
  assert.deepEqual([results.one, results.all], ["3.10 1.0", ["3.9", "3.10"]]);
  assert.doesNotMatch(stderr, /warning/);
  const warnedAt = async (...args) =>
    /warning: A command gets the number 3\.10 as 3\.1\..*\n *at (\S+)/.exec((await folder.json(...args)).stderr)?.[1];
  assert.match(await warnedAt("nested.yaml"), /^nested\.yaml:1:/);
  assert.match(await warnedAt("passed.yaml"), /^passed\.yaml:2:/);
  assert.match(await warnedAt("keyed.yaml", "--state-file", "state.yaml"), /^state\.yaml:1:/);
  assert.match(await warnedAt("keyed.yaml", "--config", "config.yaml"), /^config\.yaml:1:/);
  assert.equal(await warnedAt("keyed.yaml", "--state-file", "state.yaml", "--set", "python=3.10"), undefined);
});

test("runs commands side by side without a Worker, unless a place is asked for", async () => {
  const meet = (me, other) => `{ name: ${me}, run: ": > ${me}; until [ -e ${other} ]; do :; done" }`;
  using folder = project({ "a.yaml": `dag: [${meet("a", "b")}, ${meet("b", "a")}]` });
  const places = async (...flags) =>
    Object.values((await folder.json("a.yaml", ...flags)).tasks).map(({ worker }) => worker);
  assert.deepEqual(await places(), ["main", "main"]);
  assert.match(String(await places("--on=worker")), /^thread_\d,thread_\d$/);
});

test("takes every option of a task", async () => {
  const lib = (more) =>
    `import { readdirSync, readFileSync } from "node:fs";
    export const read = (path) => readFileSync(path, "utf8")${more};
    export const trimmed = { "~standard": { validate: ([path]) => ({ value: [path.trim()] }) } };
    export const never = { "~standard": { validate: () => ({ issues: [{ message: "never" }] }) } };`;
  using folder = project({ "p.yaml": OPTIONS, "lib.ts": lib(""), "in.txt": "one" });
  const { tasks, results, failed } = await folder.json("p.yaml");
  assert.deepEqual([tasks.flaky.attempts, tasks.slow.error.name, tasks.checked.worker, failed], [
    2,
    "TimeoutError",
    "main",
    ["checked"],
  ]);
  assert.deepEqual([results.slow, results.nothing, results.tidy], [["one"], null, 1]);
  assert.equal((await folder.json("p.yaml::cached")).tasks.cached.reused, "cache");
  folder.write({ "lib.ts": lib(".length") });
  assert.equal((await folder.json("p.yaml::cached")).results.cached, 3);
});

test("runs a cached command again when a variable in its text changes, and for no other", async () => {
  using folder = project({
    "p.yaml": `dag:
      - { name: one, run: 'echo "$STAGE/\${ZONE:-none}"; test -d "$PWD"', cache: true }
      - { name: many, run: 'echo "$1 $STAGE"', each: [x], cache: true }
      - { name: server, service: true, run: 'echo $STAGE > served; echo up; sleep 100', ready: up }
      - { name: client, run: cat served, after: [server], cache: true }`,
    "live.env": "STAGE=live",
  });
  const run = async (env, ...flags) => {
    const { stdout } = await folder.start(["p.yaml", "--json", ...flags], { PATH: process.env.PATH, ...env }).done;
    const { results, tasks } = JSON.parse(stdout);
    assert.equal(`x ${results.client}`, results.many[0]);
    return [results.one, ...results.many, tasks.one.reused === "cache"];
  };
  assert.deepEqual(await run({ STAGE: "test" }), ["test/none", "x test", false]);
  assert.deepEqual(await run({ STAGE: "test", OTHER: "1", PWD: "/" }), ["test/none", "x test", true]);
  assert.deepEqual(await run({ STAGE: "test", ZONE: "b" }), ["test/b", "x test", false]);
  assert.deepEqual(await run({}, "--env-file", "live.env"), ["live/none", "x live", false]);
  assert.deepEqual(await run({}), ["/none", "x ", false]);
});

test("has a JSON Schema with the reader's keys", () => {
  const schema = JSON.parse(readFileSync(join(root, "task_list.schema.json"), "utf8"));
  assert.deepEqual(Object.keys(schema.definitions.task.properties).sort(), [...TASK_KEYS].sort());
  const isValid = new Ajv().compile(schema);
  const bad = [
    "dag: []",
    "dag: [{ name: a }]",
    "dag: [{ name: a, run: b, function: c }]",
    "dag: [{ name: a, run: b, timeout: soon }]",
  ];
  assert.deepEqual([ARRAYS, OPTIONS, ...bad].map((text) => isValid(parse(text))), [
    true,
    true,
    false,
    false,
    false,
    false,
  ]);
});

test("loads a pipeline in code, with operations that the script has registered", async () => {
  const { printed, stderr } = await runScript(
    `
    import { applyOperation, availableOperations, loadPipeline, registerOperation } from "tdrun";
    registerOperation("my.where", (n, { plus }) => [n + plus, context().worker]);
    const pipeline = await loadPipeline(new URL("p.yaml", import.meta.url), { workers: 1 });
    if (import.meta.main) {
      const refusals = [() => registerOperation("my.where", () => {}), () => applyOperation("floordvi"), () => loadPipeline("own.yaml")];
      const messages = await Promise.all(refusals.map(async (call) => await call()).map((called) => called.catch(({ message }) => message)));
      console.log(JSON.stringify([(await pipeline.start()).results, await applyOperation("mod", -7, 3), await availableOperations("my."), messages]));
    }`,
    {
      "p.yaml": "dag: [{ name: a, function: my.where, args: [1], kwargs: { plus: 2 } }]",
      "own.yaml": "dag: [{ name: a, function: ./main.ts#f }]",
    },
  );
  assert.deepEqual([...printed.slice(0, 3), stderr], [{ a: [3, "thread_0"] }, 2, ["my.where"], ""]);
  assert.match(printed[3].join("\n"), /"my.where" already[^]*Did you mean "floordiv"[^]*is the running script/);
});

test("lists operations, and runs nothing of a bad file", async () => {
  using folder = project({ "p.yaml": "dag:\n  - { name: a, run: ': > ran' }\n  - { name: b, function: np.maen }" });
  assert.match((await folder.tdrun("ops")).stdout, /^floordiv\b[^]*^np\.mean\b/m);
  assert.match((await folder.tdrun("ops", "FLOORD")).stdout, /^floordiv\b.*\n$/);
  assertRefused(await folder.tdrun("ops", "flordiv"), /Did you mean "floordiv"/);
  assertRefused(
    await folder.tdrun("p.yaml"),
    /Unknown operation "np\.maen"\. Did you mean "np\.mean"\?\n {2}at p\.yaml:3:26\n/,
  );
  assert.ok(!existsSync(join(folder.dir, "ran")));
});

test("warns of text that is nearly the name of a task whose result nothing takes", async () => {
  const list = (args) =>
    `dag:\n  - { name: load, function: define, args: [1] }\n  - { name: use, function: list, args: [${args}] }`;
  using folder = project({
    "slip.yaml": list("[laod]"),
    "meant.yaml": list("[!literal laod]"),
    "both.yaml": list("[load, loan]"),
  });
  assert.match(
    (await folder.tdrun("slip.yaml")).stderr,
    /"use" gets "laod" as text. Did you mean the task "load"\?.*\n {2}at slip.yaml:3/,
  );
  for (const file of ["meant.yaml", "both.yaml"]) {
    const { status, stderr } = await folder.tdrun(file);
    assert.deepEqual([status, /warning/.test(stderr)], [0, false], stderr);
  }
});

const GROWING = `dag:
  - { name: listing, run: 'echo "a b"; echo c' }
  - { name: lines, function: .splitlines, args: [listing] }
  - { name: copy, each: lines, run: 'echo "$1$2" > "$1.tmp"; echo "$1.tmp"', args: ["!"], teardown: '/bin/rm "$dir$1"', kwargs: { dir: ./ } }
  - { name: read, each: copy, run: 'read -r line < "$1"; echo "$line"' }
  - { name: sizes, each: [[1, 2], lines], function: len }
  - { name: wanted, run: 'echo "\${notes:-false}"' }
  - { name: notes, run: echo some, when: wanted }
  - { name: server, run: 'echo "up on $port"; exec /bin/sleep 600', service: true, ready: up on \\d+, kwargs: { port: 80 }, teardown: echo gone }
  - { name: report, run: 'echo "$1 [$2]"', args: [read, !optional notes], after: [server, !optional notes] }`;

test("has maps, conditions, optional tasks, teardowns and services", async () => {
  using folder = project({ "p.yaml": GROWING });
  const { results, skipped, stderr, status } = await folder.json("p.yaml");
  assert.deepEqual(
    [status, results.report, results.sizes, skipped],
    [0, '["a b!","c!"] []', [2, 2], ["notes"]],
    stderr,
  );
  assert.match(stderr, /\[server\] up on 80[^]*\[report\] PASSED[^]*\[server:teardown#2\] gone/);
  assert.doesNotMatch(stderr, /warning/);
  assert.deepEqual(readdirSync(folder.dir).sort(), [".tdrun", "p.yaml"]);
  assert.match((await folder.json("p.yaml", "--notes=yes")).results.report, /\[some\]$/);
  const isValid = new Ajv().compile(JSON.parse(readFileSync(join(root, "task_list.schema.json"), "utf8")));
  assert.ok(isValid(parse(GROWING.replaceAll("!optional ", ""))));
  assert.ok(!isValid(parse("dag: [{ name: a, function: b, service: true }]")));
});

test("refuses what does not go with a map, a condition or a service, with its line", async () => {
  for (
    const [keys, message] of [
      ["run: x, each: lsit", /no task named "lsit"\. Did you mean "list"\?/],
      ["run: x, when: true", /Each of "when" must be a string/],
      ["run: x, args: [!optional nothing]", /no task named "nothing"/],
      ["run: x, ready: 80", /Add service: true/],
      ["function: len, service: true", /Give that under "run"/],
      ["run: x, service: true, each: list", /cannot be a map/],
      ["run: x, service: true, ready: 'localhost:80'", /must be a whole URL/],
      ["run: x, service: true, ready: 'up ('", /no regular expression/],
    ]
  ) {
    using folder = project({ "p.yaml": `dag:\n  - { name: list, run: x }\n  - { name: a, ${keys} }` });
    const outcome = await folder.tdrun("p.yaml");
    assertRefused(outcome, message);
    assert.match(outcome.stderr, /p\.yaml:3/);
  }
});
