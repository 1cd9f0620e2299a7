import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { optional, Pipeline, service, stage } from "../../mod.ts";
import { browserTest, HOSTILE } from "../harness/browser.ts";
import { HELPERS, IMPORTS, project } from "../harness/project.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

const withTasks = (source) => project({ "tasks.ts": `${IMPORTS}${source}\n${HELPERS}` });
const node = (page, name) => page.locator("#graph .task", { hasText: name });

/** Two maps in a row after a fixture. Until the file `go` is there one item waits, and until `fixed` one fails. */
const MAPS = `
  const login = stage("login", () => 1).teardown(() => {});
  const parse = stage("parse", async (file) => {
    if (file === "slow") await until("go");
    if (file === "bad" && !fs.existsSync("fixed")) throw new Error("bad file");
  }).after(login);
  const clean = stage("clean", () => {});
  export const total = stage("total", () => {})(clean.map(parse.map([${JSON.stringify(HOSTILE)}, "bad", "slow"])));`;

test("shows maps, conditions, optional edges, fixtures and services in each format of the graph", async () => {
  const changed = stage("changed", () => true);
  const docs = stage("docs", () => {}).when(changed);
  const login = stage("login", () => {}).teardown(() => {});
  const api = service("api", "true").after(login);
  const pipeline = new Pipeline([stage("parse", () => {}).after(api, optional(docs)).map([1])]);
  const patterns = {
    text: [/api \(service\)/, /docs \(when changed\)/, /login \(fixture\)/, /parse \(map\)/, /-> \[4\] \(optional\)/],
    tree: [/└── docs \(when changed\)\n +└── parse \(map, docs is optional\)/],
    mermaid: [/\[\["parse<br>map"\]\]/, /\{\{"api<br>service"\}\}/, /-->\|when\|/, /-\.->\|optional\|/],
    dot: [/"parse" \[shape=box3d/, /"login" \[style=rounded/, /"docs" -> "parse" \[label="optional", style=dashed\]/],
    svg: [/>when changed</, />service</, /class="stack"/, /class="edge optional"/, /class="edge when"/],
  };
  for (const [format, expected] of Object.entries(patterns)) {
    const text = await pipeline.visualize(format);
    for (const pattern of expected) assert.match(text, pattern);
  }
});

test("leads the critical path through the items of one position, and counts no service as a busy worker", async () => {
  using folder = withTasks(`
    import { service } from "tdrun";
    const api = service("api", "echo up; /bin/sleep 600", { ready: /up/ });
    const first = stage("first", async (n) => (await sleep([300, 0, 250][n]), n)).after(api);
    const second = stage("second", (n) => sleep([0, 300, 250][n]));
    export default second.map(first.map([0, 1, 2]));`);
  const { stderr } = await folder.tdrun("tasks.ts", "--workers=3");
  assert.match(stderr, /\[first\] has 3 items$[^]*\[first\] PASSED in \S+s: 3 items$/m);
  assert.match(stderr, /^passed +- +\S+s +first \(3 items\)\npassed +1 +\S+s {4}first\[0\]$/m);
  assert.match(stderr, /^critical path \S+: api -> first\[2\] -> second\[2\] -> api:teardown$/m);
  assert.match(stderr, /^workers busy +\d+% of \d: (thread_\d \d+%(, )?)+$/m);
  assert.doesNotMatch(stderr, /warning/);
});

test("reports a bad item as one failure, and a map without items as a test case", async () => {
  using folder = withTasks(`${MAPS}
    export const empty = stage("empty", () => {}).map([]);
    export const broken = stage("broken", () => {}).map(stage("five", () => 5));`);
  folder.write({ go: "" });
  const { stderr } = await folder.tdrun("tasks.ts", "--junit=r.xml", "--trace=r.json", "--progress");
  assert.match(stderr, /^\[14\/14 100%\]/m);
  const xml = folder.read("r.xml");
  const names = (pattern) => [...xml.matchAll(pattern)].map(([, name]) => name);
  assert.match(xml, /<testsuite [^>]* tests="12" failures="2" errors="0" skipped="2"/);
  assert.deepEqual(names(/<testcase name="([^"]*)"[^>]*><failure/g), ["parse[bad]", "broken"]);
  assert.deepEqual(names(/<testcase name="(parse|clean|empty|login:teardown)"/g), ["login:teardown", "empty"]);

  const events = JSON.parse(folder.read("r.json")).traceEvents;
  assert.equal(events.filter(({ ph, args }) => ph === "X" && args.owner === "parse").length, 3);
  assert.equal(events.find(({ ph, name }) => ph === "b" && name === "parse").args.items, "3 items, 1 failed");
});

tmux.test("shows a map as one row of the TUI, which opens by a key or for a failure", async () => {
  using terminal = inTerminal(MAPS, { columns: 100, args: ["--workers=3"] });
  assert.doesNotMatch(await terminal.shows(/\+ parse 2\/3 ✗1/, /\+ clean 2\/3/), /\[slow\]/);
  terminal.press("n");
  await terminal.shows(/− parse/, /✓ +….*漢\]/, /› ✗ +\[bad\]/, /Error: bad file/);
  terminal.press("Enter");
  terminal.touch("go");
  await terminal.shows(/11\/11/, /› ✗ \+ parse 3 ✗1/, /✓ +teardown/);
  terminal.press("j", "Enter");
  await terminal.shows(/− clean/, /↷ +\[bad\]/);
  terminal.press("q");
  await terminal.givenBack(1);
});

browserTest("opens a large map on the page with the keyboard, failures first and a page at a time", async (page) => {
  using folder = withTasks(`
    const check = stage("check", (n) => { if (n === 4321) throw new Error("odd one"); return n; });
    export default stage("keep", () => {}).map(check.map(Array.from({ length: 5000 }, (_, n) => n)));`);
  await folder.tdrun("tasks.ts", "--html=r.html");
  await page.goto(pathToFileURL(join(folder.dir, "r.html")).href);
  assert.deepEqual(await page.locator(".caption").allTextContents(), ["5000 items, 1 failed", "5000 items, 1 skipped"]);
  assert.ok(await page.locator("*").count() < 4000);
  assert.equal(await page.locator(".bar.failed").count(), 1);

  await page.keyboard.press("Escape");
  await node(page, "check").press("Enter");
  await page.keyboard.press("Enter");
  assert.match(await page.innerText("#side"), /^check\[4321\][^]*odd one[^]*item of[^]*runs before[^]*keep\[4321\]/i);
  await node(page, "keep").click();
  await page.getByLabel("Next items").click();
  assert.match(await page.innerText("#items"), /101–200 of 5000[^]*keep\[100\]/);
});

browserTest("follows a map on the live page, and shows a resumed one from its record", async (page) => {
  using folder = withTasks(MAPS);
  const serve = async (visit) => {
    const server = folder.start(["ui", "tasks.ts", "--workers=3"]);
    try {
      await page.goto((await server.until(/http:\S+(?=\n)/))[0]);
      await node(page, "parse").waitFor();
      await visit();
    } finally {
      server.kill("SIGTERM");
      await server.done;
    }
  };
  await serve(async () => {
    await page.getByRole("button", { name: "Run", exact: true }).click();
    await node(page, "2/3, 1 failed").click();
    assert.match(await page.innerText("#items"), /parse\[bad\][^]*parse\[slow\][^]*onerror/);
    folder.write({ go: "", fixed: "" });
    await page.locator("#runs .sign.failed").waitFor();
    assert.equal(await page.locator("img").count(), 0);
  });

  await folder.tdrun("tasks.ts", "--resume");
  await serve(async () => {
    await page.locator("#runs .row").nth(1).waitFor();
    await page.locator("#runs .row").first().click();
    await page.getByRole("button", { name: /reused/ }).waitFor();
    assert.deepEqual(await page.locator("#counters button").allTextContents(), ["7 passed", "4 reused"]);
    await node(page, "parse").click();
    await page.locator("#items .row", { hasText: "parse[slow]" }).click();
    assert.match(await page.innerText("#side"), /from an earlier run/);
  });
});
