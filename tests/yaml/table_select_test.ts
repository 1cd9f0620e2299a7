import assert from "node:assert/strict";
import { test } from "node:test";
import { project } from "../harness/project.ts";

const TRIPS = "seat,fare,km\n11,2.5,1\n12 A,3.5,2\n13,6,3\n";

test("the columns that are selected from one table are read by one task, and fail apart", async () => {
  const select = `select:
  fare: { path: trips/fare, transform: [.sum, .item] }
  km: { path: trips/km, transform: [.sum, .item] }
  tip: { path: trips/tip, transform: [{ operation: pass, with_previous_result: true, allow_failure: silent, fallback: 0 }] }
`;
  for (const manager of ["", "data_manager: { load_cfg: { trips: { glob_str: trips.csv } } }\n"]) {
    using folder = project({ "trips.csv": TRIPS, "p.yaml": manager + select });
    const { results, tasks } = await folder.json("p.yaml");
    assert.deepEqual([results.fare, results.km, results.tip], [12, 6, 0]);
    assert.deepEqual(Object.keys(tasks).filter((name) => name.endsWith(":read")), ["trips:read"]);
  }
});

test("a resumed run reads a table again that has changed", async () => {
  using folder = project({
    "trips.csv": TRIPS,
    "p.yaml": "select: { a: { path: trips/fare, transform: [.sum, .item] }, b: trips/km }",
  });
  assert.equal((await folder.json("p.yaml")).results.a, 12);
  assert.equal((await folder.json("p.yaml", "--resume")).results.a, 12);
  folder.write({ "trips.csv": `${TRIPS}14,1,4\n` });
  assert.equal((await folder.json("p.yaml", "--resume")).results.a, 13);
});

test("a column of numbers and words gets one warning, and each computation with it names the cell", async () => {
  const steps = ["np.mean", ".max", ".argmax", ".cumsum", "np.sqrt", "np.diff", "np.sum", "np.nanmean", "sum", "max"]
    .concat(
      "sorted",
      "{ mul: 2 }",
      "{ gt: 12 }",
      "{ .astype: float }",
      "{ .isel: { index: [0, 1] } }, .mean",
      "{ np.percentile: 5 }",
    );
  const select = steps.map((step, at) =>
    `  s${at}: { path: trips/seat, with_previous_result: true, transform: [${step}] }`
  );
  using folder = project({ "trips.csv": TRIPS, "p.yaml": `select:\n${select.join("\n")}\n` });
  const { stdout, stderr } = await folder.tdrun("p.yaml", "--json");
  assert.equal(stderr.match(/warning: .*Line 3 has "12 A" in the column "seat"/g).length, 1);
  const { tasks } = JSON.parse(stdout);
  const unnamed = steps.filter((_, at) => !/trips\.csv.*Line 3 has \\"12 A/.test(JSON.stringify(tasks[`s${at}`])));
  assert.deepEqual(unnamed, []);
});
