// Runs tdrun in a real terminal: a pane of a tmux server of its own, with no config of the user's.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { needing } from "./programs.ts";
import { cli, HELPERS, IMPORTS, project } from "./project.ts";

export const tmux = needing("tmux");

/** Only a hang reaches this. */
const DEADLINE_MS = 60_000;

const CONFIG = "set -g status off\nset -g set-clipboard on\nset -g default-shell /bin/sh\n";

/** A shell with job control that repairs nothing. After tdrun, and each command that is typed, it says how things are. */
const shell = (env, redirect) =>
  `set -m
unset NO_COLOR FORCE_COLOR
export DENO_NO_UPDATE_CHECK=1 ${env}
before=$(stty -g)
report() { [ "$(stty -g)" = "$before" ] && echo "status $1, modes kept" || echo "status $1, modes changed"; }
echo "the normal screen"
sh -c 'echo $$ > pid; [ -z "$TDRUN_BINARY" ] || PATH=; exec "$@"' sh "$@" ${redirect}
report $?
while read -r line; do eval "$line"; report $?; done
`;

/** Starts `tdrun tasks.ts --tui` with `source` as that file, or other `words`. Use it with `using`, which ends the terminal. */
export function inTerminal(source, options = {}) {
  const { args = [], env = "", redirect = "", columns = 80, rows = 24, files } = options;
  const { words = [...cli, "tasks.ts", "--tui"] } = options;
  const folder = project({
    ...files,
    "tasks.ts": `${IMPORTS}${source}\n${HELPERS}`,
    "tmux.conf": CONFIG,
    "shell.sh": shell(env, redirect),
  });
  const command = (...words) => {
    const { status, stdout, stderr } = spawnSync(
      tmux.path,
      ["-u", "-f", "tmux.conf", "-S", join(folder.dir, "socket"), ...words.map(String)],
      { cwd: folder.dir, encoding: "utf8" },
    );
    assert.equal(status, 0, stderr);
    return stdout;
  };
  command("new-session", "-d", "-x", columns, "-y", rows, "/bin/sh", "shell.sh", ...words, ...args);

  const screen = (...flags) => command("capture-pane", "-p", ...flags);
  const ask = (format) => command("display-message", "-p", format).trim();
  const eventually = async (holds, what) => {
    for (const end = Date.now() + DEADLINE_MS; !holds(); await sleep(10)) {
      if (Date.now() > end) assert.fail(`Waited in vain for ${what}:\n${screen()}`);
    }
  };
  /** Waits until the screen matches every pattern, and returns it. */
  const shows = async (...patterns) => {
    let text;
    await eventually(() => (text = screen(), patterns.every((pattern) => pattern.test(text))), patterns.join(" and "));
    return text;
  };
  return {
    ...folder,
    command,
    screen,
    ask,
    eventually,
    shows,
    /** Takes tmux's names of keys. */
    press: (...keys) => command("send-keys", ...keys),
    has: (name) => existsSync(join(folder.dir, name)),
    touch: (name) => folder.write({ [name]: "" }),
    kill: (signal) => process.kill(Number(folder.read("pid")), signal),
    /** Waits for the shell, asserts that the terminal is as it was before, and returns all of the normal screen. */
    async givenBack(status) {
      await shows(/status \d+, modes \w+\s*$/);
      const text = screen("-J", "-S", "-");
      assert.match(text, new RegExp(`^the normal screen[^]*status ${status}, modes kept\\s*$`));
      assert.equal(ask("#{alternate_on} #{cursor_flag} #{wrap_flag}"), "0 1 1");
      return text;
    },
    [Symbol.dispose]() {
      try {
        command("kill-server");
      } finally {
        folder[Symbol.dispose]();
      }
    },
  };
}
