import { badValue } from "../base/checks.ts";
import { addSource, emptyCollection } from "../engine/define/collection.ts";
import { callError, type TaskOptions } from "../engine/define/declaration.ts";
import { declareMark } from "../engine/define/mark.ts";
import { makePlan } from "../engine/define/plan.ts";
import type { Dag } from "../engine/graph/dag.ts";
import type { RunEvent, RunMeta } from "../engine/schedule/events.ts";
import type { Summary, TaskStatus } from "../engine/schedule/summary.ts";
import type { State, Untyped } from "../engine/state/state.ts";
import { callGuarded } from "./event_bus.ts";
import { fillState } from "./initial_state.ts";
import { checkRunOptions, type RunOptions } from "./options.ts";
import { PARTS, type PipelineParts, type TaskSource } from "./pipeline.ts";
import { type Run, startRun } from "./run.ts";

interface Callback {
  readonly type: RunEvent["type"];
  readonly label: string;
  readonly call: (event: RunEvent) => unknown;
}

/**
 * Runs functions that are registered by name, and calls back as they go. Its state lasts from one run to the next.
 * Callbacks run on the main thread; one that throws gets a warning.
 *
 * ```ts
 * import { Scheduler } from "tdrun";
 *
 * const scheduler = new Scheduler({ workers: 2 });
 * scheduler.register(() => 20, "first");
 * scheduler.register((state) => state.results.first + 1, "second", { after: ["first"] });
 * scheduler.onTaskDone((name, status) => console.log(name, status));
 * if (import.meta.main) await scheduler.start();
 * ```
 */
export class Scheduler<Keys extends object = Untyped> {
  /** The shared state, kept up to date during a run. */
  readonly state: State<Keys>;
  readonly #collection = emptyCollection();
  readonly #options: RunOptions;
  readonly #callbacks: Callback[] = [];
  #run: Run | undefined;

  /**
   * Takes the options that every run starts from.
   *
   * @throws {UsageError} for a bad option.
   */
  constructor(options: RunOptions = {}) {
    this.#options = checkRunOptions(options);
    this.state = fillState(this.#options.state) as State<Keys>;
    // Its state holds those keys already, and may have changed since.
    const { state: _, ...rest } = this.#options;
    const parts: PipelineParts = {
      collection: this.#collection,
      options: rest,
      isScheduler: true,
      attach: this.#attach,
    };
    Object.defineProperty(this, PARTS, { value: parts });
  }

  readonly #attach: NonNullable<PipelineParts["attach"]> = (state) => ({
    state: fillState(state, this.state as State),
    isStateOpen: true,
    watchesStarts: this.#callbacks.some(({ type }) => type === "taskStart"),
    listeners: (warn) =>
      this.#callbacks.map(({ type, label, call }) => (event) => {
        if (event.type === type) callGuarded(label, () => call(event), warn);
      }),
  });

  /** Adds a task that calls `fn` with the state. Without a name it gets the function's. */
  register<S extends object = State<Keys>>(fn: (state: S) => unknown, name?: string, options?: TaskOptions): this {
    this.#collection.tasks.add(declareMark(fn, name, options));
    return this;
  }

  /** Adds marked functions, stages, classes with marked methods, or modules. */
  add(...tasks: TaskSource[]): this {
    addSource(this.#collection, tasks);
    return this;
  }

  /**
   * The graph as it stands.
   *
   * @throws {UsageError} for a duplicate name, an unknown dependency or a cycle.
   */
  get dag(): Dag {
    return makePlan(this.#collection).dag;
  }

  #on<T extends RunEvent["type"]>(
    type: T,
    label: string,
    given: unknown,
    call: (event: RunEvent & { type: T }) => unknown,
  ): this {
    if (typeof given !== "function") throw callError(badValue(`The ${label} callback`, "a function", given).message);
    this.#callbacks.push({ type, label, call: call as Callback["call"] });
    return this;
  }

  /** Calls back before the first task starts. */
  onSchedulerStart(callback: (meta: RunMeta) => unknown): this {
    return this.#on("runStart", "onSchedulerStart", callback, ({ meta }) => callback(meta));
  }

  /** Calls back when a task's turn has come, before it is handed to a worker. */
  onTaskStart(callback: (name: string) => unknown): this {
    return this.#on("taskStart", "onTaskStart", callback, ({ name }) => callback(name));
  }

  /** Calls back when a worker calls a task's function. */
  onTaskRun(callback: (name: string, worker: string) => unknown): this {
    return this.#on("taskRun", "onTaskRun", callback, ({ name, worker }) => callback(name, worker));
  }

  /** Calls back once for every task, also one that never started. `count` is how many have finished. */
  onTaskDone(callback: (name: string, status: TaskStatus, count: number) => unknown): this {
    return this.#on("taskDone", "onTaskDone", callback, ({ name, status, count }) => callback(name, status, count));
  }

  /** Calls back when the run has ended. */
  onSchedulerDone(callback: (summary: Summary) => unknown): this {
    return this.#on("runDone", "onSchedulerDone", callback, ({ summary }) => callback(summary));
  }

  /**
   * Runs the graph. `options.state` is added to the state.
   *
   * @throws {UsageError} while an earlier run is under way, because both would use one state.
   */
  start(options: RunOptions = {}): Run {
    if (this.#run?.running) throw callError("This Scheduler is running already. Wait for that run, or use a Pipeline");
    return this.#run = startRun(() => {
      const given = checkRunOptions(options);
      return {
        plan: makePlan(this.#collection),
        options: { ...this.#options, ...given },
        ...this.#attach(given.state),
      };
    });
  }
}
