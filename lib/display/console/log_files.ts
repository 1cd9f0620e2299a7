import { appendFileSync, closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../base/runtime/sha256.ts";
import { printable } from "../../base/wording.ts";
import type { Listener } from "../../engine/schedule/events.ts";
import { errorLines } from "./failures.ts";
import { inWholeLines } from "./line_pieces.ts";
import { type LogEntry, logEntry } from "./log_lines.ts";
import { harmless, undecorated } from "./terminal_text.ts";

/** Hands on all that tasks do, debug lines and errors included, as text for a file. `onLost` is told if `write` throws. */
function logText(write: (entry: LogEntry, text: string) => void, onLost: (message: string) => void): Listener {
  let broken = false;
  return inWholeLines((event) => {
    const entry = logEntry(event);
    if (!entry || broken) return;
    const error = event.type === "taskDone" ? event.report.error : undefined;
    const prefix = `${new Date().toISOString()} ${entry.worker} [${printable(entry.name)}] `;
    const text = [...entry.lines, ...error ? errorLines(error) : []].map((line) => `${prefix}${line}\n`).join("");
    try {
      write(entry, undecorated(harmless(text)));
    } catch (cause) {
      broken = true;
      onLost(`The log files cannot be written, so the run goes on without: ${(cause as Error).message}`);
    }
  });
}

/** Appends what each worker does to `WORKER.log` in `folder`. `onLost` is told if it cannot. */
export function logFiles(folder: string, onLost: (message: string) => void): Listener {
  const files = new Map<string, number>();
  const write = logText(({ worker }, text) => {
    if (!files.has(worker)) files.set(worker, openSync(join(folder, `${worker}.log`), "a"));
    writeFileSync(files.get(worker)!, text);
  }, onLost);
  return (event) => {
    write(event);
    if (event.type === "runDone") files.forEach((file) => closeSync(file));
  };
}

/** A name's characters take up to four bytes, and a file's name may have 255. */
const LONGEST_NAME = 55;

/** A file name that every system takes, and that no other task has. A name that has to change gets a hash. */
function fileNameOf(task: string): string {
  const safe = [...task.replace(/[^\p{L}\p{N}_.#,=+@()[\]-]|^[.-]/gu, "_")].slice(0, LONGEST_NAME).join("")
    .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, "_$1");
  return `${safe}${safe === task ? "" : `~${sha256(task).slice(0, 8)}`}.log`;
}

/** Appends what each task does to `TASK.log` in `folder`, which it makes. `onLost` is told if it cannot. */
export function taskLogFiles(folder: string, onLost: (message: string) => void): Listener {
  let isMade = false;
  return logText(({ name }, text) => {
    if (!isMade) mkdirSync(folder, { recursive: true });
    isMade = true;
    // Not kept open, since thousands of tasks may be under way.
    appendFileSync(join(folder, fileNameOf(name)), text);
  }, onLost);
}
