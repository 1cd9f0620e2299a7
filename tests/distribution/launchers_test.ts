// The same task files under every launcher, with the same results.
import assert from "node:assert/strict";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { jsr, LAUNCHERS } from "../harness/installs.ts";
import { assertRefused, launch, project, root } from "../harness/project.ts";
import { redisServer } from "../harness/redis.ts";
import { HOST, smtpServer } from "../harness/servers.ts";

const json = JSON.stringify;
const exporting = (value) => `export const value: string = ${json(value)};`;

/** A project with every kind of import that has to resolve. Each leads to a module that exports its own name. */
const PROJECT = {
  "package.json": json({ type: "module", imports: { "#inner": "./src/inner.ts" } }),
  "tsconfig.base.json": json({ compilerOptions: { paths: { "@/*": ["./missing/*", "./src/*"] } } }),
  "tsconfig.json": '\uFEFF{ // Saved on Windows.\r\n"extends": "./tsconfig.base.json",\r\n}',
  "deno.json": json({
    imports: {
      "mapped": "./src/mapped.ts",
      "lib/": "./src/",
      "renamed": "npm:modern@^2",
      "runner": "jsr:@tdrun/tdrun@^0.1",
      "tdrun": "jsr:@tdrun/tdrun@^0.1.0",
    },
    scopes: { "./src/old/": { mapped: "./src/old/own.ts" } },
  }),
  ...Object.fromEntries(
    ["plain", "compiled", "aliased", "mapped", "prefixed", "inner", "late", "folder/index", "old/own"]
      .map((name) => [`src/${name}.ts`, exporting(name)]),
  ),
  "src/old/scoped.ts": 'export { value } from "mapped";',
  "packages/linked/package.json": json({ name: "linked", type: "module", exports: "./index.ts" }),
  "packages/linked/index.ts": 'export { value } from "./part.js";',
  "packages/linked/part.ts": exporting("linked"),
  "node_modules/classic/package.json": json({ name: "classic", version: "1.4.0" }),
  "node_modules/classic/index.js": 'exports.value = require("./data.json").value;',
  "node_modules/classic/part.js": 'exports.value = "part";',
  "src/data.json": json({ value: "json" }),
  "node_modules/classic/data.json": json({ value: "classic" }),
  "node_modules/modern/package.json": json({
    name: "modern",
    version: "2.1.0",
    type: "module",
    exports: { ".": { import: "./main.js" }, "./extra": "./more.js" },
  }),
  "node_modules/modern/main.js": 'export const value = "modern";',
  "node_modules/modern/more.js": 'export const value = "extra";',
  "node_modules/@demo/local/package.json": json({
    name: "@jsr/demo__local",
    version: "1.0.0",
    type: "module",
    exports: "./mod.js",
  }),
  "node_modules/@demo/local/mod.js": 'export const value = "local";',
};

/** Each specifier, with what it exports and the project's file that holds that. */
const IMPORTS = [
  ["./src/plain", "plain", "src/plain.ts"],
  ["./src/compiled.js", "compiled", "src/compiled.ts"],
  ["./src/folder", "folder/index", "src/folder/index.ts"],
  ["@/aliased", "aliased", "src/aliased.ts"],
  ["mapped", "mapped", "src/mapped.ts"],
  ["lib/prefixed.ts", "prefixed", "src/prefixed.ts"],
  ["./src/old/scoped.ts", "old/own", "src/old/own.ts"],
  ["#inner", "inner", "src/inner.ts"],
  ["linked", "linked", "packages/linked/part.ts"],
  ["classic", "classic"],
  ["classic/part", "part"],
  ["./src/data.json", "json"],
  ["npm:classic@1", "classic"],
  ["npm:modern", "modern"],
  ["npm:modern@^2.1/extra", "extra"],
  ["renamed", "modern"],
  ["renamed/extra", "extra"],
  ["jsr:@demo/local@1", "local"],
];

