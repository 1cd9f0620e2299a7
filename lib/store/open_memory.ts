import { existsSync } from "node:fs";
import type { Plan } from "../define/plan.ts";
import type { Selection } from "../graph/selection.ts";
import { plural, printable, quote } from "../graph/wording.ts";
import type { Listener } from "../schedule/events.ts";
import type { Memory } from "../schedule/memory.ts";
import type { Summary } from "../schedule/summary.ts";
import type { StateObject } from "../state/store.ts";
import { getKept, keptEntries, setKept } from "../values/lazy_record.ts";
import { memberLabel } from "../values/obstacles.ts";
import { isSameData } from "../values/same_data.ts";
import { duplicate } from "../values/value.ts";
import { StoreFolder, type Voice } from "./folder.ts";
import { filesMark, portablePath } from "./project_files.ts";
import { givenIn, learnDurations, readLatest, Recorder } from "./record.ts";
import type { RecordEntry } from "./record_entry.ts";
import { resumeRecord, resumeSummary, type Resumption } from "./resume.ts";

/** What a run asks of `.tdrun/`. */
export interface StorageSetup {
  readonly dir: string;
  /** The file whose runs are one series. */
  readonly target: string;
  readonly record: boolean;
  /** Whether to weigh chains by the durations of earlier runs. With one worker that gains nothing. */
  readonly learn: boolean;
  readonly resume: boolean | Summary;
  readonly cached: boolean;
  readonly force: boolean;
  readonly cacheBytes: number;
  readonly plan: Plan;
  readonly selection: Selection;
  readonly state: StateObject;
  readonly voice: Voice;
}

/** The record to resume. The state that its run was given fills in what this run's lacks. */
async function findRecord(
  { plan, state, voice }: StorageSetup,
  folder: StoreFolder,
  target: string,
): Promise<RecordEntry[]> {
  const { entries, damage } = await readLatest(folder, target, plan) ?? {};
  if (!entries) voice.warn(`There is no record of ${printable(target)} to resume, so every task runs`);
  if (damage) voice.warn(`${damage}. What it held from there on is computed again`);
  for (const [key, value] of givenIn(entries ?? []).state) {
    if (!Object.hasOwn(state, key)) setKept(state, key, value);
    else if (!isSameData(value, getKept(state, key))) {
      voice.warn(`The results that are reused were made with another value of ${quote(key)}`);
    }
  }
  return entries ?? [];
}

/** Tasks whose record no longer holds: those that have another stand-in, and those whose files have changed or are gone. */
async function findOutdated(
  { plan: { dag, work }, state }: StorageSetup,
  folder: StoreFolder,
  entries: RecordEntry[],
): Promise<Set<number>> {
  const outdated = new Set<number>();
  const standIns = new Map(givenIn(entries).standIns);
  for (const [name, value] of entries.length > 0 ? keptEntries(state.results) : []) {
    if (dag.find(name) !== undefined && !(standIns.has(name) && isSameData(standIns.get(name), value))) {
      outdated.add(dag.indexOf(name));
    }
  }
  if (entries.length > 0) {
    work.forEach(({ declaration: { writes } }, task) => writes?.every(existsSync) === false && outdated.add(task));
  }
  for (const { head } of entries) {
    const task = head.kind === "done" && head.files !== undefined ? dag.find(head.task) : undefined;
    const options = task !== undefined && dag.settings[task].cache;
    if (options && "files" in head && head.files !== await filesMark(folder, options).catch(() => "")) {
      outdated.add(task);
    }
  }
  return outdated;
}

function takeOver({ plan, selection, state, voice }: StorageSetup, { resumed }: Resumption): void {
  for (const [task, { value }] of resumed) {
    const name = plan.dag.names[task];
    if (!selection[task] && !Object.hasOwn(state.results, name)) setKept(state.results, name, value);
  }
  const reused = [...resumed.keys()].filter((task) => selection[task]).length;
  const left = selection.reduce((sum, selected) => sum + selected, 0) - reused;
  voice.tell(`Resuming: ${plural(reused, "task")} reused, ${left} to run`, false);
}

/**
 * Opens the record and the cache for a run. `setUp` readies the state: it is called when the state holds what was
 * given, and before it gets what earlier tasks wrote.
 *
 * @throws {UsageError} for a record from a newer tdrun.
 */
export async function openMemory(
  setup: StorageSetup,
  setUp: () => Promise<unknown>,
): Promise<{ memory: Memory; listener: Listener }> {
  const { plan, selection, state, resume } = setup;
  const folder = new StoreFolder(setup.dir, setup.voice);
  const target = portablePath(folder.project, setup.target);
  const entries = resume === true ? await findRecord(setup, folder, target) : [];
  const given = keptEntries(state).filter(([key]) => key !== "results").map(([key, value]) =>
    [key, duplicate(value)] as const
  );
  await setUp();
  const standIns = keptEntries(state.results);

  const cache = setup.cached ? new (await import("./cache.ts")).Cache(folder, plan, state, setup.force) : undefined;
  const past = typeof resume === "object"
    ? resumeSummary(plan, selection, resume, state)
    : resumeRecord(plan, selection, entries, state, await findOutdated(setup, folder, entries));
  if (typeof resume === "object" || entries.length > 0) takeOver(setup, past);

  let recorder: Recorder | undefined;
  return {
    memory: {
      resumed: past.resumed,
      durations: setup.learn ? learnDurations(folder, target, plan.dag) : undefined,
      journal: setup.record || past.replays.size > 0
        ? {
          replays: past.replays,
          published: (...what) => recorder?.published(...what),
          diverged: (task, key) =>
            setup.voice.warn(
              `Task ${quote(plan.dag.names[task])} writes another ${
                memberLabel("state", key)
              } than before, but other tasks have built on its ` +
                "earlier write, which stays. To start afresh, run without resuming",
            ),
        }
        : undefined,
      visitCache: cache && ((name, work) => cache.visit(name, work)),
    },
    listener(event) {
      // Only now, because a run that is refused must not take the place of the last one.
      if (event.type === "runStart" && setup.record) {
        recorder = new Recorder(folder, plan, {
          target,
          startedAt: event.meta.startedAt,
          given: { state: given, standIns },
          carried: past.carried,
          cached: cache?.found ?? new Map(),
        });
      }
      recorder?.listener(event);
      if (event.type === "runDone") cache?.shelf.trim(setup.cacheBytes);
    },
  };
}
