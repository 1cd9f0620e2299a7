import { heading, type TaskError } from "../execute/task_error.ts";
import { printable } from "../graph/wording.ts";
import { userStackLines } from "../runtime/stack.ts";
import type { Summary } from "../schedule/summary.ts";
import type { Paint } from "./style.ts";

/** An error with its frames and its causes, as lines. */
export function errorLines(error: TaskError): string[] {
  const inner = (label: string, cause: TaskError) =>
    errorLines(cause).map((line, place) => place === 0 ? `  ${label} ${line}` : `  ${line}`);
  return [
    ...heading(error).split("\n"),
    ...userStackLines(error.stack.slice(heading(error).length)).map((line) => line.slice(2)),
    ...(error.errors ?? []).flatMap((member) => inner("including", member)),
    ...error.cause ? inner("caused by", error.cause) : [],
  ];
}

/** Each failure of a run, as a paragraph. Empty if there was none. */
export function describeFailures({ failed, tasks }: Summary, paint: Paint): string {
  return failed.map((name) => {
    const error = tasks[name].error!;
    const { chain = [], inputs } = error;
    const lines = [
      ...errorLines(error),
      ...inputs ? [`called with: ${inputs.join(", ")}`] : [],
      ...chain.length > 1 ? [`reached by: ${chain.map(printable).join(" -> ")}`] : [],
    ].map((line) => `  ${line}`);
    return `\n${paint(["bold", "red"], "FAILED")} ${paint(["bold"], printable(name))}\n${lines.join("\n")}\n`;
  }).join("");
}
