import type { SourcePosition } from "../base/files/source_position.ts";
import { isPlainObject } from "../base/objects.ts";
import type { Callable } from "../base/runtime/realm.ts";
import {
  applyOptions,
  type Attachments,
  declare,
  makeMap,
  setSettings,
  SLOT,
  teardownsWith,
} from "../engine/define/declaration.ts";
import type { Definition } from "../engine/define/definition.ts";
import { optional } from "../engine/define/optional.ts";
import { asStage } from "../engine/define/stage.ts";
import { declareService } from "../engine/execute/shell/service_declaration.ts";
import { Dag } from "../engine/graph/dag.ts";
import { DEFAULT_SETTINGS, type TaskSettings, withOptions } from "../engine/graph/task_options.ts";
import { builtInName, type Callees } from "./callees.ts";
import { launchOf, RUN } from "./operations/shell_command.ts";

/** In a written value: the result of the task with this index. */
export class ResultOf {
  readonly task: number;
  readonly isOptional: boolean;

  constructor(task: number, isOptional: boolean = false) {
    this.task = task;
    this.isOptional = isOptional;
  }
}

/** A task as a file gives it. Every kind of pipeline file comes down to a list of these. */
export interface WrittenTask {
  readonly name: string;
  readonly at: SourcePosition;
  readonly definition: Definition;
  readonly args: readonly unknown[];
  /** The function as the file names it, and whatever else sets its stored results apart. */
  readonly recipe: string;
  readonly after?: readonly number[];
  /** Those of `after` that may be skipped. */
  readonly optional?: readonly number[];
  /** Makes it a map over this list. Its arguments then have `SLOT` in the place of the item. */
  readonly each?: ResultOf | readonly unknown[];
  readonly when?: readonly ResultOf[];
  /** Makes it a fixture: the arguments of the command that tears it down. */
  readonly teardown?: readonly unknown[];
  /** Whether its command is a service. */
  readonly isService?: boolean;
  /** The files that it makes. */
  readonly writes?: readonly string[];
  readonly settings?: TaskSettings;
  readonly attachments?: Pick<Attachments, "fallback" | "input" | "output">;
}

/** A pipeline file, read. */
export interface WrittenPipeline {
  readonly tasks: readonly WrittenTask[];
  /** Only these and their ancestors run, unless the user asks for others. */
  readonly targets?: readonly string[];
  /** The tasks whose results are printed. */
  readonly outputs: readonly string[];
  /** False where the results are large, and have been written to files. */
  readonly storeResults?: boolean;
  readonly workers?: number;
}

/** What the reader of a file is told beside the file. */
export interface ReadOptions {
  /** The folder of its data, as the user gave it. */
  readonly input: unknown;
  /** The folder for the files that its stages write, as the user gave it. */
  readonly output?: unknown;
  /** Whether the graph is only drawn, for which the data need not be there. */
  readonly drawsOnly: boolean;
  readonly warn: (message: string) => void;
}

/** A copy of a written value, with each leaf as `change` gives it. */
export function mapLeaves(value: unknown, change: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, change));
  if (!isPlainObject(value)) return change(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapLeaves(item, change)]));
}

/** The tasks whose results a written value takes. */
export function takenBy(value: unknown): number[] {
  const tasks: number[] = [];
  mapLeaves(value, (leaf) => leaf instanceof ResultOf && tasks.push(leaf.task));
  return tasks;
}

/**
 * The graph of written tasks.
 *
 * @throws {UsageError} for a name that is given twice, or a cycle.
 */
export function graphOf(tasks: readonly Omit<WrittenTask, "definition" | "recipe">[]): Dag {
  const specs = tasks.map(({ name, args, after = [], attachments, each, when }) => ({
    name,
    after: [...after, ...takenBy([args, attachments?.fallback?.value, each, when])],
    settings: DEFAULT_SETTINGS,
  }));
  return new Dag(specs, (task) => tasks[task].at.position);
}

