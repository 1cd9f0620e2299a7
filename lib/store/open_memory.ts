import { existsSync } from "node:fs";
import type { Plan } from "../define/plan.ts";
import { setOwn } from "../graph/record.ts";
import type { Selection } from "../graph/selection.ts";
import { plural, printable, quote } from "../graph/wording.ts";
import type { Listener } from "../schedule/events.ts";
import type { Memory } from "../schedule/memory.ts";
import type { Summary } from "../schedule/summary.ts";
import { isSameData } from "../state/same_data.ts";
import type { StateObject } from "../state/store.ts";
import { copyIfPossible, memberLabel } from "../state/transfer.ts";
import { decode } from "./codec.ts";
import { StoreFolder, type Voice } from "./folder.ts";
import { filesMark, portablePath } from "./project_files.ts";
import { learnDurations, readLatest, Recorder, type RecordLine } from "./record.ts";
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
function findRecord({ state, voice }: StorageSetup, folder: StoreFolder, target: string): RecordLine[] {
  const { lines, damage } = readLatest(folder, target) ?? {};
  if (!lines) voice.warn(`There is no record of ${printable(target)} to resume, so every task runs`);
  if (damage) voice.warn(`${damage}. What it held from there on is computed again`);
  for (const [key, value] of Object.entries(lines?.[0]?.payload ? decode(lines[0].payload) as object : {})) {
    if (key === "results") continue;
    if (!Object.hasOwn(state, key)) setOwn(state, key, value);
    else if (!isSameData(state[key], value)) {
      voice.warn(`The results that are reused were made with another value of ${quote(key)}`);
    }
  }
  return lines ?? [];
}

/** Tasks whose record no longer holds: those that have another stand-in, and those whose files have changed or are gone. */
async function findOutdated(
  { plan: { dag, work }, state }: StorageSetup,
  folder: StoreFolder,
  lines: RecordLine[],
): Promise<Set<number>> {
  const outdated = new Set<number>();
  const standIns = new Map(
    Object.entries((lines[0]?.payload && (decode(lines[0].payload) as StateObject).results) || {}),
  );
  for (const [name, value] of Object.entries(lines.length > 0 ? state.results : {})) {
    if (dag.find(name) !== undefined && !(standIns.has(name) && isSameData(value, standIns.get(name)))) {
      outdated.add(dag.indexOf(name));
    }
  }
  if (lines.length > 0) {
    work.forEach(({ declaration: { writes } }, task) => writes?.every(existsSync) === false && outdated.add(task));
  }
  for (const { head } of lines) {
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
    if (!selection[task] && !Object.hasOwn(state.results, name)) setOwn(state.results, name, value);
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
  const lines = resume === true ? findRecord(setup, folder, target) : [];
  const { results: _, ...rest } = state;
  const given = Object.fromEntries(Object.entries(rest).map(([key, value]) => [key, copyIfPossible(value)]));
  await setUp();
  const standIns = { ...state.results };

  const cache = setup.cached ? new (await import("./cache.ts")).Cache(folder, plan, state, setup.force) : undefined;
  const past = typeof resume === "object"
    ? resumeSummary(plan, selection, resume, state)
    : resumeRecord(plan, selection, lines, state, await findOutdated(setup, folder, lines));
  if (typeof resume === "object" || lines.length > 0) takeOver(setup, past);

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
          given: { ...given, results: standIns },
          carried: past.carried,
          cached: cache?.found ?? new Map(),
        });
      }
      recorder?.listener(event);
      if (event.type === "runDone") cache?.shelf.trim(setup.cacheBytes);
    },
  };
}
