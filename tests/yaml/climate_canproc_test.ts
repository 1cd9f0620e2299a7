// What files written for canesm-processor use beyond its manual.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { dataArray, dates, get, readNetcdf, writeNetcdf } from "../../data.ts";
import { readPipelineFile } from "../../lib/yaml/pipeline_file.ts";
import { loadPipeline } from "../../mod.ts";
import { project } from "../harness/project.ts";

const OUT = "setup: { output_directories: { s: out, zonal: out } }\n";

/** Two days on two rows of two points. */
function field(name, values, more = {}) {
  const coords = { time: dates(["2000-01-01", "2000-01-02"], "noleap"), lat: [-30, 30], lon: [90, 270], ...more };
  const rows = [0, 4].map((day) => [0, 2].map((row) => values.slice(day + row, day + row + 2)));
  return { ...dataArray(rows, { dims: ["time", "lat", "lon"], coords }), name };
}

async function withFields(files) {
  const folder = project(typeof files === "string" ? { "p.yaml": files } : files);
  const path = (name) => join(folder.dir, name);
  await writeNetcdf(path("in/heat.nc"), field("heat", [1, 3, 5, 7, 11, 13, 15, 17], { height: 2 }));
  await writeNetcdf(path("in/wind.nc"), field("wind", [0, 2, 0, 2, 0, 2, 0, 2], { height: 10 }));
  const state = { input: path("in"), output: folder.dir };
  return {
    ...folder,
    path,
    async run() {
      const pipeline = await loadPipeline(path("p.yaml"), { state, logging: "silent" });
      return await pipeline.start({ on: "main", record: false, throwOnFailure: true });
    },
    async warnings() {
      const found = [];
      await readPipelineFile(path("p.yaml"), { ...state, warn: (message) => found.push(message) });
      return found.join("\n");
    },
    values: async (name, file = `out/${name}.nc`) =>
      Array.from(get(await readNetcdf(path(file)), name).data, (value) => Number(value.toFixed(9))),
    list: (name) => readdirSync(path(name)).sort(),
  };
}

test("--output takes the files, also under --resume, and stays a key of the state", async () => {
  using folder = await withFields(`${OUT}s: { variables: [heat, wind: { destination: ../top.nc }] }`);
  const { state } = await folder.json("p.yaml", "--input=in", "--output=first");
  await folder.json("p.yaml", "--input=in", "--output=second", "--resume");
  assert.equal(state.output, "first");
  assert.deepEqual(["in", "first", "second", "second/out"].map(folder.list), [
    ["heat.nc", "wind.nc"],
    ["out", "top.nc"],
    ["out", "top.nc"],
    ["heat.nc"],
  ]);
});

test("an --output that is a file is only a key of the state", async () => {
  using folder = await withFields(`${OUT}s: { variables: [heat] }`);
  const { stderr } = await folder.json("p.yaml", "--input=in", "--output=p.yaml");
  assert.match(stderr, /is no folder, so it is only a key/);
  assert.deepEqual(folder.list("in/out"), ["heat.nc"]);
});

test("included files share one setup, and each keeps its own rules for a stage", async () => {
  using folder = await withFields({
    "p.yaml": "pipelines: [parts/air.yaml, parts/common.yaml]",
    "parts/common.yaml": `${OUT}s: { area_mean: true, variables: [wind: { scale: "\${by.wind}" }] }`,
    "parts/air.yaml": `pipelines: [common.yaml]
setup: { by: { wind: 10 }, output_directories: { t: other } }
s: { resample: monthly, variables: [heat, gust: { compute: wind, dag: [function: ./own.ts#twice] }] }`,
    "parts/own.ts": "export const twice = (array) => ({ ...array, data: array.data.map((value) => 2 * value) });",
  });
  await folder.run();
  assert.deepEqual(await folder.values("heat"), [6, 8, 10, 12]);
  assert.deepEqual([await folder.values("wind"), await folder.values("gust")], [[10, 10], [20, 20]]);
});

test("a variable that two files list is written if one of them asks for that", async () => {
  using folder = await withFields({
    "p.yaml": `${OUT}pipelines: [b.yaml]\ns: { variables: [heat: { destination: null }, wind: { destination: null }] }`,
    "b.yaml": "s: { variables: [heat: { shift: 1 }, wind: { destination: None }] }",
  });
  await folder.run();
  assert.deepEqual([folder.list("out"), (await folder.values("heat"))[0]], [["heat.nc"], 2]);
});

