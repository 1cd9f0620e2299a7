import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { printable } from "../../base/wording.ts";
import type { Listener } from "../../engine/schedule/events.ts";
import { errorLines } from "./failures.ts";
import { inWholeLines } from "./line_pieces.ts";
import { logEntry } from "./log_lines.ts";
import { harmless, undecorated } from "./terminal_text.ts";

/**
 * Appends what each worker does, debug lines and errors included, to `WORKER.log` in `folder`. `onLost` is told if it
 * cannot.
 */
export function logFiles(folder: string, onLost: (message: string) => void): Listener {
  const files = new Map<string, number>();
  let broken = false;
  return inWholeLines((event) => {
    if (event.type === "runDone") { for (const file of files.values()) closeSync(file); }
    const entry = logEntry(event);
    if (!entry || broken) return;
    const error = event.type === "taskDone" ? event.report.error : undefined;
    const prefix = `${new Date().toISOString()} ${entry.worker} [${printable(entry.name)}] `;
    const text = [...entry.lines, ...error ? errorLines(error) : []].map((line) => `${prefix}${line}\n`).join("");
    try {
      if (!files.has(entry.worker)) files.set(entry.worker, openSync(join(folder, `${entry.worker}.log`), "a"));
      writeFileSync(files.get(entry.worker)!, undecorated(harmless(text)));
    } catch (cause) {
      broken = true;
      onLost(`The log files cannot be written, so the run goes on without: ${(cause as Error).message}`);
    }
  });
}
