import assert from "node:assert/strict";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { HELPERS, IMPORTS, project, runScript } from "../../harness/project.ts";

const tasksFile = (source) => ({ "tasks.ts": `${IMPORTS}import { optional } from "tdrun";\n${source}\n${HELPERS}` });
const ran = ({ passed, tasks }) => passed.filter((name) => !tasks[name].reused);

const inbox = (list, options = "") =>
  tasksFile(`const list = () => fs.readdirSync("inbox").sort();
  const parse = stage("parse", (file) => JSON.parse(fs.readFileSync("inbox/" + file, "utf8")))${options};
  const double = stage("double", (n) => 2 * n);
  export const total = stage((all) => all.reduce((a, b) => a + b))(double.map(parse.map(${list})));`);

test("resumes one bad file in a thousand, and what follows it", async () => {
  const files = Array.from({ length: 1000 }, (_, n) => [`inbox/${n}.json`, n === 617 ? "{" : "1"]);
  using folder = project({ ...inbox('stage("files", list)'), ...Object.fromEntries(files) });
  assert.deepEqual((await folder.json("tasks.ts")).failed, ["parse[617.json]", "parse"]);
  folder.write({ "inbox/617.json": "2" });
  const resumed = await folder.json("tasks.ts", "--resume");
  assert.deepEqual(ran(resumed), ["parse[617.json]", "parse", "double[617.json]", "double", "total"]);
  assert.equal(resumed.results.total, 2002);
  const alone = await folder.json("tasks.ts::total", "--resume");
  assert.deepEqual([ran(alone), alone.results.double.length], [[], 1000]);
});

test("resumes the items that come again in a list that has changed", async () => {
  for (const list of ["list()", 'stage("files", list).cache({ inputs: "inbox" })']) {
    using folder = project({ ...inbox(list), "inbox/b": "1", "inbox/c": "2" });
    await folder.json("tasks.ts");
    folder.write({ "inbox/a": "10" });
    rmSync(join(folder.dir, "inbox/c"));
    const resumed = await folder.json("tasks.ts", "--resume");
    assert.deepEqual([ran(resumed).filter((name) => name.includes("[")), resumed.results.total], [[
      "parse[a]",
      "double[a]",
    ], 22]);
  }
});

test("resumes a run that was killed inside a map to the results and the state of an unbroken one", async () => {
  using folder = project({
    ...tasksFile(`export const setupState = (state) => void (state.count = 0);
    const numbers = stage("numbers", () => Array.from({ length: 300 }, (_, n) => ({ n })));
    const square = stage("square", async ({ n }) => {
      await withLock(() => context().state.count += n);
      if (n === 200) { log.info("halfway"); await until("go"); }
      return [n * n];
    }).move();
    export const total = stage((all) => all.flat())(stage("halve", ([n]) => [n / 2]).map(square.map(numbers)));`),
  });
  const run = folder.start(["tasks.ts"]);
  await run.until(/halfway[^]*\[halve\[205\]\] PASSED/);
  run.kill("SIGKILL");
  await run.done;
  folder.write({ go: "" });
  const [resumed, unbroken] = [await folder.json("tasks.ts", "--resume"), await folder.json("tasks.ts")];
  assert.deepEqual([resumed.results, resumed.state], [unbroken.results, unbroken.state]);
  assert.ok(ran(resumed).includes("square[200]") && !ran(resumed).includes("square[100]"));
  assert.doesNotMatch(resumed.stderr, /warning/);
});

test("resumes items from a Summary, and a whole map from its JSON", async () => {
  const { printed } = await runScript(`const calls = [];
    const work = stage("work", (item) => { if (calls.push(item) === 2) throw new Error("once"); return item; });
    const start = (list, resume) => new Pipeline([work.map(list)]).start({ on: "main", logging: "silent", resume });
    const second = await start(["b", "new", "a", { n: 2 }], await start(["a", "b", { n: 0 }, { n: 1 }]));
    const third = await start(second.results.work, JSON.parse(JSON.stringify(second)));
    console.log(JSON.stringify([calls.slice(4), third.results.work]));`);
  assert.deepEqual(printed, [["b", "new", { n: 2 }], ["b", "new", "a", { n: 2 }]]);
});

