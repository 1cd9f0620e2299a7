import assert from "node:assert/strict";
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { harmless, harmlessOutput } from "../../../lib/display/console/terminal_text.ts";
import { cli, HELPERS, IMPORTS, launch, occurrences, project } from "../../harness/project.ts";

const withTasks = (source, more) => project({ "tasks.ts": `${IMPORTS}${source}\n${HELPERS}`, ...more });

/** Runs a shell script in which `tdrun` is the command. */
const inShell = (folder, script) =>
  launch(["/bin/sh", "-c", script.replaceAll("tdrun", '"$@"'), "sh", ...cli], {
    cwd: folder.dir,
    env: { PATH: process.env.PATH },
  }).done;

const onLinux = { skip: process.platform !== "linux" };

for (const on of ["main", "worker", "process", "async"]) {
  test(`lets a command on ${on} write to /dev/stdout and /dev/stderr, in order`, async () => {
    using folder = withTasks(`export const a = mark(() =>
      sh({ check: false })\`echo 1; echo 2 >/dev/stdout; echo 3; echo 4 >/dev/stderr; (echo 5 >&2) & exit 7\`);`);
    const { results } = await folder.json("tasks.ts", `--on=${on}`);
    assert.deepEqual(results.a, { stdout: "1\n2\n3\n", stderr: "4\n5\n", code: 7 });
  });

  test(`runs each of many commands on ${on} once, with few file descriptors`, onLinux, async () => {
    using folder = withTasks(`
      const echo = stage("echo", async (n) => Number((await sh\`echo \${n} >> ran; sleep 0.02; echo \${n}\`).stdout));
      export const all = Array.from({ length: 60 }, (_, n) => echo(n));`);
    const { status, stdout, stderr } = await inShell(
      folder,
      `ulimit -n 64; tdrun tasks.ts --json --workers=32 --on=${on}`,
    );
    assert.equal(status, 0, stderr);
    assert.equal(new Set(Object.values(JSON.parse(stdout).results)).size, 60);
    assert.equal(occurrences(folder.read("ran"), "\n"), 60);
  });
}

test("names the lack of file descriptors, and the way out", onLinux, async () => {
  using folder = withTasks(`export const a = mark({ on: "main" }, async (state) => {
    const held = [];
    try {
      for (;;) held.push(fs.openSync("/dev/null", "r"));
    } catch (error) {
      if (state.own) throw error;
      await sh\`true\`;
    } finally {
      held.forEach((file) => fs.closeSync(file));
    }
  });`);
  for (const flag of ["", "--own=1"]) {
    const { status, stderr } = await inShell(folder, `ulimit -n 100; tdrun tasks.ts ${flag}`);
    assert.match(stderr, /has run out of file descriptors\. Raise the limit with "ulimit -n"/);
    assert.doesNotMatch(stderr, /TypeError/);
    assert.equal(status, 1);
  }
});

test("fails when its output cannot be written, but not when the reader has left", {
  skip: !existsSync("/dev/full"),
}, async () => {
  using folder = withTasks(`export const a = mark({ on: "main" }, () => "x".repeat(1e6));`, { "data/a.json": "{}" });
  for (const words of ["tasks.ts", "tasks.ts --json", "tasks.ts --graph=dot", "ops", "tree data", "--help"]) {
    const { status, stderr } = await inShell(folder, `tdrun ${words} >/dev/full`);
    assert.match(stderr, /^error: Cannot write to standard output: .*no space left/im);
    assert.equal(status, 1, words);
  }
  assert.equal((await inShell(folder, "tdrun tasks.ts 2>/dev/full")).status, 1);

  symlinkSync("/dev/full", join(folder.dir, "main.log"));
  for (const flag of ["--log", "--junit=/dev/full", "--html=/dev/full"]) {
    const { status, stderr } = await folder.tdrun("tasks.ts", flag);
    assert.match(stderr, /^error: (The log files cannot|Cannot write the report).*no space left/im);
    assert.equal(status, 1, flag);
  }

  const { stderr } = await inShell(folder, '(tdrun tasks.ts --json; echo "status $?" >&2) | head -c 1');
  assert.match(stderr, /status 0/);
  assert.doesNotMatch(stderr, /error/);
});

test("warns once of each state key that steers commands, unless it is set on purpose", async () => {
  using folder = project({
    "p.yaml": `dag:
      - { name: a, run: 'echo "$BASH_ENV $MINE $SAME $plain $NODE_OPTIONS"', kwargs: { NODE_OPTIONS: meant } }
      - { name: b, run: 'true', on: worker, kwargs: { NODE_OPTIONS: meant } }`,
    "state.json": JSON.stringify({ "BASH-ENV": "hook", MINE: "new", SAME: "old", plain: 1, NODE_OPTIONS: "hidden" }),
  });
  const { stdout, stderr } = await folder.start(["p.yaml", "--json", "--state-file=state.json"], {
    MINE: "old",
    SAME: "old",
  }).done;
  assert.equal(JSON.parse(stdout).results.a, "hook new old 1 meant");
  assert.deepEqual(stderr.match(/(?<=^warning: ).*?(?= of commands)/gm), [
    'The state key "BASH-ENV" sets the variable BASH_ENV',
    'The state key "MINE" replaces the variable MINE',
  ]);
});

test("lets no control sequence but colour through to any display", async () => {
  using folder = withTasks(String.raw`
    const codes = "\x1b]0;title\x07\x1b[2J\x9b2J\x1bc\b";
    console.log("stray" + codes);
    export const printing = mark({ cache: true }, async () => {
      for (const piece of ["split\x1b", "[2", "J\n", "\x1b[32mgreen\x1b[0m\tcell\r\n", "10%\r\x1b[K100%\r\n"]) {
        process.stdout.write(piece);
        await sleep(1);
      }
      log.warn(codes);
      return codes;
    });
    export const failing = mark({ retry: 1 }, () => { throw new Error("bad\r" + codes, { cause: new Error(codes) }); });
    export const skipping = mark(() => skip(codes));
    export const late = mark({ on: "main" }, () => void setTimeout(() => { touch("late"); throw new Error(codes); }, 20));
    export const waiting = mark({ after: [late] }, () => until("late"));`);
  for (const flags of [["--log"], ["--verbose", "--json"], ["--progress", "--viewer"]]) {
    const { stdout, stderr } = await folder.tdrun("tasks.ts", ...flags);
    const shown = stdout + stderr + folder.read("thread_0.log");
    assert.doesNotMatch(shown.replaceAll("\x1b[32mgreen\x1b[0m", ""), /[^\P{Cc}\t\n]/u);
    for (
      const part of ["] split\\u001b[2J\n", "] \x1b[32mgreen\x1b[0m\tcell\n", "] 100%\n", "Error: bad\\r\\u001b]0;"]
    ) {
      assert.ok(stderr.includes(part), `${part} in ${stderr}`);
    }
  }
});

test("ends a colour that a line leaves on, and keeps the text of a link", () => {
  assert.equal(harmless("\x1b[8mhidden"), "\x1b[8mhidden\x1b[0m");
  assert.equal(harmless("\x1b]8;;file:///a\x07a\x1b]8;;\x07"), "a");
  assert.equal(harmlessOutput("\x1b[?25l1/2\x1b[2K\x1b[1G2/2\r\x1b[K\nnext"), "2/2\nnext");
});
