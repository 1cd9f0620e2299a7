import { isTerminal } from "../../base/runtime/stdio.ts";
import { plural, printable } from "../../base/wording.ts";
import { heading, type TaskError } from "../../engine/execute/task_error.ts";
import type { Listener, OutputEvent, RunEvent } from "../../engine/schedule/events.ts";
import { seconds } from "../../engine/schedule/summary.ts";
import { highlighter, type HighlightRule } from "./highlight.ts";
import { inWholeLines, LONGEST_PAUSE_MS } from "./line_pieces.ts";
import type { LogMode } from "./log_mode.ts";
import { painter } from "./style.ts";
import { TaskGroups } from "./task_groups.ts";
import { harmless, harmlessOutput } from "./terminal_text.ts";

/** What one event adds to a log. */
export interface LogEntry {
  /** `main` for a task that never started. */
  readonly worker: string;
  readonly name: string;
  readonly lines: string[];
}

/** What goes before a line of each kind. */
export const LEVELS = { debug: "DEBUG ", info: "", warn: "WARN ", error: "ERROR ", stdout: "", stderr: "" };

const STATUSES = { passed: "PASSED", failed: "FAILED", skipped: "SKIPPED", cancelled: "CANCELLED" };

function firstLine(error: TaskError): string {
  return heading(error).split("\n")[0];
}

/** The log entry of an event that is about one task. */
export function logEntry(event: RunEvent): LogEntry | undefined {
  switch (event.type) {
    case "tasksAdded":
      if (event.role !== "items") return undefined;
      return { worker: "main", name: event.owner, lines: [`has ${plural(event.names.length, "item")}`] };
    case "taskRun":
      return { worker: event.worker, name: event.name, lines: ["started"] };
    case "taskOutput":
      return { ...event, lines: harmlessOutput(event.text).split("\n").map((line) => LEVELS[event.kind] + line) };
    case "taskDone": {
      const { reused, worker = reused ?? "main", attempts, durationMs, fallback, error, items } = event.report;
      const isMap = items !== undefined;
      const reason = event.report.reason ?? (fallback && error && firstLine(error)) ??
        (isMap && (error?.message ?? plural(items, "item")));
      let line = STATUSES[event.status];
      if (fallback) line += " by its fallback";
      if (reused) line += reused === "cache" ? " from the cache" : " in an earlier run";
      if ((attempts > 0 || (isMap && !reused)) && !fallback) line += ` in ${seconds(durationMs)}`;
      if (attempts > 1) line += ` after ${attempts} tries`;
      return { worker, name: event.name, lines: [reason ? `${line}: ${printable(reason)}` : line] };
    }
    case "taskRetry": {
      const { worker = "main", name, attempt, error, delayMs } = event;
      return {
        worker,
        name,
        lines: [
          `WARN try ${attempt} failed, again ${delayMs ? `in ${seconds(delayMs)}` : "now"}: ${
            harmless(firstLine(error))
          }`,
        ],
      };
    }
  }
}

let clock = { at: NaN, text: "" };

/** The local time as `14:03:59.120`. */
export function timeOfDay(): string {
  const at = Date.now();
  if (at === clock.at) return clock.text;
  const now = new Date(at);
  const parts = [now.getHours(), now.getMinutes(), now.getSeconds()].map((part) => String(part).padStart(2, "0"));
  clock = { at, text: `${parts.join(":")}.${String(now.getMilliseconds()).padStart(3, "0")}` };
  return clock.text;
}

/** The options of {@link logLines}. */
export interface LogLinesOptions {
  /** Takes whole lines, without the last line break. */
  readonly print: (text: string) => void;
  /** Whether to say when each task starts and ends. */
  readonly statuses: boolean;
  /** Whether to say what is resumed. */
  readonly notices: boolean;
  /** Whether to show `log.debug`, and why a task missed the cache. */
  readonly verbose: boolean;
  readonly color: boolean;
  readonly highlights: readonly HighlightRule[];
  readonly mode?: LogMode;
  /** Takes the commands of GitHub Actions, if the log has them. Nobody is at a terminal then. */
  readonly printCommand?: (line: string) => void;
}

/** Prints warnings, and each line of a task with the time, its worker and its name. */
export function logLines(options: LogLinesOptions): Listener {
  const { print, statuses, notices, verbose, color, highlights, mode = "live", printCommand } = options;
  const groups = mode === "grouped" || mode === "errors"
    ? new TaskGroups(mode === "errors", print, printCommand)
    : undefined;
  const isHidden = ({ kind, interactive }: OutputEvent) =>
    mode === "none" || (kind === "debug" && !verbose) || (interactive && !printCommand);
  const paint = painter(color);
  const highlight = color ? highlighter(highlights, paint) : (line: string) => line;
  const listener: Listener = (event) => {
    groups?.update(event);
    if (event.type === "warning") return print(`${paint(["bold", "yellow"], "warning")}: ${harmless(event.message)}`);
    if (event.type === "notice") return void ((event.detail ? verbose : notices) && print(harmless(event.message)));
    if (event.type === "taskOutput" ? isHidden(event) : !statuses) return;
    // One line tells of an interruption, instead of one for each task that it kept from starting.
    if (event.type === "taskDone" && event.status === "cancelled" && event.report.attempts === 0 && !verbose) return;
    const entry = logEntry(event);
    if (!entry) return;
    const origin = paint(["dim"], `${timeOfDay()} ${entry.worker.padEnd(8)}`);
    const name = printable(entry.name);
    const show = (line: string) => `${origin} ${highlight(`[${name}] ${line}`)}`;
    const text = entry.lines.length === 1 ? show(entry.lines[0]) : entry.lines.map(show).join("\n");
    if (groups && (event.type === "taskOutput" || (event.type === "taskRetry" && mode === "grouped"))) {
      groups.add(entry.name, text);
    } else print(text);
  };
  return inWholeLines(listener, groups ? undefined : LONGEST_PAUSE_MS[isTerminal("stderr") ? "terminal" : "log"]);
}
