import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { callError } from "../define/declaration.ts";
import { moduleBeingImported } from "../define/importing.ts";
import type { Plan } from "../define/plan.ts";
import { executorChooser } from "../execute/executors.ts";
import { currentScope, scopes } from "../execute/scope.ts";
import { watchTopLevel } from "../execute/top_level.ts";
import type { Dag } from "../graph/dag.ts";
import { selectedGraph, type Selection } from "../graph/selection.ts";
import { checkRetry, checkTimeout } from "../graph/task_options.ts";
import { quote } from "../graph/wording.ts";
import type { Coordinator } from "../queue/coordinator.ts";
import { redisOf } from "../queue/address.ts";
import { changedVariables, copyEnvironment } from "../runtime/environment.ts";
import { coreCount, entryScript } from "../runtime/platform.ts";
import { captureTrace, displayPath } from "../runtime/stack.ts";
import type { Listener, RunEvent, RunMeta } from "../schedule/events.ts";
import type { Memory } from "../schedule/memory.ts";
import { Schedule } from "../schedule/schedule.ts";
import { summarize, type Summary, writersIn } from "../schedule/summary.ts";
import type { StateObject } from "../state/store.ts";
import { keptEntries, keptRecord } from "../values/lazy_record.ts";
import { EventBus } from "./event_bus.ts";
import { checkInputs, prepareState } from "./initial_state.ts";
import { loggingListeners } from "./logging.ts";
import { nameIn, type RunOptions, selectTasks } from "./options.ts";
import { openReporters, type Reporter } from "./reporters.ts";
import { RunError } from "./run_error.ts";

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
  /** Whether the program has `state` too. */
  readonly isStateOpen?: boolean;
  /** The file that the run is recorded under, if that is not the entry script. */
  readonly target?: string;
  /** Whether a listener must hear of each task before it starts, which rules out batches. */
  readonly watchesStarts?: boolean;
  /** Beside those of the option `logging`. `warn` puts a warning among the run's events. */
  listeners?(warn: (message: string) => void): Listener[];
  /** Takes the reason why a report could not be written, which is otherwise a warning. */
  readonly onLostOutput?: (message: string) => void;
}

const MIN_DEFAULT_WORKERS = 4;
const DEFAULT_CONCURRENCY = 100;

/** Where the record and the cache are. */
export const DEFAULT_DIR = ".tdrun";

/** On a queue, the workers say how many tasks they take. This only bounds what waits there. */
const DEFAULT_QUEUED = 1000;

const DEFAULT_CACHE_MB = 1024;

/** Readies the state, by way of the record and the cache if the run uses either. Only then is their code loaded. */
async function recall(
  input: RunInput,
  selection: Selection,
  bus: EventBus,
  setUp: () => Promise<unknown>,
): Promise<Memory> {
  const { plan, state, options: { dir, resume = false, force = false, cacheSize = DEFAULT_CACHE_MB } } = input;
  const record = input.options.record ?? (dir !== undefined || resume === true);
  const cached = plan.work.some((work) =>
    work.declaration.settings.cache || work.standIns.some((other) => other.declaration.settings.cache)
  );
  // Its file's earlier runs are then no longer the last.
  const isOffRecord = !record && (input.target ?? dir) !== undefined && input.options.record === false &&
    existsSync(join(dir ?? DEFAULT_DIR, "runs"));
  if (!record && !resume && !cached && !isOffRecord) return setUp().then(() => ({}));

  const entry = entryScript();
  const { memory, listener } = await (await import("../store/open_memory.ts")).openMemory({
    dir: dir ?? DEFAULT_DIR,
    target: input.target ?? (entry?.startsWith("file:") ? fileURLToPath(entry) : process.cwd()),
    cacheBytes: cacheSize * 2 ** 20,
    voice: {
      warn: (message) => bus.emit({ type: "warning", message }),
      tell: (message, detail) => bus.emit({ type: "notice", message, detail }),
    },
    record,
    isOffRecord,
    learn: record && input.options.workers !== 1,
    resume,
    cached,
    force,
    plan,
    selection,
    state,
  }, setUp);
  bus.listenFirst(listener);
  return memory;
}

function describeAbort({ reason }: AbortSignal): string {
  if (typeof reason === "string") return reason;
  return reason instanceof Error && reason.name !== "AbortError" ? reason.message : "the run was aborted";
}

/** The graph is made only if a listener reads it, and stays out of what `console.log` and JSON show. */
function withGraph(meta: Omit<RunMeta, "dag">, make: () => Dag): RunMeta {
  let dag: Dag | undefined;
  return Object.defineProperty(meta, "dag", { get: () => dag ??= make() }) as RunMeta;
}

