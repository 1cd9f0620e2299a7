import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { HELPERS, IMPORTS, project, runTasks } from "../../harness/project.ts";

const tasksFile = (source) => ({ "tasks.ts": `${IMPORTS}${source}\n${HELPERS}` });
const tornDown = (stderr) => [...stderr.matchAll(/\] down (\S+)/g)].map(([, what]) => what);

const OPEN = `const open = stage("open", (what) => what).teardown((what) => log.info("down", what));`;

test("tears fixtures down in the reverse of their order, each teardown of one from the last", async () => {
  const { stderr, ok } = await runTasks(`${OPEN}
    const [a, b] = [open("a"), open("b").teardown(() => log.info("down b-first"))];
    const items = open.map(["x"]).after(b).teardown((all) => log.info("down all:" + all));
    export const check = stage(() => {}).after(a, items);`);
  assert.ok(ok);
  assert.deepEqual(tornDown(stderr), ["all:x", "x", "b-first", "b", "a"]);
});

test("fails the run for a teardown that throws, tries it once, and goes on with the others", async () => {
  const { status, failed, tasks, stderr } = await runTasks(
    `${OPEN}
    const broken = mark({ name: "broken", after: open("a"), teardown: () => { throw new Error("stuck"); } }, () => {});
    export const check = stage(() => {}).after(broken);`,
    "--retry=2",
  );
  assert.deepEqual([status, failed, tasks["broken:teardown"].attempts, tornDown(stderr)], [1, ["broken:teardown"], 1, [
    "a",
  ]]);
});

test("tears down what was set up although its try failed afterwards, and nothing that was not", async () => {
  const { stderr, failed } = await runTasks(`${OPEN}
    const never = { "~standard": { validate: () => ({ issues: [{ message: "no" }] }) } };
    export const all = [open("checked").output(never), open("refused").input(never)];`);
  assert.deepEqual([failed.length, tornDown(stderr)], [2, ["checked"]]);
});

test("warns of a fixture that may have set something up and has no result to tear down", async () => {
  const { stderr } = await runTasks(`export const all = [
    stage("pool", () => ({ close() {} })).teardown(() => {}),
    stage("slow", () => new Promise((resolve) => context().signal.onabort = resolve)).on("main").timeout(1).teardown(() => {}),
  ];`);
  assert.match(stderr, /warning: What "pool" may have set up gets no teardown, .* on: "main"/);
  assert.match(stderr, /warning: What "slow" may have set up gets no teardown, since it was stopped/);
});

test("gives a teardown on the main thread the very thing that cannot cross", async () => {
  const { stderr } = await runTasks(`class Pool { end() { log.info("down pool"); } }
    const pool = stage("pool", () => new Pool()).on("main").move().teardown((pool) => pool.end());
    export const query = stage((pool) => {})(pool).on("main");`);
  assert.deepEqual(tornDown(stderr), ["pool"]);
});

test("tears down after the first Ctrl-C and after a fail-fast stop, when the tasks after it have ended", async () => {
  using folder = project(tasksFile(`${OPEN}
    const wait = stage("wait", async () => {
      touch("waiting");
      log.info("waits");
      await new Promise((resolve) => context().signal.addEventListener("abort", resolve));
      log.info("down wait");
      context().signal.throwIfAborted();
    }).after(open("a"));
    export const later = open("never").after(wait);
    export const bad = stage(async () => { await until("waiting"); throw new Error("bad"); }).when((state) => state.bad);`));
  const fast = await folder.tdrun("tasks.ts", "--bad=1", "--fail-fast");
  assert.deepEqual([fast.status, tornDown(fast.stderr)], [1, ["wait", "a"]]);
  const run = folder.start(["tasks.ts"]);
  await run.until(/\] waits/);
  run.kill("SIGINT");
  const { status, stderr } = await run.done;
  assert.deepEqual([status, tornDown(stderr)], [130, ["wait", "a"]]);
});

const SUITE = `const user = stage("user", () => "ada"), build = stage("build", () => {});
  const login = stage("login", (user) => { touch("session"); return context().state.token = user + Math.random(); })(user)
    .after(build).cache().teardown(() => fs.rmSync("session"));
  const check = stage("check", (n, token) => {
    if (!fs.existsSync("session") || token !== context().state.token || fs.existsSync("bug" + n)) throw new Error("401");
  });
  export const first = check(1, login).named("first"), second = check(2, login).named("second").after(first).tags("api");`;

const ran = ({ passed, tasks }) => passed.filter((name) => !tasks[name].reused);

test("sets a fixture up again for the failures that are resumed, and not when none is left", async () => {
  using folder = project({ ...tasksFile(SUITE), bug2: "" });
  assert.deepEqual((await folder.json("tasks.ts")).failed, ["second"]);
  folder.write(tasksFile(SUITE.replace('"bug"', '"mended"')));
  const resumed = await folder.json("tasks.ts", "--resume");
  assert.deepEqual([resumed.status, ran(resumed)], [0, ["login", "login:teardown", "second"]]);
  assert.match(resumed.stderr, /Task "first" is reused, but the fixture "login" before it starts afresh/);
  for (const _ of [1, 2]) {
    const again = await folder.json("tasks.ts", "--resume");
    assert.deepEqual([again.status, ran(again), again.skipped], [0, [], ["login"]]);
  }
  assert.ok(!existsSync(join(folder.dir, "session")));
});

test("resumes a fixture whose teardown failed", async () => {
  using folder = project(tasksFile(`const open = stage("open", () => {}).teardown(() => fs.readFileSync("mended"));
    export const use = stage(() => {}).after(open);`));
  assert.equal((await folder.json("tasks.ts")).status, 1);
  assert.equal((await folder.json("tasks.ts", "--resume")).status, 1);
  folder.write({ mended: "" });
  assert.deepEqual(ran(await folder.json("tasks.ts", "--resume")), ["open", "open:teardown"]);
});

test("runs a fixture, with what it takes, under any filter, unless its result is given", async () => {
  using folder = project(tasksFile(SUITE));
  for (const args of [["tasks.ts", "--tags=api"], ["tasks.ts::second"]]) {
    const outcome = await folder.json(...args);
    assert.deepEqual(ran(outcome), ["user", "login", "login:teardown", "second"]);
    assert.match(outcome.stderr, /The filters leave out "build", which comes before "login", and 1 more like it/);
  }
  folder.write({ session: "" });
  const given = await folder.json("tasks.ts", "--target=first", "--result-login=t", "--token=t");
  assert.deepEqual(given.passed, ["first"]);
  assert.doesNotMatch(given.stderr, /leave out/);
});

test("says when a filter leaves out a task that always runs after those that do", async () => {
  using folder = project(tasksFile(`const check = stage("check", () => {});
    export const logout = stage(() => {}).after(check).always(), other = stage(() => {});`));
  const { stderr, passed } = await folder.json("tasks.ts", "--target=check");
  assert.deepEqual(passed, ["check"]);
  assert.match(stderr, /The filters leave out "logout", which always runs after "check"\. .* teardown/);
  assert.doesNotMatch((await folder.json("tasks.ts", "--target=other")).stderr, /leave out/);
});

test("says when a resume reuses a task that a clean-up may have undone", async () => {
  using folder = project(tasksFile(`const login = stage("login", () => {});
    export const logout = stage(() => {}).after(stage("check", () => fs.readFileSync("missing")).after(login)).always();`));
  await folder.tdrun("tasks.ts");
  assert.match((await folder.tdrun("tasks.ts", "--resume")).stderr, /"login" is reused, but "logout" has run since/);
});
