import type { Declaration } from "../define/declaration.ts";
import type { Plan } from "../define/plan.ts";
import { setOwn } from "../graph/record.ts";
import type { Selection } from "../graph/selection.ts";

/** Keeps results: all of them in `stored`, or else each only until the stages that take it have finished. */
export class Results {
  readonly #plan: Plan;
  readonly #stored: Record<string, unknown>;
  readonly #storeAll: boolean;
  /** How many arguments of unfinished stages each result still has to fill. */
  readonly #takers: Int32Array;
  readonly #passing = new Map<number, unknown>();

  constructor(plan: Plan, selection: Selection, stored: Record<string, unknown>, storeAll: boolean) {
    this.#plan = plan;
    this.#stored = stored;
    this.#storeAll = storeAll;
    this.#takers = new Int32Array(storeAll ? 0 : plan.dag.size);
    if (storeAll) return;
    for (const { index } of plan.work) {
      if (selection[index]) { for (const input of this.#inputsOf(index)) this.#takers[this.#indexOf(input)]++; }
    }
  }

  /** The tasks whose results a task or its stand-ins may take. */
  #inputsOf(task: number): readonly Declaration[] {
    const { args, standIns } = this.#plan.work[task];
    if (standIns.length === 0) return args?.inputs ?? [];
    const theirs = standIns.flatMap(({ declaration, args }) =>
      this.#plan.workOf.has(declaration) ? [declaration] : args?.inputs ?? []
    );
    return [...args?.inputs ?? [], ...theirs];
  }

  #indexOf(input: Declaration): number {
    return this.#plan.workOf.get(input)!.index;
  }

  /** Whether anything can read the task's result. */
  isWanted(task: number): boolean {
    return this.#storeAll || this.#takers[task] > 0;
  }

  /** Takes the result of a task that passed. */
  put(task: number, value: unknown): void {
    if (this.#storeAll) setOwn(this.#stored, this.#plan.dag.names[task], value);
    else if (this.#takers[task] > 0) this.#passing.set(task, value);
  }

  /** The result that stands for `input`. Undefined if it has none. */
  get(input: Declaration): unknown {
    const task = this.#indexOf(input);
    if (this.#passing.has(task)) return this.#passing.get(task);
    const name = this.#plan.dag.names[task];
    return Object.hasOwn(this.#stored, name) ? this.#stored[name] : undefined;
  }

  /** Notes that a selected task needs its inputs no more. Unless it passed, its result of an earlier run is void. */
  finished(task: number, passed: boolean): void {
    if (!passed) delete this.#stored[this.#plan.dag.names[task]];
    if (this.#storeAll) return;
    for (const input of this.#inputsOf(task)) {
      const parent = this.#indexOf(input);
      if (--this.#takers[parent] === 0) this.#passing.delete(parent);
    }
  }
}
