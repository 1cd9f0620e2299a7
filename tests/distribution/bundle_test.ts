// Programs that bundle the npm package.
import assert from "node:assert/strict";
import { statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { bun, deno } from "../../scripts/toolchain.mjs";
import { node, npmProject, PARTS_OUTPUT, PARTS_SCRIPT, succeed } from "../harness/installs.ts";
import { project, root } from "../harness/project.ts";

const esbuild = [join(root, "node_modules/.bin/esbuild"), "--bundle", "--platform=node", "--log-level=warning"];

const FILES = {
  "package.json": JSON.stringify({ type: "module" }),
  "jobs.ts": `import { context, stage } from "tdrun";
    export const settings = { unit: "m" };
    export const square = stage("square", (n: number) => \`\${n * n} \${context().worker}\`);
    export const unit = stage("unit", () => settings.unit);
    if (import.meta.main) throw new Error("jobs.ts took itself for the program");`,
  "main.ts": `import { compose, Pipeline } from "tdrun";
    const { square } = await import("./jobs.ts");
    const side = compose({ side: (half) => 2 * half })({ half: 2 }).side;
    new Pipeline([square(side)]).start().then(({ results }) => console.log(results.square));`,
  "tdrun_worker.ts": 'import "tdrun/worker";',
};

const ENTRIES = ["main.ts", "tdrun_worker.ts"];

async function program(files) {
  const folder = project({ ...FILES, ...files });
  symlinkSync(join((await npmProject()).dir, "node_modules"), join(folder.dir, "node_modules"));
  return folder;
}

for (
  const [name, build, run] of [
    ["esbuild", [...esbuild, "main.ts", "--format=esm", "--outfile=app.mjs"], [node, "app.mjs"]],
    ["bun build", [bun, "build", "main.ts", "--target=bun", "--outfile=app.mjs"], [bun, "app.mjs"]],
    ["bun build --compile", [bun, "build", "--compile", "main.ts", "--outfile=app"], ["./app"]],
  ]
) {
  test(`${name} makes one file without the plots, which names bundling as the reason for the main thread`, async () => {
    using folder = await program({
      "jobs.ts": FILES["jobs.ts"].replace(/if \(import.*/, ""),
      "main.ts": FILES["main.ts"].replace(/const (\{ square \}) = .*/, 'import $1 from "./jobs.ts";'),
    });
    await succeed(folder, build);
    const { stdout, stderr } = await succeed(folder, run);
    assert.equal(stdout, "16 main\n");
    assert.match(stderr, /because the program is bundled.*--splitting.*tdrun_worker\.ts/);
    if (!name.includes("compile")) assert.ok(statSync(join(folder.dir, "app.mjs")).size < 5e6);
  });
}

test("esbuild with splitting runs tasks on Workers under Node, Deno and Bun", async () => {
  using folder = await program();
  await succeed(folder, [...esbuild, ...ENTRIES, "--splitting", "--format=esm", "--outdir=out"]);
  for (const runtime of [[node], [deno, "run", "-A"], [bun]]) {
    assert.deepEqual(await succeed(folder, [...runtime, "out/main.js"]), {
      status: 0,
      stdout: "16 thread_0\n",
      stderr: "",
    });
  }
});

const compile = (...entries) => [bun, "build", "--compile", "--splitting", ...entries, "--outfile=app"];

test("bun build --compile with splitting runs tasks on Workers, away from the source", async () => {
  using folder = await program();
  using elsewhere = project();
  await succeed(folder, compile(...ENTRIES));
  assert.deepEqual(await succeed(elsewhere, [join(folder.dir, "app")]), {
    status: 0,
    stdout: "16 thread_0\n",
    stderr: "",
  });
});

test("a compiled program has the parts that are loaded on use", async () => {
  using folder = await program({ "parts.ts": PARTS_SCRIPT.replace('.on("process")', "") });
  await succeed(folder, compile("parts.ts", "tdrun_worker.ts"));
  assert.equal((await succeed(folder, ["./app"])).stdout, PARTS_OUTPUT);
});

test("a task of a bundle never reads a stale value of its module", async () => {
  using folder = await program({
    "main.ts": `import { Pipeline } from "tdrun";
      const { settings, unit } = await import("./jobs.ts");
      settings.unit = "km";
      console.log((await new Pipeline([unit]).start()).results.unit);`,
  });
  for (const flags of [[], ["--minify"]]) {
    await succeed(folder, compile(...ENTRIES, ...flags));
    assert.equal((await succeed(folder, ["./app"])).stdout, "km\n");
  }
});

test("a compiled program misses the cache after a change to a module that its task imports", async () => {
  using folder = await program({
    "jobs.ts": `import { stage } from "tdrun";
      export const word = stage("word", async () => (await import("./word.ts")).word).cache();`,
    "main.ts": `import { Pipeline } from "tdrun";
      const { results, tasks } = await new Pipeline([(await import("./jobs.ts")).word]).start();
      console.log(results.word, tasks.word.reused);`,
  });
  for (const word of ["one", "two"]) {
    folder.write({ "word.ts": `export const word = "${word}";` });
    await succeed(folder, compile(...ENTRIES));
    for (const reused of [undefined, "cache"]) {
      assert.equal((await succeed(folder, ["./app"])).stdout, `${word} ${reused}\n`);
    }
  }
});
