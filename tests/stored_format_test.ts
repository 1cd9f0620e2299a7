// The fixture was written by format 1 under Deno. Every later version must open it: never write it again.
import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { project, root } from "./harness/project.ts";

function storedProject() {
  const fixture = join(root, "tests/fixtures/format_1");
  const folder = project({ "tasks.ts": readFileSync(join(fixture, "tasks.ts.txt")), "deno.lock": "{}" });
  cpSync(join(fixture, "stored"), join(folder.dir, ".tdrun"), { recursive: true });
  return folder;
}

test("resumes a record of format 1", async () => {
  using folder = storedProject();
  const { ok, tasks, state, stderr } = await folder.json("tasks.ts", "--resume", "--stop=");
  assert.deepEqual([ok, tasks.recorded.reused, tasks.cached.reused], [true, "resume", "resume"], stderr);
  assert.deepEqual([state.locked, state.written], [["dev"], "dev"]);
});

test("hits a cache entry of format 1", async () => {
  using folder = storedProject();
  const { ok, tasks, state, stderr } = await folder.json("tasks.ts", "--env=dev", "--verbose");
  assert.deepEqual(
    [ok, tasks.cached.reused, state.written, folder.read("out.txt")],
    [true, "cache", "dev", "kept"],
    stderr,
  );
  assert.match(stderr, /\[cached\] from the log/);
});
