import { coreCount, entryScript } from "../../../base/runtime/platform.ts";
import { plural, quote } from "../../../base/wording.ts";
import type { Definition } from "../../define/definition.ts";
import type { Packed } from "../../values/format.ts";
import { received } from "../../values/value.ts";
import { fetchInputs } from "../attempt_arguments.ts";
import { type Executor, failure, type Job, type Outcome } from "../executor.ts";
import { FEWER_WORKERS, roomForWorkers } from "../shell/descriptor_budget.ts";
import { RunningCommands } from "../shell/running_commands.ts";
import { describeThrown, type TaskError, taskError, TIMEOUT } from "../task_error.ts";
import type { TopLevelCheck } from "../top_level_check.ts";
import { AddressBook } from "./address_book.ts";
import { Batch, BatchSizer } from "./batch.ts";
import type { PoolHost, StateAccess } from "./host.ts";
import type { Moved, Report, Transport } from "./protocol.ts";
import { type Assignment, PoolWorker, STOP_PATIENCE_MS } from "./worker_handle.ts";

/** A busy worker gets this long to become free before another is started. */
const GROW_AFTER_MS = 4;

/** Shared workers take this many jobs each before another is started, up to one for each core. */
const JOBS_A_THREAD = 32;

const NAMES_SHOWN = 5;

/** The error of a job whose shared worker has ended, which any of the `others` on it may have caused. */
function withOthers(error: TaskError, others: readonly Assignment[]): TaskError {
  if (others.length === 0) return error;
  const names = others.slice(0, NAMES_SHOWN).map(({ job }) => quote(job.name)).join(", ");
  const more = others.length > NAMES_SHOWN ? ` and ${plural(others.length - NAMES_SHOWN, "other task")}` : "";
  return taskError(error.name, `${error.message}. It shared its thread with ${names}${more}`);
}

/**
 * Runs each job on a worker of its own, unless the transport's workers are shared. A worker is started for a job that
 * finds none idle, and the job goes to whichever is free first: starting one takes longer than most tasks.
 */
export class WorkerPool implements Executor {
  readonly #host: PoolHost;
  readonly #state: StateAccess;
  readonly #transport: Transport;
  readonly #setupWorker: Definition | undefined;
  readonly #addressBook: AddressBook;
  readonly #commands = new RunningCommands<Job | undefined>();
  readonly #sizer = new BatchSizer();
  /** By the number in their names. One that has ended leaves a gap for its replacement. */
  readonly #workers: (PoolWorker | undefined)[] = [];
  /** Shared workers are never among these. */
  readonly #idle: PoolWorker[] = [];
  /** Jobs without a worker: those that are waiting for one, in order, and those that are kept aside. */
  readonly #waiting: Assignment[] = [];
  readonly #aside = new Set<Assignment>();
  /** For each job that was dropped from a shared worker, by id: the timer that ends the worker if it does not answer. */
  readonly #dropping = new Map<number, ReturnType<typeof setTimeout>>();
  #growing: ReturnType<typeof setTimeout> | undefined;
  #nextId = 0;

  constructor(
    host: PoolHost,
    state: StateAccess,
    transport: Transport,
    setupWorker: Definition | undefined,
    check?: TopLevelCheck,
  ) {
    this.#addressBook = new AddressBook(
      entryScript(),
      check && ((definition, module) => {
        // The first check reads the source, and meanwhile the first worker can start.
        if (this.#workers.length === 0) this.#startWorker();
        return check(definition, module);
      }),
    );
    this.#host = host;
    this.#state = state;
    this.#transport = transport;
    this.#setupWorker = setupWorker;
  }

  get room(): number {
    return this.#idle.at(-1)?.connection.board ? this.#sizer.room : 0;
  }

