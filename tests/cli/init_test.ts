import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { bun, deno } from "../../scripts/toolchain.mjs";
import { assertRefused, launch, project, root } from "../harness/project.ts";

const tsc = ({ dir }) => launch([bun, join(root, "node_modules/typescript/lib/tsc.js")], { cwd: dir }).done;
const denoCheck = ({ dir }) => launch([deno, "check", "tasks.ts"], { cwd: dir, env: { NO_COLOR: "1" } }).done;
const filesOf = ({ dir }) => readdirSync(dir).sort();
const codesIn = ({ stdout, stderr }) => (stdout + stderr).match(/TS\d+/g);

const MISTAKES = `import { dataArray } from "tdrun/data";
stage("square", (n: number) => n * n)("three");
dataArray([1], { dims: 7 });
`;

test("init writes tasks that run, and types with which tsc and deno check find just the mistakes", async () => {
  using folder = project();
  assert.match((await folder.tdrun("init")).stdout, /^wrote tasks.ts.*\nwrote tdrun.d.ts.*\nwrote tsconfig.json/);
  assert.match((await folder.tdrun("report")).stderr, /thread_\d \[report\] Built 3 files/);

  folder.edit("tasks.ts", (text) => text + MISTAKES);
  // A name that the types lack would otherwise be `any`, unseen.
  folder.edit("tdrun.d.ts", (text) => text.replace("// @ts-nocheck", ""));
  folder.edit("tsconfig.json", (text) => text.replace('"skipLibCheck"', '"skipDefaultLibCheck"'));
  for (const outcome of await Promise.all([tsc(folder), denoCheck(folder)])) {
    assert.deepEqual(codesIn(outcome), ["TS2345", "TS2322"], outcome.stdout + outcome.stderr);
  }

  const edited = folder.read("tdrun.d.ts");
  assert.match((await folder.tdrun("init")).stdout, /^left {2}tasks.ts.*\nleft {2}tdrun.d.ts: it differs/);
  assert.equal(folder.read("tdrun.d.ts"), edited);
});

test("init gives types to a task file that is there already", async () => {
  const tasks = `import { stage } from "tdrun";\n${MISTAKES}`;
  using folder = project({ "tasks.ts": tasks });
  await folder.tdrun("init");
  assert.equal(folder.read("tasks.ts"), tasks);
  assert.deepEqual(codesIn(await denoCheck(folder)), ["TS2345", "TS2322"]);
});

test("init adds nothing that would hide a project's tasks, types or config", async () => {
  const cases = [
    [{ "tasks.yaml": "" }, ["tdrun.d.ts"]],
    [{ "tdrun.yaml": "file: ci/all.ts", "ci/all.ts": "", "deno.jsonc": "{}" }, ["tdrun.d.ts"], /"\.\.\/tdrun.d.ts"/],
    [{ "node_modules/tdrun/package.json": "{}" }, ["tasks.ts"]],
    [{ "deno.json": '{ /* ours */ "imports": { "tdrun": "jsr:@tdrun/tdrun" }, }' }, ["tasks.ts"]],
    [{ "package.json": '{ "scripts": { "make": "tsc a.ts" } }' }, ["tasks.ts", "tdrun.d.ts"]],
  ];
  for (const [files, added, said = /^left /m] of cases) {
    using folder = project(files);
    const before = filesOf(folder);
    assert.match((await folder.tdrun("init")).stdout, said);
    assert.deepEqual(filesOf(folder), [...before, ...added].sort());
    for (const [name, text] of Object.entries(files)) assert.equal(folder.read(name), text);
  }
});

test("init writes no tasks.ts that would move the output of the project's build", async () => {
  using folder = project({
    "base.json": '{ "compilerOptions": { "outDir": "dist" } }',
    "tsconfig.json": '// Ours\n{ "extends": "./base", }',
    "src/index.ts": "",
  });
  assertRefused(await folder.tdrun("init"), /tsconfig.json would take tasks.ts .* Add "tasks.ts" to "exclude"/);
  assert.deepEqual(filesOf(folder), ["base.json", "src", "tsconfig.json"]);
  folder.write({ "tsconfig.json": '{ "extends": "./base", "exclude": ["tasks.ts"] }' });
  assert.match((await folder.tdrun("init")).stdout, /^wrote tasks.ts.*\nwrote tdrun.d.ts.*\nleft {2}tsconfig.json/);
});
