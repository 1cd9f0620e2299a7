import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { peek, read } from "../../lib/data/formats/numpy/loader.ts";
import * as access from "../../lib/data/tree/access.ts";
import { project, root } from "../harness/project.ts";

const fixtures = join(root, "tests/fixtures/npy");
const sourceOf = (name, inside?, options = {}) => ({
  file: resolve(fixtures, name),
  inside,
  loader: "numpy",
  options,
  stamp: "",
});
const valueOf = async (...args) => (await read(sourceOf(...args))).value;
const kind = (name) => valueOf("kinds.npz", name);
const bytesOf = (name) => readFileSync(join(fixtures, name));
const grid = (shape, data) => ({ kind: "ndarray", shape, data });
const cube = (Type, each) => grid([2, 3, 4], Type.from({ length: 24 }, (_, at) => each(at)));
const dates = (shape, ...times) => ({
  kind: "DataArray",
  dims: shape.map((_, axis) => `dim_${axis}`),
  shape,
  data: Float64Array.from(times, (time) => typeof time === "string" ? Date.parse(time) : time),
  attrs: {},
  calendar: "proleptic_gregorian",
  coords: {},
});

async function reading(bytes, inside?, way = read) {
  using folder = project({ "file": bytes });
  return await way(sourceOf(join(folder.dir, "file"), inside));
}
const refuses = (promise, message) => assert.rejects(promise, { name: "DataError", message });

function withHeader(header, size = 0) {
  const start = Buffer.from("\x93NUMPY\x01\0\0\0", "latin1");
  start.writeUInt16LE(header.length, 8);
  return Buffer.concat([start, Buffer.from(header), Buffer.alloc(size)]);
}
const described = (descr, shape, size?) =>
  withHeader(`{'descr': ${descr}, 'fortran_order': False, 'shape': ${shape}, }`, size);

test("reads the three versions of the format, into a buffer of the array's own", async () => {
  for (const version of [1, 2, 3]) {
    const value = await valueOf(`version${version}.npy`);
    assert.deepEqual(value, cube(Float64Array, (at) => at / 2));
    assert.equal(value.data.buffer.byteLength, 24 * 8);
  }
});

test("reads every width of number, in both byte orders and both orders of axes", async () => {
  const types = {
    ...{ i1: Int8Array, i2: Int16Array, i4: Int32Array, i8: Float64Array },
    ...{ u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, u8: Float64Array },
    ...{ f2: Float32Array, f4: Float32Array, f8: Float64Array },
  };
  const { members } = await read(sourceOf("numbers.npz"));
  assert.equal(Object.keys(members).length, 44);
  for (const [name, { source }] of Object.entries(members)) {
    const expected = cube(types[name.slice(0, 2)], (at) => name[0] === "u" ? at : at - 12);
    assert.deepEqual((await read(source)).value, expected, name);
  }
  assert.deepEqual(await kind("flags"), grid([2, 3], Uint8ClampedArray.of(1, 0, 0, 1, 1, 0)));
  assert.deepEqual([...await kind("halves")], [0.0999755859375, 65504, 2 ** -24, -0, Infinity, -Infinity, NaN]);
});

test("never rounds a 64-bit integer", async () => {
  assert.deepEqual(await kind("exact"), Float64Array.of(2 ** 53 - 1, 1 - 2 ** 53, 2 ** 32, -1));
  assert.deepEqual(await kind("signed"), BigInt64Array.of(2n ** 53n + 1n, -(2n ** 63n)));
  assert.deepEqual(await kind("unsigned"), BigUint64Array.of(2n ** 64n - 1n, 1n));
  assert.deepEqual(await kind("huge_grid"), [[2n ** 62n + 1n, 2n], [3n, 4n]]);
});

test("gives an array without dimensions as its element, and keeps the shape of an empty one", async () => {
  assert.deepEqual([await kind("number"), await kind("flag"), await kind("word")], [1.5, true, "é"]);
  assert.deepEqual(await kind("empty"), new Int16Array());
  assert.deepEqual(await kind("no_rows"), grid([0, 3], new Float64Array()));
  assert.deepEqual(await kind("no_words"), [[], []]);
});

test("reads strings as text, and leaves bytes that are no UTF-8 as they are", async () => {
  assert.deepEqual(await kind("words"), [["a", "😀b", ""], ["x\0y", "\ufeffé", "end"]]);
  assert.deepEqual(await kind("ascii"), ["ab", "é", ""]);
  assert.deepEqual(await kind("binary"), [Uint8Array.of(255, 0, 1), Uint8Array.of(97)]);
});

test("reads dates and durations in any unit as labelled arrays", async () => {
  assert.deepEqual(await kind("days"), dates([3], "1500-03-01", "2024-02-29", NaN));
  assert.deepEqual(await kind("months"), dates([1, 2], "1969-12-01", "2001-03-01"));
  assert.deepEqual(await kind("years"), dates([1], "1900-01-01"));
  assert.deepEqual(await kind("nanoseconds"), dates([2], "2024-02-29T12:00:00.123Z", -0.5));
  assert.deepEqual(await kind("quarters"), dates([1], "1970-01-01T00:45Z"));
  const { data, attrs, calendar } = await kind("durations");
  assert.deepEqual([[...data], attrs, calendar], [[90, NaN], { units: "seconds" }, undefined]);
});

