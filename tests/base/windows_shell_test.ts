// What tdrun does for Windows, as far as other systems can hold it: the same words and variables, in their shells.
import fc from "fast-check";
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { startedByShell } from "../../lib/base/runtime/processes/git_processes.ts";
import { findShell } from "../../lib/base/runtime/processes/git_shell.ts";
import { RUN_VALUES, windowsCall } from "../../lib/base/runtime/processes/windows_call.ts";
import { shellScript } from "../../lib/engine/execute/shell/script.ts";
import { needing } from "../harness/programs.ts";
import { project } from "../harness/project.ts";

const PRINT = 'for value; do printf "%s\\0" "$value"; done';
const ODD = [
  ...["", " ", "*", "?", "[a]", "'", '"', "\\", "\\\\", '\\"', "@x", "~", "{a,b}", "(", "-n", "$HOME", "$(id)", "`id`"],
  ...["\n", "a\r\nb\r", "\t", "\x01\x7f", "é日本😀", "/looks/like/a/path", "C:\\a b\\", "%PATH%", "$&", "'\\''", ";#"],
];
const printed = (values) => values.map((value) => `${value}\0`).join("");

for (const name of ["sh", "bash"]) {
  const { path: shell, test } = needing(name);
  const run = (script, values = [], added = {}) => {
    const { words, env } = windowsCall(shell, script, values, { PATH: process.env.PATH, ...added });
    assert.deepEqual(words, [shell, "-c", "eval $TDRUN_SH_START", "sh"]);
    assert.ok(Object.values(env).every((text) => text.length < 32_767 && text.isWellFormed()));
    return spawnSync(words[0], words.slice(1), { env, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
  };

  test(`gives ${name} each value as one argument, by variables alone`, () => {
    const value = fc.array(fc.oneof(fc.constantFrom(...ODD), fc.string({ unit: "grapheme" })), { maxLength: 4 })
      .map((parts) => parts.join(""));
    fc.assert(
      fc.property(fc.array(value), (values) => assert.equal(run(PRINT, values).stdout, printed(values))),
      { seed: 1, numRuns: 60, examples: [[ODD], [[]]] },
    );
  });

  test(`gives ${name} values and a script that are longer than a command line of Windows`, () => {
    const values = [...Array.from({ length: 5000 }, (_, place) => `it's ${place}`), "😀".repeat(40_000)];
    assert.equal(run(`# ${"😀".repeat(40_000)}\n${PRINT}`, values).stdout, printed(values));
  });

  test(`runs a script in ${name} as -c does`, () => {
    const { script, values } = ((parts, ...given) =>
      shellScript(parts, given))`printf '<%s>' ${ODD} "a${"*"}" '${"'"}'`;
    const scripts = [
      ...[
        "",
        "# nothing",
        'echo "$0" $# $? /de[v] "$IFS"',
        "echo a\\\\b 'c\\\\d' \\",
        "cat <<END\n$1 \\$2\nEND",
        script,
      ],
      ...["set -e; false; echo on", "trap 'echo last' EXIT; exit 7", "echo first\nif", "no-such-program"],
    ];
    for (const script of scripts) {
      const plain = spawnSync(shell, ["-c", script, "sh", ...values], { encoding: "utf8", stdio: "pipe" });
      const { status, stdout } = run(script, values);
      assert.deepEqual([script, status, stdout], [script, plain.status, plain.stdout]);
    }
  });

  test(`leaves ${name} none of the variables that carried the command, and no value in a syntax error`, () => {
    assert.doesNotMatch(run("set; env", ["a\r"]).stdout, /^TDRUN_SH_/m);
    assert.doesNotMatch(run("echo (", ["secret"]).stderr, /secret/);
  });

  test(`keeps ${name} alive above the program of a list`, () => {
    const { pid, status, stdout } = run(RUN_VALUES, [shell, "-c", 'echo $PPID "$0"; exit 3', "*"]);
    assert.deepEqual([status, stdout], [3, `${pid} *\n`]);
  });

  test(`gives ${name} variables whose names differ only in case`, () => {
    const added = { path: "it's", TEMP: "upper", temp: "lower" };
    assert.equal(run("printenv path TEMP temp", [], added).stdout, "it's\nupper\nlower\n");
    const names = Object.keys(windowsCall(shell, "", [], added).env).map((name) => name.toUpperCase());
    assert.deepEqual(names, [...new Set(names)]);
  });
}

test("keeps carriage returns out of the text that Git's sh parses", () => {
  const { env } = windowsCall("/git/sh.exe", "", ["a\r\n"], {});
  assert.deepEqual(Object.keys(env).filter((name) => env[name].includes("\r")), ["TDRUN_SH_RETURN"]);
});

test("puts Git's tools after the project's programs and before those of Windows", () => {
  const foldersOf = (env) => windowsCall("/git/sh.exe", "", [], env).env.PATH.split(delimiter);
  const Path = ["/app/node_modules/.bin", "/WINDOWS/system32", "/node"].join(delimiter);
  assert.deepEqual(
    foldersOf({ Path, SYSTEMROOT: "/Windows" }),
    ["/app/node_modules/.bin", "/git", "/WINDOWS/system32", "/node"],
  );
  assert.deepEqual(foldersOf({ Path, PATH: "/given" }), ["/given", "/git"]);
  assert.deepEqual(foldersOf({}), ["/git"]);
});

test("exempts values from being rewritten as paths, except the shell's own paths", () => {
  const exempted = (values, env = {}) => windowsCall("/git/sh.exe", "", values, env).env.MSYS2_ARG_CONV_EXCL;
  assert.equal(exempted(["/api/a", "/api/b", "--base=/x", "-L/re/", "/a;b"]), "/api;--base=/;-L/;/a");
  assert.equal(exempted(["src/a.ts", "https://host/a", "/tmp/tmp.1", "--out=/c/site", ""]), undefined);
  assert.equal(exempted(["/api"], { MSYS2_ARG_CONV_EXCL: "--own" }), "--own;/api");
  assert.equal(exempted(Array.from({ length: 9000 }, (_, place) => `/${place}`)), "*");
});

const gitIn = (folder) =>
  ["cmd/git.exe", "bin/git.exe", "bin/sh.exe", "mingw64/bin/git.exe", "usr/bin/sh.exe"].map((file) =>
    `${folder}/${file}`
  );
const machineWith = (...files) => project(Object.fromEntries(files.flat().map((file) => [file, ""])));

test("finds Git's sh by whichever of its folders is on PATH, or by Scoop's shims", () => {
  using machine = machineWith(gitIn("My Git"), gitIn("scoop/apps/git/current"), "scoop/shims/sh.exe", gitIn("Git"));
  const found = (folder) => findShell({ Path: `"${join(machine.dir, folder)}"`, ProgramFiles: machine.dir });
  for (const folder of ["cmd", "bin/", "mingw64/bin", "usr/bin"]) {
    assert.equal(found(`My Git/${folder}`), join(machine.dir, "My Git/usr/bin/sh.exe"));
  }
  assert.equal(found("scoop/shims"), join(machine.dir, "scoop/apps/git/current/usr/bin/sh.exe"));
});

test("takes another sh that is on PATH before Git's", () => {
  using machine = machineWith(gitIn("Git"), "cygwin/bin/sh.exe");
  const PATH = ["Git/cmd", "cygwin/bin"].map((folder) => join(machine.dir, folder)).join(delimiter);
  assert.equal(findShell({ PATH }), join(machine.dir, "cygwin/bin/sh.exe"));
});

test("finds Git's sh without PATH, where it is installed for all, for one user or by Scoop", () => {
  const places = { PROGRAMFILES: "Git", LocalAppData: "Programs/Git", USERPROFILE: "scoop/apps/git/current" };
  for (const [name, folder] of Object.entries(places)) {
    using machine = machineWith(gitIn(folder));
    assert.equal(findShell({ PATH: "", [name]: machine.dir }), join(machine.dir, folder, "usr/bin/sh.exe"));
  }
});

test("says to install Git for Windows if there is no sh", () => {
  using machine = machineWith("tools/bin/git.exe");
  const env = { PATH: join(machine.dir, "tools/bin"), ProgramFiles: machine.dir };
  assert.throws(() => findShell(env), /no sh was found\. Install Git for Windows/);
});

test("reads from Git's ps what a shell has started, and nothing else", () => {
  const table = `      PID    PPID    PGID     WINPID   TTY         UID    STIME COMMAND
      503     502     503       7003  ?         197609 10:00:02 /c/node/node
      500       1     500       7000  ?         197609 10:00:00 /usr/bin/sh
S     502     500     500       7002  ?         197609 10:00:01 /usr/bin/bash
      504       1     500       7004  ?         197609 10:00:03 /usr/bin/sleep
     7000       1    7000        500  cons0     197609   Jan 20 /usr/bin/bash\n`;
  assert.deepEqual(startedByShell(table, 7000).sort(), [7002, 7003, 7004]);
  assert.deepEqual(startedByShell(table, 1), []);
});
