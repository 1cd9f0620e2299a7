// The library as `deno publish` uploads it. launchers_test.ts has the command.
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join, posix } from "node:path";
import { test } from "node:test";
import { deno } from "../../scripts/toolchain.mjs";
import { jsr, libraryScript, PARTS_OUTPUT, PARTS_SCRIPT, succeed } from "../harness/installs.ts";
import { project } from "../harness/project.ts";

const IMPORT_MAP = JSON.stringify({ imports: { tdrun: "jsr:@tdrun/tdrun" } });

/** The published modules, by path. */
async function published() {
  const modules = (await jsr()).files.entries().filter(([path]) => /^\/@tdrun\/.*\.ts$/.test(path));
  return new Map(modules.map(([path, bytes]) => [path, String(bytes)]));
}

test("a one-task script downloads only the engine's packages, and the other parts when it uses them", async () => {
  using folder = project({
    "main.ts": libraryScript("jsr:@tdrun/tdrun"),
    "parts.ts": PARTS_SCRIPT,
    "deno.json": IMPORT_MAP,
  });
  const env = { ...(await jsr()).env, DENO_DIR: join(folder.dir, "cache") };
  assert.equal((await succeed(folder, [deno, "run", "--allow-read=.", "main.ts"], env)).stdout, "42 thread_0\n");
  const packages = globSync("npm/*/{*,@*/*}/*/package.json", { cwd: env.DENO_DIR }).map((path) => path.split("/")[2]);
  assert.deepEqual(packages.sort(), [
    ...["acorn", "devalue", "get-tsconfig", "jsonc-parser", "picomatch", "resolve-pkg-maps", "semver"],
  ]);
  assert.equal((await succeed(folder, [deno, "run", "-A", "parts.ts"], env)).stdout, PARTS_OUTPUT);
});

test("deno add installs every part into a project that has a package.json", async () => {
  using folder = project({
    "package.json": JSON.stringify({ type: "module" }),
    "deno.json": "{}",
    "parts.ts": PARTS_SCRIPT,
  });
  const { env } = await jsr();
  await succeed(folder, [deno, "add", "tdrun@jsr:@tdrun/tdrun"], env);
  assert.equal((await succeed(folder, [deno, "run", "-A", "--cached-only", "parts.ts"], env)).stdout, PARTS_OUTPUT);
});

test("all.ts names each module that is imported out of Deno's sight", async () => {
  const modules = await published();
  const importsOf = (path, pattern) =>
    [...modules.get(path).matchAll(pattern)].map(([, to]) => posix.join(posix.dirname(path), to));
  const hidden = new Set([...modules.keys()].flatMap((path) => importsOf(path, /import\(\s*"(\.[^"]+)" as string/g)));
  const named = importsOf([...modules.keys()].find((path) => /\d\/all\.ts$/.test(path)), /import\("(\.[^"]+)"\)/g);
  assert.ok(hidden.size > 5);
  assert.deepEqual([...hidden.difference(new Set(named))], []);
});

test("leaves no name that Deno, or JSR's packages for Bun, could not resolve", async () => {
  for (const [path, text] of await published()) {
    assert.doesNotMatch(text, /\brequire\("npm:|import\.meta\.resolve\("(?!npm:)/, path);
  }
});
