import { withRoom } from "../../base/typed_arrays.ts";
import { quote } from "../../base/wording.ts";
import type { Declaration } from "../define/declaration.ts";
import type { Group, GrowingPlan } from "../define/growing_plan.ts";
import { indexIn } from "../define/plan.ts";
import { allFallbacksOf, argumentsOf, type PlannedTask } from "../define/planned_task.ts";
import type { Keep } from "../execute/executor.ts";
import type { Selection } from "../graph/selection.ts";
import { getKept, setKept } from "../values/lazy_record.ts";
import { listOf } from "../values/list_value.ts";
import { memberLabel } from "../values/obstacles.ts";
import { duplicate, made, Value } from "../values/value.ts";

/**
 * Keeps results: in `stored`, unless the run stores none or the task moves its own. Those are kept only until the
 * stages that take them have finished.
 */
export class Results {
  readonly #graph: GrowingPlan;
  readonly #selection: Selection;
  readonly #stored: Record<string, unknown>;
  readonly #storeAll: boolean;
  /** How many arguments of unfinished stages each result still has to fill. Empty if no result needs the count. */
  #takers: Int32Array;
  /** The results that are not stored, and the read-only ones, which must stay the same Value whoever reads `stored`. */
  readonly #passing = new Map<number, unknown>();
  /** The tasks whose result this thread needs the bytes of: as a list, a condition, or another task's fallback. */
  readonly #neededHere = new Set<number>();
  /** For each map whose own result something needs: those of its items so far. */
  readonly #gathered = new Map<number, unknown[]>();

