import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { test } from "node:test";

/** A system program's `path`, and a `test` that is skipped without it. In CI such a test fails instead. */
export function needing(program) {
  const path = process.env.PATH.split(delimiter).map((folder) => join(folder, program)).find(existsSync);
  const without = (name) =>
    test(`${name} (needs ${program})`, { skip: !process.env.CI }, () => assert.fail(`${program} is not installed`));
  return { path, test: path ? test : without };
}
