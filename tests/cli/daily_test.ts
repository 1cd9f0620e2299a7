import assert from "node:assert/strict";
import { chmodSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { needing } from "../harness/programs.ts";
import { assertRefused, cli, IMPORTS, launch, project } from "../harness/project.ts";

const TASKS = `${IMPORTS}import { writeFileSync } from "node:fs";
const step = (name) => stage(name, () => void writeFileSync(name.replace(":", "-") + ".out", process.cwd()));
export const build = step("build").description("Bundles\\n  the app");
export const tests = ["test:core", "test:app"].map((name) => step(name).after(build).tags("check"));
export const deploy = step("deploy").after(tests).tags("live", "slow").description("Ships it");`;

const from = (folder, subfolder, args, env) =>
  launch([...cli, ...args], { cwd: join(folder.dir, subfolder), env }).done;
const json = async (...args) => JSON.parse((await from(args[0], args[1], ["--json", ...args[2]], args[3])).stdout);

test("lists and runs the tasks of the nearest default file, in that file's folder", async () => {
  using folder = project({ "tasks.ts": TASKS, "src/deep/state.json": "{}", "build/.keep": "" });
  const { stdout, status } = await from(folder, "src/deep", []);
  assert.deepEqual([status, stdout.split("\n")], [0, [
    "build      Bundles the app",
    "test:core  [check]",
    "test:app   [check]",
    "deploy     Ships it [live, slow]",
    "",
  ]]);
  assert.deepEqual((await json(folder, "src", ["--list", "build"])).tasks, [
    { name: "build", after: [], tags: [], description: "Bundles\n  the app" },
  ]);
  assert.ok(!existsSync(join(folder.dir, ".tdrun")));

  const args = ["test:*", "--junit", "report.xml", "--state-file=state.json"];
  assert.deepEqual((await json(folder, "src/deep", args)).passed, ["build", "test:core", "test:app"]);
  assert.equal(folder.read("test-app.out"), folder.dir);
  assert.deepEqual(readdirSync(join(folder.dir, "src/deep")).sort(), ["report.xml", "state.json"]);
  assert.deepEqual((await json(folder, "", ["build"])).passed, ["build"]);
  assert.deepEqual((await json(folder, "", ["tasks.ts", "test:a??", "build"])).passed, ["build", "test:app"]);
});

test("takes the default file from the config, whose filters give way to a task that is named", async () => {
  using folder = project({
    "tdrun.yaml": "file: ci/jobs.ts\nskip-tags: check\nset: { who: config }",
    "ci/jobs.ts": TASKS,
    "tasks.yaml": "dag: [{ name: other, run: x }]",
    "src/.keep": "",
  });
  const { passed, state } = await json(folder, "src", ["test:core"]);
  assert.deepEqual([passed, state, folder.read("ci/build.out")], [
    ["build", "test:core"],
    { who: "config" },
    join(folder.dir, "ci"),
  ]);
  assert.equal((await json(folder, "src", [])).tasks.length, 4);
});

test("refuses an unknown task, a glob without a match and a missing file in one line", async () => {
  using folder = project({ "app/tasks.ts": TASKS });
  for (
    const [subfolder, args, message] of [
      ["app", ["biuld"], /no task named "biuld"\. Did you mean "build"\? To see the tasks, use --list\n$/],
      ["app", ["test"], /Did you mean "test:\*"\?/],
      ["app", ["lint:*"], /No task matches "lint:\*"\. To see/],
      ["app", ["--resume"], /Name the tasks for --resume/],
      ["app", ["--junit", "r.xml"], /Name the tasks for --junit/],
      ["app", ["deploy", "--tags", "check"], /"deploy" is asked for by name, but the tags leave it out/],
      ["app", ["build", "--env-file", "none.env"], /"none\.env": there is no such file/],
      ["", [], /no tasks\.ts, \.js or \.yaml here or further up.* tdrun init/],
      ["", ["build"], /no file "build", and no tasks\.ts/],
    ]
  ) {
    const outcome = await from(folder, subfolder, args);
    assertRefused(outcome, message);
    assert.equal(outcome.stderr.split("\n").length, 2);
  }
});

test("lets tags take their ancestors along, but for those that are skipped", async () => {
  using folder = project({ "tasks.ts": TASKS });
  assert.match((await folder.tdrun("--tags=check")).stderr, /leave out "build".* --with-ancestors/);
  assert.deepEqual((await folder.json("--tags=check", "--with-ancestors")).passed, ["build", "test:core", "test:app"]);
  assert.deepEqual((await folder.json("--tags=live", "--skip-tags=check", "--with-ancestors")).passed, [
    "build",
    "deploy",
  ]);
});

test("keeps the new flags' names as keys of the state, as released programs pass them", async () => {
  using folder = project({ "tasks.ts": `${IMPORTS}export const a = stage(() => 1);`, "a.env": "" });
  const keys = { "dry-run": "true", list: "a,b", watch: "src", logs: "out/", "env-file": "none", file: "x" };
  const { passed, state, stderr } = await folder.json(
    "tasks.ts",
    ...Object.entries(keys).map(([key, value]) => `--${key}=${value}`),
  );
  assert.deepEqual([passed, state], [["a"], keys]);
  assert.deepEqual(stderr.match(/(?<=only sets the key ")[\w-]+/g), ["logs", "env-file"]);
  assert.deepEqual((await folder.json("tasks.ts", "--env-file=a.env")).state, { "env-file": "a.env" });
  assert.equal((await folder.tdrun("--", "tasks.ts")).status, 0);
  assert.match((await folder.json("tasks.ts", "--env-file=tasks.ts")).stderr, /"tasks\.ts" is no env file, so/);
  assert.match((await folder.json("a", "--dry-run=json")).stderr, /warning: --dry-run=… only sets the key/);
});

test("gives what follows -- to tasks on every thread, and to the cache of those that read it", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export const reads = stage(() => context().args).cache(), blind = stage(() => 1).cache();
      export const apart = stage(() => context().args).on("process");`,
  });
  const run = async (...args) => JSON.parse((await folder.tdrun("--json", "*", ...args)).stdout);
  assert.deepEqual((await run()).results.reads, []);
  const args = ["--dir=out", "a b", "--", ""];
  const { results, tasks, state } = await run("--", ...args);
  assert.deepEqual([results.reads, results.apart, tasks.blind.reused, state], [args, args, "cache", {}]);
  assert.equal((await run("--", ...args)).tasks.reads.reused, "cache");
  const resumed = await folder.tdrun("reads", "--resume", "--", "other");
  assert.match(resumed.stderr, /made with other arguments after --[^]*\[reads\] started/);
});

test("gives what follows -- to the commands that are named, where they ask for it or else at their end", async () => {
  using folder = project({
    "tasks.yaml": `dag:
      - { name: before, run: 'echo "$#"' }
      - { name: plain, run: "printf '<%s>$1' x\\n", args: [unused], after: before, cache: true }
      - { name: placed, run: 'printf "<%s>" "$@" end', args: [own] }
      - { name: noted, run: "echo # why" }`,
  });
  const run = async (...args) => JSON.parse((await folder.tdrun("--json", "plain", "placed", "noted", ...args)).stdout);
  assert.equal((await run()).results.plain, "<x>$1");
  const { results, tasks } = await run("--", "a b", "$(exit)");
  assert.deepEqual(results, { before: "0", plain: "<x>$1<a b>$1<$(exit)>$1", placed: "<own><a b><$(exit)><end>" });
  assert.match(tasks.noted.error.message, /Write "\$@" where they belong/);
});

test("finds the programs of node_modules/.bin first, from a command's folder upwards", async () => {
  const tools = {
    "node_modules/.bin/ls": "top",
    "node_modules/.bin/tool": "top",
    "app/pkg/node_modules/.bin/tool": "own",
  };
  using folder = project({
    ...Object.fromEntries(Object.entries(tools).map(([path, word]) => [path, `#!/bin/sh\necho ${word}`])),
    "app/tasks.ts":
      `${IMPORTS}export const run = stage(async () => (await sh({ cwd: "pkg" })\`ls; tool\`).stdout + (await sh\`tool\`).stdout);`,
  });
  for (const path of Object.keys(tools)) chmodSync(join(folder.dir, path), 0o755);
  assert.equal((await json(folder, "app", ["run"])).results.run, "top\nown\ntop\n");
});

const bash = needing("bash");

bash.test("runs commands by the shell of their task or their file", async () => {
  using folder = project({
    "tasks.yaml": `shell: ${bash.path} -eo pipefail\ndag:
      - { name: pipe, run: "false | true" }
      - { name: lines, run: "false\\necho on" }
      - { name: own, run: "false\\necho on", shell: /bin/sh }
      - { name: takes, run: 'words=("$@"); echo "\${words[1]}$key"', args: [a, b], kwargs: { key: c }, teardown: '[[ $1 = bc ]]' }`,
  });
  const { failed, results } = await folder.json("*");
  assert.deepEqual([failed, results], [["pipe", "lines"], { own: "on", takes: "bc" }]);
});

test("reads env files as people save them, for the module, its tasks and their commands", async () => {
  const lines = [
    "\ufeff# the first",
    "export A=one # why",
    "",
    ' B = "two # \\"2\\"\\nmore" ',
    "C='$3 \\n'",
    'D="first',
    'second"',
    "E=",
    "F=a#b=c",
    "SET=file",
    "LATER=first",
    "AUTO=named",
  ];
  using folder = project({
    "one.env": lines.join("\r\n"),
    "two.env": "LATER=second",
    // Bun reads this one by itself.
    ".env": "AUTO=unasked",
    "tdrun.yaml": "env-file: [one.env]",
    "tasks.ts": `${IMPORTS}const early = process.env.A;
      export const read = stage(async () => [early, ..."B C D E F SET LATER AUTO".split(" ").map((name) => process.env[name]), (await sh\`echo $A\`).stdout]);`,
  });
  assert.deepEqual((await json(folder, "", ["read", "--env-file", "two.env"], { SET: "already" })).results.read, [
    ...["one", 'two # "2"\nmore', "$3 \\n", "first\nsecond", "", "a#b=c", "already", "second", "named", "one\n"],
  ]);
  for (
    const [text, message] of [["A=1\nhunter2", /must be NAME=value.*\n {2}at two\.env:2:1/], [
      'A="hunter2',
      /must end with the straight quote/,
    ]]
  ) {
    folder.write({ "two.env": text });
    const outcome = await folder.tdrun("read", "--env-file", "two.env");
    assertRefused(outcome, message);
    assert.doesNotMatch(outcome.stderr, /hunter2/);
  }
});

test("warns of a --target that tags leave out, and lets them narrow a pattern", async () => {
  using folder = project({ "tasks.ts": TASKS });
  const { stderr, passed } = await folder.json("tasks.ts", "--target=deploy", "--tags=check");
  assert.match(stderr, /warning: Task "deploy" is asked for by name, but the tags leave it out/);
  assert.deepEqual(passed, ["test:core", "test:app"]);
  assert.deepEqual((await folder.json("*", "--tags=slow")).passed, ["deploy"]);
});

test("a pattern keeps a service up only if no other match needs it, and * never does", async () => {
  using folder = project({
    "tasks.yaml": `dag:
  - { name: "e2e:server", run: /bin/sleep 100, service: true }
  - { name: "e2e:test", run: ":", after: "e2e:server" }
  - { name: "dev:server", run: /bin/sleep 100, service: true }
  - { name: "dev:styles", run: ":" }`,
  });
  assert.deepEqual((await folder.json("e2e:*")).passed, ["e2e:server", "e2e:server:teardown", "e2e:test"]);
  assert.equal((await folder.json("*")).status, 0);
  const dev = folder.start(["dev:*"]);
  await dev.until(/stays up until Ctrl-C/);
  dev.kill("SIGINT");
  await dev.done;
});