  constructor(graph: GrowingPlan, selection: Selection, stored: Record<string, unknown>, storeAll: boolean) {
    const { plan } = this.#graph = graph;
    this.#selection = selection;
    this.#stored = stored;
    this.#storeAll = storeAll;
    const counts = !storeAll || plan.dag.settings.some(({ move, readonly }) => move || readonly);
    this.#takers = new Int32Array(counts ? plan.dag.size : 0);
    for (const planned of counts ? plan.tasks : []) {
      if (selection[planned.index]) { for (const input of graph.inputsOf(planned.index)) this.#takers[input]++; }
      for (const { declaration } of allFallbacksOf(planned)) {
        this.#neededHere.add(plan.byDeclaration.get(declaration)?.index ?? -1);
      }
      if (!plan.dag.traits.has(planned.index)) continue;
      for (const input of [...planned.conditions ?? [], ...planned.map ? argumentsOf(planned) : []]) {
        this.#neededHere.add(indexIn(plan, input));
      }
      // A teardown comes last, so what it takes stays to the end.
      const teardowns = [...planned.teardowns ?? [], ...planned.map?.item.teardowns ?? []];
      for (const input of teardowns.flatMap(argumentsOf)) this.#takers[indexIn(plan, input)]++;
    }
  }

  /** Takes in the items of a map. */
  added({ owner, first, end }: Group): void {
    const { plan: { dag }, tasks } = this.#graph;
    if (this.keepOf(owner, false, tasks[owner].teardowns !== undefined) !== "nothing") {
      this.#gathered.set(owner, new Array(end - first).fill(undefined));
    }
    if (this.#takers.length === 0) return;
    const readers = dag.children.of(owner).filter((child) =>
      this.#selection[child] && tasks[child].map?.source === owner
    );
    this.#takers = withRoom(this.#takers, end).fill(readers.length, first, end);
  }

  /** Whether the last reader of a task takes its result as it is. Read-only ones are shared instead. */
  #isGivenAway(task: number): boolean {
    const { move, readonly } = this.#graph.settings[task];
    return move === true && !readonly;
  }

  /** What becomes of a task's result. `isRecorded` is for the record, and `isNeeded` for its cache or its schema. */
  keepOf(task: number, isRecorded: boolean, isNeeded: boolean): Keep {
    const { move, readonly } = this.#graph.settings[task];
    const group = this.#graph.groupOf(task);
    if (group?.role === "teardown") return "nothing";
    isNeeded ||= group !== undefined && this.#gathered.has(group.owner);
    if (!isNeeded && !(this.#takers[task] > 0) && (move || !(this.#storeAll || isRecorded))) return "nothing";
    return readonly ? "readonly" : move && !isNeeded && !this.#neededHere.has(task) ? "move" : "copy";
  }

  /** Whether a task takes a result that is given away. */
  takesMoved(task: number): boolean {
    return this.#takers.length > 0 && this.#graph.inputsOf(task).some((input) => this.#isGivenAway(input));
  }

  /**
   * The moved results among the arguments with which `task` calls `planned`, each with whether it may take it: only on
   * its last attempt, and never one that all items of its map get.
   */
  movedTo(task: number, { args }: PlannedTask, isLastAttempt: boolean): Map<Value, boolean> | undefined {
    if (this.#takers.length === 0 || !args) return undefined;
    const uses = new Map<number, number>();
    for (const parent of args.inputs.map((input) => this.#graph.inputOf(task, input))) {
      if (parent !== undefined && this.#isGivenAway(parent)) uses.set(parent, (uses.get(parent) ?? 0) + 1);
    }
    const moved = new Map<Value, boolean>();
    for (const [parent, count] of uses) {
      const value = this.#passing.get(parent);
      const isOwn = !this.#graph.groupOf(task) || parent === this.#graph.sourceOf(task);
      if (value instanceof Value) moved.set(value, isOwn && isLastAttempt && this.#takers[parent] === count);
    }
    return moved.size > 0 ? moved : undefined;
  }

  /** Takes the result of a task that passed. Returns it as listeners get it. */
  put(task: number, result: unknown): unknown {
    const { plan: { dag }, names, settings } = this.#graph;
    const { move, readonly } = settings[task];
    const group = this.#graph.groupOf(task);
    if (group?.role === "teardown") return undefined;
    const gathered = group && this.#gathered.get(group.owner);
    const mayBeRead = typeof result === "object" && (readonly || group || dag.children.degree(task) > 0);
    const value = mayBeRead ? made(result) : result;
    if (value instanceof Value && readonly) value.makeReadonly();
    else if (value instanceof Value && !move && (this.#storeAll || gathered || this.#takers[task] > 0)) {
      value.trySnapshot();
    }
    if (gathered) gathered[task - group.first] = this.#isGivenAway(task) ? made(duplicate(value)) : value;

    const isStored = this.#storeAll && !move;
    if (isStored) setKept(this.#stored, names[task], value);
    else if (move) delete this.#stored[names[task]];
    if (isStored ? readonly : this.#takers[task] > 0) this.#passing.set(task, value);
    else if (!isStored && value instanceof Value) value.release();
    return move ? undefined : value;
  }

  /** The result of a map whose items have all passed. Undefined if nothing needs it. */
  gathered(map: number): unknown {
    const items = this.#gathered.get(map);
    return items && listOf(items);
  }

  /** The result of a task: a Value or a primitive. Undefined if it has none. */
  get(task: number): unknown {
    return this.#passing.has(task) ? this.#passing.get(task) : made(getKept(this.#stored, this.#graph.names[task]));
  }

  /** What stands for `input` among the arguments of `task`. */
  inputOf(task: number, input: Declaration): unknown {
    const parent = this.#graph.inputOf(task, input);
    return parent === undefined ? this.#graph.valueOf(task) : this.get(parent);
  }

  /** {@link inputOf} for the attempts of one task. All tasks of the Dag share the function. */
  readerOf(task: number): (input: Declaration) => unknown {
    return this.#graph.groupOf(task) ? (input) => this.inputOf(task, input) : this.#reader;
  }

  readonly #reader = (input: Declaration): unknown => this.get(indexIn(this.#graph.plan, input));

  /** The stored result of this name, for `state.results`. Undefined if there is none. */
  named(name: string, warn: (message: string) => void): { readonly value: unknown } | undefined {
    const task = this.#graph.find(name) ?? -1;
    if (Object.hasOwn(this.#stored, name)) return { value: this.#passing.get(task) ?? getKept(this.#stored, name) };
    if (!this.#graph.settings[task]?.move) return undefined;
    warn(
      `A task reads ${memberLabel("state.results", name)}, but task ${quote(name)} has the option move, so its ` +
        "result is not there. Pass it as an argument, or take the option away",
    );
  }

  /** Notes that a selected task needs its inputs no more. Unless it passed, its result of an earlier run is void. */
  finished(task: number, passed: boolean): void {
    const graph = this.#graph;
    if (!passed) delete this.#stored[graph.names[task]];
    if (this.#gathered.size > 0) this.#gathered.delete(task);
    if (this.#takers.length === 0) return;
    for (const input of graph.inputsOf(task)) this.#release(input);
    // A map that never had items takes none of those that it would have followed.
    const source = graph.tasks[task].map?.source;
    const { first = 0, end = 0 } = (source !== undefined && !graph.itemsOf(task) && graph.itemsOf(source)) || {};
    for (let item = first; item < end; item++) this.#release(item);
  }

  #release(task: number): void {
    if (--this.#takers[task] > 0) return;
    const value = this.#passing.get(task);
    if (value instanceof Value) value.release();
    if (!Object.hasOwn(this.#stored, this.#graph.names[task])) this.#passing.delete(task);
  }
}
