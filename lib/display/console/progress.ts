import { printable } from "../../base/wording.ts";
import type { RunEvent } from "../../engine/schedule/events.ts";
import { seconds, type TaskStatus } from "../../engine/schedule/summary.ts";
import { describeTally, newTally, type Tally } from "../added_tasks.ts";
import type { Paint } from "./style.ts";

/** A display of a run that has a form for terminals and one for logs. */
export interface LiveView {
  /** Takes in an event. Returns the plain line that tells of it, if there is one. */
  update(event: RunEvent): string | undefined;
  /** The lines to draw on a terminal right now. */
  render(paint: Paint): string[];
}

const BAR_WIDTH = 24;
const MOST_MAPS = 5;

/** How many tasks have finished, and how far each map is that is under way. */
export function progressBar(): LiveView {
  const counts: Record<TaskStatus, number> = { passed: 0, failed: 0, skipped: 0, cancelled: 0 };
  let [done, total, startedAt] = [0, 1, Date.now()];
  const maps = new Map<string, Tally>();
  /** For each item that has not ended: the tally of its map. */
  const tallies = new Map<string, Tally>();
  const share = () => `${done}/${total} ${Math.floor(100 * done / total)}%`;
  return {
    update(event) {
      if (event.type === "runStart") ({ total, startedAt } = event.meta);
      if (event.type === "tasksAdded") total = event.total;
      if (event.type === "tasksAdded" && event.role === "items") {
        const tally = newTally(event.names.length);
        maps.set(event.owner, tally);
        for (const name of event.names) tallies.set(name, tally);
      }
      if (event.type !== "taskDone") return;
      const tally = tallies.get(event.name);
      if (tally) tally[event.status]++;
      (tally ? tallies : maps).delete(event.name);
      done = event.count;
      counts[event.status]++;
      return `[${share()}] ${printable(event.name)} ${event.status.toUpperCase()}`;
    },
    render(paint) {
      const filled = Math.floor(BAR_WIDTH * done / total);
      const bar = paint([counts.failed ? "red" : "green"], "█".repeat(filled)) +
        paint(["dim"], "░".repeat(BAR_WIDTH - filled));
      const tally = Object.entries(counts).filter(([, count]) => count > 0).map(([status, count]) =>
        `${count} ${status}`
      );
      return [
        ...maps.entries().take(MOST_MAPS).map(([name, own]) => `${printable(name)} ${describeTally(own)}`),
        `${bar} ${share()}  ${[seconds(Date.now() - startedAt), ...tally].join(", ")}`,
      ];
    },
  };
}

/** What each worker is doing. */
export function workerView(): LiveView {
  const workers = new Map<string, { running: Map<string, number>; done: number }>();
  return {
    update(event) {
      if (event.type === "taskRun") {
        if (!workers.has(event.worker)) workers.set(event.worker, { running: new Map(), done: 0 });
        workers.get(event.worker)!.running.set(event.name, Date.now());
        return `${event.worker}: ${printable(event.name)} started`;
      }
      if (event.type !== "taskDone") return;
      const { worker: name = "main" } = event.report;
      const worker = workers.get(name);
      if (worker?.running.delete(event.name)) worker.done++;
      return `${name}: ${printable(event.name)} ${event.status.toUpperCase()}`;
    },
    render(paint) {
      const sorted = [...workers].sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1));
      return sorted.map(([name, { running, done }]) => {
        const tasks = [...running].map(([task, since]) => `${printable(task)} ${seconds(Date.now() - since)}`);
        const doing = tasks.length > 0 ? paint(["cyan"], tasks.join(", ")) : paint(["dim"], "idle");
        return `${name.padEnd(9)} ${String(done).padStart(4)} done  ${doing}`;
      });
    },
  };
}
