import assert from "node:assert/strict";
import { existsSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { browserTest } from "../harness/browser.ts";
import { assertRefused, HELPERS, IMPORTS, project } from "../harness/project.ts";

/** Starts `tdrun ui` in a folder. Use it with `await using`, which stops it again. */
async function ui(folder, ...args) {
  const server = folder.start(["ui", ...args]);
  const url = new URL((await server.until(/http:\S+(?=\n)/))[0]);
  const token = url.searchParams.get("token");
  /** Over a bare socket, because `fetch` lets nobody choose the Host. */
  const request = (path, headers = {}, body) =>
    new Promise((resolve, reject) => {
      const all = { host: url.host, connection: "close", "content-length": body?.length ?? 0, ...headers };
      const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`).join("");
      let text = "";
      connect(Number(url.port), "127.0.0.1").setEncoding("utf8").on("data", (more) => text += more).on("error", reject)
        .on("end", () => resolve({ status: Number(text.split(" ")[1]), text }))
        .write(`${body === undefined ? "GET" : "POST"} ${path} HTTP/1.1\r\n${lines}\r\n${body ?? ""}`);
    });
  const ask = async (name, body, headers) => {
    const { status, text } = await request(
      `/api/${name}`,
      { authorization: `Bearer ${token}`, ...headers },
      JSON.stringify(body),
    );
    return { status, ...JSON.parse(/\{.*\}/.exec(text)[0]) };
  };
  /** Asks for all of a run until it is as `wanted`. */
  const watch = async (id, wanted) => {
    for (let changes;; await new Promise((resolve) => setTimeout(resolve, 20))) {
      if (wanted(changes = await ask("changes", { id, since: 0 }))) return changes;
      assert.ok(changes.active, changes.error);
    }
  };
  const stop = () => {
    server.kill("SIGTERM");
    return server.done;
  };
  return { ...server, url, token, request, ask, watch, [Symbol.asyncDispose]: stop };
}

const TOUCH = `${IMPORTS}${HELPERS}touch("loaded"); export const a = mark(() => {});`;

test("refuses a request without the token, from another host or page, or for a file outside the folder", async () => {
  using outside = project({ "evil.ts": TOUCH, "secret.json": "{}" });
  using folder = project({ "tasks.ts": TOUCH, ".env": "KEY=1" });
  symlinkSync(join(outside.dir, "evil.ts"), join(folder.dir, "link.ts"));
  symlinkSync(outside.dir, join(folder.dir, "linked"));
  await using server = await ui(folder);
  const { request, ask, token, url } = server;
  assert.equal(url.hostname, "127.0.0.1");
  assert.equal((await request(`/?token=${token}`)).status, 200);
  assert.equal((await request(`/?token=${token}`, { host: `localhost:${url.port}` })).status, 200);
  for (const path of ["/", "/?token=", `/?token=${token}x`, "/api/setup"]) {
    assert.equal((await request(path)).status, 403);
  }

  const start = (file, headers) => ask("start", { action: "run", form: { file } }, headers);
  for (
    const headers of [
      { authorization: "Bearer wrong" },
      { host: `example.com:${url.port}` },
      { host: "127.0.0.1:1" },
      { origin: "http://example.com" },
      { origin: "http://127.0.0.1:1" },
      { origin: "null" },
    ]
  ) assert.equal((await start("tasks.ts", headers)).status, 403, JSON.stringify(headers));
  const up = `../${outside.dir.split("/").at(-1)}`;
  for (
    const file of [join(outside.dir, "evil.ts"), `${up}/evil.ts`, "link.ts", "linked/evil.ts", "", "a\0.ts", "--help"]
  ) {
    assert.equal((await start(file)).status, 403, file);
  }
  for (const file of [`${up}/secret.json`, "linked/secret.json", ".env"]) {
    assert.equal((await ask("stateFile", { file })).status, 403);
  }
  assert.equal((await request("/api/start", { authorization: `Bearer ${token}` }, "{")).status, 400);
  assert.deepEqual((await ask("setup", {})).taskFiles, ["tasks.ts"]);
  assert.ok(!existsSync(join(folder.dir, "loaded")));

  await server.watch((await start("tasks.ts", { origin: url.origin })).id, ({ active }) => !active);
  assert.ok(existsSync(join(folder.dir, "loaded")));
  assertRefused(await folder.tdrun("ui", "link.ts"), /"link\.ts" does not exist, or is not inside the working folder/);
  assertRefused(await folder.tdrun("ui", "--port", url.port), /port \d+: it is in use/);
});

test("outlives a run that spins or is stuck, and cleans up a run when it is stopped itself", async () => {
  using folder = project({
    "spin.ts":
      `${IMPORTS}export const spin = mark({ on: "main" }, async () => { await until("spin"); while (true); });\n${HELPERS}`,
    "stuck.ts": `${IMPORTS}export const stuck = mark({ on: "main" }, () => new Promise(() => {}));`,
    "tidy.ts": `${IMPORTS}export const work = mark(() => new Promise((resolve) => context().signal.onabort = resolve));
      export const tidy = mark({ after: [work], always: true }, () => touch("tidied"));\n${HELPERS}`,
  });
  await using server = await ui(folder);
  const start = (file) => server.ask("start", { action: "run", form: { file } });
  const isRunning = ({ tasks }) => tasks[0]?.[1].status === "running";

  const { id } = await start("spin.ts");
  await server.watch(id, isRunning);
  assert.match((await start("stuck.ts")).error, /A run is under way/);
  folder.write({ spin: "" });
  await server.ask("cancel", { kill: true });
  const killed = await server.watch(id, ({ active }) => !active);
  assert.deepEqual([killed.tasks[0][1].status, killed.error], ["cancelled", "The run's process was ended by SIGKILL"]);

  const stuck = await server.watch((await start("stuck.ts")).id, ({ active }) => !active);
  assert.equal(stuck.tasks[0][1].error.name, "StuckError");

  await server.watch((await start("tidy.ts")).id, isRunning);
  server.kill("SIGINT");
  assert.equal((await server.done).status, 130);
  assert.ok(existsSync(join(folder.dir, "tidied")));
});

test("keeps a Pipeline's own options unless the form says otherwise, and shows a killed run as cancelled", async () => {
  using folder = project({
    "p.ts":
      `${IMPORTS}const bad = stage("bad", async () => { log.info("waiting"); await until("go"); throw new Error("no"); });
      export default new Pipeline([stage("next", () => {}).after(bad)], { skipDependents: false });\n${HELPERS}`,
  });
  const killed = folder.start(["p.ts"]);
  await killed.until(/waiting/);
  killed.kill("SIGKILL");
  await killed.done;
  folder.write({ go: "" });
  await using server = await ui(folder);
  const ended = async (action, onFailure) =>
    await server.watch(
      (await server.ask("start", { action, form: { file: "p.ts", onFailure } })).id,
      ({ active }) => !active,
    );
  await ended("open");
  assert.equal((await server.ask("runs", { file: "p.ts" })).entries[0].counts.cancelled, 2);
  for (const [onFailure, status] of [["", "passed"], ["skip", "skipped"], ["stop", "skipped"]]) {
    assert.equal((await ended("run", onFailure)).tasks[1][1].status, status);
  }
});

const TASKS = (word) =>
  `${IMPORTS}
  export const greet = mark({ tags: "quick" }, (state) => console.log("${word}", state.who));
  export const wait = mark({ after: [greet] }, async () => {
    log.info("waiting");
    while (!fs.existsSync("go")) await sleep(5), context().signal.throwIfAborted();
  });\n${HELPERS}`;

browserTest("picks a file, sets state and options, runs, cancels, resumes and shows earlier runs", async (page) => {
  using folder = project({ "a.ts": `${IMPORTS}mark(`, "jobs/b.ts": TASKS("hello"), "who.yaml": "who: <b>Ada</b>\n" });
  await folder.tdrun("jobs/b.ts", "--tags=quick");
  await using server = await ui(folder);
  await page.goto(server.url.href);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  const select = (name) => page.locator("#graph .task", { hasText: name }).click();

  await shows("[role=alert]", /Cannot load a\.ts/);
  await page.getByLabel("Task file").selectOption("jobs/b.ts");
  await shows("#graph .task.waiting", "greet");
  await page.locator("#runs .row").click();
  await shows("#counters", /^1 passed1 not run$/);

  await page.getByLabel("State", { exact: true }).fill("{ who: ");
  await press("Run");
  await shows("[role=alert]", /not valid JSON[^]*State:1:3/);
  await page.getByLabel("Load a state file").selectOption("who.yaml");
  await page.waitForFunction(() => document.querySelector("textarea").value.includes("Ada"));
  await page.getByLabel("Workers").fill("1");
  await page.getByRole("button", { name: "Run", exact: true }).dblclick();
  await shows("#counters", /^1 passed1 running$/);
  await shows("#timeline .lane:has(.bar.running)", "thread_0");
  await select("greet");
  await shows("#side .output", "hello <b>Ada</b>");

  await page.reload();
  await shows("#counters", /^1 passed1 running$/);
  await press("Cancel");
  await shows("#counters", /^1 passed1 cancelled$/);
  folder.write({ go: "" });
  await press("Resume");
  await shows("#counters", /^1 passed1 reused$/);
  await select("greet");
  await shows("#side", "from an earlier run");

  folder.write({ "jobs/b.ts": TASKS("changed") });
  await page.getByLabel("Tags", { exact: true }).fill("quick");
  await press("Run");
  await shows("#side .output", "changed <b>Ada</b>");
  await shows("#counters", /^1 passed$/);
  await page.locator("#runs .row:nth-of-type(4)").waitFor();
  assert.deepEqual(
    await page.locator("#runs .sign").evaluateAll((signs) => signs.map((sign) => sign.ariaLabel).slice(1)),
    ["passed", "cancelled", "passed"],
  );
});

test("keeps secrets out of the form, a live run and a recorded one", async () => {
  using folder = project({
    "state.yaml": "password: Zq7-in-form\n",
    "tasks.ts": `${IMPORTS}import { secret } from "tdrun";
      const list = mark((s) => (log.info(s.password, s.password.length), [secret("Zq7" + "-item")]));
      export const use = stage("use", (item) => { throw new Error(item); }).map(list);`,
  });
  await folder.tdrun("tasks.ts", "--state-file=state.yaml");
  await using server = await ui(folder, "tasks.ts", "--state-file=state.yaml");
  const { form } = await server.ask("setup", {});
  assert.equal(form.state, "password: ***1***\n");
  for (const action of ["open", "run"]) {
    await server.watch((await server.ask("start", { action, form })).id, ({ active }) => !active);
  }
  const { entries } = await server.ask("runs", { file: "tasks.ts" });
  const [live, recorded] = await Promise.all(
    entries.map(async ({ id }) => JSON.stringify(await server.ask("changes", { id, since: 0 }))),
  );
  assert.match(live, /\*\*\* 11/);
  assert.match(recorded, /use\[\*\*\*\]/);
  assert.doesNotMatch(live + recorded, /Zq7/);
});

browserTest("picks targets by name, by pattern and in the graph, and forces a cached task to run", async (page) => {
  using folder = project({
    "tasks.ts": `${IMPORTS}
      const build = stage("build", () => {}).cache();
      export const all = ["test:a, b", "test:c", "lint"].map((name) => stage(name, () => {}).after(build));`,
  });
  await using server = await ui(folder, "tasks.ts", "--target=lint");
  await page.goto(server.url.href);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  const draws = (...names) =>
    page.waitForFunction(
      (names) =>
        [...document.querySelectorAll("#graph .task title")].map((one) => one.textContent).sort().join() === names,
      names.join(),
    );

  await draws("build", "lint");
  const offered = await page.locator("#task-names option").evaluateAll((options) => options.map(({ value }) => value));
  assert.deepEqual(offered.sort(), ["build", "lint", "test:a, b", "test:c"]);
  await page.getByLabel("Targets").pressSequentially("tset\n");
  await shows("[role=alert]", /There is no task named "tset"/);
  await press("Remove tset");
  await press("Remove lint");
  await page.getByLabel("Targets").pressSequentially("test:*\n");
  await draws("build", "test:a, b", "test:c");
  await press("Run");
  await shows("#counters", /^3 passed$/);

  await page.locator("#graph .task", { hasText: "test:a, b" }).click();
  await page.locator("button.primary:enabled").waitFor();
  await press("Run up to here");
  await shows("#counters", /^1 passed1 reused$/);
  await page.getByLabel("Force").check();
  await press("Run");
  await shows("#counters", /^2 passed$/);
});