/** What a run has opened. It is ended after the run, also if that is refused. */
interface Opened {
  reporters: Reporter[];
  coordinator?: Coordinator;
}

async function execute(input: RunInput, bus: EventBus, own: AbortSignal, opened: Opened): Promise<Summary> {
  const { plan, options, state, listeners } = input;
  const started = captureTrace();
  const selection = selectTasks(plan, options);
  const warn = (message: string) => bus.emit({ type: "warning", message });
  for (const listener of [...loggingListeners(options, warn), ...listeners?.(warn) ?? []]) bus.listen(listener);
  const title = input.target ?? displayPath(entryScript() ?? "tdrun");
  opened.reporters = await openReporters(options, { title, warn, onLostOutput: input.onLostOutput ?? warn });
  for (const { listener } of opened.reporters) bus.listen(listener);
  const redis = redisOf(options.redis);
  if (redis) {
    opened.coordinator = await (await import("../queue/coordinator.ts")).openCoordinator(
      redis,
      plan,
      title,
      input.target !== undefined,
    );
  }

  const signal = options.signal ? AbortSignal.any([own, options.signal]) : own;
  const aborted = new Promise((resolve) => signal.aborted ? resolve(0) : signal.addEventListener("abort", resolve));
  const script = input.target === undefined ? entryScript() : undefined;
  const check = await watchTopLevel({ plan, selection, on: options.on, script, started }, warn);
  const environment = redis ? copyEnvironment() : undefined;
  const memory = await recall(input, selection, bus, () => Promise.race([prepareState(state, plan, options), aborted]));
  checkInputs(plan, selection, state);
  const variables = changedVariables(environment).map(quote).join(", ");
  if (variables) {
    warn(`setupState changes ${variables} in process.env, which does not reach Redis workers. Do that in setupWorker`);
  }

  const { names } = plan.dag;
  const tasks = names.filter((_, task) => selection[task]);
  const local = Math.max(coreCount(), MIN_DEFAULT_WORKERS);
  const workers = options.workers ?? Math.min(redis ? DEFAULT_QUEUED : local, tasks.length);
  const schedule = new Schedule({
    plan,
    selection,
    state,
    workers,
    isStateOpen: input.isStateOpen ?? false,
    mainTasks: options.concurrency ?? (redis && options.workers === undefined ? local : undefined),
    asyncTasks: options.concurrency ?? DEFAULT_CONCURRENCY,
    resources: options.resources,
    defaults: {
      on: options.on,
      retry: options.retry === undefined ? undefined : checkRetry(options.retry, "retry"),
      timeout: options.timeout === undefined ? undefined : checkTimeout(options.timeout, "timeout"),
    },
    failFast: options.failFast ?? false,
    batching: !input.watchesStarts,
    memory,
    skipDependents: options.skipDependents ?? true,
    storeResults: options.storeResults ?? true,
    emit: bus.emit,
    executorFor: executorChooser(plan, opened.coordinator?.remote, check),
  });

  const [startedAt, clock] = [Date.now(), performance.now()];
  const meta = withGraph({ tasks, total: tasks.length, workers, startedAt }, () => selectedGraph(plan.dag, selection));
  bus.emit({ type: "runStart", meta });
  const caller = scopes.getStore();
  const abort = () => scopes.run(caller, () => schedule.abort(describeAbort(signal)));
  if (signal.aborted) abort();
  signal.addEventListener("abort", abort);
  const reports = await schedule.run();
  signal.removeEventListener("abort", abort);

  const durationMs = performance.now() - clock;
  return summarize({
    names,
    reports,
    results: state.results,
    state: keptRecord(keptEntries(state).filter(([key]) => key !== "results")),
    startedAt,
    durationMs,
    nameOf: (task) => nameIn(plan, task),
    writers: [...schedule.writers].map((task) => names[task]).concat(
      typeof options.resume === "object" ? writersIn(options.resume) : [],
    ),
    isMoved: (name) => plan.dag.settings[plan.dag.indexOf(name)].move === true,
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
  const opened: Opened = { reporters: [] };
  let running = true;
  const promise = (async () => {
    let input: RunInput, summary: Summary;
    try {
      summary = await execute(input = prepare(), bus, controller.signal, opened);
    } catch (error) {
      bus.fail(error);
      throw error;
    } finally {
      if (opened.coordinator) await opened.coordinator.close();
      running = false;
    }
    bus.emit({ type: "runDone", summary });
    await Promise.all(opened.reporters.map(({ finish }) => finish?.()));
    if (input.options.throwOnFailure && !summary.ok) throw new RunError(summary);
    return summary;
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
