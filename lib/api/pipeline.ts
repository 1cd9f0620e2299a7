import type { GraphFormat, TextFormat } from "../display/console/graph_formats.ts";
import { addExports, addSource, type Collection, emptyCollection, merge } from "../engine/define/collection.ts";
import { revision, type Task } from "../engine/define/declaration.ts";
import { makePlan, type Plan } from "../engine/define/plan.ts";
import type { Dag } from "../engine/graph/dag.ts";
import type { StateObject } from "../engine/state/state_store.ts";
import { keptEntries, keptRecord } from "../engine/values/lazy_record.ts";
import { fillState } from "./initial_state.ts";
import { checkRunOptions, type RunOptions } from "./options.ts";
import { type Run, startRun } from "./run.ts";
import type { RunInput } from "./run_input.ts";
import { visualize } from "./visualize.ts";

/** A task; a class or an instance with marked methods; a list or a record of those; or a module. */
export type TaskSource = Task | object;

/** What a Pipeline is made of. It is kept under a shared symbol, so that another copy of tdrun can run it. */
export interface PipelineParts {
  readonly collection: Collection;
  readonly options: RunOptions;
  readonly isScheduler?: boolean;
  /** For the tasks of a Scheduler: adds `state` to its own, and gives what lets its callbacks hear a run of that. */
  attach?(state: object | undefined): Pick<RunInput, "state" | "isStateOpen" | "watchesStarts" | "listeners">;
}

/** The key of {@link PipelineParts}. */
export const PARTS: unique symbol = Symbol.for("tdrun.pipeline");

/** The parts of a Pipeline or a Scheduler of any copy of tdrun. */
export function partsOf(value: unknown): PipelineParts | undefined {
  return (value as { [PARTS]?: PipelineParts } | undefined)?.[PARTS];
}

/** A Pipeline of tasks that have been collected already. */
export function pipelineOf({ collection, options, attach }: PipelineParts): Pipeline {
  const pipeline = new Pipeline([], options);
  merge(partsOf(pipeline)!.collection, collection);
  partsOf(pipeline)!.attach = attach;
  return pipeline;
}

/**
 * What a module asks to run, with its hooks: a Pipeline that is its default export, else its exported tasks, else a
 * Scheduler that is its default export.
 */
export function partsOfModule(exports: object): PipelineParts {
  const collection = emptyCollection();
  const given = partsOf((exports as { default?: unknown }).default);
  addExports(collection, exports);
  const pipeline = given?.isScheduler && collection.tasks.size > 0 ? undefined : given;
  if (pipeline) {
    // Beside a Pipeline, the other exports only lend their names, classes and hooks.
    collection.tasks.clear();
    merge(collection, pipeline.collection);
  }
  return { collection, options: pipeline?.options ?? {}, attach: pipeline?.attach };
}

/**
 * A graph of tasks that can be started any number of times, each time from a fresh state.
 *
 * ```ts
 * import { Pipeline, stage } from "tdrun";
 *
 * const square = stage("square", (n: number) => n * n);
 * const nine = square(3);
 * if (import.meta.main) console.log((await new Pipeline([nine]).start()).result(nine));
 * ```
 */
export class Pipeline {
  readonly #collection = emptyCollection();
  readonly #options: RunOptions;
  #planned: { readonly plan: Plan; readonly revision: number } | undefined;
  #lastState: StateObject | undefined;

  /**
   * Takes tasks, whose ancestors come along, and the options that every run starts from.
   *
   * @throws {UsageError} for something that is not a task, or a bad option.
   */
  constructor(tasks: TaskSource = [], options: RunOptions = {}) {
    this.#options = checkRunOptions(options);
    Object.defineProperty(this, PARTS, { value: { collection: this.#collection, options: this.#options } });
    this.addStages(tasks);
  }

  /** The pipeline that `tdrun` would run for a module, with its `setupState` and `setupWorker`. */
  static from(module: object, options: RunOptions = {}): Pipeline {
    const parts = partsOfModule(module);
    return pipelineOf({ ...parts, options: { ...parts.options, ...checkRunOptions(options) } });
  }

  /** Adds tasks. */
  addStages(...tasks: TaskSource[]): this {
    addSource(this.#collection, tasks);
    this.#planned = undefined;
    return this;
  }

  #plan(): Plan {
    if (this.#planned?.revision !== revision()) {
      this.#planned = { plan: makePlan(this.#collection), revision: revision() };
    }
    return this.#planned.plan;
  }

  /**
   * The graph as it stands.
   *
   * @throws {UsageError} for a duplicate name, an unknown dependency or a cycle.
   */
  get dag(): Dag {
    return this.#plan().dag;
  }

  /** The graph as text, as `tdrun --graph` prints it. */
  visualize(format?: TextFormat): string;
  /** The graph as a picture. It comes as a promise, because the layout library is loaded for it. */
  visualize(format: "svg" | "html"): Promise<string>;
  /** The graph in any format. */
  visualize(format: GraphFormat): string | Promise<string>;
  visualize(format: GraphFormat = "text"): string | Promise<string> {
    return visualize(this.dag, format, "Pipeline");
  }

  /** Runs the graph. */
  start(options: RunOptions = {}): Run {
    return startRun(() => {
      const merged = { ...this.#options, ...checkRunOptions(options) };
      const state = fillState({ ...this.#options.state, ...merged.state });
      if (merged.clearResultsOnStart === false) {
        state.results = keptRecord([...keptEntries(this.#lastState?.results), ...keptEntries(state.results)]);
      }
      this.#lastState = state;
      return { plan: this.#plan(), options: merged, state, ...partsOf(this)!.attach?.(state) };
    });
  }
}
