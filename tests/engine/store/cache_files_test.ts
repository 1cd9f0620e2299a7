// What the cache makes of patterns, links, modes and the files of other tasks and runs.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { FilePatterns } from "../../../lib/engine/store/file_patterns.ts";
import { assertRefused, cli, HELPERS, IMPORTS, project } from "../../harness/project.ts";

const tasksOf = (source, files = {}) => project({ "tasks.ts": IMPORTS + HELPERS + source, ...files });
const has = (folder, path) => fs.existsSync(join(folder.dir, path));

/** Runs the tasks, and adds the names of those that `ran`. */
async function run(folder, flags = [], env = {}) {
  const { stdout, stderr } = await folder.start(["tasks.ts", "--json", "--verbose", ...flags], env).done;
  assert.match(stdout, /^\{/, stderr);
  const summary = JSON.parse(stdout);
  return { ...summary, stderr, ran: Object.keys(summary.tasks).filter((name) => summary.tasks[name].attempts > 0) };
}

test("reads patterns as people mean them", async () => {
  const names = [
    "app/(shop)/[id]/page.ts",
    "app/(shop)/i/page.ts",
    "app/[...rest].tsx",
    "a1.ts",
    "b1.ts",
    ".env",
    "lib/x/y.ts",
  ];
  using folder = project(Object.fromEntries(names.map((name) => [name, ""])));
  const cases = [
    [["app/(shop)/**/*.ts"], [0, 1]],
    [["app/*/[id]/*"], [0]],
    [["**/[...rest].{ts,tsx}"], [2]],
    [["[ab]1.ts", "!b*"], [3]],
    [["@(a|b)1.ts"], [3, 4]],
    [["{lib/x,app/(shop)/i}/*.ts"], [1, 6]],
    [["./lib/", join(folder.dir, ".e*")], [5, 6]],
    [["!**/page.ts", "app", "!app/*.tsx"], []],
    [[".", "!app", "!lib/**"], [3, 4, 5]],
  ];
  for (const [written, expected] of cases) {
    const patterns = await FilePatterns.of(folder.dir, written);
    const { items } = patterns.find({ followLinks: true, skip: ".tdrun" });
    assert.deepEqual(
      [...items.keys()].filter((path) => items.get(path).isFile()).sort(),
      expected.map((n) => names[n]).sort(),
      written.join(),
    );
    for (const path of items.keys()) assert.ok(patterns.has(path), path);
  }
});

test("follows a link among the inputs, also one that leads in a circle", async () => {
  using folder = tasksOf(`export const a = mark({ cache: { inputs: ["src", "src/**/*.ts"] } }, () => {});`, {
    "src/a.ts": "",
    "far/b": "1",
  });
  fs.symlinkSync("../far", join(folder.dir, "src/far"));
  fs.symlinkSync("..", join(folder.dir, "far/up"));
  fs.symlinkSync("self", join(folder.dir, "src/self"));
  folder.write({
    "tasks.ts": folder.read("tasks.ts").replace(
      '"src/**/*.ts"',
      '"src/**/*.ts", "!src/far/up/.tdrun", "!src/far/up/far"',
    ),
  });
  await run(folder);
  assert.deepEqual((await run(folder)).ran, []);
  folder.write({ "far/b": "2" });
  assert.match((await run(folder)).stderr, /the input src\/far\/b changed/);
});

test("warns of each pattern that matches nothing", async () => {
  using folder = tasksOf(`
    export const a = mark({ cache: { inputs: ["tasks.ts", "scr/**", "!none"], env: ["UNSET", "NO_SUCH_*"] } }, () => {});
    export const b = mark({ cache: { outputs: ["out", "dist/*.js"] } }, () => touch("out"));`);
  const warnings = (await run(folder)).stderr.match(/warning: .*/g).sort();
  assert.deepEqual(warnings.map((line) => /scr\/\*\*|NO_SUCH_\*|dist\/\*\.js/.exec(line)?.[0]), [
    "dist/*.js",
    "NO_SUCH_*",
    "scr/**",
  ]);
});

test("misses when what a cached ancestor made has changed, and only then", async () => {
  using folder = tasksOf(
    `
    const build = mark({ name: "build", cache: { inputs: "src", outputs: "out" } }, () => fs.writeFileSync("out", fs.readFileSync("src", "utf8").trim()));
    const setUp = mark({ name: "setUp", cache: { inputs: "schema" } }, () => {});
    const between = mark({ name: "between", after: [build], cache: { outputs: "same" } }, () => touch("same"));
    export const check = mark({ after: [between, setUp], cache: true }, () => {});`,
    { src: "a", schema: "1" },
  );
  await run(folder);
  for (
    const [files, ran] of [[{ src: "a " }, ["build"]], [{ src: "b" }, ["build", "between", "check"]], [
      { schema: "2" },
      ["setUp", "check"],
    ]]
  ) {
    folder.write(files);
    assert.deepEqual((await run(folder)).ran, ran);
  }
  const alone = async () => (await folder.json("tasks.ts::between")).tasks.between.reused;
  assert.equal(await alone(), "cache");
  folder.write({ out: "made by hand" });
  assert.equal(await alone(), undefined);
});

test("with clean, empties the outputs before a run and a hit, but for inputs and what is excluded", async () => {
  using folder = tasksOf(
    `export const a = mark({ cache: { inputs: ["dist/source", "alias"], outputs: ["dist", "!dist/keep"], clean: true } }, () => {
      touch("dist/made");
      return fs.readdirSync("dist").sort().join();
    });`,
    { "dist/source": "", "dist/aliased": "", "dist/keep": "", "dist/old/file": "", "elsewhere/file": "" },
  );
  fs.symlinkSync("dist/aliased", join(folder.dir, "alias"));
  assert.equal((await run(folder)).results.a, "aliased,keep,made,source");
  folder.write({ "dist/stray/file": "" });
  fs.symlinkSync("../elsewhere", join(folder.dir, "dist/link"));
  assert.deepEqual((await run(folder)).ran, []);
  assert.equal(fs.readdirSync(join(folder.dir, "dist")).sort().join(), "aliased,keep,made,source");
  assert.ok(has(folder, "elsewhere/file"));
});

test("with clean, spares git's and npm's folders and the task's code, and refuses the whole project", async () => {
  const files = { ".git/hooks/x.js": "", "node_modules/x/x.js": "", "lib/old.js": "", "code.js": "" };
  using folder = tasksOf(
    `import "./code.js"; export const a = mark({ cache: { outputs: "**/*.js", clean: true } }, () => {});`,
    files,
  );
  await run(folder);
  assert.deepEqual(Object.keys(files).filter((path) => !has(folder, path)), ["lib/old.js"]);
  folder.write({ "all.yaml": `dag: [{ name: a, run: ":", cache: { outputs: ["./**"], clean: true } }]` });
  assertRefused(await folder.tdrun("all.yaml"), /less than the whole working folder/);
});

test("leaves a stranger's file beside the outputs, and runs again for one of its own", async () => {
  using folder = tasksOf(`export const a = mark({ cache: { outputs: "dist" } }, (state) => {
    fs.rmSync("dist", { recursive: true, force: true }); fs.mkdirSync("dist"); touch("dist/" + state.env);
  });`);
  for (const env of ["dev", "prod"]) await run(folder, [`--env=${env}`]);
  assert.match((await run(folder, ["--env=dev"])).stderr, /dist\/prod is left from another run.*clean: true/);
  folder.write({ "dist/.DS_Store": "" });
  assert.deepEqual([(await run(folder, ["--env=dev"])).ran, has(folder, "dist/.DS_Store"), has(folder, "dist/prod")], [
    [],
    true,
    false,
  ]);
});

test("does not store outputs that were written through a link", async () => {
  using folder = tasksOf(
    `const write = stage("write", (file) => touch(file));
    export const all = [write("a/file").cache({ outputs: "a" }), write("b/file").cache({ outputs: "b/*" })];`,
    { "one/.keep": "", "two/.keep": "" },
  );
  fs.symlinkSync("one", join(folder.dir, "a"));
  fs.symlinkSync("two", join(folder.dir, "b"));
  assert.deepEqual((await run(folder)).stderr.match(/behind the symbolic link \w/g).map((text) => text.at(-1)).sort(), [
    "a",
    "b",
  ]);
});

test("does not store old code under the hash of new code", async () => {
  const generate = `fs.writeFileSync("version.ts", "export const version = 2;")`;
  const build =
    `import { version } from "./version.ts"; export const build = mark({ cache: true, after: [before] }, () => version);`;
  const sources = [
    `const before = mark(() => ${generate});`,
    `const before = mark(() => {}); if (version === 1) ${generate};`,
  ];
  for (const source of sources) {
    using folder = tasksOf(source + build, { "version.ts": "export const version = 1;" });
    const first = await run(folder, ["--on=main"]);
    assert.match(first.stderr, /warning: Task "build" is not cached: version\.ts has changed since it was loaded/);
    assert.deepEqual([first.results.build, (await run(folder, ["--on=main"])).results.build], [1, 2]);
  }
});

test("trusts no try during which an input was changed and put back, unless that always happens", async () => {
  using folder = tasksOf(
    `export const a = mark({ cache: { inputs: "src" } }, () => {
      if (process.env.EDIT) fs.writeFileSync("src", "other");
      const seen = fs.readFileSync("src", "utf8");
      if (process.env.EDIT) fs.writeFileSync("src", "one");
      return seen;
    });
    export const formats = mark({ cache: { inputs: "text" } }, () => fs.writeFileSync("text", "same"));`,
    { src: "one", text: "same" },
  );
  await run(folder, [], { EDIT: "1" });
  assert.equal((await run(folder)).results.a, "one");
  assert.deepEqual((await run(folder)).ran, []);
});

test("does not store the files of another run that writes the same outputs", async () => {
  using folder = tasksOf(`export const a = mark({ cache: { outputs: "out" } }, async ({ env }) => {
    if (env === "dev") await until("prod");
    fs.writeFileSync("out", env);
    touch(env);
    await until("dev");
  });`);
  await Promise.all(["prod", "dev"].map((env) => run(folder, [`--env=${env}`])));
  await run(folder, ["--env=prod"]);
  assert.equal(folder.read("out"), "prod");
  assert.deepEqual(fs.readdirSync(join(folder.dir, ".tdrun/writing")), [".gitignore"]);
});

test("stores the outputs of a task that starts tdrun itself, and of tasks that share a folder but no file", async () => {
  using folder = tasksOf(
    `export const outer = mark({ cache: { outputs: "out" } }, () => sh\`\${${JSON.stringify(cli)}} inner.yaml\`);
    const write = stage("write", async (kind) => { touch("dist/a." + kind); await meet(2); });
    export const both = ["js", "css"].map((kind) => write(kind).cache({ outputs: "dist/*." + kind }));`,
    { "inner.yaml": `dag: [{ name: a, run: ": > out", cache: { outputs: out } }]`, "dist/.keep": "" },
  );
  assert.doesNotMatch((await run(folder)).stderr, /warning/);
  assert.deepEqual((await run(folder)).ran, []);
});

const CALLS = (options) => `
  const read = stage("read", (file) => file)${options}, clean = stage("clean", (text) => text + "!")${options};
  const label = stage("label", (file) => context().name)${options};
  const sample = stage("sample", (size) => Math.random())${options};
  export const all = process.env.FILES.split(",").map((file) => [clean(read(file)), label(file), sample(1)]).flat();`;

for (const [verb, options, flags] of [["hits", ".cache()", []], ["resumes", "", ["--resume"]]]) {
  test(`${verb} a call under another number, unless it read its name, and no result twice`, async () => {
    using folder = tasksOf(CALLS(options));
    await run(folder, [], { FILES: "b,c" });
    const { ran, results } = await run(folder, flags, { FILES: "a,b,c" });
    assert.deepEqual(ran.filter((name) => !name.startsWith("sample")), [
      "read",
      "clean",
      "label",
      "label#2",
      "label#3",
    ]);
    const of = (stem) => [stem, `${stem}#2`, `${stem}#3`].map((name) => results[name]);
    assert.deepEqual([of("clean"), of("label"), new Set(of("sample")).size], [["a!", "b!", "c!"], [
      "label",
      "label#2",
      "label#3",
    ], 3]);
    assert.deepEqual((await run(folder, flags, { FILES: "a,b,c" })).ran, []);
  });
}

for (const [verb, options, flags] of [["hits", ".cache()", []], ["resumes", "", ["--resume"]]]) {
  test(`${verb} only while the values of once() that a task uses are the same`, async () => {
    using folder = tasksOf(`import { once } from "tdrun";
      const folder = once(() => fs.mkdtempSync("build-"));
      const version = once(() => sleep(200).then(() => 1));
      export const fresh = stage(() => folder)${options};
      export const same = stage(() => version)${options};`);
    await run(folder);
    assert.deepEqual((await run(folder, flags)).ran, ["fresh"]);
  });
}

test("does not cache a task that reads a module's variable which setupState sets", async () => {
  for (const flags of [[], ["--on=main"]]) {
    using folder = tasksOf(`let dryRun = false;
      export function setupState(state) { dryRun = state.mode === "dry"; }
      export const deploy = mark({ cache: true }, () => dryRun ? "nothing" : "deployed");
      export const other = mark({ cache: true }, () => {});`);
    assert.match((await run(folder, [...flags, "--mode=dry"])).stderr, /"deploy" is not cached: it reads dryRun/);
    const { results, ran } = await run(folder, flags);
    assert.deepEqual([results.deploy, ran], ["deployed", ["deploy"]]);
  }
});
