import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import {
  combineSweep,
  dataArray,
  formatTree,
  group,
  leaf,
  loadTree,
  nodeAt,
  toList,
  valueAt,
  writeHdf5,
} from "../../data.ts";
import { project } from "../harness/project.ts";

const names = async (tree, path) => Object.keys((await nodeAt(tree, path)).members);
const load = (folder, load_cfg, more) => loadTree(folder.dir, { load_cfg, ...more });

test("reads a folder by its extensions, and follows a path into files, mappings, lists and columns", async () => {
  using folder = project({
    "a/params.yml": "model: { rates: [0.5, 2] }\nseed: 18446744073709551615",
    "a/out.json": '{"loss": [NaN, -Infinity, 1], "note": "NaN"}',
    "a/out.log": "\ufeffone\r\ntwo\r\n",
    "trip.csv": "speed (m/s),town\n3,Bern\n4,Graz\n",
    "photo.jpg": "",
    ".hidden.txt": "",
  });
  await writeHdf5(join(folder.dir, "a/data.h5"), { deep: group({ x: leaf([1, 2], { units: "m" }) }, { who: "me" }) });
  const tree = await loadTree(folder.dir);
  assert.deepEqual(await names(tree), ["a", "photo.jpg", "trip"]);
  assert.deepEqual(await names(tree, "a"), ["data", "out.json", "out.log", "params"]);
  const expected = {
    "a/params/model/rates/1": 2,
    "/a//params.yml/seed": 2n ** 64n - 1n,
    "a/out.json": { loss: [NaN, -Infinity, 1], note: "NaN" },
    "a/out.log": "one\ntwo\n",
    "a/data/deep/x": Float64Array.of(1, 2),
    "a/data/deep/x/@units": "m",
    "a/data/deep/@": { who: "me" },
    "photo.jpg": join(folder.dir, "photo.jpg"),
  };
  for (const [path, value] of Object.entries(expected)) assert.deepEqual(await valueAt(tree, path), value, path);
  assert.deepEqual(toList(await valueAt(tree, "trip/speed (m/s)")), [3, 4]);
  await assert.rejects(valueAt(tree, "a/data/deap/x"), /"a\/data" has no member "deap". Did you mean "deep"/);
  await assert.rejects(valueAt(tree, "a/params/constructor"), /has no member "constructor", only model, seed/);
  await assert.rejects(valueAt(tree, "a/data/deep/x/@unit"), /no attribute "unit". Did you mean "units"/);
});

test("puts files where target_path says", async () => {
  using folder = project({ "x/no07/First.TXT": "a", "x/no12/b[1].txt": "b", "x/no12/skip.txt": "" });
  const glob_str = "x/*/*.{txt,TXT}", ignore = "**/skip.txt";
  const targets = {
    "t/{ext}/{basename:}": ["t/txt/first", "t/txt/b[1]"],
    "{match:}/{groups[1]}": ["07/First", "12/b[1]"],
    "n{named[n]}{{}}": ["n07{}", "n12{}"],
    "{dirname_cleaned}/{relpath}": ["x__no07/x/no07/First", "x__no12/x/no12/b[1]"],
  };
  for (const [target_path, paths] of Object.entries(targets)) {
    const tree = await load(folder, { e: { glob_str, ignore, target_path, path_regex: "no(?P<n>\\d+)/(.*)\\." } });
    assert.deepEqual(await Promise.all(paths.map((path) => valueAt(tree, path))), ["a", "b"], target_path);
  }
  const tree = await load(folder, {
    one: { glob_str: "b[1].txt", base_path: "x/no12", loader: "Text" },
    many: { glob_str, ignore, target_group: "__proto__" },
    off: { enabled: false },
    paths: { glob_str: "x/no*", loader: "fspath", target_group: "dirs" },
    all: { glob_str: "x", loader: "fstree", tree_glob: { ignore: "**/skip.txt" } },
  });
  assert.deepEqual(await names(tree), ["one", "__proto__", "dirs", "all"]);
  assert.deepEqual([await valueAt(tree, "one"), await names(tree, "__proto__")], ["b", ["first", "b[1]"]]);
  assert.equal(await valueAt(tree, "dirs/no07"), join(folder.dir, "x/no07"));
  assert.deepEqual(await names(tree, "all/no12"), ["b[1].txt"]);
});

