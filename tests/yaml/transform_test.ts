import assert from "node:assert/strict";
import { test } from "node:test";
import { project } from "../harness/project.ts";

async function run(text, files = {}) {
  using folder = project({ "p.yaml": text, ...files });
  return await folder.json("p.yaml");
}

const pick = (record, keys) => keys.split(" ").map((key) => record[key]);

test("reads the explicit, shorthand and minimal syntax, and every kind of reference", async () => {
  const { results, stderr } = await run(`
define:
  six: 6
  mapping: { of: !dag_tag six }
  eight: [define: 3, increment, mul: [!dag_prev , 2]]
transform:
  - operation: sub
    args: [!dag_tag eight, !dag_node 0]
    tag: two
  - pow: [3]
    with_previous_result: true
    tag: cube
  - neg
  - mod: [!dag_prev, 3]
    tag: rest
  - floordiv: [!dag_node -2, !dag_tag later]
    tag: floor
  - int: [ff]
    kwargs: { base: 16 }
    tag: parsed
  - dict: { a: !dag_prev }
    tag: made
  - expression: prev["a"] - six ** two + 0 * pi
    tag: formula
  - { "list": [[!dag_prev]], tag: listed }
  - { pass: { "!dag_tag": six }, tag: json }
  - { define: 3, tag: later }`);
  assert.deepEqual(pick(results, "mapping eight two cube rest floor parsed made formula listed json"), [
    { of: 6 },
    8,
    2,
    8,
    1,
    -3,
    255,
    { a: 255 },
    219,
    [219],
    6,
  ]);
  assert.doesNotMatch(stderr, /warning/);
});

test("expands meta-operations, with defaults, tags of their own and each other", async () => {
  const { results } = await run(`
meta_operations:
  line:
    - mul: [!arg 0, !kwarg [slope, 2]]
      tag: product
    - add: [!dag_tag product, !arg [1, 100]]
  twice:
    transform:
      - line: !arg 0
      - line
      - expression: prev + product
  safe:
    - div: [1, !arg 0]
      allow_failure: silent
      fallback: !kwarg instead
transform:
  - { define: 0.5, tag: product }
  - { line: [5], tag: a }
  - { line: [!dag_prev , 1], kwargs: { slope: !dag_tag product }, tag: b }
  - { twice: 1, tag: c }
  - { safe: 0, kwargs: { instead: [!dag_tag a] }, allow_failure: true, fallback: outer, tag: d }`);
  assert.deepEqual(pick(results, "a b c d"), [110, 56, 304.5, [110]]);
});

test("computes equal nodes once, unless a salt sets them apart", async () => {
  const { results, passed } = await run(
    `
imports: [./lib.ts]
transform:
  - { draw: { a: 1, b: [2] }, tag: _first }
  - { increment: !dag_prev , tag: one }
  - { draw: { b: [2], a: 1 }, tag: second }
  - { increment: !dag_prev , tag: two }
  - { draw: { a: 1, b: [2] }, salt: 1, tag: salted }
  - { draw: { a: "1", b: [2] }, tag: other }`,
    { "lib.ts": "export const draw = () => Math.random();" },
  );
  assert.deepEqual(pick(results, "one two"), [results.second + 1, results.second + 1]);
  assert.equal(new Set(pick(results, "second salted other")).size, 3);
  assert.equal(passed.length, 5);
});

test("computes the public tags, or those of compute_only, and what is forced", async () => {
  const text = `
transform:
  - { div: [1, 0], tag: _private }
  - { div: [2, 0], tag: .hidden }
  - { div: [3, 0] }
  - { print: forced, force_compute: true }
  - { define: 1, tag: a }
  - { define: 2, tag: b }\n`;
  using folder = project({
    "all.yaml": text,
    "only.yaml": `${text}compute_only: [b]`,
    "but.yaml": `${text}exclude_from_all: b`,
  });
  const { stdout, stderr } = await folder.tdrun("all.yaml");
  assert.match(stdout, /^a = 1\nb = 2\n==== 3 passed, 0 failed/);
  assert.match(stderr, /\[print\] forced/);
  assert.deepEqual((await folder.json("only.yaml")).passed, ["print", "b"]);
  assert.deepEqual((await folder.json("but.yaml")).passed, ["print", "a"]);
  assert.match(
    (await folder.json("all.yaml", "--target=_private")).tasks._private.error.stack,
    /^ZeroDivisionError.*\n.*all\.yaml:3:7$/,
  );
});

