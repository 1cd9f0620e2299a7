// https://docs.github.com/en/actions/reference/workflows-and-actions/workflow-commands
import { environmentVariable } from "../../base/runtime/platform.ts";
import type { LogMode } from "./log_mode.ts";

/** Whether the log is written with the commands of GitHub Actions. */
export function usesWorkflowCommands(mode: LogMode | undefined): boolean {
  return mode === "grouped" && environmentVariable("GITHUB_ACTIONS") === "true";
}

const escaped = (text: string, special: RegExp) => text.replace(special, encodeURIComponent);

/** The line that gives the runner a command. */
export function workflowCommand(name: "group" | "endgroup" | "error", message = "", title?: string): string {
  const properties = title === undefined ? "" : ` title=${escaped(title, /[%\r\n:,]/g)}`;
  return `::${name}${properties}::${escaped(message, /[%\r\n]/g)}`;
}

/** A command starts a line with `::`, or has the older `##[` anywhere. Invisible characters may not count. */
const LINE_START = /^[\s\p{Cf}\p{M}]*?(?=:[\p{Cf}\p{M}]*:)/gmu;
const OLDER_START = /(#[\p{Cf}\p{M}]*#[\p{Cf}\p{M}]*)\[/gu;

/** Text in which the runner finds no command: a backslash breaks each. */
export function withoutCommands(text: string): string {
  return text.split("\n").map((line) => line.replace(LINE_START, "$&\\").replace(OLDER_START, "$1\\[")).join("\n");
}

/** The same for JSON, whose meaning stays. None of its lines can start with a colon. */
export function jsonWithoutCommands(json: string): string {
  return json.replace(OLDER_START, "$1\\u005b");
}
