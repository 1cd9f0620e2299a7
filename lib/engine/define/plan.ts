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
export interface Work {
  readonly declaration: Declaration;
  /** For a marked method: its class or instance. */
  readonly owner: object | undefined;
  /** A stage's arguments. A marked function has none: it gets the state. */
  readonly args: Arguments | undefined;
  /** Its index in the Dag. */
  index: number;
  /** Its name without a number, if tdrun numbers it: `read` for `read` and `read#2`. Such a name is only a label. */
  stem: string | undefined;
  /** The tasks that stand in for it, each for the one before. Unless the Dag has them too, they run in its place. */
  standIns: readonly Work[];
}

const NO_STAND_INS: readonly Work[] = [];

/** A Dag together with the code of its tasks: all that a run needs. */
export interface Plan {
  readonly dag: Dag;
  /** By index in the Dag. */
  readonly work: readonly Work[];
  readonly workOf: ReadonlyMap<Declaration, Work>;
  readonly setupState: Callable | undefined;
  readonly setupWorker: Definition | undefined;
}

function toWork(declaration: Declaration, { owners }: Collection): Work {
  const args = declaration.kind === "stage" ? scanArguments(declaration.args) : undefined;
  return { declaration, owner: owners.get(declaration), args, index: -1, stem: undefined, standIns: NO_STAND_INS };
}

/** The tasks that stand in for one, each for the one before. */
function standInsOf(declaration: Declaration): Declaration[] {
  const chain = new Set([declaration]);
  for (const task of chain) {
    const next = declarationOf(task.attachments?.fallback?.value);
    if (next) chain.add(next);
  }
  return [...chain].slice(1);
}

/** What a task runs after. */
export function dependenciesOf({ declaration: { after }, args }: Work): readonly (string | Declaration)[] {
  return args?.inputs.length ? after.concat(args.inputs) : after;
}

/**
 * The tasks of a collection and all ancestors that they refer to directly, not by name. A task that only stands in
 * for another is not among them, but its ancestors are.
 */
export function gather(collection: Collection): Map<Declaration, Work> {
  const found = new Map<Declaration, Work>();
  const add = (declaration: string | Declaration) => {
    if (typeof declaration !== "string" && !found.has(declaration)) {
      found.set(declaration, toWork(declaration, collection));
    }
  };
  collection.tasks.forEach(add);
  for (const work of found.values()) {
    dependenciesOf(work).forEach(add);
    if (!work.declaration.attachments?.fallback) continue;
    work.standIns = standInsOf(work.declaration).map((standIn) => toWork(standIn, collection));
    work.standIns.flatMap(dependenciesOf).forEach(add);
  }
  return found;
}

function checkCallable({ declaration, owner }: Work, name: string): void {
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
  const workOf = gather(collection);
  const work = [...workOf.values()].sort((a, b) => a.declaration.sequence - b.declaration.sequence);
  const names = nameTasks(
    work.map(({ declaration }) => declaration),
    collection.keys,
    (index, stem) => work[index].stem = stem,
  );
  work.forEach((item, index) => {
    item.index = index;
    checkCallable(item, names[index]);
  });

  const reference = (parent: string | Declaration) => typeof parent === "string" ? parent : workOf.get(parent)!.index;
  const specs = work.map((item, index) => {
    let after = dependenciesOf(item);
    for (const standIn of item.standIns) {
      checkCallable(standIn, `the fallback of ${names[index]}`);
      after = after.concat(workOf.has(standIn.declaration) ? [standIn.declaration] : dependenciesOf(standIn));
    }
    return { name: names[index], after: after.map(reference), settings: item.declaration.settings };
  });
  const dag = new Dag(specs, (task) => positionOf(work[task].declaration));
  return { dag, work, workOf, setupState: collection.setupState, setupWorker: collection.setupWorker };
}
