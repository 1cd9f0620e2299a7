// How imports resolve under the command. tests/distribution/launchers_test.ts holds every launcher to the same.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { describeImportFailure } from "../../lib/base/runtime/modules/import_failure.ts";
import { deno } from "../../scripts/toolchain.mjs";
import { assertRefused, importMaps, IMPORTS, launch, project, root } from "../harness/project.ts";

const TASKS = `${IMPORTS}import { word } from "@/word";\nexport const said = mark(() => word);`;
const WORD = { "src/word.ts": 'export const word: string = "one";' };

test("reads deno.json and tsconfig.json as people save them", async () => {
  const configs = {
    "deno.json": '{\n  // Aliases.\n  "imports": { "@/": "./src/", },\n}',
    "tsconfig.json":
      '{\n  "extends": "not-installed",\n  "compilerOptions": { "paths": { "@/*": ["./src/*"] } }, /* */\n}',
  };
  const savings = [
    (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
    (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  ];
  for (const [name, text] of Object.entries(configs)) {
    for (const save of savings) {
      using folder = project({ ...WORD, [name]: save(text), "tasks.ts": TASKS });
      assert.deepEqual((await folder.json("tasks.ts")).results, { said: "one" }, name);
    }
  }
});

test("takes a file as it is named before one with another ending", async () => {
  using folder = project({
    "word.js": 'export const word = "js";',
    "word.ts": 'export const word = "ts";',
    "tasks.ts": `${IMPORTS}import * as named from "./word.js";\nimport * as bare from "./word";
      export const said = mark(() => [named.word, bare.word]);`,
  });
  assert.deepEqual((await folder.json("tasks.ts")).results, { said: ["js", "ts"] });
});

test("resolves the imports of a module that a pipeline file names, and of one that a task writes", async () => {
  using folder = project({
    ...WORD,
    "steps.ts": 'import { word } from "./src/word.js";\nexport const say = () => word;',
    "tasks.yaml": "dag:\n  - { name: said, function: ./steps.ts#say }\n",
    "tasks.ts": `${IMPORTS}import { writeFileSync } from "node:fs";
      export const said = mark(async () => {
        writeFileSync("made.ts", "export * fr" + 'om "./src/word";');
        return (await import("./made.ts")).word;
      });`,
  });
  for (const file of ["tasks.yaml", "tasks.ts"]) assert.deepEqual((await folder.json(file)).results, { said: "one" });
});

test("a script's cache misses after a change behind an import that only its runtime's flags resolve", async () => {
  using folder = project({
    ...WORD,
    ...importMaps(),
    "main.ts": `${IMPORTS}import { word } from "./src/word";
      const said = stage("said", () => word).cache();
      if (import.meta.main) console.log((await new Pipeline([said]).start()).results.said);`,
  });
  const run = () => launch([deno, "run", "-A", "--sloppy-imports", "main.ts"], { cwd: folder.dir }).done;
  assert.equal((await run()).stdout, "one\n");
  folder.write({ "src/word.ts": 'export const word = "two";' });
  assert.equal((await run()).stdout, "two\n");
});

test("a child process gets Deno's --config where there is no /proc to read", async () => {
  const { imports, ...rest } = JSON.parse(importMaps()["deno.json"]);
  using folder = project({
    ...WORD,
    "my configs/other one.json": JSON.stringify({ ...rest, imports: { ...imports, "@/word": "../src/word.ts" } }),
    "main.ts": `${IMPORTS}import { word } from "@/word";
      const said = stage("said", () => word).on("process");
      if (import.meta.main) console.log((await new Pipeline([said]).start()).results.said);`,
  });
  // Deno keeps /proc from a program that lacks any permission.
  const flags = ["--allow-read", "--allow-env", "--allow-run", "--config", "my configs/other one.json"];
  const { stdout, stderr } = await launch([deno, "run", ...flags, "main.ts", "--config=not Deno's"], {
    cwd: folder.dir,
  }).done;
  assert.equal(stdout, "one\n", stderr);
});

test("runs under a project's own --config, or says to leave it out", async () => {
  using folder = project({
    ...WORD,
    "deno.json": JSON.stringify({ imports: { "@/": "./src/" } }),
    "tasks.ts": TASKS,
    "tasks.yaml": "dag:\n  - { name: a, run: echo }\n",
  });
  const run = (file) =>
    launch([deno, "run", "-A", "--config=deno.json", join(root, "cli.ts"), file], { cwd: folder.dir }).done;
  assert.match((await run("tasks.ts")).stdout, /1 passed/);
  assertRefused(await run("tasks.yaml"), /Leave out --config/);
});

// The form is that of the parser's types in Deno's source. No binary built by Deno has been run to confirm it.
test("turns the dump of a syntax error in Deno's binary into a position, without the file's text", () => {
  using folder = project({ "tasks.ts": 'const token = "é";\nconst a = ;' });
  const path = pathToFileURL(join(folder.dir, "tasks.ts")).pathname;
  const dump = "JsErrorBox { inner: ParseDiagnostic(ParseDiagnosticInner { " +
    `specifier: Url { scheme: "file", cannot_be_a_base: false, host: None, path: "${path}", query: None }, ` +
    'range: SourceRange { start: SourcePos(30), end: SourcePos(31) }, kind: TS1109, source: SourceTextInfo { text: "const token" } }) }';
  assert.deepEqual(describeImportFailure(new TypeError(dump)), {
    message: "SyntaxError: The code cannot be parsed",
    position: `${join(folder.dir, "tasks.ts")}:2:11`,
  });
});
