// A short tour that holds on Linux, macOS and Windows. It needs no more than Git's sh and its tools.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { assertRefused, IMPORTS, project, runtime } from "./harness/project.ts";

const ODD = [
  ...["", "a b", "*", "'", '"', "\\", "\\\\", 'a\\"b', "@tasks.ts", "~", "{a,b}", "$HOME", "%PATH%", "a\nb", "a\r\nb"],
  ...["é日本😀", "/looks/like/a/path", "C:\\a b\\"],
];

/** Runs a file with this process's PATH, which the binary would be without, and returns the summary. */
async function run(folder, file, ...args) {
  const { stdout, stderr, status } = await folder.start([file, ...args, "--json"], { PATH: process.env.PATH }).done;
  assert.match(stdout, /^\{/, stderr);
  return { ...JSON.parse(stdout), stderr, status };
}

async function resultsOf(folder, file, ...args) {
  const { status, stderr, results } = await run(folder, file, ...args);
  assert.equal(status, 0, stderr);
  return results;
}

const tasksOf = (source, files = {}) =>
  project({
    "tasks.ts": `${IMPORTS}import { service } from "tdrun";
      import * as fs from "node:fs";
      import process from "node:process";
      const ODD = ${JSON.stringify(ODD)}, runtime = ${JSON.stringify(runtime)};
      ${source}`,
    ...files,
  });

test("runs a task on a Worker and one in a process", async () => {
  using folder = tasksOf(`
    export const main = mark({ on: "main" }, () => process.pid);
    export const thread = mark({ on: "worker" }, () => [process.pid, context().worker]);
    export const child = mark({ on: "process" }, () => process.pid);`);
  const { main, thread: [pid, worker], child } = await resultsOf(folder, "tasks.ts");
  assert.deepEqual([pid === main, worker === "main", child === main], [true, false, false]);
});

test("gives each value of sh as one argument to the shell and to a program of the system", async () => {
  using folder = tasksOf(
    `const many = Array.from({ length: 1000 }, (_, place) => "more than a command line of Windows holds " + place);
    const quiet = sh({ quiet: true });
    export const shell = mark(async () => (await quiet\`printf '<%s>' \${ODD}\`).stdout);
    export const program = mark(async () => JSON.parse((await quiet\`\${runtime} echo.mjs \${ODD}\`).stdout));
    export const long = mark(async () => Number((await quiet\`printf '%s\\n' \${many} | wc -l\`).stdout));`,
    { "echo.mjs": `import process from "node:process"; console.log(JSON.stringify(process.argv.slice(2)));` },
  );
  assert.deepEqual(await resultsOf(folder, "tasks.ts"), {
    shell: ODD.map((value) => `<${value}>`).join(""),
    program: ODD,
    long: 1000,
  });
});

test("runs the commands of a YAML file as written, also in another shell", async () => {
  using folder = project({
    "tasks.yaml": String.raw`dag:
      - { name: star, run: "printf %s '*'" }
      - name: plain
        run: printf '%s|' "$1" "$my_key" "$path" 'a\\b' | cat
        args: [star]
        kwargs: { my-key: "it's", path: src }
      - { name: other, shell: bash -eo pipefail, run: '[[ -n $BASH ]] && echo "$1" {a,b}', args: [star] }`,
  });
  const { plain, other } = await resultsOf(folder, "tasks.yaml");
  assert.deepEqual([plain, other], [String.raw`*|it's|src|a\\b|`, "* a b"]);
});

test("restores the outputs of a cached task, and runs it again when an input changes", async () => {
  using folder = tasksOf(
    `export const build = stage(async () => {
      await sh\`echo ran >> runs; mkdir -p dist/deep; cp src/page.txt dist/deep\`;
    }).cache({ inputs: ["src/**/*.txt"], outputs: ["dist"] });`,
    { "src/page.txt": "one" },
  );
  const build = async () => (await resultsOf(folder, "tasks.ts"), ["runs", "dist/deep/page.txt"].map(folder.read));
  await build();
  rmSync(join(folder.dir, "dist"), { recursive: true });
  assert.deepEqual(await build(), ["ran\n", "one"]);
  folder.write({ "src/page.txt": "other" });
  assert.deepEqual(await build(), ["ran\nran\n", "other"]);
});

test("resumes after a failure without running again what has passed", async () => {
  using folder = tasksOf(`
    export const first = stage(() => (fs.appendFileSync("runs", "ran"), 20));
    export const second = stage((number) => number + Number(fs.readFileSync("more", "utf8")))(first);`);
  assert.equal((await run(folder, "tasks.ts")).status, 1);
  folder.write({ more: "1" });
  assert.deepEqual(await resultsOf(folder, "tasks.ts", "--resume"), { first: 20, second: 21 });
  assert.equal(folder.read("runs"), "ran");
});

test("names the file and the line of a syntax error", async () => {
  using folder = project({ "my tasks/tasks.ts": `${IMPORTS}\nexport const broken = mark(() => 1 +* 2);\n` });
  assertRefused(await folder.tdrun(join("my tasks", "tasks.ts")), /my tasks[\\/]tasks\.ts:3/);
});

test("stops a service after the tasks that need it, also one that a script has started", async () => {
  using folder = tasksOf(
    `const direct = service("direct", [...runtime, "server.mjs", "direct"], { ready: /listening/ });
    const nested = service("nested", ["sh", "-c", '"$@"; exit', "sh", ...runtime, "server.mjs", "nested"], {
      ready: /listening/,
    });
    const ask = async (name) => await (await fetch(fs.readFileSync(name, "utf8"))).text();
    export const answers = stage(() => Promise.all(["direct", "nested"].map(ask))).after(direct, nested);`,
    {
      "server.mjs": `import { writeFileSync } from "node:fs";
        import { createServer } from "node:http";
        import process from "node:process";
        const server = createServer((_, response) => response.end(process.argv[2])).listen(0, "127.0.0.1", () => {
          writeFileSync(process.argv[2], "http://127.0.0.1:" + server.address().port);
          console.log("listening");
        });`,
    },
  );
  assert.deepEqual((await resultsOf(folder, "tasks.ts")).answers, ["direct", "nested"]);
  for (const name of ["direct", "nested"]) await assert.rejects(fetch(folder.read(name)));
});
