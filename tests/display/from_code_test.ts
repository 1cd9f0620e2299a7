// The displays that a program can ask for, as the command's flags do.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { importMaps, IMPORTS, project, runtime } from "../harness/project.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

const script = (logging) =>
  `const build = stage("build", async () => {
    console.log("compiling");
    await Promise.race([until("go"), new Promise((resolve) => context().signal.addEventListener("abort", resolve))]);
    context().signal.throwIfAborted();
  });
  const ship = stage("ship", () => {}).after(build);
  if (import.meta.main) {
    setTimeout(async () => console.log("the run gave", (await new Pipeline([ship]).start({ logging: ${logging} })).ok));
  }`;

const inScript = (logging) => inTerminal(script(logging), { words: [...runtime, "tasks.ts"], files: importMaps() });

tmux.test("a program shows the TUI, and goes on when the user has left it", async () => {
  using terminal = inScript('{ tui: { title: "Release" } }');
  await terminal.shows(/RUNNING +Release/, /compiling/);
  terminal.touch("go");
  await terminal.shows(/PASSED +Release/);
  terminal.press("q");
  assert.match(await terminal.givenBack(0), /==== 2 passed.*\nthe run gave true/);
});

tmux.test("q in a program's TUI interrupts the run, and not the program", async () => {
  using terminal = inScript("{ tui: true }");
  await terminal.shows(/compiling/);
  terminal.press("q");
  assert.match(await terminal.givenBack(0), /the run gave false/);
});

tmux.test("a program shows a progress bar below the tasks' output", async () => {
  using terminal = inScript("{ progress: true }");
  await terminal.shows(/\[build\] compiling\n░+ 0\/2 0%/);
  terminal.touch("go");
  const text = await terminal.givenBack(0);
  assert.match(text, /█+ 2\/2 100%[^]*==== 2 passed/);
  assert.doesNotMatch(text, /started|0\/2/);
});

test("without a terminal, a program's TUI and progress bar are plain lines", async () => {
  const source = (logging) =>
    `${IMPORTS}await new Pipeline([stage("one", () => 1).on("main")]).start({ logging: ${logging} });`;
  using folder = project({ "tui.ts": source("{ tui: true }"), "bar.ts": source("{ progress: true }") });
  assert.match((await folder.script("tui.ts")).stderr, /\[one\] PASSED/);
  assert.match((await folder.script("bar.ts")).stderr, /^\[1\/1 100%\] one PASSED$/m);
});

test("writes a log file for each task, whatever its name, inside the folder", async () => {
  const names = ["build", "test:unit", "test/unit", "../up", "nul", "é".repeat(300), "parse[a.csv]"];
  using folder = project({
    "tasks.ts": `${IMPORTS}import { secret } from "tdrun";
      const say = stage("say", (place) => { log.debug("line", place, secret("hunter2-token")); if (place === 1) throw new Error("no"); });
      export const all = ${JSON.stringify(names)}.map((name, place) => say(place).named(name));
      if (import.meta.main) await new Pipeline(all).start({ logging: { taskFiles: "code/logs" } });`,
  });
  await folder.tdrun("tasks.ts", "--task-logs=flag/logs");
  await folder.script("tasks.ts");
  for (const logs of ["flag/logs", "code/logs"]) {
    const files = readdirSync(join(folder.dir, logs));
    const lines = files.map((file) => folder.read(join(logs, file)).match(/line \d.*/g).join()).sort();
    assert.deepEqual(lines, names.map((_, place) => `line ${place} ***`));
    assert.ok(files.includes("build.log") && files.includes("parse[a.csv].log"), String(files));
    assert.ok(
      files.some((file) => /^test_unit~\w{8}\.log$/.test(file) && folder.read(join(logs, file)).includes("Error: no")),
    );
  }
});
