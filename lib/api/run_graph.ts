import { changedVariables, copyEnvironment } from "../base/runtime/environment.ts";
import { entryScript } from "../base/runtime/platform.ts";
import { displayPath, type Trace } from "../base/runtime/stack.ts";
import { knownSecrets, nameSecrets } from "../base/secrets/known_secrets.ts";
import { quote } from "../base/wording.ts";
import { maskingListener } from "../display/secrets/masked_events.ts";
import { maskedReport } from "../display/secrets/masked_reports.ts";
import { GrowingPlan } from "../engine/define/growing_plan.ts";
import { executorChooser } from "../engine/execute/executors.ts";
import type { Coordinator, openCoordinator } from "../engine/execute/queue/coordinator.ts";
import { redisOf } from "../engine/execute/queue/redis_url.ts";
import { scopes } from "../engine/execute/scope.ts";
import { watchTopLevel } from "../engine/execute/top_level_check.ts";
import { selectedGraph } from "../engine/graph/selection.ts";
import { runMeta } from "../engine/schedule/events.ts";
import type { RunStore } from "../engine/schedule/run_store.ts";
import { Schedule } from "../engine/schedule/schedule.ts";
import type { ScheduleSetup } from "../engine/schedule/schedule_setup.ts";
import { hiddenFactsOf, summarize, type Summary } from "../engine/schedule/summary.ts";
import { describeUnusedNames, noteStateSecrets } from "../engine/state/state_secrets.ts";
import { keptEntries, keptRecord } from "../engine/values/lazy_record.ts";
import { policyOf } from "./defaults.ts";
import type { EventBus } from "./event_bus.ts";
import { checkInputs, prepareState } from "./initial_state.ts";
import { describeOmissions } from "./omissions.ts";
import { heldServices, nameIn, selectTasks } from "./options.ts";
import { openListeners, type Reporter } from "./listeners/reporters.ts";
import type { RunInput } from "./run_input.ts";
import { openStorage, type RunScope } from "./storage.ts";

/** What a run has opened. It is ended after the run, also if that is refused. */
export interface Opened {
  reporters: Pick<Reporter, "finish">[];
  coordinator?: Coordinator;
  /** Takes back the names of its secrets. */
  forgetNames?: () => void;
}

/** What a run has from the call that started it. */
interface Caller {
  /** Aborted by the Run's own `abort`. */
  readonly own: AbortController;
  readonly started: Trace;
}

function describeAbort({ reason }: AbortSignal): string {
  if (typeof reason === "string") return reason;
  return reason instanceof Error && reason.name !== "AbortError" ? reason.message : "the run was aborted";
}

/** The run's connection to Redis, if it has one. Only then is that code loaded. */
async function openQueue(
  { options, target }: RunInput,
  graph: GrowingPlan,
  title: string,
): Promise<Coordinator | undefined> {
  const url = redisOf(options.redis);
  if (!url) return undefined;
  const queue: { openCoordinator: typeof openCoordinator } = await import(
    "../engine/execute/queue/coordinator.ts" as string
  );
  return await queue.openCoordinator(url, graph, title, target !== undefined);
}

/** Readies the state, with what earlier runs have left. An abort ends the wait for `setupState`. */
async function prepare(
  input: RunInput,
  scope: RunScope,
  bus: EventBus,
  signal: AbortSignal,
  usesRedis: boolean,
): Promise<RunStore> {
  const { plan, options, state } = input;
  const aborted = new Promise((resolve) => signal.aborted ? resolve(0) : signal.addEventListener("abort", resolve));
  const environment = usesRedis ? copyEnvironment() : undefined;
  const setUp = () => Promise.race([prepareState(state, plan, options), aborted]);
  const runStore = await openStorage(input, scope, bus, setUp);
  // A resumed run has further keys by now.
  if (options.resume) noteStateSecrets(state);
  checkInputs(plan, scope.selection, state);
  const variables = changedVariables(environment).map(quote).join(", ");
  if (variables) {
    bus.warn(
      `setupState changes ${variables} in process.env, which does not reach Redis workers. Do that in setupWorker`,
    );
  }
  return runStore;
}

