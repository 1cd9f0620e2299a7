import { existsSync } from "node:fs";
import { UsageError } from "../../../base/usage_error.ts";
import { plural, printable, quote } from "../../../base/wording.ts";
import type { Group, GrowingPlan } from "../../define/growing_plan.ts";
import type { Selection } from "../../graph/selection.ts";
import type { Resumed } from "../../schedule/run_store.ts";
import { hiddenFactsOf, type Summary } from "../../schedule/summary.ts";
import type { Replay, StateObject } from "../../state/state_store.ts";
import { getKept, keptEntries, setKept } from "../../values/lazy_record.ts";
import { memberLabel } from "../../values/obstacles.ts";
import { isSameData } from "../../values/same_data.ts";
import { duplicate } from "../../values/value.ts";
import type { Cache } from "../cache/cache.ts";
import type { Made } from "../cache/upstream.ts";
import type { OnceHashes } from "../once_hashes.ts";
import type { Logger, StoreFolder } from "../store_folder.ts";
import type { DoneHead, RecordEntry } from "./entry.ts";
import { PastGraph } from "./past_graph.ts";
import { pastOfRecord, pastOfSummary } from "./past_run.ts";
import { argsHash, givenIn, readLatest } from "./record.ts";
import { renumbered } from "./renumbering.ts";
import { resume, type Resumption } from "./resume.ts";
import { ItemMatcher } from "./resumed_items.ts";
import { reusedAfterFixture, reusedBeforeCleanUp } from "./reuse.ts";

/** What a run knows of the one before it, when both are rounds of `--watch`. Tasks go by their indexes. */
export interface Sequel {
  /** The name of that one's record. Other runs of the same file may have come between. */
  readonly record: string | undefined;
  /** The tasks that have changed in a way that neither the record nor the cache would show. */
  readonly outdated: ReadonlySet<number>;
  /** The fixtures that are still up. */
  readonly live: ReadonlySet<number>;
  /** Takes the name of this run's record. */
  recorded(name: string): void;
}

/** A run that is to be resumed. */
export interface ResumingRun {
  readonly graph: GrowingPlan;
  readonly selection: Selection;
  /** The services that are asked for by name. */
  readonly held: ReadonlySet<number>;
  readonly state: StateObject;
  readonly args: readonly string[];
  readonly resume: boolean | Summary;
  readonly sequel?: Sequel;
  readonly logger: Logger;
}

/** The record to resume. */
export interface FoundRecord {
  /** With its tasks under today's names. */
  readonly entries: RecordEntry[];
  /** Whether this run is given a key of the state that that one was not, or with another value. */
  readonly isStateNew: boolean;
}

/** Finds the record to resume. The state that its run was given fills in what this run's lacks. */
export async function findRecord(
  { graph: { plan }, state, args, sequel, logger }: ResumingRun,
  folder: StoreFolder,
  target: string,
): Promise<FoundRecord> {
  const { entries, damage } = await readLatest(folder, target, plan, sequel?.record) ?? {};
  if (!entries) logger.warn(`There is no record of ${printable(target)} to resume, so every task runs`);
  if (damage) logger.warn(`${damage}. What it held from there on is computed again`);
  // Each round makes its state afresh, and knows if that outdates a task.
  if (sequel) return { entries: renumbered(plan, entries ?? []), isStateNew: false };
  const newKeys = new Set(Object.keys(state).filter((key) => key !== "results"));
  for (const [key, value] of givenIn(entries ?? []).state) {
    if (!Object.hasOwn(state, key)) setKept(state, key, value);
    else if (isSameData(value, getKept(state, key))) newKeys.delete(key);
    else logger.warn(`The results that are reused were made with another value of ${quote(key)}`);
  }
  const first = entries?.[0]?.head;
  if (first?.kind === "run" && first.args !== argsHash(args)) {
    logger.warn("The results that are reused were made with other arguments after --");
  }
  const lost = first?.kind === "run" ? first.lostKeys?.find((key) => !Object.hasOwn(state, key)) : undefined;
  if (lost !== undefined) {
    throw new UsageError(
      `The last run was given ${memberLabel("state", lost)}, which could not be recorded. Give it again to resume`,
    );
  }
  return { entries: renumbered(plan, entries ?? []), isStateNew: newKeys.size > 0 };
}

