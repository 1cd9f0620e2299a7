import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { releaseFiles } from "../../lib/data/formats/open_files.ts";

/** A test with a folder of its own. `at(name)` is a path in it. */
export function testInFolder(name, body) {
  test(name, async () => {
    const folder = mkdtempSync(join(tmpdir(), "tdrun données "));
    try {
      await body((name = "") => join(folder, name));
    } finally {
      releaseFiles();
      rmSync(folder, { recursive: true });
    }
  });
}
