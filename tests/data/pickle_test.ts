import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { read, unpickle } from "../../lib/data/formats/numpy/pickle/loader.ts";
import { pack, unpack } from "../../lib/engine/values/packing.ts";
import { root } from "../harness/project.ts";

const pathOf = (name) => join(root, "tests/fixtures/pickle", `${name}.pkl`);
const load = (name, options = {}) => read({ file: pathOf(name), loader: "pickle", options, stamp: "" }).value;
const written = (text) => unpickle(Buffer.from(text, "latin1"));
const refuses = (action, message) => assert.throws(action, { name: "DataError", message });
const PROTOCOLS = [0, 1, 2, 3, 4, 5];

const PLAIN = {
  constants: [null, true, false],
  ints: [0, 1, 255, 65535, -1, 2 ** 31, -(2 ** 31) - 1, 2 ** 53 - 1, 2n ** 53n, -(2n ** 64n), 2n ** 2100n],
  floats: [0.1, -0, 1e300, 5e-324, Infinity, -Infinity, NaN],
  texts: ["", "é€😀", "a\nb\r\0\x1a\x80", "\\u0041\\", "\ufeffx", "\ud800é", "x".repeat(300)],
  bytes: [Uint8Array.of(), Uint8Array.of(0, 128, 255, 10), Uint8Array.of(97, 98), Uint8Array.of()],
  tuples: [[], [1], [1, 2], [1, 2, 3], [1, 2, 3, 4]],
  sets: [new Set(), new Set([1, 2]), new Set(["a"])],
  keys: new Map([[1, "int"], ["1", "str"], [null, "none"], [[1, 2], "tuple"]]),
  ordered: { b: 1, a: 2 },
  numbered: new Map([["2", 0], ["1", 0]]),
  defaults: [{ a: [1] }, new Map([[2, 3]])],
  dates: [
    "0987-01-31",
    "2020-02-29 01:02:03",
    "2020-02-29 01:02:03.456789-03:30",
    "2020-01-01 00:00:00+00:00",
    -86399.5,
  ],
  shared: [[1, 2], [1, 2]],
  names: { ["__proto__"]: { polluted: true }, constructor: 1 },
};

const cube = { kind: "ndarray", shape: [2, 3, 4], data: Float64Array.from(Array(24).keys()) };
const ARRAYS = {
  c: cube,
  fortran: cube,
  turned: cube,
  big: Int16Array.of(1, -2),
  flags: Uint8ClampedArray.of(1, 0),
  empty: Float64Array.of(),
  words: [["a", "bc"]],
  days: {
    kind: "DataArray",
    dims: ["dim_0"],
    shape: [1],
    data: Float64Array.of(Date.UTC(1970, 0, 3)),
    attrs: {},
    calendar: "proleptic_gregorian",
    coords: {},
  },
  table: { a: Uint8Array.of(1), b: { kind: "ndarray", shape: [1, 2], data: Float32Array.of(2, 3) } },
  objects: [null, [1]],
  scalars: [0.1, 1.5, 2n ** 62n + 1n, 7, true, "é", ""],
  dtype: "float32",
};

test("reads plain data in every protocol", () => {
  for (const protocol of PROTOCOLS) {
    const value = load(`plain_${protocol}`);
    assert.deepEqual(value, PLAIN);
    assert.equal(value.shared[0], value.shared[1]);
    assert.deepEqual([...Object.keys(value.ordered), ...value.numbered.keys()], ["b", "a", "2", "1"]);
    assert.equal(value.bytes[1].buffer.byteLength, 4);
  }
});

test("reads the arrays and scalars of numpy 1 and 2", () => {
  for (const name of [...PROTOCOLS.map((protocol) => `numpy1_${protocol}`), "numpy2_2", "numpy2_5"]) {
    assert.deepEqual(load(name), ARRAYS);
  }
});

test("reads what Python 2 wrote, with a str as text where it is UTF-8", () => {
  const [binary, letter] = [Uint8Array.of(255, 0), Uint8Array.of(97)];
  const expected = ["it's\n", "é", binary, "€", 2n ** 70n, true, new Set([1]), { b: 1, a: 2 }, "2020-01-31", letter];
  for (const protocol of [0, 2]) assert.deepEqual(load(`python2_${protocol}`), expected);
});

