// Work that is told to stop really stops, and so do the processes that it started.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { HELPERS, IMPORTS, onDeno, project, runScript, runTasks } from "../../harness/project.ts";

const linux = { skip: process.platform !== "linux" };

/** For a task file: a loop that shows in a file that it is running, and a check that it no longer is. */
const SPIN = `
const spin = (file) => { for (let n = 0; ; n++) if (n % 1e6 === 0) fs.appendFileSync(file, "."); };
const isStill = async (file) => { const { size } = fs.statSync(file); await sleep(150); return size === fs.statSync(file).size; };`;

test("stops a loop on its timeout, before or after an await, and before its retry", async () => {
  const { tasks, results, status } = await runTasks(`${SPIN}
    export const before = mark({ timeout: 200 }, () => spin("before"));
    export const after = mark({ timeout: 200 }, async () => { await sleep(1); spin("after"); });
    export const retried = mark({ timeout: "1s", retry: 1 }, () => context().attempt === 1 ? spin("retried") : isStill("retried"));
    export const raced = mark({ timeout: 200 }, () => {
      setInterval(() => fs.appendFileSync("raced", "."), 1);
      return new Promise((resolve) => context().signal.onabort = () => resolve());
    });
    export const still = mark({ after: [before, after, raced], always: true }, () => Promise.all(["before", "after", "raced"].map(isStill)));`);
  for (const name of ["before", "after", "raced"]) assert.equal(tasks[name].error.name, "TimeoutError");
  assert.deepEqual([results, status], [{ retried: true, still: [true, true, true] }, 1]);
});

test("lets a script end after a timeout has stopped a loop", async () => {
  const { printed } = await runScript(`
    const pipeline = new Pipeline([stage("spin", () => { for (;;); }).timeout(200)]);
    if (import.meta.main) console.log(JSON.stringify((await pipeline.start()).tasks.spin.error.name));`);
  assert.equal(printed, "TimeoutError");
});

test("fails one task when its process crashes, and uses the process again otherwise", async () => {
  const { tasks, results } = await runTasks(
    `const pid = stage("pid", () => process.pid);
    export const order = [pid(), pid(), stage("killed", () => { process.kill(process.pid, "SIGKILL"); return sleep(1e6); }), pid()];
    export const main = stage(() => process.pid).on("main");`,
    "--on=process",
    "--workers=1",
  );
  assert.match(tasks.killed.error.message, /process was ended by SIGKILL/);
  assert.equal(results["pid"], results["pid#2"]);
  assert.equal(new Set(Object.values(results)).size, 3);
});

test("fails one task when its process runs out of memory", { skip: !onDeno }, async () => {
  using folder = project({
    "tasks.ts":
      `${IMPORTS}export const hog = mark({ on: "process" }, () => { for (const all = [];;) all.push(new Array(1e5).fill(all.length + 0.5)); });
      export const next = mark({ on: "process", after: [hog], always: true }, () => 1);`,
  });
  const { stdout } = await folder.start(["tasks.ts", "--json"], { DENO_V8_FLAGS: "--max-old-space-size=100" }).done;
  const { failed, passed } = JSON.parse(stdout);
  assert.deepEqual([failed, passed], [["hog"], ["next"]]);
});

test("passes each value to a command as one argument, wherever it stands", async () => {
  const { results, stderr } = await runTasks(
    String.raw`
    const odd = "a  b; $(echo c) '\" * \\ \n-x" + String.fromCharCode(96);
    export const all = mark(async () => {
      const run = sh({ quiet: true });
      const outputs = [
        await run~printf '[%s]' #{odd}~,
        await run~printf '[%s]' "#{odd}"~,
        await run~printf '[%s]' '#{odd}'~,
        await run~f() { printf '[%s]' "$(printf %s #{odd})"; }; f 1 # it's a comment
          printf %s #{""}~,
        await run~# don't panic
          printf '[%s]' #{odd}~,
        await run~: <<'A'
it's text
A
          IFS= ; printf %s "$(/bin/cat <<B
[#{odd}]
B
)"~,
      ];
      return outputs.map(({ stdout }) => stdout === "[" + odd + "]");
    });
    export const list = mark(async () => (await sh~printf '[%s]' #{["a b", 2, []]} --x=#{""}~).stdout);
    export const many = mark(async () => (await sh~set -- #{Array.from({ length: 5000 }, (_, n) => "f" + n)}; echo $# $((#{2} + 1))~).stdout);
    export const options = mark(() => sh({ cwd: "/", env: { WORD: "hi" }, check: false })~echo $WORD $PWD; exit 4~);
    export const missing = mark(() => sh~echo #{undefined}~.catch((error) => error.name));`.replaceAll("~", "`")
      .replaceAll("#{", "${"),
  );
  assert.deepEqual(results, {
    all: Array(6).fill(true),
    many: "5000 3\n",
    list: "[a b][2][--x=]",
    options: { stdout: "hi /\n", stderr: "", code: 4 },
    missing: "TypeError",
  });
  assert.doesNotMatch(stderr, /echo c/);
});

