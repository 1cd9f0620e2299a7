import assert from "node:assert/strict";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { readPipelineFile } from "../../lib/yaml/pipeline_file.ts";
import { browserTest, HOSTILE } from "../harness/browser.ts";
import { assertRefused, project } from "../harness/project.ts";
import { MANAGER } from "../harness/sweep_manager.ts";

/** The run of the state `s` has the values `[s, 2s]`. */
const RUNS = {
  "pspace.yml": "!pspace\nseed: !pdim { range: [2] }\nmodel: { rate: !pdim { values: [0.5, 2] } }",
  ...Object.fromEntries([4, 5, 7, 8].map((state) => [`sim_${state}/out.json`, `{"v": [${state}, ${2 * state}]}`])),
};
const sweepWith = (text, more) => project({ ...RUNS, "p.yaml": MANAGER + text, ...more });
const filesIn = (folder, path) =>
  readdirSync(join(folder.dir, path), { recursive: true }).filter((name) => name.includes(".")).sort();

test("selects by path, from dm, from another base and across a sweep", async () => {
  using folder = sweepWith(
    `
select:
  one: sims/4/out/v
  doubled: { path: sims/5/out/v/0, with_previous_result: true, transform: [mul: 2, increment] }
select_and_combine:
  base_path: out
  fields:
    all: v
    last: { path: v, transform: [getitem: [!dag_prev , -1]], subspace: { rate: 2 }, transform_after_combine: [.sum] }
transform:
  - { getitem: [!dag_tag dm, sims/7], tag: _run }
  - { recursive_getitem: [!dag_tag _run, [out, v, 1]], tag: deep }
  - { len: !dag_tag _run, tag: members }`,
    {
      "based.yaml": `define: { _run: [getitem: [!dag_tag dm, sim_8]] }
select_base: _run
select_path_prefix: out
select: { v: v/0 }`,
    },
  );
  const { results: { one, doubled, all, last, deep, members } } = await folder.json("p.yaml");
  assert.deepEqual([one, doubled, last.data, deep, members], [[4, 8], 11, [30], 14, 1]);
  assert.deepEqual([all.dims, all.coords.rate.data, all.data], [["rate", "seed", "dim_0"], [0.5, 2], [
    4,
    8,
    5,
    10,
    7,
    14,
    8,
    16,
  ]]);
  assert.match((await folder.tdrun("based.yaml")).stdout, /^v = 8\n====/);
});

test("a run that is absent or broken stops the combination, unless that is allowed", async () => {
  const text = (more) => `select_and_combine: { fields: { v: out/v/0 }${more} }`;
  using folder = sweepWith(text(""), {
    "sim_5/out.json": "{",
    "q.yaml": MANAGER + text(", allow_missing_or_failing: true"),
  });
  const { failed, tasks } = await folder.json("p.yaml");
  assert.deepEqual(failed, ["v/5"]);
  assert.match(tasks["v/5"].error.message, /Cannot load "sim_5\/out\.json" \(load entry "outs"\): .*not valid JSON/);

  folder.write({ "sim_5/out.json": '{"v": [50]}', "sim_4/out.json": '{"v": [40]}' });
  const resumed = await folder.json("p.yaml", "--resume");
  assert.deepEqual([resumed.results.v.data, resumed.tasks["v/7"].reused], [[40, 50, 7, 8], "resume"]);

  folder.write({ "sim_5/out.json": "{", "pspace.yml": RUNS["pspace.yml"].replace("0.5, 2", "0.5, 2, 3") });
  assertRefused(await folder.tdrun("p.yaml"), /no data for 2 of 6 states \(10, 11\)\. Choose a "subspace"/);
  const allowed = await folder.json("q.yaml");
  assert.deepEqual([allowed.status, allowed.results.v.data.map(Number.isFinite)], [0, [
    true,
    false,
    true,
    true,
    false,
    false,
  ]]);
  assert.match(allowed.stderr, /warning: .* so "v" has missing values/);
});

test("calls the user's loader as a task, only for the files that are used", async () => {
  using folder = project({
    "a.xyz": "1",
    "b.xyz": "2",
    "own.ts": `import { readFileSync } from "node:fs"; import { group } from "tdrun/data";
      export const atoms = (file, { scale }) => group({ n: scale * Number(readFileSync(file, "utf8")) });`,
    "p.yaml": `imports: ./own.ts
data_manager: { load_cfg: load.yml }
select: { n: m/b/n }`,
    "load.yml": "mols: { loader: atoms, glob_str: '*.xyz', target_group: m, scale: 10 }",
  });
  const { results, passed, tasks } = await folder.json("p.yaml");
  assert.deepEqual([results.n, passed.toSorted()], [20, ["mols/b.xyz", "n"]]);
  assert.match(tasks["mols/b.xyz"].worker, /^thread/);
  assert.match((await folder.tdrun("tree", "p.yaml::m/a")).stdout, /^m\/a +group, 1 member\n└─ n +10\n$/);
  folder.write({ "b.xyz": "3" });
  assert.equal((await folder.json("p.yaml", "--resume")).results.n, 30);
});

