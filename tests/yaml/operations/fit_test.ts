import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { dataArray } from "../../../lib/data/array/create.ts";
import { applyOperation } from "../../../lib/yaml/operations/registry.ts";
import { project, root } from "../../harness/project.ts";

const cases = readFileSync(join(root, "tests/fixtures/fit/cases.jsonl"), "utf8").trim().split("\n")
  .map((line) => JSON.parse(line));
const named = (name) => cases.find((each) => each.name === name);
const fit = (...args) => applyOperation("curve_fit", ...args);
const LINE = "lambda x, a, b: a * x + b";

/** The parameters within a thousandth of their standard errors, and the covariance within a thousandth of its scale. */
function assertAgrees([popt, pcov], expected) {
  const errors = expected.pcov.map((row, at) => Math.sqrt(row[at]));
  assert.ok(popt instanceof Float64Array);
  assert.deepEqual([popt.length, ...pcov.shape], Array(3).fill(errors.length));
  errors.forEach((error, row) => {
    assert.ok(Math.abs(popt[row] - expected.popt[row]) < 1e-3 * error, `${popt} is not ${expected.popt}`);
    errors.forEach((other, column) => {
      const [found, wanted] = [pcov.data[row * errors.length + column], expected.pcov[row][column]];
      assert.ok(Math.abs(found - wanted) < 1e-3 * error * other, `${found} is not ${wanted}`);
    });
  });
}

function assertNear(found, expected) {
  assert.equal(found.length, expected.length);
  expected.forEach((value, at) => assert.ok(Math.abs(found[at] - value) < 1e-6, `${found} is not ${expected}`));
}

for (const { name, f, x, y, keywords, ...expected } of cases) {
  test(`gives scipy's answer: ${name}`, async () => {
    assertAgrees(await fit({ f, xdata: x, ydata: y, ...keywords }), expected);
  });
}

test("takes lists, numpy arrays and labelled arrays", async () => {
  const { f, x, y, ...expected } = named("decay");
  assertAgrees(await fit(f, Float64Array.from(x), Float64Array.from(y)), expected);
  assertAgrees(await fit(f, dataArray(x, { dims: ["t"] }), dataArray(y, { dims: ["t"] }), [1, 1, 1]), expected);
});

test("takes a function of the whole array or of one point, and counts its parameters", async () => {
  const { f, x, y, ...expected } = named("decay");
  const functions = [
    await applyOperation("lambda", f),
    "lambda x, a, k, c: a * exp(-k * x) + c if x >= 0 else 0",
    (x, a, k, c = 0) => a * Math.exp(-k * x) + c,
    (xs, a, k, c) => xs.map((x) => a * Math.exp(-k * x) + c),
    (xs, a, k, c) => (xs.forEach((x, at) => xs[at] = a * Math.exp(-k * x) + c), xs),
  ];
  for (const each of functions) assertAgrees(await fit(each, x, y), expected);
  const plane = named("plane");
  assertAgrees(await fit(([u, v], a, b) => a * u + Math.exp(b * v), plane.x, plane.y), plane);
  assertNear((await fit("lambda x, c: c", [1, 2, 3], [1, 2, 6]))[0], [3]);
  assertNear((await fit((x, ...p) => p[0] * x + p[1], [0, 1, 2], [1, 3, 5], [0, 0]))[0], [2, 1]);
  await assert.rejects(fit((x, ...p) => p[0] * x, x, y), /names no parameters after x. Name them, or give p0/);
});

test("finds parameters that are zero, or that rounding hides at the start", async () => {
  const [popt, pcov] = await fit(LINE, [-2, -1, 0, 1, 2], [-3.9, -2.1, 0, 1.9, 4.1]);
  assertNear([...popt, ...pcov.data], [2, 0, 0.04 / 30, 0, 0, 0.04 / 15]);
  const x = [0, 1, 2, 3, 4];
  assertNear((await fit("lambda x, a: 1e9 + a * x", x, x.map((x) => 1e9 + 3 * x)))[0], [3]);
});

test("steps back from parameters for which f has no value, and never leaves the bounds", async () => {
  assertNear((await fit("lambda x, a: sqrt(a) * x", [1, 2, 3], [0.1, 0.2, 0.3], [100]))[0], [0.01]);
  const within = (x, a) => (assert.ok(a >= 0 && a <= 1), a * x);
  assertNear((await fit(within, [1, 2], [5, 10], { bounds: [0, 1] }))[0], [1]);
});