/** For a task file: a command with grandchildren that ignore SIGTERM or leave its group. Each notes its pid. */
const FAMILY = `const family = (name) => sh\`
  (trap '' TERM; exec /bin/sleep 300) & echo $! > \${name}.1.pid
  /usr/bin/setsid /bin/sleep 300 & echo $! > \${name}.2.pid
  echo ready; : > \${name}.ready; wait\`;\n`;

async function assertAllEnd(folder, count, pattern = /\.pid$/) {
  const pids = readdirSync(folder.dir).filter((name) => pattern.test(name)).map((name) => folder.read(name).trim());
  assert.equal(pids.length, count);
  const isAlive = (pid) => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    } catch {
      return false;
    }
  };
  // A killed process takes a moment to go. One that was missed stays for five minutes.
  for (let waited = 0; pids.some(isAlive) && waited < 10_000; waited += 10) await sleep(10);
  assert.deepEqual(pids.filter(isAlive), []);
}

test("ends a command's whole tree on a timeout, a dead worker and fail-fast", linux, async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}${FAMILY}
      export const timed = mark({ timeout: "1s", fallback: 0 }, () => family("timed"));
      export const spins = mark({ timeout: "1s", fallback: 0 }, () => { family("spins"); for (;;); });
      export const server = mark({ timeout: "1s", fallback: 0 }, async () => { await sh\`/bin/sleep 300 >/dev/null 2>&1 & echo $! > server.pid\`; await sleep(1e6); });
      export const dies = mark({ fallback: 0 }, async () => { family("dies"); await until("dies.ready"); process.exit(1); });
      export const bystander = mark({ on: "main" }, () => family("bystander"));
      export const fails = mark({ after: [timed, spins, server, dies] }, async () => { await until("bystander.ready"); throw new Error("no"); });`,
  });
  const { failed, cancelled } = await folder.json("tasks.ts", "--fail-fast", "--workers=5");
  assert.deepEqual([failed, cancelled], [["fails"], ["bystander"]]);
  await assertAllEnd(folder, 9);
});

test("ends a command's whole tree on Ctrl-C, and then cleans up", linux, async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}${FAMILY}
      export const tasks = ["worker", "process", "main"].map((on) => mark({ name: on, on }, () => family(on)));
      export const cleanUp = mark({ after: tasks, always: true }, () => sh\`: > cleaned\`);`,
  });
  const { kill, until, done } = folder.start(["tasks.ts"]);
  await until(/(\] ready[^]*){3}/);
  kill("SIGINT");
  assert.equal((await done).status, 130);
  assert.ok(existsSync(join(folder.dir, "cleaned")));
  await assertAllEnd(folder, 6);
});

test("leaves no command and no child process behind when it is killed", linux, async () => {
  using folder = project({
    "tasks.ts": `${IMPORTS}${HELPERS}
      export const command = mark(() => sh\`/bin/sleep 300 & echo $! > command.pid; echo ready; wait\`);
      export const child = mark({ on: "process" }, () => { fs.writeFileSync("child.pid", String(process.pid)); log.info("ready"); for (;;); });
      export const unheard = mark({ on: "process" }, async () => {
        fs.writeFileSync("unheard.pid", String(process.pid));
        log.info("ready");
        await until("stopped");
        log.info("last words");
        await sleep(100);
        touch("spoken");
        await sleep(300_000);
      });`,
  });
  const { kill, until, done } = folder.start(["tasks.ts"]);
  await until(/(\] ready[^]*){3}/);
  // It dies with a message unread, which breaks the channel in another way than closing it.
  kill("SIGSTOP");
  folder.write({ stopped: "" });
  while (!existsSync(join(folder.dir, "spoken"))) await sleep(5);
  kill("SIGKILL");
  await done;
  await assertAllEnd(folder, 3);
});

test("stops on Ctrl-C although a task floods its output", async () => {
  using folder = project({
    "tasks.ts":
      `${IMPORTS}export const flood = mark(() => { for (let n = 0;; n++) log.debug(n), n === 20000 && log.info("flooding"); });`,
  });
  const run = folder.start(["tasks.ts"]);
  await run.until(/flooding/);
  run.kill("SIGINT");
  const { status, stdout } = await run.done;
  assert.equal(status, 130);
  assert.match(stdout, /1 cancelled/);
});
