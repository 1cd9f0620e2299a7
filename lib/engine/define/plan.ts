import type { Callable } from "../../base/runtime/realm.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { Dag, type TaskSpec, type TaskTraits } from "../graph/dag.ts";
import { scanArguments } from "./arguments.ts";
import { type Collection, waitsForArguments } from "./collection.ts";
import { type Declaration, isFixture, optionalOf, positionOf } from "./declaration.ts";
import type { Definition } from "./definition.ts";
import { nameTasks } from "./naming.ts";
import { allFallbacksOf, argumentsOf, dependenciesOf, type PlannedTask, planTask } from "./planned_task.ts";

/** A Dag together with the code of its tasks: all that a run needs. */
export interface Plan {
  readonly dag: Dag;
  /** By index in the Dag. */
  readonly tasks: readonly PlannedTask[];
  readonly byDeclaration: ReadonlyMap<Declaration, PlannedTask>;
  readonly setupState: Callable | undefined;
  readonly setupWorker: Definition | undefined;
}

/**
 * The tasks of a collection and all ancestors that they refer to directly, not by name. A task that is only
 * another's fallback is not among them, but its ancestors are.
 */
export function gather(collection: Collection): Map<Declaration, PlannedTask> {
  const found = new Map<Declaration, PlannedTask>();
  const add = (declaration: string | Declaration) => {
    if (typeof declaration !== "string" && !found.has(declaration)) {
      found.set(declaration, planTask(declaration, collection.owners));
    }
  };
  collection.tasks.forEach(add);
  for (const planned of found.values()) {
    dependenciesOf(planned).forEach(add);
    for (const fallback of allFallbacksOf(planned)) dependenciesOf(fallback).forEach(add);
  }
  return found;
}

const isOptionalName = (value: unknown) => typeof optionalOf(value) === "string";

function checkCallable({ declaration, owner, args }: PlannedTask, name: string): void {
  const refuse = (problem: string) => new UsageError(`Task ${quote(name)} ${problem}`, positionOf(declaration));
  if (waitsForArguments(declaration)) {
    throw refuse("takes arguments, but is used without them. Call the stage, and use what that call returns");
  }
  if (args?.values.some(isOptionalName)) {
    throw refuse("is given optional() of a name as an argument. A name goes under after: pass the task itself");
  }
  if (declaration.method !== undefined && !owner) throw refuse("is a method. Export or add its class as well");
}

/** A fallback that the graph does not have is one call in another task's place. */
function checkStandIn({ declaration }: PlannedTask, name: string): void {
  const kind = declaration.item ? "is a map" : isFixture(declaration) ? "is a fixture" : "has a condition";
  if (!declaration.item && !isFixture(declaration) && !declaration.attachments?.when) return;
  throw new UsageError(
    `The fallback of ${quote(name)} ${kind}, so it must be a task of the graph too. Export or add it`,
    positionOf(declaration),
  );
}

/** The tasks that one was given only through `optional`. */
function optionalParents(planned: PlannedTask, nameOf: (task: string | Declaration) => string): string[] {
  const optional = [...planned.declaration.optional ?? [], ...planned.args?.optional ?? []];
  if (optional.length === 0) return [];
  const mentions = Map.groupBy(dependenciesOf(planned), nameOf);
  return [...Map.groupBy(optional, nameOf)].filter(([name, { length }]) => mentions.get(name)!.length === length)
    .map(([name]) => name);
}

function traitsOf(planned: PlannedTask, nameOf: (task: string | Declaration) => string): TaskTraits | undefined {
  const { declaration, map, args } = planned;
  if (!map && !declaration.attachments && !declaration.optional && !args?.optional) return undefined;
  const when = declaration.attachments?.when?.filter((condition) => typeof condition !== "function").map(nameOf);
  const optional = optionalParents(planned, nameOf);
  const traits: TaskTraits = {
    ...map && { map: true },
    ...when && { when },
    ...optional.length > 0 && { optional },
    ...isFixture(declaration) && { fixture: true },
    ...declaration.isService && { service: true },
  };
  return Object.keys(traits).length > 0 ? traits : undefined;
}

/** The index of a task of a plan, given as it was written. */
export function indexIn({ dag, byDeclaration }: Plan, task: string | Declaration): number {
  return typeof task === "string" ? dag.indexOf(task) : byDeclaration.get(task)!.index;
}

/** The tasks whose results one cannot do without: its arguments and its conditions. */
export function neededResults(plan: Plan, task: number): number[] {
  const planned = plan.tasks[task];
  return argumentsOf(planned).concat(planned.conditions ?? []).map((input) => indexIn(plan, input));
}

/** Fills in what only the graph tells of a task with traits. */
function link(plan: Plan, planned: PlannedTask, { when, optional }: TaskTraits, after: TaskSpec["after"]): void {
  const { dag, tasks } = plan;
  if (when?.length) planned.conditions = when.map((name) => tasks[dag.indexOf(name)].declaration);
  const { map } = planned;
  if (!map) return;
  map.item.stem = planned.stem ?? dag.names[planned.index];
  const inList = Map.groupBy(scanArguments([planned.args!.values[0]]).inputs, (input) => indexIn(plan, input));
  const mentions = Map.groupBy(after, (parent) => typeof parent === "string" ? dag.indexOf(parent) : parent);
  map.listOnly = new Set(inList.keys().filter((task) => inList.get(task)!.length === mentions.get(task)!.length));
  const list = map.list && tasks[indexIn(plan, map.list)];
  // A map with a fallback of its own may end up with other items than it began with.
  const isFollowed = list?.map && map.listOnly.has(list.index) && !list.declaration.attachments?.fallback &&
    !optional?.includes(dag.names[list.index]);
  if (isFollowed) map.source = list.index;
}

/**
 * Names, links and validates the tasks of a collection.
 *
 * @throws {UsageError} if they do not make a graph that can run.
 */
export function makePlan(collection: Collection): Plan {
  const byDeclaration = gather(collection);
  const tasks = [...byDeclaration.values()].sort((a, b) => a.declaration.sequence - b.declaration.sequence);
  const names = nameTasks(
    tasks.map(({ declaration }) => declaration),
    collection.keys,
    (index, stem) => tasks[index].stem = stem,
  );
  tasks.forEach((item, index) => {
    item.index = index;
    checkCallable(item, names[index]);
  });

  const reference = (parent: string | Declaration) =>
    typeof parent === "string" ? parent : byDeclaration.get(parent)!.index;
  const nameOf = (task: string | Declaration) =>
    typeof task === "string" ? task : names[byDeclaration.get(task)!.index];
  const specs = tasks.map((item, index): TaskSpec => {
    let after = dependenciesOf(item);
    for (const fallback of allFallbacksOf(item)) {
      checkCallable(fallback, `the fallback of ${names[index]}`);
      const isInGraph = byDeclaration.has(fallback.declaration);
      if (!isInGraph) checkStandIn(fallback, names[index]);
      after = after.concat(isInGraph ? [fallback.declaration] : dependenciesOf(fallback));
    }
    const { settings } = item.declaration;
    return { name: names[index], after: after.map(reference), settings, traits: traitsOf(item, nameOf) };
  });
  const dag = new Dag(specs, (task) => positionOf(tasks[task].declaration));
  const plan = { dag, tasks, byDeclaration, setupState: collection.setupState, setupWorker: collection.setupWorker };
  for (const [task, traits] of dag.traits) link(plan, tasks[task], traits, specs[task].after);
  return plan;
}
