import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parse } from "yaml";
import { formatDate, get, readNetcdf } from "../../data.ts";
import { loadPipeline } from "../../mod.ts";
import { project, root } from "../harness/project.ts";

const FIXTURES = join(root, "tests/fixtures/stages");
const CASES = readFileSync(join(FIXTURES, "expected.jsonl"), "utf8").trimEnd().split("\n").map((line) =>
  JSON.parse(line)
);

const ownModule = (library) =>
  `import { dataArray, dates, mean, subtract } from ${JSON.stringify(library)};
import { readFileSync } from "node:fs";
export function load_text(path) {
  const time = dates(["2000-01-01", "2000-01-02", "2000-02-01"], "noleap");
  return dataArray(readFileSync(path, "utf8").trim().split(" ").map(Number), { dims: ["time"], coords: { time } });
}
export const anomaly = (array, { dim }) => subtract(array, mean(array, dim));`;

function assertNear(actual, expected, label) {
  assert.equal(actual.length, expected.length, label);
  expected.forEach((value, at) => {
    const isNear = value === null
      ? Number.isNaN(actual[at])
      : Math.abs(actual[at] - value) <= 1e-4 + 2e-6 * Math.abs(value);
    assert.ok(isNear || actual[at] === value, `${label}[${at}] is ${actual[at]}, not ${value}`);
  });
}

async function assertFile(path, { name, dims, dtype, attrs, coords, values }) {
  const file = await readNetcdf(path);
  assert.deepEqual(Object.keys(file.variables), [name]);
  const array = get(file, name);
  assert.deepEqual(
    [array.dims, array.data.constructor.name.toLowerCase(), array.attrs],
    [dims, `${dtype}array`, attrs],
    path,
  );
  assertNear(array.data, values, path);
  assert.deepEqual(Object.keys(array.coords).sort(), Object.keys(coords).sort(), path);
  for (const [key, { data, calendar, attrs }] of Object.entries(array.coords)) {
    const labels = calendar
      ? [...data].map((time) => formatDate(time, calendar).replace(" ", "T").replace(/^.{10}$/, "$&T00:00:00"))
      : data;
    assertNear(labels, coords[key].values, `${key} of ${path}`);
    assert.deepEqual(attrs, coords[key].attrs, `${key} of ${path}`);
  }
}

/** Runs a case on a copy of its input, and holds the files that are new there to the expected ones. */
async function assertCase({ folder: from, files }, texts, run) {
  using folder = project(texts);
  const input = join(folder.dir, "data");
  cpSync(join(FIXTURES, "input", from), input, { recursive: true });
  const list = () => readdirSync(input, { recursive: true }).filter((name) => /\.\w+$/.test(name));
  const before = list();
  await run(folder, input);
  assert.deepEqual(list().filter((name) => !before.includes(name)).sort(), Object.keys(files).sort());
  for (const [path, expected] of Object.entries(files)) await assertFile(join(input, path), expected);
}

function inSlices(yaml) {
  const file = parse(yaml);
  for (const [name, stage] of Object.entries(file)) if (name !== "setup") stage.chunks = { time: 5, t: 5 };
  return JSON.stringify(file);
}

for (const each of CASES) {
  for (const [how, text] of [["whole", each.yaml], ["in slices", inSlices(each.yaml)]]) {
    test(`gives xarray's files for ${each.title}, ${how}`, () =>
      assertCase(each, { "p.yaml": text, "mine.ts": ownModule(join(root, "data.ts")) }, async ({ dir }, input) => {
        const pipeline = await loadPipeline(join(dir, "p.yaml"), { state: { input } });
        await pipeline.start({ on: "main", throwOnFailure: true, record: false, logging: "silent" });
      }));
  }
}
