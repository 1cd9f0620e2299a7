// The copies of the options' names that cannot be derived. tests/types/options.ts holds the types equal.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { ATTACHMENT_KEYS, CACHE_CHECKS, checkPlacement, SETTING_KEYS } from "../../../lib/engine/graph/task_options.ts";
import { root } from "../../harness/project.ts";

const read = (path) => readFileSync(join(root, path), "utf8");

/** The words in code style in the first column of a page's tables. */
const keysIn = (page) => read(page).match(/^\|[^|]*/gm).join().match(/(?<=`)\w+(?=`)/g);

test("the manual lists each option of a task, and each key of the cache", () => {
  const [options, cacheKeys] = [[...SETTING_KEYS, ...ATTACHMENT_KEYS], Object.keys(CACHE_CHECKS)];
  for (const [page, keys] of [["tasks", options], ["yaml", options], ["cache", cacheKeys]]) {
    assert.deepEqual(keys.filter((key) => !keysIn(`docs/reference/${page}.md`).includes(key)), [], page);
  }
});

test("the JSON Schema has the keys of the cache and the places that the checks take", () => {
  const { cache, on } = JSON.parse(read("task_list.schema.json")).definitions.task.properties;
  assert.deepEqual(Object.keys(cache.anyOf[1].properties), Object.keys(CACHE_CHECKS));
  assert.throws(() => checkPlacement("?", "on"), ({ message }) => {
    assert.deepEqual(message.match(/(?<=")[a-z]+(?=")/g).sort(), on.enum.toSorted());
    return true;
  });
});
