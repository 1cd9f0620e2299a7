import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { inspect, isDeepStrictEqual } from "node:util";
import { BUILT_INS } from "../../../lib/yaml/operations/built_ins.ts";
import { parseExpression } from "../../../lib/yaml/operations/expression/expression.ts";

function revive(_, value) {
  if (value?.$float) return Number(value.$float);
  if (value?.$array) return Float64Array.from(value.$array);
  if (value?.$mask) return Uint8ClampedArray.from(value.$mask);
  return value?.$set ? new Set(value.$set) : value;
}

const table = process.env.OPERATION_CASES ?? new URL("../../fixtures/operations/cases.jsonl", import.meta.url);
const [symbols, ...cases] = readFileSync(table, "utf8").trim().split("\n").map((line) => JSON.parse(line, revive));

/** Math libraries differ in the last digit of powers, logarithms and angles. Everything else is exact. */
const INEXACT = /pow|\*\*|log|sqrt3|cubed|atan/;

function isSame(actual, expected, tolerance) {
  if (typeof expected === "number" && typeof actual === "number") {
    return Object.is(actual, expected) || Math.abs(actual / expected - 1) < tolerance;
  }
  if (expected?.kind === "ndarray") {
    return isDeepStrictEqual(actual?.shape, expected.shape) && isSame(actual.data, expected.data, tolerance);
  }
  if (!Array.isArray(expected) && !ArrayBuffer.isView(expected)) return isDeepStrictEqual(actual, expected);
  return actual?.constructor === expected.constructor && actual.length === expected.length &&
    expected.every((item, at) => isSame(actual[at], item, tolerance));
}

function mismatch(label, run, expected) {
  let actual;
  try {
    actual = run();
  } catch (error) {
    actual = { $error: error.name === "ExpressionError" ? "SyntaxError" : error.name };
  }
  if (isSame(actual, expected, INEXACT.test(label) ? 1e-14 : 0)) return [];
  return [`${label} gave ${inspect(actual)}, not ${inspect(expected)}`.replace(/\s*\n\s*/g, " ")];
}

test("operations answer as Python does, and leave their arguments as they were", () => {
  const calls = cases.filter((entry) => entry.length === 3);
  assert.ok(calls.length > 500);
  const wrong = calls.flatMap(([name, args, expected]) => {
    const given = structuredClone(args);
    const found = mismatch(`${name} ${inspect(args)}`, () => BUILT_INS.get(name).run(...given), expected);
    assert.deepEqual(given, args);
    return found;
  });
  assert.ok(wrong.length === 0, wrong.join("\n"));
});

test("expressions answer as Python does", () => {
  const texts = cases.filter((entry) => entry.length === 2);
  assert.ok(texts.length > 200);
  const wrong = texts.flatMap(([text, expected]) =>
    mismatch(text, () => parseExpression(text).evaluate(symbols), expected)
  );
  assert.ok(wrong.length === 0, wrong.join("\n"));
});
