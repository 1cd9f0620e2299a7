import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { assertRefused, cli, importMaps, IMPORTS, project, runtime } from "../harness/project.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

const ASK = `import process from "node:process";
import { createInterface } from "node:readline/promises";
const ask = async (question) => {
  const lines = createInterface({ input: process.stdin, output: process.stdout });
  try { return await lines.question(question); } finally { lines.close(); }
};
`;

const run = (...args) => [...cli, ...args];

async function answer(terminal, question, text) {
  await terminal.shows(question);
  terminal.press(text, "Enter");
}

for (const display of ["--progress", "--tui"]) {
  tmux.test(`each kind of question has the terminal alone, and ${display} comes back`, async () => {
    using terminal = inTerminal(
      `${ASK}
      export const first = stage("first", () => (touch("asking"), ask("Name? "))).interactive();
      export const other = stage("other", async () => { await until("asking"); console.log("chatter"); });
      export const later = stage("later", () => touch("went on")).after(other);
      export const second = stage("second", async () => {
        await sh\`test -t 0 && test -t 1 && printf 'Town? ' && read town </dev/tty && echo "$town" >town\`;
        return [prompt("Age?"), confirm("Sure?"), await ask("Pet? ")];
      }).interactive().after(first);
      export const last = stage("last", () => until("seen")).after(second);`,
      { words: run("tasks.ts", display, "--exit-on-success", "--json", "--on", "process", "--log"), redirect: ">out" },
    );
    await terminal.eventually(() => terminal.has("went on"), "the other tasks");
    assert.doesNotMatch(await terminal.shows(/Name\?\s*$/), /chatter|░/);
    terminal.press("an");
    await answer(terminal, /Name\? an\s*$/, "n");
    await answer(terminal, /Town\?\s*$/, "Oslo");
    await answer(terminal, /Age\?\s*$/, "7");
    await answer(terminal, /Sure\? \[y\/N\]\s*$/, "y");
    await answer(terminal, /Pet\?\s*$/, "cat");
    await terminal.shows(display === "--tui" ? /last/ : /4\/5 80%/);
    terminal.touch("seen");
    const text = await terminal.givenBack(0);
    if (display === "--progress") assert.match(text, /Name\? ann *\n.*\[other\] chatter/);
    const { results } = JSON.parse(terminal.read("out"));
    assert.deepEqual([results.first, results.second, terminal.read("town")], ["ann", ["7", true, "cat"], "Oslo\n"]);
    assert.match(terminal.read("main.log"), /\[second\] Age\? \n.*Sure/);
  });
}

const QUESTIONS = {
  readline: `ask("Go? ")`,
  confirm: `confirm("Go?")`,
  "a full-screen command": "sh`command -p stty -icanon -echo; printf '\\033[?1049h\\033[?25lGo? '; read x`",
};

for (const [kind, question] of Object.entries(QUESTIONS)) {
  tmux.test(`${kind} ends at its timeout and on Ctrl-C, and leaves the terminal sane`, async () => {
    using terminal = inTerminal(
      `${ASK}
      export const slow = stage("slow", () => ${question.replace("Go?", "Slow?")}).interactive().timeout(200);
      export const next = stage("next", () => ask("Next? ")).interactive().priority(-1);
      export const go = stage("go", () => ${question}).interactive().timeout("1m").retry(1).after(next);`,
      { words: run("tasks.ts") },
    );
    await answer(terminal, /Next\?\s*$/, "x");
    await terminal.shows(/Go\?/);
    terminal.press("C-c");
    const text = await terminal.givenBack(130);
    for (const pattern of [/took longer than 200ms/, /\[next\] PASSED/, /\[go\] CANCELLED/]) {
      assert.match(text, pattern);
    }
    assert.doesNotMatch(text, /try 1 failed/);
  });
}

