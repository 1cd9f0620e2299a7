import { teardownName } from "../../define/declaration.ts";
import type { Addition, Group, GrowingPlan } from "../../define/growing_plan.ts";
import { duplicate, made } from "../../values/value.ts";

/** The teardowns of one fixture, or of all items of one map. */
interface Teardowns extends Addition {
  readonly names: string[];
  readonly values: unknown[];
}

/**
 * Knows when each fixture is torn down. A task is closed when it has finished, all that comes after it is closed, and
 * its own teardown has ended. Fixtures that are due together take turns, the last one first.
 */
export class Fixtures {
  readonly #graph: GrowingPlan;
  readonly #add: (teardowns: Addition) => Group;
  /** For each task of the Dag: its children that are not closed, its own end, and holds. Empty without a fixture. */
  readonly #open: Int32Array;
  /** Each task's place in the order of the Dag. */
  readonly #places: Int32Array;
  /** For each task of the Dag: the teardowns that it is owed, in the order in which they were earned. */
  readonly #owed = new Map<number, Teardowns[]>();
  /** The teardowns that are running: how many are left, and the fixtures whose turn it is, the next one last. */
  readonly #running = new Map<Group, { left: number; readonly line: number[] }>();
  readonly #held = new Set<number>();

  /** `add` puts teardowns into the run. */
  constructor(graph: GrowingPlan, add: (teardowns: Addition) => Group) {
    const { dag } = graph.plan;
    this.#graph = graph;
    this.#add = add;
    const size = dag.traits.values().some(({ fixture }) => fixture) ? dag.size : 0;
    this.#open = new Int32Array(size).map((_, task) => dag.children.degree(task) + 1);
    this.#places = new Int32Array(size);
    if (size > 0) dag.order.forEach((task, place) => this.#places[task] = place);
  }

  /** Notes that a task has set up `result`, which its teardowns must get, if it has any. */
  owe(task: number, result: unknown): void {
    const owner = this.#graph.nodeOf(task);
    for (const planned of this.#graph.tasks[task].teardowns ?? []) {
      const owed = this.#owed.get(owner) ?? this.#owed.set(owner, []).get(owner)!;
      let teardowns = owed.find((other) => other.planned === planned);
      if (!teardowns) owed.push(teardowns = { role: "teardown", owner, planned, names: [], values: [] });
      teardowns.names.push(teardownName(this.#graph.names[task]));
      teardowns.values.push(made(duplicate(result)));
    }
  }

  /** Whether a fixture is kept from its teardown. */
  get isHolding(): boolean {
    return this.#held.size > 0;
  }

  /** The fixtures that are. */
  get held(): ReadonlySet<number> {
    return this.#held;
  }

  /** Keeps a fixture that has not finished yet from its teardown, until it is let go. */
  hold(fixture: number): void {
    this.#held.add(fixture);
    this.#open[fixture]++;
  }

  /** Ends the hold on these fixtures. */
  letGo(fixtures: Iterable<number> = this.#held): void {
    const due: number[] = [];
    for (const fixture of fixtures) if (this.#held.delete(fixture)) this.#countDown([fixture], due);
    this.#takeTurns(due);
  }

  /** Notes that the scheduler is done with a task, whether it ran or not. */
  finished(task: number): void {
    if (this.#open.length === 0) return;
    const group = this.#graph.groupOf(task);
    if (!group) return this.#takeTurns(this.#countDown([task], []));
    const running = this.#running.get(group);
    if (!running || --running.left > 0) return;
    this.#running.delete(group);
    const { line } = running;
    if (this.#owed.has(group.owner)) line.push(group.owner);
    else this.#countDown(this.#graph.plan.dag.parents.of(group.owner), line);
    this.#takeTurns(line);
  }

  /** Takes one from what each of `tasks` waits for, and closes all that it can. Fixtures that fall due join `line`. */
  #countDown(tasks: number[], line: number[]): number[] {
    const { length } = line;
    for (let task; (task = tasks.pop()) !== undefined;) {
      if (--this.#open[task] > 0) continue;
      if (this.#owed.has(task)) line.push(task);
      else this.#graph.plan.dag.parents.each(task, (parent) => tasks.push(parent));
    }
    return line.length > length ? line.sort((a, b) => this.#places[a] - this.#places[b]) : line;
  }

  #takeTurns(line: number[]): void {
    const fixture = line.pop();
    if (fixture === undefined) return;
    const owed = this.#owed.get(fixture)!;
    const teardowns = owed.pop()!;
    if (owed.length === 0) this.#owed.delete(fixture);
    this.#running.set(this.#add(teardowns), { left: teardowns.names.length, line });
  }
}
