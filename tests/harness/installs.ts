// tdrun as people install it. Each is made once, when a test first asks for it, and removed with the process.
import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { bun, deno, readJson } from "../../scripts/toolchain.mjs";
import { jsrServer } from "./jsr.ts";
import { launch, project, root } from "./project.ts";
import { HOST } from "./servers.ts";

/** Runs a command that must succeed. */
export async function succeed({ dir }, command, env) {
  const outcome = await launch(command, { cwd: dir, env }).done;
  assert.equal(outcome.status, 0, outcome.stdout + outcome.stderr);
  return outcome;
}

function onFirstUse(make) {
  let made;
  return () => made ??= make();
}

function lastingFolder(files) {
  const folder = project(files);
  process.on("exit", folder[Symbol.dispose]);
  return folder;
}

/** The path of what `npm pack` makes. */
export const tarball = onFirstUse(async () => {
  const { dir } = lastingFolder();
  await succeed({ dir: root }, ["npm", "pack", `--pack-destination=${dir}`]);
  return join(dir, `tdrun-${readJson("package.json").version}.tgz`);
});

/** A project that has the npm package installed. */
export const npmProject = onFirstUse(async () => {
  const folder = lastingFolder({ "package.json": JSON.stringify({ type: "module" }) });
  await succeed(folder, ["npm", "install", "--no-audit", "--no-fund", await tarball()]);
  return folder;
});

/** The path of a binary: the one that Deno has built for the suite, or else one that Bun builds. */
export const binary = onFirstUse(async () => {
  if (process.env.TDRUN_DENO_BINARY) return process.env.TDRUN_DENO_BINARY;
  const path = join(lastingFolder().dir, "tdrun");
  await succeed({ dir: root }, [deno, "task", "compile:bun", `--output=${path}`]);
  return path;
});

/** A stand-in for JSR that holds tdrun and `@demo/greet`, and the `env` by which Deno uses it, with a cache of its own. */
export const jsr = onFirstUse(async () => {
  const { url, files } = await jsrServer();
  const env = { JSR_URL: url, DENO_DIR: lastingFolder().dir, NO_PROXY: `${HOST},${process.env.NO_PROXY ?? ""}` };
  using demo = project({
    "deno.json": JSON.stringify({
      name: "@demo/greet",
      version: "1.0.0",
      license: "MIT",
      exports: { ".": "./mod.ts" },
    }),
    "mod.ts": 'export const greeting: string = "hello";',
  });
  for (const dir of [root, demo.dir]) {
    await succeed({ dir }, [deno, "publish", "--token=none", "--no-provenance", "--allow-dirty", "--no-check"], env);
  }
  return { env, files };
});

/** Each way to start the command. `downloads` says whether it can load from JSR. */
export const LAUNCHERS = {
  "the binary": { downloads: false, command: async () => [await binary()] },
  "npx": {
    downloads: true,
    // This is what npx starts. It would not pass a signal on itself.
    command: async () => [join((await npmProject()).dir, "node_modules/.bin/tdrun")],
  },
  "deno run": { downloads: true, command: () => [deno, "run", "-A", join(root, "cli.ts")] },
  "Bun": { downloads: false, command: () => [bun, join(root, "cli.ts")] },
  "JSR": { downloads: true, command: () => [deno, "run", "-A", "--quiet", "jsr:@tdrun/tdrun/cli"] },
};

/** The Node that runs the library. */
export const node = process.env.TDRUN_NODE || "node";

/** A script that imports the library from `specifier`, and prints a typed result and where it was made. */
export const libraryScript = (specifier, on = "") =>
  `import { context, Pipeline, stage, withLock } from "${specifier}";
  const double = stage("double", async (n: number) => { await withLock(() => context().state.n = n); return n * 2; });
  // @ts-expect-error: the package's types are in force
  double("one");
  const answer = double(21)${on};
  if (import.meta.main) {
    const summary = await new Pipeline([answer]).start();
    console.log(summary.result(answer).toFixed(), summary.tasks.double.worker);
  }`;

/** A script that uses what the library loads only on use, and prints {@link PARTS_OUTPUT}. */
export const PARTS_SCRIPT = `import { readFileSync, writeFileSync } from "node:fs";
  import { applyOperation, compose, loadPipeline, loadSpace, Pipeline, saveSpace, stage } from "tdrun";
  const cached = stage("cached", () => 1).cache({ inputs: "*.yaml" }).on("process");
  if (import.meta.main) {
    writeFileSync("parts.yaml", \`data_manager: { data_dir: ., out_dir: plots, load_cfg: {} }
transform: [{ expression: 6 * 7, tag: answer }]
plots: { line: { transform: [{ define: [[1, 3, 2]], tag: data }], file_ext: [png, pdf] } }\`);
    const { results } = await (await loadPipeline("parts.yaml", { logging: "silent", html: "parts.html" })).start();
    await saveSpace("space.yml", { seed: 1 });
    await loadSpace("space.yml");
    const pipeline = new Pipeline([cached], { logging: "silent" });
    console.log(
      compose({ area: (side) => side * side })({ side: 7 }).area, await applyOperation("mod", -7, 3), results.answer,
      ...["plots/line.png", "plots/line.pdf", "parts.html"].map((file) => readFileSync(file, "latin1").slice(1, 4)),
      (await pipeline.visualize("svg")).slice(1, 4), (await pipeline.start()).ok,
    );
  }`;

export const PARTS_OUTPUT = "49 2 42 PNG PDF !do svg true\n";