  submit(job: Job, followers: readonly Job[]): void {
    const assignment = { job, id: this.#nextId };
    this.#nextId += 1 + followers.length;
    if (this.#route(assignment)) this.#place(assignment, followers);
    else if (followers.length > 0) this.#host.gaveBack(followers);
  }

  /** Finds a job's addresses. Returns false if that takes a while or fails, and then sees the job through by itself. */
  #route(assignment: Assignment): boolean {
    const { job } = assignment;
    const { definition } = job.work.declaration;
    const { obstacle } = this.#transport;
    const body = obstacle ? { reason: obstacle } : this.#addressBook.route(definition, job.work.owner);
    const hook = "id" in body && this.#setupWorker
      ? this.#addressBook.route(this.#setupWorker, undefined, definition)
      : undefined;
    if ("id" in body && (!hook || "id" in hook)) {
      assignment.addresses = { body, hook };
      return true;
    }
    const lacking = hook ?? body;
    this.#later(assignment, lacking, () => {
      if ("reason" in lacking) this.#host.unreachable(job, (hook ? "it needs setupWorker, and " : "") + lacking.reason);
      else if (this.#route(assignment)) this.#place(assignment);
    });
    return false;
  }

  /** Keeps a job aside until `wait` has settled. The host is never called from inside `submit`. */
  #later(assignment: Assignment, wait: unknown, then: () => void): void {
    this.#aside.add(assignment);
    void Promise.resolve(wait).then(() => this.#aside.delete(assignment) && then());
  }

  #place(assignment: Assignment, followers: readonly Job[] = []): void {
    const { job } = assignment;
    const worker = this.#transport.isShared ? this.#leastBusy() : this.#bestIdle(job);
    const fetching = fetchInputs(job, (value) => worker?.holdings.gives(job, value) ?? false);
    if (fetching) return this.#later(assignment, fetching, () => this.#place(assignment));
    if (worker) return this.#send(worker, assignment, followers);
    this.#waiting.push(assignment);
    if (!this.#workers.some((worker) => worker?.ready)) this.#grow();
    else this.#growing ??= setTimeout(() => this.#grow(), GROW_AFTER_MS);
  }

  /** The idle worker that holds most of a job's arguments; else one that need not encode a moved result first. */
  #bestIdle(job: Job): PoolWorker | undefined {
    let [best, most] = [this.#idle.at(-1), -Infinity];
    for (const worker of this.#idle.length > 1 ? this.#idle : []) {
      const savings = worker.holdings.savings(job) || (worker.holdings.hasUnpacked ? -1 : 0);
      if (savings >= most) [best, most] = [worker, savings];
    }
    return best;
  }

