import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { printable } from "../graph/wording.ts";
import type { Listener } from "../schedule/events.ts";
import { errorLines } from "./failures.ts";
import { logEntry } from "./log_lines.ts";

/** Appends what each worker does, debug lines and errors included, to `WORKER.log` in `folder`. */
export function logFiles(folder: string): Listener {
  const files = new Map<string, number>();
  let broken = false;
  return (event) => {
    if (event.type === "runDone") { for (const file of files.values()) closeSync(file); }
    const entry = logEntry(event);
    if (!entry || broken) return;
    const error = event.type === "taskDone" ? event.report.error : undefined;
    const prefix = `${new Date().toISOString()} ${entry.worker} [${printable(entry.name)}] `;
    const text = [...entry.lines, ...error ? errorLines(error) : []].map((line) => `${prefix}${line}\n`).join("");
    try {
      if (!files.has(entry.worker)) files.set(entry.worker, openSync(join(folder, `${entry.worker}.log`), "a"));
      writeFileSync(files.get(entry.worker)!, stripVTControlCharacters(text));
    } catch (cause) {
      broken = true;
      throw new Error(`The log files cannot be written, so the run goes on without: ${(cause as Error).message}`);
    }
  };
}