const PLACES = ["main", "worker", "process", "async"];

function importingProject(tasks) {
  const imports = IMPORTS.map(([specifier], place) => `import { value as v${place} } from ${json(specifier)};`);
  const folder = project({
    ...PROJECT,
    "tasks.ts": `import { context, mark } from "tdrun";
      import * as runner from "runner";
      ${imports.join("\n")}
      const values = () => [${IMPORTS.map((_, place) => `v${place}`)}];
      ${tasks}`,
  });
  symlinkSync("../packages/linked", join(folder.dir, "node_modules/linked"));
  return folder;
}

const FEATURES = {
  "tasks.ts": `import { compose, context, loadSpace, mark, saveSpace } from "tdrun";
    import * as data from "tdrun/data";
    const row = () => data.dataArray([1, 2, 6], { dims: ["x"], name: "row" });
    export const composed = mark(() => compose({ area: (side) => side * side })({ side: 7 }).area);
    export const netcdf4 = mark(async () => {
      await data.writeNetcdf("row.nc", row());
      return [...(await data.readNetcdf("row.nc")).variables.row.data];
    });
    export const graph = mark(async () => {
      const members = { nodes: data.leaf([0, 1, 2]), edges: data.leaf([[0, 1], [1, 2], [0, 2]]) };
      return (await data.createGraph(data.group(members, { directed: false, parallel: false }, "graph"))).size;
    });
    export const space = mark(async () => (await saveSpace("space.yml", { seed: 1 }), await loadSpace("space.yml"), "read"));`,
  "sales.csv": "month,apples\n1,3\n2,5\n3,4\n",
  "state.jsonc": '{ "word": "hi", } // with a comment',
  "pipeline.yaml":
    `data_manager: { data_dir: ., out_dir: plots, load_cfg: { sales: { glob_str: "*.csv", target_path: sales }, numbers: { glob_str: "numbers.npz" }, classic: { glob_str: classic.nc } } }
select: { apples: sales/apples, _numbers: numbers, _classic: classic }
transform:
  - { expression: 6 * 7, tag: answer }
  - { .sum: !dag_tag apples, tag: _total }
  - { float: !dag_tag _total, tag: total }
  - { curve_fit: ["lambda t, a: a * t", [1, 2, 3], [2, 4, 6]], tag: _fit }
  - { getitem: [!dag_tag _fit, 0] }
  - { getitem: [!dag_prev , 0], tag: slope }
  - { bool: !dag_tag _numbers, tag: hasNumbers }
  - { bool: !dag_tag _classic, tag: hasClassic }
plots:
  line: { select: { data: sales }, kind: line, x: month, y: apples, file_ext: [svg, png, pdf] }
`,
};

/** What a task file may get wrong, and what every launcher says. */
const FAULTS = {
  'import "./part";': [/Cannot load tasks\.ts: .*\n {2}at part\.ts:2:19/, { "part.ts": "\nconst a: number = ;" }],
  'import "./nothing";': [/Cannot load tasks\.ts: Cannot find module "\.\/nothing"\n {2}at tasks\.ts:1/],
  'import "@/nothing";': [/Cannot load tasks\.ts: Cannot find module "@\/nothing"\n {2}at tasks\.ts:1/],
  'import "npm:modern@3";': [/"npm:modern@3" is not installed: node_modules has 2\.1\.0\. Run npm install modern@3\n/],
  'import "npm:left-out";': [/"npm:left-out" is not installed\. Run npm install left-out\n {2}at tasks\.ts:1/],
};