tmux.test("a command of a pipeline file asks for each item in turn, and gives a result that is used", async () => {
  const file = `dag:
  - { name: pick, each: [a, b], interactive: true, run: 'printf "$1? " >&2; read x; echo "$1=$x"' }
  - { name: screen, interactive: true, after: pick, run: 'test -t 1 && printf colour' }
output: pick`;
  using terminal = inTerminal("", { words: run("t.yaml"), files: { "t.yaml": file } });
  await answer(terminal, /a\?\s*$/, "1");
  await answer(terminal, /b\?\s*$/, "2");
  assert.match(await terminal.givenBack(0), /colour\s+\d\d:[^]*a=1.*b=2/);
});

tmux.test("a program that uses the library asks, and then ends by itself", async () => {
  using terminal = inTerminal(
    `${ASK}
    const name = stage("name", () => ask("Name? ")).interactive();
    const lost = stage("lost", async () => (await sh\`echo hi\`).stdout).interactive().after(name);
    const { results, tasks } = await new Pipeline([lost], { logging: "silent" }).start();
    console.log("got", results.name, tasks.lost.error.message);`,
    { words: [...runtime, "tasks.ts"], files: importMaps() },
  );
  await answer(terminal, /Name\?/, "ann");
  assert.match(await terminal.givenBack(0), /got ann The command's output went to the terminal/);
});

test("without a terminal it reads standard input, and is never cached", () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}
    export const a = stage("a", () => prompt("Name?")).timeout("1m").cache().interactive();
    export const b = stage("b", async () => (await sh\`read x; echo "got $x"\`).stdout).interactive().after(a);
    export const c = stage("c", () => confirm("Sure?")).interactive().after(b);`,
  });
  for (const name of ["ann", "bob"]) {
    const options = { cwd: folder.dir, input: `${name}\ntwo\n`, encoding: "utf8" };
    const { stdout, stderr } = spawnSync(cli[0], [...cli.slice(1), "tasks.ts", "--json", "--logs", "none"], options);
    assert.deepEqual(JSON.parse(stdout).results, { a: name, b: "got two\n", c: false });
    assert.match(stderr, /^got two$/m);
  }
});

test("masks a secret that an interactive task writes in pieces", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${ASK}
    export const a = stage("a", () => [..."key hunter2-42!"].forEach((letter) => process.stdout.write(letter))).interactive();`,
  });
  const { stderr } = await folder.start(["tasks.ts", "--secret", "KEY"], { KEY: "hunter2-42" }).done;
  // Its first letters pass as the echo of someone who types.
  assert.match(stderr, /^key hun\*+!$/m);
});

test("readline leaves a later line of a pipe to a command, and fails at the end of the input", async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${ASK}
    export const a = stage("a", () => ask("A? ")).interactive();
    export const b = stage("b", async () => (await sh\`printf 'B? '; read x; echo $x\`).stdout).interactive().after(a);
    export const c = stage("c", () => ask("C? ")).interactive().after(b);
    export const d = stage("d", () => ask("D? ")).interactive().after(c);`,
  });
  const child = spawn(cli[0], [...cli.slice(1), "tasks.ts", "--json"], { cwd: folder.dir });
  let stdout = "";
  child.stdout.on("data", (text) => stdout += text);
  child.stderr.on("data", (text) => {
    const [, question] = /([A-D])\? /.exec(text) ?? [];
    if (question === "D") child.stdin.end();
    else if (question) child.stdin.write(`${question}\n`);
  });
  await once(child, "close");
  const { results, tasks } = JSON.parse(stdout);
  assert.deepEqual(results, { a: "A", b: "B? B\n", c: "C" });
  assert.match(tasks.d.error.message, /standard input has ended/);
});

test("refuses an interactive task elsewhere, and an interactive service", async () => {
  using folder = project({
    "on.ts": `${IMPORTS}export const a = stage(() => 1).interactive().on("worker");`,
    "service.yaml": "dag: [{ name: a, run: cat, service: true, interactive: true }]",
  });
  assertRefused(await folder.tdrun("on.ts"), /cannot have on: "worker"[^]*on\.ts:2/);
  assertRefused(await folder.tdrun("service.yaml"), /A service cannot be interactive[^]*service\.yaml:1/);
});
