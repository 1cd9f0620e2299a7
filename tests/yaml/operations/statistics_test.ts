// The values are those of numpy 1.24.
import assert from "node:assert/strict";
import { test } from "node:test";
import { dataArray } from "../../../lib/data/array/create.ts";
import { BUILT_INS } from "../../../lib/yaml/operations/built_ins.ts";

const run = (name, ...args) => BUILT_INS.get(name).run(...args);
const listed = (value) => Array.from(value.data ?? value);

test("a histogram's last bin holds its upper edge, and values outside are not counted", () => {
  const histogram = (...args) => run("np.histogram", ...args).map(listed);
  assert.deepEqual(histogram([0, 1, 1, 2, 4], 2), [[3, 2], [0, 2, 4]]);
  assert.deepEqual(histogram([7, 7], 1), [[2], [6.5, 7.5]]);
  assert.deepEqual(histogram([-1, 0, 1, 3, NaN], [0, 1, 3], { weights: [9, 2, 1, 1, 9], density: true })[0], [
    0.5,
    0.25,
  ]);
  assert.throws(() => histogram([1, NaN]), /Give a finite range/);
  assert.throws(() => histogram([1], [2, 1]), /rising/);
});

test("the reductions with nan in their name skip it", () => {
  const rows = [[1, NaN, 3], [NaN, NaN, NaN]];
  const expected = { mean: [2, NaN], sum: [4, 0], max: [3, NaN], median: [2, NaN], std: [1, NaN] };
  for (const [name, values] of Object.entries(expected)) {
    assert.deepEqual(listed(run(`np.nan${name}`, rows, 1)), values);
  }
  assert.deepEqual([run("np.nanpercentile", rows, 25), run("np.percentile", rows, 25)], [1.5, NaN]);
});

test("percentiles interpolate, and come first among the dimensions", () => {
  const result = run("np.percentile", [[4, 1, 2], [10, 30, 20]], [25, 100], { axis: 1 });
  assert.deepEqual([result.shape, listed(result)], [[2, 2], [1.5, 15, 4, 30]]);
  assert.equal(run("np.quantile", [1, 2, 3, 4], 0.5, { method: "lower" }), 2);
  assert.throws(() => run("np.percentile", [1], 101), /from 0 to 100/);
});

test("count_unique labels its counts by the values, and keeps the other dimensions", () => {
  const cells = dataArray([[5, 5, 2], [NaN, 7, 5]], { dims: ["time", "x"], coords: { time: [10, 20] }, name: "id" });
  const [all, each] = [run("count_unique", cells), run("count_unique", cells, ["x"])];
  assert.deepEqual([all.name, listed(all.coords.unique), listed(all)], ["id (unique counts)", [2, 5, 7], [1, 3, 1]]);
  assert.deepEqual([each.dims, listed(each.coords.time)], [["unique", "time"], [10, 20]]);
  assert.deepEqual(listed(each), [1, NaN, 2, 1, NaN, 1]);
  assert.throws(() => run("count_unique", cells, ["y"]), /no dimension "y"/);
});
