// Drives examples/monorepo, with its real tools, from one of its subfolders.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { cli, launch, project, root } from "../harness/project.ts";
import { freePort, HOST, webServer } from "../harness/servers.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

/** A copy of the example, with the links that `npm install` would make. */
async function workspace() {
  const folder = project();
  const modules = join(folder.dir, "node_modules");
  cpSync(join(root, "examples/monorepo"), folder.dir, { recursive: true });
  for (const name of [".bin", "@shop"]) mkdirSync(join(modules, name), { recursive: true });
  for (const tool of ["esbuild", "tsc"]) {
    symlinkSync(join(root, "node_modules/.bin", tool), join(modules, ".bin", tool));
  }
  for (const name of readdirSync(join(folder.dir, "packages"))) {
    symlinkSync(`../../packages/${name}`, join(modules, "@shop", name));
  }
  // The tools need Node, but must not be found through this checkout.
  const PATH = process.env.PATH.split(":").filter((path) => !path.includes("node_modules")).join(":");
  const [cwd, env] = [join(folder.dir, "packages/ui/src"), { PATH, PORT: String(await freePort()) }];
  const start = (...args) => launch([...cli, ...args], { cwd, env });
  const json = async (...args) => {
    const { status, stdout, stderr } = await start(...args, "--json").done;
    assert.equal(status, 0, stderr);
    assert.doesNotMatch(stderr, /warning/);
    return JSON.parse(stdout);
  };
  return { ...folder, cwd, env, start, json };
}

const ran = ({ passed, tasks }) => passed.filter((name) => !tasks[name].reused);

test("lists, builds and checks, and after a change to one package runs what the dry run says: it and its dependents", async () => {
  using shop = await workspace();
  assert.match((await shop.start().done).stdout, /^build +Bundles every package\n[^]*^test:ui +\[check\]/m);
  const all = ["build", "test:*"];
  assert.equal(ran(await shop.json(...all)).length, 7);
  assert.deepEqual(ran(await shop.json(...all)), ["build"]);

  shop.edit("packages/ui/src/index.ts", (text) => text.replaceAll("ul>", "ol>"));
  shop.edit("packages/ui/test/index.test.js", (text) => text.replaceAll("ul>", "ol>"));
  const { tasks } = await shop.json(...all, "--dry-run");
  assert.deepEqual(
    Object.fromEntries(tasks.map(({ name, action, reason }) => [name, action === "run" ? reason : action])),
    {
      "build:money": "reuse",
      "test:money": "reuse",
      "build:ui": "the input packages/ui/src/index.ts changed",
      "test:ui": "the input packages/ui/test/index.test.js changed",
      "build:shop": "depends",
      "test:shop": "depends",
      "build": "it is not cached",
    },
  );
  assert.deepEqual(ran(await shop.json(...all)), ["build:shop", "build:ui", "build", "test:shop", "test:ui"]);
  assert.match(shop.read("packages/shop/dist/index.js"), /<ol>/);
  assert.deepEqual([readdirSync(shop.cwd), existsSync(join(shop.dir, ".tdrun"))], [["index.ts"], true]);
});

test("serves what a change has made under --watch, also after a syntax error", async () => {
  using shop = await workspace();
  const run = shop.start("dev", "--watch");
  const round = (count) => run.until(new RegExp(`^(?:[^]*?Waiting for changes){${count}}`));
  const served = async () => await (await fetch(`http://${HOST}:${shop.env.PORT}/dist/index.js`)).text();
  try {
    await round(1);
    assert.match(await served(), /Tea/);
    shop.edit("packages/shop/src/index.ts", (text) => text.replace('"Tea":', "Coffee"));
    await round(2);
    shop.edit("packages/shop/src/index.ts", (text) => text.replace("Coffee", "Coffee:"));
    await round(3);
    assert.match(await served(), /Coffee/);
  } finally {
    run.kill("SIGINT");
  }
  const { status, stderr } = await run.done;
  assert.deepEqual([status, stderr.match(/\[build:ui\] started/g).length], [130, 1]);
  assert.match(stderr, /\[build:shop\] FAILED/);
  await assert.rejects(served());
});

tmux.test("asks before it deploys, and keeps the token out of all that it shows", async () => {
  using shop = await workspace();
  using host = await webServer((response) => response.end(`Welcome, ${host.requests.at(-1).headers.authorization}`));
  shop.write({ "packages/ui/src/.env": `DEPLOY_URL=${host.url}\r\nDEPLOY_TOKEN="tk-9f3a71c2"\r\n` });
  const deploy = async (answer) => {
    const script = `cd "$0" && PATH="$1" PORT=$2 && export PATH PORT && shift 2 && exec "$@"`;
    const args = ["deploy", "--env-file", ".env", "--html", "run.html"];
    using terminal = inTerminal("", {
      words: ["/bin/sh", "-c", script, shop.cwd, shop.env.PATH, shop.env.PORT, ...cli, ...args],
    });
    await terminal.shows(/^Deploy the shop\? \[y\/N\]/m);
    terminal.press(answer, "Enter");
    return await terminal.givenBack(0);
  };
  assert.match(await deploy("n"), /\[deploy\] SKIPPED: its condition "confirm" gave false/);
  assert.equal(host.requests.length, 0);
  const shown = await deploy("y");
  assert.equal(host.requests[0].headers.authorization, "Bearer tk-9f3a71c2");
  for (const text of [shown, shop.read("packages/ui/src/run.html")]) {
    assert.match(text, /Welcome, Bearer \*\*\*/);
    assert.doesNotMatch(text, /9f3a71c2/);
  }
});
