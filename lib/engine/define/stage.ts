import { badValue } from "../../base/checks.ts";
import {
  ATTACHMENT_KEYS,
  type CacheOptions,
  type Duration,
  optionFromArguments,
  type Placement,
  type RetryOptions,
  type Schema,
  SETTING_KEYS,
} from "../graph/task_options.ts";
import type { State } from "../state/state.ts";
import {
  addDependencies,
  applyOptions,
  callError,
  checkName,
  type Condition,
  type Declaration,
  declarationOf,
  declare,
  type Dependency,
  makeMap,
  rename,
  SLOT,
  type Task,
} from "./declaration.ts";
import { type Body, define } from "./definition.ts";

/** A `T`, a task that results in one, or a plain object or array with such tasks inside. */
export type Input<T> =
  | T
  | Task<T>
  | (T extends (...args: never[]) => unknown ? never : T extends object ? { [K in keyof T]: Input<T[K]> } : never);

/** The arguments after the first, each as an {@link Input}. */
export type OtherInputs<A extends unknown[]> = A extends [unknown?, ...infer Rest]
  ? { [K in keyof Rest]: Input<Rest[K]> }
  : never;

/** An object whose `run` method is the work of a stage. */
export interface Runnable<A extends unknown[], R> {
  /** Does the work. */
  run(...args: A): R;
}

/** A task made by {@link stage}, whose function takes `A` and results in `R`. Its methods change it and return it. */
export interface Stage<A extends unknown[] = never, R = unknown> extends Task<R> {
  /** Runs nothing: gives a new stage with these arguments and the same options. */
  (...args: { [K in keyof A]: Input<A[K]> }): Stage<A, R>;
  /**
   * Runs nothing: gives a task that calls this stage with each item of `list` and `rest`, and results in the array of
   * their results. Each item is a task with this stage's options.
   */
  map(list: Input<readonly (A extends [] ? unknown : A[0])[]>, ...rest: OtherInputs<A>): Stage<[], R[]>;
  /** Runs it after these tasks, without passing their results. */
  after(...dependencies: (Dependency | readonly Dependency[])[]): this;
  /** Sets its name. */
  named(name: string): this;
  /** Adds labels to select it by. */
  tags(...tags: (string | readonly string[])[]): this;
  /** Says what it does, for the list of tasks. */
  description(description: string): this;
  /** Gives it the terminal to itself: input, colour and prompts. */
  interactive(interactive?: boolean): this;
  /** Sets where it runs. */
  on(placement: Placement): this;
  /** Gives it extra attempts after a failure. */
  retry(retry: number | RetryOptions): this;
  /** Limits how long each attempt may take. */
  timeout(duration: Duration): this;
  /** Sets a value, or a task, that stands in when it or an ancestor fails. */
  fallback<F>(fallback: Task<F> | F): Stage<A, R | F>;
  /** Runs it even after a failure, a fail-fast stop or the first Ctrl-C. */
  always(always?: boolean): this;
  /** Sets its priority. Higher starts first. */
  priority(priority: number): this;
  /** Adds named resources that it holds while it runs. */
  uses(...resources: (string | readonly string[])[]): this;
  /** Reuses its result while nothing that it depends on has changed. */
  cache(options?: boolean | CacheOptions): this;
  /** Promises that no reader changes its result, so that they share one frozen copy of it on each thread. */
  readonly(readonly?: boolean): this;
  /** Gives its result away: its last reader takes it with no copy, and it is neither in `results` nor recorded. */
  move(move?: boolean): this;
  /** Checks the list of its arguments, and calls it with what the schema makes of them. */
  input(schema: Schema): this;
  /** Checks its result, and passes on what the schema makes of it. */
  output(schema: Schema): this;
  /** Skips it, without running, if the result of a task or a function of the state is falsy. Conditions add up. */
  when<S extends object = State>(condition: Condition<S>): this;
  /** Makes it a fixture: `teardown` gets its result once all that comes after it has ended, in any way. */
  teardown(teardown: (result: R) => unknown): this;
}

