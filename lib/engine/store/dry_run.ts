import { plural, quote } from "../../base/wording.ts";
import type { Group, GrowingPlan } from "../define/growing_plan.ts";
import { indexIn } from "../define/plan.ts";
import type { Selection } from "../graph/selection.ts";
import { unmetCondition } from "../schedule/conditions.ts";
import { addItems } from "../schedule/growth/maps.ts";
import { Results } from "../schedule/results.ts";
import type { Resumed } from "../schedule/run_store.ts";
import type { StateObject } from "../state/state_store.ts";
import { getKept, setKept } from "../values/lazy_record.ts";
import { received } from "../values/value.ts";
import type { Cache, ReadNow } from "./cache/cache.ts";
import { Foresight } from "./cache/foresight.ts";
import { withPattern } from "./cache/item_files.ts";
import { fromStored } from "./stored_writes.ts";

/** What a run would do with a task, if none fails. It `depends` if something that has not run decides that. */
export interface Forecast {
  readonly name: string;
  readonly action: "run" | "reuse" | "skip" | "depends";
  readonly reason: string;
  /** For an item: its map. */
  readonly map?: string;
}

type Verdict = Pick<Forecast, "action" | "reason">;

/** What a dry run starts from. */
export interface DryRunSetup {
  readonly graph: GrowingPlan;
  readonly selection: Selection;
  /** It gets the results and the writes of what would be reused. */
  readonly state: StateObject;
  readonly args: readonly string[];
  readonly cache: Cache | undefined;
  readonly resumed: ReadonlyMap<number, Resumed> | undefined;
  /** Lets the items that have been added join `resumed`. */
  added(items: Group): void;
}

/** What a task passes on to those after it. Each is the task that it stems from. */
interface Legacy {
  /** One that runs or may, so that its result and its files are not known. */
  runs?: number;
  /** One that is skipped, and one that may be. */
  skipped?: number;
  mayBeSkipped?: number;
}

/** Goes through the tasks in their order, with the results of those that are reused, and calls none. */
export class DryRun {
  readonly #setup: DryRunSetup;
  readonly #results: Results;
  readonly #foresight: Foresight | undefined;
  readonly #forecasts: Forecast[] = [];
  readonly #legacies: Legacy[] = [];
  /** The tasks whose results have yet to be made. */
  readonly #unknown = new Set<number>();

  constructor(setup: DryRunSetup) {
    this.#setup = setup;
    this.#results = new Results(setup.graph, setup.selection, setup.state.results, true);
    this.#foresight = setup.cache && new Foresight(setup.cache);
  }

  /** A forecast for each selected task, and for the items of each map whose list is known. */
  async run(): Promise<Forecast[]> {
    const { graph, selection } = this.#setup;
    for (const task of graph.plan.dag.order) {
      const legacy = this.#inherited(task, graph.plan.dag.parents.of(task));
      if (selection[task]) await this.#visit(task, legacy);
      else this.#legacies[task] = legacy;
    }
    return this.#forecasts;
  }

  #inherited(task: number, parents: readonly number[]): Legacy {
    const { graph: { plan: { dag }, names } } = this.#setup;
    const optional = dag.traits.get(task)?.optional;
    const legacy: Legacy = {};
    for (const parent of parents) {
      const { runs, skipped, mayBeSkipped } = this.#legacies[parent];
      legacy.runs ??= runs;
      if (optional?.includes(names[parent]) || this.#setup.graph.settings[task].always) continue;
      legacy.skipped ??= skipped;
      legacy.mayBeSkipped ??= mayBeSkipped;
    }
    return legacy;
  }

