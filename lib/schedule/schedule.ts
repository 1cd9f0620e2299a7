import { type Declaration, declarationOf, positionOf, traceOf } from "../define/declaration.ts";
import { dependenciesOf, type Plan, type Work } from "../define/plan.ts";
import { type Executor, type ExecutorHost, failure, type Outcome, Pending } from "../execute/executor.ts";
import { previewArguments } from "../execute/job_arguments.ts";
import { located, type TaskError, taskError } from "../execute/task_error.ts";
import { LONGEST_MS } from "../graph/checks.ts";
import type { Selection } from "../graph/selection.ts";
import type { Placement, TaskSettings } from "../graph/task_options.ts";
import { quote } from "../graph/wording.ts";
import { RaceDetector } from "../state/races.ts";
import { type StateObject, StateStore } from "../state/store.ts";
import { setKept } from "../values/lazy_record.ts";
import { memberLabel } from "../values/obstacles.ts";
import { duplicate, Value } from "../values/value.ts";
import { Admission, type Limits } from "./admission.ts";
import { Batcher } from "./batcher.ts";
import { Dispatcher, type Try } from "./dispatcher.ts";
import type { Listener, RunEvent } from "./events.ts";
import { type Blocker, Frontier } from "./frontier.ts";
import { Hints } from "./hints.ts";
import type { Memory } from "./memory.ts";
import { Results } from "./results.ts";
import type { TaskReport } from "./summary.ts";

/** Everything that a schedule is made of. */
export interface ScheduleSetup extends Limits {
  readonly plan: Plan;
  readonly selection: Selection;
  readonly state: StateObject;
  /** Whether the program has `state` too, and may change what is inside it during the run. */
  readonly isStateOpen: boolean;
  /** For tasks that do not say. If nothing says where a task runs, it is on a Worker where one can reach it. */
  readonly defaults: Pick<TaskSettings, "on" | "retry" | "timeout">;
  readonly skipDependents: boolean;
  readonly storeResults: boolean;
  readonly failFast: boolean;
  /** False if a listener must hear of each task before it starts. */
  readonly batching: boolean;
  readonly memory: Memory;
  readonly emit: Listener;
  executorFor(job: Try, host: ExecutorHost): Executor;
}

/** How far a task has come that did not simply pass at its first try. */
interface Course {
  /** The task's own work, or that of a stand-in. */
  work: Work;
  /** Tries that have ended: of `work`, and in all. */
  tries: number;
  attempts: number;
  /** Whether a Worker could not reach `work`. */
  onMain: boolean;
  announced: boolean;
  /** What the task reports unless a retry or a fallback saves it. */
  verdict?: TaskReport;
}

/** How long running tasks have to end by themselves after an abort. */
const GRACE_MS = 2000;

const CHAIN_LENGTH = 10;
const NOT_RUN = { attempts: 0, durationMs: 0 };

/** One run of a graph: decides what becomes of each task. It only reacts to tries that end, and prints nothing. */
export class Schedule {
  readonly #setup: ScheduleSetup;
  readonly #frontier: Frontier;
  readonly #admission: Admission;
  readonly #batcher: Batcher;
  readonly #lowestPriority: number;
  /** Unfinished tasks of a higher priority. A batch could keep one waiting, so there is none while they last. */
  #urgent: number;
  readonly #dispatcher: Dispatcher;
  readonly #results: Results;
  readonly #races: RaceDetector;
  readonly #hints: Hints;
  readonly #courses = new Map<number, Course>();
  /** The timers of tasks that wait for their next try. They hold no worker and no resource. */
  readonly #backoffs = new Map<number, ReturnType<typeof setTimeout>>();
  /** Several threads may have the same thing to say. */
  readonly #warnings = new Set<string>();
  readonly #reports: (TaskReport | undefined)[];
  readonly #done = Promise.withResolvers<(TaskReport | undefined)[]>();
  #reported = 0;
  #advancing = false;
  #advanceQueued = false;
  #over = false;
  #warnedOfMain = false;
  /** Why nothing new starts, except tasks that run always. */
  #stopped: string | undefined;
  #linesCleared = false;

