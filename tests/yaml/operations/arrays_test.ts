import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { writeNetcdf } from "../../../lib/data/formats/netcdf/write.ts";
import { toJson } from "../../../lib/display/console/json.ts";
import { BUILT_INS } from "../../../lib/yaml/operations/built_ins.ts";
import { parseExpression } from "../../../lib/yaml/operations/expression/expression.ts";
import { project, root } from "../../harness/project.ts";

const run = (name, ...args) => BUILT_INS.get(name).run(...args);
const lines = (path) => readFileSync(join(root, path), "utf8").trim().split("\n");
const mapped = (record, change) => Object.fromEntries(Object.entries(record).map(([key, it]) => [key, change(it)]));

const [written, ...cases] = lines("tests/fixtures/operations/arrays.jsonl").map((line) =>
  JSON.parse(line, (_, value) => /NaN|Infinity/.test(value?.$) ? Number(value.$) : value)
);

function variable({ dims, shape, data }) {
  return { dims, shape, data: typeof data[0] === "string" ? data : Float64Array.from(data), attrs: {} };
}

const symbols = mapped(written[0], (value) => {
  const { data, shape } = value.$ === "Dataset" ? value : variable(value);
  if (value.$ === "ndarray") return shape.length === 1 ? data : { kind: "ndarray", shape, data };
  const parts = value.$ === "Dataset"
    ? { variables: mapped(value.variables, variable), attrs: {} }
    : { ...variable(value), ...value.name && { name: value.name } };
  return { kind: value.$, ...parts, coords: mapped(value.coords, variable) };
});
const evaluate = (text) => parseExpression(text).evaluate(symbols);

function plain({ dims = [], shape, data }) {
  return { dims, shape, data: data instanceof Uint8ClampedArray ? [...data].map(Boolean) : [...data] };
}

/** A result in the form in which the script writes it. */
function encoded(value) {
  if (Array.isArray(value)) return value.map(encoded);
  if (ArrayBuffer.isView(value)) return { $: "ndarray", ...plain({ shape: [value.length], data: value }) };
  if (value?.kind === "ndarray") return { $: "ndarray", ...plain(value) };
  if (!value?.kind) return value;
  const parts = value.kind === "Dataset"
    ? { variables: mapped(value.variables, plain) }
    : { name: value.name ?? null, ...plain(value) };
  return { $: value.kind, ...parts, coords: mapped(value.coords, plain) };
}

function isSame(a, b) {
  if (typeof a === "number" && typeof b === "number") return a === b || Object.is(a, b) || Math.abs(a / b - 1) < 1e-13;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
  return Object.keys({ ...a, ...b }).every((key) => isSame(a[key], b[key]));
}

test("arrays answer as numpy's and xarray's do, and stay as they were", () => {
  const before = structuredClone(symbols);
  const wrong = cases.flatMap((entry) => {
    let actual, problem = "";
    try {
      actual = encoded(entry.length === 2 ? evaluate(entry[0]) : run(entry[0], ...evaluate(entry[1])));
    } catch (error) {
      [actual, problem] = [{ $: "error" }, error.message];
    }
    if (isSame(actual, entry.at(-1))) return [];
    return [`${entry.slice(0, -1).join(" ")} gave ${problem || toJson(actual, 0)}, not ${toJson(entry.at(-1), 0)}`];
  });
  assert.ok(cases.length > 250 && wrong.length === 0, wrong.join("\n"));
  assert.deepEqual(symbols, before);
});

test("an array of several dimensions is written as nested lists", () => {
  assert.equal(run("str", symbols.m), "[[3, 1, 2], [-4, 6, 5]]");
  assert.equal(toJson({ m: symbols.m }, 0), '{"m":[[3,1,2],[-4,6,5]]}');
  assert.ok(run("str", run("np.zeros", [500, 500])).length < 250);
});

test("a labelled array is written as a short summary, with its dates", () => {
  const time = { dims: ["time"], shape: [2], data: Float64Array.of(0, 59.5 * 864e5), attrs: {}, calendar: "360_day" };
  const array = { ...symbols.S, name: "tas", dims: ["time"], attrs: { units: "K" }, coords: { time } };
  assert.deepEqual(run("str", array).split("\n"), [
    "<DataArray 'tas' (time: 2) float64>",
    "1 2",
    "Coordinates:",
    "  time (time) 360_day dates: 1970-01-01 1970-02-30T12:00:00",
    "Attributes:",
    "  units: 'K'",
  ]);
  assert.match(run("str", symbols.D), /^<Dataset \(y: 2, x: 3\)>\nData variables:\n {2}a \(y, x\) float64: 1 -2 nan /);
});

test("opens NetCDF files by a path, a list or a glob", async () => {
  using folder = project({});
  const paths = ["a.nc", "b.nc"].map((name) => join(folder.dir, name));
  for (const [at, path] of paths.entries()) {
    const along = { dims: ["time"], shape: [1], attrs: {} };
    await writeNetcdf(path, {
      kind: "Dataset",
      variables: { tas: { ...along, data: Float64Array.of(at + 1) } },
      coords: { time: { ...along, data: Float64Array.of(at * 864e5), calendar: "noleap" } },
      attrs: {},
    });
  }
  for (const given of [paths, join(folder.dir, "*.nc")]) {
    const { variables } = await run("xr.open_mfdataset", given, { engine: "netcdf4", parallel: true, chunks: {} });
    assert.deepEqual([...variables.tas.data], [1, 2]);
  }
  assert.equal((await run("xr.open_dataset", paths[0])).coords.time.calendar, "noleap");
  assert.equal((await run("xr.open_dataset", paths[0], { decode_times: false })).coords.time.calendar, undefined);
  await assert.rejects(run("xr.open_mfdataset", join(folder.dir, "*.nc4")), /No file matches/);
});

test("the docs list just those of dantro's names that do not exist", () => {
  const [, section] = lines("docs/science/operations.md").join("\n").split("## Which of dantro's names do not exist");
  const names = lines("tests/fixtures/operations/dantro_names.txt");
  assert.deepEqual(
    [...section.matchAll(/`(.+?)`/g)].map(([, name]) => name).sort(),
    names.filter((name) => !BUILT_INS.has(name)).sort(),
  );
});
