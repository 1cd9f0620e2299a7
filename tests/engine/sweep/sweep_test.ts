import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readSpace, subspace } from "../../../lib/engine/sweep/space.ts";
import { loadSpace, mark, pdim, Pipeline, saveSpace, stage, sweep } from "../../../mod.ts";
import { project } from "../../harness/project.ts";

const walk = { seed: pdim({ default: 42, range: [10] }), random: { steps: 9, size: pdim({ values: [0.1, 0.3, 1] }) } };
const two = (more = {}) => pdim({ values: [1, 2], ...more });
const statesOf = ({ points }) => points.map(({ state }) => state);
const namesOf = (space) => readSpace(space).dims.map(({ name }) => name);
const valuesOf = (options) => readSpace({ x: pdim(options) }).dims[0].values;
const refused = (action, message) => assert.throws(action, { name: "UsageError", message });

test("numbers the states as paramspace does, counting the defaults", () => {
  const space = readSpace({ "!pspace": walk });
  assert.deepEqual(statesOf(space), [12, 23, 34].flatMap((first) => Array.from({ length: 10 }, (_, at) => first + at)));
  const params = { seed: 1, random: { steps: 9, size: 0.3 } };
  assert.deepEqual(space.points[11], { state: 24, id: "24", params, coords: { size: 0.3, seed: 1 } });
  assert.deepEqual(
    readSpace({ a: two(), b: pdim({ range: [3] }) }).points.map(({ id }) => id).join(),
    "05,06,07,09,10,11",
  );
  assert.deepEqual(readSpace({ a: [1] }), {
    dims: [],
    points: [{ state: 0, id: "0", params: { a: [1] }, coords: {} }],
  });
});

test("orders dimensions by their order and their paths, and names them by as much as tells them apart", () => {
  assert.deepEqual(namesOf({ b: two(), a: two(), z: two({ order: 5 }), C: two() }), ["z", "C", "a", "b"]);
  const sweepOf = (more = {}) => ({ "!sweep": { values: [1], ...more } });
  assert.deepEqual(namesOf({ a: two(), b: sweepOf({ order: 5 }), c: sweepOf() }), ["c", "b", "a"]);
  assert.deepEqual(namesOf({ p: two(), a: { p: two() }, b: { a: { p: two() }, q: two() } }), [
    ".a.p",
    "b.a.p",
    "q",
    ".p",
  ]);
  assert.deepEqual(namesOf({ a: { p: two() }, b: { p: two({ name: "p" }) }, c: { p2: two() } }), ["a.p", "p", "c.p2"]);
  const list = Array.from({ length: 11 }, (_, at) => at === 2 ? two() : at === 10 ? { n: two() } : at);
  assert.deepEqual(namesOf({ deep: { list } }), ["list.2", "list.10.n"]);
  assert.deepEqual(readSpace({ list }).points[1].params.list, [0, 1, 1, 3, 4, 5, 6, 7, 8, 9, { n: 2 }]);
  const [{ params, coords }] = readSpace({ ["__proto__"]: two() }).points;
  assert.equal(JSON.stringify([params, coords]), '[{"__proto__":1},{"__proto__":1}]');
});

test("makes values as Python and numpy do", () => {
  assert.deepEqual(valuesOf({ range: [10, 0, -4] }), [10, 6, 2]);
  assert.deepEqual(valuesOf({ linspace: [0, 0.4, 5] }), [0, 0.1, 0.2, 0.30000000000000004, 0.4]);
  assert.deepEqual(valuesOf({ linspace: [0, 1, 2, false] }), [0, 0.5]);
  assert.equal(valuesOf({ linspace: [0, 1] }).length, 50);
  assert.deepEqual(valuesOf({ logspace: [-5, -3, 3] }), [1e-5, 1e-4, 1e-3]);
  assert.deepEqual(valuesOf({ logspace: [0, 1, 3], as_type: "int" }), [1, 3, 10]);
  assert.deepEqual(valuesOf({ logspace: [1, 3, 3, true, 2], as_type: "str" }), ["2.0", "4.0", "8.0"]);
  assert.deepEqual(valuesOf({ values: [1, "1", [1], null, true] }), [1, "1", [1], null, true]);
  assert.deepEqual(valuesOf({ values: Int8Array.of(0, 2), as_type: "bool" }), [false, true]);
});

test("masked values keep the numbers of the others, and coupled dimensions add no points", () => {
  const masked = (mask) => readSpace({ a: pdim({ default: 7, range: [4], mask }), b: pdim({ target_name: "a" }) });
  assert.deepEqual(statesOf(masked([true, false, true, false])), [2, 4]);
  assert.deepEqual(statesOf(masked({ "!slice": [-1, 0, -2] })), [1, 3]);
  assert.deepEqual(masked(true).points, [{ state: 0, id: "0", params: { a: 7, b: 7 }, coords: { a: 7 } }]);
  const { points } = readSpace({ m: { n: two() }, word: pdim({ target_name: ["m", "n"], values: ["x", "y"] }) });
  assert.deepEqual(points.map(({ params }) => params), [{ m: { n: 1 }, word: "x" }, { m: { n: 2 }, word: "y" }]);
});