for (
  const [what, other, pattern] of [
    ["a directory", "setup: { output_directories: { s: o } }", /another "output_directories.s" at .*p\.yaml:1/],
    ["a key of a variable", "s: { variables: [heat: { scale: 3 }] }", /"heat" .* another "scale" at .*p\.yaml:3/],
    ["a stage's rule for one variable", "s: { resample: YS, variables: [heat] }", /another "resample"/],
    ["which includes which", "pipelines: [p.yaml]", /cycle: .*p\.yaml -> .*b\.yaml -> .*p\.yaml/],
  ]
) {
  test(`refuses included files that disagree about ${what}`, async () => {
    using folder = await withFields({
      "p.yaml": `${OUT}pipelines: [b.yaml]\ns: { resample: MS, variables: [heat: { scale: 2 }] }`,
      "b.yaml": other,
    });
    await assert.rejects(folder.run(), { message: pattern, position: /b\.yaml:1:/ });
  });
}

test("a stage may still be called pipelines", async () => {
  using folder = await withFields("pipelines: { variables: [heat: { destination: copy.nc }] }");
  await folder.run();
  assert.equal((await folder.values("heat", "copy.nc")).length, 8);
});

for (const [how, chunks] of [["whole", ""], ["in slices", "chunks: { time: 1 }, "]]) {
  test(`zonal takes the mean over longitude before formulas, ${how}`, async () => {
    using folder = await withFields(
      `${OUT}zonal: { ${chunks}variables: [heat, product: heat * wind, flux: { compute: heat * wind, zonal_mean: true }] }`,
    );
    await folder.run();
    assert.deepEqual(await folder.values("heat"), [2, 6, 12, 16]);
    assert.deepEqual([await folder.values("product"), await folder.values("flux")], [[2, 6, 12, 16], [3, 7, 13, 17]]);
  });

  test(`output_filenames gathers stages in one file, ${how}`, async () => {
    using folder = await withFields(`setup: { output_filenames: { s: all.nc, t: all.nc } }
s: { ${chunks}variables: [heat: { encoding: { dtype: int16, _FillValue: -1 } }, wind, no: { compute: 2 * heat, destination: false }] }
t: { zonal_mean: true, variables: [heat: { rename: band }] }`);
    await folder.run();
    const { variables, coords } = await readNetcdf(folder.path("all.nc"));
    assert.deepEqual([Object.keys(variables), "height" in coords], [["heat", "wind", "band"], false]);
    assert.equal(variables.heat.encoding.dtype, "int16");
    assert.deepEqual(await Promise.all(Object.keys(variables).map((name) => folder.values(name, "all.nc"))), [
      [1, 3, 5, 7, 11, 13, 15, 17],
      [0, 2, 0, 2, 0, 2, 0, 2],
      [2, 6, 12, 16],
    ]);
  });

  test(`calls canesm-processor's functions by their names, ${how}`, async () => {
    using folder = await withFields(`${OUT}s: { ${chunks}variables: [
  heat: { dag: [{ function: xr.add, args: [heat, 1] }, { function: area_mean }] },
  wind: { dag: [{ function: select_region, kwargs: { region: { lon: [-100, 0] } } }, function: zonal_mean,
    { function: xarray.self.sum, args: [lat] }, function: numpy.sqrt] }] }`);
    await folder.run();
    assert.deepEqual([await folder.values("heat"), await folder.values("wind")], [[5, 15], [2, 2]]);
  });
}

test("a stage zonal that sees to longitude itself is left to that", async () => {
  using folder = await withFields(
    `${OUT}zonal: { variables: [top: { branch: heat, max: { dim: lon } }, gap: top - heat] }`,
  );
  await folder.run();
  assert.deepEqual(await folder.values("gap"), [2, 0, 2, 0, 2, 0, 2, 0]);
  assert.match(await folder.warnings(), /"zonal" takes no mean over longitude/);
});

test("refuses to gather variables of one name, or with other times", async () => {
  for (
    const [stage, pattern] of [["{ variables: [heat] }", /both called "heat"/], [
      "{ resample: MS, variables: [wind] }",
      /"time" has 2 points/,
    ]]
  ) {
    using folder = await withFields(
      `setup: { output_filenames: { s: a.nc, t: a.nc } }\ns: { variables: [heat] }\nt: ${stage}`,
    );
    await assert.rejects(folder.run(), (error) => pattern.test(error.cause.message));
  }
});

