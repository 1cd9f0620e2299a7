import { badValue, checkRecord } from "../../base/checks.ts";
import { type Callable, sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { captureTrace, type Trace, userPosition } from "../../base/runtime/stack.ts";
import { isUsageError, UsageError } from "../../base/usage_error.ts";
import {
  type CacheOptions,
  checkSchema,
  DEFAULT_SETTINGS,
  type Duration,
  type Placement,
  type RetryOptions,
  type Schema,
  type TaskSettings,
  withOptions,
} from "../graph/task_options.ts";
import type { State } from "../state/state.ts";
import { define, type Definition } from "./definition.ts";

/** A marked function or a stage, whose result is an `R`. */
export interface Task<R = unknown> {
  /** For tdrun's own use. It carries the type of the result. */
  readonly "~tdrun": { readonly result?: R };
}

/** A task, or its name. */
export type Dependency = string | Task;

/** What decides whether a task runs: the result of another, or a function of the state. */
export type Condition<S extends object = State> = Dependency | ((state: S) => unknown);

/** The options of a task whose result is an `R`. Each is a key for `mark` and a method of a stage. */
export interface TaskOptions<R = never> {
  /** The tasks that must finish first. */
  readonly after?: Dependency | readonly Dependency[];
  /** Labels to select the task by: a list, or `"a,b"`. */
  readonly tags?: string | readonly string[];
  /** What it does, for the list of tasks. */
  readonly description?: string;
  /** It has the terminal to itself: input, colour and prompts. */
  readonly interactive?: boolean;
  /** Where the task runs. */
  readonly on?: Placement;
  /** Extra attempts after a failure. */
  readonly retry?: number | RetryOptions;
  /** How long each attempt may take. */
  readonly timeout?: Duration;
  /** A value, or a task, that stands in when this task or an ancestor fails. */
  readonly fallback?: unknown;
  /** Run even after a failure, a fail-fast stop or the first Ctrl-C. */
  readonly always?: boolean;
  /** Higher starts first. 0 by default. */
  readonly priority?: number;
  /** Named resources that it holds while it runs. */
  readonly uses?: string | readonly string[];
  /** Reuse the result while nothing that it depends on has changed. */
  readonly cache?: boolean | CacheOptions;
  /** Its readers promise not to change its result, and share one frozen copy of it on each thread. */
  readonly readonly?: boolean;
  /** It gives its result away: its last reader takes it with no copy, and it is neither in `results` nor recorded. */
  readonly move?: boolean;
  /** A schema for the list of its arguments. */
  readonly input?: Schema;
  /** A schema for its result. */
  readonly output?: Schema;
  /** It is skipped, without running, if this is falsy. */
  readonly when?: Condition;
  /** Makes it a fixture: this gets its result once all that comes after it has ended. */
  readonly teardown?: (result: R) => unknown;
}

/** The options that hold values or code, and so have no place in a Dag. */
export interface Attachments {
  readonly fallback?: { readonly value: unknown };
  readonly input?: Schema;
  readonly output?: Schema;
  /** All of these must be truthy. */
  readonly when?: readonly (string | Declaration | Callable)[];
  /** They run from the last to the first. */
  readonly teardown?: readonly Teardown[];
}

/** What tears a fixture down. Its arguments have {@link SLOT} in the place of the result. */
export type Teardown = Pick<Declaration, "definition" | "trace" | "args" | "isCommand" | "isService">;

/** What is each item's own. The other options of a map are also those of its items. */
export interface ItemDeclaration {
  /** With {@link SLOT} in the place of the item. */
  readonly args: readonly unknown[];
  readonly attachments: Pick<Attachments, "fallback" | "teardown">;
}

/** One task as its author wrote it, before it has a place and a final name in a graph. */
export interface Declaration {
  /** A marked function is called with the state, a stage with its arguments. */
  readonly kind: "mark" | "stage";
  /** Counts up with every declaration on this thread. */
  readonly sequence: number;
  readonly definition: Definition;
  readonly trace: Trace | undefined;
  /** For a call of a stage: the stage that `stage()` returned. */
  origin: Declaration | undefined;
  /** Whether this stage has been called with arguments, which shows that it takes some even if they have defaults. */
  isTemplate?: boolean;
  /** For a task that is never cached: the `inputs` that it was given, which `--watch` follows. */
  inputs?: readonly string[];
  /** For a task of a pipeline file: what it calls, and its salt. Stored results hold only for the same. */
  recipe?: string;
  /** For such a task: the files that it makes. A resumed run repeats it if one is gone. */
  writes?: readonly string[];
  /** For such a task: whether it only starts a command and waits, for which it needs no thread of its own. */
  isCommand?: boolean;
  /** For such a task, or such a service: what the command line gives it after its own arguments. */
  givenArgs?: readonly string[];
  /** Whether it starts or stops a service, which the thread that started the run does, beside all workers. */
  isService?: boolean;
  /** Makes it a map over the first of its arguments. */
  item?: ItemDeclaration;
  /** The entries of `after` and `when` that were given through `optional`. */
  optional?: readonly (string | Declaration)[];
  /** For a marked method: its name. */
  method: string | undefined;
  /** The name given to this very task. */
  name: string | undefined;
  /** While it is empty it is shared, and must be replaced instead of changed. */
  after: (string | Declaration)[];
  settings: TaskSettings;
  attachments: Attachments | undefined;
  /** Undefined for a stage that has not been called. */
  args: readonly unknown[] | undefined;
}

const counters = sharedAcrossCopies("declarations", () => ({ declared: 0, changed: 0 }));

/** A trace only serves messages and costs as much as running a small task, so generated graphs do without. */
const TRACED_DECLARATIONS = 2000;

const NO_DEPENDENCIES: never[] = [];

/** Declares a task without options. `written` is its place, if that is not the caller. */
export function declare(
  kind: Declaration["kind"],
  definition: Definition,
  name: string | undefined,
  written?: Trace,
): Declaration {
  const sequence = counters.declared++;
  const trace = written ?? (sequence < TRACED_DECLARATIONS ? captureTrace() : undefined);
  const settings = DEFAULT_SETTINGS;
  return {
    kind,
    sequence,
    definition,
    trace,
    origin: undefined,
    method: undefined,
    name,
    after: NO_DEPENDENCIES,
    settings,
    attachments: undefined,
    args: undefined,
  };
}

/** The declaration behind a marked function or a stage, from any copy of tdrun. */
export function declarationOf(value: unknown): Declaration | undefined {
  return typeof value === "function" && Object.hasOwn(value, "~tdrun")
    ? (value as unknown as { "~tdrun": Declaration })["~tdrun"]
    : undefined;
}

/**
 * Stands among arguments for what only a run knows: the item of a map, or the result that a teardown gets. It looks
 * like a task, so that it is filled in like one.
 */
export const SLOT: { readonly "~tdrun": Declaration } = sharedAcrossCopies(
  "slot",
  () => Object.assign(() => {}, { "~tdrun": {} as Declaration }),
);

/** The task that was given to `optional`, if `value` is what that returned. */
export function optionalOf(value: unknown): string | Declaration | undefined {
  return typeof value === "function" && Object.hasOwn(value, "~optional")
    ? (value as unknown as { "~optional": string | Declaration })["~optional"]
    : undefined;
}

/** Whether a task of a pipeline file has a command under `run`, as a service or not. */
export function hasCommand({ isCommand, isService, recipe }: Declaration): boolean {
  return isCommand === true || (isService === true && recipe !== undefined);
}

/** Whether a task, or each of its items, has a teardown. */
export function isFixture({ attachments, item }: Declaration): boolean {
  return (attachments?.teardown ?? item?.attachments.teardown) !== undefined;
}

/** The stack with which a task, or else its function, was declared. */
export function traceOf(declaration: Declaration): Trace {
  return declaration.trace ?? declaration.definition.trace;
}

/** Where a task was declared, as `tasks.ts:14`. */
export function positionOf(declaration: Declaration): string | undefined {
  return userPosition(traceOf(declaration));
}

/** A number that grows whenever any declaration changes. */
export function revision(): number {
  return counters.changed;
}

/** Makes an error about the call that the user's code is making right now. */
export function callError(message: string): UsageError {
  return new UsageError(message, userPosition(captureTrace()));
}

/** Accepts any string but the empty one. */
export function checkName(name: unknown): string {
  if (typeof name === "string" && name !== "") return name;
  throw callError(badValue("A task's name", "a string that is not empty", name).message);
}

/** Gives a task its name. */
export function rename(declaration: Declaration, name: unknown): void {
  counters.changed++;
  declaration.name = checkName(name);
  declaration.definition.alias ??= declaration.name;
}

function toDependency(owner: Declaration, given: unknown): string | Declaration | undefined {
  const optional = optionalOf(given);
  if (optional !== undefined) owner.optional = [...owner.optional ?? [], optional];
  return optional ?? (typeof given === "string" ? given : declarationOf(given));
}

/** Adds to the tasks that one runs after. `dependencies` may be one, or lists of them. */
export function addDependencies(declaration: Declaration, dependencies: unknown): void {
  counters.changed++;
  if (!Array.isArray(dependencies)) return addDependencies(declaration, [dependencies]);
  if (dependencies.some(Array.isArray)) return dependencies.forEach((some) => addDependencies(declaration, some));
  const checked = dependencies.map((given) => {
    const dependency = toDependency(declaration, given);
    if (dependency !== undefined) return dependency;
    throw callError(badValue('Each entry of "after"', "a marked function, a stage or a name", given).message);
  });
  if (declaration.after.length > 0) { for (const dependency of checked) declaration.after.push(dependency); }
  else if (checked.length > 0) declaration.after = checked;
}

function toCondition(owner: Declaration, given: unknown): string | Declaration | Callable {
  const condition = toDependency(owner, given) ?? (typeof given === "function" ? given as Callable : undefined);
  if (condition) return condition;
  throw badValue('The option "when"', "a task or a function of the state", given);
}

function toTeardown({ name, origin }: Declaration, given: unknown): Teardown {
  if (typeof given !== "function" || declarationOf(given)) {
    throw badValue('The option "teardown"', "a plain function, which gets the task's result", given);
  }
  // Its name tells it from the other closures that a loop makes.
  const owner = name ?? origin?.name;
  const definition = define(given as Callable, owner && teardownName(owner));
  return { definition, trace: definition.trace, args: [SLOT] };
}

/** The teardowns of a task with one more. That runs before the others, except that a service is stopped first. */
export function teardownsWith({ attachments, isService }: Declaration, teardown: Teardown): Teardown[] {
  const earlier = attachments?.teardown ?? [];
  return earlier.toSpliced(isService ? -1 : earlier.length, 0, teardown);
}

/** The name of the task that tears a fixture down. */
export function teardownName(fixture: string): string {
  return `${fixture}:teardown`;
}

/** Makes a task a map over the first of its arguments. Its fallback and its teardowns so far become each item's. */
export function makeMap(declaration: Declaration, itemArguments: readonly unknown[]): void {
  const { fallback, teardown, ...shared } = declaration.attachments ?? {};
  declaration.item = { args: itemArguments, attachments: { ...fallback && { fallback }, ...teardown && { teardown } } };
  declaration.attachments = Object.keys(shared).length > 0 ? shared : undefined;
}

/** Why the option `interactive` is refused for a service. */
export const SERVICE_WITH_TERMINAL =
  "A service cannot be interactive, as it would keep the terminal from the tasks after it. Make it a plain task";

/** Gives a task its settings, but for those that its kind rules out: a fixture or an interactive task is never cached. */
export function setSettings(declaration: Declaration, settings: TaskSettings): void {
  if (declaration.isService && settings.interactive) throw new UsageError(SERVICE_WITH_TERMINAL);
  if (settings.cache && (isFixture(declaration) || settings.interactive)) {
    declaration.inputs = settings.cache.inputs;
    settings = withOptions(settings, { cache: false });
  }
  // It only waits, so it counts among the tasks that do.
  declaration.settings = declaration.isService ? withOptions(settings, { on: "async" }) : settings;
}

/** Applies {@link TaskOptions}, and `name`, as a user gave them. */
export function applyOptions(declaration: Declaration, options: unknown): void {
  counters.changed++;
  try {
    const { name, after, fallback, input, output, when, teardown, ...settings } = checkRecord(options, "The options");
    if (typeof fallback === "function" && !declarationOf(fallback)) {
      throw badValue('The option "fallback"', "a value or a task (wrap a function in stage())", fallback);
    }
    if (name !== undefined) rename(declaration, name);
    const attachments = {
      // `undefined` is a value to fall back on like any other.
      ...Object.hasOwn(options as object, "fallback") && { fallback: { value: fallback } },
      ...input !== undefined && { input: checkSchema(input, 'The option "input"') },
      ...output !== undefined && { output: checkSchema(output, 'The option "output"') },
      ...when !== undefined && { when: [...declaration.attachments?.when ?? [], toCondition(declaration, when)] },
      ...teardown !== undefined && { teardown: teardownsWith(declaration, toTeardown(declaration, teardown)) },
    };
    if (Object.keys(attachments).length > 0) declaration.attachments = { ...declaration.attachments, ...attachments };
    if (after !== undefined) addDependencies(declaration, after);
    setSettings(declaration, withOptions(declaration.settings, settings));
  } catch (error) {
    throw isUsageError(error) && !error.position ? callError(error.message) : error;
  }
}