test("refuses two files for one path, unless exists_action chooses", async () => {
  using folder = project({ "a.txt": "a", "b.txt": "b" });
  await assert.rejects(
    load(folder, { e: { glob_str: "*.txt" } }),
    /"e" is claimed by ".*a\.txt" \(load entry "e"\) and by ".*b\.txt"/,
  );
  for (const [exists_action, kept] of [["skip_nowarn", "a"], ["overwrite_nowarn", "b"]]) {
    assert.equal(await valueAt(await load(folder, { e: { glob_str: "*.txt", exists_action } }), "e"), kept);
    assert.equal(await valueAt(await load(folder, { e: { glob_str: "*.txt" } }, { exists_action }), "e"), kept);
  }
  const [outer, inner] = [{ glob_str: "a.txt", target_path: "p" }, { glob_str: "b.txt", target_path: "p/q" }];
  await assert.rejects(load(folder, { outer, inner }), /no room for ".*b\.txt" .* in "p", which is ".*a\.txt"/);
  await assert.rejects(load(folder, { inner, outer }), /claimed by a group that holds ".*b\.txt"/);
});

test("loads attributes, files inside another's group, and by the user's own loaders", async () => {
  using folder = project({ "meta.yml": "by: me", "note.txt": "hi", "x.xyz": "" });
  await writeHdf5(join(folder.dir, "d.h5"), { g: { n: 1 } });
  const attribute = { glob_str: "meta.yml", load_as_attr: true, target_path: "d" };
  const tree = await load(folder, {
    d: { glob_str: "d.h5" },
    plain: { ...attribute, unpack_data: true },
    node: attribute,
    note: { glob_str: "note.txt", target_path: "d/g/note" },
    own: { glob_str: "x.xyz", scale: 3 },
  }, { loaders: { ".XYZ": (_file, { scale }) => group({ scale }, { made: true }) } });
  assert.deepEqual((await nodeAt(tree, "d")).attrs, { plain: { by: "me" }, node: leaf({ by: "me" }) });
  assert.deepEqual(await names(tree, "d/g"), ["n", "note"]);
  assert.deepEqual([await valueAt(tree, "own/scale"), await valueAt(tree, "own/@made")], [3, true]);
  await assert.rejects(load(folder, { attribute }), /attribute of "d", but no earlier entry has made that/);
});

test("names a broken file with its load entry, and only when it is used", async () => {
  using folder = project({ "bad.h5": "no", "bad.yml": "a: [1", "bad.npy": "", "bad.json": "\n", "ok.txt": "fine" });
  const tree = await load(folder, { all: { glob_str: "*", target_path: "{ext}" } });
  assert.equal(await valueAt(tree, "txt"), "fine");
  for (const ext of ["h5", "yml", "npy", "json"]) {
    await assert.rejects(valueAt(tree, ext), new RegExp(`Cannot load ".*bad\\.${ext}" \\(load entry "all"\\): .`));
  }
  await assert.rejects(formatTree(tree), /load entry "all"/);
  assert.match(await formatTree(tree, { onError() {} }), /h5 +cannot be read/);
});

test("takes no data for a node of the tree", async () => {
  const node = { kind: "Unread", attrs: {}, source: { file: "elsewhere", loader: "text", options: {} } };
  using folder = project({ "a.json": JSON.stringify(node) });
  assert.deepEqual(await valueAt(await loadTree(folder.dir), "a"), node);
});

