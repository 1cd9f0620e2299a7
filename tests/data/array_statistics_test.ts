import fc from "fast-check";
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { labelled } from "../../lib/data/array/array.ts";
import { groupby, resample } from "../../lib/data/array/reduce/grouping.ts";
import { count, first, last, max, mean, median, std, sum } from "../../lib/data/array/reduce/reductions.ts";
import { rolling } from "../../lib/data/array/reduce/rolling.ts";
import { cumsum, diff } from "../../lib/data/array/reduce/running.ts";
import { DAY_MS } from "../../lib/data/array/time/calendar.ts";
import { callExactly } from "../../lib/yaml/operations/python/keywords.ts";
import { STATISTICS_METHODS, takesStatistics } from "../../lib/yaml/operations/xarray/statistic_methods.ts";

const TYPES = {
  float64: [Float64Array],
  float32: [Float32Array],
  int64: [Int32Array, Float64Array],
  int16: [Int16Array],
  bool: [Uint8ClampedArray],
  str: [Array],
};

const mapValues = (record, change) => Object.fromEntries(Object.entries(record).map(([k, v]) => [k, change(v)]));

function revive({ dtype, data, coords, variables, ...rest }) {
  return {
    ...rest,
    ...data && { data: TYPES[dtype][0].from(data, (x) => x ?? NaN) },
    ...coords && { coords: mapValues(coords, revive) },
    ...variables && { variables: mapValues(variables, revive) },
  };
}

const [given, ...CASES] = readFileSync(new URL("../fixtures/array_statistics/expected.jsonl", import.meta.url), "utf8")
  .trim().split("\n").map((line) => JSON.parse(line));
const INPUTS = mapValues(given, revive);

function run(on, ...calls) {
  const read = (arg) => String(arg).startsWith("$") ? INPUTS[arg.slice(1)] : arg;
  return calls.reduce(
    (self, [name, args = [], keywords]) =>
      callExactly(STATISTICS_METHODS[name], [structuredClone(self), ...args.map(read)], keywords),
    INPUTS[on],
  );
}

function assertLike(actual, expected, path) {
  const same = (a, b, what) =>
    assert.deepEqual(a, b, `${path}.${what}: ${JSON.stringify(a)}, not ${JSON.stringify(b)}`);
  if (!expected.attrs) {
    same(Object.keys(actual).sort(), Object.keys(expected).sort(), "names");
    for (const name in expected) assertLike(actual[name], expected[name], `${path}.${name}`);
    return;
  }
  for (const key of ["kind", "name", "dims", "shape", "attrs", "calendar"]) same(actual[key], expected[key], key);
  for (const key of ["coords", "variables"]) {
    if (expected[key]) assertLike(actual[key], expected[key], `${path}.${key}`);
  }
  if (!expected.data) return;
  const type = actual.data.constructor;
  assert.ok(TYPES[expected.dtype].includes(type), `${path}: ${type.name}, not ${expected.dtype}`);
  const tolerance = expected.calendar ? 0 : expected.dtype === "float32" ? 1e-5 : 1e-11;
  const wanted = expected.data.map((x) => typeof x === "boolean" ? Number(x) : x ?? NaN);
  const isClose = (x, y) => typeof y === "number" && Math.abs(x - y) <= tolerance * (1 + Math.abs(y));
  same(Array.from(actual.data, (x, at) => isClose(x, wanted[at]) ? wanted[at] : x), wanted, "data");
}

for (const [method, cases] of Map.groupBy(CASES, ({ calls }) => calls[0][0])) {
  test(`${method} answers as xarray does`, () => {
    const failures = cases.flatMap(({ on, calls, result }) => {
      try {
        assertLike(run(on, ...calls), result, "result");
        return [];
      } catch (error) {
        return [`${on} ${JSON.stringify(calls)}: ${error.message}`];
      }
    });
    assert.ok(failures.length === 0, failures.join("\n"));
  });
}

test("takes the newer names of frequencies", () => {
  for (const [name, older] of [["ME", "M"], ["QE-FEB", "Q-FEB"], ["YE", "A"], ["YS-JUL", "AS-JUL"], ["900h", "900H"]]) {
    assert.deepEqual(resample(INPUTS.months, { time: name }), resample(INPUTS.months, { time: older }));
  }
});

test("makes groups without reading the values", () => {
  const unread = Object.defineProperty({ ...INPUTS.field }, "data", { get: () => assert.fail("The values were read") });
  assert.deepEqual([...groupby(unread, "time.month").groupOf], [0, 0, 1, 2, 0, 0]);
  assert.deepEqual([...resample(unread, { time: "QS" }).groupOf], [0, 0, 0, 1, 4, 4]);
});

