import { plural } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import type { TaskReport } from "../../engine/schedule/summary.ts";
import { portablePath } from "../../engine/store/file_patterns.ts";
import type { RecordHead } from "../../engine/store/record/entry.ts";
import { recordedHeads } from "../../engine/store/record/record.ts";
import { StoreFolder } from "../../engine/store/store_folder.ts";
import { RunLog } from "../run_log.ts";
import type { RunView } from "../run_view.ts";

function replay([first, ...heads]: RecordHead[], dag: Dag, title: string): RunView[] {
  if (first?.kind !== "run") return [];
  const { startedAt } = first;
  const log = new RunLog(title);
  const done = heads.filter((head) => head.kind === "done");
  const known = done.filter(({ task }) => dag.find(task) !== undefined);
  const end = heads.find((head) => head.kind === "end");
  const workers = end?.workers ?? new Set(done.flatMap(({ report }) => report?.worker ?? [])).size;
  log.listener({ type: "runStart", meta: { dag, tasks: dag.names, total: dag.size, workers, startedAt } });

  let endedAt = startedAt;
  for (const { task: name, status, durationMs, report: shown } of known) {
    const isCarried = (shown?.startedAt ?? startedAt) < startedAt;
    const report: TaskReport = {
      ...isCarried ? { attempts: 0, reused: "resume" } : { attempts: 0, ...shown },
      ...status === "fallback" ? { status: "passed", fallback: true } : { status },
      durationMs,
    };
    if (report.worker) {
      log.listener({ type: "taskRun", name, worker: report.worker });
      endedAt = Math.max(endedAt, report.startedAt! + durationMs);
    }
    log.listener({ type: "taskDone", name, status: report.status, report, count: 0, result: undefined });
  }
  if (end) log.end(end.durationMs);
  else log.cancel("the record breaks off: the run was killed, or goes on elsewhere", endedAt - startedAt);
  log.view.warnings.push("This run comes from its record, which keeps no output and only the last try of a task");
  const gone = done.length - known.length;
  if (gone > 0) log.view.warnings.push(`It also had ${plural(gone, "task")} that the graph does not have now`);
  return [log.view];
}

/** The recorded runs of `target`, laid over its graph as it is now. */
export function recordedRuns(dir: string, target: string, dag: Dag): RunView[] {
  const folder = new StoreFolder(dir, { warn() {}, tell() {} });
  return [...recordedHeads(folder, portablePath(folder.project, target))].flatMap((heads) =>
    replay(heads, dag, target)
  );
}