test("refuses a bad configuration by name", async () => {
  using folder = project({ "a.txt": "a", "b.odd": "" });
  const refusals = [
    [{ glob_str: "*.h5", required: true }, /"e" is required, but no file matches "\*\.h5"/],
    [{ loader: "text" }, /needs a "glob_str"/],
    [{ glob_str: "a.txt", requierd: true }, /Did you mean "required"/],
    [{ glob_str: "a.txt", loader: "hfd5" }, /no loader "hfd5". Did you mean "hdf5"/],
    [{ glob_str: "b.odd" }, /No loader goes with ".*b\.odd"/],
    [{ glob_str: "a.txt", target_path: "{match}" }, /no field "\{match\}" without a "path_regex"/],
    [{ glob_str: "a.txt", path_regex: "(" }, /no regular expression/],
    [{ glob_str: "a.txt", path_regex: "(z)", target_path: "{groups[0]}" }, /does not match "a\.txt"/],
    [{ glob_str: "a.txt", target_path: "/" }, /claimed by the root/],
    [{ glob_str: "a.txt", exists_action: "keep" }, /"exists_action" must be "raise"/],
  ];
  for (const [e, pattern] of refusals) await assert.rejects(load(folder, { e }), pattern);
  await assert.rejects(
    load(folder, {}, { create_groups: [{ path: "g", Cls: "ParamspaceGrup" }] }),
    /"ParamSpaceGroup"/,
  );
  await assert.rejects(load(folder, {}, { create_groups: ["g", "g"] }), /given twice/);
});

test("combines a time series and a sweep, and condenses them in print", async () => {
  const states = [5, 6, 7, 9, 10, 11];
  using folder = project({
    "pspace.yml": "!pspace\nseed: !pdim { range: [3] }\nrate: !pdim { values: [0.5, 2] }",
    ...Object.fromEntries(states.map((state) => [`r${String(state).padStart(2, "0")}.json`, `{"v": [${state}, 0]}`])),
    ...Object.fromEntries(Array.from({ length: 12 }, (_, time) => [`t${time}.json`, time ? `[${time}]` : "[0, 1]"])),
  });
  const tree = await load(folder, {
    pspace: { glob_str: "pspace.yml", load_as_attr: true, target_path: "runs" },
    files: { glob_str: "*.json", path_regex: "([rt])(\\d+)", target_path: "{groups[0]}uns/{groups[1]}" },
  }, { create_groups: [{ path: "runs", Cls: "ParamSpaceGroup" }, { path: "tuns", type: "time_series" }] });
  const series = await valueAt(tree, "tuns");
  assert.deepEqual([series.dims, toList(series).slice(0, 3)], [["time", "dim_0"], [[0, 1], [1, NaN], [2, NaN]]]);
  assert.equal(await valueAt(tree, "runs/5/v/0"), 5);
  const all = await combineSweep(tree, "runs", "v/0");
  assert.deepEqual([all.dims, toList(all)], [["rate", "seed"], [[5, 6, 7], [9, 10, 11]]]);
  assert.deepEqual(toList(await combineSweep(tree, "runs", "v/0", { subspace: { seed: [0, 2], rate: 2 } })), [[9, 11]]);
  assert.equal(
    await formatTree(await nodeAt(tree, "tuns"), { name: "t" }),
    `t            time series, 12 members
├─ 0         list, 2 items
├─ 1         list, 1 item
├─ … 9 more
└─ 11        list, 1 item`,
  );
});

test("calls a combined group by its own name, unless its members' data has one", async () => {
  const series = (name) =>
    group({ 0: leaf(dataArray([1], { name })), 1: leaf(dataArray([2], { name })) }, {}, "indexed");
  const tree = group({
    bare: series(undefined),
    own: series("tas"),
    file: group({ 0: series("0").members[0] }, {}, "indexed"),
  });
  const called = await Promise.all(["bare", "own", "file"].map(async (path) => (await valueAt(tree, path)).name));
  assert.deepEqual(called, ["bare", "tas", "file"]);
});
