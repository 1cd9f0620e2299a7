import { existsSync } from "node:fs";
import { UsageError } from "../../base/usage_error.ts";
import { plural, printable, quote } from "../../base/wording.ts";
import type { Plan } from "../define/plan.ts";
import type { TopLevel } from "../execute/top_level_check.ts";
import type { Selection } from "../graph/selection.ts";
import type { Listener } from "../schedule/events.ts";
import type { RunStore } from "../schedule/run_store.ts";
import { type Summary, writersIn } from "../schedule/summary.ts";
import type { StateObject } from "../state/state_store.ts";
import { getKept, keptEntries, setKept } from "../values/lazy_record.ts";
import { memberLabel } from "../values/obstacles.ts";
import { isSameData } from "../values/same_data.ts";
import { duplicate } from "../values/value.ts";
import type { Cache } from "./cache/cache.ts";
import { portablePath } from "./file_patterns.ts";
import { OnceHashes } from "./once_hashes.ts";
import type { RecordEntry } from "./record/entry.ts";
import { givenIn, learnDurations, markUnrecorded, readLatest, Recorder } from "./record/record.ts";
import { renumbered } from "./record/renumbering.ts";
import { resumeRecord, type ResumeSetup, resumeSummary, type Resumption } from "./record/resume.ts";
import { type Logger, StoreFolder } from "./store_folder.ts";

/** What a run asks of `.tdrun/`. */
export interface StorageSetup {
  readonly dir: string;
  /** The file whose runs are one series. */
  readonly target: string;
  readonly record: boolean;
  /** Whether it was told not to record, although it is one of that series. */
  readonly isOffRecord: boolean;
  /** Whether to weigh chains by the durations of earlier runs. With one worker that gains nothing. */
  readonly learn: boolean;
  readonly resume: boolean | Summary;
  readonly cached: boolean;
  readonly force: boolean;
  readonly cacheBytes: number;
  readonly plan: Plan;
  readonly selection: Selection;
  readonly topLevel: TopLevel | undefined;
  readonly state: StateObject;
  readonly logger: Logger;
}

/** The record to resume. The state that its run was given fills in what this run's lacks. */
async function findRecord(
  { plan, state, logger }: StorageSetup,
  folder: StoreFolder,
  target: string,
): Promise<RecordEntry[]> {
  const { entries, damage } = await readLatest(folder, target, plan) ?? {};
  if (!entries) logger.warn(`There is no record of ${printable(target)} to resume, so every task runs`);
  if (damage) logger.warn(`${damage}. What it held from there on is computed again`);
  for (const [key, value] of givenIn(entries ?? []).state) {
    if (!Object.hasOwn(state, key)) setKept(state, key, value);
    else if (!isSameData(value, getKept(state, key))) {
      logger.warn(`The results that are reused were made with another value of ${quote(key)}`);
    }
  }
  const first = entries?.[0]?.head;
  const lost = first?.kind === "run" ? first.lostKeys?.find((key) => !Object.hasOwn(state, key)) : undefined;
  if (lost !== undefined) {
    throw new UsageError(
      `The last run was given ${memberLabel("state", lost)}, which could not be recorded. Give it again to resume`,
    );
  }
  return renumbered(plan, entries ?? []);
}

/** Tasks whose record no longer holds: those with another stand-in or value of `once`, or whose files are gone. */
function findOutdated(
  { plan: { dag, tasks }, state }: StorageSetup,
  entries: RecordEntry[],
  once: OnceHashes,
): Set<number> {
  const outdated = new Set<number>();
  const standIns = new Map(givenIn(entries).standIns);
  for (const [name, value] of keptEntries(state.results)) {
    if (dag.find(name) !== undefined && !(standIns.has(name) && isSameData(standIns.get(name), value))) {
      outdated.add(dag.indexOf(name));
    }
  }
  tasks.forEach(({ declaration: { writes } }, task) => writes?.every(existsSync) === false && outdated.add(task));
  for (const { head } of entries) {
    const task = head.kind === "done" ? dag.find(head.task) : undefined;
    if (task === undefined || head.kind !== "done") continue;
    const now = once.get(tasks[task].declaration.definition);
    if (now !== undefined && now !== head.once) outdated.add(task);
  }
  return outdated;
}

