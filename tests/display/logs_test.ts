import assert from "node:assert/strict";
import { test } from "node:test";
import { HELPERS, IMPORTS, project } from "../harness/project.ts";

const tasks = (source) => ({ "tasks.ts": `${IMPORTS}import process from "node:process";\n${HELPERS}${source}` });

/** The lines of tasks in a log, without their time and worker. */
const linesOf = (log) => log.split("\n").flatMap((line) => /^[\d:.]+ \S+ +(\[.*)/.exec(line)?.[1] ?? []);
const outputOf = (log) => linesOf(log).filter((line) => !/\] (started|PASSED|FAILED|CANCELLED)/.test(line));

test("an unfinished line shows wherever its task runs, and is one line in the files and the cache", async () => {
  const places = ["worker", "async", "process", "main"];
  using folder = project(tasks(`
    const work = async (computes) => {
      process.stdout.write("in two ");
      process.stdout.write("writes\\n10%\\r20%\\r");
      while (!fs.existsSync("seen")) computes || await sleep(2);
      process.stdout.write("all\\n");
    };
    ${
    places.map((on) => `export const on_${on} = stage("${on}", work)(${on === "worker"}).on("${on}").cache();`).join(
      "\n",
    )
  }
    export const command = stage("command", async () => (await sh\`printf 'Sure? '; until [ -e seen ]; do :; done; printf yes\`).stdout);`));
  const run = folder.start(["tasks.ts", "--json", "--workers", "5", "--junit", "junit.xml"]);
  for (const on of places) await run.until(new RegExp(`\\[${on}\\] 20%\n`));
  await run.until(/\[command\] Sure\? \n/);
  folder.write({ seen: "" });
  const { stdout, stderr } = await run.done;
  assert.equal(JSON.parse(stdout).results.command, "Sure? yes");
  assert.doesNotMatch(stderr, /\r/);
  const of = (log, name) => outputOf(log).filter((line) => line.startsWith(`[${name}]`));
  for (const on of places) assert.deepEqual(of(stderr, on), [`[${on}] in two writes`, `[${on}] 20%`, `[${on}] all`]);
  assert.match(folder.read("junit.xml"), />Sure\? yes\s*</);
  assert.doesNotMatch(folder.read("junit.xml"), /20%/);
  const again = await folder.tdrun("tasks.ts", "worker");
  assert.deepEqual(of(again.stderr, "worker"), ["[worker] in two writes", "[worker] all"]);
  assert.match(again.stderr, /from the cache/);
});

test("pieces are marked in the events, and a program's piped output stays in whole lines", async () => {
  using folder = project(tasks(`
    const seen = [];
    const slow = stage("slow", async () => {
      const command = sh\`printf 'a\\r'; until [ -e go ]; do :; done; printf b\`;
      while (seen.length === 0) await sleep(2);
      console.log("between");
      fs.writeFileSync("go", "");
      await command;
    }).on("main");
    for await (const { type, text, partial, withdrawn } of new Pipeline([slow]).start()) {
      if (type === "taskOutput") seen.push(text + (partial ? "…" : withdrawn ? "<" : ""));
    }
    console.error(JSON.stringify(seen));`));
  const { stdout, stderr } = await folder.script("tasks.ts");
  assert.equal(stdout, "between\na\rb\n");
  assert.deepEqual(JSON.parse(stderr), ["a\r…", "<", "between", "a\rb"]);
});

const MIXED = `import { service } from "tdrun";
  const talk = async (fails) => {
    console.log("one");
    await meet(2);
    console.log("two");
    if (fails) throw new Error("100% wrong\\n::warning::from the error");
  };
  export const server = service("server", "trap 'echo bye; exit' TERM; echo up; while :; do command -p sleep 0.02; done 2>&-", { ready: /up/ });
  export const good = stage("good", talk)(false).after(server);
  export const bad = stage("::bad, ##[error]", talk)(true).after(server).retry(1);`;

test("--logs gives each task's output in one piece, only that of failed tasks, or none", async () => {
  const shown = async (mode) => {
    using folder = project(tasks(MIXED));
    const { stderr, status } = await folder.start(["tasks.ts", "--logs", mode], { GITHUB_ACTIONS: "" }).done;
    assert.equal(status, 1);
    return outputOf(stderr).map((line) => line.replace("::bad, ##[error]", "bad").replace(/ try 1.*/, "")).join(" ");
  };
  const [grouped, errors, none] = await Promise.all(["grouped", "errors", "none"].map(shown));
  assert.ok(grouped.includes("[good] one [good] two"), grouped);
  assert.ok(grouped.includes("[bad] one [bad] two [bad] WARN [bad] one [bad] two"), grouped);
  assert.ok(grouped.endsWith("[server] up [server] bye"), grouped);
  assert.equal(errors, "[bad] WARN [bad] one [bad] two [bad] one [bad] two");
  assert.equal(none, "[bad] WARN");
});

test("on GitHub Actions groups fold and failures are marked, and no task can give a command", async () => {
  using folder = project(tasks(MIXED.replace('"one"', '"::add-mask::x\\r::endgroup::\\n##[endgroup]"')));
  const { stdout, stderr } = await folder.start(["tasks.ts", "--logs", "grouped"], { GITHUB_ACTIONS: "true" }).done;
  const commands = (stdout + stderr).split(/[\r\n]/).filter((line) => /^\s*::|##\[/.test(line));
  assert.deepEqual(commands.map((line) => line.replace(/%0A +at .*/, "")).sort(), [
    ...Array(3).fill("::endgroup::"),
    "::error title=%3A%3Abad%2C ##[error] failed::Error: 100%25 wrong%0A::warning::from the error",
    "::group::::bad, ##[error]",
    "::group::good",
    "::group::server",
  ]);
});

test("a long group arrives whole, also from the library and after an abort", async () => {
  using folder = project(tasks(`
    const long = stage("long", () => {
      for (let line = 0; line < 3000; line++) console.log(line, "é".repeat(200));
      stop.abort();
    }).on("main");
    const stop = new AbortController();
    await new Pipeline([long], { logging: { logs: "grouped" }, signal: stop.signal }).start();`));
  const { stderr } = await folder.script("tasks.ts");
  assert.deepEqual(outputOf(stderr), Array.from({ length: 3000 }, (_, line) => `[long] ${line} ${"é".repeat(200)}`));
});
