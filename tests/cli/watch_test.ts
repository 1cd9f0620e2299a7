import assert from "node:assert/strict";
import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { isRunning } from "../../lib/base/runtime/processes/process_tree.ts";
import { assertRefused, cli, HELPERS, IMPORTS, occurrences, project } from "../harness/project.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

const TASKS = `${IMPORTS}import { service } from "tdrun";\n${HELPERS}
const note = (text = context().name) => fs.appendFileSync("ran", text + "\\n");
const read = (name) => fs.readFileSync(name, "utf8");\n`;

/** A command that stays, with no need of a PATH. */
const STAY = "/bin/sleep 600";

/** Watches a project. `round` makes a change, waits until tdrun waits again, and returns the lines added to `ran`. */
function watching(files, ...args) {
  const folder = project({ ran: "", ...files });
  const run = folder.start([...args, "--watch"]);
  let waits = 0;
  const round = async (change = {}) => {
    if (typeof change === "function") await change();
    else folder.write(change);
    await run.until(new RegExp(`^(?:[^]*?Waiting for changes){${++waits}}`));
    const ran = folder.read("ran").split("\n").filter(Boolean).sort();
    folder.write({ ran: "" });
    return ran;
  };
  return {
    ...folder,
    ...run,
    round,
    path: (name) => join(folder.dir, name),
    async [Symbol.asyncDispose]() {
      run.kill("SIGINT");
      await run.done;
      folder[Symbol.dispose]();
    },
  };
}

test("runs again only what a change to inputs touches, however the file was saved", async () => {
  await using w = watching({
    "a/1.txt": "1",
    "b/1.txt": "1",
    "tasks.yaml": `dag:
  - { name: plain, run: echo plain >> ran }
  - { name: a, run: echo a >> ran, after: plain, cache: { inputs: [a] } }
  - { name: b, run: echo b >> ran, cache: { inputs: ["b/**/*.txt"] } }
  - { name: last, run: echo last >> ran, after: a }`,
  }, "*");
  assert.deepEqual(await w.round(), ["a", "b", "last", "plain"]);
  const atomicSave = () => {
    w.write({ "b/1.txt": "1", "b/other.md": "", "new": "2" });
    renameSync(w.path("new"), w.path("a/1.txt"));
  };
  assert.deepEqual(await w.round(atomicSave), ["a", "last"]);
  const replaceFolder = () => (rmSync(w.path("b"), { recursive: true }), w.write({ "b/deep/2.txt": "2" }));
  assert.deepEqual(await w.round(replaceFolder), ["b"]);
  assert.deepEqual(await w.round({ "b/deep/2.txt": "3" }), ["b"]);
  assert.deepEqual(await w.round(() => w.edit("tasks.yaml", (text) => text.replace("echo last", "echo end"))), ["end"]);
  w.kill("SIGINT");
  const { status, stderr } = await w.done;
  assert.equal(status, 130);
  assert.match(stderr, /^a\/1.txt changed$[^]*^b\/deep\/2.txt changed$[^]*^tasks.yaml changed$/m);
});

test("a change to an included file starts a round", async () => {
  const part = (word) => `s: { variables: [x: { loader: { function: ./load.ts#load, args: [${word}] } }] }`;
  await using w = watching({
    "tasks.yaml": "pipelines: [part.yaml]",
    "part.yaml": part("one"),
    "load.ts": `import { appendFileSync } from "node:fs";
      import { dataArray } from "tdrun/data";
      export const load = (word) => (appendFileSync("ran", word + "\\n"), dataArray([1]));`,
  }, "*");
  assert.deepEqual(await w.round(), ["one"]);
  assert.deepEqual(await w.round({ "part.yaml": part("two") }), ["two"]);
});

test("shows an error in the code, and loads it afresh when it is mended", async () => {
  await using w = watching({
    "tasks.ts": `${TASKS}import { word } from "./word.ts"; export const say = stage(() => note(word));`,
    "word.ts": "export const word = ;",
  }, "say");
  assert.deepEqual(await w.round(), []);
  await w.until(/error: Cannot load tasks.ts/);
  assert.deepEqual(await w.round({ "word.ts": `export { word } from "./lib/later.ts";` }), []);
  assert.deepEqual(await w.round({ "lib/later.ts": `export const word = "one";` }), ["one"]);
  assert.deepEqual(await w.round({ "lib/later.ts": `export const word = "two";` }), ["two"]);
});