test("leaves a task skipped on a resume if others have done without it, unless the state is new", async () => {
  using folder = project(tasksFile(`const extra = stage("extra", () => 1).when((state) => state.more);
    const sum = stage("sum", (n = 0) => n + 1)(optional(extra));
    export const send = stage((n) => fs.readFileSync("online") && n)(sum);`));
  await folder.json("tasks.ts");
  folder.write({ online: "" });
  assert.deepEqual(ran(await folder.json("tasks.ts", "--resume")), ["send"]);
  assert.equal((await folder.json("tasks.ts", "--resume", "--more=1")).results.send, 2);
});

test("costs one item for a new or changed file, wherever it stands and whether or not the list is cached", async () => {
  for (const list of ['stage("files", list)', 'stage("files", list).cache({ inputs: "inbox" })']) {
    using folder = project({ ...inbox(list, '.cache({ inputs: "inbox/{item}" })'), "inbox/b": "1", "inbox/[b]*": "2" });
    const parsed = async (...flags) => {
      const outcome = await folder.json("tasks.ts", ...flags);
      assert.doesNotMatch(outcome.stderr, /warning/);
      return [ran(outcome).filter((name) => name.startsWith("parse[")), outcome.results.total];
    };
    await parsed();
    folder.write({ "inbox/a": "10" });
    assert.deepEqual(await parsed(), [["parse[a]"], 26]);
    folder.write({ "inbox/b": "5" });
    assert.deepEqual(await parsed(), [["parse[b]"], 34]);
    folder.write({ "inbox/[b]*": "3" });
    assert.deepEqual(await parsed("--resume"), [["parse[[b]*]"], 36]);
  }
});

test("finds cached objects at another position, and misses after a map whose item has made something else", async () => {
  using folder = project(tasksFile(`const write = stage("write", ({ id }) => fs.copyFileSync(id, id + ".out"));
    export const rows = write.map(JSON.parse(fs.readFileSync("rows.json", "utf8"))).cache();
    const copy = stage("copy", (path) => fs.copyFileSync(path, path + ".copy")).cache({ outputs: "{item}.copy" });
    export const pack = stage(() => fs.readFileSync("a.copy", "utf8")).after(copy.map(["a", "b"])).cache();`));
  folder.write({ a: "1", b: "2", "rows.json": '[{ "id": "a" }]' });
  await folder.json("tasks.ts");
  folder.write({ "rows.json": '[{ "id": "b" }, { "id": "a" }]' });
  assert.deepEqual(ran(await folder.json("tasks.ts")), ["write[0]", "write", "copy"]);
  folder.write({ a: "3" });
  const { results, ...changed } = await folder.json("tasks.ts");
  assert.deepEqual([ran(changed), results.pack], [["write", "pack", "copy[a]", "copy"], "3"]);
});

test("warns if cached items are the names of files that their keys do not cover", async () => {
  using folder = project({ ...inbox("list()", ".cache()"), "inbox/a.json": "1", "inbox/b.json": "1" });
  const { stderr } = await folder.json("tasks.ts");
  assert.equal(stderr.match(/warning: The items of "parse" are cached by their text .* "inbox\/\{item\}"/g).length, 1);
});

test("lets no item lead clean to the files of others", async () => {
  using folder = project({
    ...tasksFile(
      `const write = stage("write", (name) => /\\w|\\*/.test(name) && !name.includes("/") && touch("out/" + name));
    export default write.cache({ outputs: "out/{item}", clean: true }).map(["", ".", "..", "../kept", "*"]);`,
    ),
    "out/other": "",
    "kept": "",
  });
  const { stderr, ok } = await folder.json("tasks.ts");
  assert.ok(ok && ["out/other", "kept"].every((path) => existsSync(join(folder.dir, path))));
  assert.equal(stderr.match(/is not cached: An item in "outputs" must be/g).length, 4);
});
