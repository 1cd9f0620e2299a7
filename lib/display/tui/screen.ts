import process from "node:process";
import { childProcesses, HAS_GROUPS, SHELL } from "../../base/runtime/processes/process_tree.ts";
import type { Undo } from "../../base/runtime/realm.ts";
import { writeFully } from "../../base/runtime/stdio.ts";
import { readKeys, setRawMode, terminalModes } from "../../base/runtime/terminal.ts";

/** The alternate screen, no cursor, no wrapping, and pasted text in brackets. */
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE = "\x1b[0m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";
/** Terminals that know these show what is between them at once. */
const [BEGIN_FRAME, END_FRAME] = ["\x1b[?2026h", "\x1b[?2026l"];

/**
 * A process that is killed, or runs out of memory, cannot clean up. This script does when its input closes. It leaves
 * the modes alone if a shell has set its own in the meantime.
 */
const WATCHDOG = `read -r _
case $(command -p stty -a <&2) in *-isig*) command -p stty "$2" <&2 ;; esac
printf '%s\\r\\n%s\\r\\n' "$1" "error: tdrun was killed or has crashed. Without --tui, a crash shows its cause" >&2`;

function startWatchdog(modes: string): Undo {
  if (!HAS_GROUPS) return () => {};
  const child = childProcesses().spawn(SHELL, ["-c", WATCHDOG, "tdrun", END_FRAME + LEAVE, modes], {
    detached: true,
    stdio: ["pipe", "ignore", "inherit"],
  });
  child.on("error", () => {}).unref();
  (child.stdin.on("error", () => {}) as unknown as { unref?(): void }).unref?.();
  return () => void child.kill("SIGKILL");
}

/** What a screen tells of. */
export interface ScreenHost {
  input(chunk: string): void;
  /** The terminal is gone. */
  hungUp(): void;
}

/** The terminal, taken over until `close`. It does not keep the process alive. */
export class Screen {
  readonly #modes = terminalModes();
  readonly #stopReading: Undo;
  #stopWatchdog: Undo | undefined;
  #shown: readonly string[] = [];

  constructor(host: ScreenHost) {
    this.#enter();
    this.#stopReading = readKeys(host.input, host.hungUp);
  }

  /** Shows `rows`, by writing those that have changed. */
  draw(rows: readonly string[]): void {
    const clear = this.#shown.length === 0 ? `\x1b[0m\x1b[${rows.length}H\x1b[J` : "";
    const changes = rows.map((row, at) => row === this.#shown[at] ? "" : `\x1b[${at + 1}H\x1b[2K${row}`).join("");
    this.#shown = rows;
    if (changes) this.send(BEGIN_FRAME + clear + changes + END_FRAME);
  }

  /** Makes the next `draw` write every row. */
  forget(): void {
    this.#shown = [];
  }

  /** Writes a control code. */
  send(code: string): void {
    writeFully("stderr", code);
  }

  /** Does what Ctrl-Z does outside raw mode, and returns when the job is continued. */
  suspend(): void {
    if (!HAS_GROUPS) return;
    this.#leave();
    try {
      // The whole group, because the shell may be waiting for a launcher such as npx.
      process.kill(0, "SIGTSTP");
    } finally {
      this.#enter();
    }
    // The runtime remembers the size, and a stopped job is not told when that changes.
    process.kill(process.pid, "SIGWINCH");
  }

  /** Gives the terminal back as it was. */
  close(): void {
    this.#leave();
    this.#stopReading();
  }

  #enter(): void {
    // First, because this is where a job in the background waits for its turn.
    setRawMode(true);
    this.#stopWatchdog = startWatchdog(this.#modes);
    this.send(ENTER);
    this.forget();
  }

  #leave(): void {
    this.send(LEAVE);
    setRawMode(false);
    this.#stopWatchdog?.();
  }
}
