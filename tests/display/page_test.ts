import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { browserTest, HOSTILE, MIXED_TASKS } from "../harness/browser.ts";
import { HELPERS, IMPORTS, project } from "../harness/project.ts";

const open = (page, folder, name) => page.goto(pathToFileURL(join(folder.dir, name)).href);
const node = (page, name) => page.locator("#graph .task", { has: page.locator(`title:text-is("${name}")`) });
const count = (page, selector) => page.locator(selector).count();

browserTest("shows a run as one file: graph, timeline, details, search, zoom and both themes", async (page) => {
  using folder = project({ "tasks.ts": IMPORTS + MIXED_TASKS + HELPERS });
  await folder.tdrun("tasks.ts", "--html=r.html");
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  await open(page, folder, "r.html");
  const side = () => page.innerText("#side");

  assert.deepEqual(await page.locator("#counters button").allTextContents(), ["3 passed", "1 failed", "1 skipped"]);
  const signs = await Promise.all(
    ["fetch", "parse", "publish"].map((name) => node(page, name).locator("path").getAttribute("d")),
  );
  assert.equal(new Set(signs).size, 3);
  assert.deepEqual(await page.locator("#graph .task.critical title").allTextContents(), ["fetch", "parse"]);
  assert.deepEqual([await count(page, ".bar"), await count(page, ".bar.critical")], [5, 2]);

  // It opens on the failure.
  assert.match(await side(), /^parse[^]*TypeError: <\/script><img[^]*tasks\.ts:\d+[^]*called with: "rows\.csv"/);
  assert.ok((await page.innerText("#side .output")).startsWith(HOSTILE.slice(0, 40)));
  await node(page, "flaky").click();
  assert.match(await side(), /^flaky[^]*1\tthread_\d[^]*2\tthread_\d[^]*Try 1 failed: Error: not yet/);
  await page.locator(".bar.critical.passed").click();
  assert.match(await side(), /^fetch[^]*fetched 3 rows/);

  await page.getByLabel("Search").fill("ONERROR");
  assert.deepEqual([await count(page, "#side .row"), await count(page, "#graph .dimmed")], [2, 3]);
  await page.locator("#side .row").last().click();
  assert.equal(await page.textContent("#side h2").then((text) => text.slice(0, 40)), HOSTILE.slice(0, 40));
  await page.getByLabel("Search").fill("");
  await page.getByRole("button", { name: "1 skipped" }).click();
  assert.deepEqual(await page.locator("#side .row").allTextContents(), ["publish"]);

  for (const [thing, where] of [[node(page, "fetch"), "graph"], [page.locator(".bar.critical.passed"), "timeline"]]) {
    const before = (await thing.boundingBox()).width;
    await page.getByLabel(`Zoom into the ${where}`).click();
    assert.ok((await thing.boundingBox()).width > 1.3 * before);
  }

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
  await page.getByLabel("Switch between light and dark").click();
  assert.equal(await background(), light);

  assert.deepEqual([await count(page, "img"), await page.evaluate(() => globalThis.hacked)], [0, undefined]);
  assert.deepEqual(requests.filter((url) => !url.startsWith("data:")), [page.url()]);
});

browserTest("draws a graph without running it, and a run of 5,000 tasks", async (page) => {
  using folder = project({
    "tasks.ts": `${IMPORTS}
      const step = stage("step", () => {});
      export const tasks = [];
      for (let n = 0; n < 5000; n++) tasks.push(step().after(n < 100 ? [] : [tasks[n - 100]]).tags(n < 3 ? "few" : []));`,
  });
  const { stdout, stderr } = await folder.tdrun("tasks.ts", "--graph=html", "--tags=few");
  assert.equal(stderr, "");
  folder.write({ "g.html": stdout });
  await open(page, folder, "g.html");
  assert.deepEqual([await count(page, "#graph .task"), await page.isVisible("#timeline")], [3, false]);

  await folder.tdrun("tasks.ts", "--html=r.html");
  await open(page, folder, "r.html");
  assert.deepEqual([await count(page, "#graph .task.passed"), await count(page, ".bar")], [5000, 5000]);
  await page.getByLabel("Search").fill("step#4321");
  await page.keyboard.press("Enter");
  assert.match(await page.innerText("#side"), /^step#4321[^]*step#4221[^]*step#4421/);
  assert.equal(await count(page, ".overlay .selected"), 2);
});
