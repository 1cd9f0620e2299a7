import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { browserTest, HOSTILE, MIXED_TASKS } from "../harness/browser.ts";
import { assertRefused, HELPERS, IMPORTS, project, runScript } from "../harness/project.ts";

const withTasks = (source) => project({ "tasks.ts": IMPORTS + source + HELPERS });
const ALL = ["--html=out/r.html", "--junit=out/r.xml", "--trace=out/r.json"];
const slicesOf = (text) => JSON.parse(text).traceEvents.filter(({ ph }) => ph === "X");

test("closes a run with a table, the critical path and how busy the workers were", async () => {
  using folder = withTasks(MIXED_TASKS);
  const { stderr, stdout } = await folder.tdrun("tasks.ts", "--workers=1");
  const closing = stderr.slice(stderr.indexOf("\nstatus"));
  assert.match(closing, /^passed +1 +\S+s +fetch\npassed +2 +\S+s +flaky\nfailed +1 +\S+s +parse$/m);
  assert.match(closing, /^skipped +- +- +publish \("parse" failed\)$/m);
  assert.match(closing, /^critical path \S+s: fetch -> parse\nworkers busy +(\d+%) of 1: thread_0 \1$/m);
  assert.ok(!closing.includes("\x1b"));
  assert.match(stdout, /^==== 3 passed, 1 failed, 1 skipped in \S+ ====\n$/);
});

test("counts the workers' places, not the threads, as what can be busy", async () => {
  using folder = withTasks(
    `export const both = ["worker", "main"].map((on) => mark({ name: on, on }, () => sleep(50)));`,
  );
  assert.match(
    (await folder.tdrun("tasks.ts", "--workers=1")).stderr,
    /^workers busy +\d+% of 1: main \d+%, thread_0 \d+%$/m,
  );
});

test("lists only the failures and the slowest of a large run", async () => {
  using folder = withTasks(`
    const job = stage("job", async (n) => { if (n === 7) throw new Error("no"); if (n === 30) await sleep(500); });
    export const jobs = Array.from({ length: 40 }, (_, n) => job(n).named("j" + n));`);
  const { stderr } = await folder.tdrun("tasks.ts");
  const rows = [...stderr.matchAll(/^(?:passed|failed) .* (j\d+)$/gm)].map(([, name]) => name);
  assert.deepEqual([rows.length, rows[0], rows[1]], [6, "j7", "j30"]);
  assert.match(stderr, /^and 34 more$/m);
});

browserTest("writes JUnit XML and SVG that a parser reads back, whatever the text", async (page) => {
  using folder = withTasks(MIXED_TASKS);
  assert.equal((await folder.tdrun("tasks.ts", "--junit=r.xml")).status, 1);
  const parse = (text) =>
    page.evaluate(
      (text) =>
        [...new DOMParser().parseFromString(text, "text/xml").querySelectorAll("*")].map((element) => ({
          tag: element.tagName,
          text: element.textContent,
          ...Object.fromEntries([...element.attributes].map(({ name, value }) => [name, value])),
        })),
      text,
    );
  const [, suite, ...rest] = await parse(folder.read("r.xml"));
  assert.deepEqual([suite.name, suite.tests, suite.failures, suite.errors, suite.skipped], [
    "tasks.ts",
    "5",
    "1",
    "0",
    "1",
  ]);
  assert.equal(
    rest.map(({ tag }) => tag).join(" "),
    "testcase system-out testcase system-err testcase failure system-err testcase skipped testcase",
  );
  assert.deepEqual([rest[1].text, rest[3].text], ["fetched 3 rows\n", "Try 1 failed: Error: not yet\n"]);
  assert.ok(Number(rest[0].time) >= 0.29);
  assert.equal(rest[5].type, "TypeError");
  assert.ok(rest[5].message.startsWith(HOSTILE.slice(0, HOSTILE.indexOf("\x1b"))));
  assert.match(rest[5].text, /tasks\.ts:\d+[^]*called with: "rows\.csv"/);
  assert.equal(rest[9].name, HOSTILE.replace("\x1b", "\\u001b").replace("\x00\ud800", "\\u0000\\ud800"));

  const drawn = await parse((await folder.tdrun("tasks.ts", "--graph=svg")).stdout);
  assert.deepEqual([...new Set(drawn.map(({ tag }) => tag))].sort(), [
    "g",
    "marker",
    "path",
    "rect",
    "style",
    "svg",
    "text",
    "title",
  ]);
  assert.equal(drawn.filter(({ tag }) => tag === "title").length, 5);
  assert.equal(drawn.filter((element) => element.class === "edge").length, 2);
});

