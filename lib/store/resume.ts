import type { Plan } from "../define/plan.ts";
import type { Selection } from "../graph/selection.ts";
import type { Reusable } from "../schedule/memory.ts";
import type { Summary } from "../schedule/summary.ts";
import type { Write } from "../state/link.ts";
import type { Replay, StateObject } from "../state/store.ts";
import { getKept, keptEntries, setKept } from "../values/lazy_record.ts";
import { duplicate, received } from "../values/value.ts";
import type { RecordEntry } from "./record_entry.ts";
import { signatureOf } from "./signature.ts";
import { fromStored } from "./stored_writes.ts";

/** What a run takes over from an earlier one. */
export interface Resumption {
  /** By index, also of tasks that this run leaves out. */
  readonly resumed: Map<number, Reusable>;
  readonly replays: Map<number, Replay[]>;
  /** The entries that the new record starts with. */
  readonly carried: RecordEntry[];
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

/**
 * Of the tasks that `stand`, those that need not run again: whose result `isThere`, or was moved and is needed by no
 * task that runs.
 */
function reusable(
  { dag, work, workOf }: Plan,
  selection: Selection,
  stand: Set<number>,
  isThere: (task: number) => boolean,
): Set<number> {
  const reused = new Set<number>();
  const needed = new Set<number>();
  for (const task of dag.order.toReversed()) {
    const isSpent = dag.settings[task].move && selection[task] && !needed.has(task);
    if (stand.has(task) && (isSpent || isThere(task))) reused.add(task);
    else if (selection[task]) {
      const { args, standIns } = work[task];
      const inputs = [
        args?.inputs ?? [],
        ...standIns.map(({ declaration, args }) => [declaration, ...args?.inputs ?? []]),
      ];
      for (const input of inputs.flat()) needed.add(workOf.get(input)?.index ?? -1);
    }
  }
  return reused;
}

/** Takes over the results and the state of a Summary. */
export function resumeSummary(plan: Plan, selection: Selection, summary: Summary, state: StateObject): Resumption {
  const { names } = plan.dag;
  const resumed = new Map<number, Reusable>();
  const passed = new Set(summary.passed.filter((name) => !summary.tasks[name].fallback));
  const stand = standing(plan, selection, (task) => passed.has(names[task]));
  for (const task of reusable(plan, selection, stand, (task) => Object.hasOwn(summary.results, names[task]))) {
    const { durationMs } = summary.tasks[names[task]];
    resumed.set(task, { value: duplicate(getKept(summary.results, names[task])), durationMs });
  }
  for (const [key, value] of keptEntries(summary.state)) setKept(state, key, duplicate(value));
  return { resumed, replays: new Map(), carried: [] };
}

/**
 * The entries of writes that still hold: those of tasks that stand, and those of other tasks that a later one of these
 * may have built on. If a task added 1 to a counter and was killed, and another added 1 and passed, both must stay.
 */
function holdingWrites(entries: readonly RecordEntry[], stands: (name: string) => boolean): Map<RecordEntry, Write[]> {
  const holding: [RecordEntry, Write[]][] = [];
  const [builtOn, authors] = [new Set<string>(), new Set<string>()];
  for (const entry of entries.toReversed()) {
    const { head, values } = entry;
    if (head.kind !== "writes" || !values) continue;
    if (!stands(head.task) && !authors.has(head.task) && !head.writes.some(([key]) => builtOn.has(key))) continue;
    holding.push([entry, fromStored(head.writes, values)]);
    authors.add(head.task);
    for (const [key] of head.writes) builtOn.add(key);
  }
  return new Map(holding.reverse());
}

/** Takes over what a record holds, and brings `state` to where the tasks that stand had left it. `outdated` ones do not. */
export function resumeRecord(
  plan: Plan,
  selection: Selection,
  entries: readonly RecordEntry[],
  state: StateObject,
  outdated: Set<number>,
): Resumption {
  const { dag } = plan;
  const passes = new Map<number, RecordEntry & { head: { durationMs: number } }>();
  const lostWrites = new Set<number | undefined>();
  for (const entry of entries) {
    const { head, values } = entry;
    if (head.kind === "run" || head.kind === "end") continue;
    const task = dag.find(head.task);
    if (head.kind === "writes" && !values) lostWrites.add(task);
    if (head.kind !== "done" || head.status !== "passed" || task === undefined) continue;
    if (head.signature === signatureOf(plan, task)) passes.set(task, entry as RecordEntry & { head: typeof head });
  }

  const stand = passes.size > 0 ? standing(plan, selection, (task) => passes.has(task), outdated) : new Set<number>();
  const whole = new Set([...stand].filter((task) => !lostWrites.has(task)));
  const resumed = new Map<number, Reusable>();
  const kept = new Set<RecordEntry>();
  for (const task of whole.size > 0 ? reusable(plan, selection, whole, (task) => !!passes.get(task)!.values) : []) {
    const entry = passes.get(task)!;
    resumed.set(task, { value: received(entry.values?.[0]), durationMs: entry.head.durationMs });
    kept.add(entry);
  }

  const replays = new Map<number, Replay[]>();
  for (const [entry, writes] of holdingWrites(entries, (name) => stand.has(dag.find(name)!))) {
    if (entry.head.kind !== "writes") continue;
    kept.add(entry);
    const task = dag.find(entry.head.task);
    if (task !== undefined && !resumed.has(task)) {
      replays.set(task, [...replays.get(task) ?? [], {
        bySection: entry.head.bySection,
        before: new Map(
          writes.map(({ key }) => [key, { exists: Object.hasOwn(state, key), value: getKept(state, key) }]),
        ),
        after: new Map(writes.map(({ key, packed }) => [key, received(packed)])),
      }]);
    }
    for (const { key, exists, packed } of writes) {
      if (exists) setKept(state, key, received(packed));
      else delete state[key];
    }
  }
  return { resumed, replays, carried: entries.filter((entry) => kept.has(entry)) };
}