/** Tasks whose record no longer holds: those with another stand-in or value of `once`, or whose files are gone. */
function findOutdated({ graph }: PastGraph, state: StateObject, entries: RecordEntry[], once: OnceHashes): Set<number> {
  const outdated = new Set<number>();
  const standIns = new Map(givenIn(entries).standIns);
  for (const [name, value] of keptEntries(state.results)) {
    if (graph.find(name) !== undefined && !(standIns.has(name) && isSameData(standIns.get(name), value))) {
      outdated.add(graph.find(name)!);
    }
  }
  graph.tasks.forEach(({ declaration: { writes } }, task) => writes?.every(existsSync) === false && outdated.add(task));
  for (const { head } of entries) {
    const task = head.kind === "done" ? graph.find(head.task) : undefined;
    if (task === undefined || head.kind !== "done") continue;
    const now = once.get(graph.tasks[task].declaration.definition);
    if (now !== undefined && now !== head.once) outdated.add(task);
  }
  return outdated;
}

/** Says what a resume comes to. */
function announce(
  { logger, resume }: ResumingRun,
  { past, ends, resumed, repeated }: Resumption,
  startedAt: number,
): void {
  const { dag, selection } = past;
  const runs = (task: number) => selection[task] === 1 && !resumed.has(task);
  const reused = new Set(resumed.keys().filter((task) => selection[task] && !past.isFixture(task)));
  const left = selection.reduce((sum, _, task) => sum + (runs(task) ? 1 : 0), 0);
  logger.tell(`Resuming: ${plural(reused.size, "task")} reused, ${left} to run`, false);
  if (left === 0) logger.tell(`Nothing is left of the run that began at ${new Date(startedAt).toISOString()}`, false);

  const isFollowed = (task: number) => dag.children.of(task).some((child) => resumed.get(child)?.status === "passed");
  const followed = repeated.find(isFollowed);
  if (followed !== undefined) {
    logger.tell(
      `Task ${quote(dag.names[followed])} runs again for its result, which was not recorded, but tasks after it are ` +
        "reused. If it writes files that they change, run without resuming",
      false,
    );
  }
  const [between, fixture] = reusedAfterFixture(past, reused, runs)?.map((task) => quote(dag.names[task])) ?? [];
  if (between) {
    logger.tell(
      `Task ${between} is reused, but the fixture ${fixture} before it starts afresh. If it prepares something there ` +
        "for later tasks, give it a teardown too",
      false,
    );
  }
  const [setUp, cleanUp] =
    reusedBeforeCleanUp(past, reused, runs, (task) => ends.has(task))?.map((task) => quote(dag.names[task])) ?? [];
  if (setUp) {
    logger.tell(
      `Task ${setUp} is reused, but ${cleanUp} has run since. If that undoes its work, make it the teardown of ${setUp}`,
      false,
    );
  }
  const twice = typeof resume === "object" && hiddenFactsOf(resume)?.writers.find((name) => {
    const task = dag.find(name);
    return task !== undefined && runs(task) && !past.isFixture(task) && resume.tasks[name].status === "passed";
  });
  if (twice) {
    logger.warn(
      `Task ${quote(twice)} runs again, on a state that holds its earlier writes. Resume from a record to undo those`,
    );
  }
}

/** What a run has taken over from an earlier one, under its own indexes. The items join as their maps add them. */
export class ResumedRun {
  readonly resumed: Map<number, Resumed> = new Map();
  readonly replays: Map<number, Replay[]> = new Map();
  readonly hasReplays: boolean;
  /** The entries that the new record starts with. */
  readonly carried: readonly RecordEntry[];
  readonly #run: ResumingRun;
  readonly #resumption: Resumption;
  readonly #matcher: ItemMatcher;
  readonly #adopt: (task: number, pastTask: number) => void;

