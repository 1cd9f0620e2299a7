import { chainLines } from "../console/failures.ts";
import { inListOrder } from "../added_tasks.ts";
import { type RunView, type TaskView, timeOf } from "../run_view.ts";
import { element, escapeText } from "./markup.ts";

/** Jenkins's schema has no negative time, which a clock that was set back can give a run that is cut short. */
const inSeconds = (ms: number) => (Math.max(0, ms) / 1000).toFixed(3);

/** A task that was stopped while it ran is an error, so that an interrupted run does not look green. */
function verdictOf({ status, attempts }: TaskView): "failure" | "error" | "skipped" | undefined {
  if (status === "passed") return undefined;
  return status === "failed" ? "failure" : status === "cancelled" && attempts > 0 ? "error" : "skipped";
}

function testCase(task: TaskView, classname: string): string {
  const { name, status, error, note = "", dropped } = task;
  const output = [...task.output];
  const cause = error && [error.text, ...chainLines(error.chain)].join("\n");
  if (status === "passed" && cause) output.push(["warn", `It passed by its fallback, after ${cause}`]);
  const verdict = verdictOf(task);
  const parts: string[] = [];
  if (verdict === "failure") {
    parts.push(element(verdict, { message: error!.message, type: error!.name }, escapeText(cause!)));
  } else if (verdict) parts.push(element(verdict, { message: status === "cancelled" ? `cancelled: ${note}` : note }));

  for (const stream of ["system-out", "system-err"]) {
    const own = output.filter(([kind]) => ["stderr", "warn", "error"].includes(kind) === (stream === "system-err"));
    const lines = [...dropped > 0 ? ["(earlier output was dropped)"] : [], ...own.map(([, text]) => text)];
    if (own.length > 0) parts.push(element(stream, {}, escapeText(`${lines.join("\n")}\n`)));
  }
  return `    ${element("testcase", { name, classname, time: inSeconds(timeOf(task)) }, parts.join(""))}\n`;
}

/** Items stand for their map, or each failure would count twice. Only a fallback gives a map tries of its own. */
function isCase({ items, tries }: TaskView): boolean {
  return !items || items.first === items.end || tries.length > 0;
}

/** A run that has ended as JUnit XML: one suite, with a test case for each task. */
export function junitReport({ title, tasks: all, startedAt, durationMs }: RunView): string {
  const tasks = inListOrder(all).filter(isCase);
  const count = (verdict: string) => tasks.filter((task) => verdictOf(task) === verdict).length;
  const totals = {
    name: title,
    tests: tasks.length,
    failures: count("failure"),
    errors: count("error"),
  };
  const time = inSeconds(durationMs!);
  const timestamp = new Date(startedAt!).toISOString().slice(0, 19);
  const suite = element(
    "testsuite",
    { ...totals, skipped: count("skipped"), time, timestamp },
    `\n${tasks.map((task) => testCase(task, title)).join("")}  `,
  );
  // Jenkins's schema allows `skipped` on a suite, but not here.
  const root = element("testsuites", { ...totals, time }, `\n  ${suite}\n`);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
}
