import type { Group, GrowingPlan } from "../define/growing_plan.ts";
import type { Plan } from "../define/plan.ts";
import type { TopLevel } from "../execute/top_level_check.ts";
import type { Selection } from "../graph/selection.ts";
import type { Listener } from "../schedule/events.ts";
import type { RunStore } from "../schedule/run_store.ts";
import type { Summary } from "../schedule/summary.ts";
import type { StateObject } from "../state/state_store.ts";
import { keptEntries } from "../values/lazy_record.ts";
import { memberLabel } from "../values/obstacles.ts";
import { duplicate } from "../values/value.ts";
import { quote } from "../../base/wording.ts";
import type { Cache } from "./cache/cache.ts";
import { portablePath } from "./file_patterns.ts";
import { OnceHashes } from "./once_hashes.ts";
import { learnDurations, pastDurations } from "./record/durations.ts";
import { markUnrecorded, Recorder } from "./record/record.ts";
import type { Sequel } from "./record/resumed_run.ts";
import { type Logger, StoreFolder } from "./store_folder.ts";
import { restoreSecrets } from "./stored_secrets.ts";

/** What a run asks of `.tdrun/`. */
export interface StorageSetup {
  readonly dir: string;
  /** The file whose runs are one series. */
  readonly target: string;
  readonly isReadOnly?: boolean;
  readonly record: boolean;
  /** Whether it was told not to record, although it is one of that series. */
  readonly isOffRecord: boolean;
  /** Whether to weigh chains by the durations of earlier runs. With one worker that gains nothing. */
  readonly learn: boolean;
  readonly resume: boolean | Summary;
  readonly sequel?: Sequel;
  readonly cached: boolean;
  readonly force: boolean;
  readonly cacheBytes: number;
  readonly plan: Plan;
  readonly graph: GrowingPlan;
  readonly selection: Selection;
  /** The services that are asked for by name. */
  readonly held: ReadonlySet<number>;
  readonly topLevel: TopLevel | undefined;
  readonly state: StateObject;
  readonly args: readonly string[];
  readonly logger: Logger;
}

/** The record and the cache, opened for a run. */
export interface OpenStore {
  readonly runStore: RunStore;
  /** It must hear each event of the run first. */
  readonly listener: Listener;
  readonly cache: Cache | undefined;
  /** Takes in new tasks, which the listener does by itself. */
  added(group: Group): void;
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
): Promise<OpenStore> {
  const { plan, graph, state } = setup;
  const folder = new StoreFolder(setup.dir, setup.logger, setup.isReadOnly);
  const target = portablePath(folder.project, setup.target);
  const resuming = setup.resume ? await import("./record/resumed_run.ts") : undefined;
  const found = setup.resume === true ? await resuming!.findRecord(setup, folder, target) : undefined;
  for (const { head } of found?.entries ?? []) restoreSecrets(head);
  const ownKeys = () => keptEntries(state).filter(([key]) => key !== "results");
  const given = ownKeys().map(([key, value]) => [key, duplicate(value)] as const);
  const [{ Cache }, { CachingAttempt }] = setup.cached
    ? await Promise.all([import("./cache/cache.ts"), import("./cache/attempt_cache.ts")])
    : [{}, {}];
  const cache = Cache && new Cache(folder, graph, setup);
  await setUp();
  const standIns = keptEntries(state.results);
  const once = await OnceHashes.of(plan);
  if (cache || found?.entries.length) await once.settle();
  cache?.keys.begin(ownKeys(), once);
  const past = await resuming?.takeUp(setup, found, cache, once);

  const usedNames = new Set<number>();
  let recorder: Recorder | undefined;
  const added = (group: Group) => {
    const { stale, renamed } = past?.added(group) ?? {};
    recorder?.added(group, stale, renamed);
  };
  return {
    cache,
    added,
    runStore: {
      resumed: past?.resumed,
      durations: setup.learn ? learnDurations(folder, target, plan.dag) : undefined,
      pastDurations: () => pastDurations(folder, target, plan.dag),
      journal: setup.record || past?.hasReplays
        ? {
          replays: past?.replays ?? new Map(),
          published: (...what) => recorder?.published(...what),
          diverged: (task, key) =>
            setup.logger.warn(
              `Task ${quote(graph.names[task])} writes another ${
                memberLabel("state", key)
              } than before, but other tasks have built on its ` +
                "earlier write, which stays. To start afresh, run without resuming",
            ),
        }
        : undefined,
      cacheFor: cache && CachingAttempt &&
        ((task, planned) => new CachingAttempt(cache, task, planned)),
      usedNames,
    },
    listener(event) {
      // Only now, because a run that is refused must not take the place of the last one.
      if (event.type === "runStart" && setup.record) {
        recorder = new Recorder(folder, graph, {
          target,
          startedAt: event.meta.startedAt,
          given: { state: given, standIns },
          args: setup.args,
          carried: past?.carried ?? [],
          cached: cache?.found ?? new Map(),
          usedNames,
          once,
          lasting: setup.sequel && setup.held,
        });
        setup.sequel?.recorded(recorder.name);
      }
      if (event.type === "runStart" && setup.isOffRecord) markUnrecorded(folder, target);
      if (event.type === "tasksAdded") added(graph.groups.at(-1)!);
      recorder?.listener(event);
      if (event.type === "taskDone" && event.report.attempts > 0) cache?.keys.forgetCode();
      if (event.type === "runDone") cache?.close(setup.cacheBytes);
    },
  };
}
