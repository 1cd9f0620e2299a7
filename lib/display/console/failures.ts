import { isOutOfDescriptors, MORE_DESCRIPTORS } from "../../base/runtime/processes/descriptors.ts";
import { userStackLines } from "../../base/runtime/stack.ts";
import { printable } from "../../base/wording.ts";
import { heading, type TaskError } from "../../engine/execute/task_error.ts";
import type { Summary } from "../../engine/schedule/summary.ts";
import type { Paint } from "./style.ts";
import { harmless } from "./terminal_text.ts";

/** An error with its frames and its causes, as lines. */
export function errorLines(error: TaskError): string[] {
  const inner = (label: string, cause: TaskError) =>
    errorLines(cause).map((line, place) => place === 0 ? `  ${label} ${line}` : `  ${line}`);
  return [
    ...heading(error).split("\n"),
    ...userStackLines(error.stack.slice(heading(error).length)).map((line) => line.slice(2)),
    ...error.failedIn ? [`  failed in ${printable(error.failedIn)}`] : [],
    ...(error.errors ?? []).flatMap((member) => inner("including", member)),
    ...error.cause ? inner("caused by", error.cause) : [],
  ];
}

/** Why a task failed and with what it was called, as lines. */
export function failureLines(error: TaskError): string[] {
  const { inputs } = error;
  return [
    ...errorLines(error),
    ...isOutOfDescriptors(error) && error.name !== "ShellError"
      ? [`The process has run out of file descriptors. ${MORE_DESCRIPTORS}`]
      : [],
    ...inputs ? [`called with: ${inputs.join(", ")}`] : [],
  ];
}

/** The line of the tasks that led to a failure, if any did. Past `longest` characters, it loses the first of them. */
export function chainLines(chain: readonly string[] = [], longest = Infinity): string[] {
  const names = chain.map(printable);
  let first = 0;
  while (first < names.length - 2 && names.slice(first).join(" -> ").length > longest) first++;
  const shown = [...first > 0 ? [`(${first} more)`] : [], ...names.slice(first)];
  return chain.length > 1 ? [`reached by: ${shown.join(" -> ")}`] : [];
}

const LONGEST_CHAIN = 240;

/** Of failures that differ only in numbers, as those of a sweep do, this many are told in full. */
const MOST_ALIKE = 3;

/** Each failure of a run, as a paragraph. Empty if there was none. */
export function describeFailures({ failed, tasks }: Summary, paint: Paint): string {
  const kinds = Map.groupBy(failed, (name) => {
    const error = tasks[name].error!;
    return errorLines(error).map((line) => /^\s+at /.test(line) ? line : line.replace(/\d+/g, "0")).join("\n");
  });
  const label = paint(["bold", "red"], "FAILED");
  return [...kinds.values()].flatMap((names) => {
    const rest = names.length > MOST_ALIKE + 1 ? names.splice(MOST_ALIKE).map(printable) : [];
    const listed = rest.slice(0, 10).join(", ") + (rest.length > 10 ? ", …" : "");
    return [
      ...names.map((name) => {
        const error = tasks[name].error!;
        const lines = [...failureLines(error), ...chainLines(error.chain, LONGEST_CHAIN)].map((line) => `  ${line}`);
        return `\n${label} ${paint(["bold"], printable(name))}\n${harmless(lines.join("\n"))}\n`;
      }),
      ...rest.length > 0 ? [`\n${label} ${rest.length} more in the same way: ${listed}\n`] : [],
    ];
  }).join("");
}
