import fc from "fast-check";
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { get, isLabelled } from "../../lib/data/array/array.ts";
import { concat } from "../../lib/data/array/combining.ts";
import { dataArray, dataset, dates, item, toList } from "../../lib/data/array/create.ts";
import { allocate, elementAt, typeOf } from "../../lib/data/array/element_types.ts";
import { add, binary, combineValues, greaterEqual, mapValues, multiply } from "../../lib/data/array/elementwise.ts";
import { where } from "../../lib/data/array/masking.ts";
import { isel, sel } from "../../lib/data/array/indexing.ts";
import { rename, transpose } from "../../lib/data/array/reshaping.ts";
import { callExactly } from "../../lib/yaml/operations/python/keywords.ts";
import { SHAPE_METHODS, XR_FUNCTIONS } from "../../lib/yaml/operations/xarray/shape_methods.ts";

const [WRITTEN_INPUTS, ...CASES] = readFileSync(
  new URL("../fixtures/array_shape/expected.jsonl", import.meta.url),
  "utf8",
)
  .trim().split("\n").map((line) => JSON.parse(line));
const NOT_FINITE = { "nan": NaN, "inf": Infinity, "-inf": -Infinity };
const SEEDED = { seed: 9, numRuns: 60 };

const each = (mapping, change) =>
  Object.fromEntries(Object.entries(mapping).map(([key, value]) => [key, change(value)]));

function readVariable([type, sizes, values, attrs = {}]) {
  const frame = { dims: Object.keys(sizes), shape: Object.values(sizes), attrs };
  if (type === "str") return { ...frame, data: values };
  if (!/int|float|bool/.test(type)) return { ...dates(values, type), ...frame };
  const data = allocate(type, values.length);
  data.set(values.map((value) => NOT_FINITE[value] ?? value));
  return { ...frame, data };
}

function read(written) {
  if (Array.isArray(written)) return written.map(read);
  if (typeof written !== "object") return written;
  const coords = each(written.coords, readVariable);
  if (written.variables) {
    return { kind: "Dataset", variables: each(written.variables, readVariable), coords, attrs: written.attrs };
  }
  return {
    kind: "DataArray",
    ...written.name !== null && { name: written.name },
    ...readVariable(written.array),
    coords,
  };
}

/** A value in a form that compares well, in which -0 is 0. */
function shown(value) {
  if (Array.isArray(value)) return value.map(shown);
  if (!isLabelled(value)) return value;
  const variable = (one) => ({
    type: one.calendar ?? typeOf(one.data),
    sizes: `${one.dims} ${one.shape}`,
    values: Array.from(one.data, (_, at) => elementAt(one, at)).join(" "),
    attrs: one.attrs,
  });
  const own = value.kind === "Dataset" ? each(value.variables, variable) : variable(value);
  return { name: value.name, own, attrs: value.attrs, coords: each(value.coords, variable) };
}

const INPUTS = each(WRITTEN_INPUTS, read);

function resolve(value) {
  if (typeof value === "string") return value.startsWith("$") ? INPUTS[value.slice(1)] : value;
  if (Array.isArray(value)) return value.map(resolve);
  return typeof value === "object" && value !== null ? each(value, resolve) : value;
}

for (const name of new Set(CASES.map(({ call }) => call))) {
  test(`${name === "op" ? "each operator" : name} gives what xarray gives, and refuses what it refuses`, () => {
    const callee = name === "op" ? binary : SHAPE_METHODS[name] ?? XR_FUNCTIONS[name.slice("xr.".length)];
    for (const { text, args, keywords, result, refused } of CASES.filter(({ call }) => call === name)) {
      const exactly = () => callExactly(callee, resolve(args), resolve(keywords));
      const plainly = () => callee(...resolve(args), ...Object.keys(keywords).length > 0 ? [resolve(keywords)] : []);
      for (const run of [exactly, plainly]) {
        if (refused) assert.throws(run, { name: "DataError" }, text);
        else assert.deepEqual({ [text]: shown(run()) }, { [text]: shown(read(result)) });
      }
    }
    assert.deepEqual(INPUTS, each(WRITTEN_INPUTS, read), "an input was changed");
  });
}

