import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assignCoords, get, isel, readNetcdf, rename, writeNetcdf } from "../../data.ts";
import { assertRefused, project, root } from "../harness/project.ts";

const SETUP = "setup: { output_directories: { monthly: out } }\n";
const monthly = (variables) => `${SETUP}monthly:\n  variables: ${variables}\n`;

function withData(yaml) {
  const folder = project({ "p.yaml": yaml });
  cpSync(join(root, "tests/fixtures/stages/input/years"), join(folder.dir, "data"), { recursive: true });
  const path = (name) => join(folder.dir, "data", name);
  return {
    ...folder,
    path,
    run: (...flags) => folder.json("p.yaml", "--input=data", ...flags),
    variable: async (file, name) => get(await readNetcdf(path(file)), name),
  };
}

test("stores each variable by the nearest encoding, on Workers", async () => {
  using folder = withData(`setup:
  output_directories: { monthly: out, yearly: years }
  encoding: { dtype: float32, _FillValue: 1.0E+20 }
monthly:
  encoding: { dtype: float64, _FillValue: -999 }
  variables: [ts, tas: { encoding: { dtype: int16, scale_factor: 0.1, _FillValue: -1, zlib: true }, chunks: { time: 4 } }]
yearly: { variables: [ts] }`);
  const { status, tasks } = await folder.run();
  assert.deepEqual([status, tasks["monthly/ts"].worker.slice(0, 6)], [0, "thread"]);
  const stored = [];
  for (const [file, name] of [["years/ts.nc", "ts"], ["out/ts.nc", "ts"], ["out/tas.nc", "tas"]]) {
    const { dtype, _FillValue, zlib = false } = (await folder.variable(file, name)).encoding;
    stored.push([dtype, _FillValue, zlib]);
  }
  assert.deepEqual(stored, [["float32", Math.fround(1e20), false], ["float64", -999, false], ["int16", -1, true]]);
});

test("draws the graph without any data", async () => {
  using folder = project({ "p.yaml": monthly("[ts, twice: 2\u00a0* ts]") });
  const { status, stdout } = await folder.tdrun("p.yaml", "--graph");
  assert.equal(status, 0);
  for (const name of ["open/ts", "monthly/ts", "monthly/twice", "monthly/twice.nc"]) assert.ok(stdout.includes(name));
});

test("a damaged file fails its own tasks only, and --resume finishes once it is whole", async () => {
  using folder = withData(monthly("[ts, tas, hur]"));
  const whole = readFileSync(folder.path("tas.nc"));
  folder.write({ "data/tas.nc": whole.subarray(0, -200), "data/hur.nc": "<html>" });
  const first = await folder.run();
  assert.equal(first.status, 1);
  assert.match(first.tasks["open/tas"].error.message, /"tas" from ".*tas\.nc": the file is cut short/);
  assert.match(first.tasks["open/hur"].error.message, /"hur" from ".*hur\.nc": it is not a NetCDF file/);
  assert.deepEqual(readdirSync(folder.path("out")), ["ts.nc"]);

  folder.write({ "data/tas.nc": whole });
  cpSync(join(root, "tests/fixtures/stages/input/years/hur.nc"), folder.path("hur.nc"));
  const second = await folder.run("--resume");
  assert.deepEqual([second.status, !!second.tasks["monthly/ts"].reused], [0, true]);
  assert.deepEqual(readdirSync(folder.path("out")).sort(), ["hur.nc", "tas.nc", "ts.nc"]);

  rmSync(folder.path("out/ts.nc"));
  const third = await folder.run("--resume");
  assert.deepEqual([existsSync(folder.path("out/ts.nc")), third.tasks["monthly/tas.nc"].reused], [true, "resume"]);
});

test("names the files, the variables and the cause of what cannot be computed", async () => {
  using folder = withData(
    monthly(`[sum: ts + tas, other: { source: ts.nc }, rlut: { encoding: { dtype: int8, _FillValue: 0 } },
    hur: { isel: { level: 0 } }, cl: { area_mean: { region: { lat: [80, 90] } } }]`),
  );
  await writeNetcdf(
    folder.path("tas.nc"),
    assignCoords(await folder.variable("tas.nc", "tas"), { lon: [10, 100, 301] }),
  );
  const { tasks } = await folder.run();
  const expected = {
    "monthly/sum": /"ts" of data.ts\.nc and "tas" of data.tas\.nc do not match: point 2 of "lon" is 300 .* 301/,
    "open/other": /"other" from ".*ts\.nc": there is no such variable/,
    "monthly/rlut.nc": /"rlut" of data.rlut\.nc.*int8/,
    "monthly/hur": /"hur" of data.hur\.nc.*"level"/,
    "monthly/cl": /"cl" of data.cl\.nc: No point lies in the region/,
  };
  for (const [task, pattern] of Object.entries(expected)) assert.match(tasks[task].error.message, pattern);
  assert.deepEqual(existsSync(folder.path("out")) ? readdirSync(folder.path("out")) : [], []);
});

