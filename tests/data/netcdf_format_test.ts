import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { get } from "../../lib/data/array/array.ts";
import { dataArray, dataset } from "../../lib/data/array/create.ts";
import { peek, read } from "../../lib/data/formats/netcdf/loader.ts";
import { readNetcdf } from "../../lib/data/formats/netcdf/read.ts";
import { writeNetcdf } from "../../lib/data/formats/netcdf/write.ts";
import { testInFolder } from "../harness/data_folder.ts";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/netcdf/${name}`, import.meta.url));
const source = (file, loader = "netcdf", options = {}) => ({ file, loader, options, stamp: "" });

for (const name of ["classic.nc", "netcdf4.nc"]) {
  test(`gives each variable of ${name} by itself as the dataset has it`, async () => {
    const whole = await readNetcdf(fixture(name));
    const { members, attrs } = await peek(source(fixture(name)));
    assert.deepEqual([(await read(source(fixture(name)))).value, attrs], [whole, whole.attrs]);
    assert.deepEqual(Object.keys(members).sort(), Object.keys({ ...whole.variables, ...whole.coords }).sort());
    for (const [name, { source }] of Object.entries(members)) {
      const array = get(whole, name);
      assert.deepEqual([(await read(source)).value, (await peek(source)).attrs], [array, array.attrs]);
    }
  });
}

test("takes decode_times, passes over the engine, and refuses other options", async () => {
  const time = (options) => peek({ ...source(fixture("time_last.nc"), "xr_dataset", options), inside: "time" });
  assert.match((await time({ engine: "scipy", decode_times: null })).summary, /^dates \(time: \d+\)$/);
  assert.match((await time({ decode_times: false })).attrs.units, /since/);
  await assert.rejects(time({ lock: true }), /Unknown option "lock"/);
});

testInFolder("reads the only variable of a file, and no other than is asked for", async (at) => {
  const file = at("f.nc");
  for (const name of [undefined, "x", "tas"]) {
    await writeNetcdf(file, dataArray([1, 2], { name, dims: "x", coords: { x: [3, 4] } }));
    const { value } = await read(source(file, "xr_dataarray"));
    assert.deepEqual([value.name, [...value.data], [...value.coords.x.data]], [name, [1, 2], [3, 4]]);
    assert.equal((await peek(source(file, "xr_dataarray"))).summary, "float64 (x: 2)");
  }
  const noise = Array.from({ length: 8000 }, (_, i) => Math.sin(i));
  await writeNetcdf(file, dataset({ a: 5, b: ["x", noise] }), { encoding: { b: { zlib: true } } });
  await assert.rejects(read(source(file, "xr_dataarray")), /2 variables \(a, b\) instead of one.*xr_dataset/);
  writeFileSync(file, readFileSync(file).fill(0, 30_000, 30_100));
  await assert.rejects(read(source(file)), /"b" are damaged/);
  assert.equal((await read((await peek(source(file))).members.a.source)).value.data[0], 5);
});