  constructor(setup: ScheduleSetup) {
    const { plan, selection, state, memory } = this.#setup = setup;
    const warn = (message: string) => this.#warn(message);
    this.#frontier = new Frontier(plan);
    this.#results = new Results(plan, selection, state.results, setup.storeResults);
    this.#hints = new Hints(plan);
    this.#admission = new Admission(
      plan.dag,
      selection,
      setup,
      memory.durations,
      (task) => this.#results.takesMoved(task),
    );
    this.#batcher = new Batcher(plan, this.#frontier, this.#admission, (task) => this.#mayFollow(task));
    this.#lowestPriority = plan.dag.settings.reduce((lowest, { priority = 0 }) => Math.min(lowest, priority), Infinity);
    this.#urgent = plan.dag.settings.reduce((count, _, task) => count + (this.#isUrgent(task) ? 1 : 0), 0);
    this.#races = new RaceDetector(plan.dag, warn);
    this.#reports = new Array(plan.dag.size).fill(undefined);
    this.#dispatcher = new Dispatcher({
      state,
      store: new StateStore({
        state,
        isOpen: setup.isStateOpen,
        races: this.#races,
        journal: memory.journal,
        resultOf: (name) => this.#results.named(name) ?? this.#warnIfMoved(name),
      }),
      emit: (event) => this.#over || setup.emit(event),
      warn,
      executorFor: setup.executorFor,
      followersOf: (job, room) => this.#followersOf(job, room),
      handedOver: (job, outcome, next) => this.#handedOver(job, outcome, next),
      gaveBack: (followers) => {
        for (const { task } of followers) if (this.#batcher.remove(task)) this.#frontier.released.push(task);
        this.#advanceSoon();
      },
      landed: (job, outcome) => {
        this.#admission.release(job.task, job.placement);
        this.#landed(job, outcome);
        this.#advance();
      },
      bounced: (job, reason) => {
        this.#admission.release(job.task, job.placement);
        this.#bounced(job, reason);
        this.#advance();
      },
    });
  }

  /** The tasks that have written to the state. */
  get writers(): ReadonlySet<number> {
    return this.#dispatcher.store.writers;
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
    for (const job of this.#dispatcher.tries) {
      if (this.#isStopped(job.task)) this.#dispatcher.stop(job, taskError("AbortError", reason), GRACE_MS);
    }
    this.#advanceSoon();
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
    return this.#stopped !== undefined && !this.#setup.plan.dag.settings[task].always;
  }

  /** Does all that can be done now. It loops instead of recursing, so depth costs no stack. */
  #advance(): void {
    if (this.#advancing || this.#over) return;
    this.#advancing = true;
    const { released } = this.#frontier;
    for (let task: number | undefined = -1; task !== undefined || released.length > 0;) {
      if (this.#stopped !== undefined && !this.#linesCleared) this.#clearLines();
      this.#considerReleased();
      task = this.#admission.admit();
      if (task !== undefined) this.#launch(task);
    }
    this.#advancing = false;
    this.#hints.queued(this.#admission.workerLane.line.size > 0);
    if (this.#dispatcher.tries.size + this.#backoffs.size > 0) return;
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

  /** After a stop: ends the tasks that wait for a worker, a resource or their next try. */
  #clearLines(): void {
    this.#linesCleared = true;
    for (const task of this.#admission.drain()) this.#offer(task);
    for (const [task, timer] of this.#backoffs) {
      if (!this.#isStopped(task)) continue;
      clearTimeout(timer);
      this.#backoffs.delete(task);
      this.#cancel(task);
    }
  }

  /** Decides about a task whose parents have all finished. */
  #consider(task: number): void {
    const { selection, plan: { dag, work }, memory } = this.#setup;
    const blocker = this.#frontier.blockerOf(task);
    const resumed = memory.resumed?.get(task);
    if (!selection[task]) this.#passOn(task, blocker);
    else if (resumed) this.#pass(task, { status: "passed", ...NOT_RUN, reused: "resume" }, resumed.value);
    else if (!blocker || dag.settings[task].always) this.#offer(task);
    else {
      const reason = `${quote(dag.names[blocker.task])} ${blocker.failed ? "failed" : "was skipped"}`;
      const verdict: TaskReport = { status: "skipped", ...NOT_RUN, reason };
      if (blocker.failed && work[task].declaration.attachments?.fallback) this.#fallBack(task, verdict);
      else this.#settle(task, verdict);
    }
  }

  #course(task: number): Course {
    if (!this.#courses.has(task)) {
      this.#courses.set(task, {
        work: this.#setup.plan.work[task],
        tries: 0,
        attempts: 0,
        onMain: false,
        announced: false,
      });
    }
    return this.#courses.get(task)!;
  }

  #workOf(task: number): Work {
    return this.#courses.get(task)?.work ?? this.#setup.plan.work[task];
  }

  /** A stand-in runs by its own options. */
  #settingsOf(task: number): TaskSettings {
    const work = this.#workOf(task);
    return work.index === task ? this.#setup.plan.dag.settings[task] : work.declaration.settings;
  }

  #askedPlacement(task: number): Placement | undefined {
    return this.#settingsOf(task).on ?? this.#setup.defaults.on;
  }

  #placementOf(task: number): Placement {
    return this.#askedPlacement(task) ?? (this.#courses.get(task)?.onMain ? "main" : "worker");
  }

  #offer(task: number): void {
    if (this.#isStopped(task)) this.#cancel(task);
    else this.#admission.offer(task, this.#placementOf(task), this.#settingsOf(task).uses);
  }

  #launch(task: number): void {
    const course = this.#courses.get(task);
    if (!course?.announced && !this.#isStopped(task)) {
      this.#setup.emit({ type: "taskStart", name: this.#setup.plan.dag.names[task] });
    }
    if (course) course.announced = true;
    if (!this.#isStopped(task)) return this.#dispatcher.launch(this.#newTry(task, this.#resultOf));
    this.#admission.release(task, this.#placementOf(task));
    this.#cancel(task);
  }

  readonly #resultOf = (input: Declaration): unknown => this.#results.get(input);

  #newTry(task: number, resultOf: (input: Declaration) => unknown): Try {
    const { plan, defaults, memory } = this.#setup;
    const name = plan.dag.names[task];
    const work = this.#workOf(task);
    const settings = this.#settingsOf(task);
    const witness = settings.cache ? memory.visitCache?.(task, work) : undefined;
    const attempt = (this.#courses.get(task)?.tries ?? 0) + 1;
    return {
      task,
      name,
      work,
      placement: this.#placementOf(task),
      isPlacementAsked: this.#askedPlacement(task) !== undefined,
      witness,
      attempt,
      args: work.args,
      resultOf,
      moved: this.#results.movedTo(work, attempt > ((settings.retry ?? defaults.retry)?.times ?? 0)),
      keep: this.#results.keepOf(task, !!memory.journal, !!(witness ?? work.declaration.attachments?.output)),
      timeout: settings.timeout ?? defaults.timeout,
      executor: undefined,
      worker: undefined,
      startedAt: undefined,
      timer: undefined,
      stopping: undefined,
      fromCache: false,
    };
  }

  #isUrgent(task: number): boolean {
    return this.#setup.selection[task] === 1 &&
      (this.#setup.plan.dag.settings[task].priority ?? 0) > this.#lowestPriority;
  }

  /** Whether nothing has to be decided or done for a task between its parents' end and its own. */
  #mayFollow(task: number): boolean {
    const { plan, selection, defaults, memory } = this.#setup;
    const settings = plan.dag.settings[task];
    const { on = defaults.on ?? "worker", timeout = defaults.timeout, uses, cache, always } = settings;
    const { declaration, args } = plan.work[task];
    return selection[task] === 1 && on === "worker" && timeout === undefined && !uses && !cache && !always &&
      !settings.move && !settings.readonly && !this.#results.takesMoved(task) &&
      !declaration.attachments && !declaration.isCommand && !args?.holders.length && !this.#courses.has(task) &&
      !this.#frontier.blockerOf(task) && !memory.resumed?.has(task);
  }

  #followersOf({ task }: Try, room: number): Try[] {
    if (!this.#setup.batching || this.#urgent > 0 || this.#stopped !== undefined || !this.#mayFollow(task)) return [];
    const tasks = this.#batcher.pick(task, room);
    let places: Map<number, number> | undefined;
    const resultOf = (input: Declaration) => {
      const parent = this.#setup.plan.workOf.get(input)!.index;
      places ??= new Map([task, ...tasks].map((member, place) => [member, place]));
      return places.has(parent) ? new Pending(places.get(parent)!) : this.#results.get(input);
    };
    return tasks.map((follower) => this.#newTry(follower, resultOf));
  }

  /** A job of a batch has passed. The next one inherits its place among the running. */
  #handedOver(job: Try, outcome: Outcome, next: Try): void {
    this.#landed(job, outcome);
    this.#considerReleased();
    this.#batcher.remove(next.task);
    // The results that had not been there are now.
    next.resultOf = this.#resultOf;
    this.#setup.emit({ type: "taskStart", name: next.name });
    if (this.#stopped !== undefined) this.#dispatcher.stop(next, taskError("AbortError", this.#stopped), GRACE_MS);
    this.#advanceSoon();
  }

  #bounced(job: Try, reason: string): void {
    if (this.#askedPlacement(job.task)) {
      const where = job.placement === "process" ? "in a child process" : "on a Worker";
      return this.#landed(
        job,
        failure(taskError("UnreachableError", `The task cannot run ${where} because ${reason}`)),
      );
    }
    if (!this.#warnedOfMain) {
      const position = positionOf(job.work.declaration);
      this.#warn(
        `Task ${quote(job.name)} runs on the main thread because ${reason}. If the main thread is what you want, ` +
          `set on: "main". Other tasks that a Worker cannot reach run there too${position ? `\n  at ${position}` : ""}`,
      );
    }
    this.#warnedOfMain = true;
    Object.assign(this.#course(job.task), { onMain: true, announced: true });
    this.#offer(job.task);
  }

  #landed(job: Try, outcome: Outcome): void {
    const { task, worker } = job;
    const { startedAt, durationMs } = outcome;
    this.#hints.ended(job, outcome);
    if (outcome.usedName) this.#setup.memory.usedNames?.add(task);
    const attempts = (this.#courses.get(task)?.attempts ?? 0) + (job.fromCache ? 0 : 1);
    if (outcome.status === "passed") {
      const report: TaskReport = job.fromCache
        ? { status: "passed", attempts, startedAt, durationMs, reused: "cache" }
        : { status: "passed", attempts, worker, startedAt, durationMs };
      return this.#pass(task, job.work.index === task ? report : this.#saved(task, report), outcome.value);
    }
    const ran = { attempts, ...worker !== undefined && { worker }, startedAt, durationMs };
    if (outcome.status === "skipped") return this.#settle(task, { status: "skipped", ...ran, reason: outcome.reason });
    if (job.stopping?.name === "AbortError") {
      return this.#settle(task, { status: "cancelled", ...ran, reason: this.#stopped });
    }

    const course = Object.assign(this.#course(task), { tries: job.attempt, attempts, announced: true });
    const verdict = course.verdict = { status: "failed", ...ran, error: this.#explain(job, outcome.error) };
    const retry = this.#settingsOf(task).retry ?? this.#setup.defaults.retry;
    if (!retry || job.attempt > retry.times || outcome.error.name === "UnreachableError") {
      return this.#fallBack(task, verdict);
    }
    const delayMs = Math.min(retry.delay && retry.delay * retry.factor ** (job.attempt - 1), LONGEST_MS);
    this.#setup.emit({
      type: "taskRetry",
      name: job.name,
      worker,
      attempt: job.attempt,
      error: verdict.error,
      startedAt,
      durationMs,
      delayMs,
    });
    if (delayMs === 0 || this.#isStopped(task)) return this.#offer(task);
    const again = () => {
      this.#backoffs.delete(task);
      this.#offer(task);
      this.#advance();
    };
    this.#backoffs.set(task, setTimeout(again, delayMs));
  }

  #explain(job: Try, error: TaskError): TaskError {
    const chain = this.#frontier.chainTo(job.task, CHAIN_LENGTH);
    return {
      ...located(error, traceOf(job.work.declaration)),
      chain,
      ...job.args?.values.length && { inputs: previewArguments(job) },
    };
  }

  /** The report of a task that its fallback has saved. It keeps the error that called for it. */
  #saved(task: number, report: TaskReport): TaskReport {
    const { error, reason } = this.#course(task).verdict!;
    return { ...report, status: "passed", fallback: true, ...error && { error }, ...reason && { reason } };
  }

  /** Turns to the next stand-in of a task that would otherwise end as `verdict`. */
  #fallBack(task: number, verdict: TaskReport): void {
    const { dag, work, workOf } = this.#setup.plan;
    const course = Object.assign(this.#course(task), { verdict });
    const indexOf = (parent: string | Declaration) =>
      typeof parent === "string" ? dag.indexOf(parent) : workOf.get(parent)!.index;
    const isThere = (parent: number) => !this.#setup.selection[parent] || this.#reports[parent]?.status === "passed";

    const { standIns } = work[task];
    for (const standIn of this.#isStopped(task) ? [] : standIns.slice(standIns.indexOf(course.work) + 1)) {
      const own = workOf.get(standIn.declaration);
      if (own && this.#reports[own.index]?.status === "passed") {
        return this.#pass(task, this.#saved(task, verdict), duplicate(this.#results.get(standIn.declaration)));
      }
      if (own ? this.#setup.selection[own.index] : !dependenciesOf(standIn).map(indexOf).every(isThere)) continue;
      Object.assign(course, { work: standIn, tries: 0, onMain: false });
      return this.#offer(task);
    }
    const last = (standIns.at(-1) ?? work[task]).declaration.attachments?.fallback;
    if (last && !declarationOf(last.value) && !this.#isStopped(task)) {
      this.#pass(task, this.#saved(task, verdict), dag.settings[task].move ? duplicate(last.value) : last.value);
    } else this.#settle(task, verdict);
  }

  #cancel(task: number): void {
    const { error: _error, ...ran } = this.#courses.get(task)?.verdict ?? { ...NOT_RUN, error: undefined };
    this.#settle(task, { ...ran, status: "cancelled", reason: this.#stopped });
  }

  #pass(task: number, report: TaskReport, value: unknown): void {
    this.#settle(task, report, this.#results.put(task, value));
  }

  /** Gives a task its final status. */
  #settle(task: number, report: TaskReport, result?: unknown): void {
    const { plan, emit, skipDependents, failFast } = this.#setup;
    const name = plan.dag.names[task];
    const { status } = report;
    this.#reports[task] = report;
    if (this.#urgent > 0 && this.#isUrgent(task)) this.#urgent--;
    if (this.#courses.size > 0) this.#courses.delete(task);
    this.#results.finished(task, status === "passed");
    const event: RunEvent = { type: "taskDone", name, status, count: ++this.#reported, report, result };
    if (result instanceof Value) setKept(event, "result", result);
    emit(event);

    // A clean-up that passes does not undo the failure before it. A fallback does.
    const inherited = report.fallback ? undefined : this.#frontier.blockerOf(task);
    const own = status === "failed" || (status === "skipped" && !inherited);
    this.#passOn(task, own && skipDependents ? { task, failed: status === "failed" } : inherited);
    if (status === "failed" && failFast) this.abort(`${quote(name)} failed`);
  }

  #passOn(task: number, blocker: Blocker | undefined): void {
    this.#races.finished(task);
    this.#frontier.finished(task, blocker);
  }

  #warnIfMoved(name: string): undefined {
    const { dag } = this.#setup.plan;
    if (!dag.settings[dag.find(name) ?? -1]?.move) return;
    this.#warn(
      `A task reads ${memberLabel("state.results", name)}, but task ${
        quote(name)
      } has the option move, so its result ` +
        "is not there. Pass it as an argument, or take the option away",
    );
  }

  #warn(message: string): void {
    if (this.#over || this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.#setup.emit({ type: "warning", message });
  }
}