test("reads a structured array as its columns", async () => {
  assert.deepEqual(await kind("table"), {
    id: Int32Array.of(1, -2),
    name: ["ab", "é"],
    at: grid([2, 2], Float64Array.of(0.5, 1.5, 2.5, 3.5)),
    inner: { ok: Uint8ClampedArray.of(1, 0), day: dates([2], "2000-01-01", NaN) },
  });
  assert.deepEqual(await kind("padded"), { a: Uint8Array.of(1, 3), b: Float64Array.of(2.5, 4.5) });
  assert.deepEqual(await kind("table_grid"), {
    a: grid([2, 2], Int8Array.of(1, 4, 7, 10)),
    b: grid([2, 2, 2], Int8Array.of(2, 3, 5, 6, 8, 9, 11, 12)),
  });
  assert.deepEqual(Object.keys(await kind("odd names")), ["温度", "__proto__", "it's \"\\\n"]);
});

test("reads objects that are plain data, unless allow_pickle is false", async () => {
  assert.deepEqual(await valueOf("objects.npy"), [[1, "a", null], [[2.5], { k: 1 }, Float64Array.of(0, 1)]]);
  assert.deepEqual(await valueOf("dict.npy"), { kind: "Leaf", attrs: {}, value: 3 });
  assert.deepEqual(await kind("mixed"), {
    n: Int16Array.of(1),
    o: ["a"],
    t: dates([1], 5),
    u: dates([1], Date.UTC(2000, 0, 1) + 0.5),
  });
  await refuses(kind("instance"), /needs "builtins.range"/);
  await refuses(valueOf("objects.npy", undefined, { allow_pickle: false }), /allow_pickle is false/);
});

test("refuses complex numbers, longdouble and unknown options by name", async () => {
  await refuses(kind("complex"), /complex128 cannot be read/);
  await refuses(kind("longdouble"), /float128 \(longdouble\)/);
  for (const way of [read, peek]) {
    await assert.rejects(way(sourceOf("version1.npy", undefined, { mmap_mode: "r" })), /Unknown option "mmap_mode"/);
  }
});

test("peeks at the header alone", async () => {
  const summary = async (...args) => (await peek(sourceOf(...args))).summary;
  assert.equal(await summary("version2.npy"), "float64 (2, 3, 4)");
  assert.equal(await summary("kinds.npz", "quarters"), "datetime64[15m] (1,)");
  assert.equal(await summary("kinds.npz", "table"), "{id, name, at, inner} (2,)");
  assert.equal(await summary("stored.npz", "run/a"), "float64 ()");
  // Reading this one fails.
  assert.equal(await summary("kinds.npz", "instance"), "object (2,)");
});

test("gives an archive as a group whose members are read when they are used", async () => {
  const tree = { kind: "Unread", attrs: {}, source: sourceOf("stored.npz") };
  const { members } = await access.open(tree);
  assert.deepEqual(Object.keys(members).sort(), ["__proto__", "arr_0", "größe", "run"]);
  assert.ok(Object.values(members).every(({ kind }) => kind === "Unread"));
  assert.deepEqual(await access.read(tree, "arr_0"), Float64Array.of(0, 1, 2));
  assert.deepEqual(await access.read(tree, "größe"), Int32Array.of(0, 1));
  assert.deepEqual([await access.read(tree, "run/b"), await access.read(tree, "__proto__")], [2.5, 7]);
  await refuses(valueOf("stored.npz", "arr_1"), /no array "arr_1". Did you mean "arr_0"/);
});

test("says that a file is cut off, wherever it ends", async () => {
  const bytes = bytesOf("version1.npy");
  for (const way of [read, peek]) {
    await refuses(reading("", undefined, way), /empty/);
    for (const size of [3, 9, 60, 128, bytes.length - 1]) {
      await refuses(reading(bytes.subarray(0, size), undefined, way), /is cut off/);
    }
  }
  await refuses(reading(bytesOf("objects.npy").subarray(0, -5)), /is cut off/);
  await refuses(reading(bytesOf("stored.npz").subarray(0, -30)), /archive is cut off/);
  await refuses(reading(Buffer.concat([bytes, bytes])), /more after the array/);
});

test("names what is wrong with a foreign or damaged file", async () => {
  await refuses(reading("1,2,3\n"), /no .npy file: it starts with "1,2,3\\n"/);
  await refuses(reading(bytesOf("../pickle/plain_4.pkl")), /use the loader "pickle"/);
  await refuses(reading(bytesOf("version1.npy").with(6, 4)), /Version 4.0/);
  await refuses(valueOf("foreign.npz", "notes.txt"), /no .npy file/);
  await refuses(valueOf("foreign.npz", "packed"), /compressed by method 12/);
  for (const header of ["{'descr': '<f8'}", "__import__('os')", "[".repeat(60_000), "{'descr': '<f8"]) {
    await refuses(reading(withHeader(header)), /header is damaged/);
  }
  await refuses(reading(described("'<f8'", "('a',)")), /no shape/);
  await refuses(reading(described("'<q9'", "()")), /type "<q9" is not supported/);
  await refuses(reading(described("[('a', '|i1'), ('a', '|i1')]", "()", 2)), /fields/);
});

test("notices a changed byte in a member of an archive", async () => {
  for (const [name, member, distance] of [["stored.npz", "arr_0", 170], ["numbers.npz", "i1 little C", 120]]) {
    const bytes = bytesOf(name);
    bytes[bytes.indexOf(`${member}.npy`) + distance] ^= 1;
    await refuses(reading(bytes, member), /member ".*" of the archive is damaged/);
  }
});

test("does not build what a small header makes huge", async () => {
  await refuses(reading(described("'<f8'", "(1000000000000,)", 8)), /cut off/);
  await refuses(reading(described("'<U0'", "(1000000000,)")), /would unfold/);
  await refuses(reading(described("'<U1'", "(1000000000, 0)")), /would unfold/);
});