/** Takes over the results of tasks that are left out, and says what the resume comes to. */
function takeOver(setup: StorageSetup, { resumed, repeated }: Resumption, startedAt: number): void {
  const { plan: { dag }, selection, state, logger, resume } = setup;
  for (const [task, { value }] of resumed) {
    const name = dag.names[task];
    if (!selection[task] && !Object.hasOwn(state.results, name)) setKept(state.results, name, value);
  }
  const reused = [...resumed.keys()].filter((task) => selection[task]).length;
  const left = selection.reduce((sum, selected) => sum + selected, 0) - reused;
  logger.tell(`Resuming: ${plural(reused, "task")} reused, ${left} to run`, false);
  if (left === 0) logger.tell(`Nothing is left of the run that began at ${new Date(startedAt).toISOString()}`, false);

  const followed = repeated.find((task) => dag.children.of(task).some((child) => resumed.has(child)));
  if (followed !== undefined) {
    logger.tell(
      `Task ${quote(dag.names[followed])} runs again for its result, which was not recorded, but tasks after it are ` +
        "reused. If it writes files that they change, run without resuming",
      false,
    );
  }
  const twice = typeof resume === "object" && writersIn(resume).find((name) => {
    const task = dag.find(name);
    return task !== undefined && selection[task] && !resumed.has(task) && resume.tasks[name].status === "passed";
  });
  if (twice) {
    logger.warn(
      `Task ${quote(twice)} runs again, on a state that holds its earlier writes. Resume from a record to undo those`,
    );
  }
}

/** What the run takes over from an earlier one. Undefined if there is none. */
async function takeUp(
  setup: StorageSetup,
  entries: RecordEntry[],
  cache: Cache | undefined,
  once: OnceHashes,
): Promise<Resumption | undefined> {
  const { plan, selection, state, resume } = setup;
  const first = entries[0]?.head;
  const from = typeof resume === "object" ? resume : first?.kind === "run" ? first : undefined;
  if (!from) return undefined;
  const holds: ResumeSetup["holds"] = (task, pass, written) => cache!.stillHolds(task, pass, state, written);
  const past = typeof resume === "object"
    ? await resumeSummary({ plan, selection, state, holds }, resume)
    : await resumeRecord({ plan, selection, state, holds }, entries, findOutdated(setup, entries, once));
  takeOver(setup, past, from.startedAt);
  return past;
}

/**
 * Opens the record and the cache for a run. `setUp` readies the state: it is called when the state holds what was
 * given, and before it gets what earlier tasks wrote.
 *
 * @throws {UsageError} for a record that cannot be resumed.
 */
export async function openStore(
  setup: StorageSetup,
  setUp: () => Promise<unknown>,
): Promise<{ runStore: RunStore; listener: Listener }> {
  const { plan, state } = setup;
  const folder = new StoreFolder(setup.dir, setup.logger);
  const target = portablePath(folder.project, setup.target);
  const entries = setup.resume === true ? await findRecord(setup, folder, target) : [];
  const ownKeys = () => keptEntries(state).filter(([key]) => key !== "results");
  const given = ownKeys().map(([key, value]) => [key, duplicate(value)] as const);
  const [{ Cache }, { CachingAttempt }] = setup.cached
    ? await Promise.all([import("./cache/cache.ts"), import("./cache/attempt_cache.ts")])
    : [{}, {}];
  const cache = Cache && new Cache(folder, plan, setup);
  await setUp();
  const standIns = keptEntries(state.results);
  const once = await OnceHashes.of(plan);
  if (cache || entries.length > 0) await once.settle();
  cache?.keys.begin(ownKeys(), once);
  const past = await takeUp(setup, entries, cache, once);
  cache?.begin();

  const usedNames = new Set<number>();
  let recorder: Recorder | undefined;
  return {
    runStore: {
      resumed: past?.resumed,
      durations: setup.learn ? learnDurations(folder, target, plan.dag) : undefined,
      journal: setup.record || past?.replays.size
        ? {
          replays: past?.replays ?? new Map(),
          published: (...what) => recorder?.published(...what),
          diverged: (task, key) =>
            setup.logger.warn(
              `Task ${quote(plan.dag.names[task])} writes another ${
                memberLabel("state", key)
              } than before, but other tasks have built on its ` +
                "earlier write, which stays. To start afresh, run without resuming",
            ),
        }
        : undefined,
      cacheFor: cache && CachingAttempt &&
        ((task, planned) => new CachingAttempt(cache, task, plan.dag.names[task], planned)),
      usedNames,
    },
    listener(event) {
      // Only now, because a run that is refused must not take the place of the last one.
      if (event.type === "runStart" && setup.record) {
        recorder = new Recorder(folder, plan, {
          target,
          startedAt: event.meta.startedAt,
          given: { state: given, standIns },
          carried: past?.carried ?? [],
          cached: cache?.found ?? new Map(),
          usedNames,
          once,
        });
      }
      if (event.type === "runStart" && setup.isOffRecord) markUnrecorded(folder, target);
      recorder?.listener(event);
      if (event.type === "taskDone" && event.report.attempts > 0) cache?.keys.forgetCode();
      if (event.type === "runDone") cache?.close(setup.cacheBytes);
    },
  };
}