test("writes a trace with a slice for each try, on tracks where none overlap", async () => {
  using folder = withTasks(`${MIXED_TASKS}
    export const together = ["m1", "m2"].map((name) => mark({ name, on: "main" }, () => meet(2)));
    const tiny = stage("tiny", () => {});
    export const many = Array.from({ length: 200 }, () => tiny());`);
  await folder.tdrun("tasks.ts", "--trace=t.json");
  const slices = slicesOf(folder.read("t.json"));
  const named = (name) => slices.filter((slice) => slice.name === name);
  assert.equal(slices.length, 207);
  assert.deepEqual(named("flaky").sort((a, b) => a.args.attempt - b.args.attempt).map(({ cat }) => cat), [
    "failed",
    "passed",
  ]);
  assert.ok(named("fetch")[0].dur >= 290_000 && named("parse")[0].ts >= named("fetch")[0].ts + 290_000);
  assert.equal(named(HOSTILE).length, 1);
  for (const track of Map.groupBy(slices, ({ tid }) => tid).values()) {
    track.slice(1).forEach(({ ts }, place) => assert.ok(ts >= track[place].ts + track[place].dur));
  }
  const tracks = JSON.parse(folder.read("t.json")).traceEvents.filter(({ name }) => name === "thread_name");
  const threads = tracks.map(({ args }) => args.name).filter((name) => name !== "main");
  assert.deepEqual([...new Set(threads)], threads);
  assert.equal(tracks.find(({ tid }) => tid === named("m2")[0].tid).args.name, "main");
});

test("writes the reports of a run that is interrupted, also by a second Ctrl-C", async () => {
  for (const presses of [1, 2]) {
    using folder = withTasks(`
      export const slow = mark({ always: ${presses === 2} }, async () => {
        log.info("waiting");
        await new Promise((resolve) => context().signal.onabort = resolve);
        throw new Error("stopped");
      });
      export const next = mark({ after: [slow] }, () => {});`);
    const run = folder.start(["tasks.ts", ...ALL]);
    await run.until(/waiting/);
    run.kill("SIGINT");
    const again = setInterval(() => presses === 2 && run.kill("SIGINT"), 100);
    assert.equal((await run.done.finally(() => clearInterval(again))).status, 130);
    assert.match(folder.read("out/r.xml"), /tests="2" failures="0" errors="1" skipped="1"/);
    assert.deepEqual(slicesOf(folder.read("out/r.json")).map(({ cat }) => cat), ["cancelled"]);
    assert.match(folder.read("out/r.html"), /"name":"slow","status":"cancelled"/);
  }
});

test("refuses a report that cannot be written before anything runs, and fails if that shows only later", async () => {
  using folder = withTasks(`export const a = mark(() => fs.mkdirSync("late.xml"));`);
  assertRefused(await folder.tdrun("tasks.ts", "--html", "."), /report "\.": it is a folder/);
  assertRefused(await folder.tdrun("tasks.ts", "--html", "other.ts"), /name of a source file/);
  folder.write({ "s.json": "{}" });
  assertRefused(await folder.tdrun("tasks.ts", "--state-file=s.json", "--trace=./s.json"), /the run reads that file/);
  assertRefused(await folder.tdrun("tasks.ts", "--junit", "tasks.ts/r.xml"), /tasks\.ts" is not a folder/);
  assertRefused(await folder.tdrun("tasks.ts", "--junit=r", "--trace=./r"), /another report has that name/);
  const { status, stderr } = await folder.tdrun("tasks.ts", "--junit=late.xml", "--trace=t.json");
  assert.match(stderr, /error: Cannot write the report "late\.xml"/);
  assert.ok(status === 1 && existsSync(join(folder.dir, "t.json")));
});

test("keeps the end of a flood of output", async () => {
  using folder = withTasks(`
    export const flood = mark(() => { for (let n = 0; n < 2000; n++) log.debug(n + "x".repeat(1000)); log.debug("10%\\r\\x1b[38:5:196mthe end"); });`);
  await folder.tdrun("tasks.ts", "--junit=r.xml");
  assert.match(folder.read("r.xml"), /<system-out>\(earlier output was dropped\)\n[^]*\n1999x+\nthe end\n</);
  assert.ok(folder.read("r.xml").length < 400_000);
});

test("writes reports and draws pictures from code", async () => {
  const { printed } = await runScript(`
    import { readFileSync } from "node:fs";
    const pipeline = new Pipeline([stage("b", () => {}).after(stage("a", () => {}))]);
    if (import.meta.main) {
      await pipeline.start({ junit: "r.xml", html: "r.html", targets: ["a"] });
      const pictures = [await pipeline.visualize("svg"), await pipeline.visualize("html")];
      console.log(JSON.stringify([readFileSync("r.xml", "utf8"), readFileSync("r.html", "utf8"), ...pictures]));
    }`);
  [/name="main\.ts" tests="1"/, /"name":"a","status":"passed"/, /^<svg[^]*<title>b</, /"name":"b","status":"waiting"/]
    .forEach((pattern, place) => assert.match(printed[place], pattern));
});

test("the closing table tells of the items of a large map that passed by their fallback", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}const parse = stage("parse", (n) => { if (n === 7) throw new Error("bad"); });
      export default parse.fallback(null).map(Array.from({ length: 30 }, (_, n) => n));`,
  });
  const { stderr } = await folder.tdrun("tasks.ts");
  assert.match(
    stderr,
    /^passed .* parse \(30 items, 1 by fallback\)\npassed .* parse\[7\] \(by its fallback\)\nand 29/m,
  );
});
