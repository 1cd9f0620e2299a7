import type { Resumed } from "../../schedule/run_store.ts";
import type { Replay, StateObject } from "../../state/state_store.ts";
import { listOf } from "../../values/list_value.ts";
import { made } from "../../values/value.ts";
import { signatureOf } from "./call_signature.ts";
import type { RecordEntry } from "./entry.ts";
import type { PastGraph } from "./past_graph.ts";
import type { PastEnd, PastRun } from "./past_run.ts";
import { type Author, restoreWrites, undoneWrites } from "./past_writes.ts";
import { builtOnSkips, reusable, standing } from "./reuse.ts";

/** What a run takes over from an earlier one. Its indexes are those of the past graph. */
export interface Resumption {
  readonly past: PastGraph;
  /** How the tasks ended that could be reused, were nothing before them to run again. */
  readonly ends: ReadonlyMap<number, PastEnd>;
  /** Also of tasks that this run leaves out. */
  readonly resumed: Map<number, Resumed>;
  /** By name. */
  readonly replays: Map<string, Replay[]>;
  /** The entries that the new record starts with. */
  readonly carried: RecordEntry[];
  /** The tasks that passed and run again for their results alone, so that those after them need not. */
  readonly repeated: readonly number[];
}

/** What is known of a cached task that passed in the earlier run. */
export interface RecordedPass {
  readonly value: unknown;
  /** The name of its entry in the cache. */
  readonly entry: string | undefined;
  /** Whether missing outputs are simply put back: it was recorded without its files, and nothing after it passed. */
  readonly mayRestore: boolean;
}

/** What a resume starts from. */
export interface ResumeSetup {
  readonly past: PastGraph;
  readonly earlier: PastRun;
  /** It gets the writes that still hold. */
  readonly state: StateObject;
  /** The tasks that are known to run again. Others are added. */
  readonly outdated: Set<number>;
  /** The services that are asked for by name. */
  readonly held: ReadonlySet<number>;
  /** Under `--watch`: those of them, and of the fixtures before them, that are still up. */
  readonly live?: ReadonlySet<number>;
  /** Whether the run is given another state than the earlier one, so that a condition may come out otherwise. */
  readonly isStateNew: boolean;
  /** Whether a cached task's key and outputs are as they were. */
  holds(task: number, pass: RecordedPass): Promise<boolean>;
}

/** The tasks that passed as the calls that they are today, and those whose skip was built on. */
function findEnds({ past, earlier, isStateNew }: ResumeSetup): Map<number, PastEnd> {
  const { graph, dag } = past;
  const ends = new Map<number, PastEnd>();
  const isSameCall = (task: number, { signature }: PastEnd) => {
    if (!graph.groupOf(task)) return signature === signatureOf(graph.plan, task);
    const source = graph.sourceOf(task);
    return past.isRecorded(task) && signature !== undefined &&
      (source === undefined || signature === ends.get(source)?.signature);
  };
  for (const task of dag.order) {
    const pass = earlier.passOf(dag.names[task]);
    const lacksItems = graph.tasks[task].map && earlier.additions && !past.isRecorded(task);
    if (pass && !lacksItems && isSameCall(task, pass)) ends.set(task, pass);
  }
  const statusOf = (task: number) => ends.get(task)?.status ?? earlier.endOf(dag.names[task])?.status;
  for (const task of isStateNew ? [] : builtOnSkips(graph.plan.dag, statusOf)) {
    const end = earlier.endOf(dag.names[task])!;
    if (isSameCall(task, end)) ends.set(task, end);
  }
  return ends;
}

/** Adds the cached tasks whose keys or outputs have changed to those that are `outdated`. */
async function checkCached({ past, outdated, holds }: ResumeSetup, ends: ReadonlyMap<number, PastEnd>): Promise<void> {
  const { graph, dag } = past;
  if (!dag.settings.some(({ cache }) => cache)) return;
  const { stand } = standing(past, (task) => ends.has(task), outdated);
  const falls = new Uint8Array(dag.size);
  const stillHolds = (task: number, { status, result, entry, lacksFiles = false }: PastEnd) => {
    // The items of a map are checked in its place, if they are known.
    if (status === "skipped" || graph.tasks[task].map) return status === "skipped" || graph.itemsOf(task) !== undefined;
    const isFollowed = dag.children.of(task).some((child) => ends.has(child));
    return holds(task, { value: result?.(), entry, mayRestore: lacksFiles && !isFollowed });
  };
  for (const task of dag.order) {
    if (dag.parents.of(task).some((parent) => falls[parent])) falls[task] = 1;
    else if (stand.has(task) && dag.settings[task].cache && !await stillHolds(task, ends.get(task)!)) {
      falls[task] = 1;
      outdated.add(task);
    }
  }
}

/** The names of the tasks that come after one of `tasks`. */
function descendantsOf({ dag }: PastGraph, tasks: readonly number[]): Set<string> {
  const found = new Set(tasks.flatMap((task) => [...dag.children.of(task)]));
  for (const task of found) dag.children.each(task, (child) => void found.add(child));
  return new Set(found.values().map((task) => dag.names[task]));
}

/** For each teardown of the earlier run, by name: its fixture. */
function fixturesOfTeardowns({ past, earlier }: ResumeSetup): Map<string, number> {
  return new Map(
    earlier.additions?.flatMap(({ role, task, names }) =>
      role === "teardown" ? names.map((name) => [name, past.dag.find(task) ?? -1] as const) : []
    ),
  );
}

