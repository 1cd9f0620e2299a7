// The README's example and each page of docs/guide, typed into a shell under each launcher.
import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deno } from "../../scripts/toolchain.mjs";
import { assertShown, reader, stepsOf } from "../harness/guide.ts";
import { LAUNCHERS, succeed } from "../harness/installs.ts";
import { PAGES, readPage } from "../harness/manual.ts";
import { importMaps, project, root } from "../harness/project.ts";

const WALKS = [
  ["README.md", stepsOf(readPage("README.md").split(/^## /m).find((section) => section.startsWith("A first")))],
  ...PAGES.filter((page) => page.startsWith("docs/guide/")).map((page) => [page, stepsOf(readPage(page))]),
];

for (const [page, steps] of WALKS) {
  for (const launcher of ["the binary", "npx", "deno run", "Bun"]) {
    test(`${launcher}: ${page} prints what it shows`, async () => {
      using shell = reader(await LAUNCHERS[launcher].command());
      assert.ok(steps.some(({ command }) => command?.includes("tdrun")));
      for (const step of steps) {
        if (step.file) {
          shell.write(step);
          continue;
        }
        const { status, stdout } = await shell.type(step.command);
        assertShown(stdout, step.shown, step.command);
        assert.equal(status, step.shown.some((line) => line.startsWith("FAILED")) ? 1 : 0, stdout);
      }
    });
  }
}

test("the task files of the guides type-check", async () => {
  const files = {};
  for (const [page, steps] of WALKS) {
    for (const { file, text } of steps.filter(({ file }) => file?.endsWith(".ts"))) {
      files[`${page}/${file}`] = (files[`${page}/${file}`] ?? "") + text;
    }
  }
  using folder = project({ ...files, "deno.json": importMaps()["deno.json"] });
  symlinkSync(join(root, "node_modules"), join(folder.dir, "node_modules"));
  await succeed(folder, [deno, "check", ...Object.keys(files)]);
});
