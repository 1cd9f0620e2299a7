import type { Plan } from "../../define/plan.ts";
import type { Selection } from "../../graph/selection.ts";
import type { Reusable } from "../../schedule/run_store.ts";
import type { Summary } from "../../schedule/summary.ts";
import type { Write } from "../../state/state_link.ts";
import type { Replay, StateObject } from "../../state/state_store.ts";
import { getKept, keptEntries, setKept } from "../../values/lazy_record.ts";
import { duplicate, received } from "../../values/value.ts";
import { fromStored } from "../stored_writes.ts";
import { signatureOf } from "./call_signature.ts";
import type { RecordEntry } from "./entry.ts";

/** What a run takes over from an earlier one. */
export interface Resumption {
  /** By index, also of tasks that this run leaves out. */
  readonly resumed: Map<number, Reusable>;
  readonly replays: Map<number, Replay[]>;
  /** The entries that the new record starts with. */
  readonly carried: RecordEntry[];
  /** The tasks that passed and run again for their results alone, so that those after them need not. */
  readonly repeated: readonly number[];
}

/** What is known of a task that passed in the earlier run. */
export interface RecordedPass {
  readonly value: unknown;
  /** The name of its entry in the cache. */
  readonly entry: string | undefined;
  /** Whether missing outputs are simply put back: it was recorded without its files, and nothing after it passed. */
  readonly mayRestore: boolean;
}

/** What a resume starts from. */
export interface ResumeSetup {
  readonly plan: Plan;
  readonly selection: Selection;
  /** It is brought to where the earlier run had left it. */
  readonly state: StateObject;
  /** Whether a cached task's key and outputs are as they were. `written` are the keys of the state that tasks wrote. */
  holds(task: number, pass: RecordedPass, written: ReadonlySet<string>): Promise<boolean>;
}

type Pass = RecordEntry & { readonly head: { readonly kind: "done" } };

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
  { dag, tasks, byDeclaration }: Plan,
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
      const { args, fallbacks } = tasks[task];
      const inputs = [
        args?.inputs ?? [],
        ...fallbacks.map(({ declaration, args }) => [declaration, ...args?.inputs ?? []]),
      ];
      for (const input of inputs.flat()) needed.add(byDeclaration.get(input)?.index ?? -1);
    }
  }
  return reused;
}

/** Adds the cached tasks whose keys or outputs have changed to those that are `outdated`. */
async function checkCached(
  { plan: { dag }, holds }: ResumeSetup,
  stand: ReadonlySet<number>,
  passOf: (task: number) => RecordedPass,
  written: ReadonlySet<string>,
  outdated: Set<number>,
): Promise<void> {
  const falls = new Uint8Array(dag.size);
  for (const task of dag.order) {
    if (dag.parents.of(task).some((parent) => falls[parent])) falls[task] = 1;
    else if (stand.has(task) && dag.settings[task].cache && !await holds(task, passOf(task), written)) {
      falls[task] = 1;
      outdated.add(task);
    }
  }
}

/** Takes over the results and the state of a Summary. */
export async function resumeSummary(setup: ResumeSetup, summary: Summary): Promise<Resumption> {
  const { plan, selection, state } = setup;
  const { names } = plan.dag;
  const passedNames = new Set(summary.passed.filter((name) => !summary.tasks[name].fallback));
  const passed = (task: number) => passedNames.has(names[task]);
  const resultOf = (task: number) => getKept(summary.results, names[task]);
  const outdated = new Set<number>();
  const passOf = (task: number) => ({ value: resultOf(task), entry: undefined, mayRestore: false });
  await checkCached(setup, standing(plan, selection, passed), passOf, new Set(Object.keys(summary.state)), outdated);

  const resumed = new Map<number, Reusable>();
  const stand = standing(plan, selection, passed, outdated);
  for (const task of reusable(plan, selection, stand, (task) => Object.hasOwn(summary.results, names[task]))) {
    resumed.set(task, { value: duplicate(resultOf(task)), durationMs: summary.tasks[names[task]].durationMs });
  }
  for (const [key, value] of keptEntries(summary.state)) setKept(state, key, duplicate(value));
  return { resumed, replays: new Map(), carried: [], repeated: [] };
}