test("names the cause of bad input", () => {
  const { tas, a, b, days, d360 } = INPUTS;
  for (
    const [run, message] of [
      [() => dataArray([[1, 2], [3]]), /rows of an array must all have the same length/],
      [() => dataArray([1, "2"]), /cannot mix strings/],
      [() => dataArray([1, 2, 3], { shape: [2, 2] }), /does not hold 3 values/],
      [() => dataArray([1, 2], { dims: "x", coords: { x: [1] } }), /"x" has 1 value along "x", whose length is 2/],
      [() => dataset({ p: ["x", [1]], q: ["x", [1, 2]] }), /"x" has the lengths 1 and 2/],
      [() => dates(["2001-02-29"], "noleap"), /"2001-02-29" is no date of the noleap calendar/],
      [() => sel(tas, { latt: 1 }), /Did you mean "lat"/],
      [() => sel(tas, { lat: 21 }), /"lat" has no label 21, only 60 to -20. The method "nearest"/],
      [() => sel(tas, { lat: { start: 1, end: 2 } }), /no "end"/],
      [() => where(a, true, b), /labels of "x" must be the same/],
      [() => add(days, d360), /cannot mix standard dates and 360_day dates/],
      [() => add(get(days, "time"), 1), /needs numbers/],
      [() => item(a), /this has 4/],
      [() => SHAPE_METHODS.squeeze(a, { dorp: true }), /no keyword argument "dorp". Did you mean "drop"/],
      [() => SHAPE_METHODS.isnull([1]), /a DataArray or a Dataset/],
    ]
  ) assert.throws(run, message);
});

test("compares dates with texts, and takes a tolerance in hours", () => {
  assert.deepEqual(toList(greaterEqual(get(INPUTS.d360, "time"), "2000-02-30")), [false, false, true, true, true]);
  const near = (tolerance) => sel(INPUTS.d360, { time: "2000-02-30 05:00" }, { method: "nearest", tolerance });
  assert.equal(item(near("6h")), 2);
  assert.throws(() => near("4h"), /none in reach/);
});

test("includes the float32 labels at the ends of a range", () => {
  const array = dataArray([1, 2, 3], { coords: { x: Float32Array.of(0.1, 0.2, 0.3) } });
  assert.deepEqual(toList(sel(array, { x: { start: 0.1, stop: 0.3 } })), [1, 2, 3]);
});

test("widens integers rather than wrap them around", () => {
  assert.deepEqual(multiply(dataArray(Int16Array.of(1, 1000)), 100).data, Float64Array.of(100, 100_000));
});

test("renames an array by its own name", () => {
  assert.equal(rename(INPUTS.tas, { tas: "t" }).name, "t");
});

test("applies functions to elements, and keeps float32", () => {
  const array = dataArray(Float32Array.of(9, 16), { dims: "x", attrs: { units: "m" } });
  assert.deepEqual(mapValues(array, Math.sqrt), { ...array, data: Float32Array.of(3, 4) });
  assert.deepEqual(toList(mapValues(array, (x) => x > 9, { type: "bool" })), [false, true]);
  assert.deepEqual(toList(combineValues(array, dataArray([10, 20], { dims: "y" }), Math.max)), [[10, 20], [16, 20]]);
});

/** Lengths whose products fall on both sides of a kernel's block. */
const lengths = fc.record({
  x: fc.integer({ min: 1, max: 40 }),
  y: fc.integer({ min: 1, max: 40 }),
  z: fc.integer({ min: 0, max: 5 }),
});
const someDims = (minLength) => fc.shuffledSubarray(["x", "y", "z"], { minLength });

function counting(dims, sizes) {
  const shape = dims.map((dim) => sizes[dim]);
  return dataArray(Float64Array.from({ length: shape.reduce((a, b) => a * b, 1) }, (_, at) => at), { dims, shape });
}

test("pairs elements by the names of their dimensions", () => {
  fc.assert(
    fc.property(lengths, someDims(0), someDims(0), (sizes, left, right) => {
      const { dims, data } = add(multiply(counting(left, sizes), 10_000), counting(right, sizes));
      assert.deepEqual(dims, [...new Set([...left, ...right])]);
      return data.every((value, at) => {
        const place = {};
        for (const dim of dims.toReversed()) [place[dim], at] = [at % sizes[dim], Math.floor(at / sizes[dim])];
        const offset = (own) => own.reduce((sum, dim) => sum * sizes[dim] + place[dim], 0);
        return value === 10_000 * offset(left) + offset(right);
      });
    }),
    SEEDED,
  );
});

test("gets an array back that was cut in two, transposed and concatenated", () => {
  fc.assert(
    fc.property(lengths, someDims(3), someDims(3), fc.integer({ min: -45, max: 45 }), (sizes, dims, order, cut) => {
      const [array, [dim]] = [counting(dims, sizes), order];
      const parts = [
        isel(array, { [dim]: { stop: cut } }),
        transpose(isel(array, { [dim]: { start: cut } }), ...order),
      ];
      assert.deepEqual(concat(parts, dim), array);
    }),
    SEEDED,
  );
});

test("finds no label nearer than the nearest, in either direction", () => {
  const labels = fc.uniqueArray(fc.integer({ min: -50, max: 50 }), { minLength: 1 });
  fc.assert(
    fc.property(labels, fc.constantFrom(1, -1), fc.integer({ min: -60, max: 60 }), (x, direction, wanted) => {
      x.sort((a, b) => direction * (a - b));
      const found = item(sel(dataArray(x, { coords: { x } }), { x: wanted }, { method: "nearest" }));
      return x.every((label) => Math.abs(label - wanted) >= Math.abs(found - wanted));
    }),
    SEEDED,
  );
});
