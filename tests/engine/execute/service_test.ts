import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assertRefused, HELPERS, IMPORTS, project, runtime } from "../../harness/project.ts";
import { certificates, freePort, HOST } from "../../harness/servers.ts";

/** Answers 503 to its first two requests, and ends when `/quit` is asked for. */
const SERVER = `import * as fs from "node:fs";
import process from "node:process";
const [port, scheme = "http"] = process.argv.slice(2);
const tls = scheme === "https" ? { key: fs.readFileSync("key"), cert: fs.readFileSync("cert") } : {};
let asked = 0;
(await import("node:" + scheme)).createServer(tls, ({ url }, response) => {
  if (url === "/quit") process.exit(3);
  console.log("asked", ++asked);
  response.writeHead(asked > 2 ? 200 : 503).end();
}).listen(Number(port), "${HOST}");`;

/** A shell, a child in its group, and one in a session of its own. Each notes its id. */
const TREE = `echo $$ >> pids; /bin/sleep 600 & echo $! >> pids
  /usr/bin/setsid /bin/sh -c 'echo $$ >> pids; echo up; exec /bin/sleep 600' & wait`;

const linuxTest = process.platform === "linux" ? test : test.skip;

const folderWith = (source, files = {}) =>
  project({
    "server.mjs": SERVER,
    "tasks.ts": `${IMPORTS}import { service } from "tdrun";
      const server = (...args) => [...${JSON.stringify(runtime)}, "server.mjs", ...args], TREE = ${
      JSON.stringify(TREE)
    };
      ${source}\n${HELPERS}`,
    ...files,
  });

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

function survivors(folder) {
  const pids = folder.read("pids").trim().split("\n");
  assert.equal(pids.length, 3);
  return pids.filter(isRunning);
}

test("waits for a URL, a port or a line, past any proxy, and holds no worker meanwhile", async () => {
  const [plain, secure, bare, proxy] = [await freePort(), await freePort(), await freePort(), await freePort()];
  const { key, cert } = certificates();
  using folder = folderWith(
    `const port = stage("port", () => ${bare});
    export const services = [
      service("plain", server(${plain}), { ready: "http://localhost:${plain}/health" }),
      service("secure", server(${secure}, "https"), { ready: "https://${HOST}:${secure}/" }),
      service("bare", server(port), { ready: port }),
      service("line", 'until [ -e ../go ]; do /bin/sleep 0.01; done; printf "\\\\033[1m$WORD\\\\033[0m %s" 1; exec /bin/sleep 600',
        { ready: /^ready \\d$/g, cwd: "sub", env: { WORD: "ready" } }),
    ];
    export const go = stage(() => touch("go")).priority(-1), use = stage(() => {}).after(services);`,
    { key, cert, "sub/file": "" },
  );
  const env = {
    HTTP_PROXY: `http://${HOST}:${proxy}`,
    HTTPS_PROXY: `http://${HOST}:${proxy}`,
    NO_PROXY: "",
    no_proxy: "",
  };
  const { status, stderr } = await folder.start(["tasks.ts", "--workers=1"], env).done;
  assert.equal(status, 0, stderr);
  for (const name of ["plain", "secure"]) assert.match(stderr, new RegExp(`\\[${name}\\] asked 3\n`));
  assert.doesNotMatch(stderr, /asked 4|warning/);
});

test("fails a service that is not ready in time or ends before, with its last lines", async () => {
  const port = await freePort();
  using folder = folderWith(`export const all = [
    service("slow", "echo $$ > pid; echo one; echo two; exec /bin/sleep 600", { ready: ${port} }).timeout("1s"),
    service("broken", "echo no config >&2; exit 4", { ready: /up/ }).retry(1),
    service("missing", ["no-such-program"], { ready: /up/ }),
  ];`);
  const { tasks } = await folder.json("tasks.ts");
  assert.deepEqual(Object.keys(tasks), ["slow", "broken", "missing"]);
  assert.deepEqual([tasks.slow.error.name, tasks.broken.attempts], ["TimeoutError", 2]);
  assert.equal(
    tasks.slow.error.message,
    `The service was not ready within 1s: nothing listens on port ${port}\none\ntwo`,
  );
  assert.equal(tasks.broken.error.message, "The service ended with status 4 before it was ready\nno config");
  assert.match(tasks.missing.error.stack, /status 127 before it was ready\n.*no-such-program[^]*tasks\.ts:\d/);
  assert.ok(!isRunning(folder.read("pid").trim()));
});

test("does not take a port that was open before for its service's", async () => {
  const stranger = createServer((socket) => socket.on("error", () => {}).end("HTTP/1.1 200 OK\r\n\r\n"));
  await new Promise((resolve) => stranger.listen(0, HOST, resolve));
  const { port } = stranger.address();
  using folder = folderWith(`export const use = stage(() => {}).after(
    service("byPort", "exec /bin/sleep 600", { ready: ${port} }),
    service("byUrl", "exec /bin/sleep 600", { ready: "http://localhost:${port}/" }));`);
  const { tasks } = await folder.json("tasks.ts").finally(() => stranger.close());
  for (const name of ["byPort", "byUrl"]) {
    assert.match(tasks[name].error.message, new RegExp(`port ${port} is taken already`));
  }
  assert.equal(tasks.use.status, "skipped");
});

