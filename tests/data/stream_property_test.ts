import fc from "fast-check";
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { dataArray, dates, formatDate, transpose, writeNetcdf } from "../../data.ts";
import { TASKS } from "../../lib/yaml/operations/climate/steps.ts";
import { project } from "../harness/project.ts";

const METHODS = fc.constantFrom("mean", "sum", "count", "min", "max", "std", "var", "median");
const step = (operation, ...args) => (input) => ({ "~step": operation, args: [input, ...args] });
const ELEMENTWISE = fc.constantFrom(
  step("mul", 3),
  step("pass"),
  step("xr.self.fillna", 1),
  step("xr.self.isel", { time: { start: 2, stop: 60 } }),
  step("xr.self.isel", { lon: { start: 1 } }),
  step("xr.self.transpose"),
  (input) => ({ "~step": "expression", args: ["x - y / 2", { symbols: { x: input, y: input } }] }),
);
const REDUCTIONS = fc.oneof(
  fc.tuple(fc.constantFrom("3D", "11D", "MS", "YS"), METHODS).map((how) => step("(over time)", "resample", ...how)),
  fc.tuple(fc.constantFrom("month", "season"), METHODS).map((how) => step("(over time)", "cycle", ...how)),
  fc.tuple(METHODS, fc.subarray(["time", "lat", "lon"], { minLength: 1 })).map(([method, dim]) =>
    step(`xr.self.${method}`, { dim })
  ),
  fc.constant(step("(area mean)", {})),
);

test("any program gives the same in slices as whole", async () => {
  using folder = project();
  // Rows of 272 points are long enough to be added eight at a time. The gap leaves bins empty.
  const days = Array.from({ length: 70 }, (_, at) => 330 + at + (at > 40 ? 330 : 0));
  const time = dates(days.map((day) => formatDate(day * 86_400_000, "noleap")), "noleap");
  const [lat, lon] = [16, 17].map((length) => Array.from({ length }, (_, at) => 4 * at));
  const values = Float32Array.from(
    { length: 70 * 272 },
    (_, at) => at % 272 === 5 || at % 37 === 0 ? NaN : at * 7919 % 101,
  );
  const field = dataArray(values, {
    name: "x",
    dims: ["time", "lat", "lon"],
    shape: [70, 16, 17],
    coords: { time, lat, lon },
  });
  const paths = ["first.nc", "middle.nc"].map((name) => join(folder.dir, name));
  await writeNetcdf(paths[0], field);
  await writeNetcdf(paths[1], transpose(field, "lat", "time", "lon"));

  const programs = fc.tuple(fc.array(ELEMENTWISE, { maxLength: 2 }), REDUCTIONS).map(([first, last]) =>
    [...first, last].reduce((input, next) => next(input), { "~input": 0 })
  );
  await fc.assert(
    fc.asyncProperty(
      programs,
      fc.constantFrom(...paths),
      fc.constantFrom(1, 9, 25, 100),
      async (steps, path, length) => {
        const run = async (chunks) =>
          await TASKS.compute(
            { steps, origin: "x", origins: ["x"], whole: true },
            await TASKS.open([path], "x", { chunks }),
          );
        const [{ data: expected, ...whole }, { data: actual, ...sliced }] = [
          await run(undefined),
          await run({ time: length }),
        ];
        assert.deepEqual([sliced, actual.constructor, actual.length], [whole, expected.constructor, expected.length]);
        const at = expected.findIndex((value, at) =>
          !Object.is(value, actual[at]) && !(Math.abs(value - actual[at]) <= 1e-5 * Math.abs(value))
        );
        assert.equal(actual[at], expected[at]);
      },
    ),
    { seed: 9, numRuns: 120 },
  );
});
