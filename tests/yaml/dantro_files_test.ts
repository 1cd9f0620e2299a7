// What files that were written for dantro lean on.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertRefused, project } from "../harness/project.ts";
import { MANAGER } from "../harness/sweep_manager.ts";

async function run(text, files = {}) {
  using folder = project({ "p.yaml": text, "n.yml": "3", "deep/m.yml": "5", ...files });
  return await folder.json("p.yaml");
}

async function assertRefusals(refusals) {
  using folder = project({});
  for (const [text, pattern] of refusals) {
    folder.write({ "p.yaml": text });
    assertRefused(await folder.tdrun("p.yaml"), pattern);
  }
}

/** The run of the state `s` has the values `[s, 2s]`. */
const SWEEP = {
  "pspace.yml": "!pspace\nseed: !pdim { range: [2] }",
  "sim_1/out.json": '{"v": [1, 2]}',
  "sim_2/out.json": '{"v": [2, 4]}',
};
const plotting = (text, more) => project({ ...SWEEP, "p.yaml": MANAGER + text, ...more });
const DATA = "select: { data: sims/2/out/v }";
const warningsIn = (text) => text.match(/warning: .*/g) ?? [];

test("the fallback of a selection stands in for what is read, and is transformed like it", async () => {
  const { results, status } = await run(`select:
  absent: { path: nowhere, allow_failure: true, fallback: 10, transform: [increment] }
  present: { path: n, allow_failure: silent, fallback: 10, transform: [increment] }
  other: { path: nowhere/at/all, allow_failure: true, fallback: !dag_tag present }`);
  assert.deepEqual([status, results.absent, results.present, results.other], [0, 11, 4, 4]);
});

test("a meta-operation selects, also by a path that it is given", async () => {
  const { results } = await run(`select_path_prefix: deep
meta_operations:
  plus_m: { select: { m: m }, transform: [add: [!dag_tag m, !arg 0]] }
  load: { select: { it: { path: !arg 0 } } }
transform: [{ plus_m: 1, tag: six }, { load: m, tag: five }]`);
  assert.deepEqual([results.six, results.five], [6, 5]);
});

test("a meta-operation of the file selects from the run of the plot that calls it", async () => {
  using folder = plotting(`meta_operations:
  first: { select: { v: out/v/0 } }
  last: [getitem: [!dag_tag select_base, out/v/1]]
plots: { a: { creator: universe, transform: [{ first: [], tag: data }, { last: [], tag: end }] } }`);
  const { results } = await folder.json("p.yaml");
  assert.deepEqual(["1/data", "1/end", "2/data", "2/end"].map((tag) => results[`a/${tag}`]), [1, 2, 2, 4]);
});

test("the tag select_base is the tree, or what base_transform has made the base", async () => {
  assert.equal((await run("transform: [{ getitem: [!dag_tag select_base, n], tag: n }]")).results.n, 3);
  const { results } = await run(`select: { m: m }
select_base: _deep
transform: [{ len: !dag_tag select_base, tag: count }]
base_transform: [{ getitem: [!dag_tag dm, deep], tag: _deep }]`);
  assert.deepEqual([results.m, results.count], [5, 1]);
});

test("a path leads into a base that is a mapping, a list or a table", async () => {
  const selected = async (base, path) =>
    (await run(
      `base_transform: [{ getitem: [!dag_tag dm, ${base}], tag: _base }]
select_base: _base
select: { it: { path: "${path}", allow_failure: silent, fallback: missed } }`,
      { "m.yml": "{ b: { c: [4, 5] }, x/y: 6 }", "t.csv": "n,speed (m/s)\n1,7\n" },
    )).results.it;
  assert.deepEqual([await selected("m", "b/c/1"), await selected("m", "x/y"), await selected("m", "b/d")], [
    5,
    6,
    "missed",
  ]);
  assert.deepEqual((await selected("t", "speed (m/s)")).data, [7]);
});

test("!format and !add make text wherever text can stand", async () => {
  const { results } = await run(`_names: &names { folder: deep }
select_path_prefix: !format { fstr: "{names[folder]:}", names: *names }
select: { m: !add [./, m] }
define: { text: !format ["{:.2f} {}", 0.5, !format ["{:03d}", 7]] }`);
  assert.deepEqual([results.m, results.text], [5, "0.50 007"]);
  await assertRefusals([
    ['define: { a: !format ["{} {}", 1] }', /Cannot work out !format[^]*p\.yaml:1:14/],
    ['define: { a: 1, b: !format ["{}", !dag_tag a] }', /before !dag_tag has a value\. Use the operation "\.format"/],
  ]);
});

test("a module that is not there is named before the run, unless nothing depends on it", async () => {
  await assertRefusals([
    ["transform: [{ import_and_call: [numpy.random, normal], tag: a }]", /no module "numpy\.random".*\n +at p\.yaml:1/],
    ["transform: [import: [./gone.ts, f], { call: !dag_prev , tag: a }]", /no module "gone\.ts" beside this file/],
    ["transform: [{ np.: [linalg.norm, [3, 4]], tag: a }]", /Cannot import "linalg\.norm" from "numpy"/],
    ["transform: [{ import: [numpy, random.normal], tag: a }]", /Cannot import "random\.normal" from "numpy"/],
  ]);
  const { results, stderr } = await run(`transform:
  - import: [seaborn, color_palette]
  - { import_and_call: [scipy.stats, mode], allow_failure: true, fallback: 1, tag: a }
  - { import_and_call: [path, basename, x/y], tag: b }`);
  assert.deepEqual([results.a, results.b], [1, "y"]);
  assert.doesNotMatch(stderr, /\.ts\b/);
});

