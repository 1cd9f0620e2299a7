import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import stringWidth from "string-width";
import { copyRequest } from "../../lib/display/tui/clipboard.ts";
import { keyReader } from "../../lib/display/tui/keys.ts";
import { Budget } from "../../lib/display/tui/scrollback.ts";
import { runTasks } from "../harness/project.ts";
import { inTerminal, tmux } from "../harness/terminal.ts";

/** A task that runs until it is told to stop, and a clean-up that takes until the file `go` is there. */
const SLOW = `
  export const slow = mark(async () => {
    console.log("under way");
    await new Promise((resolve) => context().signal.addEventListener("abort", resolve));
    context().signal.throwIfAborted();
  });
  export const tidy = mark({ after: ["slow"], always: true }, () => until("go"));`;

const QUICK = `export const quick = mark(() => 42);`;

tmux.test("shows live status beside the selected task's output or log, and stays until q", async () => {
  using terminal = inTerminal(`
    export const build = mark(async () => {
      console.log("compiling"); console.error("a remark"); log.warn("disk is low"); log.debug("a detail");
      await until("go");
    });
    export const check = mark({ after: ["build"], retry: 1 }, () => { throw new TypeError("bad input"); });
    export const ship = mark({ after: ["check"] }, () => {});`);
  const output = await terminal.shows(
    /RUNNING +tasks\.ts .*1 running +0\/3 +\d/,
    /› . build .*│ build running on thread_\d/,
    /· check .*│ compiling\n.*· ship .*│ a remark/,
    /j\/k task .* q stop/,
  );
  assert.doesNotMatch(output, /disk is low/);
  assert.match(terminal.screen("-e"), /\[36m/);

  terminal.press("Tab");
  assert.doesNotMatch(await terminal.shows(/\[log\]/, /\d started/, /WARN disk is low/), /compiling|a detail/);
  terminal.press("j", "j");
  await terminal.shows(/› · ship/, /ship waiting, runs after check/);
  terminal.touch("go");
  await terminal.shows(/FAILED .*1 passed .*1 failed .*1 skipped +3\/3/, /✓ build/, /ship skipped: "check" failed/);
  terminal.press("k");
  await terminal.shows(/› ✗ check/, /try 1 failed/, /│ TypeError: bad input\n.*at .*tasks\.ts:\d+/);
  terminal.press("?");
  await terminal.shows(/next, previous failure/);
  terminal.press("Escape");
  await terminal.shows(/TypeError/);
  terminal.press("q");
  assert.match(await terminal.givenBack(1), /FAILED check\n +TypeError: bad input[^]*==== 1 passed, 1 failed, 1 skip/);
});

tmux.test("scrolls, follows and copies", async () => {
  using terminal = inTerminal(`export const count = mark(async () => {
    const print = (from, to) => { for (let n = from; n <= to; n++) console.log("line " + n); };
    print(1, 100); await until("more"); print(101, 200);
  });`);
  await terminal.shows(/following/, /line 100\n/, / 82-100\/100/);
  const steps = { Up: 81, h: 63, Down: 64, l: 82, PageUp: 64, Left: 46, Right: 64, Home: 1, PageDown: 19 };
  for (const [key, top] of Object.entries(steps)) {
    terminal.press(key);
    await terminal.shows(/paused/, new RegExp(`running on .*\n.*│ line ${top}\n`));
  }
  terminal.touch("more");
  await terminal.shows(/PASSED/, / 19-37\/200/);
  terminal.press("t");
  await terminal.shows(/following/, /line 200\n/);
  terminal.press("t");
  await terminal.shows(/paused/, /line 200\n/);
  terminal.press("y");
  await terminal.shows(/Sent 200 lines to the clipboard/);
  assert.equal(terminal.command("show-buffer"), Array.from({ length: 200 }, (_, n) => `line ${n + 1}`).join("\n"));
  terminal.press("C-c");
  await terminal.givenBack(0);
});

tmux.test("lays out wide characters anew at each size, and needs no colour", async () => {
  using terminal = inTerminal(
    `export const a = mark({ name: "数据处理".repeat(9) }, () => console.log("x" + "漢字".repeat(30) + "end"));
     export const b = mark({ name: "🚀 cafe\\u0301" }, () => {});`,
    { args: ["--tui-title", "Nightly 构建"], env: "NO_COLOR=1" },
  );
  await terminal.shows(/PASSED +Nightly 构建/);
  terminal.press("g");
  for (const [columns, rows] of [[61, 12], [120, 30], [10, 3], [80, 24]]) {
    terminal.command("resize-window", "-x", columns, "-y", rows);
    if (columns === 10) {
      await terminal.shows(/Too small/);
      continue;
    }
    const text = await terminal.shows(
      new RegExp(`^(.*\n){${rows - 2}}(?=.{${columns}}\n).*┴.*─\n.*q quit *\n$`),
      /end\n/,
    );
    const body = text.split("\n").slice(2, rows - 2).map((row) => row.split("│"));
    assert.deepEqual([...new Set(body.map(([left]) => stringWidth(left)))], [Math.floor(columns * 0.4)]);
    const output = body.slice(body.findIndex(([, right]) => right.includes("passed")) + 1);
    assert.equal(output.map(([, right]) => right.trim()).join(""), `x${"漢字".repeat(30)}end`);
    assert.match(text, /› ✓ 数据.*….*处理 .*\n +✓ 🚀 cafe\u0301/);
  }
  assert.equal(terminal.screen("-e"), terminal.screen());
});

tmux.test("keeps escape sequences in names, titles, output and errors as text", async () => {
  using terminal = inTerminal(
    `const codes = "\\x1b]2;taken\\x07\\x1b[?1049l\\x9b2J";
     export const a = mark({ name: "a\\x1b[2J\\nb" }, () => {
       console.log("out " + codes + "\\n\\x1b[31mred\\x1b[0m\\tcell\\r\\n10%\\r100%");
       log.info("log " + codes);
       throw new Error("error " + codes);
     });`,
    { args: ["--tui-title", "t\x1b[2J"], columns: 120 },
  );
  const spelled = (start) => new RegExp(String.raw`${start} \\u001b\]2;taken\\u0007\\u001b\[\?1049l\\u009b2J`);
  await terminal.shows(
    /t\\u001b\[2J/,
    /✗ a\\u001b\[2J\\nb/,
    spelled("out"),
    spelled("error"),
    /│ red {5}cell\n.*│ 100%/,
  );
  terminal.press("Tab");
  await terminal.shows(spelled("log"));
  assert.equal(terminal.ask("#{alternate_on}"), "1");
  assert.notEqual(terminal.ask("#{pane_title}"), "taken");
});

tmux.test("finds its way through 10,000 tasks", async () => {
  using terminal = inTerminal(`export const all = Array.from({ length: 10_000 }, (_, n) =>
    mark({ name: "job-" + n, on: "main" }, () => { console.log("I am " + n); if (n % 4000 === 3999) throw "no"; }));`);
  await terminal.shows(/9,998 passed .*2 failed +10,000\/10,000/, /› ✗ job-3999/);
  for (const [key, task] of [["n", 7999], ["n", 3999], ["N", 7999], ["G", 9999], ["K", 9979], ["g", 0], ["J", 20]]) {
    terminal.press(key);
    await terminal.shows(new RegExp(`› . job-${task} `), new RegExp(`│ I am ${task}\n`));
  }
});

tmux.test("drops the oldest lines of a flood, and says so", async () => {
  using terminal = inTerminal(`export const flood = mark(() => {
    for (let n = 0; n < 50; n++) console.log((n + " " + "x".repeat(96) + "\\n").repeat(1000).trimEnd());
    console.log("y".repeat(2_000_000));
  });`);
  await terminal.shows(/PASSED/, /4\d,\d{3} lines dropped/, /\/50,001/, /1,990,000 more/);
  terminal.press("Home");
  await terminal.shows(/passed in .*\n.*│ 4\d x/);
});

tmux.test("leaves by itself after a run that is ok, prints what it held, and keeps standard output clean", async () => {
  using terminal = inTerminal(
    `export const setupState = () => { until("go").then(() => { console.log("a stray line"); touch("said"); }); };
     export const a = mark({ on: "main" }, async (state) => { state.key = 1; await until("said"); return 42; });
     export const b = mark({ on: "main" }, (state) => { state.key = 2; });`,
    { args: ["--exit-on-success", "--json"], redirect: "> out.json" },
  );
  await terminal.shows(/RUNNING/);
  terminal.touch("go");
  assert.match(await terminal.givenBack(0), /a stray line\nwarning: .*state\.key/);
  assert.equal(JSON.parse(terminal.read("out.json")).results.a, 42);
});

tmux.test("fails a stuck task, and stays on its error in spite of --exit-on-success", async () => {
  using terminal = inTerminal(
    `export const fine = mark(() => {});
     export const stuck = mark({ on: "main" }, () => new Promise(() => {}));`,
    { args: ["--exit-on-success"] },
  );
  await terminal.shows(/› ✗ stuck/, /StuckError/);
  terminal.press("k");
  await terminal.shows(/› ✓ fine/);
  terminal.press("q");
  assert.doesNotMatch(await terminal.givenBack(1), /^error:/m);
});

for (const [way, status] of [["q", 130], ["SIGTERM", 143]]) {
  tmux.test(`${way} stops a run, lets it clean up and gives the terminal back`, async () => {
    using terminal = inTerminal(SLOW);
    await terminal.shows(/under way/);
    way === "q" ? terminal.press(way) : terminal.kill(way);
    await terminal.shows(/STOPPING/, /⊘ slow/);
    terminal.touch("go");
    assert.match(await terminal.givenBack(status), /==== 1 passed, 0 failed, 0 skipped, 1 cancelled/);
  });
}

tmux.test("a second Ctrl-C quits at once", async () => {
  using terminal = inTerminal(SLOW);
  await terminal.shows(/under way/);
  terminal.press("C-c", "C-c");
  assert.doesNotMatch(await terminal.givenBack(130), /====/);
});

tmux.test("draws and takes keys while a task that prints keeps the event loop busy", async () => {
  using terminal = inTerminal(`export const busy = mark({ on: "main" }, () => {
    for (const end = Date.now() + 60_000; Date.now() < end;) console.log("spinning");
  });`);
  await terminal.shows(/│ spinning/);
  terminal.press("q");
  await terminal.shows(/STOPPING/);
  terminal.press("q");
  await terminal.givenBack(130);
});

for (const [signal, status] of [["SIGHUP", 129], ["SIGTERM", 143]]) {
  tmux.test(`${signal} after the run gives the terminal back`, async () => {
    using terminal = inTerminal(QUICK);
    await terminal.shows(/PASSED/);
    terminal.kill(signal);
    await terminal.givenBack(status);
  });
}

tmux.test("ends when its terminal is closed", async () => {
  using terminal = inTerminal(`${QUICK}
    export const setupState = () => void process.on("exit", () => touch("ended"));`);
  await terminal.shows(/PASSED/);
  terminal.command("respawn-pane", "-k", "cat");
  await terminal.eventually(() => existsSync(join(terminal.dir, "ended")), "the end of tdrun");
});

tmux.test("gives the terminal back even when it is killed", async () => {
  using terminal = inTerminal(SLOW);
  await terminal.shows(/under way/);
  terminal.kill("SIGKILL");
  await terminal.shows(/the normal screen/, /tdrun was killed or has crashed/);
  terminal.press("(exit 7)", "Enter");
  await terminal.shows(/status 7/);
  await terminal.givenBack(7);
});

tmux.test("Ctrl-Z gives the terminal back until fg", async () => {
  using terminal = inTerminal(QUICK);
  await terminal.shows(/PASSED/);
  terminal.press("C-z");
  await terminal.givenBack("1\\d\\d");
  terminal.command("resize-window", "-x", 60, "-y", 10);
  terminal.press("fg", "Enter");
  await terminal.shows(/^.*PASSED(.*\n){9}.*q quit *\n$/);
  terminal.press("q");
  await terminal.shows(/status 0/);
  await terminal.givenBack(0);
});

tmux.test("an error before the run is printed on the normal screen", async () => {
  using terminal = inTerminal(`${QUICK}\nexport const setupState = () => { throw new Error("no database"); };`);
  assert.match(await terminal.givenBack(2), /error: .*no database/);
});

tmux.test("prints plain lines when there is no keyboard", async () => {
  using terminal = inTerminal(QUICK, { redirect: "< /dev/null" });
  assert.match(await terminal.givenBack(0), /\[quick\] PASSED/);
});

test("prints plain lines off a terminal", async () => {
  const { status, stderr } = await runTasks(QUICK, "--tui");
  assert.equal(status, 0);
  assert.match(stderr, /\[quick\] PASSED/);
  assert.ok(!stderr.includes("\x1b"));
});

test("keeps all output within one budget, at the cost of the longest", () => {
  const budget = new Budget({ each: 10_000, total: 50_000 });
  const [short, ...long] = Array.from({ length: 21 }, () => budget.open());
  budget.push(short, "only line");
  for (const scrollback of long) {
    for (let line = 0; line < 1000; line++) {
      budget.push(scrollback, String(line));
      assert.ok(scrollback.size <= 10_000 && long.reduce((sum, { size }) => sum + size, short.size) <= 50_000);
    }
  }
  assert.deepEqual(short.lines(), ["only line"]);
  for (const each of long) assert.deepEqual([each.at(each.dropped), each.at(999)], [String(each.dropped), "999"]);
});

test("reads keys that arrive in pieces, and ignores pasted text and unknown keys", () => {
  const chunks = ["j\x1b", "[", "Ak", "\x1b[200~quit", "\x1b[201~", "\x1b[1;5H", "\x1bOB", "\x1b", "t"];
  assert.deepEqual(
    chunks.flatMap(keyReader()).flatMap(({ action }) => action ?? []).filter((action) => action !== "back"),
    ["nextTask", "lineUp", "previousTask", "lineDown", "follow"],
  );
});

test("copies the end of a text that is too long for a terminal to take", () => {
  const { code, message } = copyRequest([...Array(1000).fill("é".repeat(100)), "last"]);
  assert.ok(code.length < 100_000 && atob(code.slice(7, -1)).endsWith("\nlast"));
  assert.match(message, /the last \d+ lines/);
});
