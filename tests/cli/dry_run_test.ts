import assert from "node:assert/strict";
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { HELPERS, IMPORTS, project } from "../harness/project.ts";

const tasksFile = (source) => ({ "tasks.ts": `${IMPORTS}import { optional } from "tdrun";\n${source}\n${HELPERS}` });

/** The action and the reason of each task, by name. It has written nothing, and the run after it agrees. */
async function dryRun(folder, ...args) {
  const disk = () =>
    readdirSync(folder.dir, { recursive: true }).sort().map((path) => [path, statSync(join(folder.dir, path)).mtimeMs]);
  const before = disk();
  const { tasks: forecasts } = await folder.json("tasks.ts", "--dry-run", ...args);
  assert.deepEqual(disk(), before);
  const { tasks, stderr } = await folder.json("tasks.ts", "--verbose", ...args);
  for (
    const { name, action, reason } of forecasts.filter(({ action, reason }) =>
      action !== "depends" && !/items?$/.test(reason)
    )
  ) {
    assert.equal(tasks[name].status === "skipped" ? "skip" : tasks[name].reused ? "reuse" : "run", action, name);
    if (action === "run" && stderr.includes(`"${name}" missed`)) {
      assert.ok(stderr.includes(`missed the cache: ${reason}`), reason);
    }
  }
  return Object.fromEntries(forecasts.map(({ name, action, reason }) => [name, `${action}: ${reason}`]));
}

const BUILD = `const join = stage("join", (inputs, to) => {
    fs.mkdirSync("dist", { recursive: true });
    fs.writeFileSync(to, inputs.map((path) => fs.readFileSync(path, "utf8").trim()).join());
  });
  const build = (name, ...inputs) => join(inputs, "dist/" + name).named(name).cache({ inputs, outputs: "dist/" + name });
  export const core = build("core", "a.txt"), app = build("app", "b.txt", "dist/core").after(core);
  export const deploy = stage(() => fs.readFileSync("online")).after(app).tags("live");`;

test("gives the cache's own reasons, also past outputs that a hit would put back", async () => {
  using folder = project({ ...tasksFile(BUILD), "a.txt": "a", "b.txt": "b", online: "" });
  const fresh = "run: it has no entry yet";
  assert.deepEqual(await dryRun(folder), { core: fresh, app: fresh, deploy: "run: it is not cached" });
  const args = ["--skip-tags=live"];
  rmSync(join(folder.dir, "dist"), { recursive: true });
  assert.deepEqual(await dryRun(folder, ...args), { core: "reuse: from the cache", app: "reuse: from the cache" });
  folder.write({ "a.txt": "a\n" });
  assert.equal(
    (await folder.tdrun("app", "--dry-run")).stdout,
    'run      core  the input a.txt changed\ndepends  app   on "core"\n==== 1 to run, 0 to reuse, 1 undecided ====\n',
  );
  folder.write({ "b.txt": "new" });
  assert.equal((await dryRun(folder, ...args)).app, "run: the input b.txt changed");
  assert.equal((await dryRun(folder, "--force", ...args)).core, "run: it is forced to run");
});

test("says what --resume would reuse, and leaves that run the last", async () => {
  using folder = project({ ...tasksFile(BUILD), "a.txt": "a", "b.txt": "b" });
  await folder.tdrun("tasks.ts");
  folder.write({ online: "" });
  const resumed = "reuse: it passed in the last run";
  assert.deepEqual(await dryRun(folder, "--resume"), { core: resumed, app: resumed, deploy: "run: it is not cached" });
});

test("follows results, writes, conditions and the items of maps, and calls nothing", async () => {
  using folder = project({
    ...tasksFile(`const files = stage("files", () => (context().state.unit = "kB", ["a", "b"])).cache();
    export const sizes = stage("size", (path) => fs.statSync(path).size + context().state.unit).cache().map(files);
    const wanted = stage("wanted", () => false).cache();
    export const extra = stage(() => {}).when(wanted), more = stage(() => {}).after(extra);
    export const total = stage((all) => all.join())(sizes).after(optional(extra)).cache();
    export const maybe = stage(() => {}).when(() => touch("asked")), login = stage(() => {}).teardown(() => {});`),
    a: "1",
    b: "2",
  });
  assert.equal((await dryRun(folder)).size, 'depends: on the list of "files"');
  assert.deepEqual(await dryRun(folder), {
    ...Object.fromEntries(
      ["files", "wanted", "size[a]", "size[b]", "total"].map((name) => [name, "reuse: from the cache"]),
    ),
    size: "reuse: 2 items",
    extra: 'skip: its condition "wanted" gave false',
    more: 'skip: "extra" is skipped',
    maybe: "depends: on its condition",
    login: "run: it is a fixture",
  });
  folder.write({ b: "22" });
  const changed = await dryRun(folder);
  assert.deepEqual([changed["size[b]"], changed.size, changed.total], [
    "run: the input b changed",
    "run: 1 of 2 items",
    'depends: on "size"',
  ]);
});

test("does not call setupState, and says what depends on it", async () => {
  using folder = project(tasksFile(`export function setupState(state) { touch("set up"); state.n = 1; }
    export const reads = mark({ cache: true }, (state) => state.n), blind = mark({ cache: true }, () => 1);`));
  await dryRun(folder);
  assert.deepEqual(await dryRun(folder), { reads: "depends: on setupState", blind: "reuse: from the cache" });
});