test("refuses a wrong dimension by its path, and a space of absurd size", () => {
  for (
    const [options, message] of [
      [{ valuse: [1] }, /Unknown option "valuse". Did you mean "values"/],
      [{ default: 1 }, /needs one of values, .* but it has none/],
      [{ values: [1], range: [2] }, /but it has values and range/],
      [{ values: "abc" }, /must be a list/],
      [{ range: [0, 1, 0.1] }, /use linspace/],
      [{ range: [3, 3] }, /has no values/],
      [{ linspace: [0, 1, 0.1] }, /must be \[start, stop, count/],
      [{ linspace: [0, 1, 3], as_type: "int" }, /the value 0 twice/],
      [{ values: ["a"], as_type: "float" }, /cannot make float of "a"/],
      [{ values: [1], mask: [true, false] }, /"mask" must be/],
      [{ values: [1], mask: [true] }, /needs a "default"/],
      [{ values: [two()] }, /inside another dimension/],
      [{ range: [1e12] }, /1,000,000,000,000 values, and the limit is 1,000,000/],
      [{ target_name: "sed" }, /no dimension "sed". Did you mean "seed"/],
      [{ target_name: "seed", values: [1] }, /has 1 value, but "seed" has 2/],
    ]
  ) {
    refused(
      () => readSpace({ seed: two(), a: { b: pdim(options) } }),
      RegExp(`^The dimension "a\\.b.*${message.source}`),
    );
  }
  const wide = pdim({ range: [2000] });
  refused(() => readSpace({ a: wide, b: wide }), /4,000,000 points \(2000 "a" × 2000 "b"\)/);
  refused(() => readSpace({ a: Array(60).fill(pdim({ values: [1] })) }), /too many states/);
  refused(() => readSpace({ a: two({ name: "n" }), b: two({ name: "n" }) }), /Two dimensions are named "n"/);
  refused(() => readSpace({ a: { ...two(), default: 3 } }), /"a": "default" stands beside the tag/);
  refused(() => readSpace(two()), /A dimension is no space/);
  const loop = { a: two() };
  refused(() => readSpace(Object.assign(loop, { loop })), /holds itself/);
});

test("a subspace keeps the states and the order", () => {
  const space = readSpace(walk);
  const states = (selector) => statesOf(subspace(space, selector));
  assert.deepEqual(states({ seed: [3, 1], size: 0.1 + 0.2 }), [24, 26]);
  assert.deepEqual(states({ "random.size": { idx: [1, 3] }, "seed": { loc: 9 } }), [21, 43]);
  assert.deepEqual(states({ size: { loc: 1.2, atol: 0.3 }, seed: { "!slice": [2, 7, 2] } }), [36, 38, 40]);
  assert.deepEqual(states({ size: 1, seed: { idx: { "!slice": [-2, null] } } }), [42, 43]);
  const twice = subspace(subspace(space, { seed: [4, 5] }), { seed: { idx: 6 } });
  assert.deepEqual([twice.dims[1].values, statesOf(twice)], [[5], [17, 28, 39]]);
  refused(() => states({ sead: 1 }), /no dimension "sead". Did you mean "seed"/);
  refused(() => states({ size: 0.2 }), /"size": There is no value 0.2, only 0.1, 0.3, 1/);
  refused(() => states({ size: { idx: 0 } }), /no index 0, only 1, 2, 3/);
  refused(() => states({ size: [] }), /leaves none of "size"/);

  const pick = (options, x) => subspace(readSpace({ x: pdim(options) }), { x }).dims[0].values;
  assert.deepEqual(pick({ logspace: [-12, -9, 4] }, 1.0000001e-10), [1e-10]);
  assert.deepEqual(pick({ linspace: [-0.1, 0.2, 4] }, 0).length, 1);
  assert.deepEqual(pick({ values: [[1, 2], [3], null] }, [1, 2]), [[1, 2]]);
  assert.deepEqual(pick({ values: [[1, 2], [3], null] }, null), [null]);
  refused(() => pick({ logspace: [-12, -9, 4] }, 0), /no value 0/);
  refused(() => pick({ values: [1_000_000] }, 1_000_001), /no value 1000001/);
  refused(() => pick({ values: ["gauss"] }, "gaus"), /Did you mean "gauss"/);
});

test("reads what paramspace dumps, and merge keys", async () => {
  using folder = project({
    "pspace.yml": `!pspace
a: &a !pdim {as_type: null, assert_unique: true, default: 0, mask: [false, true], order: .inf, values: !range [0, 2, 1]}
b: !sweep {<<: *a, mask: false, order: 0}
c: !coupled-sweep {as_type: null, target_pdim: *a, values: [x, y]}
d: !pdim-default {default: 5, range: [3]}`,
    "bad.yml": "title: x\nspace: !pspace\n  a: {b: !pdim {range: []}}",
  });
  const { points } = readSpace(await loadSpace(join(folder.dir, "pspace.yml")));
  assert.deepEqual(points.map(({ state, params }) => [state, params]), [
    [4, { a: 0, b: 0, c: "x", d: 5 }],
    [7, { a: 0, b: 1, c: "x", d: 5 }],
  ]);
  await assert.rejects(loadSpace(join(folder.dir, "bad.yml"), "space"), /dimension "a.b".*\n {2}at .*bad.yml:2:1/);
  await assert.rejects(loadSpace(join(folder.dir, "bad.yml"), "spcae"), /no key "spcae". Did you mean "space"/);
});

test("a saved space reads back equal", async () => {
  using folder = project();
  const file = join(folder.dir, "data/pspace.yml");
  const texts = ["010", "1e3", "null", "", " a", "a: b", "!x", "two\nlines\n", "é #", "~", "a,b"];
  const space = {
    ...walk,
    "odd": [pdim({ values: texts }), pdim({ target_name: "seed" }), {}, [], { "<<": { "1": null, "01": true } }],
    "numbers": [NaN, -Infinity, -0, 2 ** 60, 1e21, 1e-7, 0.1 + 0.2],
    ["__proto__"]: Object.fromEntries(texts.map((text) => [text, text])),
  };
  await saveSpace(file, space);
  assert.match(folder.read("data/pspace.yml"), /^!pspace\nseed: !pdim\n {2}default: 42\n {2}range: \[10\]\n/);
  const [loaded, { ino }] = [await loadSpace(file), statSync(file)];
  assert.deepEqual(loaded, { "!pspace": space });
  await saveSpace(file, loaded);
  assert.equal(statSync(file).ino, ino);
  await assert.rejects(saveSpace(file, { a: [new Date(0)] }), /"a.0" is 1970.*YAML cannot hold/);
  await assert.rejects(saveSpace(join(file, "below.yml"), walk), /Cannot write/);
  assert.deepEqual([readdirSync(join(folder.dir, "data")), await loadSpace(file)], [["pspace.yml"], loaded]);
});

test("names the points after the stage's variable, also behind a sweep of thousands", async () => {
  sweep({ n: pdim({ range: [2500] }) }, stage("large", () => 0));
  const later = stage(() => 1).on("main");
  assert.deepEqual((await new Pipeline(sweep({}, later), { logging: "silent" }).start()).passed, ["later/0"]);
});

test("makes one task a point, with the stage's options and parameters of its own", async () => {
  const offset = stage("offset", () => 100).on("main");
  const simulate = stage(({ n, seen, offset }, position) => [n + offset, seen.push(n), position]).on("main");
  const space = { n: pdim({ range: [3] }), seen: [], offset };
  const all = stage("all", (runs) => runs).on("main")(sweep(space, simulate, { subspace: { n: [0, 2] } }));
  const pipeline = new Pipeline([all, sweep({ ...space, n: 7 }, simulate, { name: "once" })], { logging: "silent" });
  const { results } = await pipeline.start();
  assert.deepEqual(Object.keys(results).sort(), ["all", "offset", "once/0", "simulate/1", "simulate/3"]);
  assert.deepEqual(results.all, [
    [100, 1, { state: 1, id: "1", coords: { n: 0 } }],
    [102, 1, { state: 3, id: "3", coords: { n: 2 } }],
  ]);
  refused(() => sweep(space, mark(() => 1)), /must be made by stage\(\).*\n {2}at .*sweep_test.ts/);
  refused(() => sweep({ a: two(), f: () => 1 }, simulate), /space.f is a function/);
  refused(() => sweep(space, stage("s", () => 1).cache({ outputs: ["data"] })), /Put \{id\} into its path/);
});

test("neither the cache nor a resumed run mistakes a point when the states are renumbered", async () => {
  const spaceOf = (b) => ({ "space.yml": `a: !sweep {values: [1, 2]}\nb: !sweep {values: [${b}]}` });
  using folder = project({
    ...spaceOf("x, y"),
    "tasks.ts": `import { writeFileSync } from "node:fs";
      import { isMainThread } from "node:worker_threads";
      import { loadSpace, stage, sweep } from "tdrun";
      const space = await loadSpace("space.yml");
      export const write = stage(({ a, b }, { id }) => writeFileSync(id + ".txt", a + b)).cache({ outputs: ["{id}.txt"] });
      export const files = sweep(space, write);
      const simulate = stage(({ a, b }) => isMainThread || a + b);
      export const all = stage((runs) => runs.join())(sweep(space, simulate));`,
  });
  const reused = async (...flags) => {
    const { tasks, results, stderr } = await folder.json("tasks.ts", "--workers=1", ...flags);
    assert.doesNotMatch(stderr, /warning/);
    return [results.all, Object.keys(tasks).filter((name) => tasks[name].reused).sort().join()];
  };
  assert.deepEqual(await reused(), ["1x,1y,2x,2y", ""]);
  folder.write(spaceOf("y, x"));
  assert.deepEqual(await reused("--resume"), ["1y,1x,2y,2x", ""]);
  folder.write(spaceOf("x, y"));
  assert.deepEqual(await reused(), ["1x,1y,2x,2y", "write/4,write/5,write/7,write/8"]);
  assert.equal(folder.read("4.txt") + folder.read("8.txt"), "1x2y");
});
