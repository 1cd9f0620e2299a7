// Deno tells a program nothing of the flags that it was started with, so they are read from the system.
import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { startFolder } from "../environment.ts";
import { deno } from "../platform.ts";
import { childProcesses } from "./process_tree.ts";

const WITH_FILE = /^(--config|-c|--import-map)(?:=(.*))?$/s;
const SWITCH = /^(--(unstable|v8-flags|no-config|node-modules-dir|cached-only|sloppy-imports|conditions=|quiet$)|-q$)/;

/** Linux has the words themselves, for a program with every permission. Elsewhere there is one line. */
function commandWords(): string[] {
  try {
    if (deno!.permissions.querySync({ name: "ffi" }).state === "granted") {
      return readFileSync("/proc/self/cmdline", "utf8").split("\0").slice(0, -1);
    }
  } catch {
    // There is no /proc.
  }
  const query = `[Console]::OutputEncoding = [Text.Encoding]::UTF8; ` +
    `(Get-CimInstance Win32_Process -Filter 'ProcessId = ${process.pid}').CommandLine`;
  const [command, ...args] = process.platform === "win32"
    ? ["powershell", "-NoProfile", "-NonInteractive", "-Command", query]
    : ["/bin/ps", "-ww", "-o", "args=", "-p", String(process.pid)];
  const line = childProcesses().spawnSync(command, args, { encoding: "utf8" }).stdout?.trim() ?? "";
  return process.platform === "win32"
    ? (line.match(/(?:"[^"]*"|[^\s"])+/g) ?? []).map((word) => word.replaceAll('"', ""))
    : line.split(" ");
}

/** The file that `words` begin with. In a line of `ps`, its name may have been split at its spaces. */
function fileIn(words: string[]): string {
  if (/^\w{2,}:/.test(words[0])) return words[0];
  const paths = words.map((_, last) => resolve(startFolder(), words.slice(0, last + 1).join(" ")));
  return paths.find((path) => existsSync(path)) ?? paths[0];
}

function readFlags(): string[] {
  const all = commandWords();
  // The program's own arguments are at the end, whole or split.
  const [{ args }, split] = [deno!, deno!.args.flatMap((word) => word.split(" "))];
  const own = args.every((word, place) => all.at(place - args.length) === word) ? args : split;
  const words = all.slice(1, all.length - own.length);
  return words.flatMap((word, place) => {
    const [, flag, value] = WITH_FILE.exec(word) ?? [];
    if (flag) return [flag, fileIn([...value === undefined ? [] : [value], ...words.slice(place + 1)])];
    return SWITCH.test(word) ? [word] : [];
  });
}

let flags: string[] | undefined;

/** The flags of this Deno that a child needs to load the same code. */
export function inheritedDenoFlags(): readonly string[] {
  return flags ??= readFlags();
}
