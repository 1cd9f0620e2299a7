import { quote } from "../../base/wording.ts";
import type { Declaration } from "../define/declaration.ts";
import type { Plan, PlannedTask } from "../define/plan.ts";
import type { Keep } from "../execute/executor.ts";
import type { Selection } from "../graph/selection.ts";
import { getKept, setKept } from "../values/lazy_record.ts";
import { memberLabel } from "../values/obstacles.ts";
import { made, Value } from "../values/value.ts";

/**
 * Keeps results: in `stored`, unless the run stores none or the task moves its own. Those are kept only until the
 * stages that take them have finished.
 */
export class Results {
  readonly #plan: Plan;
  readonly #stored: Record<string, unknown>;
  readonly #storeAll: boolean;
  /** How many arguments of unfinished stages each result still has to fill. Empty if no result needs the count. */
  readonly #takers: Int32Array;
  /** The results that are not stored, and the read-only ones, which must stay the same Value whoever reads `stored`. */
  readonly #passing = new Map<number, unknown>();
  /** The tasks whose result may also become that of another, as its fallback. */
  readonly #fallbacks = new Set<number>();

  constructor(plan: Plan, selection: Selection, stored: Record<string, unknown>, storeAll: boolean) {
    this.#plan = plan;
    this.#stored = stored;
    this.#storeAll = storeAll;
    const counts = !storeAll || plan.dag.settings.some(({ move, readonly }) => move || readonly);
    this.#takers = new Int32Array(counts ? plan.dag.size : 0);
    for (const { index, fallbacks } of counts ? plan.tasks : []) {
      if (selection[index]) { for (const input of this.#inputsOf(index)) this.#takers[this.#indexOf(input)]++; }
      for (const { declaration } of fallbacks) this.#fallbacks.add(plan.byDeclaration.get(declaration)?.index ?? -1);
    }
  }

  /** The tasks whose results a task or its fallbacks may take. */
  #inputsOf(task: number): readonly Declaration[] {
    const { args, fallbacks } = this.#plan.tasks[task];
    if (fallbacks.length === 0) return args?.inputs ?? [];
    const theirs = fallbacks.flatMap(({ declaration, args }) =>
      this.#plan.byDeclaration.has(declaration) ? [declaration] : args?.inputs ?? []
    );
    return [...args?.inputs ?? [], ...theirs];
  }

  #indexOf(input: Declaration): number {
    return this.#plan.byDeclaration.get(input)!.index;
  }

  /** Whether the last reader of a task takes its result as it is. Read-only ones are shared instead. */
  #isGivenAway(task: number): boolean {
    const { move, readonly } = this.#plan.dag.settings[task];
    return move === true && !readonly;
  }

  /** What becomes of a task's result. `isRecorded` is for the record, and `isNeeded` for its cache or its schema. */
  keepOf(task: number, isRecorded: boolean, isNeeded: boolean): Keep {
    const { move, readonly } = this.#plan.dag.settings[task];
    if (!isNeeded && !(this.#takers[task] > 0) && (move || !(this.#storeAll || isRecorded))) return "nothing";
    return readonly ? "readonly" : move && !isNeeded && !this.#fallbacks.has(task) ? "move" : "copy";
  }

  /** Whether a task takes a result that is given away. */
  takesMoved(task: number): boolean {
    return this.#takers.length > 0 && this.#inputsOf(task).some((input) => this.#isGivenAway(this.#indexOf(input)));
  }

  /** The moved results among the arguments of `planned`, each with whether it may take it: only on its last attempt. */
  movedTo({ args }: PlannedTask, isLastAttempt: boolean): Map<Value, boolean> | undefined {
    if (this.#takers.length === 0 || !args) return undefined;
    const uses = new Map<number, number>();
    for (const parent of args.inputs.map((input) => this.#indexOf(input))) {
      if (this.#isGivenAway(parent)) uses.set(parent, (uses.get(parent) ?? 0) + 1);
    }
    const moved = new Map<Value, boolean>();
    for (const [parent, count] of uses) {
      const value = this.#passing.get(parent);
      if (value instanceof Value) moved.set(value, isLastAttempt && this.#takers[parent] === count);
    }
    return moved.size > 0 ? moved : undefined;
  }

  /** Takes the result of a task that passed. Returns it as listeners get it. */
  put(task: number, result: unknown): unknown {
    const { dag } = this.#plan;
    const { move, readonly } = dag.settings[task];
    const mayBeRead = typeof result === "object" && (readonly || dag.children.degree(task) > 0);
    const value = mayBeRead ? made(result) : result;
    if (value instanceof Value && readonly) value.makeReadonly();
    else if (value instanceof Value && !move && (this.#storeAll || this.#takers[task] > 0)) value.trySnapshot();

    const isStored = this.#storeAll && !move;
    if (isStored) setKept(this.#stored, dag.names[task], value);
    else if (move) delete this.#stored[dag.names[task]];
    if (isStored ? readonly : this.#takers[task] > 0) this.#passing.set(task, value);
    else if (!isStored && value instanceof Value) value.release();
    return move ? undefined : value;
  }

  /** The result that stands for `input`: a Value or a primitive. Undefined if it has none. */
  get(input: Declaration): unknown {
    const task = this.#indexOf(input);
    return this.#passing.has(task) ? this.#passing.get(task) : made(getKept(this.#stored, this.#plan.dag.names[task]));
  }

  /** The stored result of this name, for `state.results`. Undefined if there is none. */
  named(name: string, warn: (message: string) => void): { readonly value: unknown } | undefined {
    const task = this.#plan.dag.find(name) ?? -1;
    if (Object.hasOwn(this.#stored, name)) return { value: this.#passing.get(task) ?? getKept(this.#stored, name) };
    if (!this.#plan.dag.settings[task]?.move) return undefined;
    warn(
      `A task reads ${memberLabel("state.results", name)}, but task ${quote(name)} has the option move, so its ` +
        "result is not there. Pass it as an argument, or take the option away",
    );
  }

  /** Notes that a selected task needs its inputs no more. Unless it passed, its result of an earlier run is void. */
  finished(task: number, passed: boolean): void {
    const { names } = this.#plan.dag;
    if (!passed) delete this.#stored[names[task]];
    if (this.#takers.length === 0) return;
    for (const input of this.#inputsOf(task)) {
      const parent = this.#indexOf(input);
      if (--this.#takers[parent] > 0) continue;
      const value = this.#passing.get(parent);
      if (value instanceof Value) value.release();
      if (!Object.hasOwn(this.#stored, names[parent])) this.#passing.delete(parent);
    }
  }
}
