import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { root } from "./harness/project.ts";

/** A folder may import those after it. */
const LAYERS = [
  ...["cli", "api", "yaml", "data", "display"],
  ...["store", "schedule", "execute", "compose", "sweep", "define", "state", "values", "graph"].map((name) =>
    `engine/${name}`
  ),
  "base",
];

/** Each of these has one job, for whichever folder it is in. */
const COMMON_NAMES = ["options.ts", "loader.ts", "write.ts", "steps.ts"];

const MOST_FILES = 20;

const sourcesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true }).map((path) => path.replaceAll("\\", "/"))
    .filter((path) => path.endsWith(".ts"));
const sources = new Map(sourcesIn("lib").map((path) => [path, readFileSync(join(root, "lib", path), "utf8")]));
const isIn = (path, folder) => path.startsWith(`${folder}/`);
const layerOf = (path) => LAYERS.findIndex((folder) => isIn(path, folder));
const matchesOf = (path, pattern) =>
  [...sources.get(path).matchAll(pattern)].map(([, to]) => posix.join(posix.dirname(path), to));
const importsOf = (path) => matchesOf(path, /(?:from |import\()"(\.[^"]+\.ts)"/g);

test("imports point one way, without cycles", () => {
  const cleared = new Set();
  const visit = (path, trail) => {
    assert.ok(!trail.includes(path), [...trail, path].join(" -> "));
    if (cleared.has(path)) return;
    assert.ok(layerOf(path) >= 0, `${path} is in no layer`);
    for (const other of importsOf(path)) {
      assert.ok(layerOf(other) >= layerOf(path), `${path} imports ${other}`);
      visit(other, [...trail, path]);
    }
    cleared.add(path);
  };
  for (const path of sources.keys()) visit(path, []);
});

test("data/ knows nothing of display/, and of the engine only parameter spaces", () => {
  const imports = [...sources.keys()].filter((path) => isIn(path, "data")).flatMap(importsOf);
  assert.deepEqual(
    imports.filter((path) => !["data", "engine/sweep", "base"].some((folder) => isIn(path, folder))),
    [],
  );
});

test("only base/runtime tells Deno from Bun", () => {
  const asking = [...sources].filter(([path, text]) =>
    !isIn(path, "base/runtime") && /\b(Deno|Bun)\.\w|import \{[^}]*\b(deno|bun)\b/.test(text)
  );
  assert.deepEqual(asking.map(([path]) => path), []);
});

test("only yaml/ imports data/", () => {
  const importers = [...sources.keys()].filter((path) => importsOf(path).some((other) => isIn(other, "data")));
  assert.deepEqual([...new Set(importers.map((path) => path.split("/")[0]))].sort(), ["data", "yaml"]);
});

test("no file gathers the exports of others", () => {
  assert.deepEqual(
    [...sources].filter(([, text]) => /^export (\*|(type )?\{[^}]*\}) from/m.test(text)).map(([path]) => path),
    [],
  );
});

test("no folder is crowded, and no two files of different jobs share a name", () => {
  const tests = sourcesIn("tests").filter((path) => path.endsWith("_test.ts")).map((path) => `tests/${path}`);
  for (const [folder, paths] of Map.groupBy([...sources.keys(), ...tests], (path) => posix.dirname(path))) {
    assert.ok(paths.length <= MOST_FILES, `${folder} has ${paths.length} files`);
  }
  for (const [name, paths] of Map.groupBy(sources.keys(), (path) => posix.basename(path))) {
    assert.ok(paths.length === 1 || COMMON_NAMES.includes(name), paths.join(" and "));
  }
});

test("reading a list of commands loads no arrays and no table of operations", () => {
  const loaded = new Set(["cli/main.ts", "yaml/pipeline_file.ts", "yaml/task_list/task_list.ts"]);
  for (const path of loaded) {
    for (const other of matchesOf(path, /^import (?!type )[^;]*?from "(\.[^"]+\.ts)"/gm)) loaded.add(other);
  }
  assert.deepEqual([...loaded].filter((path) => isIn(path, "data") || path.endsWith("built_ins.ts")), []);
});