for (const [name, { command, downloads }] of Object.entries(LAUNCHERS)) {
  const start = async ({ dir }, ...args) => launch([...await command(), ...args], { cwd: dir, env: (await jsr()).env });
  const tdrun = async (...args) => await (await start(...args)).done;
  const run = async (folder, ...args) => {
    const { status, stdout, stderr } = await tdrun(folder, ...args, "--json");
    assert.equal(status, 0, stderr);
    assert.doesNotMatch(stderr, /warning/i);
    return JSON.parse(stdout);
  };

  test(`${name}: resolves each kind of import, on every thread`, async () => {
    using folder = importingProject(
      `const look = async () => [
        context().worker.split("_")[0], runner.mark === mark, ...values(), (await import(["@", "late"].join("/"))).value,
      ];
      ${PLACES.map((on) => `export const ${on}_ = mark({ on: "${on}" }, () => look());`).join("\n")}`,
    );
    const { results } = await run(folder, "tasks.ts");
    const values = [true, ...IMPORTS.map(([, value]) => value), "late"];
    const workers = ["main", "thread", "process", "async"];
    assert.deepEqual(results, Object.fromEntries(PLACES.map((on, place) => [`${on}_`, [workers[place], ...values]])));
  });

  test(`${name}: misses the cache after a change to a file behind any kind of import`, async () => {
    using folder = importingProject("export const cached = mark({ cache: true }, () => values());");
    const expected = IMPORTS.map(([, value]) => value);
    await run(folder, "tasks.ts");
    assert.equal((await run(folder, "tasks.ts")).tasks.cached.reused, "cache");
    for (const [place, [, , file]] of IMPORTS.entries().filter(([, [, , file]]) => file)) {
      folder.write({ [file]: exporting(expected[place] = "changed") });
      assert.deepEqual((await run(folder, "tasks.ts")).results.cached, expected, file);
    }
  });

  test(`${name}: misses the cache when two aliases swap`, async () => {
    using folder = project({
      ...PROJECT,
      "tasks.ts": `import { mark } from "tdrun";
        import { value as a } from "a"; import { value as b } from "b"; import { value as c } from "c";
        export const cached = mark({ cache: true }, () => [a, b, c]);`,
    });
    for (const [a, b, c] of [["plain", "late", "modern"], ["late", "plain", "modern"], ["late", "plain", "classic"]]) {
      folder.write({ "deno.json": json({ imports: { a: `./src/${a}.ts`, b: `./src/${b}.ts`, c: `npm:${c}` } }) });
      assert.deepEqual((await run(folder, "tasks.ts")).results.cached, [a, b, c]);
    }
  });

  test(`${name}: finds packages on every thread with only a package.json, in a folder with an odd name`, async () => {
    const { "deno.json": _, ...files } = PROJECT;
    files["tasks.ts"] = `import { mark } from "tdrun";
      import process from "node:process";
      const look = async () => [(await import("#inner")).value, (await import("classic")).value, !process.channel];
      export const thread = mark({ on: "worker" }, () => look()), child = mark({ on: "process" }, () => look());`;
    using folder = project(Object.fromEntries(Object.entries(files).map(([path, text]) => [`my ö %41/${path}`, text])));
    const found = ["inner", "classic", true];
    assert.deepEqual((await run({ dir: join(folder.dir, "my ö %41") }, "tasks.ts")).results, {
      thread: found,
      child: found,
    });
  });

  test(`${name}: resolves the members of a Deno workspace, and an import map in a file`, async () => {
    using folder = project({
      "deno.jsonc": '{ "workspace": ["./packages/*"], "importMap": "./map.json", } // The root.',
      "map.json": json({ imports: { shared: "./shared.ts" } }),
      "shared.ts": exporting("shared"),
      "packages/core/deno.json": json({ name: "@app/core", version: "1.0.0", exports: { "./sum": "./sum.ts" } }),
      "packages/core/sum.ts": 'export { value } from "shared";',
      "tasks.ts": `import { mark } from "tdrun";\nimport { value } from "@app/core/sum";
        export const found = mark(() => value);`,
    });
    assert.deepEqual((await run(folder, "tasks.ts")).results, { found: "shared" });
  });

  test(`${name}: ${downloads ? "loads" : "says how to install"} a package of JSR`, async () => {
    using folder = project({
      "deno.json": json({ imports: { "greet": "jsr:@demo/greet@1", "~/": "./src/" } }),
      "src/words.ts": '\nexport { greeting } from "greet";',
      "tasks.ts": `import { mark } from "tdrun";\nimport { greeting } from "~/words";
        export const thread = mark(() => greeting), child = mark({ on: "process" }, () => greeting + "!");`,
    });
    if (downloads) assert.deepEqual((await run(folder, "tasks.ts")).results, { thread: "hello", child: "hello!" });
    else {
      const way = /"jsr:@demo\/greet@1" is not installed\. Run npx jsr add @demo\/greet@1\n {2}at src\/words\.ts:2/;
      assertRefused(await tdrun(folder, "tasks.ts"), way);
    }
  });

  test(`${name}: names the import that it cannot load, and its place`, async () => {
    for (const [line, [message, files]] of Object.entries(FAULTS)) {
      using folder = project({ ...PROJECT, ...files, "tasks.ts": line });
      assertRefused(await tdrun(folder, "tasks.ts"), message);
    }
  });

  test(`${name}: has every part that is loaded on use`, async () => {
    using folder = project(FEATURES);
    using smtp = await smtpServer({ disabledCommands: ["STARTTLS"] });
    for (const file of ["npy/numbers.npz", "netcdf/classic.nc"]) {
      cpSync(join(root, "tests/fixtures", file), join(folder.dir, file.split("/")[1]));
    }
    const mail = {
      host: HOST,
      port: smtp.port,
      from: "a@example.com",
      to: "b@example.com",
      when: "always",
      tls: "none",
    };
    folder.write({ "tdrun.yaml": json({ notify: { mail } }) });
    const { results, state } = await run(folder, "tasks.ts", "--state-file=state.jsonc", "--html=report.html");
    assert.deepEqual([results, state.word], [{ composed: 49, netcdf4: [1, 2, 6], graph: 3, space: "read" }, "hi"]);
    assert.match(smtp.mails[0].text, /4 passed/);
    assert.match(folder.read("report.html"), /composed/);

    const { answer, total, slope, hasNumbers, hasClassic } = (await run(folder, "pipeline.yaml")).results;
    assert.deepEqual([answer, total, slope.toFixed(3), hasNumbers, hasClassic], [42, 12, "2.000", true, true]);
    const starts = ["svg", "png", "pdf"].map((ending) => folder.read(`plots/line.${ending}`).slice(1, 4));
    assert.deepEqual(starts, ["svg", "PNG", "PDF"]);
  });

  test(`${name}: resumes a record of format 1`, async () => {
    const fixture = join(root, "tests/fixtures/format_1");
    using folder = project({ "tasks.ts": readFileSync(join(fixture, "tasks.ts.txt")), "out.txt": "kept" });
    cpSync(join(fixture, "stored"), join(folder.dir, ".tdrun"), { recursive: true });
    const { stdout } = await tdrun(folder, "tasks.ts", "--resume", "--stop=", "--json");
    assert.equal(JSON.parse(stdout).tasks.recorded.reused, "resume");
  });

  test(`${name}: runs a task on a worker of Redis, and again after a change under --watch`, async () => {
    using folder = importingProject(`export const first = mark(() => console.log("found", v0));`);
    await using redis = await redisServer();
    const worker = await start(folder, "worker", "tasks.ts", `--redis=${redis.url}`, "--name=far");
    try {
      await worker.until(/ serves /);
      assert.match((await run(folder, "tasks.ts", `--redis=${redis.url}`)).tasks.first.worker, /^far/);
    } finally {
      worker.kill("SIGTERM");
      await worker.done;
    }
    const watching = await start(folder, "tasks.ts", "--watch");
    try {
      await watching.until(/found plain[^]*Waiting for changes/);
      folder.write({ "src/plain.ts": exporting("another") });
      await watching.until(/found another/);
    } finally {
      watching.kill("SIGTERM");
      await watching.done;
    }
  });
}
