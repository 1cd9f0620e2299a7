import { UsageError } from "../../base/usage_error.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { Dag, type TaskSpec } from "./dag.ts";

/** Which tasks of a graph to run. A task must pass every filter that is given. */
export interface Filters {
  /** These tasks and their ancestors. */
  readonly targets?: readonly string[];
  /** These tasks, without their ancestors. */
  readonly only?: readonly string[];
  /** Tasks that have all of these tags. */
  readonly tags?: readonly string[];
  /** Tasks that have one of these tags. */
  readonly anyTags?: readonly string[];
  /** Tasks that have none of these tags. */
  readonly skipTags?: readonly string[];
  /** Whether the tasks that the tags choose take their ancestors along, but for those with one of `skipTags`. */
  readonly withAncestors?: boolean;
  /** Tasks whose result is given. They do not run, and a target does not need their ancestors. */
  readonly fallbacks?: readonly string[];
}

/** One byte a task: 1 if it runs. Tasks that do not run stay in the graph, so the order through them is kept. */
export type Selection = Readonly<Uint8Array>;

function neededFor(dag: Dag, { targets = [], only = [] }: Filters, fallbacks: Set<number>): Uint8Array {
  const needed = new Uint8Array(dag.size).fill(targets.length + only.length === 0 ? 1 : 0);
  for (const name of targets) needed[dag.indexOf(name)] = 1;
  for (let place = targets.length > 0 ? dag.size - 1 : -1; place >= 0; place--) {
    const task = dag.order[place];
    if (needed[task] && !fallbacks.has(task)) dag.parents.each(task, (parent) => needed[parent] = 1);
  }
  for (const name of only) needed[dag.indexOf(name)] = 1;
  return needed;
}

function explainEmpty(dag: Dag, { tags = [], anyTags = [], skipTags = [], fallbacks = [] }: Filters): string {
  const known = new Set(dag.settings.flatMap((settings) => settings.tags));
  const unknown = [...tags, ...anyTags].find((tag) => !known.has(tag));
  if (unknown !== undefined) return `No task has the tag ${quote(unknown)}${didYouMean(unknown, known)}`;
  const list = (words: readonly string[]) => words.map(quote).join(", ");
  const conditions = [
    tags.length > 0 && `has all of the tags ${list(tags)}`,
    anyTags.length > 0 && `has one of the tags ${list(anyTags)}`,
    skipTags.length > 0 && `has none of the tags ${list(skipTags)}`,
    fallbacks.length > 0 && "still lacks a result",
  ];
  return `Nothing to run: of the tasks asked for, none ${conditions.filter(Boolean).join(" and ")}`;
}

/** Adds the fixtures before what is selected, and the tasks whose results those take. */
function addFixtures(dag: Dag, selection: Uint8Array, given: Set<number>, inputsOf: (task: number) => number[]): void {
  const [isBefore, isTaken] = [new Uint8Array(dag.size), new Uint8Array(dag.size)];
  for (const task of dag.order.toReversed()) {
    const isFixture = dag.traits.get(task)?.fixture && (isBefore[task] || selection[task]);
    if ((isFixture || isTaken[task]) && !given.has(task)) {
      selection[task] = 1;
      for (const input of inputsOf(task)) isTaken[input] = 1;
    }
    if (selection[task] || isBefore[task]) dag.parents.each(task, (parent) => isBefore[parent] = 1);
  }
}

/**
 * Applies `filters` to a graph. A fixture passes them whenever a task after it does. `inputsOf` gives the tasks whose
 * results one takes.
 *
 * @throws {UsageError} if they name an unknown task or leave none.
 */
export function select(dag: Dag, filters: Filters, inputsOf: (task: number) => number[]): Selection {
  const { tags = [], anyTags = [], skipTags = [] } = filters;
  const fallbacks = new Set(filters.fallbacks?.map((name) => dag.indexOf(name)));
  const selection = neededFor(dag, filters, fallbacks);
  for (const task of fallbacks) selection[task] = 0;
  if (tags.length + anyTags.length + skipTags.length > 0) {
    dag.settings.forEach((settings, task) => {
      const has = (tag: string) => settings.tags.includes(tag);
      if (!tags.every(has) || (anyTags.length > 0 && !anyTags.some(has)) || skipTags.some(has)) selection[task] = 0;
    });
  }
  if (!selection.includes(1)) throw new UsageError(explainEmpty(dag, filters));
  if (filters.withAncestors) {
    const needed = neededFor(dag, { targets: dag.names.filter((_, task) => selection[task]) }, fallbacks);
    const isSkipped = (task: number) =>
      fallbacks.has(task) || skipTags.some((tag) => dag.settings[task].tags.includes(tag));
    needed.forEach((isNeeded, task) => selection[task] = isNeeded && !isSkipped(task) ? 1 : 0);
  }
  if (dag.traits.size > 0) addFixtures(dag, selection, fallbacks, inputsOf);
  return selection;
}

/** A task that is left out, and a selected one that it is next to. */
export type Omission = readonly [leftOut: number, selected: number];

/**
 * What a selection leaves out although it may be missed: tasks before selected ones, unless they are `settled`, and
 * tasks that always run after those.
 */
export function omissions(
  dag: Dag,
  selection: Selection,
  isSettled: (task: number) => boolean,
): { ancestors: Omission[]; cleanUps: Omission[] } {
  const reach = (order: Iterable<number>, edges: Dag["parents"], passes: (task: number) => boolean): Omission[] => {
    const reachedFrom = new Int32Array(dag.size).fill(-1);
    for (const task of order) {
      const from = selection[task] ? task : reachedFrom[task];
      if (from >= 0 && passes(task)) edges.each(task, (next) => reachedFrom[next] = from);
    }
    return [...reachedFrom.entries().filter(([task, from]) => from >= 0 && !selection[task] && passes(task))];
  };
  return {
    ancestors: reach(dag.order.toReversed(), dag.parents, (task) => !isSettled(task)),
    cleanUps: reach(dag.order, dag.children, () => true).filter(([task]) => dag.settings[task].always),
  };
}

/** The selected tasks as a graph of their own, with an edge wherever one waits for another through tasks left out. */
export function selectedGraph(dag: Dag, selection: Selection): Dag {
  if (!selection.includes(0)) return dag;
  const nearest: string[][] = new Array(dag.size);
  for (const task of dag.order) {
    const reached = dag.parents.of(task).flatMap((parent) => selection[parent] ? dag.names[parent] : nearest[parent]);
    nearest[task] = [...new Set(reached)];
  }
  const specs = dag.names.map((name, task): TaskSpec => ({
    name,
    after: nearest[task],
    settings: dag.settings[task],
    traits: dag.traits.get(task),
  }));
  return new Dag(specs.filter((_, task) => selection[task]));
}
