import { plural } from "../../base/wording.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import type { TaskReport } from "../../engine/schedule/summary.ts";
import { portablePath } from "../../engine/store/file_patterns.ts";
import type { AddedHead, DoneHead, RecordHead } from "../../engine/store/record/entry.ts";
import { recordedHeads } from "../../engine/store/record/record.ts";
import { StoreFolder } from "../../engine/store/store_folder.ts";
import { restoreSecrets } from "../../engine/store/stored_secrets.ts";
import { RunLog } from "../run_log.ts";
import type { RunView } from "../run_view.ts";
import { maskingListener } from "../secrets/masked_events.ts";

/** How each task ended in the end. A resumed run's record starts with what it carried over, which may go stale. */
function lastEnds(heads: readonly RecordHead[]): DoneHead[] {
  const ends = new Map<string, DoneHead>();
  for (const head of heads) {
    if (head.kind === "done") ends.set(head.task, head);
    if (head.kind === "added") { for (const name of head.stale ?? []) ends.delete(name); }
  }
  return [...ends.values()];
}

/**
 * What the run added to the tasks that the graph still has. Of several lists of one map the last counts, and a teardown
 * only if it is among the tasks that `ran`: the others are those of a run that was resumed.
 */
function additionsTo(dag: Dag, heads: readonly AddedHead[], ran: Set<string>): AddedHead[] {
  const known = heads.filter(({ task }) => dag.find(task) !== undefined);
  const lists = new Map(known.filter(({ role }) => role === "items").map((head) => [head.task, head]));
  const follows = ({ task, source, names }: AddedHead) =>
    lists.get(source!)?.names.length === names.length &&
    dag.parents.of(dag.indexOf(task)).includes(dag.indexOf(source!));
  return [
    ...lists.values().map((head) => follows(head) ? head : { ...head, source: undefined }),
    ...known.filter(({ role }) => role === "teardown")
      .map((head) => ({ ...head, names: head.names.filter((name) => ran.delete(name)) })),
  ];
}

function replay([first, ...heads]: RecordHead[], dag: Dag, title: string): RunView[] {
  if (first?.kind !== "run") return [];
  const { startedAt } = first;
  const log = new RunLog(title);
  const listener = maskingListener(log.listener);
  [first, ...heads].forEach(restoreSecrets);
  const done = lastEnds(heads);
  const isCarried = ({ report }: DoneHead) => (report?.startedAt ?? startedAt) < startedAt;
  const ran = new Set(done.filter((head) => !isCarried(head)).map(({ task }) => task));
  const additions = additionsTo(dag, heads.filter((head) => head.kind === "added"), ran);
  const added = new Set(additions.flatMap(({ names }) => names));
  const known = done.filter(({ task }) => dag.find(task) !== undefined || added.has(task));
  const end = heads.find((head) => head.kind === "end");
  const workers = end?.workers ?? new Set(done.flatMap(({ report }) => report?.worker ?? [])).size;
  listener({ type: "runStart", meta: { dag, tasks: dag.names, total: dag.size, workers, startedAt } });
  for (const { role, task: owner, names, source } of additions) {
    listener({ type: "tasksAdded", role, owner, names, source, total: log.view.tasks.length + names.length });
  }

  let endedAt = startedAt;
  for (const head of known) {
    const { task: name, status, durationMs, report: shown } = head;
    const report: TaskReport = {
      ...isCarried(head) ? { attempts: 0, reused: "resume" } : { attempts: 0, ...shown },
      ...status === "fallback" ? { status: "passed", fallback: true } : { status },
      durationMs,
    };
    if (report.worker) {
      listener({ type: "taskRun", name, worker: report.worker });
      endedAt = Math.max(endedAt, report.startedAt! + durationMs);
    }
    listener({ type: "taskDone", name, status: report.status, report, count: 0, result: undefined });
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
