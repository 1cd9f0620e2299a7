import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { bun, deno } from "../../scripts/toolchain.mjs";
import { launch, project, root } from "../harness/project.ts";

async function run(folder, command, env) {
  const outcome = await launch(command, { cwd: folder.dir, env }).done;
  assert.equal(outcome.status, 0, outcome.stdout + outcome.stderr);
  return outcome;
}

/** A script that imports the library from `specifier`, and prints a typed result and where it was made. */
const script = (specifier, on = "") =>
  `import { context, Pipeline, stage, withLock } from "${specifier}";
  const double = stage("double", async (n: number) => { await withLock(() => context().state.n = n); return n * 2; });
  // @ts-expect-error: the package's types are in force
  double("one");
  const answer = double(21)${on};
  if (import.meta.main) {
    const summary = await new Pipeline([answer]).start();
    console.log(summary.result(answer).toFixed(), summary.tasks.double.worker);
  }`;

/** Installs the package into a new project, and runs an example there with nothing but Node on PATH. */
async function installAndRun(folder, source) {
  folder.write({ "package.json": JSON.stringify({ type: "module" }) });
  await run(folder, ["npm", "install", "--no-audit", "--no-fund", source]);
  cpSync(join(root, "examples"), join(folder.dir, "examples"), { recursive: true });
  mkdirSync(join(folder.dir, "path"));
  symlinkSync(
    execFileSync("node", ["-p", "process.execPath"], { encoding: "utf8" }).trim(),
    join(folder.dir, "path", "node"),
  );
  folder.write({ "state.yaml": "user: grace\n" });
  const command = [join(folder.dir, "node_modules/.bin/tdrun"), "examples/api_tests.ts", "--state-file=state.yaml"];
  const { stdout, stderr } = await run(folder, command, { PATH: join(folder.dir, "path") });
  assert.match(stdout, /^==== 9 passed, 0 failed/);
  assert.match(stderr, /thread_\d \[create\] PUT \/users\/grace 200/);
}

const installed = project();
after(() => installed[Symbol.dispose]());

test("installs a working command from the tarball", async () => {
  await run({ dir: root }, ["npm", "pack", `--pack-destination=${installed.dir}`]);
  await installAndRun(installed, `./tdrun-${JSON.parse(readFileSync(join(root, "package.json"), "utf8")).version}.tgz`);
});

test("the npm command passes on a signal and the exit status, in a folder without the package", async () => {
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

test("Deno and Bun import the installed library with its types, and run tasks on Workers", async () => {
  installed.write({ "main.ts": script("tdrun") });
  await run(installed, [deno, "check", "main.ts"]);
  for (const runtime of [[deno, "run", "--allow-read=."], [bun]]) {
    assert.deepEqual(await run(installed, [...runtime, "main.ts"]), { status: 0, stdout: "42 thread_0\n", stderr: "" });
  }
});

test("needs no permission for main-thread tasks, and names the one that Workers lack", async () => {
  installed.write({ "local.ts": script("tdrun", '.on("main")'), "main.ts": script("tdrun") });
  assert.deepEqual(await run(installed, [deno, "run", "local.ts"]), { status: 0, stdout: "42 main\n", stderr: "" });
  const { stdout, stderr } = await run(installed, [deno, "run", "main.ts"]);
  assert.equal(stdout, "42 main\n");
  const flags = /Run it with (--allow-read=\S+(?: --allow-read=\S+)*)\. /.exec(stderr)[1].split(" ");
  assert.equal((await run(installed, [deno, "run", ...flags, "main.ts"])).stdout, "42 thread_0\n");
});

test("the binary runs a task file that imports its own installed copy", async () => {
  installed.write({
    "own.ts": `import { context, log, Pipeline, stage } from "./node_modules/tdrun/build/mod.js";
      import * as binary from "tdrun";
      export default new Pipeline([stage("own", () => { log.info("hi"); return [binary.stage !== stage, context().worker]; })]);`,
  });
  const binary = join(installed.dir, "tdrun-binary");
  await run({ dir: root }, [deno, "task", "compile:bun", `--output=${binary}`]);
  const { stdout, stderr } = await run(installed, [binary, "own.ts", "--json"], { PATH: "" });
  assert.deepEqual(JSON.parse(stdout).results.own, [true, "thread_0"]);
  assert.match(stderr, /\[own\] hi/);
});

test("installs a working command from a git URL", async () => {
  using repository = project();
  using folder = project();
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: root,
    encoding: "utf8",
  });
  for (const file of files.split("\0").filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(repository.dir, file));
  }
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Snapshot"]]) await run(repository, [...git, ...args]);
  await installAndRun(folder, `git+${pathToFileURL(repository.dir)}`);
});

test("loads the library, its command and its worker entry over HTTP", async () => {
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const server = createServer(({ url }, response) => {
    const path = join(root, url);
    if (!existsSync(path)) return void response.writeHead(404).end();
    // JSR serves a package with its bare imports rewritten.
    const source = readFileSync(path, "utf8").replace(
      /(?<=(?:from |import\(|import\.meta\.resolve\()")[\w@/-]+(?=")/g,
      (specifier) =>
        specifier.replace(
          /^(@[\w-]+\/)?[\w-]+/,
          (name) => dependencies[name] ? `npm:${name}@${dependencies[name]}` : name,
        ),
    );
    response.writeHead(200, { "content-type": "application/typescript" }).end(source);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${server.address().port}`;
  using folder = project({
    "main.ts": script(`http://${host}/mod.ts`),
    "composed.ts":
      `import { compose } from "http://${host}/mod.ts"; console.log(compose({ a: (b) => b })({ b: 7 }).a);`,
    "tasks.ts": `import { context, mark } from "tdrun";\nexport const where = mark(() => context().worker);
      export const child = mark({ on: "process" }, () => context().worker);`,
  });
  const env = { DENO_DIR: join(folder.dir, "cache"), NO_PROXY: `127.0.0.1,${process.env.NO_PROXY ?? ""}` };
  try {
    const library = await run(folder, [deno, "run", "--allow-read=.", `--allow-import=${host}`, "main.ts"], env);
    assert.equal(library.stdout, "42 thread_0\n");
    assert.equal((await run(folder, [deno, "run", "-A", "composed.ts"], env)).stdout, "7\n");
    const command = await run(folder, [deno, "run", "-A", `http://${host}/cli.ts`, "tasks.ts", "--json"], env);
    assert.equal(Object.values(JSON.parse(command.stdout).results).sort().join(), "process_0,thread_0");
  } finally {
    server.close();
  }
});
