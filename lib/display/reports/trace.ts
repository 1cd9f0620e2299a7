import type { RunView } from "../run_view.ts";
import { lanesOf } from "../timeline.ts";

const microseconds = (ms: number) => Math.round(ms * 1000);

/** A run that has ended in Chrome's trace format: a track for each lane of a worker, and a slice for each attempt. */
export function traceReport({ title, tasks, criticalPath, durationMs }: RunView): string {
  const critical = new Set(criticalPath);
  const events = lanesOf(tasks, durationMs!).flatMap(({ worker, spans }, place) => {
    const track = { pid: 1, tid: place + 1 };
    return [
      { ph: "M", name: "thread_name", ...track, args: { name: worker } },
      { ph: "M", name: "thread_sort_index", ...track, args: { sort_index: place } },
      ...spans.map(({ task, attempt, status, start, durationMs }) => ({
        ph: "X",
        name: tasks[task].name,
        cat: status,
        ...track,
        ts: microseconds(start),
        dur: microseconds(start + durationMs) - microseconds(start),
        args: {
          status,
          attempt,
          critical: critical.has(task),
          error: status === "failed" && attempt === tasks[task].tries.length ? tasks[task].error?.text : undefined,
        },
      })),
    ];
  });
  const lines = [{ ph: "M", name: "process_name", pid: 1, tid: 0, args: { name: title } }, ...events];
  return `{"displayTimeUnit":"ms","traceEvents":[\n${lines.map((line) => JSON.stringify(line)).join(",\n")}\n]}\n`;
}
