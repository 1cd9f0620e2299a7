import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { FLAGS } from "../../lib/cli/flags.ts";
import { deno } from "../../scripts/toolchain.mjs";
import { launch, project, root } from "../harness/project.ts";

const pages = ["README.md", ...readdirSync(join(root, "docs")).map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith(".md")
);
const read = (page) => readFileSync(join(root, page), "utf8");
const blocksOf = (page) => [...read(page).matchAll(/^```ts\n([^]*?)^```$/gm)].map(([, code]) => code);

test("every ts block of the README, the docs and the API's comments type-checks", async () => {
  const files = pages.flatMap((page) => blocksOf(page).map((code, index) => [`${page}.${index + 1}.ts`, code]));
  assert.ok(files.length >= 8);
  const config = {
    imports: {
      "tdrun": pathToFileURL(join(root, "mod.ts")).href,
      "tdrun/data": pathToFileURL(join(root, "data.ts")).href,
    },
    nodeModulesDir: "manual",
  };
  using folder = project({ ...Object.fromEntries(files), "deno.json": JSON.stringify(config) });
  symlinkSync(join(root, "node_modules"), join(folder.dir, "node_modules"));
  for (const args of [files.map(([name]) => join(folder.dir, name)), ["--doc-only", "mod.ts", "data.ts", "lib"]]) {
    const { status, stderr } = await launch([deno, "check", `--config=${join(folder.dir, "deno.json")}`, ...args], {
      cwd: root,
    }).done;
    assert.equal(status, 0, stderr);
  }
});

test("the README's task file prints what the README shows", async () => {
  using folder = project({ "tasks.ts": blocksOf("README.md")[0] });
  const { stdout, stderr } = await folder.tdrun("tasks.ts");
  assert.ok(read("README.md").includes(/\[report\] \d+ primes/.exec(stderr)[0]));
  assert.ok(read("README.md").includes(stdout.split(" in ")[0]));
});

test("the docs name every flag, and link only to files that exist", () => {
  for (const flag of Object.keys(FLAGS)) assert.match(read("docs/cli.md"), new RegExp(`\`--${flag}\\b`));
  for (const page of pages) {
    for (const [, link] of read(page).matchAll(/\]\((?!https:)([^)#]+)/g)) {
      assert.ok(existsSync(join(root, dirname(page), link)), `${page} links to ${link}`);
    }
  }
});
