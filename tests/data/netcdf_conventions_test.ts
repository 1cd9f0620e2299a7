import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { assignAttrs, dataArray, formatDate, get, readNetcdf, writeNetcdf } from "../../data.ts";
import { timeScaleOf } from "../../lib/data/formats/netcdf/cf_time.ts";
import { peek, read } from "../../lib/data/formats/netcdf/loader.ts";
import { describeVariable, readSlice } from "../../lib/data/formats/netcdf/read.ts";
import { writeNetcdfSlices } from "../../lib/data/formats/netcdf/write.ts";
import { testInFolder } from "../harness/data_folder.ts";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/netcdf/${name}`, import.meta.url));
const [f4, f8, i2] = [Float32Array, Float64Array, Int16Array].map((type) => (...values) => type.from(values));

const MARKS = {
  "takes what the library filled in as missing, but not in bytes or beside a _FillValue": {
    default_i1: Int8Array.of(1, -127, 3),
    default_i2: f4(1, NaN, 3),
    default_i4: f8(1, NaN, 3),
    default_f4: f4(1, NaN, 3),
    default_f8: f8(1, NaN, 3),
    own_fill: f4(1, -32767, NaN),
  },
  "takes what is outside valid_range, valid_min or valid_max as missing": {
    range: f4(NaN, 150, NaN),
    least: f4(NaN, 0, 1),
    most: f4(0, 0.1, NaN),
  },
  "keeps integers of which none is missing, an axis, and values whose range is reversed": {
    whole: i2(1, 2, 3),
    lon: f4(0, 120, 240),
    reversed: i2(1, 2, 3),
  },
  "tells a range of packed values from one of unpacked values": {
    packed_range: f8(NaN, 250, NaN),
    unpacked_range: f4(NaN, 150, 400),
    float_range: f4(NaN, 0, 1),
  },
  "reads the range of unsigned bytes as unsigned": { unsigned_range: f4(1, 250, NaN), byte_range: f4(1, 200, NaN) },
  "finds a missing_value that is a list, text or of another type": {
    several: f4(NaN, 2, NaN),
    text: f4(1, NaN, 3),
    words: i2(0, 1, 2),
    double_mark: f4(1, NaN, 3),
    single_mark: f8(1, NaN, NaN),
    unpacked_mark: f4(1, NaN, 3),
  },
  "unpacks in the precision of scale_factor": {
    double: f8(0, 20500021.6872, NaN),
    single: f4(1.5, 2, 2.5),
    long: f8(2 ** 24 + 1, 0, 1),
  },
};

for (const [title, expected] of Object.entries(MARKS)) {
  testInFolder(title, async (at) => {
    for (const file of ["marks3.nc", "marks4.nc"]) {
      const dataset = await readNetcdf(fixture(file));
      await writeNetcdf(at(file), dataset);
      for (const each of [dataset, await readNetcdf(at(file))]) {
        for (const [name, values] of Object.entries(expected)) assert.deepEqual(get(each, name).data, values, name);
      }
    }
  });
}

test("knows the default fill of unsigned and of 64-bit integers", async () => {
  const { variables } = await readNetcdf(fixture("marks4.nc"));
  for (const type of ["u2", "u4", "i8", "u8"]) assert.deepEqual([...variables[`default_${type}`].data], [1, NaN, 3]);
});

testInFolder("gives all slices of integers as floats if a late one has a gap", async () => {
  const stored = await describeVariable(fixture("marks3.nc"), "late");
  assert.deepEqual([await readSlice(stored, 0, 2), await readSlice(stored, 1, 3)], [f4(1, 2), f4(2, NaN)]);
});

testInFolder("writes no range that was read, and packs one that is given", async (at) => {
  const array = get(await readNetcdf(fixture("marks3.nc")), "packed_range");
  assert.deepEqual([array.attrs, array.encoding.valid_range], [{}, [0, 100]]);
  const encoding = { packed_range: { dtype: "int16", scale_factor: 0.1, _FillValue: -1 } };
  await writeNetcdf(at("a.nc"), assignAttrs(array, { valid_range: [150, 350] }), { encoding });
  const written = get(await readNetcdf(at("a.nc")), "packed_range");
  assert.deepEqual([written.data, written.encoding.valid_range], [f8(NaN, 250, NaN), [1500, 3500]]);
});

testInFolder("reads back an integer that it wrote and that equals the default fill", async (at) => {
  const array = dataArray(Uint16Array.of(1, 65535), { name: "v", dims: "x" });
  await writeNetcdf(at("a.nc"), array);
  const slices = [0, 1].map((start) => ({ start, stop: start + 1, data: array.data.slice(start, start + 1) }));
  await writeNetcdfSlices(at("b.nc"), array, "x", slices);
  for (const file of ["a.nc", "b.nc"]) assert.deepEqual((await readNetcdf(at(file))).variables.v.data, array.data);
});

const epoch = (units, calendar = "standard") => formatDate(timeScaleOf("t", { units, calendar }).origin, calendar);

test("reads every spelling of an epoch", () => {
  const spellings = {
    "1970-01-01 00:00:00": ["1970", "1970-1", "1-1-1970", "01.01.1970 0:0", "19700101", "1970-1-1 0:0:0.0 0:00"],
    "1992-10-28 00:00:00": ["28-10-1992", "10/28/1992", "1992/10/28", "28-OCT-1992", "28 October 1992", "Oct 28, 1992"],
    "1992-10-08 15:15:42.500": ["1992-10-8 15:15:42.5", "1992-10-08_15:15:42.5", "19921008T151542.5Z"],
    "2000-01-01 06:00:00": ["2000-01-01 6", "2000-01-01T06:00Z", "2000-01-01 06:00:00 UTC", "2000-1-1 0:0:0 -6:00"],
    "1999-12-31 18:30:00": ["2000-01-01T00:00+05:30", "2000-01-01 00:00 +0530", "2000-01-01 00:00:00 UTC+5:30"],
    "0001-01-01 00:00:00": ["1-1-1 00:00:0.0", "0001-01-01"],
  };
  for (const [date, all] of Object.entries(spellings)) {
    for (const text of all) assert.equal(epoch(`days since ${text}`), date, text);
  }
  assert.equal(epoch("Hours after 2000-01-01"), "2000-01-01 00:00:00");
  assert.equal(timeScaleOf("t", { units: "days since -4713-01-01 12:00" }).origin / 86_400_000, -2440587.5);
});

test("refuses an epoch that it would have to guess, and leaves alone units that have none", () => {
  assert.throws(() => epoch("days since 1-2-1970"), /can be 1970-02-01 or 1970-01-02/);
  for (const text of ["2000-01-01 00:00 EST", "2001-02-29", "197001", "2000-01-01 00:00 +25"]) {
    assert.throws(() => epoch(`days since ${text}`), /no date of the standard calendar/, text);
  }
  for (const units of ["days since sowing", "m from 0"]) assert.equal(timeScaleOf("t", { units }), undefined);
});

testInFolder("writes an odd epoch plainly, and names the way around times that it cannot read", async (at) => {
  const write = (units) => writeNetcdf(at("a.nc"), dataArray([1], { name: "t", dims: "x", attrs: { units } }));
  await write("hours since 28-10-1992");
  await writeNetcdf(at("b.nc"), await readNetcdf(at("a.nc")));
  const { data, attrs } = (await readNetcdf(at("b.nc"), { decodeTimes: false })).variables.t;
  assert.deepEqual([data[0], attrs.units], [1, "hours since 1992-10-28 00:00:00"]);
  await write("months since 1979-01-01");
  await assert.rejects(readNetcdf(at("a.nc")), /unknown time unit "months".*decode_times: false/);
});

testInFolder("fills up a variable that is shorter than its unlimited dimensions", async () => {
  const { variables } = await readNetcdf(fixture("short.nc"));
  assert.deepEqual(Object.fromEntries(Object.entries(variables).map(([name, { data }]) => [name, [...data]])), {
    tas: [1, 2, NaN, 3, 4, NaN],
    flag: [7, NaN, NaN],
    never: [NaN, NaN, NaN],
    name: ["a", "", ""],
    both: [5, 6, NaN, NaN, NaN, NaN],
    seed: [8, 9],
  });
  const stored = await describeVariable(fixture("short.nc"), "tas");
  assert.deepEqual([await readSlice(stored, 1, 3), await readSlice(stored, 2, 3)], [f4(2, NaN, 4, NaN), f4(NaN, NaN)]);
});

testInFolder("reads a group with the coordinates of the groups around it", async () => {
  const file = fixture("groups.nc");
  const sea = await readNetcdf(file, { group: "/run/sea" });
  assert.deepEqual([sea.variables.temp.data, sea.coords.time.calendar, sea.attrs], [f4(5, 7), "standard", {
    title: "sea",
  }]);
  let source = { file, loader: "netcdf", options: {}, stamp: "" };
  for (const name of ["run", "air", "temp"]) source = (await peek(source)).members[name].source;
  assert.deepEqual((await read(source)).value.data, f4(1, 3));
  assert.deepEqual(await readSlice(await describeVariable(file, "wind"), 1, 2), f4(4));
});

test("names the groups when it is not clear which is meant", async () => {
  const file = fixture("groups.nc");
  await assert.rejects(readNetcdf(file), /all in groups. Choose one with the option "group": run/);
  await assert.rejects(readNetcdf(file, { group: "run/land" }), /no group "land", only air, sea/);
  await assert.rejects(describeVariable(file, "temp"), /several groups have it: run\/air\/temp, run\/sea\/temp/);
});
