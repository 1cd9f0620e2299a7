import type { Callable } from "../../base/runtime/realm.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { Dag } from "../graph/dag.ts";
import { type Arguments, scanArguments } from "./arguments.ts";
import { type Collection, waitsForArguments } from "./collection.ts";
import { type Declaration, declarationOf, positionOf } from "./declaration.ts";
import type { Definition } from "./definition.ts";
import { nameTasks } from "./naming.ts";

/** What to call for one task. */
export interface PlannedTask {
  readonly declaration: Declaration;
  /** For a marked method: its class or instance. */
  readonly owner: object | undefined;
  /** A stage's arguments. A marked function has none: it gets the state. */
  readonly args: Arguments | undefined;
  /** Its index in the Dag. */
  index: number;
  /** Its name without a number, if tdrun numbers it: `read` for `read` and `read#2`. Such a name is only a label. */
  stem: string | undefined;
  /** Its fallbacks, each for the one before. Unless the Dag has them too, they run in its place. */
  fallbacks: readonly PlannedTask[];
}

const NO_FALLBACKS: readonly PlannedTask[] = [];

/** A Dag together with the code of its tasks: all that a run needs. */
export interface Plan {
  readonly dag: Dag;
  /** By index in the Dag. */
  readonly tasks: readonly PlannedTask[];
  readonly byDeclaration: ReadonlyMap<Declaration, PlannedTask>;
  readonly setupState: Callable | undefined;
  readonly setupWorker: Definition | undefined;
}

function toPlanned(declaration: Declaration, { owners }: Collection): PlannedTask {
  const args = declaration.kind === "stage" ? scanArguments(declaration.args) : undefined;
  return { declaration, owner: owners.get(declaration), args, index: -1, stem: undefined, fallbacks: NO_FALLBACKS };
}

/** A task's fallbacks, each for the one before. */
function fallbacksOf(declaration: Declaration): Declaration[] {
  const chain = new Set([declaration]);
  for (const task of chain) {
    const next = declarationOf(task.attachments?.fallback?.value);
    if (next) chain.add(next);
  }
  return [...chain].slice(1);
}

/** What a task runs after. */
export function dependenciesOf({ declaration: { after }, args }: PlannedTask): readonly (string | Declaration)[] {
  return args?.inputs.length ? after.concat(args.inputs) : after;
}

/**
 * The tasks of a collection and all ancestors that they refer to directly, not by name. A task that is only
 * another's fallback is not among them, but its ancestors are.
 */
export function gather(collection: Collection): Map<Declaration, PlannedTask> {
  const found = new Map<Declaration, PlannedTask>();
  const add = (declaration: string | Declaration) => {
    if (typeof declaration !== "string" && !found.has(declaration)) {
      found.set(declaration, toPlanned(declaration, collection));
    }
  };
  collection.tasks.forEach(add);
  for (const planned of found.values()) {
    dependenciesOf(planned).forEach(add);
    if (!planned.declaration.attachments?.fallback) continue;
    planned.fallbacks = fallbacksOf(planned.declaration).map((fallback) => toPlanned(fallback, collection));
    planned.fallbacks.flatMap(dependenciesOf).forEach(add);
  }
  return found;
}

function checkCallable({ declaration, owner }: PlannedTask, name: string): void {
  const refuse = (problem: string) => new UsageError(`Task ${quote(name)} ${problem}`, positionOf(declaration));
  if (waitsForArguments(declaration)) {
    throw refuse("takes arguments, but is used without them. Call the stage, and use what that call returns");
  }
  if (declaration.method !== undefined && !owner) throw refuse("is a method. Export or add its class as well");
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
  const specs = tasks.map((item, index) => {
    let after = dependenciesOf(item);
    for (const fallback of item.fallbacks) {
      checkCallable(fallback, `the fallback of ${names[index]}`);
      after = after.concat(byDeclaration.has(fallback.declaration) ? [fallback.declaration] : dependenciesOf(fallback));
    }
    return { name: names[index], after: after.map(reference), settings: item.declaration.settings };
  });
  const dag = new Dag(specs, (task) => positionOf(tasks[task].declaration));
  return { dag, tasks, byDeclaration, setupState: collection.setupState, setupWorker: collection.setupWorker };
}