test("looks that tdrun does not have give one warning, and the figure with the other looks", async () => {
  using folder = plotting(`plots:
  plain: { creator: universe, select: { data: out/v }, color: red, helpers: { set_title: Kept, set_hv_lines: { hlines: [3] } } }
  styled:
    based_on: [plain, .hlpr.ticks.x.si_suffixes]
    define: { _title: Kept }
    zorder: 3
    cmap: virids
    frames: ~
    style: { grid.linewidth: 0.5, base_style: ~ }
    helpers:
      set_title: { title: !dag_result _title, pad: 2 }
      set_hv_lines: { hlines: [{ pos: 3, zorder: -1 }] }
      despine: { top: true }
      set_ticks: { enabled: false }`);
  const { status, stderr } = await folder.json("p.yaml");
  assert.equal(status, 0, stderr);
  assert.equal(folder.read("out/styled/2.svg"), folder.read("out/plain/2.svg"));
  assert.equal(warningsIn(stderr).length, 1);
  assert.deepEqual(/have: (.*) \(first at p\.yaml:\d+/.exec(stderr)[1].split(", ").sort(), [
    ".hlpr.ticks.x.si_suffixes",
    'cmap: "virids" (viridis?)',
    "helpers.despine",
    "helpers.set_hv_lines.hlines.zorder",
    "helpers.set_title.pad",
    "style.grid.linewidth",
    "zorder",
  ]);
});

test("a look that does not fit the kind gives a warning and the figure", async () => {
  using folder = plotting(
    "plots: { a: { select_and_combine: { fields: { data: out/v } }, kind: heatmap, color: red } }",
  );
  const { status, stdout, stderr } = await folder.tdrun("p.yaml");
  assert.deepEqual([status, warningsIn(stdout + stderr).length], [0, 1]);
  assert.match(stdout + stderr, /drawn without "color"/);
});

test("a key that could change what a figure says is refused", async () => {
  const plot = (keys) => `plots: { a: { transform: [{ np.arange: 3, tag: data }], ${keys} } }`;
  await assertRefusals([
    [plot("kind: hist, cumulative: true"), /Unknown key "cumulative"/],
    [plot("frames: time"), /Unknown key "frames"/],
    [plot("bins: fd"), /"bins" must be/],
    [plot("helpers: { call: { functions: [1] } }"), /"call" is not supported/],
  ]);
});

test("dantro's named bases and its errorbars stand for our keys", async () => {
  using folder = plotting(`plot_manager: { out_dir: "" }
plots:
  _runs:
    based_on: .dag.meta_ops.compute_mean_and_stddev
    select_and_combine: { fields: { _v: out/v } }
    transform: [{ compute_mean_and_stddev: [!dag_tag _v, [seed]], tag: data }]
    y: mean
    yerr: stddev
  named:
    based_on: [_runs, .creator.multiverse, .plot.facet_grid.errorbands, .hlpr.limits.y.from_zero, .style.use_grid]
  spelt:
    based_on: _runs
    module: .generic
    plot_func: errorbars
    use_bands: true
    helpers: { set_limits: { y: [0, ~] }, set_grid: {} }
  usual: { based_on: [.defaults, .creator.universe.first], select: { data: out/v } }`);
  const { results, stderr } = await folder.json("p.yaml");
  const { mean, stddev } = results["named/data"].variables;
  assert.deepEqual([mean.data, stddev.data, warningsIn(stderr)], [[1.5, 3], [0.5, 1], []]);
  assert.equal(folder.read("out/named.svg"), folder.read("out/spelt.svg"));
  assert.deepEqual([1, 2].map((state) => existsSync(join(folder.dir, `out/usual/${state}.pdf`))), [true, false]);
});

test("a plot for a sweep of other dimensions is skipped", async () => {
  using folder = plotting(`plots:
  fits: { select_and_combine: { fields: { data: out/v } }, expected_multiverse_ndim: [1, 2] }
  other: { based_on: fits, expected_multiverse_ndim: 3, select_and_combine: { subspace: { rate: 2 } } }`);
  const { status, passed, skipped } = await folder.json("p.yaml");
  assert.deepEqual([status, passed.includes("fits"), skipped], [0, true, ["other"]]);
});

test("each of base_cfg_pools builds on those before it, and sees none after it", async () => {
  using folder = plotting(
    `plot_manager:
  base_cfg_pools:
    - [project, pool.yml]
    - [model, { look: { based_on: look, helpers: { set_labels: { y: second } } } }]
plots:
  look: { based_on: look, ${DATA}, helpers: { set_title: third } }
  early: { based_on: early, ${DATA} }`,
    { "pool.yml": 'look: { helpers: { set_labels: { x: !format ["{}st", fir] } } }\nearly: { based_on: look }' },
  );
  await folder.tdrun("p.yaml");
  const labels = (name) => ["first", "second", "third"].filter((word) => folder.read(name).includes(`>${word}<`));
  assert.deepEqual([labels("out/look.svg"), labels("out/early.svg")], [["first", "second", "third"], ["first"]]);
});