/**
 * The entries of writes that cannot stay: those of `authors`, and all that may have built on one of those. Their
 * authors are added.
 */
function undoneWrites(entries: readonly RecordEntry[], authors: Set<string>): Set<RecordEntry> {
  const undone = new Set<RecordEntry>();
  const keys = new Set<string>();
  for (const entry of authors.size > 0 ? entries : []) {
    const { head } = entry;
    if (head.kind !== "writes" || !(authors.has(head.task) || head.writes.some(([key]) => keys.has(key)))) continue;
    undone.add(entry);
    authors.add(head.task);
    for (const [key] of head.writes) keys.add(key);
  }
  return undone;
}

/** The names of the tasks that come after one of `tasks`. */
function descendantsOf({ dag }: Plan, tasks: readonly number[]): Set<string> {
  const found = new Set(tasks.flatMap((task) => [...dag.children.of(task)]));
  for (const task of found) dag.children.each(task, (child) => void found.add(child));
  return new Set(found.values().map((task) => dag.names[task]));
}

/**
 * Decides which tasks are reused. One whose writes were not recorded runs again with all that has built on them. One
 * whose result was not must find the state as it did then, so the tasks after it that wrote run again too.
 */
function decide(
  { plan, selection }: ResumeSetup,
  entries: readonly RecordEntry[],
  passes: ReadonlyMap<number, Pass>,
  outdated: Set<number>,
): { stand: Set<number>; reused: Set<number>; repeated: number[]; undone: Set<RecordEntry> } {
  const writes = entries.flatMap(({ head, values }) => head.kind === "writes" ? [{ author: head.task, values }] : []);
  const authors = new Set(writes.filter(({ values }) => !values).map(({ author }) => author));
  while (true) {
    const known = authors.size;
    const undone = undoneWrites(entries, authors);
    for (const author of authors) outdated.add(plan.dag.find(author) ?? -1);
    const stand = standing(plan, selection, (task) => passes.has(task), outdated);
    const reused = reusable(plan, selection, stand, (task) => !!passes.get(task)!.values);
    const repeated = [...stand].filter((task) => selection[task] && !reused.has(task));
    const later = descendantsOf(plan, writes.length > 0 ? repeated : []);
    for (const { author } of writes) if (later.has(author)) authors.add(author);
    if (authors.size === known) return { stand, reused, repeated, undone };
  }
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

/** Takes over what a record holds, with its tasks under today's names. Those that are `outdated` run again. */
export async function resumeRecord(
  setup: ResumeSetup,
  entries: readonly RecordEntry[],
  outdated: Set<number>,
): Promise<Resumption> {
  const { plan, selection, state } = setup;
  const { dag } = plan;
  const passes = new Map<number, Pass>();
  const written = new Set<string>();
  for (const entry of entries) {
    const { head } = entry;
    if (head.kind === "writes") { for (const [key] of head.writes) written.add(key); }
    const task = head.kind === "done" && head.status === "passed" ? dag.find(head.task) : undefined;
    if (task !== undefined && (entry as Pass).head.signature === signatureOf(plan, task)) {
      passes.set(task, entry as Pass);
    }
  }
  const passOf = (task: number) => {
    const { head: { entry, files }, values } = passes.get(task)!;
    const isFollowed = dag.children.of(task).some((child) => passes.has(child));
    return { value: received(values?.[0]), entry, mayRestore: !isFollowed && (entry ?? files) === undefined };
  };
  await checkCached(setup, standing(plan, selection, (task) => passes.has(task), outdated), passOf, written, outdated);

  const { stand, reused, repeated, undone } = decide(setup, entries, passes, outdated);
  const resumed = new Map<number, Reusable>();
  const kept = new Set<RecordEntry>();
  for (const task of reused) {
    const entry = passes.get(task)!;
    resumed.set(task, { value: received(entry.values?.[0]), durationMs: entry.head.durationMs });
    kept.add(entry);
  }

  const replays = new Map<number, Replay[]>();
  for (
    const [entry, writes] of holdingWrites(
      entries.filter((entry) => !undone.has(entry)),
      (name) => stand.has(dag.find(name)!),
    )
  ) {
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
  return { resumed, replays, carried: entries.filter((entry) => kept.has(entry)), repeated };
}
