import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { dataArray, dataset, dates } from "../../lib/data/array/create.ts";
import { loadHdf5 } from "../../lib/data/formats/hdf5/library.ts";
import * as hdf5 from "../../lib/data/formats/hdf5/loader.ts";
import { writeHdf5 } from "../../lib/data/formats/hdf5/write.ts";
import { group, leaf } from "../../lib/data/tree/nodes.ts";
import { testInFolder } from "../harness/data_folder.ts";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/hdf5/${name}.h5`, import.meta.url));
const [TYPES, STORAGE, LINKS, LABELS] = ["types", "storage", "links", "labels"].map(fixture);
const source = (file, inside, options = {}) => ({ file, inside, loader: "hdf5", options, stamp: "" });
const read = (...args) => hdf5.read(source(...args));
const peek = (...args) => hdf5.peek(source(...args));
const valueAt = async (...args) => (await read(...args)).value;
const refuses = (promise, message) => assert.rejects(promise, { message });
const nd = (shape, data) => ({ kind: "ndarray", shape, data });
const floats = (...numbers) => Float64Array.from(numbers);

const FLOAT32_MAX = (2 - 2 ** -23) * 2 ** 127;
const LIMITS = {
  i1: Int8Array.of(-128, 1, 127),
  u1: Uint8Array.of(0, 1, 255),
  i2: Int16Array.of(-32768, 1, 32767),
  u2: Uint16Array.of(0, 1, 65535),
  i4: Int32Array.of(-(2 ** 31), 1, 2 ** 31 - 1),
  u4: Uint32Array.of(0, 1, 2 ** 32 - 1),
  f2: Float32Array.of(-65504, 1, 65504),
  f4: Float32Array.of(-FLOAT32_MAX, 1, FLOAT32_MAX),
  f8: floats(-Number.MAX_VALUE, 1, Number.MAX_VALUE),
};
const KINDS = {
  ...Object.fromEntries(Object.entries(LIMITS).flatMap(([code, v]) => [[`little_${code}`, v], [`big_${code}`, v]])),
  halves: Float32Array.of(NaN, -Infinity, 2 ** -24, -0),
  i8: floats(1 - 2 ** 53, -1, 2 ** 53 - 1),
  u8: floats(0, 2 ** 32, 2 ** 53 - 1),
  huge: [[1n, 2n ** 53n + 1n], [-(2n ** 63n), 0n]],
  seed: 2n ** 64n - 1n,
  number: 2.5,
  count: 7,
  flag: true,
  flags: nd([2, 2], Uint8ClampedArray.of(1, 0, 0, 1)),
  cube: nd([2, 3, 2], Int32Array.from({ length: 12 }, (_, i) => i)),
  colours: Int16Array.of(42, 0),
  word: "Grüße 😀",
  words: [["a", ""], ["\ufeffö ", "c"]],
  fixed: ["né", "a\0b ", ""],
  ascii: "é",
  latin: Uint8Array.of(99, 97, 102, 0xe9),
  opaque: Uint8Array.of(0, 1, 0),
  none: floats(),
  no_rows: nd([0, 3], Float32Array.of()),
  no_words: [],
  null: null,
  complex: { r: floats(1, 3), i: floats(2, -4) },
  big_complex: { r: Float32Array.of(1), i: Float32Array.of(2) },
  table: {
    id: Int32Array.of(1, 2),
    mass: floats(0.5, 1.5),
    tag: ["ab", "c"],
    note: ["é", ""],
    ok: Uint8ClampedArray.of(1, 0),
    at: nd([2, 2], Float32Array.of(1, 2, 3, 4)),
    inner: { n: Uint16Array.of(3, 4) },
  },
  big_row: { n: 258, s: "x" },
  ragged: [Int32Array.of(1, 2), Int32Array.of(), Int32Array.of(3)],
};

test("reads each type that h5py writes, as a dataset and as an attribute", async () => {
  for (const [name, value] of Object.entries(KINDS)) assert.deepEqual(await valueAt(TYPES, name), value, name);
  assert.deepEqual((await read(TYPES, "attributes")).attrs, { ...KINDS, long: "(float128, which is not supported)" });
  assert.deepEqual((await read(TYPES, "colours")).attrs, { enum: { red: 0, green: 1, blue: 42 } });
  assert.deepEqual(await valueAt(TYPES, "vectors"), nd([2, 3], Int16Array.of(1, 2, 3, 4, 5, 6)));
  assert.deepEqual(await valueAt(TYPES, "unwritten_words"), ["", ""]);
  assert.deepEqual(await valueAt(TYPES, "references"), ["/cube", null]);
  assert.equal(await valueAt(TYPES, "named_type"), "float32");
  await refuses(read(TYPES, "long"), /the type float128, which is not supported/);
  await refuses(read(TYPES, "big_enum"), /big-endian enum/);
});

test("peeks at a dataset without reading it", async () => {
  const summaries = await Promise.all(
    ["cube", "flag", "fixed", "null", "ragged", "complex"].map((n) => peek(TYPES, n)),
  );
  assert.deepEqual(summaries.map(({ summary }) => summary), [
    "int32 (2, 3, 2)",
    "bool ()",
    "str (3,)",
    "float32 without a shape",
    "ragged int32 (3,)",
    "{r: float64, i: float64} (2,)",
  ]);
  assert.equal((await peek(LABELS, "times")).attrs.units, "s");
  assert.equal((await peek(STORAGE, "vast")).summary, "float64 (1073741824, 1048576)");
  await refuses(read(STORAGE, "vast"), /do not fit in memory/);
});

test("reads filtered, partly written and virtual datasets", async () => {
  const values = nd([30, 20], Int32Array.from({ length: 600 }, (_, i) => i));
  for (const name of ["gzip", "scaled"]) assert.deepEqual(await valueAt(STORAGE, name), values);
  assert.equal(new TextDecoder().decode(await valueAt(STORAGE, "summed")), "checked by a sum");
  assert.deepEqual(await valueAt(STORAGE, "filled"), floats(1, -9, -9, -9));
  const others = [];
  (await valueAt(STORAGE, "long")).forEach((value, index) => value === 1 || others.push([index, value]));
  assert.deepEqual(others, [[0, 5], [262_999, 5], [263_000, 5], [699_999, 5]]);
  assert.deepEqual(await valueAt(STORAGE, "virtual"), floats(10, 20));
  await refuses(read(STORAGE, "virtual_lost"), /takes values from "lost.h5", which does not exist/);
  await refuses(read(STORAGE, "lzf"), /not supported.*lzf.*gzip/);
});

test("lists a group in its order, whatever its names", async () => {
  const { members, attrs } = await peek(LINKS, "/ordered");
  const names = ["z", "__proto__", "..", "a b.c", "größe", "Upper"];
  assert.deepEqual([Object.keys(members), Object.keys(attrs)], [names, names]);
  assert.deepEqual(members.z, { kind: "Unread", attrs: {}, source: source(LINKS, "/ordered/z") });
  for (const [index, name] of names.entries()) assert.equal((await hdf5.read(members[name].source)).value, index);
  await refuses(read(LINKS, "/a/relatve"), 'there is no "relatve" in "/a". Did you mean "relative"?');
  await refuses(read(LINKS, "/x/y"), 'there is no "y" in "/x"');
});

test("follows links, and ends at those that dangle or lead in a circle", async () => {
  for (const path of ["a/relative", "soft/value"]) assert.equal(await valueAt(LINKS, path), 1);
  // The scale is the /x of the other file.
  for (const path of ["outside/y", "moved"]) {
    assert.deepEqual((await valueAt(LINKS, path)).coords.x.data, floats(10, 20));
  }
  const ends = {
    "a/b/up": 'a link back to "/a"',
    "a/root": 'a link back to "/"',
    "outside/back": 'a link back to "/"',
    dangling: 'a link to "/a/nowhere", which does not exist',
    lost: 'a link to "/y" in "lost.h5", which does not exist',
    ping: 'a link to "/pong", which leads in a circle',
  };
  for (const [path, summary] of Object.entries(ends)) {
    assert.equal((await peek(LINKS, path)).summary, summary);
    await refuses(read(LINKS, path), `it is ${summary}`);
  }
});

test("takes dantro's options, and refuses others", async () => {
  const typeOf = async (path, options) => (await read(LINKS, path, options)).type;
  assert.equal(await typeOf("series", { load_as_proxy: true, proxy_kwargs: null, progress_params: {} }), "plain");
  assert.equal(await typeOf("series", { enable_mapping: true }), "time_series");
  assert.equal(await typeOf("series", { enable_mapping: true, map_from_attr: "kind" }), "graph");
  assert.equal(await typeOf("unknown", { enable_mapping: true }), "plain");
  const { upper } = (await read(LINKS, "ordered", { lower_case_keys: true })).members;
  assert.equal((await hdf5.read(upper.source)).value, 5);
  await refuses(read(LINKS, "/cases", { lower_case_keys: true }), /"\/cases\/A" and "\/cases\/a" have the same name/);
  await refuses(read(LINKS, "/", { enable_maping: true }), /Did you mean "enable_mapping"/);
});

test("labels a dataset by its attributes", async () => {
  const options = { name: "named", dims: ["time", "town"], coords: { town: ["a", "b", "c"] }, attrs: { units: "m" } };
  assert.deepEqual(await valueAt(LABELS, "named"), dataArray([[0, 1, 2], [3, 4, 5]], options));
  assert.deepEqual((await valueAt(LABELS, "partly")).dims, ["dim_0", "x"]);
  assert.deepEqual(await valueAt(LABELS, "lengths"), floats(0, 1, 2));
  const labels = {
    "modes/values": [5, 6, 8],
    "modes/range": [2, 4, 6],
    "modes/arange": [0.1, 0.2, 0.30000000000000004],
    "modes/linspace": [0, 0.15, 0.3],
    "modes/logspace": [1, 10, 100],
    "modes/start_and_step": [10, 15, 20],
    "modes/trivial": [0, 1, 2],
    "modes/linked": [7, 8, 9],
    scalar: [4],
  };
  for (const [path, t] of Object.entries(labels)) assert.deepEqual([...(await valueAt(LABELS, path)).coords.t.data], t);
  assert.deepEqual((await valueAt(LABELS, "modes/linked")).coords.t.attrs, { units: "s" });
});

test("labels a dataset by its dimension scales", async () => {
  const coords = { time: [1.5, 2.5, 3.5], step: ["time", [1, 2, 3]] };
  const options = { name: "scaled", dims: ["time", "edges", "layer"], shape: [3, 2, 1], coords };
  assert.deepEqual(await read(LABELS, "scaled"), leaf(dataArray([0, 1, 2, 3, 4, 5], options)));
  assert.deepEqual(Object.keys((await valueAt(LABELS, "square")).coords), ["step", "step_1"]);
  assert.deepEqual(await read(LABELS, "scales/t"), leaf(floats(1.5, 2.5, 3.5)));
});

test("refuses labels that do not fit", async () => {
  const causes = {
    count: /1 dimension, but its attribute "dims" is \[ 't', 'x' \]/,
    twice: /need different names/,
    axis: /"dim_name__1"/,
    length: /shape \(2,\), but \(3,\) is needed/,
    range: /gives 1000000000000000 labels/,
    mode: /Did you mean "linspace"/,
    stray: /Did you mean "time"/,
    link: /there is no "nowhere" in "\/bad"/,
    rounded: /holds exactly/,
  };
  for (const [name, cause] of Object.entries(causes)) await refuses(read(LABELS, `bad/${name}`), cause);
});

testInFolder("refuses a file that is cut short, damaged or something else", async (at) => {
  const whole = readFileSync(TYPES);
  const attempt = (bytes, inside) => (writeFileSync(at("f.h5"), bytes), read(at("f.h5"), inside));
  await refuses(attempt(""), "the file is empty");
  await refuses(attempt("time,value\n"), "it is not an HDF5 file");
  for (const size of [3, 8, 40, 100, 5000, whole.length - 1]) {
    await refuses(attempt(whole.subarray(0, size)), /cut short/);
  }
  await refuses(attempt(Buffer.from(whole).fill(7, 60, 90), "cube"), /damaged/);
  const stored = readFileSync(STORAGE);
  stored[stored.indexOf("checked by")]++;
  await refuses(attempt(stored, "summed"), /the values of "\/summed" are damaged/);
  assert.equal(await attempt(whole, "count").then(({ value }) => value), 7);
});

test("does not use HDF5 again after it has crashed", async () => {
  // A copy of the module, so that the other tests go on.
  const { checked } = await (await import("../../lib/data/formats/hdf5/library.ts?copy")).loadHdf5();
  const crash = () => {
    throw new WebAssembly.RuntimeError("memory access out of bounds");
  };
  assert.throws(() => checked((cause) => `damaged (${cause})`, crash), { name: "DataError", message: /^damaged/ });
  assert.throws(() => checked(String, () => 1), /crashed on a damaged file before/);
});

testInFolder("opens a file once for a path, and anew when it has changed", async (at) => {
  const { module } = await loadHdf5();
  const { open } = module;
  const { now } = Date;
  let count = 0;
  for (const [name, x] of [["a", 1], ["b", 2], ["c", 30]]) await writeHdf5(at(name), { g: { x } });
  await read(at("a"), "g/x");
  writeFileSync(at("a"), readFileSync(at("b")));
  assert.equal(await valueAt(at("a"), "g/x"), 2);
  try {
    module.open = (...args) => (count++, open(...args));
    // A file that was written a moment ago is not kept.
    Date.now = () => now() + 60_000;
    for (const inside of ["/", "g", "g/x"]) await peek(at("c"), inside);
    assert.deepEqual([await valueAt(at("c"), "g/x"), count], [30, 1]);
    writeFileSync(at("c"), readFileSync(LINKS));
    assert.deepEqual(await valueAt(at("c"), "x"), floats(-1, -2));
    await writeHdf5(at("c"), { x: 4 });
    assert.equal(await valueAt(at("c"), "x"), 4);
  } finally {
    [module.open, Date.now] = [open, now];
  }
});

testInFolder("writes values that read as they were, as datasets and as attributes", async (at) => {
  const { complex, big_row } = KINDS;
  const onlyRead = ["fixed", "null", "complex", "big_complex", "table", "big_row", "ragged"];
  const kinds = Object.fromEntries(Object.entries(KINDS).filter(([name]) => !onlyRead.includes(name)));
  const values = { ...kinds, no_words: floats(), seeds: BigUint64Array.of(2n ** 63n), no: false, blank: "", nan: NaN };
  await writeHdf5(
    at("new/folder/f.h5"),
    group({ ...values, deep: { er: { complex, big_row } }, gap: undefined }, values),
  );
  const file = at("new/folder/f.h5");
  const root = await read(file);
  assert.deepEqual(root.attrs, values);
  assert.deepEqual(Object.keys(root.members), [...Object.keys(values), "deep"]);
  for (const [name, value] of Object.entries(values)) assert.deepEqual(await read(file, name), leaf(value), name);
  assert.deepEqual(await valueAt(file, "deep/er/complex/i"), complex.i);
  assert.equal((await peek(file, "flags")).summary, "bool (2, 2)");
});

testInFolder("writes lists, large arrays, labelled arrays and the types of groups", async (at) => {
  const large = nd([3, 400_000], new Float64Array(1_200_000).map((_, i) => i));
  const time = dates(["2000-02-30", "2000-03-01"], "360_day");
  const coords = {
    time,
    x: ["x", new Int32Array(20_000).map((_, i) => i), { units: "m" }],
    run: "a",
    odd: ["time", [true, false]],
  };
  const array = dataArray(new Float32Array(40_000).fill(2), {
    name: "array",
    dims: ["time", "x"],
    shape: [2, 20_000],
    coords,
    attrs: { units: "K" },
  });
  const single = dataArray(3, { name: "single" });
  const series = group({ 0: leaf([[1, 2]], { at: [0.5] }) }, { directed: true }, "time_series");
  const when = dataArray(time, { name: "when" });
  const all = { large, array, single, when, series, set: dataset({ array }), ["__proto__"]: "kept" };
  await writeHdf5(at("f.h5"), all);
  const back = await valueAt(at("f.h5"), "large");
  assert.ok(back.shape.join() === "3,400000" && back.data.every((value, i) => value === i));
  for (const name of ["array", "single", "when", "__proto__"]) {
    assert.deepEqual(await valueAt(at("f.h5"), name), all[name]);
  }
  assert.deepEqual(await valueAt(at("f.h5"), "set/array"), array);
  const { type, attrs } = await read(at("f.h5"), "series", { enable_mapping: true });
  assert.deepEqual([type, attrs], ["time_series", { directed: true, content: "time_series" }]);
  assert.deepEqual(await read(at("f.h5"), "series/0"), leaf(nd([1, 2], floats(1, 2)), { at: floats(0.5) }));
});

testInFolder("refuses what HDF5 cannot hold, and leaves the old file as it was", async (at) => {
  await writeHdf5(at("f.h5"), { x: 1 });
  const loop = {};
  loop.a = { b: loop };
  const causes = [
    [[1, 2], /must be a group or a record/],
    [{ a: { b: null } }, /^Cannot write "\/a\/b" to ".*f.h5": null cannot be written/],
    [{ "a/b": 1 }, /does not allow the name "a\/b"/],
    [{ a: "x\0y" }, /NUL/],
    [{ a: [[1], [2, 3]] }, /same length/],
    [{ a: [1, "b"] }, /cannot mix/],
    [{ a: new Map() }, /must be a number/],
    [{ a: 2n ** 64n }, /does not fit in 64-bit/],
    [{ a: nd([2, 2], floats(1)) }, /do not fit the shape \(2, 2\)/],
    [{ a: leaf(1, { p: { q: 1 } }) }, /the attribute "p"/],
    [{ a: group({}, { content: "grid" }, "graph") }, /"content" must hold its type/],
    [await read(LINKS), /Read it first/],
    [loop, /"\/a\/b".*contains itself/],
  ];
  for (const [content, cause] of causes) await refuses(writeHdf5(at("f.h5"), content), cause);
  await refuses(writeHdf5(at("f.h5/g.h5"), {}), /not a folder/);
  assert.deepEqual([readdirSync(at()), await valueAt(at("f.h5"), "x")], [["f.h5"], 1]);
});