/** The operations that call their first argument, or a method of it. */
const CALLERS = ["call", "callattr", ".()", "map"];

/** The calls whose result is called in turn, and so must be code. */
export function factories(tasks: readonly WrittenTask[]): Set<number> {
  const is = (task: WrittenTask, names: string[]) => names.includes(builtInName(task.definition) ?? "");
  const called = tasks.flatMap((task) =>
    is(task, CALLERS) && task.args[0] instanceof ResultOf ? task.args[0].task : []
  );
  return new Set(called.filter((task) => is(tasks[task], ["call", "import_and_call"])));
}

/** Code cannot cross threads. So a task that gives some runs on the main thread, with all that its result leads to. */
function keptOnMain(tasks: readonly WrittenTask[], callees: Callees): Set<number> {
  const kept = factories(tasks);
  tasks.forEach(({ definition }, task) => callees.givesCode(definition) && kept.add(task));
  for (const task of graphOf(tasks).order) {
    if (kept.size > 0 && takenBy([tasks[task].args, tasks[task].each]).some((other) => kept.has(other))) kept.add(task);
  }
  return kept;
}

/**
 * Makes stages of written tasks, in the collection of `callees`.
 *
 * @throws {UsageError} for a name that is given twice, or a cycle.
 */
export function declareTasks(tasks: readonly WrittenTask[], callees: Callees): void {
  const onMain = keptOnMain(tasks, callees);
  const declarations = tasks.map(({ definition, name, at, isService }) =>
    isService ? declareService(name, launchOf as Callable, at.trace) : declare("stage", definition, name, at.trace)
  );
  const stages = declarations.map(asStage);
  const stageOf = ({ task, isOptional }: ResultOf) => isOptional ? optional(stages[task]) : stages[task];
  const fill = (value: unknown) => mapLeaves(value, (leaf) => leaf instanceof ResultOf ? stageOf(leaf) : leaf);

  /** A fallback with results inside it needs a stand-in to put them there. */
  const standIn = (value: unknown, at: SourcePosition) => {
    if (value instanceof ResultOf || takenBy(value).length === 0) return fill(value);
    return asStage(
      Object.assign(declare("stage", callees.builtIn("pass"), undefined, at.trace), { args: [fill(value)] }),
    );
  };
  tasks.forEach((written, task) => {
    const { args, after = [], settings = DEFAULT_SETTINGS, attachments, at, definition, each, teardown } = written;
    const declaration = declarations[task];
    declaration.recipe = written.recipe;
    declaration.writes = written.writes;
    declaration.isCommand = builtInName(definition) === RUN && !written.isService;
    declaration.args = fill(args) as unknown[];
    declaration.after = after.map((parent) => declarations[parent]);
    if (written.optional?.length) declaration.optional = written.optional.map((parent) => declarations[parent]);

    const command = teardown &&
      { definition: callees.builtIn(RUN), trace: at.trace, args: fill(teardown) as unknown[] };
    const own = {
      ...attachments,
      ...attachments?.fallback && { fallback: { value: standIn(attachments.fallback.value, at) } },
      ...command && { teardown: teardownsWith(declaration, { ...command, isCommand: true }) },
    };
    if (Object.keys(own).length > 0) declaration.attachments = { ...declaration.attachments, ...own };
    for (const condition of written.when ?? []) applyOptions(declaration, { when: stageOf(condition) });
    if (each) {
      makeMap(declaration, declaration.args);
      declaration.args = [
        fill(each),
        ...mapLeaves(declaration.args, (leaf) => leaf === SLOT ? null : leaf) as unknown[],
      ];
    }

    // The cache does not see the code behind these.
    const isOpaque = builtInName(definition) !== undefined &&
      (onMain.has(task) || builtInName(definition) === "import_and_call");
    const ruled = { ...onMain.has(task) && { on: "main" }, ...isOpaque && settings.cache && { cache: false } };
    setSettings(declaration, withOptions(settings, ruled));
    callees.collection.tasks.add(declaration);
  });
}
