import assert from "node:assert/strict";
import { existsSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { FLAGS } from "../../lib/cli/flags.ts";
import { deno } from "../../scripts/toolchain.mjs";
import { PAGES, readPage, samples } from "../harness/manual.ts";
import { launch, project, root } from "../harness/project.ts";

test("every ts block of the README, the docs and the API's comments type-checks", async () => {
  const files = samples();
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

test("the docs name every flag", () => {
  for (const flag of Object.keys(FLAGS)) assert.match(readPage("docs/reference/cli.md"), new RegExp(`\`--${flag}\\b`));
});

const prose = (page) => readPage(page).replace(/^```[^]*?^```$/gm, "");

/** As GitHub makes them of the headings. */
const anchorsOf = (page) =>
  prose(page).match(/(?<=^#+ ).*/gm).map((title) => title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));

test("every link leads to a file and a heading that exist, and the README leads to every page", () => {
  const [broken, indexed] = [[], ["README.md"]];
  for (const page of PAGES) {
    for (const [, path, anchor] of prose(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      const resolves = existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor));
      if (!resolves) broken.push(`${page}: ${path}#${anchor ?? ""}`);
      if (page === "README.md") indexed.push(target);
    }
  }
  assert.deepEqual([broken, PAGES.filter((page) => !indexed.includes(page))], [[], []]);
});
