import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { brotliDecompressSync, inflateSync } from "node:zlib";
import { get, readNetcdf } from "../../data.ts";
import { project, root } from "../harness/project.ts";

const EXAMPLES = {
  async "gallery.ts"(folder, path) {
    const { passed, stderr } = await folder.json(path, "--out=site", "--size=16");
    assert.equal(passed.length, 10);
    assert.doesNotMatch(stderr, /warning/);
    assert.match(folder.read("site/index.html"), /<img src="dragon\.png"/);
    const png = readFileSync(join(folder.dir, "site", "dragon.png"));
    assert.equal(inflateSync(png.subarray(png.indexOf("IDAT") + 4, -16)).length, 16 * 17);
  },
  async "api_tests.ts"(folder, path) {
    const ran = async (...flags) => {
      const { status, passed, tasks, state, stderr } = await folder.json(path, ...flags);
      assert.equal(status, 0, stderr);
      assert.doesNotMatch(stderr, /warning/);
      return [passed.filter((name) => !tasks[name].reused).join(" "), state.requests];
    };
    const [server, create] = ["server server:teardown", "create create:teardown"];
    assert.deepEqual(await ran(), [`url ${server} health unknownUser ${create} read replace`, 6]);
    assert.deepEqual(await ran("--resume"), ["", 6]);
    assert.deepEqual(await ran("--tags=users"), [`url ${server} ${create} read replace`, 4]);
    assert.deepEqual(await ran("--tags=smoke"), [`url ${server} health unknownUser`, 2]);
    assert.deepEqual(await ran("--resume"), [`${server} ${create} read replace`, 6]);
  },
  async "precompress.ts"(folder, path) {
    const compressed = async () => {
      const { passed, tasks, stderr } = await folder.json(path);
      assert.doesNotMatch(stderr, /warning/);
      return passed.filter((name) => name.includes("[") && !tasks[name].reused);
    };
    folder.write({ "site/index.html": "<p>".repeat(99), "site/app/[id] (1).js": "1;".repeat(99), "site/logo.png": "" });
    assert.equal((await compressed()).length, 2);
    folder.write({ "site/about.html": "new", "site/index.html": "changed" });
    rmSync(join(folder.dir, "site/app/[id] (1).js.br"));
    assert.deepEqual(await compressed(), ["compress[site/about.html]", "compress[site/index.html]"]);
    const unpacked = (name) => String(brotliDecompressSync(readFileSync(join(folder.dir, "site", `${name}.br`))));
    assert.deepEqual([unpacked("index.html"), unpacked("app/[id] (1).js")], ["changed", "1;".repeat(99)]);
  },
  async "pay_slip.ts"(folder, path) {
    assert.match((await folder.tdrun(path)).stderr, /2875 after 625 of tax/);
  },
  async "loan.yaml"(folder, path) {
    assert.equal((await folder.json(path)).results.verdict, "The short loan costs 547.21 more a month");
  },
  async "climate_data.ts"(folder, path) {
    await folder.tdrun(path, "--input=model");
    assert.deepEqual(get(await readNetcdf(join(folder.dir, "model/tas.nc")), "tas").shape, [1825, 18, 36]);
  },
  async "climate.yaml"(folder, path) {
    await folder.tdrun(path.replace(/\.yaml$/, "_data.ts"), "--input=model");
    assert.equal((await folder.json(path, "--input=model")).status, 0);
    const { data } = get(await readNetcdf(join(folder.dir, "model/diags/global/tas.nc")), "tas");
    assert.deepEqual([...data].map((value) => (value - data[0]).toFixed(2)), ["0.00", "0.10", "0.20", "0.30", "0.40"]);
  },
  async "epidemic_runs.ts"(folder, path) {
    assert.equal((await folder.json(path)).passed.length, 31);
    assert.match(folder.read("outbreak/run_43/params.yml"), /^seed: 9\ntown: .*"contacts":6/);
  },
  async "epidemic.yaml"(folder, path) {
    await folder.tdrun(path.replace(/\.yaml$/, "_runs.ts"));
    const { status, results } = await folder.json(path, "--input=outbreak");
    const { shape, data } = results["mean_ill/data"];
    const peaks = [0, 1, 2].map((row) => Math.max(...data.slice(150 * row, 150 * row + 150)));
    assert.deepEqual([status, shape, peaks.toSorted((a, b) => a - b)], [0, [3, 150], peaks]);
    assert.equal(readdirSync(join(folder.dir, "outbreak/plots/each_run")).length, 30);
    assert.match(folder.read("outbreak/plots/each_run/43.svg"), />Seed 9, 6 contacts a day</);
    assert.match(folder.read("outbreak/plots/spared.png"), /^.PNG/);
  },
  async "word_count.ts"(folder, path) {
    folder.write({ "main.ts": readFileSync(path), "a.txt": "Pear plum pear", "b.txt": "pear, plum, kiwi" });
    assert.equal((await folder.script("main.ts", "a.txt", "b.txt")).stdout, "3 pear\n2 plum\n1 kiwi\n");
  },
};

for (const name of readdirSync(join(root, "examples")).filter((name) => name.includes("."))) {
  test(`runs the example ${name}`, async () => {
    using folder = project();
    await EXAMPLES[name](folder, join(root, "examples", name));
  });
}
