import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { get, sizeOf } from "../../lib/data/array/array.ts";
import { findAxis } from "../../lib/data/array/cf_axes.ts";
import { DAY_MS, formatDate } from "../../lib/data/array/time/calendar.ts";
import { checkEncoding } from "../../lib/data/formats/netcdf/cf_encode.ts";
import { describeVariable, readNetcdf, readSlice } from "../../lib/data/formats/netcdf/read.ts";
import { writeNetcdf, writeNetcdfSlices } from "../../lib/data/formats/netcdf/write.ts";
import { releaseFiles } from "../../lib/data/formats/open_files.ts";
import { testInFolder } from "../harness/data_folder.ts";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/netcdf/${name}`, import.meta.url));
const expected = JSON.parse(readFileSync(fixture("expected.json"), "utf8"));
const mapValues = (record, change) => Object.fromEntries(Object.entries(record).map(([key, v]) => [key, change(v)]));
const refuses = (promise, message) => assert.rejects(promise, { name: "DataError", message });

/** A dataset in the form of expected.json. */
function described({ variables, coords, attrs }) {
  const variable = ({ dims, shape, data, attrs, calendar }) => ({
    dims,
    shape,
    dtype: calendar || Array.isArray(data) ? "text" : data.constructor.name.replace("Array", "").toLowerCase(),
    attrs,
    values: Array.from(data, (value) => calendar ? formatDate(value, calendar) : Number.isNaN(value) ? null : value),
  });
  return { variables: mapValues(variables, variable), coords: mapValues(coords, variable), attrs };
}

const along = (dim, values, more = {}) => ({
  dims: [dim],
  shape: [values.length],
  data: Float64Array.from(values),
  attrs: {},
  ...more,
});

/** `tas` along (lat, time): the day, and 100 more at each further latitude. */
function series(days, { lats = [10, 20], calendar = "noleap", name = "tas", attrs = {} } = {}) {
  return {
    kind: "DataArray",
    name,
    dims: ["lat", "time"],
    shape: [lats.length, days.length],
    data: Float64Array.from(lats.flatMap((_, row) => days.map((day) => day + 100 * row))),
    attrs,
    coords: { lat: along("lat", lats), time: along("time", days.map((day) => day * DAY_MS), { calendar }) },
  };
}

const vector = (values) => ({ kind: "DataArray", name: "v", coords: {}, ...along("x", values) });

for (const [name, dataset] of Object.entries(expected)) {
  for (const variable of Object.values(dataset.variables)) variable.dtype = variable.dtype.replace("int64", "float64");

  test(`reads ${name} as xarray does`, async () => {
    assert.deepEqual(described(await readNetcdf(fixture(name))), dataset);
  });

  testInFolder(`writes what it read from ${name} without loss`, async (at) => {
    await writeNetcdf(at("new/été.nc"), await readNetcdf(fixture(name)));
    assert.deepEqual(described(await readNetcdf(at("new/été.nc"))), dataset);
    assert.deepEqual(readdirSync(at("new")), ["été.nc"]);
  });
}

test("leaves times as numbers on request", async () => {
  const { t } = (await readNetcdf(fixture("classic.nc"), { decodeTimes: false })).coords;
  assert.deepEqual([[...t.data], t.attrs.calendar, t.calendar], [[0.5, 30, 59.25, 400], "noleap", undefined]);
});

test("reads any slice of time, wherever time is among the dimensions", async () => {
  for (const file of ["classic.nc", "netcdf4.nc", "time_last.nc"]) {
    const dataset = await readNetcdf(fixture(file));
    for (const [name, { data, dims, shape }] of Object.entries(dataset.variables)) {
      if (Array.isArray(data)) continue;
      const stored = structuredClone(await describeVariable(fixture(file), name));
      assert.deepEqual(stored.template, { ...get(dataset, name), data: data.slice(0, 0) });
      const axis = dims.indexOf(stored.timeDim);
      for (const [start, stop] of [[0, 1], [1, 3], [2, 2]]) {
        const step = (i) => Math.floor(i / sizeOf(shape.slice(axis + 1))) % shape[axis];
        const wanted = data.filter((_, i) => axis < 0 || step(i) >= start && step(i) < stop);
        assert.deepEqual(await readSlice(stored, start, stop), wanted, `${file} ${name} ${start}`);
      }
    }
  }
  releaseFiles();
});

testInFolder("reads slices in turn across the borders of compressed chunks", async (at) => {
  const days = Array.from({ length: 20 }, (_, day) => day);
  await writeNetcdf(at("a.nc"), series(days), { encoding: { tas: { zlib: true, chunksizes: [1, 7] } } });
  const stored = await describeVariable(at("a.nc"), "tas");
  for (const [start, stop] of [[0, 3], [3, 6], [6, 9], [9, 19], [19, 20], [1, 2]]) {
    assert.deepEqual(await readSlice(stored, start, stop), series(days.slice(start, stop)).data);
  }
});

test("reads a slice in a Worker", async () => {
  const stored = await describeVariable(fixture("netcdf4.nc"), "gaps");
  const worker = new Worker(new URL("../fixtures/netcdf/worker.ts", import.meta.url), { type: "module" });
  const { data } = await new Promise((resolve, reject) => {
    Object.assign(worker, { onmessage: resolve, onerror: reject }).postMessage(stored);
  }).finally(() => worker.terminate());
  assert.deepEqual([...data], [9, 10, 11, 12, 13, 14, 15, 16, 17]);
});

testInFolder("joins files in the order of their times, each decoded by its own packing", async (at) => {
  await writeNetcdf(at("a.nc"), series([3, 4]), { encoding: { tas: { dtype: "int16", scale_factor: 0.5 } } });
  await writeNetcdf(at("b.nc"), series([0, 1, 2]));
  const paths = [at("a.nc"), at("b.nc")];
  const joined = get(await readNetcdf(paths), "tas");
  assert.deepEqual(joined.data, series([0, 1, 2, 3, 4]).data);
  assert.deepEqual(joined.coords.time.data, series([0, 1, 2, 3, 4]).coords.time.data);
  const stored = await describeVariable(paths, "tas");
  assert.deepEqual(await readSlice(stored, 1, 4), series([1, 2, 3]).data);
  assert.deepEqual(await readSlice(stored, 3, 5), series([3, 4]).data);
  await refuses(readSlice(stored, 4, 6), /"tas", which has 5/);
});

testInFolder("joins times that descend", async (at) => {
  await writeNetcdf(at("a.nc"), series([1, 0]));
  await writeNetcdf(at("b.nc"), series([3, 2]));
  assert.deepEqual((await readNetcdf([at("a.nc"), at("b.nc")])).variables.tas.data, series([3, 2, 1, 0]).data);
});

testInFolder("names the files, the variable and the cause when files do not match", async (at) => {
  await writeNetcdf(at("a.nc"), series([0, 1], { attrs: { units: "K" } }));
  const paths = [at("a.nc"), at("b.nc")];
  for (
    const [other, cause] of [
      [series([2], { lats: [10, 25] }), /"lat" has 20 in the first and 25 in the second: the grids do not match/],
      [series([2], { lats: [10] }), /"lat" has 2 values along "lat" in the first and 1 in the second/],
      [series([2], { calendar: "360_day" }), /"time" has the calendar noleap in the first and 360_day/],
      [series([2], { attrs: { units: "degC" } }), /"tas" has the units "K" in the first and "degC"/],
      [series([1, 2]), /times overlap: "time" ends at 1970-01-02/],
    ]
  ) {
    await writeNetcdf(at("b.nc"), other);
    await refuses(readNetcdf(paths), cause);
    await refuses(describeVariable(paths, "tas"), new RegExp(`"tas" of ".*a.nc" and ".*b.nc": .*${cause.source}`));
  }
  await writeNetcdf(at("b.nc"), series([2], { name: "pr" }));
  await refuses(readNetcdf(paths), /a.nc" and ".*b.nc": "tas" is only in the first/);
});

testInFolder("names the file, the variable and the cause of bad input", async (at) => {
  writeFileSync(at("text.nc"), "<html>Not found</html>");
  writeFileSync(at("empty.nc"), "");
  for (
    const [path, cause] of [
      [at("none.nc"), "there is no such file"],
      [at(), "it is a folder"],
      [at("text.nc"), "it is not a NetCDF file"],
      [at("empty.nc"), "the file is empty"],
      [fixture("cdf5.nc"), "the CDF-5 format is not supported"],
      [fixture("bad_calendar.nc"), '"time" has the unknown calendar "no_leap". Did you mean "noleap"?'],
      [fixture("bad_unit.nc"), '"time" has the unknown time unit "fortnights"'],
    ]
  ) {
    const { message } = await describeVariable(path, "tas").catch((error) => error);
    assert.ok(message.startsWith(`Cannot read "tas" from "${path}": ${cause}`), message);
  }
  await refuses(describeVariable(fixture("netcdf4.nc"), "plian"), /no such variable. Did you mean "plain"\?/);
  await refuses(readNetcdf([]), /no file/);
});

testInFolder("refuses a file that is cut short anywhere", async (at) => {
  for (const name of ["classic.nc", "offset64.nc", "netcdf4.nc"]) {
    const bytes = readFileSync(fixture(name));
    for (const length of [2, 9, 30, 100, 700, bytes.length - 100, bytes.length - 4]) {
      writeFileSync(at("cut.nc"), bytes.subarray(0, length));
      await refuses(describeVariable(at("cut.nc"), "plain"), /"plain" from ".*cut.nc": the file is cut short/);
    }
  }
});

testInFolder("refuses compressed values that are damaged", async (at) => {
  const noise = vector(Array.from({ length: 8000 }, (_, i) => Math.sin(i)));
  await writeNetcdf(at("a.nc"), noise, { encoding: { v: { zlib: true } } });
  writeFileSync(at("a.nc"), readFileSync(at("a.nc")).fill(7, 30_000, 31_000));
  await refuses(readNetcdf(at("a.nc")), /a.nc": the values of "v" are damaged/);
});

testInFolder("sees a file anew that was replaced while it was open", async (at) => {
  await writeNetcdf(at("a.nc"), series([0, 1]));
  const stored = await describeVariable(at("a.nc"), "tas");
  await readSlice(stored, 0, 1);
  await writeNetcdf(at("a.nc"), series([5]));
  assert.deepEqual((await readNetcdf(at("a.nc"))).variables.tas.data, series([5]).data);
  await refuses(readSlice(stored, 0, 1), /has changed/);
});

testInFolder("packs and compresses as asked, and not as the values were read", async (at) => {
  const asked = { dtype: "int16", _FillValue: -99, scale_factor: 0.5, add_offset: 1, zlib: true, complevel: 2 };
  await writeNetcdf(at("a.nc"), vector([1.25, 1.75, NaN]), { encoding: { v: { ...asked, chunksizes: [2] } } });
  const packed = await readNetcdf(at("a.nc"));
  assert.deepEqual([...packed.variables.v.data], [1, 2, NaN]);
  assert.deepEqual(packed.variables.v.encoding, { ...asked, chunksizes: [2] });
  await writeNetcdf(at("b.nc"), packed, { encoding: { v: { _FillValue: null } } });
  assert.deepEqual((await readNetcdf(at("b.nc"))).variables.v.encoding, { dtype: "float64" });
});

testInFolder("keeps booleans, single values, empty arrays and the units of time", async (at) => {
  const time = along("time", [DAY_MS / 2], { calendar: "noleap" });
  const encoding = { units: "days since 1970-01-01", calendar: "365_day", dtype: "int32" };
  const variables = {
    flags: { ...along("x", [1, 0]), data: Uint8ClampedArray.of(1, 0) },
    single: { dims: [], shape: [], data: Float64Array.of(4), attrs: {} },
    none: along("nothing", []),
    x: along("time", [3]),
  };
  const dataset = { kind: "Dataset", variables, coords: { time: { ...time, encoding } }, attrs: {} };
  await writeNetcdf(at("a.nc"), dataset);
  const read = await readNetcdf(at("a.nc"));
  assert.deepEqual(described(read), described(dataset));
  assert.deepEqual(read.coords.time.encoding, { ...encoding, dtype: "float64" });
});

testInFolder("refuses a value that does not fit, and leaves the old file as it was", async (at) => {
  writeFileSync(at("a.nc"), "old");
  for (
    const [values, encoding, cause] of [
      [[128], { dtype: "int8" }, /"v" to ".*a.nc": the value 128 does not fit the dtype int8/],
      [[-1], { dtype: "uint64" }, /-1 does not fit/],
      [[1e39], { dtype: "float32" }, /does not fit the dtype float32/],
      [[NaN], { dtype: "int32" }, /needs a _FillValue/],
      [[1], { dtype: "int16", _FillValue: 1e20 }, /the _FillValue .* does not fit/],
      [[2], { dtype: "int16", _FillValue: 4, scale_factor: 0.5 }, /taken for the fill value/],
      [[1], { chunksizes: [1, 1] }, /chunksizes has 2 lengths/],
    ]
  ) await refuses(writeNetcdf(at("a.nc"), vector(values), { encoding: { v: encoding } }), cause);
  assert.deepEqual([readdirSync(at()), readFileSync(at("a.nc"), "utf8")], [["a.nc"], "old"]);
});

testInFolder("writes slices, or nothing if they fail or leave a gap", async (at) => {
  const template = { ...series([0, 1, 2]), data: new Float64Array() };
  async function* slices(all, failure) {
    for (const days of all) yield { start: days[0], stop: days.at(-1) + 1, data: series(days).data };
    if (failure) throw failure;
  }
  await assert.rejects(writeNetcdfSlices(at("a.nc"), template, "time", slices([[0]], new RangeError())), RangeError);
  await refuses(writeNetcdfSlices(at("a.nc"), template, "time", slices([[0], [2]])), /no slice holds place 1/);
  assert.deepEqual(readdirSync(at()), []);
  await writeNetcdfSlices(at("a.nc"), template, "time", slices([[2], [0, 1]]), { zlib: true });
  assert.deepEqual((await readNetcdf(at("a.nc"))).variables.tas.data, series([0, 1, 2]).data);
});

testInFolder("removes the drafts of killed processes, and not those of running ones", async (at) => {
  const [dead, alive] = [spawnSync("true").pid, process.ppid].map((pid) => `.a.nc.${pid}-0123abcd.tmp`);
  for (const name of [dead, alive]) writeFileSync(at(name), "");
  await writeNetcdf(at("a.nc"), vector([1]));
  assert.deepEqual(readdirSync(at()).sort(), [alive, "a.nc"]);
});

test("checks an encoding", () => {
  assert.deepEqual(checkEncoding({ dtype: "f4", _FillValue: null }, "It"), { dtype: "float32", _FillValue: null });
  assert.throws(() => checkEncoding({ FillValue: 1 }, "It"), /Did you mean "_FillValue"/);
  assert.throws(() => checkEncoding({ dtype: "flaot32" }, "It"), /Did you mean "float32"/);
  assert.throws(() => checkEncoding({ complevel: 10 }, "It"), /from 0 to 9/);
});

test("finds axes by their attributes before their names", () => {
  const find = (axis, all) => {
    const coords = Object.fromEntries(Object.entries(all).map(([name, attrs]) => [name, along(name, [0], { attrs })]));
    return findAxis({ kind: "Dataset", variables: {}, coords, attrs: {} }, axis);
  };
  assert.equal(find("latitude", { lat: {}, j: { units: "degree_N" } }), "j");
  assert.equal(find("longitude", { i: { axis: "X" } }), "i");
  assert.equal(find("longitude", { i: { axis: "X", units: "m" } }), undefined);
  assert.equal(find("time", { time: {}, step: { units: "days since 2000-01-01" } }), "step");
  assert.equal(find("latitude", { Latitude: {} }), "Latitude");
});
