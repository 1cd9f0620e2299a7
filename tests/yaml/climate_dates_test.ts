import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { dataArray, dataset, dates, readNetcdf, writeNetcdf } from "../../data.ts";
import { project } from "../harness/project.ts";

const SETUP = "setup: { output_directories: { yearly: out } }\n";

async function runOn(folder, files) {
  for (const [name, data] of Object.entries(files)) await writeNetcdf(join(folder.dir, `${name}.nc`), data);
  const values = async (name) => [...(await readNetcdf(join(folder.dir, "out", `${name}.nc`))).variables[name].data];
  return { ...await folder.json("p.yaml"), values };
}

test("a stage that finds no dates says so, unless the variable lies in space alone", async () => {
  using folder = project({ "p.yaml": `${SETUP}yearly: { variables: [steps, unknown, land] }` });
  const { tasks, stderr, values } = await runOn(folder, {
    steps: dataArray([1, 3], { name: "steps", dims: "Time" }),
    unknown: dataArray([1, 3], { name: "unknown", dims: "n" }),
    land: dataArray([1, 3], { name: "land", dims: "lat", coords: { lat: [0, 9] } }),
  });
  assert.match(tasks["yearly/steps"].error.message, /Its axis "Time" holds no dates/);
  assert.deepEqual(stderr.match(/"\w+" has no dates along "\w+"/g), ['"unknown" has no dates along "n"']);
  assert.deepEqual(await values("land"), [1, 3]);
});

test("a stage finds dates beside the dimension, and their bounds in slices and as numbers", async () => {
  using folder = project({
    "p.yaml": `${SETUP}yearly:
  variables:
    - beside: { chunks: { time: 1 } }
    - sliced: { source: ends.nc, chunks: { time: 1 } }
    - raw: { source: ends.nc, loader: { function: xr.open_dataset, args: [source], kwargs: { decode_times: false } } }`,
  });
  const XTIME = { ...dates(["2000-01-01", "2000-02-01"], "noleap"), dims: ["Time"] };
  const attrs = { units: "days since 2000-01-01", calendar: "360_day", bounds: "edges" };
  const { status, values } = await runOn(folder, {
    beside: dataArray([1, 3], { name: "beside", dims: "Time", coords: { XTIME } }),
    ends: {
      ...dataset({ sliced: ["time", [1, 3]], raw: ["time", [2, 4]], edges: [["time", "n"], [[0, 180], [180, 360]]] }),
      coords: { time: dataArray([180, 360], { dims: "time", attrs }) },
    },
  });
  assert.deepEqual([status, ...await Promise.all(["beside", "sliced", "raw"].map(values))], [0, [2], [2], [3]]);
});
