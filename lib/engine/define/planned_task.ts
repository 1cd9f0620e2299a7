import type { Callable } from "../../base/runtime/realm.ts";
import { DEFAULT_SETTINGS, type TaskSettings } from "../graph/task_options.ts";
import { type Arguments, scanArguments } from "./arguments.ts";
import { type Declaration, declarationOf, SLOT, type Teardown } from "./declaration.ts";
import { BUILT_IN_MODULE, defineExport } from "./definition.ts";

/** What to call for one task. */
export interface PlannedTask {
  readonly declaration: Declaration;
  /** For a marked method: its class or instance. */
  readonly owner: object | undefined;
  /** A stage's arguments. A marked function has none: it gets the state. */
  readonly args: Arguments | undefined;
  /** Its index in the Dag. -1 for what runs for another task: a fallback, a condition, an item or a teardown. */
  index: number;
  /** Its name without a number, if tdrun numbers it: `read` for `read` and `read#2`. Such a name is only a label. */
  stem: string | undefined;
  /** Its fallbacks, each for the one before. Unless the Dag has them too, they run in its place. */
  fallbacks: readonly PlannedTask[];
  /** For a map. */
  map?: PlannedMap;
  /** The tasks whose results must be truthy. */
  conditions?: readonly Declaration[];
  /** Runs before it, and says whether its conditions that are functions hold. */
  check?: PlannedTask;
  /** For a fixture: these run after all that comes after it, from the last to the first. */
  teardowns?: readonly PlannedTask[];
}

/** What a map is made of. */
export interface PlannedMap {
  /** What all its items call. */
  readonly item: PlannedTask;
  /** The task that gives its list, unless that is written out. */
  readonly list: Declaration | undefined;
  /** The tasks that it needs for its list alone. */
  listOnly: ReadonlySet<number>;
  /** The index of the map that it follows item by item. */
  source: number | undefined;
}

const NO_FALLBACKS: readonly PlannedTask[] = [];

const NO_RETRY = { times: 0, delay: 0, factor: 2 };

function bare(declaration: Declaration, owner?: object): PlannedTask {
  const { kind, args: own, givenArgs } = declaration;
  const args = kind === "stage" ? scanArguments(givenArgs ? [...own!, ...givenArgs] : own) : undefined;
  return { declaration, owner, args, index: -1, stem: undefined, fallbacks: NO_FALLBACKS };
}

/** The declaration of something that runs for `task`. It has that one's place in the source, and what `own` says. */
function derived(task: Declaration, own: Partial<Declaration>): Declaration {
  const none = { after: [], attachments: undefined, item: undefined, isCommand: false, isService: false };
  return { ...task, kind: "stage", method: undefined, recipe: undefined, givenArgs: undefined, ...none, ...own };
}

function teardownOf(fixture: Declaration, teardown: Teardown): PlannedTask {
  const { on, timeout, uses, priority } = fixture.settings;
  const settings: TaskSettings = { ...DEFAULT_SETTINGS, on, timeout, uses, priority, always: true, retry: NO_RETRY };
  return bare(derived(fixture, { ...teardown, settings }));
}

function checkOf(task: Declaration, conditions: readonly Callable[]): PlannedTask {
  const holds = async (state: unknown) => {
    for (const condition of conditions) if (!await condition(state)) return false;
    return true;
  };
  const definition = defineExport(holds, { module: BUILT_IN_MODULE, name: "when" });
  const settings: TaskSettings = { ...DEFAULT_SETTINGS, on: "main", timeout: task.settings.timeout };
  return bare(derived(task, { kind: "mark", definition, args: undefined, settings }));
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

/** Plans a task as far as that can be done without the graph. `owners` are those of marked methods. */
export function planTask(declaration: Declaration, owners: ReadonlyMap<Declaration, object>): PlannedTask {
  const planned = bare(declaration, owners.get(declaration));
  const { attachments, item } = declaration;
  if (item) {
    const { input, output } = attachments ?? {};
    const own = { ...input && { input }, ...output && { output }, ...item.attachments };
    const each = {
      ...declaration,
      args: item.args,
      item: undefined,
      attachments: Object.keys(own)[0] ? own : undefined,
    };
    const list = declarationOf(declaration.args![0]);
    planned.map = { item: planTask(each, owners), list, listOnly: new Set(), source: undefined };
  }
  if (!attachments) return planned;
  if (attachments.fallback) planned.fallbacks = fallbacksOf(declaration).map((next) => bare(next, owners.get(next)));
  if (attachments.teardown) planned.teardowns = attachments.teardown.map((own) => teardownOf(declaration, own));
  const functions = attachments.when?.filter((condition) => typeof condition === "function");
  if (functions?.length) planned.check = checkOf(declaration, functions);
  return planned;
}

/** The tasks among a task's arguments. */
export function argumentsOf({ args }: PlannedTask): readonly Declaration[] {
  const inputs = args?.inputs ?? [];
  return inputs.includes(SLOT["~tdrun"]) ? inputs.filter((input) => input !== SLOT["~tdrun"]) : inputs;
}

/** What a task runs after, once for each time that it was given. */
export function dependenciesOf(planned: PlannedTask): readonly (string | Declaration)[] {
  const { declaration: { after, attachments }, args } = planned;
  const all = args?.inputs.length ? after.concat(argumentsOf(planned)) : after;
  return attachments?.when ? all.concat(attachments.when.filter((condition) => typeof condition !== "function")) : all;
}

/** The fallbacks of a task and of its items. */
export function allFallbacksOf({ fallbacks, map }: PlannedTask): readonly PlannedTask[] {
  return map ? [...fallbacks, ...map.item.fallbacks] : fallbacks;
}

/** All that an executor may be given for a task, but for its conditions: it or its items, fallbacks and teardowns. */
export function callsOf(planned: PlannedTask): readonly PlannedTask[] {
  const { map, fallbacks, teardowns } = planned;
  const own = map ? callsOf(map.item) : [planned];
  return fallbacks.length > 0 || teardowns ? own.concat(fallbacks, teardowns ?? []) : own;
}
