import type { Round } from "../../api/run_input.ts";
import type { GrowingPlan } from "../../engine/define/growing_plan.ts";
import type { Plan } from "../../engine/define/plan.ts";
import type { Adjacency } from "../../engine/graph/adjacency.ts";
import type { Selection } from "../../engine/graph/selection.ts";
import type { Listener } from "../../engine/schedule/events.ts";
import type { RunStore } from "../../engine/schedule/run_store.ts";
import type { Schedule } from "../../engine/schedule/schedule.ts";
import type { Change, Legacy, ToRound } from "./round_messages.ts";
import type { TaskInputs } from "./task_inputs.ts";
import type { TaskSources } from "./task_sources.ts";
import type { WatcherLink } from "./watcher_link.ts";

/** What a round is made of. */
export interface RoundSetup {
  readonly plan: Plan;
  readonly selection: Selection;
  readonly sources: TaskSources;
  readonly inputs: TaskInputs;
  readonly link: WatcherLink;
  readonly begin: ToRound & { type: "begin" };
  /** Shows what its fixtures do after its end. */
  readonly afterwards: Listener;
}

/** `tasks`, and all that `edges` lead to from them. */
function reach(tasks: Iterable<number>, edges: Adjacency): Set<number> {
  const found = new Set(tasks);
  for (const task of found) edges.each(task, (other) => void found.add(other));
  return found;
}

/** One round as its run sees it: what it takes over, which tasks a change stops, and the fixtures that it keeps up. */
export class WatchedRound implements Round {
  readonly record: string | undefined;
  readonly outdated: ReadonlySet<number>;
  readonly live: ReadonlySet<number>;
  /** The services, and the fixtures that they need. */
  readonly held: ReadonlySet<number>;
  readonly afterwards: Listener;
  readonly #setup: RoundSetup;
  readonly #fingerprints: Legacy["fingerprints"];
  /** The tasks that changes have stopped. */
  readonly #stopped = new Set<number>();
  #run: { schedule: Schedule; graph: GrowingPlan; resumed: RunStore["resumed"] } | undefined;

  constructor(setup: RoundSetup) {
    const { plan: { dag }, selection, sources, inputs, begin: { earlier, changes, live } } = this.#setup = setup;
    const selected = [...dag.names.keys()].filter((task) => selection[task]);
    const [now, before] = [sources.fingerprints(), new Map(earlier?.fingerprints)];
    this.afterwards = setup.afterwards;
    this.record = earlier?.record;
    this.#fingerprints = selected.map((task) => [dag.names[task], now[task]]);
    this.outdated = new Set([
      ...selected.filter((task) => before.get(dag.names[task]) !== now[task]),
      ...inputs.outdatedBy(changes),
    ]);
    const served = reach(selected.filter((task) => dag.traits.get(task)?.service), dag.parents);
    this.held = new Set(served.values().filter((task) => selection[task] && dag.traits.get(task)?.fixture));
    this.live = new Set(this.held.values().filter((task) => live.includes(dag.names[task])));
  }

  recorded(record: string): void {
    void this.#setup.link.tell({ type: "started", legacy: { record, fingerprints: this.#fingerprints } });
  }

  async begin(schedule: Schedule, graph: GrowingPlan, resumed: RunStore["resumed"]): Promise<void> {
    const keep = [...this.live].filter((task) => resumed?.get(task)?.status === "passed");
    await this.#setup.link.ask({ type: "ready", keep: keep.map((task) => graph.names[task]) });
    this.#run = { schedule, graph, resumed };
  }

  readonly listener: Listener = (event) => {
    if (this.#run) this.#setup.inputs.hear(this.#run.graph, event);
    // A service that has ended by itself is gone from here on.
    if (event.type === "tasksAdded" && event.role === "teardown") void this.tellHolds();
  };

  /** The tasks that a change outdates, without those after them. A task's outputs outdate nothing that led to it. */
  #touchedBy(change: Change): number[] {
    const { plan: { dag }, inputs, sources } = this.#setup;
    const { graph, resumed } = this.#run!;
    const missing = inputs.missedBy(change, (task) => resumed?.has(task) ?? false);
    const writers = inputs.writersOf(change.path).map((task) => graph.nodeOf(task));
    const spared = reach(missing.length > 0 ? writers : [], dag.parents);
    const isSource = sources.paths.has(change.path) && writers.length === 0;
    return [
      ...missing.filter((task) => !spared.has(graph.nodeOf(task))),
      ...isSource ? dag.names.keys().filter((task) => sources.mayOutdate(change.path, task)) : [],
    ];
  }

  /** Stops the tasks that changes outdate. The other items of a map go on. */
  stop(changes: readonly Change[]): void {
    const touched = this.#run ? changes.flatMap((change) => this.#touchedBy(change)) : [];
    if (touched.length === 0) return;
    const [{ schedule, graph }, { children }] = [this.#run!, this.#setup.plan.dag];
    const later = reach(touched.flatMap((task) => children.of(graph.nodeOf(task))), children);
    for (const task of [...touched, ...later]) this.#stopped.add(task);
    schedule.outdate((task) => this.#stopped.has(task) || this.#stopped.has(graph.nodeOf(task)));
  }

  /** Those of the changes during the run that call for another round. */
  unseen(changes: readonly Change[]): Change[] {
    const unseen = changes.filter((change) =>
      this.#setup.sources.paths.has(change.path) || this.#touchedBy(change).length > 0 ||
      this.#setup.inputs.isUnseenInPlace(change)
    );
    // A file that has come and gone again leaves no trace, but the tasks that it has stopped must still run.
    return unseen.length === 0 && this.#stopped.size > 0 ? [...changes] : unseen;
  }

  /** The names of the fixtures that it keeps up. */
  get holds(): string[] {
    return [...this.#run?.schedule.held ?? []].map((task) => this.#setup.plan.dag.names[task]);
  }

  /** Lets the watching process know those. */
  tellHolds(): Promise<void> {
    return this.#setup.link.tell({ type: "holds", names: this.holds });
  }

  /** Tears down all of them but those to `keep`. */
  async release(keep: readonly string[]): Promise<void> {
    const { schedule, graph } = this.#run!;
    await schedule.letGo([...schedule.held].filter((task) => !keep.includes(graph.names[task])));
  }
}