interface Decision {
  readonly stand: Set<number>;
  readonly reused: Set<number>;
  readonly idle: Set<number>;
  readonly repeated: number[];
  readonly undone: Set<RecordEntry>;
}

/**
 * Decides which tasks are reused. One whose writes were not recorded runs again with all that has built on them. One
 * whose result was not must find the state as it did then, so the tasks after it that wrote run again too.
 */
function decide(setup: ResumeSetup, ends: ReadonlyMap<number, PastEnd>): Decision {
  const { past, earlier, outdated, held, live } = setup;
  const { graph, dag, selection } = past;
  const writes = earlier.entries.flatMap(({ head, values }) =>
    head.kind === "writes" ? [{ author: head.task, values }] : []
  );
  const writers = new Set(writes.map(({ author }) => author));
  const authors = new Set(writes.filter(({ values }) => !values).map(({ author }) => author));
  const notTornDown = new Set(
    fixturesOfTeardowns(setup).entries().filter(([name]) => earlier.endOf(name)?.status === "failed").map(([, task]) =>
      task
    ),
  );
  const isDue = (fixture: number) => held.has(fixture) || notTornDown.has(fixture);
  const isThere = (task: number): boolean => {
    const [end, items] = [ends.get(task), graph.itemsOf(task)];
    if (!end || end.status === "skipped") return end !== undefined;
    if (past.isFixture(task) && !live?.has(task)) return false;
    if (!items) return end.result !== undefined;
    // A map that is left out makes no items, so all their results are needed now.
    for (let item = items.first; !selection[task] && item < items.end; item++) if (!isThere(item)) return false;
    return true;
  };
  // What has built on a fixture that is gone, or whose result is, cannot stay up either.
  for (const fixture of live ? held : []) if (!isThere(fixture)) outdated.add(fixture);

  while (true) {
    const known = authors.size + outdated.size;
    const undone = undoneWrites(earlier.entries, authors);
    for (const author of authors) outdated.add(dag.find(author) ?? -1);
    const { stand, clear } = standing(past, (task) => ends.has(task), outdated);
    const { reused, idle } = reusable(past, stand, { isThere, isDue });
    const repeated = [...stand].filter((task) => selection[task] && !reused.has(task) && !past.isFixture(task));
    // Under `--watch` no one has asked for this very run, so an old answer must not start what it was given for.
    for (const task of live ? reused : []) {
      const isRun = (child: number) => selection[child] && !reused.has(child) && !idle.has(child);
      if (dag.settings[task].interactive && dag.children.of(task).some(isRun)) outdated.add(task);
    }
    const later = descendantsOf(past, writes.length > 0 ? repeated : []);
    const doubtful = past.doubt(outdated, (task) => clear[task] === 1, (task) => writers.has(dag.names[task]));
    for (const name of [...doubtful, ...later]) if (writers.has(name)) authors.add(name);
    if (authors.size + outdated.size === known) return { stand, reused, idle, repeated, undone };
  }
}

function resumedOf({ graph, selection }: PastGraph, ends: ReadonlyMap<number, PastEnd>, task: number): Resumed {
  const { status, reason = "", result } = ends.get(task)!;
  if (status === "skipped") return { status, reason, reused: "resume" };
  const items = graph.itemsOf(task);
  if (!items) return { status: "passed", value: result?.() };
  if (selection[task]) return { status: "gathered" };
  const results = Array.from(
    { length: items.end - items.first },
    (_, place) => ends.get(items.first + place)!.result!(),
  );
  return { status: "passed", value: listOf(results.map(made)) };
}

/** Takes over what an earlier run has left. */
export async function resume(setup: ResumeSetup): Promise<Resumption> {
  const { past, earlier, state } = setup;
  const ends = findEnds(setup);
  await checkCached(setup, ends);
  const { stand, reused, idle, repeated, undone } = decide(setup, ends);

  const resumed = new Map<number, Resumed>();
  for (const task of reused) resumed.set(task, resumedOf(past, ends, task));
  for (const task of idle) resumed.set(task, { status: "skipped", reason: "no task after it runs again" });

  const fixtures = fixturesOfTeardowns(setup);
  const authorOf = (name: string): Author => {
    const task = past.dag.find(name) ?? fixtures.get(name) ?? -1;
    const startsAfresh = task >= 0 && past.isFixture(task);
    return { stands: startsAfresh ? resumed.has(task) : stand.has(task), runs: !resumed.has(task), startsAfresh };
  };
  const { kept, replays } = restoreWrites(earlier.entries.filter((entry) => !undone.has(entry)), state, authorOf);

  // That a fixture once passed stays on record, since what has passed after it counts only then.
  const passes = [...stand].filter((task) => reused.has(task) || past.isFixture(task));
  const carried = new Set([...kept, ...passes.map((task) => ends.get(task)!.recorded)]);
  const additions = new Map<string, RecordEntry>();
  for (const entry of earlier.entries) {
    const { head } = entry;
    // A fixture may have several groups of teardowns.
    if (head.kind === "added") {
      additions.set(`${head.role} ${head.role === "items" ? head.task : head.names[0]}`, entry);
    }
  }
  // They come first, and no longer void what comes before them.
  const first = [...additions.values()].map(({ head }) => ({ head: { ...head, stale: undefined } }));
  return {
    past,
    ends,
    resumed,
    replays,
    carried: [...first, ...earlier.entries.filter((entry) => carried.has(entry))],
    repeated,
  };
}
