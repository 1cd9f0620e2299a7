import { badValue } from "../../base/checks.ts";
import { type Callable, sharedAcrossCopies } from "../../base/runtime/realm.ts";
import type { State } from "../state/state.ts";
import {
  applyOptions,
  callError,
  checkName,
  type Declaration,
  declarationOf,
  declare,
  type Task,
  type TaskOptions,
} from "./declaration.ts";
import { define } from "./definition.ts";
import { moduleBeingImported } from "./importing.ts";

/** The options of {@link mark}. */
export interface MarkOptions<R = never> extends TaskOptions<R> {
  /** The task's name. Without it, the name of the export or of the method. */
  readonly name?: string;
}

/** A task made by {@link mark}. Calling it calls the function directly, as a unit test would. */
export interface Marked<S = State, R = unknown> extends Task<Awaited<R>> {
  /** Calls the function itself, outside any run. */
  (state: S): R;
}

/** What `mark(options)` returns: a method decorator that also wraps a plain function. */
export interface Marker {
  /** Marks a method. */
  <M extends (state: never) => unknown>(method: M, context: DecoratorContext & { kind: "method" }): M;
  /** Marks a function. */
  <S extends object = State, R = unknown>(fn: (state: S) => R): Marked<S, R>;
}

const importedMarks = sharedAcrossCopies("importedMarks", (): Declaration[] => []);

/** The functions and methods that were marked during `importTasks`. */
export function marksOfImports(): readonly Declaration[] {
  return importedMarks;
}

/** Declares a task that calls `fn` with the state. */
export function declareMark(fn: unknown, name: unknown, options: unknown): Declaration {
  const inner = declarationOf(fn);
  if (inner?.kind === "stage") throw callError("A stage is a task already. Use it as it is, or pass its function");
  if (typeof fn !== "function") throw callError(badValue("A task", "a function", fn).message);
  const body = inner?.definition.body ?? fn as Callable;
  const label = name === undefined ? name : checkName(name);
  const declaration = declare("mark", define(body, label), label);
  if (options !== undefined) applyOptions(declaration, options);
  return declaration;
}

function wrap(fn: unknown, options: MarkOptions | undefined, method?: string | symbol): Callable {
  const declaration = declareMark(fn, options?.name, options);
  if (method !== undefined) declaration.method = typeof method === "string" ? method : method.description;
  if (moduleBeingImported()) importedMarks.push(declaration);
  const marked: Callable = function (...args) {
    return (fn as Callable).apply(this, args);
  };
  return Object.assign(marked, { "~tdrun": declaration });
}

function decorate(options: MarkOptions | undefined, target: unknown, context?: unknown, legacy?: unknown): unknown {
  // With `experimentalDecorators` the arguments are the prototype, the method's name and its descriptor.
  if (typeof context === "string") {
    const descriptor = legacy as PropertyDescriptor | undefined;
    return { ...descriptor, value: wrap(descriptor?.value, options, context) };
  }
  const member = context as ClassMethodDecoratorContext | undefined;
  if (member?.kind === undefined) return wrap(target, options);
  if (member.kind !== "method" || member.private) throw callError("@mark works on public methods only");
  return wrap(target, options, member.name);
}

/** As `@mark`, makes a task of a method. */
export function mark<M extends (state: never) => unknown>(method: M, context: DecoratorContext & { kind: "method" }): M;
/**
 * Makes a task of a function that takes the shared state.
 *
 * ```ts
 * import { mark } from "tdrun";
 *
 * export const load = mark(() => [1, 2, 3]);
 * export const count = mark({ after: [load] }, (state) => state.results.load.length);
 * ```
 *
 * @throws {UsageError} for an unknown option or a bad value.
 */
export function mark<S extends object = State, R = unknown>(fn: (state: S) => R): Marked<S, R>;
/** Makes a task, with options, of a function that takes the shared state. */
export function mark<S extends object = State, R = unknown>(
  options: MarkOptions<NoInfer<Awaited<R>>>,
  fn: (state: S) => R,
): Marked<S, R>;
/** As `@mark(options)`, makes a task of a method. */
export function mark(options?: MarkOptions): Marker;
export function mark(first?: unknown, second?: unknown, third?: unknown): unknown {
  if (typeof first === "string") throw callError("A task's name is an option: mark({ name }, fn)");
  const decorating = typeof second === "string" || (second as DecoratorContext | undefined)?.kind !== undefined;
  if (typeof first === "function" && typeof second === "object" && !decorating) {
    throw callError("The options come first: mark(options, fn)");
  }
  if (decorating || typeof first === "function") return decorate(undefined, first, second, third);
  const options = first as MarkOptions | undefined;
  if (arguments.length > 1) return wrap(second, options);
  return (target: unknown, context?: unknown, legacy?: unknown) => decorate(options, target, context, legacy);
}