test("a change during a round stops the task that it outdates, and lets the others go on", async () => {
  await using w = watching({
    "in.txt": "old",
    "tasks.ts": `${TASKS}
export const slow = stage(async () => {
  const text = read("in.txt");
  console.log("has read");
  if (text === "old") await sh\`${STAY}\`;
  note(text);
}).cache({ inputs: "in.txt" });
export const next = stage(() => note()).after(slow);
export const other = stage(async () => (await until("go"), note()));`,
  }, "*");
  const change = async () => {
    await w.until(/has read/);
    w.write({ "in.txt": "new" });
    await w.until(/\[slow\] CANCELLED/);
    w.write({ go: "" });
  };
  assert.deepEqual(await w.round(change), ["new", "next", "other"]);
});

test("a changed or a new file costs one item of a map", async () => {
  await using w = watching({
    "inbox/a": "1",
    "inbox/b": "1",
    "tasks.ts": `${TASKS}
const files = stage("files", () => fs.readdirSync("inbox"));
export const parse = stage("parse", (file) => note(file)).cache({ inputs: "inbox/{item}" }).map(files);`,
  }, "parse");
  assert.deepEqual(await w.round(), ["a", "b"]);
  assert.deepEqual(await w.round({ "inbox/c": "1" }), ["c"]);
  assert.deepEqual(await w.round({ "inbox/b": "2" }), ["b"]);
});

test("a service stays up with its fixture until something before it changes, and ends with a killed watcher", async () => {
  await using w = watching(
    {
      "server.txt": "1",
      "spec.txt": "1",
      "tasks.ts": `${TASKS}
const db = stage("db", () => (note(), "db's result")).teardown(() => note("db down"));
const dev = service("dev", "echo up >> ran; ${STAY} & echo $! > pid; echo ready; wait", { ready: /ready/ })
  .after(db).cache({ inputs: "server.txt" });
export const check = stage((given) => note(given)).cache({ inputs: "spec.txt" })(db).after(dev);`,
    },
    "check",
    "dev",
  );
  assert.deepEqual(await w.round(), ["db", "db's result", "up"]);
  const first = Number(w.read("pid"));
  assert.deepEqual(await w.round({ "spec.txt": "2" }), ["db's result"]);
  assert.ok(isRunning(first));
  assert.deepEqual(await w.round({ "server.txt": "2" }), ["db's result", "up"]);
  const second = Number(w.read("pid"));
  assert.ok(!isRunning(first) && isRunning(second));
  w.kill("SIGKILL");
  await w.done;
  assert.ok(!isRunning(second));
  assert.equal(w.read("ran"), "db down\n");
});

test("a service outlives a reload and a failed load, and ends on Ctrl-C", async () => {
  const tasks = (word) =>
    `${TASKS}export const dev = service("dev", "echo $$ >> ran; exec ${STAY}");
export const use = stage(() => note("${word}")).after(dev);`;
  await using w = watching({ "tasks.ts": tasks("one") }, "use");
  const [pid] = (await w.round()).map(Number);
  assert.deepEqual(await w.round({ "tasks.ts": tasks('"') }), []);
  assert.deepEqual(await w.round({ "tasks.ts": tasks("two") }), ["two"]);
  assert.ok(isRunning(pid));
  w.kill("SIGINT");
  assert.match((await w.done).stderr, /dev:teardown\] PASSED/);
  assert.ok(!isRunning(pid));
});

test("a task's outputs start no round, also among its inputs or those of a task before it", async () => {
  await using w = watching({
    "src/a": "",
    "tasks.yaml": `dag:
  - { name: lint, run: echo lint >> ran, cache: { inputs: [src] } }
  - { name: make, run: 'echo $$ > src/out; echo make >> ran', after: lint, cache: { inputs: [src], outputs: [src/out] } }`,
  }, "make");
  assert.deepEqual(await w.round(), ["lint", "make"]);
});

