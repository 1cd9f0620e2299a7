import type { Plan } from "../define/plan.ts";
import { setOwn } from "../graph/record.ts";
import type { Selection } from "../graph/selection.ts";
import type { Reusable } from "../schedule/memory.ts";
import type { Summary } from "../schedule/summary.ts";
import type { Replay, StateObject } from "../state/store.ts";
import { copyIfPossible } from "../state/transfer.ts";
import { decode } from "./codec.ts";
import { type RecordLine, signatureOf } from "./record.ts";
import type { StoredWrite } from "./stored_writes.ts";

/** What a run takes over from an earlier one. */
export interface Resumption {
  /** By index, also of tasks that this run leaves out. */
  readonly resumed: Map<number, Reusable>;
  readonly replays: Map<number, Replay[]>;
  /** The lines that the new record starts with. */
  readonly carried: RecordLine[];
}

/** The tasks that `passed` and come after none that must run again. Whatever follows a task that does, runs too. */
function standing(
  { dag }: Plan,
  selection: Selection,
  passed: (task: number) => boolean,
  outdated = new Set<number>(),
): Set<number> {
  const stand = new Set<number>();
  const clear = new Uint8Array(dag.size);
  for (const task of dag.order) {
    if (outdated.has(task) || !dag.parents.of(task).every((parent) => clear[parent])) continue;
    if (passed(task)) stand.add(task);
    clear[task] = stand.has(task) || !selection[task] ? 1 : 0;
  }
  return stand;
}

/** Takes over the results and the state of a Summary. */
export function resumeSummary(plan: Plan, selection: Selection, summary: Summary, state: StateObject): Resumption {
  const { names } = plan.dag;
  const resumed = new Map<number, Reusable>();
  const passed = new Set(summary.passed.filter((name) => !summary.tasks[name].fallback));
  for (const task of standing(plan, selection, (task) => passed.has(names[task]))) {
    if (!Object.hasOwn(summary.results, names[task])) continue;
    resumed.set(task, { value: summary.results[names[task]], durationMs: summary.tasks[names[task]].durationMs });
  }
  for (const [key, value] of Object.entries(summary.state)) setOwn(state, key, copyIfPossible(value));
  return { resumed, replays: new Map(), carried: [] };
}

/**
 * The lines of writes that still hold: those of tasks that stand, and those of other tasks that a later one of these
 * may have built on. If a task added 1 to a counter and was killed, and another added 1 and passed, both must stay.
 */
function holdingWrites(
  lines: readonly RecordLine[],
  stands: (name: string) => boolean,
): Map<RecordLine, StoredWrite[]> {
  const holding: [RecordLine, StoredWrite[]][] = [];
  const [builtOn, authors] = [new Set<string>(), new Set<string>()];
  for (const line of lines.toReversed()) {
    if (line.head.kind !== "writes" || !line.payload) continue;
    const writes = decode(line.payload) as StoredWrite[];
    if (!stands(line.head.task) && !authors.has(line.head.task) && !writes.some(([key]) => builtOn.has(key))) continue;
    holding.push([line, writes]);
    authors.add(line.head.task);
    for (const [key] of writes) builtOn.add(key);
  }
  return new Map(holding.reverse());
}

/** Takes over what a record holds, and brings `state` to where the tasks that stand had left it. `outdated` ones do not. */
export function resumeRecord(
  plan: Plan,
  selection: Selection,
  lines: readonly RecordLine[],
  state: StateObject,
  outdated: Set<number>,
): Resumption {
  const { dag } = plan;
  const passes = new Map<number | undefined, RecordLine>();
  const incomplete = new Set<number | undefined>();
  for (const line of lines) {
    const { head, payload } = line;
    if (head.kind === "run" || head.kind === "end") continue;
    const task = dag.find(head.task);
    if (!payload) incomplete.add(task);
    if (
      head.kind === "done" && head.status === "passed" && task !== undefined &&
      head.signature === signatureOf(plan, task)
    ) {
      passes.set(task, line);
    }
  }

  const stand = standing(plan, selection, (task) => passes.has(task), outdated);
  const resumed = new Map<number, Reusable>();
  const kept = new Set<RecordLine>();
  for (const task of [...stand].filter((task) => !incomplete.has(task))) {
    const line = passes.get(task)!;
    resumed.set(task, {
      value: decode(line.payload),
      durationMs: "durationMs" in line.head ? line.head.durationMs : 0,
    });
    kept.add(line);
  }

  const replays = new Map<number, Replay[]>();
  for (const [line, writes] of holdingWrites(lines, (name) => stand.has(dag.find(name)!))) {
    if (line.head.kind !== "writes") continue;
    kept.add(line);
    const task = dag.find(line.head.task);
    if (task !== undefined && !resumed.has(task)) {
      const before = new Map(
        writes.map((
          [key],
        ) => [key, { exists: Object.hasOwn(state, key), value: Object.hasOwn(state, key) ? state[key] : undefined }]),
      );
      replays.set(task, [...replays.get(task) ?? [], {
        bySection: line.head.bySection,
        before,
        after: new Map(writes.map(([key, , value]) => [key, value])),
      }]);
    }
    for (const [key, , ...value] of writes) {
      if (value.length > 0) setOwn(state, key, value[0]);
      else delete state[key];
    }
  }
  return { resumed, replays, carried: lines.filter((line) => kept.has(line)) };
}
