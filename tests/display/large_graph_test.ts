// The views on a graph of some hundred tasks whose long names share a prefix, as production workflows have.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import stringWidth from "string-width";
import { shortener } from "../../lib/display/short_names.ts";
import { browserTest } from "../harness/browser.ts";
import { cli, HELPERS, IMPORTS, project } from "../harness/project.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

/** 20 steps one after the other, for each of 12 samples. A task waits for a file of its last name if `hold` has that. */
const WORKFLOW = `
  const step = stage("step", async () => {
    const own = context().name.split(".").at(-1);
    console.log("this is " + own);
    if (context().state.hold?.split(",").includes(own)) await until(own);
    if (context().state.fail?.split(",").includes(own)) throw new Error("no peaks");
  });
  export const all = [];
  for (let n = 0; n < 240; n++) {
    const phase = "PHASE_" + "ABCDEFGHIJKLMNOPQRST"[Math.floor(n / 12)] + "_OF_THE_ANALYSIS";
    const name = "SEQUENCING_WORKFLOW.MAIN_PIPELINE." + phase + ".SAMTOOLS_STATISTICS.ALIGN_READS_" + n;
    all.push(step().named(name).after(n < 12 ? [] : [all[n - 12]]));
  }`;

test("a long name keeps what tells it from the others", () => {
  const shortened = (names, columns) => names.map((name) => shortener(names)(name, columns));
  assert.deepEqual(shortened(["build:core", "build:app"], 20), ["build:core", "build:app"]);
  assert.deepEqual(shortened(["company.product.core", "company.product.app"], 12), ["core", "app"]);
  assert.deepEqual(shortened(["main.first_phase.sort_reads", "main.second_phase.index_reads"], 14), [
    "…sort_reads",
    "…index_reads",
  ]);
  assert.deepEqual(shortened(["billing-service-client:typecheck", "shipping-service-client:typecheck"], 20), [
    "billing-s…:typecheck",
    "shipping-…:typecheck",
  ]);
});

test("a shortened name never takes more columns than it has", () => {
  const name = fc.string({ unit: fc.constantFrom(..."ab.:/_1漢é", "👩‍🔬"), minLength: 1, maxLength: 80, size: "max" });
  const property = fc.property(fc.array(name, { minLength: 1 }), fc.integer({ min: -2, max: 40 }), (names, columns) => {
    for (const one of names) assert.ok(stringWidth(shortener(names)(one, columns)) <= Math.max(columns, 0));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

tmux.test("the TUI shortens names, follows the run until a task is chosen, searches and finds failures", async () => {
  using terminal = inTerminal(WORKFLOW, {
    args: ["--hold=ALIGN_READS_100,ALIGN_READS_112,ALIGN_READS_124", "--fail=ALIGN_READS_230,ALIGN_READS_235"],
  });
  const screen = await terminal.shows(/› . …ALIGN_READS_100 /, /this is ALIGN_READS_100/, /1 running/, /✗ 2/);
  assert.equal(new Set(screen.match(/^. . …ALIGN_READS_\d+/gm)).size, 20);
  terminal.touch("ALIGN_READS_100");
  await terminal.shows(/› . …ALIGN_READS_112 /, /running on thread/);
  terminal.press("k");
  await terminal.shows(/› ✓ …ALIGN_READS_111 /);
  terminal.touch("ALIGN_READS_112");
  await terminal.shows(/✓ …ALIGN_READS_112 /, /› ✓ …ALIGN_READS_111 /);
  terminal.press("r");
  await terminal.shows(/› . …ALIGN_READS_124 /);
  terminal.touch("ALIGN_READS_124");
  await terminal.shows(/FAILED/, /› ✗ …ALIGN_READS_230 /, /Error: no peaks/);

  // Letters that are keys, such as q, are only typed.
  terminal.press("/", "phase_q reads_19x");
  await terminal.shows(/No name matches/);
  terminal.press("BSpace", "Enter", "j");
  await terminal.shows(/› ✓ …ALIGN_READS_193 /, /─ 2\/8 /, /esc all tasks/);
  terminal.press("Escape");
  await terminal.shows(/› ✓ …ALIGN_READS_193 /, /─ 194\/240 /);
  terminal.press("/", "phase_a", "Enter", "n", "n");
  await terminal.shows(/› ✗ …ALIGN_READS_235 /, /─ 236\/240 /);
  terminal.press("q");
  assert.match(await terminal.givenBack(1), /reached by: \(8 more\) -> \S+_218 -> \S+_230\n/);
});

tmux.test("--viewer keeps each worker's task and time within the line", async () => {
  const words = [...cli, "tasks.ts", "--viewer", "--logs=none", "--hold=ALIGN_READS_100"];
  using terminal = inTerminal(WORKFLOW, { words, columns: 60 });
  await terminal.shows(/^thread_\d +\d+ done {2}…ALIGN_READS_100 \d+\.\d\ds$/m);
  terminal.touch("ALIGN_READS_100");
  await terminal.givenBack(0);
});

browserTest("the page opens legibly on the failure, folds its chain, and marks what was reused", async (page) => {
  using folder = project({ "tasks.ts": IMPORTS + WORKFLOW + HELPERS });
  await folder.tdrun("tasks.ts", "--fail=ALIGN_READS_220", "--html=r.html");
  await page.setViewportSize({ width: 900, height: 600 });
  await page.goto(pathToFileURL(join(folder.dir, "r.html")).href);
  const scale = () => page.locator("#graph .frame > svg").evaluate((svg) => svg.getScreenCTM().a);
  const isInView = async (selector) => {
    const [frame, box] = await Promise.all(["#graph", selector].map((one) => page.locator(one).boundingBox()));
    return box.x >= frame.x && box.x <= frame.x + frame.width && box.y >= frame.y && box.y <= frame.y + frame.height;
  };
  await page.locator("#minimap .failed").waitFor();
  assert.ok(12 * await scale() >= 10 && await isInView("#graph .task.failed"));
  await page.locator("#minimap rect").first().click();
  assert.ok(await isInView('#graph .task[data-task="0"]') && !await isInView("#graph .task.failed"));
  await page.getByLabel("Fit the graph").click();
  assert.ok(await isInView("#graph .task.failed") && !await page.isVisible("#minimap"));

  assert.doesNotMatch(await page.innerText("#side .failure"), /ALIGN_READS/);
  await page.getByText("Reached by 9 tasks").click();
  await page.locator("#side details .row").last().click();
  assert.match(await page.innerText("#side h2"), /ALIGN_READS_208$/);

  await folder.tdrun("tasks.ts", "--resume", "--fail=none", "--html=r.html");
  await page.reload();
  assert.deepEqual(await page.locator("#counters button").allTextContents(), ["2 passed", "238 reused"]);
  const signs = await Promise.all(
    ["passed", "reused"].map((look) => page.locator(`#graph .task.${look} path`).first().getAttribute("d")),
  );
  assert.notEqual(...signs);
  await page.getByRole("button", { name: "2 passed" }).click();
  assert.equal(await page.locator("#side .row").count(), 2);
});