test("a task that writes undeclared files into its own inputs does not loop for ever, and is left finished", async () => {
  await using w = watching({
    "src/a": "",
    "tasks.yaml":
      `dag: [{ name: t, run: 'echo $$ > src/log-$$; /bin/sleep 0.1; echo t >> ran', cache: { inputs: [src] } }]`,
  }, "t");
  assert.ok((await w.round()).includes("t"));
  w.kill("SIGINT");
  const { stderr } = await w.done;
  assert.match(stderr, /warning: src\/log-\d+ was added in each of the last rounds/);
  assert.equal(occurrences(stderr, "[t] started"), 4);
});

test("a changed env file is read afresh, and a round that fails fast leaves its service up", async () => {
  await using w = watching(
    {
      ".env": "WORD=one",
      "tasks.yaml": `dag:
  - { name: dev, service: true, run: 'echo $$ > pid; exec ${STAY}' }
  - { name: say, run: 'echo $WORD >> ran; false', after: dev }`,
    },
    "say",
    "--env-file",
    ".env",
    "--fail-fast",
  );
  assert.deepEqual(await w.round(), ["one"]);
  assert.ok(isRunning(Number(w.read("pid"))));
  assert.deepEqual(await w.round({ ".env": "WORD=two" }), ["two"]);
});

test("a secret is masked in the name of a changed file, and in a service's output after its round", async () => {
  await using w = watching(
    {
      ".env": "KEY=k3y-value",
      "tasks.yaml": `dag:
  - { name: dev, service: true, run: "trap 'echo bye $KEY; exit' TERM; ${STAY} & wait" }
  - { name: use, run: 'true', after: dev, cache: { inputs: [in] } }`,
    },
    "use",
    "--env-file",
    ".env",
    "--secret",
    "KEY",
  );
  await w.round();
  await w.round({ "in/k3y-value": "" });
  w.kill("SIGINT");
  assert.match((await w.done).stderr, /^in\/\*\*\* was added$[^]*bye \*\*\*/m);
});

test("flags that make no sense with it, and a task that is not there, are refused", async () => {
  using folder = project({ "tasks.yaml": "dag: [{ name: build, run: 'true' }]" });
  assertRefused(await folder.tdrun("build", "--watch", "--tui"), /--watch does not go with --tui/);
  assertRefused(await folder.tdrun("biuld", "--watch"), /Did you mean "build"/);
  assert.ok(!existsSync(join(folder.dir, ".tdrun")));
});

test("gives a formatter one more round for a file that was saved while it ran", async () => {
  await using w = watching({
    "src/a": "one",
    "tasks.ts": `${TASKS}export const format = stage(async () => {
      const upper = read("src/a").toUpperCase();
      if (upper !== read("src/a")) fs.writeFileSync("src/a", upper);
      log.info("formatted", upper), await until("go");
    }).cache({ inputs: "src", outputs: "src" });`,
  }, "format");
  await w.until(/formatted ONE/);
  await w.round({ "src/a": "two", go: "" });
  await w.until(/formatted TWO/);
});

test("makes a list of paths again when one of them is deleted", async () => {
  await using w = watching({
    "src/a": "",
    "src/b": "",
    "tasks.ts": `${TASKS}const files = stage("files", () => fs.readdirSync("src").map((name) => "src/" + name));
    export const count = stage((all) => note(String(all.length)))(stage("read", read).cache().map(files));`,
  }, "count");
  assert.deepEqual(await w.round(), ["2"]);
  assert.deepEqual(await w.round(() => rmSync(w.path("src/a"))), ["1"]);
});

tmux.test("asks again before a task that an answer guards, and stops on Ctrl-C at the question", async () => {
  using terminal = inTerminal(
    `import { createInterface } from "node:readline/promises";
    const ask = stage("ask", async () => {
      const lines = createInterface({ input: process.stdin, output: process.stdout });
      return await lines.question("Ship " + fs.readFileSync("site", "utf8") + "? ").finally(() => lines.close());
    }).interactive();
    export const ship = stage(() => {}).when(ask).cache({ inputs: "site" });`,
    { files: { site: "one" }, words: [...cli, "ship", "--watch"] },
  );
  await terminal.shows(/Ship one\?/);
  terminal.press("y", "Enter");
  await terminal.shows(/Waiting for changes/);
  terminal.press("idle", "Enter");
  await terminal.shows(/idle/);
  terminal.write({ site: "two" });
  await terminal.shows(/Ship two\?/);
  terminal.press("C-c");
  assert.equal(occurrences(await terminal.givenBack(130), "[ship] PASSED"), 1);
});