test("with the cache, computes again only what a changed file reaches", async () => {
  using folder = withData(monthly("[ts, tas: { chunks: { time: 4 } }, hur]").replace("{ out", "{ cache: true, out"));
  await folder.run();
  for (const name of ["ts", "tas"]) {
    const array = await folder.variable(`${name}.nc`, name);
    await writeNetcdf(folder.path(`${name}.nc`), { ...array, data: array.data.map(() => 1) });
  }
  const { tasks } = await folder.run();
  assert.deepEqual(["ts", "tas", "hur"].map((name) => !!tasks[`monthly/${name}`].reused), [false, false, true]);
  assert.equal(isel(await folder.variable("out/tas.nc", "tas"), { time: 0 }).data[0], 1);
});

test("--resume reads an input again that has been replaced", async () => {
  using folder = withData(monthly("[ts, tas]"));
  folder.write({ "data/tas.nc": "" });
  await folder.run();
  const ts = await folder.variable("ts.nc", "ts");
  for (const name of ["ts", "tas"]) {
    await writeNetcdf(folder.path(`${name}.nc`), {
      ...ts,
      name,
      data: ts.data.map(() => 1),
    });
  }
  await folder.run("--resume");
  assert.equal((await folder.variable("out/ts.nc", "ts")).data[0], 1);
});

test("weighs and masks by a variable that has other names for its axes", async () => {
  using folder = withData(
    monthly(`[a: { branch: ts, area_mean: { weights: sftlf } }, b: { branch: ts, area_mean: { weights: land } },
    c: { compute: land * ts, mask: "ts.time.dt.month == 1" }, ts: { chunks: { time: 4 } }]`),
  );
  await writeNetcdf(folder.path("land.nc"), {
    ...rename(await folder.variable("sftlf.nc", "sftlf"), { lat: "y", lon: "x" }),
    name: "land",
  });
  assert.equal((await folder.run()).status, 0);
  const [a, b, c] = await Promise.all(["a", "b", "c"].map((name) => folder.variable(`out/${name}.nc`, name)));
  assert.deepEqual([b.dims, b.data], [a.dims, a.data]);
  assert.deepEqual([c.shape, [...c.data.subarray(0, 2)].map(Number.isNaN)], [[4, 3, 24], [false, true]]);
});

test("warns of what is probably not meant", async () => {
  using folder = withData("montly: { variables: [ts] }\nrtd: { variables: [ts: { mask: sftlf > 0.5 }] }");
  const { stderr } = await folder.run();
  for (
    const pattern of [/Did you mean "monthly"/, /mask of "ts" applies to the stage's mean/, /No file will be written/]
  ) assert.match(stderr, pattern);
});

test("refuses to write over an input, also through a link", async () => {
  using folder = withData(monthly("[ts]"));
  symlinkSync(folder.path("."), folder.path("out"));
  assertRefused(await folder.tdrun("p.yaml", "--input=data"), /"ts" of the stage "monthly" .* is an input/);
});

test("a dataset crosses Workers and the cache whole", async () => {
  using folder = project({
    "tasks.ts": `import { stage } from "tdrun";
      import { dataset, dataArray, dates } from "tdrun/data";
      import { isDeepStrictEqual } from "node:util";
      const coords = { time: dates(["2000-02-30"], "360_day"), town: ["Bern", "Graz"] };
      const made = () => dataset({ rain: dataArray([[NaN, 2]], { dims: ["time", "town"], coords, attrs: { units: "mm" } }) });
      export default stage("same", (data) => isDeepStrictEqual(data, made()))(stage("make", made)().cache());`,
  });
  for (const isCached of [false, true]) {
    const { results, tasks } = await folder.json("tasks.ts");
    assert.deepEqual([results.same, !!tasks.make.reused], [true, isCached]);
  }
});