  #leastBusy(): PoolWorker {
    const workers = this.#workers.filter((worker) => worker !== undefined).sort((a, b) => a.jobs.size - b.jobs.size);
    const isFull = workers.length === 0 ||
      (workers[0].jobs.size >= JOBS_A_THREAD && workers.length < coreCount() && roomForWorkers() > 0);
    return isFull ? this.#startWorker() : workers[0];
  }

  /** Starts a worker for each waiting job that none is starting for. */
  #grow(): void {
    clearTimeout(this.#growing);
    this.#growing = undefined;
    const starting = this.#workers.filter((worker) => worker && !worker.ready).length;
    // The first is started in any case, and jobs that get none of their own wait for it.
    const room = Math.max(roomForWorkers() - starting, this.#workers.some(Boolean) ? 0 : 1);
    const wanted = this.#waiting.length - starting;
    if (wanted > room) this.#host.warn(FEWER_WORKERS);
    for (let count = 0; count < Math.min(wanted, room); count++) this.#startWorker();
  }

  #startWorker(): PoolWorker {
    const number = this.#workers.includes(undefined) ? this.#workers.indexOf(undefined) : this.#workers.length;
    const worker: PoolWorker = new PoolWorker(
      `${this.#transport.prefix}_${number}`,
      this.#transport,
      this.#addressBook,
      {
        report: (report) => this.#onReport(worker, report),
        ended: (error) => {
          worker.batch?.recall();
          // A worker that cannot even start fails a job, or another would be started for it without end.
          const victim = worker.ready ? undefined : this.#waiting.shift();
          if (victim) worker.jobs.set(victim.id, victim);
          this.#lose(worker, (others) => withOthers(error, others));
        },
      },
    );
    return this.#workers[number] = worker;
  }

  /** Ends a worker, and fails its jobs. Those that a shared worker has not come to get one more chance. */
  #lose(worker: PoolWorker, errorAmong: (others: Assignment[]) => TaskError): void {
    const all = [...worker.jobs.values()];
    const isSpared = (assignment: Assignment) =>
      this.#transport.isShared && !assignment.startedAt && !assignment.wasSpared && (assignment.wasSpared = true);
    const lost = all.filter((assignment) => !isSpared(assignment));
    this.#retire(worker);
    for (const assignment of all) this.#release(worker, assignment);
    for (const assignment of all) {
      this.#later(assignment, undefined, () => {
        if (!lost.includes(assignment)) return this.#place(assignment);
        const error = errorAmong(lost.filter((other) => other !== assignment));
        this.#host.finished(assignment.job, failure(error, assignment.startedAt));
      });
    }
  }

  #send(worker: PoolWorker, assignment: Assignment, followers: readonly Job[]): void {
    const { job, id } = assignment;
    const place = this.#idle.lastIndexOf(worker);
    if (place >= 0) this.#idle.splice(place, 1);
    worker.jobs.set(id, assignment);
    if (followers.length > 0) worker.batch = this.#newBatch(worker, [job, ...followers], id);
    try {
      worker.run(assignment);
    } catch (thrown) {
      this.#later(assignment, undefined, () => this.#host.finished(job, failure(describeThrown(thrown))));
      this.#release(worker, assignment);
    }
  }

  #newBatch(worker: PoolWorker, jobs: readonly Job[], firstId: number): Batch {
    return new Batch(jobs, firstId, worker.connection.board!, {
      giveBack: (followers) => this.#host.gaveBack(followers),
      handOver: (outcome, next, id) => {
        const { job } = worker.jobs.get(id - 1)!;
        worker.jobs.delete(id - 1);
        worker.jobs.set(id, { job: next, id });
        this.#commands.taskEnded(job, true);
        this.#host.handedOver(job, outcome, next);
        this.#host.started(next, worker.name);
      },
    });
  }

  #onReport(worker: PoolWorker, report: Report): void {
    const assignment = "job" in report ? worker.jobs.get(report.job!) : undefined;
    switch (report.type) {
      case "ready":
        worker.ready = true;
        return this.#offer(worker);
      case "reached":
        return worker.batch?.reached(report.job);
      case "output":
        return this.#host.output(report.name, worker.name, report.kind, report.text);
      case "warning":
        return this.#host.warn(report.message);
      case "command":
        return this.#commands.note(assignment?.job, report.pid, report.state);
      case "catchUp":
      case "once":
      case "read":
      case "keys":
        return this.#state.ask(assignment?.job, report, (answer) => worker.answer(report, answer));
      case "packed":
        worker.holdings.packed(report.job, report.packed, report.error);
        return worker.updateHold();
      case "dropped":
        clearTimeout(this.#dropping.get(report.job));
        return void this.#dropping.delete(report.job);
    }

    if (!assignment) return;
    const { job } = assignment;
    switch (report.type) {
      case "started":
        assignment.startedAt = Date.now();
        return this.#host.started(job, worker.name);
      case "lock":
        assignment.waitsForLock = true;
        worker.updateHold();
        return this.#state.lock(job, () => {
          assignment.waitsForLock = false;
          worker.tell({ type: "lockGranted", job: report.job });
        });
      case "unlock":
        return this.#state.unlock(job, report.writes);
      case "unreachable": {
        const { definition } = job.work.declaration;
        this.#addressBook.reject(definition, report.address, report);
        if (this.#setupWorker) this.#addressBook.reject(this.#setupWorker, report.address, report, definition);
        if (report.abandoned && !this.#transport.isShared) this.#retire(worker);
        this.#release(worker, assignment);
        return void (this.#route(assignment) && this.#place(assignment));
      }
      case "finished":
        return this.#onFinished(worker, assignment, report);
    }
  }

  #onFinished(worker: PoolWorker, assignment: Assignment, report: Report & { type: "finished" }): void {
    const { job, id, aborted } = assignment;
    const sent = report.outcome;
    const isMoved = sent.status === "passed" && (sent.value as Moved | undefined)?.movedBy !== undefined;
    const outcome: Outcome = sent.status !== "passed"
      ? sent
      : { ...sent, value: isMoved ? worker.holdings.keep(id, job.name) : received(sent.value as Packed) };
    if (report.goesOn) return worker.batch!.passed(outcome);
    if (!worker.batch) this.#sizer.single(outcome.durationMs);
    // A task that comes back on its timeout may only have raced its work against the signal.
    // One that has left a moved result had ended before the signal came.
    if ((report.abandoned || aborted?.name === TIMEOUT) && !isMoved && !this.#transport.isShared) {
      const stopped = this.#retire(worker);
      this.#release(worker, assignment);
      return this.#later(Object.assign(assignment, { stopped }), stopped, () => this.#host.finished(job, outcome));
    }
    this.#commands.taskEnded(job, outcome.status === "passed" && !aborted);
    // The reader of a moved result gets the first chance at the worker that has it.
    this.#release(worker, assignment, !isMoved);
    this.#host.finished(job, outcome);
    if (isMoved && this.#waiting.length > 0 && this.#idle.includes(worker)) {
      this.#send(worker, this.#waiting.shift()!, []);
    }
  }

  /** Takes a job from its worker. */
  #release(worker: PoolWorker, { id }: Assignment, servesWaiting = true): void {
    const { batch } = worker;
    worker.jobs.delete(id);
    worker.batch = undefined;
    batch?.end(this.#sizer);
    this.#offer(worker, servesWaiting);
  }

  /** Gives a free worker the next job that waits, or lets it idle. */
  #offer(worker: PoolWorker, servesWaiting = true): void {
    if (worker.stopped) return;
    const next = servesWaiting ? this.#waiting.shift() : undefined;
    if (next) return this.#send(worker, next, []);
    worker.updateHold();
    if (!this.#transport.isShared) this.#idle.push(worker);
  }

  #retire(worker: PoolWorker): Promise<void> {
    if (worker.stopped) return worker.stopped;
    this.#workers[this.#workers.indexOf(worker)] = undefined;
    if (this.#idle.includes(worker)) this.#idle.splice(this.#idle.indexOf(worker), 1);
    // First, because a worker that is blocked on a command cannot stop before that has.
    for (const { job } of worker.jobs.values()) this.#commands.taskEnded(job, false);
    // Jobs may have been waiting for this worker, if there was no room for more.
    if (this.#waiting.length > 0) this.#growing ??= setTimeout(() => this.#grow(), GROW_AFTER_MS);
    return worker.stop();
  }

  #find(job: Job): { assignment: Assignment; worker?: PoolWorker } {
    const isOfJob = (assignment: Assignment) => assignment.job === job;
    const worker = this.#workers.find((worker) => worker?.jobs.values().some(isOfJob));
    return { worker, assignment: [...worker?.jobs.values() ?? [...this.#waiting, ...this.#aside]].find(isOfJob)! };
  }

  freeze(): void {
    for (const worker of this.#workers) worker?.batch?.freeze();
  }

  signal(job: Job, reason: TaskError): void {
    const { assignment, worker } = this.#find(job);
    assignment.aborted = reason;
    worker?.tell({ type: "signal", job: assignment.id, reason });
    // What has no worker yet does not start any more.
    if (!this.#waiting.includes(assignment)) return;
    this.#waiting.splice(this.#waiting.indexOf(assignment), 1);
    this.#later(assignment, undefined, () => this.#host.finished(job, failure(reason)));
  }

  drop(job: Job): Promise<void> {
    const { assignment, worker } = this.#find(job);
    this.#aside.delete(assignment);
    if (this.#waiting.includes(assignment)) this.#waiting.splice(this.#waiting.indexOf(assignment), 1);
    if (!worker) return assignment.stopped ?? Promise.resolve();
    const stopped = this.#transport.isShared ? this.#dropFromShared(worker, assignment) : this.#retire(worker);
    this.#release(worker, assignment);
    return stopped;
  }

  /** The job's code may go on. Only if it blocks the thread, that is ended, or the others there would wait for ever. */
  #dropFromShared(worker: PoolWorker, { job, id }: Assignment): Promise<void> {
    this.#commands.taskEnded(job, false);
    worker.tell({ type: "drop", job: id });
    const message =
      `The task's thread was ended: it has been blocked since task ${quote(job.name)}, which shared it, ` +
      `was told to stop. Run a task that computes for long with on: "worker"`;
    const giveUp = () => worker.stopped || this.#lose(worker, () => taskError("WorkerError", message));
    this.#dropping.set(id, setTimeout(giveUp, STOP_PATIENCE_MS));
    return Promise.resolve();
  }

  close(): void {
    clearTimeout(this.#growing);
    for (const timer of this.#dropping.values()) clearTimeout(timer);
    this.#commands.endAll();
    for (const worker of this.#workers) worker?.close();
  }
}
