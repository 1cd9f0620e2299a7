import { printable } from "../../base/wording.ts";
import { describeTally, fixedTasks, inListOrder, tallyOf } from "../added_tasks.ts";
import {
  duration,
  hasFallenBack,
  type LiveStatus,
  type RunView,
  sharedNamespace,
  slowest,
  type TaskView,
  timeOf,
} from "../run_view.ts";
import { busyShare, lanesOf, percent, workerLanes } from "../timeline.ts";
import type { Paint } from "./style.ts";
import { harmless } from "./terminal_text.ts";

/** A run of more tasks closes its maps. If that is not enough it lists its failures, up to this many, and its slowest. */
const MOST_ROWS = 20;
const SLOWEST = 5;
const MOST_NAMES = 8;

const COLORS: Partial<Record<LiveStatus, string>> = { passed: "green", failed: "red" };

function rowsOf(tasks: readonly TaskView[]): readonly TaskView[] {
  const listed = inListOrder(tasks);
  if (listed.length <= MOST_ROWS) return listed;
  // A failure that a fallback has covered is listed too, or nothing would tell of it.
  const failed = [...listed.filter(({ status }) => status === "failed"), ...listed.filter(hasFallenBack)].slice(
    0,
    MOST_ROWS,
  );
  const isOutsideMaps = ({ origin }: TaskView) => !origin || !tasks[origin.owner].items;
  if (listed.filter(isOutsideMaps).length <= MOST_ROWS) {
    return listed.filter((task) => isOutsideMaps(task) || failed.includes(task));
  }
  const others = listed.filter((task) => task.status !== "failed" && !hasFallenBack(task) && task.tries.length > 0);
  return [...failed, ...slowest(others, SLOWEST, timeOf)];
}

function table(tasks: readonly TaskView[], paint: Paint): string[] {
  const rows = rowsOf(tasks);
  const columns = (tries: string, time: string) => `${tries.padStart(5)} ${time.padStart(8)} `;
  const lines = rows.map((task) => {
    const { name, status, attempts, items, origin } = task;
    const time = attempts > 0 ? timeOf(task) : items?.durationMs;
    // The reason of a map that was skipped only tells of its items again.
    const note = [items && describeTally(tallyOf(tasks, items)), !(items && status === "skipped") && task.note]
      .filter(Boolean).join(", ");
    return [
      paint([COLORS[status] ?? "yellow"], status.padEnd(9)),
      columns(String(attempts || "-"), time === undefined ? "-" : duration(time)),
      (origin && rows.includes(tasks[origin.owner]) ? "  " : "") + printable(name) +
      (note ? paint(["dim"], ` (${printable(note)})`) : ""),
    ].join(" ");
  });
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
    const namespace = sharedNamespace(fixedTasks(tasks).map(({ name }) => name));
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
