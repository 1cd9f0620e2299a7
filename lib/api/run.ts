import { callError } from "../define/declaration.ts";
import { moduleBeingImported } from "../define/importing.ts";
import type { Plan } from "../define/plan.ts";
import type { Executor, ExecutorHost } from "../execute/executor.ts";
import { MainExecutor } from "../execute/main_executor.ts";
import { currentScope, scopes } from "../execute/scope.ts";
import { connectThread } from "../execute/thread_transport.ts";
import { WorkerPool } from "../execute/worker_pool.ts";
import type { Placement } from "../graph/task_options.ts";
import { coreCount } from "../runtime/platform.ts";
import type { Callable } from "../runtime/realm.ts";
import type { Listener, RunEvent } from "../schedule/events.ts";
import { Schedule } from "../schedule/schedule.ts";
import { summarize, type Summary } from "../schedule/summary.ts";
import type { StateObject } from "../state/store.ts";
import { EventBus } from "./event_bus.ts";
import { checkInputs, prepareState } from "./initial_state.ts";
import { loggingListeners } from "./logging.ts";
import { nameIn, type RunOptions, selectTasks } from "./options.ts";

/**
 * A run under way: a promise of its Summary, and a stream of its events. It resolves whether or not tasks fail, and
 * rejects with a UsageError if it cannot start.
 */
export interface Run extends Promise<Summary>, AsyncIterable<RunEvent> {
  /** Whether it has yet to end. */
  readonly running: boolean;
  /** Starts nothing new, and gives running tasks their `signal` and two seconds to end. The rest is cancelled. */
  abort(reason?: unknown): void;
}

/** What a run is started from. */
export interface RunInput {
  readonly plan: Plan;
  /** Already checked. */
  readonly options: RunOptions;
  /** Changed in place as the run goes. */
  readonly state: StateObject;
  /** Beside those of the option `logging`. `warn` puts a warning among the run's events. */
  listeners?(warn: (message: string) => void): Listener[];
}

const MIN_DEFAULT_WORKERS = 4;

function createExecutor(plan: Plan, placement: Placement, host: ExecutorHost): Executor {
  switch (placement) {
    case "main":
      return new MainExecutor(host, plan.setupWorker?.body as Callable | undefined);
    case "worker":
      return new WorkerPool(host, { prefix: "thread", connect: connectThread }, plan.setupWorker);
  }
}

function describeAbort({ reason }: AbortSignal): string {
  if (typeof reason === "string") return reason;
  return reason instanceof Error && reason.name !== "AbortError" ? reason.message : "the run was aborted";
}

async function execute(
  { plan, options, state, listeners }: RunInput,
  bus: EventBus,
  own: AbortSignal,
): Promise<Summary> {
  const selection = selectTasks(plan, options);
  const warn = (message: string) => bus.emit({ type: "warning", message });
  for (const listener of [...loggingListeners(options), ...listeners?.(warn) ?? []]) bus.listen(listener);

  const signal = options.signal ? AbortSignal.any([own, options.signal]) : own;
  const aborted = new Promise((resolve) => signal.aborted ? resolve(0) : signal.addEventListener("abort", resolve));
  await Promise.race([prepareState(state, plan, options), aborted]);
  checkInputs(plan, selection, state);

  const { names } = plan.dag;
  const tasks = names.filter((_, task) => selection[task]);
  const workers = options.workers ?? Math.min(Math.max(coreCount(), MIN_DEFAULT_WORKERS), tasks.length);
  const schedule = new Schedule({
    plan,
    selection,
    state,
    workers,
    concurrency: options.concurrency,
    on: options.on,
    skipDependents: options.skipDependents ?? true,
    storeResults: options.storeResults ?? true,
    emit: bus.emit,
    createExecutor: (placement, host) => createExecutor(plan, placement, host),
  });

  const [startedAt, clock] = [Date.now(), performance.now()];
  bus.emit({ type: "runStart", meta: { tasks, total: tasks.length, workers, startedAt } });
  const caller = scopes.getStore();
  const abort = () => scopes.run(caller, () => schedule.abort(describeAbort(signal)));
  if (signal.aborted) abort();
  signal.addEventListener("abort", abort);
  const reports = await schedule.run();
  signal.removeEventListener("abort", abort);

  const { results, ...rest } = state;
  const durationMs = performance.now() - clock;
  return summarize({
    names,
    reports,
    results,
    state: rest,
    startedAt,
    durationMs,
    nameOf: (task) => nameIn(plan, task),
  });
}

/**
 * Starts a run. `prepare` is called at once, and an error of it rejects the run.
 *
 * @throws {UsageError} if it is reached by the top level of a module that a Worker or the command line is importing.
 */
export function startRun(prepare: () => RunInput): Run {
  if (moduleBeingImported() && !currentScope()) {
    throw callError("start() was reached while the module was being imported. Put it under `if (import.meta.main)`");
  }
  const bus = new EventBus();
  const controller = new AbortController();
  let running = true;
  const promise = (async () => {
    try {
      const summary = await execute(prepare(), bus, controller.signal);
      running = false;
      bus.emit({ type: "runDone", summary });
      return summary;
    } catch (error) {
      running = false;
      bus.fail(error);
      throw error;
    }
  })();
  return Object.defineProperties(promise, {
    running: { get: () => running },
    abort: { value: (reason?: unknown) => controller.abort(reason) },
    [Symbol.asyncIterator]: {
      value() {
        // The iterator throws the same error, so the promise's is not left unhandled.
        promise.catch(() => {});
        return bus.iterate();
      },
    },
  }) as Run;
}
