import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { test } from "node:test";
import { root } from "./harness/project.ts";

/** A folder may import those after it. */
const LAYERS = [
  "cli",
  "ui",
  "tui",
  "api",
  "spec",
  "operations",
  "data",
  "files",
  "notify",
  "page",
  "report",
  "queue",
  "store",
  "schedule",
  "execute",
  "define",
  "state",
  "values",
  "graph",
  "runtime",
];

const lib = join(root, "lib");
const sources = new Map(
  readdirSync(lib, { recursive: true }).filter((path) => path.endsWith(".ts"))
    .map((path) => [path, readFileSync(join(lib, path), "utf8")]),
);
const folderOf = (path) => path.split(sep)[0];
const layerOf = (path) => LAYERS.indexOf(folderOf(path));
const importsOf = (path) =>
  [...sources.get(path).matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g)].map(([, to]) => join(dirname(path), to));

test("imports point one way, without cycles", () => {
  const cleared = new Set();
  const visit = (path, trail) => {
    assert.ok(!trail.includes(path), [...trail, path].join(" -> "));
    if (cleared.has(path)) return;
    for (const other of importsOf(path)) {
      assert.ok(layerOf(path) >= 0 && layerOf(other) >= layerOf(path), `${path} imports ${other}`);
      visit(other, [...trail, path]);
    }
    cleared.add(path);
  };
  for (const path of sources.keys()) visit(path, []);
});

test("only lib/runtime tells Deno from Bun", () => {
  const asking = [...sources].filter(([path, text]) =>
    dirname(path) !== "runtime" && /\b(Deno|Bun)\.\w|import \{[^}]*\b(deno|bun)\b/.test(text)
  );
  assert.deepEqual(asking.map(([path]) => path), []);
});

test("the core never imports lib/data", () => {
  const importers = [...sources.keys()].filter((path) => importsOf(path).some((other) => folderOf(other) === "data"));
  assert.deepEqual([...new Set(importers.map(folderOf))].sort(), ["data", "operations", "spec"]);
});

test("reading a list of commands loads no arrays and no table of operations", () => {
  const loaded = new Set(["cli/main.ts", "spec/pipeline_file.ts", "spec/task_list.ts"].map((path) => join(path)));
  for (const path of loaded) {
    const eager = sources.get(path).matchAll(/^(?:import|export) (?!type )[^;]*?from "(\.[^"]+\.ts)"/gm);
    for (const [, to] of eager) loaded.add(join(dirname(path), to));
  }
  assert.deepEqual([...loaded].filter((path) => folderOf(path) === "data" || path.endsWith("built_ins.ts")), []);
});
