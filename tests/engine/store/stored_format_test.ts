// Each fixture was written by its format under Deno. Every later version must open it: never write one again.
import assert from "node:assert/strict";
import { chmodSync, cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { project, root } from "../../harness/project.ts";

const FIXTURES = {
  format_1: ["cached"],
  format_1_arguments: ["cached", "withArguments"],
  format_2: ["cached", "withArguments", "tree"],
};

function storedProject(name) {
  const fixture = join(root, "tests/fixtures", name);
  const folder = project({ "tasks.ts": readFileSync(join(fixture, "tasks.ts.txt")), "deno.lock": "{}" });
  cpSync(join(fixture, "stored"), join(folder.dir, ".tdrun"), { recursive: true });
  return folder;
}

for (const [name, cached] of Object.entries(FIXTURES)) {
  test(`resumes the record of ${name}, and then the record that that leaves`, async () => {
    using folder = storedProject(name);
    folder.write({ "out.txt": "kept" });
    chmodSync(join(folder.dir, "out.txt"), 0o644);
    for (const _ of [1, 2]) {
      const { ok, tasks, state, stderr } = await folder.json("tasks.ts", "--resume", "--stop=");
      assert.ok(ok, stderr);
      for (const task of ["recorded", ...cached.slice(0, 2)]) assert.equal(tasks[task].reused, "resume", task);
      assert.deepEqual([state.locked, state.written], [["dev"], "dev"]);
    }
  });

  test(`hits the cache entries of ${name}`, async () => {
    using folder = storedProject(name);
    const { ok, tasks, state, stderr } = await folder.json("tasks.ts", "--env=dev", "--verbose");
    assert.deepEqual([ok, state.written, folder.read("out.txt")], [true, "dev", "kept"], stderr);
    for (const task of cached) assert.equal(tasks[task].reused, "cache", stderr);
    assert.match(stderr, /\[cached\] from the log/);
  });
}
