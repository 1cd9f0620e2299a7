import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { needing } from "../harness/programs.ts";
import { assertRefused, cli, IMPORTS, project } from "../harness/project.ts";
import { tmux } from "../harness/terminal.ts";

const HOSTILE = `say $(touch ran) \`touch ran\`; it's "so"! *`;

const FILES = {
  "tasks.ts": `${IMPORTS}import { writeSync } from "node:fs";
console.log("NOISE");
writeSync(1, "NOISE {");
writeSync(2, "NOISE");
export default ${
    JSON.stringify(["build", "test:unit", "test:e2e", HOSTILE])
  }.map((name) => stage(name, () => {}).tags("quick"));`,
  "build/out.txt": "",
  "my jobs.yaml": "dag: [{ name: deploy, run: echo }]",
  "broken.ts": `throw new Error("NOISE");`,
  // Enter prints the words as tdrun would get them.
  "bashrc": `PS1='$ '
tdrun() {
  if [[ $* == "completion bash" || $1 == --tdrun-* ]]; then ${cli.map((word) => `'${word}'`).join(" ")} "$@"
  else printf '<%s>' "$@"; echo " end $((++count))"; fi
}
eval "$(tdrun completion bash)"`,
};

/** What is typed before Enter, and the words that it comes to. */
const CASES = [
  ["comp\tz\t", ["completion", "zsh"]],
  ["bu\ttest:u\t", ["build", "test:unit"]],
  ["--target=sa\t'sa\t\"sa\t", [`--target=${HOSTILE}`, HOSTILE, HOSTILE]],
  ["--fail-f\t--on pr\t--graph=m\t", ["--fail-fast", "--on", "process", "--graph=mermaid"]],
  ["--tags a,q\t--html bu\to\t", ["--tags", "a,quick", "--html", "build/out.txt"]],
  ["my\td\t", ["my jobs.yaml", "deploy"]],
  ["tasks.ts::test:e\t", ["tasks.ts::test:e2e"]],
  ["broken.ts bu\t", ["broken.ts", "bu"]],
];

tmux.test("Tab in bash completes subcommands, flags, values, files and tasks, as text", async () => {
  using folder = project(FILES);
  const command = (...words) =>
    spawnSync(tmux.path, ["-f", "/dev/null", "-S", join(folder.dir, "socket"), ...words], {
      cwd: folder.dir,
      encoding: "utf8",
    }).stdout;
  const shows = async (text) => {
    for (const end = Date.now() + 60_000;; await sleep(10)) {
      const screen = command("capture-pane", "-p");
      if (screen.includes(text)) return screen;
      assert.ok(Date.now() < end, screen);
    }
  };
  command("new-session", "-d", "-x", "200", "-y", "40", needing("bash").path, "--rcfile", "bashrc", "+o", "history");
  try {
    let screen = await shows("$");
    for (const [index, [keys, words]] of CASES.entries()) {
      command("send-keys", "-l", `tdrun ${keys}\r`);
      screen = await shows(` end ${index + 1}`);
      assert.equal(screen.match(/^.*(?= end \d)/gm).at(-1), words.map((word) => `<${word}>`).join(""));
    }
    assert.doesNotMatch(screen, /NOISE|error/);
    assert.deepEqual(["ran", ".tdrun"].filter((name) => existsSync(join(folder.dir, name))), []);
  } finally {
    command("kill-server");
  }
});

test("completion names the shells that it knows", async () => {
  using folder = project();
  assertRefused(await folder.tdrun("completion", "csh"), /"bash", "zsh" or "fish"/);
});