test("prints the tree of a configuration, a folder and a file, and names what is broken", async () => {
  using folder = sweepWith("", { "t.csv": "day;rain\n2020-01-01;1,5\n" });
  const config = await folder.tdrun("tree", "p.yaml");
  assert.match(
    config.stdout,
    /└─ sims +sweep, 4 members, 1 attribute\n {3}├─ 4 +group, 1 member\n {3}│ {2}└─ out +mapping, 1 key\n/,
  );
  assert.match((await folder.tdrun("tree", "t.csv")).stdout, /├─ day +dates \(index: 1\)\n.─ rain +float64/);
  assert.match((await folder.tdrun("p.yaml")).stdout, /^tree = \n[^]*sims +sweep/);
  folder.write({ "sim_7/out.json": "{" });
  for (const [path, pattern] of [["p.yaml", /sim_7.out\.json" \(load entry "outs"\)/], [".", /sim_7.out\.json": /]]) {
    const { status, stdout, stderr } = await folder.tdrun("tree", path);
    assert.deepEqual([status, /out +cannot be read/.test(stdout), pattern.test(stderr)], [2, true, true], stderr);
  }
  assert.deepEqual((await folder.json("p.yaml")).failed, ["tree"]);
  assertRefused(await folder.tdrun("tree", "nowhere"), /no file or folder "nowhere"/);
});

test("draws each plot as a task, with bases, results in its keys, sweeps, skipping and the user's function", async () => {
  using folder = sweepWith(
    `
plot_manager:
  base_cfg: base.yml
  creator_init_kwargs: { multiverse: { default_ext: pdf } }
plots:
  runs:
    based_on: [.creator.universe, titled]
    universes: { rate: 2 }
    select: { data: out/v, first: out/v/0 }
    transform:
      - { .format: ["Starts at {}", !dag_tag first], tag: title }
      - eq: [!dag_tag first, 8]
      - raise_SkipPlot: [!dag_prev , too late]
    helpers: { set_labels: { x: mine } }
  all: &all
    select_and_combine: { fields: { data: out/v } }
    hue: seed
    col: rate
  kinds: { based_on: all, file_ext: [svg, PNG], kind: !sweep { default: line, values: [line, scatter] } }
  off: { <<: *all, enabled: false }
  own: { plot_func: ./draw.ts#dots, select: { v: sims/4/out/v }, word: hello }`,
    {
      "base.yml":
        "titled: { helpers: { set_title: { title: !dag_result title }, set_labels: { x: theirs, y: kept } } }",
      "draw.ts":
        "export const dots = ({ data, Plot, word }) => Plot.text(data.v, { x: (v) => v, text: (v) => word + v });",
    },
  );
  const { status, skipped, tasks, stderr } = await folder.json("p.yaml");
  assert.deepEqual([status, skipped.includes("runs/8")], [0, true], stderr);
  const kinds = ["1.png", "1.svg", "2.png", "2.svg"].map((name) => `kinds/${name}`);
  assert.deepEqual(filesIn(folder, "out"), ["all.pdf", ...kinds, "own.svg", "runs/7.svg"]);
  for (const text of ["Starts at 7", "mine", "kept"]) {
    assert.ok(folder.read("out/runs/7.svg").includes(`>${text}<`), text);
  }
  assert.match(folder.read("out/own.svg"), />hello4<[^]*>hello8</);
  assert.notEqual(folder.read("out/kinds/1.svg"), folder.read("out/kinds/2.svg"));
  assert.match(tasks.own.worker, /^thread/);
});

test("draws only the plots that are asked for, by default into a new folder", async () => {
  const plots = `plots:
  a1: &a { select: { data: t/y } }
  a2: { <<: *a, enabled: false }
  b: *a
`;
  using folder = project({ "t.csv": "y\n1\n2\n", "p.yaml": `${plots}plot_manager: { plot_only: a* }` });
  assert.match((await folder.tdrun("p.yaml")).stdout, /^a1 = _output\/\d{6}-\d{6}\/a1\.svg\na2 = .*\n====/);
  using sweep = sweepWith(
    "plots: { each: { creator: universe, select: { data: out/v } }, other: { select: { data: nowhere } } }",
  );
  assert.equal((await sweep.tdrun("p.yaml", "--target=each")).status, 0);
  assert.deepEqual(filesIn(sweep, "out"), [4, 5, 7, 8].map((state) => `each/${state}.svg`));
});

test("a resumed run draws again only the figures that are gone, or whose data has changed", async () => {
  using folder = sweepWith("plots: { each: { creator: universe, select: { data: out/v } } }");
  await folder.tdrun("p.yaml");
  rmSync(join(folder.dir, "out/each/5.svg"));
  folder.write({ "sim_7/out.json": '{"v": [1, 2, 3]}' });
  const { tasks } = await folder.json("p.yaml", "--resume");
  assert.deepEqual([4, 5, 7, 8].map((state) => tasks[`each/${state}`].reused), [
    "resume",
    undefined,
    undefined,
    "resume",
  ]);
  assert.equal(filesIn(folder, "out").length, 4);
});

