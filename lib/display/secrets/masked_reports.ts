import { mask } from "../../base/secrets/mask.ts";
import { heading, type TaskError } from "../../engine/execute/task_error.ts";
import type { Summary, TaskReport } from "../../engine/schedule/summary.ts";

type Rename = (name: string) => string;

/** An error without secrets. Its stack still starts with its heading. */
export function maskedError(error: TaskError, rename: Rename = mask): TaskError {
  const { name, stack, code, cause, failedIn, chain, inputs, errors } = error;
  const message = mask(error.message);
  return {
    ...error,
    message,
    stack: stack.startsWith(heading(error))
      ? heading({ name, message }) + mask(stack.slice(heading(error).length))
      : mask(stack),
    ...typeof code === "string" && { code: mask(code) },
    ...failedIn && { failedIn: mask(failedIn) },
    ...cause && { cause: maskedError(cause, rename) },
    ...chain && { chain: chain.map(rename) },
    ...inputs && { inputs: inputs.map(mask) },
    ...errors && { errors: errors.map((member) => maskedError(member, rename)) },
  };
}

/** A report without secrets. */
export function maskedReport(report: TaskReport, rename?: Rename): TaskReport {
  const { error, reason } = report;
  if (!error && !reason) return report;
  return { ...report, ...error && { error: maskedError(error, rename) }, ...reason && { reason: mask(reason) } };
}

/** A Summary with other names for its tasks. */
export function renamedSummary(summary: Summary, rename: Rename): Summary {
  const tasks = Object.fromEntries(Object.entries(summary.tasks).map(([name, report]) => [rename(name), report]));
  const lists = (["passed", "failed", "skipped", "cancelled"] as const).map((key) => [key, summary[key].map(rename)]);
  const renamed = { ...summary, ...Object.fromEntries(lists), tasks };
  return Object.defineProperty(renamed, "result", { value: summary.result });
}
