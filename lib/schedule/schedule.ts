import { type Declaration, positionOf, traceOf } from "../define/declaration.ts";
import type { Plan } from "../define/plan.ts";
import {
  type Executor,
  type ExecutorHost,
  failure,
  type Job,
  type Outcome,
  type OutputKind,
} from "../execute/executor.ts";
import { located, taskError } from "../execute/task_error.ts";
import type { Selection } from "../graph/selection.ts";
import type { Placement } from "../graph/task_options.ts";
import { quote } from "../graph/wording.ts";
import { RaceDetector } from "../state/races.ts";
import { type StateObject, StateStore } from "../state/store.ts";
import { Admission, type Limits } from "./admission.ts";
import type { Listener } from "./events.ts";
import { Results } from "./results.ts";
import type { TaskReport } from "./summary.ts";

/** Everything that a schedule is made of. */
export interface ScheduleSetup extends Limits {
  readonly plan: Plan;
  readonly selection: Selection;
  readonly state: StateObject;
  /** Where tasks run that do not say. If nothing says, on a Worker where one can reach them. */
  readonly on: Placement | undefined;
  readonly skipDependents: boolean;
  readonly storeResults: boolean;
  readonly emit: Listener;
  /** Called when a placement is first needed. */
  createExecutor(placement: Placement, host: ExecutorHost): Executor;
}

/** A job that an executor has. */
interface Flight {
  readonly placement: Placement;
  worker?: string;
  startedAt?: number;
}

/** How long running tasks have to end by themselves after an abort. */
export const GRACE_MS = 2000;

const NONE = -1;

/** One run of a graph. It does nothing but react to what its executors report, and prints nothing. */
export class Schedule implements ExecutorHost {
  readonly store: StateStore;
  readonly #setup: ScheduleSetup;
  readonly #admission: Admission;
  readonly #results: Results;
  readonly #races: RaceDetector;
  readonly #executors = new Map<Placement, Executor>();
  readonly #flights = new Map<Job, Flight>();
  /** How many parents each task still waits for. */
  readonly #waiting: Int32Array;
  /** For each task, a failed ancestor that keeps it from running. */
  readonly #blockedBy: Int32Array;
  /** Tasks that a Worker could not reach. */
  readonly #movedToMain = new Set<number>();
  /** Tasks whose parents have all finished, and that have yet to be looked at. */
  readonly #released: number[] = [];
  /** Several threads may have the same thing to say. */
  readonly #warnings = new Set<string>();
  readonly #reports: (TaskReport | undefined)[];
  readonly #done = Promise.withResolvers<(TaskReport | undefined)[]>();
  #reported = 0;
  #advancing = false;
  #over = false;
  #abort: { readonly reason: string; grace?: ReturnType<typeof setTimeout> } | undefined;

