import { quote } from "../../base/wording.ts";
import { positionOf, traceOf } from "../define/declaration.ts";
import { previewArguments } from "../execute/attempt_arguments.ts";
import { failure, type Outcome } from "../execute/executor.ts";
import { STOP_GRACE_MS } from "../execute/shell/running_services.ts";
import { located, type TaskError, taskError } from "../execute/task_error.ts";
import { RaceDetector } from "../state/races.ts";
import { StateStore } from "../state/state_store.ts";
import { setKept } from "../values/lazy_record.ts";
import { duplicate, Value } from "../values/value.ts";
import { Admission } from "./admission.ts";
import { Batcher } from "./batcher.ts";
import { unmetCondition } from "./conditions.ts";
import { type DispatchedAttempt, Dispatcher } from "./dispatcher.ts";
import type { RunEvent } from "./events.ts";
import { nextFallback } from "./fallbacks.ts";
import { type Blocker, Frontier } from "./frontier.ts";
import { Growth } from "./growth/growth.ts";
import { Outages } from "./growth/outages.ts";
import { Hints } from "./hints.ts";
import { newAttempt } from "./new_attempt.ts";
import { Results } from "./results.ts";
import { Backoffs, retryDelay } from "./retries.ts";
import type { Resumed } from "./run_store.ts";
import type { ScheduleSetup } from "./schedule_setup.ts";
import type { TaskReport } from "./summary.ts";
import { ProgressTable } from "./task_progress.ts";

/** How long running tasks have to end by themselves after an abort. */
const GRACE_MS = 2000;

const OUTDATED = "a change has outdated it";

/** The resource that interactive tasks hold. No user's has this name, as a comma parts theirs. */
const TERMINAL = ",terminal";

const CHAIN_LENGTH = 10;
const NOT_RUN = { attempts: 0, durationMs: 0 };

/**
 * One run of a graph. It takes each task through the same steps: `consider` when its parents have finished, `offer` to
 * wait for a place, `launch`, `onEnded` for each attempt, and `finish`. A map makes no attempt: it adds its items, and is
 * considered again when those have finished. The schedule only reacts to what ends, and prints nothing.
 */
export class Schedule {
  readonly #setup: ScheduleSetup;
  readonly #frontier: Frontier;
  readonly #admission: Admission;
  readonly #batcher: Batcher;
  readonly #dispatcher: Dispatcher;
  readonly #results: Results;
  readonly #races: RaceDetector;
  readonly #hints: Hints;
  readonly #progress: ProgressTable;
  readonly #growth: Growth;
  readonly #outages: Outages;
  readonly #backoffs = new Backoffs();
  /** Several threads may have the same thing to say. */
  readonly #warnings = new Set<string>();
  readonly #reports: (TaskReport | undefined)[];
  #done = Promise.withResolvers<(TaskReport | undefined)[]>();
  #reported = 0;
  #advancing = false;
  #advanceQueued = false;
  #over = false;
  #warnedOfMain = false;
  /** Why nothing new starts, except tasks that run always. */
  #stopped: string | undefined;
  #hasCancelledWaiting = false;
  /** Picks the tasks that are stopped while the others go on. */
  #isOutdated: ((task: number) => boolean) | undefined;

