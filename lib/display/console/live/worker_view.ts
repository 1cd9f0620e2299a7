import { terminalSize } from "../../../base/runtime/stdio.ts";
import { printable } from "../../../base/wording.ts";
import { seconds } from "../../../engine/schedule/summary.ts";
import { type Shortener, shortener } from "../../short_names.ts";
import type { LiveView } from "./live_area.ts";

/** Of the tasks that share a worker, only as many are named as get this many columns each. */
const LEAST_COLUMNS = 30;

/** The tasks with their times, in `room` columns. */
function describeTasks(running: ReadonlyMap<string, number>, room: number, shorten: Shortener): string {
  const named = [...running.entries().take(Math.max(1, Math.floor(room / LEAST_COLUMNS)))];
  const rest = named.length < running.size ? ` and ${running.size - named.length} more` : "";
  const each = Math.floor((room - rest.length + 2) / named.length) - 2;
  return named.map(([task, since]) => {
    const time = seconds(Date.now() - since);
    return `${shorten(printable(task), each - time.length - 1)} ${time}`;
  }).join(", ") + rest;
}

/** What each worker is doing. */
export function workerView(): LiveView {
  const workers = new Map<string, { running: Map<string, number>; done: number }>();
  let shorten: Shortener;
  return {
    update(event) {
      if (event.type === "runStart") shorten = shortener(event.meta.tasks.map(printable));
      if (event.type === "taskRetry") workers.get(event.worker!)?.running.delete(event.name);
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
        const start = `${name.padEnd(9)} ${String(done).padStart(4)} done  `;
        if (running.size === 0) return start + paint(["dim"], "idle");
        return start + paint(["cyan"], describeTasks(running, terminalSize().columns - start.length, shorten));
      });
    },
  };
}