  async #visit(task: number, legacy: Legacy): Promise<Verdict> {
    const { graph } = this.#setup;
    const verdict = await this.#judge(task, legacy);
    const group = graph.groupOf(task);
    this.#forecasts.push({ name: graph.names[task], ...verdict, ...group && { map: graph.names[group.owner] } });
    if (verdict.action === "run" || verdict.action === "depends") this.#unknown.add(legacy.runs = task);
    if (verdict.action === "skip") legacy.skipped ??= task;
    this.#legacies[task] = legacy;
    return verdict;
  }

  #depends(on: number | undefined, what = ""): Verdict {
    return {
      action: "depends",
      reason: `on ${what}${on === undefined ? "setupState" : quote(this.#setup.graph.names[on])}`,
    };
  }

  async #judge(task: number, legacy: Legacy): Promise<Verdict> {
    const { graph, resumed } = this.#setup;
    const { conditions = [], check, map, teardowns } = graph.tasks[task];
    const earlier = resumed?.get(task);
    if (earlier?.status === "skipped") return { action: "skip", reason: earlier.reason };
    if (earlier?.status === "passed") {
      this.#results.put(task, earlier.value);
      return { action: "reuse", reason: "it passed in the last run" };
    }
    if (earlier) return await this.#judgeMap(task, legacy);
    if (legacy.skipped !== undefined) {
      return { action: "skip", reason: `${quote(graph.names[legacy.skipped])} is skipped` };
    }

    const open = conditions.map((condition) => indexIn(graph.plan, condition)).find((other) =>
      this.#unknown.has(other)
    );
    const unmet = open === undefined && unmetCondition(this.#setup, this.#results, task);
    if (unmet) return { action: "skip", reason: unmet };
    if (open !== undefined || check) legacy.mayBeSkipped = task;
    if (legacy.mayBeSkipped !== undefined) {
      await this.#foresight?.rewrites(graph.tasks[task]);
      if (legacy.mayBeSkipped !== task) return this.#depends(legacy.mayBeSkipped, "the condition of ");
      return open === undefined
        ? { action: "depends", reason: "on its condition" }
        : this.#depends(open, "its condition ");
    }
    if (map) return await this.#judgeMap(task, legacy);
    if (graph.settings[task].cache) return await this.#judgeCached(task, legacy);
    return { action: "run", reason: teardowns ? "it is a fixture" : "it is not cached" };
  }

  async #judgeMap(map: number, legacy: Legacy): Promise<Verdict> {
    const { graph } = this.#setup;
    const { listOnly, list, source, item } = graph.tasks[map].map!;
    const givers = [...listOnly, ...list ? [indexIn(graph.plan, list)] : []];
    const giver = source !== undefined && graph.itemsOf(source)
      ? undefined
      : givers.find((task) => this.#unknown.has(task));
    if (giver !== undefined) {
      await this.#foresight?.rewrites(withPattern(item, "*"));
      return graph.settings[map].cache || this.#setup.resumed
        ? this.#depends(giver, "the list of ")
        : { action: "run", reason: "it is not cached" };
    }
    let items: Group;
    try {
      items = addItems(graph, this.#results, map);
    } catch (error) {
      return { action: "run", reason: `it would fail: ${(error as Error).message}` };
    }
    this.#results.added(items);
    this.#setup.added(items);
    const counts = { run: 0, reuse: 0, skip: 0, depends: 0 };
    for (let task = items.first; task < items.end; task++) {
      counts[(await this.#visit(task, { runs: this.#inherited(task, graph.causesOf(task)).runs })).action]++;
    }
    const action = counts.run > 0 ? "run" : counts.depends > 0 ? "depends" : "reuse";
    if (action === "reuse") this.#results.put(map, this.#results.gathered(map));
    else legacy.runs = map;
    const all = plural(items.end - items.first, "item");
    return { action, reason: action === "reuse" ? all : `${counts[action]} of ${all}` };
  }

  readonly #read: ReadNow = (space, key) => {
    const { state, args } = this.#setup;
    if (space === "args") return { exists: true, value: args };
    const record = space === "results" ? state.results : state;
    if (key !== null) return { exists: Object.hasOwn(record, key), value: getKept(record, key) };
    return { exists: true, value: Object.keys(record).filter((key) => record !== state || key !== "results").sort() };
  };

  async #judgeCached(task: number, { runs }: Legacy): Promise<Verdict> {
    const { graph, state } = this.#setup;
    const planned = graph.tasks[task];
    const foreseen = await this.#foresight!.foresee({
      task,
      name: graph.names[task],
      planned,
      args: planned.args,
      resultOf: this.#results.readerOf(task),
      isAfterRun: runs !== undefined,
      isUnknown: (input) => this.#unknown.has(graph.inputOf(task, input) ?? -1),
      read: this.#read,
    });
    if (foreseen.kind === "miss") return { action: "run", reason: foreseen.reason };
    if (foreseen.kind === "unsure") {
      const isByState = runs === undefined && graph.plan.setupState !== undefined;
      return runs !== undefined || isByState
        ? this.#depends(runs)
        : { action: "depends", reason: "on the outputs of others" };
    }
    const [result, _log, ...written] = foreseen.entry.values!;
    this.#results.put(task, received(result));
    for (const { key, exists, packed } of fromStored(foreseen.entry.head.writes, written)) {
      if (exists) setKept(state, key, received(packed));
      else delete state[key];
    }
    return { action: "reuse", reason: "from the cache" };
  }
}