interface Self {
  "~tdrun": Declaration;
}

/** The method that sets the option `key`. */
function setter(key: string) {
  return function (this: Self, ...values: unknown[]): Self {
    applyOptions(this["~tdrun"], { [key]: optionFromArguments(key, values) });
    return this;
  };
}

const methods = Object.assign(Object.create(Function.prototype), {
  map(this: Self, list: unknown, ...rest: unknown[]): unknown {
    if (typeof list === "function" && !declarationOf(list)) {
      throw callError(
        "map() takes the list, not a function. Make a stage of the function, and write thatStage.map(list)",
      );
    }
    const map = callOf(this["~tdrun"], [list, ...rest]);
    makeMap(map, [SLOT, ...rest]);
    return asStage(map);
  },
  after(this: Self, ...dependencies: unknown[]): Self {
    addDependencies(this["~tdrun"], dependencies);
    return this;
  },
  named(this: Self, name: unknown): Self {
    rename(this["~tdrun"], name);
    return this;
  },
  ...Object.fromEntries([...SETTING_KEYS, ...ATTACHMENT_KEYS].map((key) => [key, setter(key)])),
});

/** A new task like `declaration`, with these arguments. */
function callOf(declaration: Declaration, args: unknown[]): Declaration {
  if (declaration.item) throw callError("A map has its arguments already. To go on from it, write next.map(thatMap)");
  if (declaration.isService) throw callError("A service takes no arguments. Use it as it is");
  const call = declare("stage", declaration.definition, undefined);
  call.origin = declaration.origin ?? declaration;
  if (declaration.after.length > 0) call.after = declaration.after.slice();
  if (declaration.optional) call.optional = declaration.optional;
  call.settings = declaration.settings;
  call.attachments = declaration.attachments;
  if (declaration.inputs) call.inputs = declaration.inputs;
  call.args = args;
  if (args.length > 0 && !declaration.args) declaration.isTemplate = true;
  return call;
}

/** The stage by which users know a declaration. */
export function asStage(declaration: Declaration): Stage {
  const self = (...args: unknown[]) => asStage(callOf(declaration, args));
  self["~tdrun"] = declaration;
  return Object.setPrototypeOf(self, methods);
}

function checkBody(body: unknown): Body {
  if (declarationOf(body)) throw callError("This is a task already. Use it as it is, or pass its function to stage()");
  if (typeof body === "function" && typeof body.prototype?.run === "function") {
    throw callError(`A stage takes an instance, not its class: stage(new ${body.name}())`);
  }
  if (typeof body === "function" || typeof (body as { run?: unknown } | null)?.run === "function") return body as Body;
  throw callError(badValue("A stage", "a function or an object with a run method", body).message);
}

/**
 * Makes a task of a function. A task among its arguments runs first and is replaced by its result.
 *
 * ```ts
 * import { stage } from "tdrun";
 *
 * const words = stage("words", (text: string) => text.split(" "));
 * const count = stage("count", (list: string[]) => list.length);
 * const total = count(words("a b c"));
 * ```
 *
 * @throws {UsageError} if it is given neither a function nor an object with a `run` method.
 */
export function stage<A extends unknown[], R>(body: ((...args: A) => R) | Runnable<A, R>): Stage<A, Awaited<R>>;
/** Makes a task with this name. Its calls in one pipeline are named `name`, `name#2` and so on. */
export function stage<A extends unknown[], R>(
  name: string,
  body: ((...args: A) => R) | Runnable<A, R>,
): Stage<A, Awaited<R>>;
export function stage(first: unknown, second?: unknown): unknown {
  const named = typeof first === "string" || typeof second === "function";
  const [body, name] = [checkBody(named ? second : first), named ? checkName(first) : undefined];
  return asStage(declare("stage", define(body, name), name));
}