  /** What the reused tasks have made goes from `madeThen` to `made`. */
  constructor(run: ResumingRun, resumption: Resumption, madeThen?: Map<number, Made>, made?: Map<number, Made>) {
    const { graph, selection, state } = this.#run = run;
    const { past, ends, resumed, replays } = this.#resumption = resumption;
    this.carried = resumption.carried;
    this.hasReplays = replays.size > 0;
    this.#matcher = new ItemMatcher(graph, past, (task) => ends.get(task));
    this.#adopt = (task, pastTask) => {
      if (resumed.has(pastTask)) this.resumed.set(task, resumed.get(pastTask)!);
      if (resumed.has(pastTask) && madeThen?.has(pastTask)) made!.set(task, madeThen.get(pastTask)!);
    };
    graph.names.forEach((name, task) => {
      this.#adopt(task, task);
      const taken = this.resumed.get(task);
      if (taken?.status === "passed" && !selection[task] && !Object.hasOwn(state.results, name)) {
        setKept(state.results, name, taken.value);
      }
    });
    this.#takeReplays(0, graph.size);
  }

  #takeReplays(first: number, end: number): void {
    for (let task = first; this.hasReplays && task < end; task++) {
      const replays = this.#resumption.replays.get(this.#run.graph.names[task]);
      if (replays) this.replays.set(task, replays);
    }
  }

  /**
   * Takes in new tasks. Returns what the record must be told: the names of carried items that are `stale`, and the
   * entries of those that are `renamed`.
   */
  added(group: Group): { stale: string[]; renamed: RecordEntry[] } | undefined {
    const { graph: { names }, logger } = this.#run;
    const { past, ends, resumed } = this.#resumption;
    this.#takeReplays(group.first, group.end);
    const earlier = group.role === "items" && past.graph.itemsOf(group.owner);
    if (!earlier) return undefined;

    const matches = this.#matcher.match(group);
    const stale = new Set(past.graph.names.slice(earlier.first, earlier.end));
    const renamed: RecordEntry[] = [];
    for (const [item, pastItem] of matches) {
      this.#adopt(item, pastItem);
      const recorded = resumed.has(pastItem) && ends.get(pastItem)?.recorded;
      if (names[item] === past.graph.names[pastItem]) stale.delete(names[item]);
      else if (recorded) renamed.push({ ...recorded, head: { ...recorded.head as DoneHead, task: names[item] } });
    }
    if (this.resumed.has(group.owner) && (stale.size > 0 || matches.size < group.end - group.first)) {
      logger.warn(
        `The list of ${quote(names[group.owner])} is not what it was, but tasks that have built on it are reused. ` +
          "Run without resuming",
      );
    }
    return { stale: [...stale].filter((name) => ends.has(past.graph.find(name)!)), renamed };
  }
}

/** What the run takes over from the record that was `found`, or else from its Summary. Undefined if there is neither. */
export async function takeUp(
  run: ResumingRun,
  found: FoundRecord | undefined,
  cache: Cache | undefined,
  once: OnceHashes,
): Promise<ResumedRun | undefined> {
  const { graph: { plan }, selection, state, held } = run;
  const summary = typeof run.resume === "object" ? run.resume : undefined;
  const { entries = [], isStateNew = false } = found ?? {};
  const first = entries[0]?.head;
  const from = summary ?? (first?.kind === "run" ? first : undefined);
  if (!from) return undefined;

  const earlier = summary ? pastOfSummary(plan, summary) : pastOfRecord(entries);
  const past = new PastGraph(plan, selection, earlier.additions ?? []);
  const upstream = cache?.upstreamIn(past.graph);
  const resumption = await resume({
    past,
    earlier,
    state,
    held,
    live: run.sequel?.live,
    isStateNew,
    outdated: new Set([...summary ? [] : findOutdated(past, state, entries, once), ...run.sequel?.outdated ?? []]),
    holds: (task, pass) => cache!.stillHolds(upstream!, task, pass, run, earlier.written),
  });
  for (const [key, value] of keptEntries(summary?.state)) setKept(state, key, duplicate(value));
  if (!run.sequel) announce(run, resumption, from.startedAt);
  return new ResumedRun(run, resumption, upstream?.made, cache?.upstream.made);
}
