import assert from "node:assert/strict";
import { chmodSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { HELPERS, IMPORTS, project } from "../../harness/project.ts";

const FILES = {
  "tasks.ts": `${IMPORTS}${HELPERS}
    import { shout } from "./lib/shout.ts";
    const fromFile = (name) => stage(name, () => fs.readFileSync(name + ".txt", "utf8"));
    export const argument = fromFile("argument"), other = fromFile("other"), unread = fromFile("unread");
    export const build = stage((text) => {
      const { state } = context();
      console.log("building");
      fs.mkdirSync("out", { recursive: true });
      fs.writeFileSync("out/run.sh", shout(text), { mode: 0o755 });
      state.built = [state.mode, state.results.other];
      return new Set([text]);
    })(argument).after(other, unread).cache({ inputs: ["src/**/*.md", "extra"], outputs: ["out"], env: ["COLOR"] });`,
  "lib/shout.ts": `export { shout } from "./deep.ts";`,
  "lib/deep.ts": "export const shout = (text) => text.toUpperCase();",
  "package-lock.json": "{}",
  "argument.txt": "a",
  "other.txt": "o",
  "unread.txt": "u",
  "src/deep/page.md": "page",
  "src/notes.txt": "notes",
};

async function build(folder, args = [], env = {}) {
  const { stdout, stderr } = await folder.start(["tasks.ts", "--json", "--verbose", "--on=main", ...args], env).done;
  const summary = JSON.parse(stdout);
  assert.ok(summary.ok, stderr);
  return { ...summary, stderr, hit: summary.tasks.build.reused === "cache" };
}

const CHANGES = {
  "the task's code": [{ "tasks.ts": FILES["tasks.ts"].replace("building", "making") }, /the file tasks\.ts changed/],
  "a module that it imports indirectly": [
    { "lib/deep.ts": "export const shout = (text) => text;" },
    /the file lib\/deep\.ts changed/,
  ],
  "the lock file": [{ "package-lock.json": "{ }" }, /the file package-lock\.json changed/],
  "an argument": [{ "argument.txt": "b" }, /argument 1 changed/],
  "a result that it read": [{ "other.txt": "p" }, /state\.results\.other changed/],
  "a key of the state that it read": [{}, /state\.mode changed/, ["--mode=fast"]],
  "an input's content": [{ "src/deep/page.md": "gape" }, /the input src\/deep\/page\.md changed/],
  "the set of inputs": [{ "extra/.hidden": "" }, /the input extra\/\.hidden changed/],
  "a variable that it names": [{}, /the variable COLOR changed/, [], { COLOR: "" }],
};

for (const [part, [files, why, args, env]] of Object.entries(CHANGES)) {
  test(`misses when only ${part} changes, and says so`, async () => {
    using folder = project(FILES);
    await build(folder);
    folder.write(files);
    const { hit, stderr } = await build(folder, args, env);
    assert.equal(hit, false);
    assert.match(stderr, why);
    assert.ok((await build(folder, args, env)).hit);
  });
}

test("hits after changes that do not matter, and brings back the result, the state, the log and the outputs", async () => {
  using folder = project(FILES);
  const first = await build(folder, ["--mode=slow", "--on=worker"]);
  await build(folder, ["--mode=fast"]);
  for (const path of ["tasks.ts", "src/deep/page.md"]) utimesSync(join(folder.dir, path), 1, 1);
  folder.write({ "unread.txt": "changed", "src/notes.txt": "changed" });
  rmSync(join(folder.dir, "out"), { recursive: true });
  const { hit, results, state, stderr, tasks } = await build(folder, ["--mode=slow", "--unread=1"], { OTHER: "1" });
  assert.deepEqual([hit, results.build, state.built, tasks.build.attempts], [
    true,
    first.results.build,
    ["slow", "o"],
    0,
  ]);
  assert.match(stderr, /\[build\] building\n.*\[build\] PASSED from the cache/);
  assert.deepEqual([folder.read("out/run.sh"), statSync(join(folder.dir, "out/run.sh")).mode & 0o100], ["A", 0o100]);

  folder.write({ "out/run.sh": "tampered" });
  chmodSync(join(folder.dir, "out/run.sh"), 0o755);
  assert.ok((await build(folder, ["--mode=slow"])).hit);
  assert.equal(folder.read("out/run.sh"), "A");
  assert.equal((await build(folder, ["--mode=slow", "--force"])).hit, false);
});

test("reports a damaged entry, and computes it again", async () => {
  for (const file of ["entry", "0"]) {
    using folder = project(FILES);
    await build(folder);
    const path = `.tdrun/cache/${
      readdirSync(join(folder.dir, ".tdrun/cache")).find((name) => name.includes("-"))
    }/${file}`;
    folder.edit(path, (text) => text.replace(/building|A/, "x"));
    rmSync(join(folder.dir, "out"), { recursive: true });
    const { hit, stderr } = await build(folder);
    assert.deepEqual([hit, folder.read("out/run.sh")], [false, "A"]);
    assert.match(stderr, /warning: The cache entry .* is damaged/);
    assert.ok((await build(folder)).hit);
  }
});

test("does not restore an output through a link that leaves the project", async () => {
  using outside = project();
  using folder = project({
    "tasks.ts":
      `${IMPORTS}${HELPERS}export const build = mark({ cache: { outputs: "out/file" } }, () => { if (!fs.existsSync("idle")) touch("out/file"); });`,
  });
  mkdirSync(join(folder.dir, "out"));
  await build(folder);
  rmSync(join(folder.dir, "out"), { recursive: true });
  symlinkSync(outside.dir, join(folder.dir, "out"));
  folder.write({ idle: "" });
  assert.deepEqual([(await build(folder)).hit, readdirSync(outside.dir)], [false, []]);
});

test("keeps a locked counter right, whatever order cached tasks come in", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export function setupState(state) { state.count = 0; }
      export const tasks = ["a", "b", "build"].map((name) => mark({ name, cache: true }, (state) => withLock(() => { state.count += 1; })));`,
  });
  for (const args of [["--workers=1"], [], ["--target=b", "--target=build"], []]) {
    const { state, passed } = await build(folder, args);
    assert.equal(state.count, passed.length);
  }
  assert.ok((await build(folder, ["--workers=1"])).hit);
});

test("does not store a try whose input changed under it, or that made no output", async () => {
  using folder = project({
    "in.txt": "",
    "tasks.ts":
      `${IMPORTS}${HELPERS}export const build = mark({ cache: { inputs: "in.txt" } }, () => fs.appendFileSync("in.txt", "."));
      export const lazy = mark({ cache: { outputs: "never.txt" } }, () => {});`,
  });
  const { stderr } = await build(folder);
  assert.match(stderr, /"build" is not cached: the input in\.txt changed while it ran/);
  assert.match(stderr, /"lazy" is not cached: it did not make its output never\.txt/);
  folder.write({ "in.txt": "" });
  assert.equal((await build(folder)).hit, false);
});

test("evicts the least recently used entries past its size", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}export const build = mark({ cache: true }, (state) => state.key.repeat(400_000));`,
  });
  const hits = [];
  for (const key of "abacab") hits.push((await build(folder, [`--key=${key}`, "--cache-size=1"])).hit);
  assert.deepEqual(hits, [false, false, true, false, true, false]);
});

