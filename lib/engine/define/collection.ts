import { badValue } from "../../base/checks.ts";
import { isPlainObject } from "../../base/objects.ts";
import type { Callable } from "../../base/runtime/realm.ts";
import { quote } from "../../base/wording.ts";
import { callError, type Declaration, declarationOf } from "./declaration.ts";
import { define, type Definition } from "./definition.ts";

/** The tasks that were handed to a Pipeline or a Scheduler. Their ancestors join them when a plan is made. */
export interface Collection {
  readonly tasks: Set<Declaration>;
  /** The export or record key that a task came under. */
  readonly keys: Map<Declaration, string>;
  /** The class or instance that a marked method came with. */
  readonly owners: Map<Declaration, object>;
  setupState: Callable | undefined;
  setupWorker: Definition | undefined;
}

/** A collection without tasks. */
export function emptyCollection(): Collection {
  return { tasks: new Set(), keys: new Map(), owners: new Map(), setupState: undefined, setupWorker: undefined };
}

/** Adds everything in `other` to `collection`. */
export function merge(collection: Collection, other: Collection): void {
  for (const task of other.tasks) collection.tasks.add(task);
  for (const [task, key] of other.keys) collection.keys.set(task, key);
  for (const [task, owner] of other.owners) collection.owners.set(task, owner);
  collection.setupState ??= other.setupState;
  collection.setupWorker ??= other.setupWorker;
}

/** Whether a stage has not been called although its function takes arguments. */
export function waitsForArguments({ kind, args, definition: { body } }: Declaration): boolean {
  return kind === "stage" && !args && (typeof body === "function" ? body : body.run).length > 0;
}

/** The marked methods that `holder` has or inherits, leaving out those that are overridden. */
export function markedMethods(holder: object): Declaration[] {
  const found = new Map<string | symbol, Declaration | undefined>();
  for (let level = holder; level && level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const key of Reflect.ownKeys(level)) {
      if (!found.has(key)) found.set(key, declarationOf(Object.getOwnPropertyDescriptor(level, key)?.value));
    }
  }
  return [...found.values()].filter((found): found is Declaration => found?.method !== undefined);
}

function methodsOfOwner(owner: unknown): Declaration[] {
  if (typeof owner === "function") return owner.prototype ? [owner, owner.prototype].flatMap(markedMethods) : [];
  return typeof owner === "object" && owner !== null ? markedMethods(Object.getPrototypeOf(owner)) : [];
}

/** Whether `owner` is an instance or a subclass of `other`. */
function refines(owner: object, other: object): boolean {
  return typeof other === "function" &&
    (owner instanceof other || Object.prototype.isPrototypeOf.call(other, owner));
}

function addMethods(collection: Collection, owner: unknown): boolean {
  const methods = methodsOfOwner(owner);
  for (const method of methods) {
    const owners = method.definition.owners ??= [];
    if (!owners.includes(owner as object)) owners.push(owner as object);
    const earlier = collection.owners.get(method);
    if (earlier && (earlier === owner || refines(earlier, owner as object))) continue;
    if (earlier && !refines(owner as object, earlier)) {
      const name = quote(method.name ?? method.method!);
      throw callError(`Two tasks are named ${name}: two classes or instances share that method. Use only one of them`);
    }
    collection.owners.set(method, owner as object);
    collection.tasks.add(method);
  }
  return methods.length > 0;
}

function noteKey(collection: Collection, task: Declaration, key: string | undefined): void {
  if (key === undefined || collection.keys.has(task)) return;
  collection.keys.set(task, key);
  task.definition.alias ??= key;
}

/** Takes `value` as a hook if `key` is the name of one. */
export function addHook(collection: Collection, key: string, value: unknown): boolean {
  if ((key !== "setupState" && key !== "setupWorker") || declarationOf(value)) return false;
  if (typeof value !== "function") throw callError(badValue(key, "a function", value).message);
  if (key === "setupState") collection.setupState = value as Callable;
  else collection.setupWorker = define(value as Callable, key);
  return true;
}

/** Adds the tasks and hooks among a module's exports, and passes over the rest. */
export function addExports(collection: Collection, exports: object): void {
  const arrays = new Set<unknown[]>();
  const visit = (value: unknown, key?: string) => {
    const task = declarationOf(value);
    if (task) {
      noteKey(collection, task, key === "default" ? undefined : key);
      if (!waitsForArguments(task) && !task.isTemplate) collection.tasks.add(task);
    } else if (Array.isArray(value)) arrays.add(value);
    else addMethods(collection, value);
  };
  for (const [key, value] of Object.entries(exports)) if (!addHook(collection, key, value)) visit(value, key);
  for (const array of arrays) for (const item of array) visit(item);
}

/**
 * Adds a task, a class or an instance with marked methods, a list or a record of those, or a module.
 *
 * @throws {UsageError} for anything else.
 */
export function addSource(collection: Collection, source: unknown, key?: string): void {
  const task = declarationOf(source);
  if (task) {
    noteKey(collection, task, key);
    collection.tasks.add(task);
  } else if (Object.prototype.toString.call(source) === "[object Module]") {
    addExports(collection, source as object);
  } else if (Array.isArray(source) || source instanceof Set) {
    for (const item of source) addSource(collection, item);
  } else if (isPlainObject(source)) {
    for (const [key, item] of Object.entries(source)) {
      if (!addHook(collection, key, item)) addSource(collection, item, key);
    }
  } else if (!addMethods(collection, source)) {
    const label = key === undefined ? "A task" : `The task ${quote(key)}`;
    throw callError(badValue(label, "made by mark() or stage()", source).message);
  }
}