test("a task list takes the same names, on a dataset", async () => {
  using folder = await withFields("");
  folder.write({
    "p.yaml": `dag:
  - { name: data, function: open_mfdataset, args: [${JSON.stringify(folder.path("in/heat.nc"))}] }
  - { name: north, function: area_mean, args: [data], kwargs: { region: { lat: [0, 90] } } }
  - { name: less, function: xarray.sub, args: [north, 1] }`,
  });
  assert.deepEqual([...get((await folder.run()).results.less, "heat").data].map(Math.round), [5, 15]);
});

test("takes divide, arithmetic as a number, persist, and a variable's own reuse", async () => {
  using folder = await withFields(`${OUT}t: { variables: [heat: { shift: 7 }] }
s: { variables: [a: { compute: heat, reuse: t, divide: 4 }, b: { compute: heat, scale: 1/4, persist: true }] }`);
  await folder.run();
  assert.deepEqual([(await folder.values("a"))[0], (await folder.values("b"))[0]], [2, 0.25]);
});

test("writes no file for a destination of None, false or null", async () => {
  const variables = ["None", "false", "null"].map((none, at) => `v${at}: { branch: heat, destination: ${none} }`);
  using folder = await withFields(`${OUT}s: { variables: [heat, ${variables.join(", ")}] }`);
  await folder.run();
  assert.deepEqual(folder.list("out"), ["heat.nc"]);
});

test("names a formula or a mask that gives one value", async () => {
  for (const key of ["compute", "mask"]) {
    using folder = await withFields(`${OUT}s: { variables: [heat: { ${key}: wind is True }] }`);
    await assert.rejects(folder.run(), (error) => /"wind is True" gives one value, false/.test(error.cause.message));
  }
});

const PORTED = OUT.replace("{ out", '{ canesm_version: "6.0", out');
const SHIFTED = "monthly: { variables: [heat: { shift: 1 }] }\n";
const TWO = "a: { variables: [heat] }\nb: { variables: [heat] }\ns: { reuse: [a, b], variables: [heat] }";

/** A file that leans on canesm-processor's meaning, the warning, and a like file that does not. */
const MEANINGS = {
  "rtd after monthly": [
    `${OUT}${SHIFTED}rtd: { variables: [heat] }`,
    /"rtd" reads "heat" from its file/,
    `${OUT}${SHIFTED}rtd: { reuse: [], variables: [heat] }`,
  ],
  "a second resample": [
    `${OUT}s: { resample: MS, variables: [heat: { resample: YS }] }`,
    /"resample" of "heat" comes after the stage's/,
    `${OUT}monthly: { variables: [heat: { resample: YS }] }`,
  ],
  "a stage that is not listed": [
    `setup: { stages: [monthly] }\n${SHIFTED}s: { variables: [heat] }`,
    /"stages" leaves out "s"/,
    `setup: { stages: [monthly] }\n${SHIFTED}.s: { variables: [heat] }`,
  ],
  "a sum over the area": [
    `${OUT}s: { area_mean: { method: sum }, variables: [heat, wind] }`,
    /square metres.*1 other variable/,
    `${OUT}s: { variables: [heat: { area_mean: { method: sum, weights: wind } }] }`,
  ],
  "a mask": [
    `${PORTED}s: { variables: [heat: { mask: wind > 0 }] }`,
    /mask of "heat" keeps the values/,
    `${OUT}s: { variables: [heat: { mask: wind > 0 }] }`,
  ],
  "a renamed file": [
    `${PORTED}t: { variables: [heat: { rename: tas }] }\ns: { reuse: t, variables: [heat] }`,
    /"destination: tas\.nc"/,
    `${PORTED}s: { variables: [heat: { rename: tas, destination: tas.nc }] }`,
  ],
  "the order of reuse": [PORTED + TWO, /comes from "b", where canesm-processor takes it from "a"/, OUT + TWO],
};

for (const [what, [leaning, pattern, plain]] of Object.entries(MEANINGS)) {
  test(`warns of the other meaning of ${what}`, async () => {
    using folder = await withFields(leaning);
    assert.match(await folder.warnings(), pattern);
    folder.write({ "p.yaml": plain });
    assert.doesNotMatch(await folder.warnings(), /canesm-processor/);
  });
}

test("~ turns a mask round, as its warning says", async () => {
  using folder = await withFields(`${OUT}s: { variables: [heat: { mask: ~(wind > 0) }] }`);
  await folder.run();
  assert.deepEqual((await folder.values("heat")).slice(0, 2), [1, NaN]);
});