test("follows imports by any route, and globs that match folders", async () => {
  const routes = [
    "mapped.js",
    "packages/kit/main.js",
    "plain/required.js",
    "late.ts",
    "data.json",
    "app/[id]/page.txt",
  ];
  using folder = project({
    "package.json": JSON.stringify({ type: "module", imports: { "#mapped": "./mapped.js" } }),
    "packages/kit/package.json": JSON.stringify({ name: "kit", type: "module", exports: { import: "./main.js" } }),
    "old.cjs": `require("./plain/required");`,
    "plain/package.json": "{}",
    "node_modules/.keep": "",
    ...Object.fromEntries(routes.map((path) => [path, "1"])),
    "tasks.ts": `${IMPORTS}import { createRequire } from "node:module";
      import "./old.cjs";
      const load = createRequire(import.meta.url);
      const unused = { k: "from" }, others = () => [import("#mapped"), import("kit"), load("./data.json"), import(
        // Not before it is needed.
        "./late.ts")];
      export const build = mark({ cache: { inputs: "app/*" } }, () => {});`,
  });
  symlinkSync("../packages/kit", join(folder.dir, "node_modules/kit"));
  await build(folder);
  for (const path of routes) {
    folder.write({ [path]: "2" });
    assert.ok((await build(folder)).stderr.includes(`${path} changed`), path);
  }
});

test("does not resume a cached task whose inputs have changed or whose output is gone", async () => {
  using folder = project(FILES);
  await build(folder);
  assert.equal((await build(folder, ["--resume"])).tasks.build.reused, "resume");
  rmSync(join(folder.dir, "out"), { recursive: true });
  assert.ok((await build(folder, ["--resume"])).hit);
  folder.write({ "src/deep/page.md": "new" });
  assert.equal((await build(folder, ["--resume"])).tasks.build.attempts, 1);
});

test("asks no registry for a word that only looks like an import", async () => {
  let requests = 0;
  const registry = createServer((_, response) => (requests++, response.writeHead(404).end()));
  await once(registry.listen(0, "127.0.0.1"), "listening");
  using folder = project({
    "tasks.ts": `${IMPORTS}export const a = mark({ cache: true }, () => Array.from("some-word"));`,
  });
  const url = `http://127.0.0.1:${registry.address().port}/`;
  const env = { BUN_CONFIG_REGISTRY: url, NPM_CONFIG_REGISTRY: url, NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" };
  const { status } = await folder.start(["tasks.ts"], env).done.finally(() => registry.close());
  assert.deepEqual([status, requests], [0, 0]);
});
