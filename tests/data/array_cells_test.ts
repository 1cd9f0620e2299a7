import assert from "node:assert/strict";
import { test } from "node:test";
import {
  areaMean,
  concat,
  dataArray,
  dataset,
  get,
  groupby,
  isel,
  item,
  mean,
  readNetcdf,
  resample,
  sel,
  writeNetcdf,
} from "../../data.ts";
import { testInFolder } from "../harness/data_folder.ts";

const variable = (dims, values, attrs = {}) => dataArray(values, { dims, attrs });
const sine = (degrees) => Math.sin(degrees * Math.PI / 180);

function assertNear(array, expected) {
  assert.ok(Math.abs(item(array) - expected) < 1e-9, `${item(array)} is not ${expected}`);
}

/** `v` as it comes from a file. */
async function stored(path, variables, coords) {
  await writeNetcdf(path, { ...dataset(variables), coords });
  return get(await readNetcdf(path), "v");
}

/** The months of a year from 2000 on, with the values 1 to 12, each stamped with its end. */
function months(path, year = 0) {
  const ends = Array.from({ length: 12 }, (_, month) => 360 * year + 30 * (month + 1));
  const attrs = { units: "days since 2000-01-01", calendar: "360_day", bounds: "edges" };
  return stored(path, {
    v: variable("time", ends.map((_, month) => month + 1)),
    edges: variable(["time", "side"], ends.map((end) => [end - 30, end])),
  }, { time: variable("time", ends, attrs) });
}

const yearly = (array) => [...mean(resample(array, { time: "YS" })).data];

testInFolder("counts a stamp at the end of its bounds to those bounds", async (at) => {
  const v = await months(at("a.nc"));
  assert.deepEqual(yearly(v), [6.5]);
  assert.deepEqual(mean(groupby(v, "time.month")).data, v.data);
  assert.deepEqual([...sel(v, { time: "2000-12" }).data], [12]);
  assert.deepEqual([...sel(v, { time: { start: "2000-02", stop: "2000-03" } }).data], [2, 3]);
  assert.deepEqual([...sel(v, { time: "2000-02-01" }).data], [1]);
});

testInFolder("keeps bounds through joining, selecting and writing", async (at) => {
  const parts = [await months(at("a.nc")), await months(at("b.nc"), 1)];
  for (const both of [concat(parts, "time"), get(await readNetcdf([at("b.nc"), at("a.nc")]), "v")]) {
    await writeNetcdf(at("c.nc"), isel(both, { time: [10, 11, 23] }));
    const written = await readNetcdf(at("c.nc"));
    assert.deepEqual([Object.keys(written.variables), yearly(get(written, "v"))], [["v"], [11.5, 12]]);
  }
});

testInFolder("writes no name of bounds that it does not have", async (at) => {
  const v = await stored(at("a.nc"), { v: variable("x", [1]) }, { x: variable("x", [0], { bounds: "gone" }) });
  assert.deepEqual(v.coords.x.attrs, {});
});

const field = (values, lat, lon) => dataArray(values, { dims: ["lat", "lon"], coords: { lat, lon } });

test("weighs uneven rows and columns by edges half way between them", () => {
  assertNear(areaMean(field([[0], [1], [1], [1], [0]], [-60, -1, 0, 1, 60], [0])), sine(30.5) / sine(89.5));
  assertNear(areaMean(field([[1], [0], [0]], [90, 0, -90], [0])), (1 - sine(45)) / 2);
  assertNear(areaMean(field([[1, 0, 0]], [0], [0, 10, 40])), 10 / 60);
});

test("weighs even columns alike across the seam, and a repeated one once", () => {
  assertNear(areaMean(field([[0, 0, 1, 0, 0]], [0], [0, 5, 10, 350, 355])), 1 / 5);
  assertNear(areaMean(field([[1, 0, 0, 0, 1]], [0], [0, 90, 180, 270, 360])), 1 / 4);
});

test("sums an even grid by the cosine of the latitude", () => {
  assertNear(areaMean(field([[1, 1], [1, 1]], [0, 60], [0, 10]), { method: "sum" }), 3);
});

testInFolder("weighs by the bounds in the file, and by the cells that a selection leaves", async (at) => {
  const bounded = await stored(at("a.nc"), {
    v: variable(["lat", "lon"], [[1, 0], [0, 0]]),
    rows: variable(["lat", "side"], [[90, 30], [30, -90]]),
    columns: variable(["side", "lon"], [[350, 10], [10, 70]]),
  }, { lat: variable("lat", [45, -45], { bounds: "rows" }), lon: variable("lon", [0, 40], { bounds: "columns" }) });
  assertNear(areaMean(bounded), 1 / 4 * 1 / 4);
  const even = await stored(at("b.nc"), { v: variable("lat", [1, 0, 0, 0, 0]) }, {
    lat: variable("lat", [-60, -30, 0, 30, 60]),
  });
  assertNear(areaMean(isel(even, { lat: [0, 2, 3] })), 0.5 / (1.5 + sine(60)));
});

test("reads axes in radians", () => {
  const radians = (dim, degrees) => variable(dim, degrees.map((each) => each * Math.PI / 180), { units: "radians" });
  const v = field([[30, 6], [0, 0]], radians("lat", [0, 60]), radians("lon", [0, 180]));
  assertNear(areaMean(v), 12);
  assertNear(areaMean(v, { region: { lat: [-10, 10], lon: [170, 190] } }), 6);
});

const curved = (coords = {}) =>
  dataArray([[30, 30], [0, 0]], {
    dims: ["j", "i"],
    attrs: { cell_measures: "area: areacello" },
    coords: { lat: variable(["j", "i"], [[0, 0], [60, 60]]), lon: variable(["j", "i"], [[0, 9], [1, 8]]), ...coords },
  });

test("weighs by an area alone, and by a fraction times the area", () => {
  const options = (dims, attrs) => ({ weights: variable(dims, [[1, 1], [1, 1]], attrs), onWarning: assert.fail });
  for (const attrs of [{ standard_name: "cell_area" }, ...["m2", "km^2", "m**2", "sr"].map((units) => ({ units }))]) {
    assertNear(areaMean(curved(), options(["j", "i"], attrs)), 15);
  }
  for (const units of ["%", "1", "kg m-2"]) {
    assertNear(areaMean(field([[30, 30], [0, 0]], [0, 60], [0, 9]), options(["lat", "lon"], { units })), 20);
  }
  assert.throws(() => areaMean(curved(), options(["y", "x"], { units: "m2" })), /their areas along \(y, x\)/);
});

test("weighs a rotated grid by its own rows", () => {
  const j = variable("j", [-5, 5], { standard_name: "grid_latitude" });
  const i = variable("i", [0, 10], { standard_name: "grid_longitude" });
  assertNear(areaMean(curved({ j, i }), { onWarning: assert.fail }), 15);
});

test("says when it cannot know the areas", () => {
  const said = [];
  areaMean(curved(), { onWarning: (message) => said.push(message) });
  areaMean(field([[1]], [0], [0]), { weights: variable("lat", [1e9]), onWarning: (message) => said.push(message) });
  assert.match(said[0], /areas of the cells .* are unknown.*"weights": its file calls them "areacello"/);
  assert.match(said[1], /no units.*If they are areas/);
  assert.throws(() => areaMean(field([[1]], [5000], [0])), /"lat" reaches 5000 degrees/);
});