test("warns once of runs that an earlier sweep has left, and tells a mistake that hits every run briefly", async () => {
  using folder = sweepWith("plots: { a: &a { creator: universe, select: { data: out/vv } }, b: *a }", {
    "pspace.yml": "!pspace\nseed: !pdim { range: [8] }",
    ...Object.fromEntries([0, 1, 2, 3, 6, 9, 12].map((state) => [`sim_${state}/out.json`, '{"v": 1}'])),
  });
  const { stderr } = await folder.tdrun("p.yaml");
  assert.deepEqual(stderr.match(/no points of its space \(.*?\)/g), ["no points of its space (12, 9)"]);
  assert.equal(stderr.match(/has no member "vv"/g).length, 3);
  assert.match(stderr, /FAILED 5 more in the same way: (a\/\d\/data(, |\n)){5}/);
});

test("reads !range, its kin and !slice as values, and refuses a sweep outside a plot", async () => {
  const text = `select: { xs: grid/xs, y: t/y }
transform:
  - { len: [!range [10]], tag: count }
  - { getitem: [!dag_tag xs, !slice [1, ~, 2]], tag: odd }
  - { .isel: [!dag_tag y, { index: !slice [2] }], tag: head }
  - { getitem: [!dag_tag y, !slice [-1, ~]], tag: tail }`;
  using folder = project({ "p.yaml": text, "grid.yml": "xs: !linspace [0, 1, 5]", "t.csv": "y\n4\n5\n6\n" });
  const { results: { count, odd, head, tail }, stderr } = await folder.json("p.yaml");
  assert.deepEqual([count, odd, head?.data, tail?.data], [10, [0.25, 0.75], [4, 5], [6]], stderr);
  folder.write({ "p.yaml": "define: { x: !sweep { values: [1, 2] } }" });
  assertRefused(await folder.tdrun("p.yaml"), /!sweep can stand only in a plot/);
});

test("refuses a bad plot with its position, before anything is drawn", async () => {
  const good = "select: { data: sims/4/out/v }";
  const refusals = {
    [`{ ${good}, heu: seed }`]: /Unknown key "heu". Did you mean "hue"/,
    [`{ ${good}, kind: pie }`]: /"kind" must be/,
    [`{ ${good}, helpers: { set_titel: {} } }`]: /set_title/,
    [`{ ${good}, file_ext: gif }`]: /"svg", "png" or "pdf"/,
    [`{ ${good}, plot_func: facet_gird }`]: /Did you mean "facet_grid"/,
    [`{ ${good}, x: !dag_result nope }`]: /no tag "nope"/,
    [`{ ${good}, based_on: nope }`]: /no plot "nope" to be based on/,
    [`{ based_on: _b }, _b: { based_on: a }`]: /based on itself/,
    [`{ ${good}, universes: [6] }`]: /has no state 6/,
    [`{ ${good}, universes: { rat: 2 } }`]: /Did you mean "rate"/,
    [`{ ${good}, universes: all, psgrp_path: sims/4 }`]: /must be named by their states/,
    [`{ ${good}, transform: [{ mul: [!dag_prev , 2] }] }`]: /Nothing uses the result of "mul"/,
    [`{ ${good}, transform: [neg, { len: !dag_tag data, tag: n }] }`]: /Nothing uses the result of "neg"/,
    [`{ transform: [increment] }`]: /nothing to draw/,
    [`{ transform: [{ neg: !dag_prev , tag: data }] }`]: /no node before this one/,
    [`{ ${good}, enabled: false }`]: /no plot to draw/,
  };
  using folder = sweepWith("");
  for (const [plot, pattern] of Object.entries(refusals)) {
    const text = `${MANAGER}define: { x: 1 }\nplots: { a: ${plot} }`.replace(/define.*\n(?=.*enabled)/, "");
    await assert.rejects(readPipelineFile(join(folder.dir, "p.yaml"), { text }), ({ message }) => {
      assert.match(message, pattern);
      assert.match(message, /\n {2}at .*p\.yaml:\d+:\d+$/);
      return true;
    }, plot);
  }
  assert.ok(!existsSync(join(folder.dir, "out")));
});

browserTest("shows the figures in the report, as pictures that cannot run", async (page) => {
  const title = JSON.stringify(HOSTILE.replace(/[\0\ud800]/g, ""));
  using folder = sweepWith(
    `plots: { a: { select: { data: sims/4/out/v }, file_ext: pdf, helpers: { set_title: { title: ${title} } } } }`,
  );
  await folder.tdrun("p.yaml", "--html=r.html");
  await page.goto(pathToFileURL(join(folder.dir, "r.html")).href);
  await page.locator(".gallery button").click();
  await page.getByTitle("Enlarge").click();
  assert.ok(await page.locator("dialog img").evaluate((image) => image.decode().then(() => image.naturalWidth)) > 100);
  await page.keyboard.press("Escape");
  await page.locator("dialog").waitFor({ state: "detached" });
  assert.deepEqual([await page.textContent("#side h2"), await page.evaluate("window.hacked")], ["a", undefined]);
});
