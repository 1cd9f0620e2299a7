import { Dag } from "../graph/dag.ts";
import { UsageError } from "../graph/usage_error.ts";
import { quote } from "../graph/wording.ts";
import type { Callable } from "../runtime/realm.ts";
import { type Arguments, scanArguments } from "./arguments.ts";
import { type Collection, waitsForArguments } from "./collection.ts";
import { type Declaration, positionOf } from "./declaration.ts";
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
}

/** A Dag together with the code of its tasks: all that a run needs. */
export interface Plan {
  readonly dag: Dag;
  /** By index in the Dag. */
  readonly work: readonly Work[];
  readonly workOf: ReadonlyMap<Declaration, Work>;
  readonly setupState: Callable | undefined;
  readonly setupWorker: Definition | undefined;
}

/** The tasks of a collection and all ancestors that they refer to directly, not by name. */
export function gather({ tasks, owners }: Collection): Map<Declaration, Work> {
  const found = new Map<Declaration, Work>();
  const add = (declaration: string | Declaration) => {
    if (typeof declaration === "string" || found.has(declaration)) return;
    const args = declaration.kind === "stage" ? scanArguments(declaration.args) : undefined;
    found.set(declaration, { declaration, owner: owners.get(declaration), args, index: -1 });
  };
  tasks.forEach(add);
  for (const { declaration, args } of found.values()) {
    declaration.after.forEach(add);
    args?.inputs.forEach(add);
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
  const names = nameTasks(work.map(({ declaration }) => declaration), collection.keys);
  work.forEach((item, index) => {
    item.index = index;
    checkCallable(item, names[index]);
  });

  const reference = (parent: string | Declaration) => typeof parent === "string" ? parent : workOf.get(parent)!.index;
  const specs = work.map(({ declaration: { after, settings }, args }, index) => ({
    name: names[index],
    after: (args?.inputs.length ? after.concat(args.inputs) : after).map(reference),
    settings,
  }));
  const dag = new Dag(specs, (task) => positionOf(work[task].declaration));
  return { dag, work, workOf, setupState: collection.setupState, setupWorker: collection.setupWorker };
}
