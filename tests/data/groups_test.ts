import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { dataArray, dataset, dates, toList } from "../../lib/data/array/create.ts";
import { allocate } from "../../lib/data/array/element_types.ts";
import { valueOf } from "../../lib/data/array/ndarray.ts";
import { combineMembers } from "../../lib/data/tree/groups.ts";
import { group, leaf } from "../../lib/data/tree/nodes.ts";
import { stack } from "../../lib/data/tree/stacking.ts";

const CASES = readFileSync(new URL("../fixtures/stacking/expected.jsonl", import.meta.url), "utf8").trim().split("\n")
  .map((line) => JSON.parse(line));

function variable({ dims, shape, dtype, data }) {
  if (dtype === "str") return { dims, shape, data, attrs: {} };
  const numbers = allocate(dtype, data.length);
  numbers.set(data.map((item) => Number(item ?? NaN)));
  return { dims, shape, data: numbers, attrs: {} };
}

function decode(value) {
  const each = (all) => Object.fromEntries(Object.entries(all).map(([name, one]) => [name, variable(one)]));
  const { kind, name, coords, variables } = value ?? {};
  if (kind === "ndarray") return valueOf(variable(value));
  if (kind === "DataArray") return { kind, ...name && { name }, ...variable(value), coords: each(coords) };
  return kind === "Dataset" ? { kind, variables: each(variables), coords: each(coords), attrs: {} } : value;
}

/** Missing values differ in their bits. */
function comparable(value) {
  if (ArrayBuffer.isView(value)) return [value.constructor.name, ...value];
  if (Object(value).constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, comparable(item)]));
}

const same = (actual, expected, name?) => assert.deepEqual(comparable(actual), comparable(expected), name);
const alongX = (values, labels = values.map((_, at) => at)) =>
  stack(values.map((value, at) => ({ coords: { x: labels[at] }, value })), ["x"]);
const combine = (type, members, attrs = {}) =>
  combineMembers(
    group({}, attrs, type),
    Object.entries(members).map(([name, value]) => [name, value?.kind === "Leaf" ? value : leaf(value)]).reverse(),
  );
const refused = (action, message) => assert.throws(action, { name: "DataError", message });

for (const { name, dims, points, expected } of CASES.filter(({ points }) => points)) {
  test(`stacks as xarray does: ${name}`, () => {
    same(stack(points.map(({ coords, value }) => ({ coords, value: decode(value) })), dims), decode(expected));
  });
}

test("a point that is absent is missing, and so is an empty list among texts", () => {
  const points = [{ coords: { a: 1, b: "x" }, value: true }, { coords: { a: 0, b: "y" }, value: false }];
  assert.deepEqual(toList(stack(points, ["a", "b"])), [[1, NaN], [NaN, 0]]);
  assert.deepEqual(toList(alongX([[], ["a", "b"], undefined, ["c"]])), [["", ""], ["a", "b"], ["", ""], ["c", ""]]);
  assert.deepEqual(toList(alongX([null, null])), [NaN, NaN]);
  same(stack([{ coords: {}, value: [1, 2] }], [], { name: "only" }), dataArray([1, 2], { name: "only" }));
  same(alongX([]).data, new Float64Array());
});

test("labels of any kind stay apart", () => {
  const labels = (given) => toList(alongX(given.map(() => 1), given).coords.x);
  assert.deepEqual(labels([true, false]), [true, false]);
  assert.deepEqual(labels([[1, 2], null, "auto", { b: 1, a: "x" }]), ["[1, 2]", "null", "auto", '{a: "x", b: 1}']);
  assert.deepEqual(labels([1, "1", "null", null]), ["1", '"1"', '"null"', "null"]);
  const odd = stack([{ coords: JSON.parse('{"__proto__":3}'), value: 1 }], ["__proto__"]);
  assert.deepEqual(Object.keys(odd.coords), ["__proto__"]);
});

test("names the points whose values do not go together", () => {
  refused(() => alongX([1, 2], [[1], [1]]), /Two values belong at x=\[ 1 \]/);
  refused(() => alongX([1, "a"]), "Cannot combine numbers at x=0 with strings at x=1");
  refused(() => alongX([[1], [[1]]]), /1-dimensional values at x=0 with 2-dimensional values at x=1/);
  refused(() => alongX([1, dataset({ a: 1 })]), /a DataArray at x=0 with a Dataset at x=1/);
  refused(() => alongX([1, { a: 1 }]), /the value at x=1: .*\{ a: 1 \}/);
  refused(() => alongX([2n ** 60n + 1n]), /the value at x=0: .*1152921504606846977/);
  refused(() => alongX([dataArray([1], { dims: "x" })]), /at x=0 has a dimension "x" itself/);
  refused(() => stack([{ coords: { a: 1 }, value: 1 }], ["b"]), /no label "b"/);
  const scattered = Array.from({ length: 2000 }, (_, at) => ({ coords: { a: at, b: at, c: at }, value: 1 }));
  refused(() => stack(scattered, ["a", "b", "c"]), /2000 × 2000 × 2000 is too large/);
});