  constructor(setup: ScheduleSetup) {
    const { plan, graph, selection, state, runStore } = this.#setup = setup;
    const warn = (message: string) => this.#warn(message);
    const frontier = this.#frontier = new Frontier(graph);
    const progress = this.#progress = new ProgressTable(setup);
    const results = this.#results = new Results(graph, selection, state.results, setup.storeResults);
    const takesMoved = (task: number) => results.takesMoved(task);
    const admission = this.#admission = new Admission(plan.dag, selection, setup, runStore.durations, takesMoved);
    const outages = this.#outages = new Outages(graph);
    const parts = { frontier, admission, progress, results, outages };
    this.#batcher = new Batcher(setup, parts);
    this.#growth = new Growth(setup, parts, (error) => {
      this.#stopAttempts((task) => outages.errorOf(task) !== undefined, error);
      this.#advance();
    });
    this.#hints = new Hints(graph);
    this.#races = new RaceDetector(graph, warn);
    this.#reports = new Array(plan.dag.size).fill(undefined);
    this.#dispatcher = new Dispatcher({
      state,
      stateStore: new StateStore({
        state,
        args: setup.args,
        isOpen: setup.isStateOpen,
        races: this.#races,
        journal: runStore.journal,
        resultOf: (name) => results.named(name, warn),
      }),
      emit: (event) => this.#over || setup.emit(event),
      warn,
      executorFor: setup.executorFor,
      blame: ({ task }) => outages.blame(task),
      followersOf: ({ task }, room) => this.#stopped === undefined ? this.#batcher.followersOf(task, room) : [],
      handedOver: (attempt, outcome, next) => this.#onHandedOver(attempt, outcome, next),
      gaveBack: (followers) => {
        for (const { task } of followers) if (this.#batcher.remove(task)) this.#frontier.released.push(task);
        this.#advanceSoon();
      },
      ended: (attempt, outcome) => {
        this.#admission.release(attempt.task, attempt.placement);
        this.#onEnded(attempt, outcome);
        this.#advance();
      },
      unreachable: (attempt, reason) => {
        this.#admission.release(attempt.task, attempt.placement);
        this.#onUnreachable(attempt, reason);
        this.#advance();
      },
    });
  }

  /** The tasks that have written to the state. */
  get writers(): ReadonlySet<number> {
    return this.#dispatcher.stateStore.writers;
  }

  /** Runs the graph. Resolves with a report for each selected task, by index. */
  run(): Promise<(TaskReport | undefined)[]> {
    this.#advance();
    return this.#done.promise;
  }

  /** Starts nothing new, and gives running tasks their signal and a short grace. Tasks that run always are spared. */
  abort(reason: string): void {
    if (this.#stopped !== undefined || this.#over) return;
    this.#stopped = reason;
    this.#dispatcher.freeze();
    this.#setup.emit({ type: "runAbort", reason });
    this.#stopAttempts((task) => this.#isStopped(task), taskError("AbortError", reason));
    // Not now: a listener may have called this in the middle of a task's end.
    queueMicrotask(() => (this.#setup.lingers || this.#growth.fixtures.letGo(), this.#advance()));
  }

  /** Stops the tasks that `picks` is true of, as an abort would. It must also pick all that come after one. */
  outdate(picks: (task: number) => boolean): void {
    this.#isOutdated = picks;
    this.#stopAttempts((task) => this.#isStopped(task), taskError("AbortError", OUTDATED));
    for (const task of this.#backoffs.take((task) => this.#isStopped(task))) this.#cancel(task);
    this.#advance();
  }

  /** The fixtures that are kept from their teardowns. */
  get held(): ReadonlySet<number> {
    return this.#growth.fixtures.held;
  }

  /** Lets fixtures of a run that lingers go, and waits for their teardowns. */
  async letGo(fixtures: readonly number[]): Promise<void> {
    if (this.#over) return;
    const [earlier, { promise }] = [this.#done, this.#done = Promise.withResolvers()];
    earlier.resolve(promise);
    this.#growth.fixtures.letGo(fixtures);
    this.#advance();
    await promise;
  }

  #stopAttempts(picks: (task: number) => boolean, reason: TaskError): void {
    for (const attempt of this.#dispatcher.attempts) {
      const graceMs = GRACE_MS + (attempt.planned.declaration.isService ? STOP_GRACE_MS : 0);
      if (picks(attempt.task)) this.#dispatcher.stop(attempt, reason, graceMs);
    }
  }

  /** For callers that are in the middle of something: a listener's event, or the reports of a batch. */
  #advanceSoon(): void {
    if (this.#advanceQueued) return;
    this.#advanceQueued = true;
    queueMicrotask(() => {
      this.#advanceQueued = false;
      this.#advance();
    });
  }

  #isStopped(task: number): boolean {
    return (this.#stopped !== undefined || this.#isOutdated?.(task) === true) &&
      !this.#setup.graph.settings[task].always;
  }

  get #isIdle(): boolean {
    return this.#dispatcher.attempts.size + this.#backoffs.size === 0;
  }

  /** Does all that can be done now. It loops instead of recursing, so depth costs no stack. */
  #advance(): void {
    if (this.#advancing || this.#over) return;
    this.#advancing = true;
    const { released } = this.#frontier;
    for (let task: number | undefined = -1; task !== undefined || released.length > 0;) {
      if (this.#stopped !== undefined && !this.#hasCancelledWaiting) this.#cancelWaiting();
      this.#considerReleased();
      task = this.#admission.admit();
      if (task !== undefined) this.#launch(task);
      else if (this.#isIdle) this.#growth.windows.releaseAll();
    }
    this.#advancing = false;
    this.#hints.queued(this.#admission.workerLane.line.size > 0);
    if (!this.#isIdle) return;
    if (this.#growth.fixtures.isHolding) return this.#setup.lingers ? this.#done.resolve(this.#reports) : undefined;
    this.#dispatcher.endLines();
    const hint = this.#hints.conclude();
    if (hint) this.#setup.emit({ type: "hint", message: hint });
    this.#over = true;
    this.#dispatcher.close();
    this.#done.resolve(this.#reports);
  }

  #considerReleased(): void {
    const { released } = this.#frontier;
    for (let place = 0; place < released.length; place++) {
      if (!this.#batcher.holds(released[place])) this.#consider(released[place]);
    }
    released.length = 0;
  }

  /** After a stop: ends the tasks that wait for a worker, a resource or their next attempt. */
  #cancelWaiting(): void {
    this.#hasCancelledWaiting = true;
    for (const task of this.#admission.drain()) this.#offer(task);
    for (const task of this.#backoffs.take((task) => this.#isStopped(task))) this.#cancel(task);
  }

  /** Decides about a task whose parents have all finished. */
  #consider(task: number): void {
    const { selection, graph, runStore } = this.#setup;
    const blocker = this.#frontier.blockerOf(task);
    const resumed = runStore.resumed?.get(task);
    if (selection[graph.nodeOf(task)] === 0) this.#releaseChildren(task, blocker);
    else if (graph.itemsOf(task)) this.#closeMap(task);
    else if (resumed) this.#resume(task, resumed);
    else if (!blocker || graph.settings[task].always) this.#checkConditions(task);
    else {
      const reason = `${quote(graph.names[blocker.task])} ${blocker.failed ? "failed" : "was skipped"}`;
      this.#giveUp(task, { status: "skipped", ...NOT_RUN, reason });
    }
  }

  #resume(task: number, resumed: Resumed): void {
    if (resumed.status === "gathered") this.#openMap(task);
    else if (resumed.status === "skipped") this.#finish(task, { ...resumed, ...NOT_RUN });
    else this.#pass(task, { status: "passed", ...NOT_RUN, reused: "resume" }, resumed.value);
  }

  /** Ends a task with `report`, unless a failure, of its own or before it, calls for its fallback. */
  #giveUp(task: number, report: TaskReport): void {
    const hasFailed = report.status === "failed" ||
      (report.status === "skipped" && this.#frontier.blockerOf(task)?.failed);
    if (hasFailed && this.#setup.graph.tasks[task].declaration.attachments?.fallback) this.#fallBack(task, report);
    else this.#finish(task, report);
  }

  /** Conditions that are results are looked at now. Those that are functions get an attempt, which ends in `onChecked`. */
  #checkConditions(task: number): void {
    const { conditions, check } = this.#setup.graph.tasks[task];
    // One that was cancelled has no result, and so says nothing.
    if (conditions && this.#isStopped(task)) return this.#cancel(task);
    const reason = conditions && unmetCondition(this.#setup, this.#results, task);
    if (reason) return this.#finish(task, { status: "skipped", ...NOT_RUN, reason });
    if (!check) return this.#begin(task);
    this.#progress.update(task, { planned: check });
    this.#offer(task);
  }

  #onChecked(attempt: DispatchedAttempt, outcome: Outcome): void {
    const { task } = attempt;
    this.#progress.delete(task);
    if (outcome.status === "passed" && outcome.value) return this.#begin(task);
    if (this.#isStopped(task)) return this.#cancel(task);
    if (outcome.status === "failed") {
      return this.#giveUp(task, { status: "failed", ...NOT_RUN, error: this.#explain(attempt, outcome.error) });
    }
    const reason = outcome.status === "skipped" ? outcome.reason : "its condition is not met";
    this.#finish(task, { status: "skipped", ...NOT_RUN, reason });
  }

  #begin(task: number): void {
    if (this.#setup.graph.tasks[task].map && !this.#isStopped(task)) this.#openMap(task);
    else this.#offer(task);
  }

  #openMap(map: number): void {
    const error = this.#growth.openMap(map);
    if (error) this.#giveUp(map, { status: "failed", ...NOT_RUN, error });
  }

  #closeMap(map: number): void {
    const { report, list } = this.#growth.closeMap(map, this.#reports);
    if (report.status === "passed") this.#pass(map, report, list);
    else this.#giveUp(map, report);
  }

  #offer(task: number): void {
    if (this.#isStopped(task)) return this.#cancel(task);
    const { uses, interactive } = this.#progress.settingsOf(task);
    this.#admission.offer(task, this.#progress.placementOf(task), interactive ? [...uses ?? [], TERMINAL] : uses);
  }

  #launch(task: number): void {
    const { graph, emit } = this.#setup;
    const progress = this.#progress.find(task);
    const isCheck = progress !== undefined && progress.planned === graph.tasks[task].check;
    const outage = isCheck ? undefined : this.#outages.errorOf(task);
    if (!progress?.announced && !isCheck && !outage && !this.#isStopped(task)) {
      emit({ type: "taskStart", name: graph.names[task] });
    }
    if (progress) progress.announced = true;
    if (!outage && !this.#isStopped(task)) {
      const attempt = newAttempt(this.#setup, this.#progress, this.#results, task, this.#results.readerOf(task));
      return this.#dispatcher.launch(attempt);
    }
    this.#admission.release(task, this.#progress.placementOf(task));
    if (this.#isStopped(task)) this.#cancel(task);
    else this.#fallBack(task, { ...NOT_RUN, ...progress?.pendingReport, status: "failed", error: outage });
  }

  /** An attempt of a batch has passed. The next one inherits its place among the running. */
  #onHandedOver(attempt: DispatchedAttempt, outcome: Outcome, next: DispatchedAttempt): void {
    this.#onEnded(attempt, outcome);
    this.#considerReleased();
    this.#batcher.remove(next.task);
    // The results that had not been there are now.
    next.resultOf = this.#results.readerOf(next.task);
    this.#setup.emit({ type: "taskStart", name: next.name });
    if (this.#stopped !== undefined) this.#dispatcher.stop(next, taskError("AbortError", this.#stopped), GRACE_MS);
    this.#advanceSoon();
  }

  #onUnreachable(attempt: DispatchedAttempt, reason: string): void {
    if (this.#progress.askedPlacement(attempt.task)) {
      const where = attempt.placement === "process" ? "in a child process" : "on a Worker";
      return this.#onEnded(
        attempt,
        failure(taskError("UnreachableError", `The task cannot run ${where} because ${reason}`)),
      );
    }
    if (!this.#warnedOfMain) {
      const position = positionOf(attempt.planned.declaration);
      this.#warn(
        `Task ${quote(attempt.name)} runs on the main thread because ${reason}. If the main thread is what you want, ` +
          `set on: "main". Other tasks that a Worker cannot reach run there too${position ? `\n  at ${position}` : ""}`,
      );
    }
    this.#warnedOfMain = true;
    this.#progress.update(attempt.task, { onMain: true, announced: true });
    this.#offer(attempt.task);
  }

  #onEnded(attempt: DispatchedAttempt, outcome: Outcome): void {
    if (attempt.isCheck) return this.#onChecked(attempt, outcome);
    const { task, worker, planned } = attempt;
    const { startedAt, durationMs } = outcome;
    this.#hints.ended(attempt, outcome);
    if (outcome.usedName) this.#setup.runStore.usedNames?.add(task);
    if (planned.teardowns) this.#growth.fixtureEnded(attempt, outcome, this.#stopped === undefined);
    const attempts = (this.#progress.find(task)?.attempts ?? 0) + (attempt.fromCache ? 0 : 1);
    if (outcome.status === "passed") {
      const report: TaskReport = attempt.fromCache
        ? { status: "passed", attempts, startedAt, durationMs, reused: "cache" }
        : { status: "passed", attempts, worker, startedAt, durationMs };
      const isOwn = planned === this.#setup.graph.tasks[task];
      return this.#pass(task, isOwn ? report : this.#saved(task, report), outcome.value);
    }
    const ran = { attempts, ...worker !== undefined && { worker }, startedAt, durationMs };
    if (outcome.status === "skipped") return this.#finish(task, { status: "skipped", ...ran, reason: outcome.reason });
    if (attempt.stopping?.name === "AbortError") {
      return this.#finish(task, { status: "cancelled", ...ran, reason: this.#stopped ?? OUTDATED });
    }

    const report = { status: "failed", ...ran, error: this.#explain(attempt, outcome.error) } as const;
    this.#progress.update(task, { ownAttempts: attempt.number, attempts, announced: true, pendingReport: report });
    const retry = this.#outages.errorOf(task) ? undefined : this.#progress.retryOf(task);
    const delayMs = retryDelay(retry, attempt.number, outcome.error);
    if (delayMs === undefined) return this.#fallBack(task, report);
    const { name, number } = attempt;
    const { error } = report;
    this.#setup.emit({ type: "taskRetry", name, worker, attempt: number, error, startedAt, durationMs, delayMs });
    if (delayMs === 0 || this.#isStopped(task)) return this.#offer(task);
    this.#backoffs.add(task, delayMs, () => (this.#offer(task), this.#advance()));
  }

  #explain(attempt: DispatchedAttempt, error: TaskError): TaskError {
    const chain = this.#frontier.chainTo(attempt.task, CHAIN_LENGTH);
    return {
      ...located(error, traceOf(attempt.planned.declaration)),
      chain,
      ...attempt.args?.values.length && { inputs: previewArguments(attempt) },
    };
  }

  /** The report of a task that its fallback has saved. It keeps the error that called for it. */
  #saved(task: number, report: TaskReport): TaskReport {
    const { error, reason } = this.#progress.find(task)!.pendingReport!;
    return { ...report, status: "passed", fallback: true, ...error && { error }, ...reason && { reason } };
  }

  /** Turns to the next fallback of a task that would otherwise end with `report`. */
  #fallBack(task: number, report: TaskReport): void {
    const { planned } = this.#progress.update(task, { pendingReport: report });
    const next = this.#isStopped(task) ? undefined : nextFallback(this.#setup, this.#reports, task, planned);
    switch (next?.kind) {
      case undefined:
        return this.#finish(task, report);
      case "run":
        this.#progress.update(task, { planned: next.planned, ownAttempts: 0, onMain: false });
        return this.#offer(task);
      case "result":
        return this.#pass(task, this.#saved(task, report), duplicate(this.#results.get(next.of)));
      case "value": {
        const { move } = this.#setup.graph.settings[task];
        return this.#pass(task, this.#saved(task, report), move ? duplicate(next.value) : next.value);
      }
    }
  }

  #cancel(task: number): void {
    const { error: _error, ...ran } = this.#progress.find(task)?.pendingReport ?? { ...NOT_RUN, error: undefined };
    this.#finish(task, { ...ran, status: "cancelled", reason: this.#stopped ?? OUTDATED });
  }

  #pass(task: number, report: TaskReport, value: unknown): void {
    this.#finish(task, report, this.#results.put(task, value));
  }

  /** Gives a task its final status. */
  #finish(task: number, report: TaskReport, result?: unknown): void {
    const { graph, emit, skipDependents, failFast } = this.#setup;
    const name = graph.names[task];
    const { status } = report;
    // An index far past its end would turn the array into a slow dictionary.
    while (this.#reports.length < task) this.#reports.push(undefined);
    this.#reports[task] = report;
    this.#batcher.finished(task);
    this.#progress.delete(task);
    this.#results.finished(task, status === "passed");
    const event: RunEvent = { type: "taskDone", name, status, count: ++this.#reported, report, result };
    if (result instanceof Value) setKept(event, "result", result);
    emit(event);

    // A clean-up that passes does not undo the failure before it. A fallback does.
    const inherited = report.fallback ? undefined : this.#frontier.blockerOf(task);
    const own = status === "failed" || (status === "skipped" && !inherited);
    // A condition holds the tasks after it back also where a failure does not.
    const isUnmet = status === "skipped" && report.attempts === 0 && graph.plan.dag.traits.get(task)?.when;
    const blocker = own && (skipDependents || isUnmet) ? { task, failed: status === "failed" } : inherited;
    this.#releaseChildren(task, blocker, report.fallback);
    if (status === "failed" && failFast) this.abort(`${quote(name)} failed`);
  }

  #releaseChildren(task: number, blocker: Blocker | undefined, isSaved?: boolean): void {
    this.#races.finished(task);
    this.#frontier.finished(task, blocker, isSaved);
    this.#growth.finished(task);
  }

  #warn(message: string): void {
    if (this.#over || this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.#setup.emit({ type: "warning", message });
  }
}
