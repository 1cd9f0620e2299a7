import { describeTally, tallyOf } from "../added_tasks.ts";
import type { RunView, TaskView } from "../run_view.ts";
import { lanesOf } from "../timeline.ts";

const microseconds = (ms: number) => Math.round(ms * 1000);

/** Each map as an asynchronous span, which may overlap others and is no work of any thread. */
function mapSpans(tasks: readonly TaskView[]): object[] {
  return tasks.flatMap(({ name, status, items }, id) => {
    if (items?.durationMs === undefined) return [];
    const span = { name, cat: "map", id, pid: 1, tid: 0 };
    const args = { status, items: describeTally(tallyOf(tasks, items)) };
    return [
      { ph: "b", ...span, ts: microseconds(items.start), args },
      { ph: "e", ...span, ts: microseconds(items.start + items.durationMs) },
    ];
  });
}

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
          owner: tasks[task].origin && tasks[tasks[task].origin.owner].name,
          error: status === "failed" && attempt === tasks[task].tries.length ? tasks[task].error?.text : undefined,
        },
      })),
    ];
  });
  const lines = [
    { ph: "M", name: "process_name", pid: 1, tid: 0, args: { name: title } },
    ...events,
    ...mapSpans(tasks),
  ];
  return `{"displayTimeUnit":"ms","traceEvents":[\n${lines.map((line) => JSON.stringify(line)).join(",\n")}\n]}\n`;
}
