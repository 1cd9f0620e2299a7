import { stripVTControlCharacters } from "node:util";
import { printable } from "../../base/wording.ts";
import { heading, type TaskError } from "../../engine/execute/task_error.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import type { RunEvent } from "../../engine/schedule/events.ts";
import { seconds, type Summary } from "../../engine/schedule/summary.ts";
import { errorLines } from "../console/failures.ts";

/** Tasks that have joined a run. */
export type Addition = RunEvent & { readonly type: "tasksAdded" };

/** A run that has ended. */
export interface Ending {
  /** The run's file. */
  readonly title: string;
  readonly summary: Summary;
  readonly dag: Dag;
  readonly additions: readonly Addition[];
  /** Why it was stopped early, if it was. */
  readonly abortReason: string | undefined;
}

/** A task that failed. */
export interface Failure {
  readonly name: string;
  readonly attempts: number;
  readonly error: TaskError;
  /** Every task that was skipped because of it, in order of declaration. */
  readonly blocked: readonly string[];
}

/** How many names a list in a message has at most. */
export const MAX_NAMES = 50;

const MAX_FAILURES = 20;
const MAX_LINE = 300;
const MAX_ERROR_LINES = 60;
const BRIEF_FAILURES = 5;

/** The start of a text, if it is longer than `length`. */
export function clip(text: string, length: number = MAX_LINE): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;
}

/** Any text as one short line, without colours or control characters. */
export function oneLine(text: string, length: number = MAX_LINE): string {
  const plain = stripVTControlCharacters(text.slice(0, 10 * length)).trimEnd().replaceAll("\t", "  ");
  return clip(printable(plain), length);
}

/** Makes text safe for a reader that takes `<…>` as markup. */
export function escapeMarkup(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** A clean-up task that runs always hands a failure on to its dependents, and a fallback does not. */
function blockedInGraph(name: string, { dag, summary: { tasks } }: Ending): string[] {
  const reached = new Set([dag.indexOf(name)]);
  const blocked: number[] = [];
  for (const task of reached) {
    dag.children.each(task, (child) => {
      if (reached.has(child)) return;
      const { status, attempts, fallback } = tasks[dag.names[child]];
      const neverRan = status === "skipped" && attempts === 0;
      if (neverRan) blocked.push(child);
      if (neverRan || (dag.settings[child].always && !fallback)) reached.add(child);
    });
  }
  return blocked.sort((a, b) => a - b).map((task) => dag.names[task]);
}

/** An item blocks those that follow it in other maps, and all that its map blocks. Nothing waits for a teardown. */
function blockedBy(name: string, ending: Ending): string[] {
  const { dag, additions, summary: { tasks } } = ending;
  if (dag.find(name) !== undefined) return blockedInGraph(name, ending);
  const own = additions.find(({ role, names }) => role === "items" && names.includes(name));
  if (!own) return [];
  const position = own.names.indexOf(name);
  const maps = new Set([own.owner]);
  const followers: string[] = [];
  for (const { owner, source, names } of additions) {
    if (source === undefined || !maps.has(source)) continue;
    const { status, attempts } = tasks[names[position]];
    if (status !== "skipped" || attempts > 0) continue;
    maps.add(owner);
    followers.push(names[position]);
  }
  return [...followers, ...blockedInGraph(own.owner, ending)];
}

/** The first failures of a run. */
export function failuresOf(ending: Ending): Failure[] {
  return ending.summary.failed.slice(0, MAX_FAILURES).map((name) => {
    const { attempts, error } = ending.summary.tasks[name];
    return { name, attempts, error: error!, blocked: blockedBy(name, ending) };
  });
}

/** An error with its frames and causes. A long one loses its middle, because the frames follow the message. */
export function stackLines(error: TaskError): string[] {
  const lines = errorLines(error);
  const excess = lines.length - MAX_ERROR_LINES;
  if (excess > 1) lines.splice(MAX_ERROR_LINES / 2, excess, `(${excess} more lines)`);
  return lines.map((line) => oneLine(line));
}

/** `a, b and 3 more`. */
export function nameList(names: readonly string[], most: number = MAX_NAMES): string {
  const shown = names.slice(0, most).map((name) => oneLine(name, 80)).join(", ");
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/** `tdrun: tasks.ts failed`. */
export function headline({ title, summary: { ok, failed } }: Ending): string {
  return `tdrun: ${oneLine(title)} ${ok ? "passed" : failed.length > 0 ? "failed" : "was interrupted"}`;
}

/** The counts and the time, and why the run was stopped if it was. */
export function overview({ summary, abortReason }: Ending): string[] {
  const counts = (["passed", "failed", "skipped", "cancelled"] as const)
    .filter((status) => summary[status].length > 0).map((status) => `${summary[status].length} ${status}`);
  return [
    `${counts.join(", ")} in ${seconds(summary.durationMs)}`,
    ...abortReason === undefined ? [] : [`Stopped: ${oneLine(abortReason)}`],
  ];
}

/** The overview and a line for each of the first failures: what fits a pop-up or a chat. */
export function briefText(ending: Ending): string {
  const { failed, tasks } = ending.summary;
  const firstLine = (name: string) => oneLine(heading(tasks[name].error!).split("\n", 1)[0], 120);
  return [
    ...overview(ending),
    ...failed.slice(0, BRIEF_FAILURES).map((name) => `${oneLine(name, 80)}: ${firstLine(name)}`),
    ...failed.length > BRIEF_FAILURES ? [`and ${failed.length - BRIEF_FAILURES} more`] : [],
  ].join("\n");
}