test("fails the tasks that need a service which ends early, and names it", async () => {
  const port = await freePort();
  using folder = folderWith(`const api = service("api", server(${port}), { ready: ${port} });
    const quit = stage("quit", async () => { await until("waiting"); await fetch("http://${HOST}:${port}/quit"); }).after(api).retry(3);
    const waits = stage("waits", () => { touch("waiting"); return new Promise((resolve) => context().signal.onabort = resolve); }).after(api);
    const free = stage("free", () => until("tidy"));
    export const later = stage(() => {}).after(api, free), tidy = stage(() => touch("tidy")).after(quit, waits).always();`);
  const { tasks, failed } = await folder.json("tasks.ts");
  assert.deepEqual(failed, ["api:teardown", "quit", "waits", "later"]);
  for (const name of failed.slice(1)) {
    assert.equal(tasks[name].error.message, 'The service "api" ended early with status 3');
  }
  assert.deepEqual([tasks.later.attempts, tasks.tidy.status], [0, "passed"]);
});

linuxTest("ends the whole tree of a service after a failure, and lets it finish first", async () => {
  using folder = folderWith(`const tree = service("tree", TREE, { ready: /up/ });
    const tidy = service("tidy", "trap '/bin/sleep 0.2; echo > saved; exit' TERM; echo up; exec >log 2>&1; while :; do /bin/sleep 0.05; done", { ready: /up/ })
      .teardown(() => log.info("saved:", fs.existsSync("saved")));
    export const bad = stage(() => { throw new Error("bad"); }).after(tree, tidy);`);
  const { failed, stderr } = await folder.json("tasks.ts", "--fail-fast");
  assert.deepEqual([failed, survivors(folder)], [["bad"], []]);
  assert.match(stderr, /saved: true/);
});

linuxTest("keeps a service that is asked for by name until Ctrl-C, and ends it when tdrun is killed", async () => {
  for (const signal of ["SIGINT", "SIGKILL"]) {
    using folder = folderWith(
      `export const tree = service("tree", TREE, { ready: /up/ }), use = stage(() => {}).after(tree);`,
    );
    const run = folder.start(["tasks.ts", "--target=tree", "--target=use"]);
    await run.until(/Service "tree" is ready, and stays up until Ctrl-C[^]*\[use\] PASSED/);
    assert.equal(survivors(folder).length, 3);
    run.kill(signal);
    const { status, stdout } = await run.done;
    if (signal === "SIGINT") {
      assert.deepEqual([status, /3 passed, 0 failed/.test(stdout), survivors(folder)], [130, true, []]);
    }
    // Nothing tells of the end of another's process. A survivor would keep this waiting until the test's deadline.
    for (const deadline = Date.now() + 60_000; survivors(folder).length > 0; await sleep(10)) {
      assert.ok(Date.now() < deadline);
    }
  }
});

test("sends a service one SIGTERM", async () => {
  using folder = folderWith(
    `export const use = stage(() => {}).after([1, 2, 3, 4].map((n) => service("s" + n, [...server().slice(0, -1), "count.mjs"], { ready: /up/ })));`,
    {
      "count.mjs": `import process from "node:process";
      let count = 0;
      process.on("SIGTERM", () => ++count === 1 && setTimeout(() => (console.log("got", count), process.exit()), 50));
      setInterval(() => {}, 1000), console.log("up");`,
    },
  );
  assert.deepEqual((await folder.tdrun("tasks.ts")).stderr.match(/got \d/g), Array(4).fill("got 1"));
});

test("fails a run when a service ends by itself that a named one needs", async () => {
  using folder = folderWith(
    `export const brief = service("brief", "echo up; until [ -e go ]; do /bin/sleep 0.01; done; echo bye", { ready: /up/ });
    export const api = service("api", "exec /bin/sleep 600").after(brief);`,
  );
  const run = folder.start(["tasks.ts::api"]);
  await run.until(/stays up/);
  folder.write({ go: "" });
  const { status, stderr } = await run.done;
  assert.equal(status, 1);
  assert.match(stderr, /The service ended early with status 0\n +up\n +bye/);
});

test("names service when a command's shell has ended and its output stays open", async () => {
  using folder = folderWith(
    "export const start = stage(() => sh`(until [ -e go ]; do /bin/sleep 0.01; done) & echo started`);",
  );
  const run = folder.start(["tasks.ts"]);
  await run.until(/\[start\] WARN .* still holds its output.* make it a service/);
  folder.write({ go: "" });
  assert.equal((await run.done).status, 0);
});

test("refuses a bad command or option of a service where it is written", async () => {
  for (
    const [args, message] of [
      ["[]", /must be shell text, or a list/],
      ['"x", { ready: "localhost:80" }', /"ready" must be an http or https URL/],
      ['"x", { redy: 80 }', /Did you mean "ready"\?\n {2}at tasks\.ts:4/],
    ]
  ) {
    using folder = folderWith(`export default service("s", ${args});`);
    assertRefused(await folder.tdrun("tasks.ts"), message);
  }
});

test("misses the cache after a service whose command or inputs have changed", async () => {
  const yaml = (command) =>
    `dag:
    - { name: dev, run: "${command}; exec /bin/sleep 600", service: true, ready: up, cache: { inputs: code } }
    - { name: check, run: "true", after: dev, cache: true }`;
  using folder = project({ "tasks.yaml": yaml("echo up"), code: "1" });
  const reused = [];
  for (const change of [{}, {}, { code: "2" }, { "tasks.yaml": yaml("echo up again") }]) {
    folder.write(change);
    reused.push((await folder.json("check")).tasks.check.reused === "cache");
  }
  assert.deepEqual(reused, [false, true, false, false]);
});