test("gives an infinite covariance where the data cannot tell it", async () => {
  const infinite = Array(4).fill(Infinity);
  assert.deepEqual([...(await fit(LINE, [0, 1], [1, 3]))[1].data], infinite);
  assert.deepEqual([...(await fit("lambda x, a, b: a * x", [0, 1, 2], [0, 2, 5]))[1].data], infinite);
  assertNear((await fit(LINE, [0, 1], [1, 3], { sigma: 1, absolute_sigma: true }))[1].data, [2, -1, -1, 1]);
});

test("refuses nan, or leaves those points out on request", async () => {
  const { f, x, y, keywords: { sigma }, ...expected } = named("sigma");
  const gappy = [f, [NaN, ...x, 1], [1, ...y, NaN]];
  await assert.rejects(fit(...gappy), { name: "ValueError", message: /xdata holds nan at index 0. Pass nan_policy/ });
  assertAgrees(await fit(...gappy, { sigma: [1, ...sigma, NaN], nan_policy: "omit" }), expected);
  await assert.rejects(fit(LINE, [1, 2, 3], [1, Infinity, 3], { nan_policy: "omit" }), /ydata holds inf at index 1/);
  await assert.rejects(fit(LINE, [1], [NaN], { nan_policy: "omit" }), /Every point has a nan/);
});

test("fails where it reaches no minimum", async () => {
  const { f, x, y, keywords: { p0 } } = named("like MGH10");
  await assert.rejects(fit(f, x, y, p0, { maxfev: 50 }), {
    name: "RuntimeError",
    message: /not found: after 50 calls/,
  });
  await assert.rejects(fit("lambda x, a: sqrt(a - 1) * x", [1, 2], [-1, -2], [2]), /not found: f gives nan or inf/);
  await assert.rejects(fit("lambda x, a: log(x - a)", [0, 2], [1, 2]), /f gives nan at index 0 for p0 = \[1\]/);
});

test("names the argument that is wrong", async () => {
  const [x, y] = [[0, 1, 2], [1, 3, 4]];
  const mistakes = [
    [[3, x, y], /f must be a function or the text of a lambda/],
    [["lambda x, a: a * z", x, y], /Unknown name "z"/],
    [[() => {}, x, y, [1]], /result of f must be/],
    [[LINE, ["a", "b", "c"], y], /xdata must hold numbers/],
    [[LINE, [0, 1], y], /shape \(2,\), but ydata has the shape \(3,\)/],
    [[(x, a) => a * x, [0, 1], y], /shape \(2,\), but ydata has the shape \(3,\)/],
    [[LINE, x, [y, y]], /ydata must have one dimension/],
    [[LINE, [], []], /ydata is empty/],
    [[LINE, [1], [1]], /2 parameters cannot be fitted to 1 point/],
    [[LINE, x, y, [1]], /missing the argument "b"/],
    [[LINE, x, y, [1, NaN]], /p0 holds nan/],
    [[LINE, x, y, { sigma: [1, 2] }], /sigma has the shape \(2,\)/],
    [[LINE, x, y, { sigma: [1, 0, 1] }], /sigma is 0 at index 1/],
    [[LINE, x, y, { sigma: [[1, 2, 0], [2, 1, 0], [0, 0, 1]] }], /positive definite/],
    [[LINE, x, y, { bounds: [1, 1] }], /lower bound must be below/],
    [[LINE, x, y, { bounds: [0, [1, 2, 3]] }], /one number or 2, but one has 3/],
    [[LINE, x, y, { bounds: [0, 1], p0: [0.5, 2] }], /p0 is 2 at index 1, which is outside/],
    [[LINE, x, y, { nan_policy: "propagate" }], /nan_policy must be "raise", "omit" or None/],
    [[LINE, x, y, { maxfev: -1 }], /maxfev must be/],
    [[LINE, x, y, { jac: "3-point" }], /no keyword argument "jac"/],
  ];
  for (const [args, message] of mistakes) await assert.rejects(fit(...args), message);
});

test("fits the text of a lambda and an imported function in a pipeline file", async () => {
  using folder = project({
    "model.ts": "export const line = (x: number, a: number, b: number) => a * x + b;",
    "fit.yml": `transform:
  - curve_fit: ["${LINE}", [0, 1, 2], [1, 3, 5]]
  - getitem: [!dag_prev, 0]
    tag: text
  - import: [./model.ts, line]
  - operation: curve_fit
    args: [!dag_prev, [0, 1, 2], [1, 3, 5]]
    kwargs: { bounds: [-.inf, [1, .inf]] }
  - getitem: [!dag_prev, 0]
    tag: imported
`,
  });
  const { results, tasks } = await folder.json("fit.yml");
  assertNear([...results.text, ...results.imported], [2, 1, 1, 2]);
  assert.match(tasks.curve_fit.worker, /^thread/);
});