/** Announces the run, runs its schedule until that ends or `signal` stops it, and sums it up. */
async function runSchedule(
  setup: ScheduleSetup,
  { options, round }: RunInput,
  tasks: string[],
  signal: AbortSignal,
): Promise<Summary> {
  const { plan, graph, selection, state, workers } = setup;
  const schedule = new Schedule(setup);
  if (round) await round.begin(schedule, graph, setup.runStore.resumed);
  const [startedAt, clock] = [Date.now(), performance.now()];
  const meta = runMeta(
    { tasks, total: tasks.length, workers, startedAt },
    () => selectedGraph(plan.dag, selection),
    setup.runStore.pastDurations,
  );
  setup.emit({ type: "runStart", meta });
  for (const message of describeOmissions(setup, options)) setup.emit({ type: "notice", message, detail: false });
  const caller = scopes.getStore();
  const abort = () => scopes.run(caller, () => schedule.abort(describeAbort(signal)));
  if (signal.aborted) abort();
  signal.addEventListener("abort", abort);
  const ended = await schedule.run();
  signal.removeEventListener("abort", abort);
  noteStateSecrets(state);
  for (const message of describeUnusedNames(options.secrets ?? [], state)) setup.emit({ type: "warning", message });
  const reports = knownSecrets.length > 0 ? ended.map((report) => report && maskedReport(report)) : ended;

  const { names } = graph;
  const order = graph.groups.length > 0 ? graph.declarationOrder() : undefined;
  const earlierWriters = typeof options.resume === "object" ? hiddenFactsOf(options.resume)?.writers ?? [] : [];
  return summarize({
    names: order?.map((task) => names[task]) ?? names,
    reports: order?.map((task) => reports[task]) ?? reports,
    graph: order && graph,
    startedAt,
    durationMs: performance.now() - clock,
    results: state.results,
    state: keptRecord(keptEntries(state).filter(([key]) => key !== "results")),
    nameOf: (task) => nameIn(plan, task),
    writers: [...schedule.writers].map((task) => names[task]).concat(earlierWriters),
    isMoved: (name) => graph.settings[graph.find(name)!].move === true,
  });
}

/** The steps of a run, in order: select its tasks, open what it needs, ready the state, and run the schedule. */
export async function runGraph(
  input: RunInput,
  bus: EventBus,
  { own, started }: Caller,
  opened: Opened,
): Promise<Summary> {
  const { plan, options, state, round } = input;
  opened.forgetNames = nameSecrets(options.secrets ?? []);
  bus.filterWith(maskingListener);
  const selection = selectTasks(plan, options);
  const [graph, held] = [new GrowingPlan(plan), round?.held ?? heldServices(plan, options)];
  const title = input.target ?? displayPath(entryScript() ?? "tdrun");
  const signal = options.signal ? AbortSignal.any([own.signal, options.signal]) : own.signal;
  opened.reporters = await openListeners(input, bus, { title, signal, abort: (reason) => own.abort(reason) });
  const coordinator = opened.coordinator = await openQueue(input, graph, title);

  const script = input.target === undefined ? entryScript() : undefined;
  const topLevel = await watchTopLevel({ plan, selection, on: options.on, script, started }, bus.warn);
  const runStore = await prepare(input, { graph, selection, held, topLevel }, bus, signal, coordinator !== undefined);

  const tasks = plan.dag.names.filter((_, task) => selection[task]);
  const mayGrow = plan.dag.traits.entries().some(([task, { map }]) => map && selection[task]);
  const setup: ScheduleSetup = {
    ...policyOf(options, mayGrow ? Infinity : tasks.length, coordinator !== undefined),
    plan,
    graph,
    selection,
    held,
    args: options.args ?? [],
    state,
    runStore,
    lingers: round !== undefined,
    isStateOpen: input.isStateOpen ?? false,
    batching: !input.watchesStarts && !round,
    emit: round ? (event) => (round.listener(event), bus.emit(event)) : bus.emit,
    executorFor: executorChooser(plan, coordinator?.remote, topLevel?.check),
  };
  return await runSchedule(setup, input, tasks, signal);
}
