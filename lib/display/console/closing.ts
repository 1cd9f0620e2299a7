import { printable } from "../../base/wording.ts";
import { duration, type LiveStatus, type RunView, sharedNamespace, type TaskView, timeOf } from "../run_view.ts";
import { busyShare, lanesOf, percent, workerLanes } from "../timeline.ts";
import type { Paint } from "./style.ts";
import { harmless } from "./terminal_text.ts";

/** A run of more tasks lists only its failures, up to this many, and its slowest. */
const MOST_ROWS = 20;
const SLOWEST = 5;
const MOST_NAMES = 8;

const COLORS: Partial<Record<LiveStatus, string>> = { passed: "green", failed: "red" };

function rowsOf(tasks: readonly TaskView[]): TaskView[] {
  if (tasks.length <= MOST_ROWS) return [...tasks];
  const failed = tasks.filter(({ status }) => status === "failed");
  const others = tasks.filter(({ status, tries }) => status !== "failed" && tries.length > 0);
  return [...failed.slice(0, MOST_ROWS), ...others.sort((a, b) => timeOf(b) - timeOf(a)).slice(0, SLOWEST)];
}

function table(tasks: readonly TaskView[], paint: Paint): string[] {
  const rows = rowsOf(tasks);
  const columns = (tries: string, time: string) => `${tries.padStart(5)} ${time.padStart(8)} `;
  const lines = rows.map((task) =>
    [
      paint([COLORS[task.status] ?? "yellow"], task.status.padEnd(9)),
      task.attempts > 0 ? columns(String(task.attempts), duration(timeOf(task))) : columns("-", "-"),
      printable(task.name) + (task.note ? paint(["dim"], ` (${printable(task.note)})`) : ""),
    ].join(" ")
  );
  const more = rows.length < tasks.length ? [paint(["dim"], `and ${tasks.length - rows.length} more`)] : [];
  return [...rows.length > 0 ? [paint(["dim"], `status    ${columns("tries", "time")} task`), ...lines, ...more] : []];
}

/** A long list without its middle. */
function abridged(items: string[]): string[] {
  return items.length <= MOST_NAMES ? items : [...items.slice(0, 3), `(${items.length - 6} more)`, ...items.slice(-3)];
}

/** A table of a run that has ended, with its critical path and how busy its workers were. */
export function closingReport({ tasks, criticalPath, workers, hint, durationMs = 0 }: RunView, paint: Paint): string {
  const lines = table(tasks, paint);
  const all = lanesOf(tasks, durationMs);
  if (all.length > 0) {
    const path = criticalPath.map((task) => tasks[task]);
    const length = duration(path.reduce((sum, task) => sum + timeOf(task), 0));
    const namespace = sharedNamespace(tasks.map(({ name }) => name));
    const names = abridged(path.map(({ name }) => printable(name.slice(namespace))));
    lines.push(`${paint(["dim"], "critical path")} ${length}: ${names.join(" -> ")}`);
  }
  const lanes = workerLanes(all);
  if (lanes.length > 0) {
    const shares = lanes.map(({ worker, busyMs }) => `${printable(worker)} ${percent(busyMs, durationMs)}`);
    const total = `${busyShare(lanes, workers, durationMs)} of ${Math.min(workers, lanes.length)}`;
    lines.push(`${paint(["dim"], "workers busy")}  ${total}: ${abridged(shares).join(", ")}`);
  }
  if (hint) lines.push(`${paint(["bold", "cyan"], "hint")}: ${harmless(hint)}`);
  return lines.map((line) => `\n${line}`).join("");
}