test("an indexed group and a time series are in the order of their numbers", () => {
  const indexed = combine("indexed", { "10": 3, "002": 2, "1": 1 });
  same(indexed, dataArray([1, 2, 3], { coords: { index: [1, 2, 10] } }));
  const series = combine("time_series", {
    "10": leaf([3], { units: "J", step: 10 }),
    "-1": leaf([], { units: "J", step: -1 }),
    "2.5": leaf(Float64Array.of(1, 2), { units: "J", step: 2 }),
  }, { content: "time_series" });
  const attrs = { units: "J", content: "time_series" };
  const options = { dims: ["time", "dim_0"], coords: { time: [-1, 2.5, 10] }, attrs };
  same(series, dataArray([[NaN, NaN], [1, 2], [3, NaN]], options));
  assert.deepEqual(combine("time_series", {}).shape, [0]);
  refused(() => combine("indexed", { "1.5": 1 }), /"1.5" of an indexed group must be named by a whole number/);
  refused(() => combine("time_series", { last: 1 }), /"last" of a time series must be named by a time/);
  refused(() => combine("time_series", { "1": 1, "01": 1 }), /"01" and "1" both hold time=1/);
});

test("members that carry their own times are merged as xarray merges them", () => {
  const { members, expected } = CASES.find(({ members }) => members);
  same(combine("time_series", members.map(decode)), decode(expected));
  const at = (time, value) => dataArray([value], { coords: { time } });
  refused(() => combine("time_series", [at([4], 1), at([4], 2)]), /"1" and "0" both hold time=4: .*conflict/);
  refused(() => combine("time_series", [at([4], 1), 2]), /member "1": Its data has no labels for "time"/);
  const days = combine("time_series", ["2000-02-30", "2000-01-01"].map((day, n) => at(dates([day], "360_day"), n)));
  assert.deepEqual([toList(days), days.coords.time.data], [
    [1, 0],
    dates(["2000-01-01", "2000-02-30"], "360_day").data,
  ]);
  assert.equal(days.coords.time.calendar, "360_day");
  const calendars = ["360_day", "noleap"].map((calendar) => at(dates(["2000-01-01"], calendar), 1));
  refused(() => combine("time_series", calendars), /cannot mix .*dates/);
});

test("times can be in the members' attributes", () => {
  const timed = (value, mode, times) => leaf(value, { ext_coords__time: times, ext_coords_mode__time: mode });
  const series = combine("time_series", {
    a: leaf([1, 2], { ext_coords__time: 7 }),
    b: timed([[3], [4]], "start_and_step", Int32Array.of(0, 2)),
    c: timed([[5, 6], [7, 8]], "range", [10, 12]),
    d: timed([[9]], "values", [1]),
    e: timed([[0], [0]], "arange", [20, 21, 0.5]),
  });
  const rows = [[3, NaN], [9, NaN], [4, NaN], [1, 2], [5, 6], [7, 8], [0, NaN], [0, NaN]];
  same(series, dataArray(rows, { dims: ["time", "dim_0"], coords: { time: [0, 1, 2, 7, 10, 11, 20, 20.5] } }));
  const one = (member) => () => combine("time_series", { a: member });
  refused(one(timed([1, 2], "values", [1, 2, 3])), /member "a": It has 3 labels for "time", whose length is 2/);
  refused(one(timed([1], "linked", "../t")), /"ext_coords_mode__time" must be .*"linked"/);
  refused(one(timed([1], "values", undefined)), /no attribute "ext_coords__time"/);
});

test("a labelled group takes its labels from where its mode says", () => {
  const dims = ["size", "kind"];
  const cells = [[10, "b", 1], [2, "b", 2], [10, "a", 3]];
  const members = Object.fromEntries(cells.map(([size, kind, value]) => [
    `${size};${kind}`,
    leaf(dataArray([value], { dims: "size", coords: { size: [size], kind } })),
  ]));
  const byAttrs = cells.map(([size, kind, value]) => leaf(value, { ext_coords__size: size, ext_coords__kind: kind }));
  const byName = Object.fromEntries(cells.map(([size, kind, value]) => [`${size};${kind}`, value]));
  for (const [mode, given] of Object.entries({ data: members, attrs: byAttrs, name: byName })) {
    for (const attrs of [{ dims, mode }, { dims }]) {
      const expected = dataArray([[NaN, 2], [3, 1]], { coords: { size: [2, 10], kind: ["a", "b"] }, attrs });
      same(combine("labelled", given, attrs), expected, mode);
    }
  }
  const named = combine("labelled", { "007": byAttrs[0], "x": byAttrs[1] }, { dims: "size", mode: "name" });
  assert.deepEqual(toList(named.coords.size), ["007", "x"]);
  refused(() => combine("labelled", byName), /needs the attribute "dims"/);
  refused(() => combine("labelled", { "1": 1 }, { dims }), /"1" must give its labels as size;kind/);
  assert.throws(() => combine("labelled", byName, { dims, mode: "names" }), /"mode" must be .*"names"/);
});

test("combines 10,000 members of unequal length", () => {
  const series = combine("time_series", Array.from({ length: 10_000 }, (_, at) => new Int32Array(at % 4).fill(at)));
  assert.deepEqual([series.shape, [...series.data.slice(-6)]], [[10_000, 3], [9998, 9998, NaN, 9999, 9999, 9999]]);
});

test("refuses to combine values or labels in different units", () => {
  const point = (run, units, timeUnits) => {
    const array = dataArray([1], { coords: { time: [0] }, attrs: { units } });
    return {
      coords: { run },
      value: { ...array, coords: { time: { ...array.coords.time, attrs: { units: timeUnits } } } },
    };
  };
  const stacked = (...other) => stack([point(1, "m", "s"), point(2, ...other)], ["run"]);
  assert.equal(stacked("m", "s").attrs.units, "m");
  assert.throws(() => stacked("cm", "s"), /the units "m" at run=1 with the units "cm" at run=2/);
  assert.throws(() => stacked("m", "h"), /the units "s" at run=1 with the units "h" at run=2/);
});