test("tells an array that comes last from keyword arguments", () => {
  const weighted = STATISTICS_METHODS.weighted(INPUTS.field, INPUTS.weights);
  assert.ok(takesStatistics(weighted) && !takesStatistics({ kind: "Weighted" }));
  assert.deepEqual(STATISTICS_METHODS.mean(weighted, { dim: "lat" }).dims, ["time", "lon"]);
  assert.deepEqual(STATISTICS_METHODS.mean(INPUTS.field).dims, []);
});

test("refuses what has no answer, and says why", () => {
  for (
    const [message, ...calls] of [
      [/no dimension "tme".*"time"/, ["mean", ["tme"]]],
      [/no keyword argument "skip_na"/, ["mean", [], { skip_na: true }]],
      [/given twice/, ["sum", [["lat", "lat"]]]],
      [/Axis 3 is out of bounds/, ["sum", [], { axis: 3 }]],
      [/from 0 to 1/, ["quantile", [50]]],
      [/all values are missing/, ["argmax", ["time"]]],
      [/frequency "monthly" is unknown/, ["resample", [], { time: "monthly" }]],
      [/frequency "0D" is unknown/, ["resample", [], { time: "0D" }]],
      [/Use a longer frequency/, ["resample", [], { time: "s" }]],
      [/"lat", which is not labelled with dates/, ["resample", [], { lat: "MS" }]],
      [/no part "mnth".*"month"/, ["groupby", ["time.mnth"]]],
      [/whole number above 0/, ["rolling", [], { time: 0 }]],
      [/no missing values/, ["weighted", ["$field"]]],
      [/no weighted max/, ["weighted", ["$weights"]], ["max"]],
      [/Reduce them first/, ["groupby", ["zone"]], ["diff", ["time"]]],
    ]
  ) assert.throws(() => run("field", ...calls), message);
});

const vector = (data, coords = {}) => labelled({ dims: ["time"], shape: [data.length], data, attrs: {} }, coords);

test("keeps the digits of float32 sums, and of a small spread around a large mean", () => {
  assert.equal(mean(vector(new Float32Array(1e6).fill(0.1))).data[0], Math.fround(0.1));
  assert.equal(std(vector(Float64Array.of(1e12 - 1, 1e12 + 1))).data[0], 1);
});

test("finds the first and last values along a dimension", () => {
  const values = vector(Float64Array.of(NaN, 1, 2, NaN));
  assert.deepEqual([first(values, "time").data[0], last(values, "time").data[0]], [1, 2]);
});

const QUICK = { seed: 1, numRuns: 100 };
const element = fc.integer({ min: -9, max: 9 });
const cubes = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 3, maxLength: 3 }).chain((shape) => {
  const size = shape[0] * shape[1] * shape[2];
  return fc.array(fc.oneof(element, element, fc.constant(NaN)), { minLength: size, maxLength: size })
    .map((data) => labelled({ dims: ["a", "b", "c"], shape, data: Float64Array.from(data), attrs: {} }, {}));
});

test("reducing dimensions together is reducing them in turn", () => {
  fc.assert(
    fc.property(cubes, fc.shuffledSubarray(["a", "b", "c"], { minLength: 1 }), (cube, dims) => {
      for (const reduce of [sum, max]) assert.deepEqual(reduce(cube, dims), dims.reduce((a, b) => reduce(a, b), cube));
    }),
    QUICK,
  );
});

test("a window as long as the array gives the running sum", () => {
  fc.assert(
    fc.property(cubes, fc.constantFrom("a", "b", "c"), (cube, dim) => {
      const windows = sum(rolling(cube, { [dim]: 4 }, { minPeriods: 1 }));
      assert.deepEqual(windows.data.map((x) => x || 0), cumsum(cube, dim).data);
    }),
    QUICK,
  );
});

test("the median is the middle of the sorted values, and diff undoes cumsum", () => {
  fc.assert(
    fc.property(fc.array(element, { minLength: 1, maxLength: 200, size: "max" }), (list) => {
      const values = vector(Float64Array.from(list));
      const sorted = values.data.toSorted();
      assert.equal(median(values).data[0], (sorted[(list.length - 1) >> 1] + sorted[list.length >> 1]) / 2);
      assert.deepEqual(diff(cumsum(values), "time").data, values.data.slice(1));
    }),
    QUICK,
  );
});

test("resampling puts each date in exactly one bin", () => {
  fc.assert(
    fc.property(
      fc.array(fc.integer({ min: -2000, max: 2000 }), { minLength: 1 }),
      fc.constantFrom("standard", "noleap", "360_day"),
      fc.constantFrom("50h", "3D", "W", "MS", "2ME", "QS-DEC", "YE"),
      fc.constantFrom("left", "right"),
      (halfDays, calendar, time, closed) => {
        const data = Float64Array.from(halfDays, (half) => half * DAY_MS / 2).sort();
        const dates = { dims: ["time"], shape: [data.length], data, attrs: {}, calendar };
        assert.equal(sum(count(resample(vector(data, { time: dates }), { time }, { closed }))).data[0], data.length);
      },
    ),
    QUICK,
  );
});
