import type { SourcePosition } from "../../base/files/source_position.ts";
import type { Definition } from "../../engine/define/definition.ts";
import { DEFAULT_SETTINGS, withOptions } from "../../engine/graph/task_options.ts";
import { builtInName, type Callees } from "../callees.ts";
import { CLIMATE_BODIES } from "../operations/climate/names.ts";
import type { Program } from "../operations/climate/steps.ts";
import { mapLeaves, ResultOf, type WrittenTask } from "../written_tasks.ts";

/**
 * A built-in operation on values. Those that follow each other become one task, so that nothing crosses between them.
 */
class Step {
  readonly operation: string;
  readonly args: readonly unknown[];

  constructor(operation: string, args: readonly unknown[]) {
    this.operation = operation;
    this.args = args;
  }
}

/** An array that a pipeline will have. */
export class Term {
  readonly value: Step | ResultOf;
  readonly origin: string;

  /** `origin` is the variable and the files that it comes from, for messages. */
  constructor(value: Step | ResultOf, origin: string) {
    this.value = value;
    this.origin = origin;
  }

  /** An operation with this array as its first argument. The others may hold arrays too. */
  apply(operation: string, ...args: unknown[]): Term {
    return step(operation, [this, ...args], this.origin);
  }
}

/** An operation whose arguments may hold arrays. */
export function step(operation: string, args: readonly unknown[], origin: string): Term {
  return new Term(new Step(operation, args), origin);
}

/** Where in the file a task comes from, and what it is to be called. */
export interface Place {
  readonly name: string;
  readonly at: SourcePosition;
  /** What the files that it reads look like. A run that is resumed does it again if that has changed. */
  readonly stamp?: string;
  /** The files that it makes. */
  readonly writes?: readonly string[];
}

/** Collects the tasks of a file of stages. */
export class ClimateTasks {
  readonly tasks: WrittenTask[] = [];
  readonly #callees: Callees;
  readonly #cache: boolean;
  readonly #names = new Set<string>();

  constructor(callees: Callees, cache: boolean) {
    this.#callees = callees;
    this.#cache = cache;
  }

  /** Adds a task. One that touches files is never cached, since it would not see them change. */
  add(
    { name, at, stamp = "", writes }: Place,
    definition: Definition,
    args: readonly unknown[],
    touchesFiles: boolean,
  ): ResultOf {
    let free = name;
    for (let count = 2; this.#names.has(free); count++) free = `${name}#${count}`;
    this.#names.add(free);
    const settings = this.#cache && !touchesFiles ? withOptions(DEFAULT_SETTINGS, { cache: true }) : undefined;
    const recipe = (definition.label ?? "") + stamp;
    return new ResultOf(this.tasks.push({ name: free, at, definition, recipe, args, settings, writes }) - 1);
  }

  /** Makes a task of a term, unless it is one. With `whole`, its result is never a stream. */
  settle(term: Term, place: Place, whole = false): Term {
    if (term.value instanceof ResultOf && !whole) return term;
    const inputs: Term[] = [];
    const spell = (leaf: unknown): unknown => {
      if (!(leaf instanceof Term)) return leaf;
      if (leaf.value instanceof Step) return { "~step": leaf.value.operation, args: mapLeaves(leaf.value.args, spell) };
      return { "~input": inputs.includes(leaf) ? inputs.indexOf(leaf) : inputs.push(leaf) - 1 };
    };
    const program: Program = {
      steps: spell(term),
      origin: term.origin,
      origins: inputs.map(({ origin }) => origin),
      whole,
    };
    const args = [program, ...inputs.map(({ value }) => value)];
    return new Term(
      this.add(place, this.#callees.builtIn(CLIMATE_BODIES.compute), args, inputs.length === 0),
      term.origin,
    );
  }

  /** A call of any function. A user's own is a task by itself, and gets its arrays whole. */
  call(definition: Definition, args: readonly unknown[], origin: string, place: Place): Term {
    const operation = builtInName(definition);
    if (operation !== undefined) return step(operation, args, origin);
    let takesArrays = false;
    const filled = mapLeaves(args, (leaf) => {
      if (!(leaf instanceof Term)) return leaf;
      takesArrays = true;
      return this.settle(leaf, { ...place, name: `${place.name}/input` }, true).value;
    });
    return new Term(this.add(place, definition, filled as unknown[], !takesArrays), origin);
  }
}
