// The npm package.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { bun, deno, readJson } from "../../scripts/toolchain.mjs";
import {
  binary,
  libraryScript,
  node,
  npmProject,
  PARTS_OUTPUT,
  PARTS_SCRIPT,
  succeed,
  tarball,
} from "../harness/installs.ts";
import { assertRefused, launch, project, root } from "../harness/project.ts";

/** Runs an example in a project that has the package, with nothing but Node on PATH. */
async function runExample(folder) {
  cpSync(join(root, "examples"), join(folder.dir, "examples"), { recursive: true });
  mkdirSync(join(folder.dir, "path"));
  symlinkSync(
    execFileSync("node", ["-p", "process.execPath"], { encoding: "utf8" }).trim(),
    join(folder.dir, "path", "node"),
  );
  folder.write({ "state.yaml": "user: grace\n" });
  const command = [join(folder.dir, "node_modules/.bin/tdrun"), "examples/api_tests.ts", "--state-file=state.yaml"];
  const { stdout, stderr } = await succeed(folder, command, { PATH: join(folder.dir, "path") });
  assert.match(stdout, /^==== 9 passed, 0 failed/);
  assert.match(stderr, /thread_\d \[create\] PUT \/users\/grace 200/);
}

test("installs a working command from the tarball", async () => {
  await runExample(await npmProject());
  assert.match((await succeed(await npmProject(), ["npx", "--no", "--", "tdrun", "--version"])).stdout, /^tdrun \d/);
});

test("the library takes less than 30 MB and 20 packages, and has the licenses of what it bundles", async () => {
  using folder = project({ "package.json": "{}" });
  await succeed(folder, ["npm", "install", "--no-audit", "--no-fund", "--omit=optional", await tarball()]);
  const modules = join(folder.dir, "node_modules");
  const files = readdirSync(modules, { recursive: true });
  const megabytes = files.reduce((sum, file) => sum + statSync(join(modules, file)).size, 0) / 1e6;
  const packages = files.filter((file) => /(^|node_modules\/)(@[^/]+\/)?[^/]+\/package\.json$/.test(file));
  assert.ok(megabytes < 30 && packages.length < 20, `${megabytes} MB in ${packages}`);
  const licenses = folder.read("node_modules/tdrun/build/THIRD_PARTY_LICENSES.md");
  for (const name of ["yaml", "h5wasm", "d3-scale", "dejavu-fonts-ttf", "@resvg/resvg-wasm"]) {
    assert.ok(licenses.includes(`## ${name} ${readJson("node_modules", name, "package.json").version}`), name);
  }
});

test("the packages and the command have one version", async () => {
  const { stdout } = await succeed({ dir: root }, [await binary(), "--version"]);
  assert.deepEqual([stdout.trim(), readJson("deno.json").version], [
    `tdrun ${readJson("package.json").version}`,
    readJson("package.json").version,
  ]);
});

test("the npm command passes on a signal and the exit status, in a folder without the package", async () => {
  const installed = await npmProject();
  using folder = project({
    "tasks.ts": `import { context, mark } from "tdrun";
      export const waits = mark(() => new Promise((resolve) => { context().signal.onabort = () => resolve(1); console.log("ready"); }));`,
  });
  const { kill, until, done } = launch([join(installed.dir, "node_modules/.bin/tdrun"), "tasks.ts"], {
    cwd: folder.dir,
  });
  await until(/ready/);
  kill("SIGTERM");
  const { status, stdout } = await done;
  assert.equal(status, 143);
  assert.match(stdout, /1 passed/);
});

test("Deno, Bun and Node import the installed library with its types, and run tasks on Workers", async () => {
  const installed = await npmProject();
  installed.write({ "main.ts": libraryScript("tdrun") });
  await succeed(installed, [deno, "check", "main.ts"]);
  for (const runtime of [[deno, "run", "--allow-read=."], [bun], [node, "--no-warnings"]]) {
    assert.deepEqual(await succeed(installed, [...runtime, "main.ts"]), {
      status: 0,
      stdout: "42 thread_0\n",
      stderr: "",
    });
  }
});

test("needs no permission for main-thread tasks, and names the one that Workers lack", async () => {
  const installed = await npmProject();
  installed.write({ "local.ts": libraryScript("tdrun", '.on("main")'), "main.ts": libraryScript("tdrun") });
  assert.deepEqual(await succeed(installed, [deno, "run", "local.ts"]), { status: 0, stdout: "42 main\n", stderr: "" });
  const { stdout, stderr } = await succeed(installed, [deno, "run", "main.ts"]);
  assert.equal(stdout, "42 main\n");
  const flags = /Run it with (--allow-read=\S+(?: --allow-read=\S+)*)\. /.exec(stderr)[1].split(" ");
  assert.equal((await succeed(installed, [deno, "run", ...flags, "main.ts"])).stdout, "42 thread_0\n");
});

test("Node runs the parts of the installed library that are loaded on use", async () => {
  const installed = await npmProject();
  installed.write({ "parts.ts": PARTS_SCRIPT });
  assert.equal((await succeed(installed, [node, "--no-warnings", "parts.ts"])).stdout, PARTS_OUTPUT);
});

test("the command says that it does not run on Node", async () => {
  const { dir } = await npmProject();
  assertRefused(await launch([node, "node_modules/tdrun/build/cli.js"], { cwd: dir }).done, /Start it with npx tdrun/);
});

test("bundling keeps the names of the library's functions and classes", async () => {
  const installed = await npmProject();
  const print =
    `console.log(JSON.stringify([library, data].flatMap(Object.entries).map(([key, { name }]) => [key, name])));`;
  const names = async (library, data) => {
    installed.write({ "names.js": `import * as library from "${library}"; import * as data from "${data}"; ${print}` });
    return JSON.parse((await succeed(installed, [bun, "names.js"])).stdout);
  };
  assert.deepEqual(await names("tdrun", "tdrun/data"), await names(join(root, "mod.ts"), join(root, "data.ts")));
});

test("the binary runs a task file that imports its own installed copy", async () => {
  const installed = await npmProject();
  installed.write({
    "own.ts": `import { context, log, Pipeline, stage } from "./node_modules/tdrun/build/mod.js";
      import * as binary from "tdrun";
      export default new Pipeline([stage("own", () => { log.info("hi"); return [binary.stage !== stage, context().worker]; })]);`,
  });
  const { stdout, stderr } = await succeed(installed, [await binary(), "own.ts", "--json"], { PATH: "" });
  assert.deepEqual(JSON.parse(stdout).results.own, [true, "thread_0"]);
  assert.match(stderr, /\[own\] hi/);
});

test("installs a working command from a git URL", async () => {
  using repository = project();
  using folder = project({ "package.json": JSON.stringify({ type: "module" }) });
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: root,
    encoding: "utf8",
  });
  for (const file of files.split("\0").filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(repository.dir, file));
  }
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Snapshot"]]) {
    await succeed(repository, [...git, ...args]);
  }
  await succeed(folder, ["npm", "install", "--no-audit", "--no-fund", `git+${pathToFileURL(repository.dir)}`]);
  await runExample(folder);
});