  constructor(setup: ScheduleSetup) {
    const { plan, selection, state } = this.#setup = setup;
    this.#admission = new Admission(plan.dag, selection, setup);
    this.#results = new Results(plan, selection, state.results, setup.storeResults);
    this.#races = new RaceDetector(plan.dag, (message) => this.warn(message));
    this.store = new StateStore(state, this.#races);
    this.#waiting = new Int32Array(plan.dag.size).map((_, task) => plan.dag.parents.degree(task));
    this.#blockedBy = new Int32Array(plan.dag.size).fill(NONE);
    this.#reports = new Array(plan.dag.size).fill(undefined);
  }

  /** Runs the graph. Resolves with a report for each selected task, by index. */
  run(): Promise<(TaskReport | undefined)[]> {
    this.#waiting.forEach((parents, task) => parents === 0 && this.#released.push(task));
    this.#advance();
    return this.#done.promise;
  }

  /** Starts nothing new, and gives running tasks their signal and then {@link GRACE_MS} to end. */
  abort(reason: string): void {
    if (this.#abort || this.#over) return;
    this.#abort = { reason, grace: setTimeout(() => this.#giveUp(), GRACE_MS) };
    this.#setup.emit({ type: "runAbort", reason });
    const error = taskError("AbortError", reason);
    for (const [job, { placement }] of this.#flights) this.#executor(placement).signal(job, error);
    // Later, because the call may come from a listener that is in the middle of an event.
    queueMicrotask(() => this.#advance());
  }

  #giveUp(): void {
    for (const [job, { placement, startedAt }] of this.#flights) {
      this.#executor(placement).drop(job);
      this.#land(job, failure(taskError("AbortError", this.#abort!.reason), startedAt));
    }
    this.#advance();
  }

  /** Does all that can be done now. It loops instead of recursing, so depth costs no stack. */
  #advance(): void {
    if (this.#advancing || this.#over) return;
    this.#advancing = true;
    for (const task of this.#released) this.#consider(task);
    this.#released.length = 0;
    for (let task; !this.#abort && (task = this.#admission.admit()) !== undefined;) this.#launch(task);
    this.#advancing = false;
    if (this.#flights.size === 0) this.#end();
  }

  #consider(task: number): void {
    const blocker = this.#blockedBy[task];
    if (!this.#setup.selection[task]) this.#passOn(task, blocker);
    else if (blocker === NONE) this.#admission.offer(task, this.#placementOf(task));
    else {
      const reason = `${quote(this.#setup.plan.dag.names[blocker])} failed`;
      this.#report(task, { status: "skipped", attempts: 0, durationMs: 0, reason });
      this.#passOn(task, blocker);
    }
  }

  /** Tells a task's children that it has finished, and of the failure that keeps them from running, if any. */
  #passOn(task: number, blocker: number): void {
    this.#races.finished(task);
    const { offsets, targets } = this.#setup.plan.dag.children;
    for (let edge = offsets[task]; edge < offsets[task + 1]; edge++) {
      const child = targets[edge];
      if (this.#blockedBy[child] === NONE) this.#blockedBy[child] = blocker;
      if (--this.#waiting[child] === 0) this.#released.push(child);
    }
  }

  #askedPlacement(task: number): Placement | undefined {
    return this.#setup.plan.dag.settings[task].on ?? this.#setup.on;
  }

  #placementOf(task: number): Placement {
    return this.#askedPlacement(task) ?? (this.#movedToMain.has(task) ? "main" : "worker");
  }

  #executor(placement: Placement): Executor {
    if (!this.#executors.has(placement)) this.#executors.set(placement, this.#setup.createExecutor(placement, this));
    return this.#executors.get(placement)!;
  }

  #launch(task: number): void {
    const { dag, work } = this.#setup.plan;
    const job = { task, name: dag.names[task], attempt: 1, work: work[task], keepResult: this.#results.isWanted(task) };
    const placement = this.#placementOf(task);
    if (!this.#movedToMain.has(task)) this.#setup.emit({ type: "taskStart", name: job.name });
    if (this.#abort) return;
    this.#flights.set(job, { placement });
    this.#executor(placement).submit(job);
  }

  #endFlight(job: Job): Flight {
    const flight = this.#flights.get(job)!;
    this.#flights.delete(job);
    this.#admission.release(flight.placement);
    this.store.forget(job);
    return flight;
  }

  #land(job: Job, outcome: Outcome): void {
    const { task } = job;
    if (outcome.status === "passed") {
      this.store.publish(job, outcome.writes);
      this.#results.put(task, outcome.value);
    }
    const { worker } = this.#endFlight(job);
    const { startedAt, durationMs } = outcome;
    const ran = { attempts: job.attempt, ...worker && { worker }, startedAt, durationMs };
    if (outcome.status === "passed") {
      this.#report(task, { status: "passed", ...ran });
      this.#passOn(task, NONE);
    } else if (this.#abort) {
      this.#report(task, { status: "cancelled", ...ran, reason: this.#abort.reason });
    } else {
      this.#report(task, { status: "failed", ...ran, error: located(outcome.error, traceOf(job.work.declaration)) });
      this.#passOn(task, this.#setup.skipDependents ? task : NONE);
    }
  }

  #report(task: number, report: TaskReport): void {
    this.#reports[task] = report;
    this.#results.finished(task, report.status === "passed");
    const name = this.#setup.plan.dag.names[task];
    this.#setup.emit({ type: "taskDone", name, status: report.status, count: ++this.#reported, report });
  }

  #end(): void {
    this.#over = true;
    if (this.#abort) {
      const { reason, grace } = this.#abort;
      clearTimeout(grace);
      this.#setup.selection.forEach((selected, task) => {
        if (selected && !this.#reports[task]) {
          this.#report(task, { status: "cancelled", attempts: 0, durationMs: 0, reason });
        }
      });
    }
    for (const executor of this.#executors.values()) executor.close();
    this.#done.resolve(this.#reports);
  }

  resultOf(input: Declaration): unknown {
    return this.#results.get(input);
  }

  started(job: Job, worker: string): void {
    Object.assign(this.#flights.get(job)!, { worker, startedAt: Date.now() });
    this.#setup.emit({ type: "taskRun", name: job.name, worker });
  }

  output(name: string, worker: string, kind: OutputKind, text: string): void {
    if (!this.#over) this.#setup.emit({ type: "taskOutput", name, worker, kind, text });
  }

  warn(message: string): void {
    if (this.#over || this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.#setup.emit({ type: "warning", message });
  }

  finished(job: Job, outcome: Outcome): void {
    this.#land(job, outcome);
    this.#advance();
  }

  unreachable(job: Job, reason: string): void {
    if (this.#askedPlacement(job.task)) {
      return this.finished(
        job,
        failure(taskError("UnreachableError", `The task cannot run on a Worker because ${reason}`)),
      );
    }
    if (this.#movedToMain.size === 0) {
      const position = positionOf(job.work.declaration);
      this.warn(
        `Task ${quote(job.name)} runs on the main thread because ${reason}. If the main thread is what you want, ` +
          `set on: "main". Other tasks that a Worker cannot reach run there too${position ? `\n  at ${position}` : ""}`,
      );
    }
    this.#endFlight(job);
    this.#movedToMain.add(job.task);
    this.#admission.offer(job.task, "main");
    this.#advance();
  }
}
