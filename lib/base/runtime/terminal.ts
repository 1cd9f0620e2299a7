import { closeSync, constants, openSync, readSync } from "node:fs";
import process from "node:process";
import { deno } from "./platform.ts";
import { childProcesses, HAS_GROUPS, SHELL } from "./processes/process_tree.ts";
import type { Undo } from "./realm.ts";

/** Whether standard input is a terminal. */
export function hasKeyboard(): boolean {
  return deno ? deno.stdin.isTerminal() : process.getBuiltinModule("node:tty").isatty(0);
}

/** In raw mode each key arrives at once, without echo, and Ctrl-C and Ctrl-Z are keys like any other. */
export function setRawMode(raw: boolean): void {
  try {
    process.stdin.setRawMode(raw);
  } catch {
    // The terminal is gone, which its reader hears of.
  }
}

function stty(argument: string): string {
  if (!HAS_GROUPS) return "";
  try {
    const { stdout } = childProcesses().spawnSync(SHELL, ["-c", 'command -p stty "$1"', "sh", argument], {
      stdio: ["inherit", "pipe", "ignore"],
    });
    return String(stdout ?? "").trim();
  } catch {
    // Deno may not run programs.
    return "";
  }
}

/** The terminal's modes, in the form that `stty` takes back. */
export function terminalModes(): string {
  return stty("-g") || "sane";
}

/** Sets the modes that {@link terminalModes} gave. */
export function restoreModes(modes: string): void {
  stty(modes);
}

/** Passes on what is typed, until undone. The wait does not keep the event loop alive. */
export function readKeys(onInput: (chunk: string) => void, onEnd: () => void): Undo {
  const { stdin } = process;
  const onData = (chunk: string | Uint8Array) => onInput(String(chunk));
  stdin.on("data", onData).on("end", onEnd).on("error", onEnd).resume();
  stdin.unref();
  return () => void stdin.off("data", onData).off("end", onEnd).pause().ref();
}

/** What has been typed and not yet passed on, taken without the event loop and without waiting. */
export function readKeysNow(): string {
  const bytes = new Uint8Array(1024);
  let terminal: number | undefined;
  try {
    terminal = openSync("/dev/tty", constants.O_RDONLY | constants.O_NONBLOCK);
    return new TextDecoder().decode(bytes.subarray(0, readSync(terminal, bytes)));
  } catch {
    // Nothing was typed, or the system has no such device.
    return "";
  } finally {
    if (terminal !== undefined) closeSync(terminal);
  }
}