test("gives values that can be stored, as a leaf even if they look like a node", () => {
  const value = [load("plain_5"), load("numpy1_5")];
  assert.deepEqual(unpack(pack(value, "value")), value);
  assert.deepEqual(load("node_4"), { kind: "Leaf", attrs: {}, value: 3 });
});

test("refuses any other class or function by name", () => {
  for (const name of ["call_0", "call_4"]) refuses(() => load(name), /needs "sys.exit", but only plain data is read/);
  refuses(() => load("fraction_4"), /needs "fractions.Fraction"/);
  refuses(() => load("complex_4"), /needs "builtins.complex"/);
  refuses(() => written("(i__main__\nModel\n."), /needs "__main__.Model"/);
  // These are known, but only as parts of something else.
  refuses(() => written("cbuiltins\nlist\n."), /needs "builtins.list"/);
  refuses(() => written("cnumpy\nndarray\n(I1000000000\ntR."), /needs "numpy.ndarray"/);
  refuses(() => written("c_codecs\nencode\n(Va\nVrot13\ntR."), /needs "the codec rot13"/);
  refuses(() => written("Pkey\n."), /persistent id "key"/);
  refuses(() => written("\x80\x05\x97."), /out-of-band buffer/);
  assert.throws(() => load("plain_4", { encoding: "bytes" }), /Unknown option "encoding"/);
});

test("leaves prototypes alone", () => {
  const { names } = load("plain_2");
  assert.equal(Object.getPrototypeOf(names), Object.prototype);
  assert.ok(Object.hasOwn(names, "__proto__"));
  refuses(() => written("}(V__proto__\n(Vpolluted\nI1\nddb."), /damaged/);
  refuses(() => written("]V__proto__\n}s."), /damaged/);
  assert.equal({}.polluted, undefined);
});

test("refuses to merge keys that Python tells apart", () => {
  refuses(() => load("same_keys_4"), /both read as "2020-01-01"/);
});

test("refuses a value that is endless, too deep or far larger than its file", () => {
  refuses(() => load("loop_4"), /contains itself/);
  refuses(() => load("doubled_4"), /would unfold to more than 256 MiB/);
  refuses(() => written(`(V${"x".repeat(20_000)}\n${"2".repeat(20_000)}l.`), /would unfold/);
  assert.equal(written(`N${"\x85".repeat(500)}.`).flat(Infinity)[0], null);
  refuses(() => written(`N${"\x85".repeat(50_000)}.`), /more than 500 levels deep/);
  // Each item holds the one before it, so the depth is in the references alone.
  refuses(() => written(`(N${"2\x85".repeat(600)}l.`), /more than 500 levels deep/);
  refuses(() => written("cbuiltins\nbytearray\n(I2000000000\ntR."), /in place of bytes/);
  refuses(() => written("\x8e\xff\xff\xff\xff\xff\xff\xff\x7f."), /cut off/);
  refuses(() => written(`L${"9".repeat(200_000)}L\n.`), /the limit is 100000/);
  assert.deepEqual(written("]r\xff\xff\xff\xff."), []);
  assert.equal(written(`](${"N".repeat(200_000)}e.`).length, 200_000);
});

test("says that a file is cut off, has more in it or is something else", () => {
  const bytes = readFileSync(pathOf("plain_4"));
  for (let size = 1; size < bytes.length; size += 7) refuses(() => unpickle(bytes.subarray(0, size)), /cut off/);
  refuses(() => written(""), /empty/);
  refuses(() => written("N.N."), /ends 2 bytes before the file does/);
  refuses(() => written("\x80\x06N."), /protocol 6/);
  refuses(() => written("\x1f\x8b\x08"), /gzip/);
  refuses(() => written('{"a": 1}'), /no pickle: 0x7b at byte 0/);
  refuses(() => written("\x93NUMPY"), /loader "numpy"/);
});

test("answers any changed byte with a value or an error of its own", () => {
  const files = ["plain_0", "plain_4", "numpy1_2", "numpy2_5"].map((name) => readFileSync(pathOf(name)));
  const property = fc.property(fc.constantFrom(...files), fc.nat(), fc.nat(255), (bytes, place, byte) => {
    try {
      unpickle(bytes.with(place % bytes.length, byte));
    } catch (error) {
      if (error.name !== "DataError") throw error;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});