test("falls back where failure is allowed, also for that of an ancestor", async () => {
  const { results, failed } = await run(`
transform:
  - { define: 7, tag: seven }
  - { div: [1, 0], allow_failure: true, fallback: !dag_tag seven, tag: own }
  - { getitem: [[], 0], allow_failure: warn, tag: none }
  - int: x
  - { increment: !dag_prev , allow_failure: log, fallback: -1, tag: inherited }`);
  assert.deepEqual([pick(results, "own none inherited"), failed], [[7, null, -1], ["int"]]);
});

test("imports and calls, on a Worker where it can", async () => {
  using folder = project({
    "in/lib.ts":
      `import { context } from "tdrun"; export const where = (n) => [n, context().worker]; export const tools = { twice: (n) => 2 * n };`,
    "in/p.yaml": `
transform:
  - import: [./lib.ts, where]
  - { call: [!dag_prev , 1], tag: direct }
  - import: [math, sqrt]
  - { call: [!dag_prev , 16], tag: root }
  - import: [./lib.ts, tools.twice]
  - { map: [!dag_prev , [1, 2]], tag: mapped }
  - { import_and_call: [./missing.ts, f], allow_failure: true, fallback: none, tag: missing }`,
  });
  const { results, stderr } = await folder.json("in/p.yaml", "--workers=1");
  assert.deepEqual(pick(results, "direct root mapped missing"), [[1, "thread_0"], 4, [2, 4], "none"]);
  assert.doesNotMatch(stderr, /warning/);
});

test("keeps constants apart, calls classes and factories, and reuses nothing whose code or operation has changed", async () => {
  const files = (operation, n) => ({
    "lib.ts":
      `export const N = ${n}; export const adder = (a) => (b) => a + b; export class Box { constructor(v) { this.v = v; } get() { return this.v; } }`,
    "p.yaml": `file_cache_defaults: true
define: { low: 0, offset: 0 }
transform:
  - { ${operation}: [3, 4], tag: x }
  - { import: [./lib.ts, N], tag: n }
  - import_and_call: [./lib.ts, adder, 1]
  - { call: [!dag_prev , 2], tag: three }
  - import_and_call: [./lib.ts, Box, !dag_tag offset]
  - { callattr: [!dag_prev , get], tag: boxed }`,
  });
  using folder = project(files("add", 1));
  const first = await folder.json("p.yaml", "--result-low=5");
  assert.deepEqual(pick(first.results, "x n three boxed"), [7, 1, 3, 0]);
  assert.doesNotMatch(first.stderr, /warning/);
  folder.write(files("mul", 2));
  assert.equal((await folder.json("p.yaml", "--resume")).results.x, 12);
  assert.equal((await folder.json("p.yaml")).results.n, 2);
});

test("keeps results in the cache by operation, arguments and salt", async () => {
  const file = (entry) => ({
    "p.yaml": `file_cache_defaults: { read: true, write: { min_size: 1 } }
transform: [{ ${entry}, tag: x }, { neg: 1, file_cache: false, tag: y }]`,
  });
  using folder = project();
  const seen = [];
  for (const entry of ["add: [2, 3]", "add: [2, 3]", "mul: [2, 3]", "mul: [2, 4]", "mul: [2, 4], salt: 1"]) {
    folder.write(file(entry));
    const { results, tasks } = await folder.json("p.yaml");
    seen.push([results.x, tasks.x.reused, tasks.y.reused].filter(Boolean).join(" "));
  }
  assert.deepEqual(seen, ["5", "5 cache", "6", "8", "8"]);
});
