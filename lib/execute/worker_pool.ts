import process from "node:process";
import type { Definition } from "../define/definition.ts";
import { isPackageAliased } from "../runtime/package_alias.ts";
import { entryScript } from "../runtime/platform.ts";
import { pack, unpack } from "../state/transfer.ts";
import type { Address } from "./address.ts";
import { AddressBook } from "./address_book.ts";
import { Batch, BatchSizer } from "./batch.ts";
import { type Executor, failure, type Job, type Outcome } from "./executor.ts";
import type { Report, RunOrder, Transport, WorkerConnection } from "./protocol.ts";
import type { PoolHost, StateAccess } from "./pool_host.ts";
import { RunningCommands } from "./running_commands.ts";
import { describeThrown, type TaskError, TIMEOUT } from "./task_error.ts";

/** A job, while the pool has it. */
interface Assignment {
  readonly job: Job;
  readonly id: number;
  /** Where its function and `setupWorker` are, once that is known. */
  addresses?: { readonly body: Address; readonly hook: Address | undefined };
  startedAt?: number;
  aborted?: TaskError;
  /** Its outcome is held back until this says that its worker has stopped. */
  stopped?: Promise<void>;
}

/** A worker that has been started. */
interface Worker {
  readonly name: string;
  readonly connection: WorkerConnection;
  /** The ids of the addresses that it has been sent. */
  readonly known: Set<number>;
  ready: boolean;
  assignment?: Assignment;
  batch?: Batch;
  /** Set when it is ended. Resolves when it has stopped. */
  stopped?: Promise<void>;
}

/** A thread that is inside a native call stops only when that returns. The run does not wait for ever. */
const STOP_PATIENCE_MS = 5000;

/** A busy worker gets this long to become free before another is started. */
const GROW_AFTER_MS = 4;

/**
 * Runs each job on a worker of its own. A worker is started for a job that finds none idle, and the job goes to
 * whichever is free first: starting one takes longer than most tasks.
 */
export class WorkerPool implements Executor {
  readonly #host: PoolHost;
  readonly #state: StateAccess;
  readonly #transport: Transport;
  readonly #setupWorker: Definition | undefined;
  readonly #addressBook = new AddressBook(entryScript());
  readonly #commands = new RunningCommands<Job | undefined>();
  readonly #sizer = new BatchSizer();
  /** By the number in their names. One that has ended leaves a gap for its replacement. */
  readonly #workers: (Worker | undefined)[] = [];
  readonly #idle: Worker[] = [];
  /** Jobs without a worker: those that are waiting for one, in order, and those that are kept aside. */
  readonly #waiting: Assignment[] = [];
  readonly #aside = new Set<Assignment>();
  #growing: ReturnType<typeof setTimeout> | undefined;
  #nextId = 0;

  constructor(host: PoolHost, state: StateAccess, transport: Transport, setupWorker: Definition | undefined) {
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
    const worker = this.#idle.pop();
    if (worker) return this.#send(worker, assignment, followers);
    this.#waiting.push(assignment);
    if (!this.#workers.some((worker) => worker?.ready)) this.#grow();
    else this.#growing ??= setTimeout(() => this.#grow(), GROW_AFTER_MS);
  }

  /** Starts a worker for each waiting job that none is starting for. */
  #grow(): void {
    clearTimeout(this.#growing);
    this.#growing = undefined;
    const starting = this.#workers.filter((worker) => worker && !worker.ready).length;
    for (let count = starting; count < this.#waiting.length; count++) this.#startWorker();
  }

  #startWorker(): void {
    const number = this.#workers.includes(undefined) ? this.#workers.indexOf(undefined) : this.#workers.length;
    const name = `${this.#transport.prefix}_${number}`;
    const greeting = {
      worker: name,
      entryScript: entryScript(),
      args: process.argv.slice(2),
      aliasPackage: isPackageAliased(),
    };
    const connection = this.#transport.connect(greeting, {
      report: (report) => this.#onReport(worker, report),
      ended: (error) => {
        worker.batch?.recall();
        // A worker that cannot even start fails a job, or another would be started for it without end.
        if (!worker.ready) worker.assignment = this.#waiting.shift();
        this.#retire(worker);
        if (worker.assignment) this.#finish(worker, failure(error, worker.assignment.startedAt));
      },
    });
    const worker: Worker = this.#workers[number] = { name, connection, known: new Set(), ready: false };
  }

  #send(worker: Worker, assignment: Assignment, followers: readonly Job[]): void {
    const { job: { name, attempt, keepResult, args, timeout }, id, aborted } = worker.assignment = assignment;
    const { body, hook } = assignment.addresses!;
    const { connection, known } = worker;
    const brief = (address: Address) => known.has(address.id) ? address.id : address;
    if (followers.length > 0) worker.batch = this.#newBatch(worker, [assignment.job, ...followers], id);
    try {
      const order: RunOrder = {
        type: "run",
        job: id,
        name,
        attempt,
        keepResult,
        timed: timeout !== undefined,
        args: args && pack(args, "args"),
        body: brief(body),
        setupWorker: hook && brief(hook),
        followers: worker.batch?.pack(({ work }) => {
          const route = this.#addressBook.route(work.declaration.definition, work.owner);
          return "id" in route ? brief(route) : undefined;
        }),
      };
      connection.send(aborted ? [order, { type: "signal", job: id, reason: aborted }] : [order]);
      for (const sent of [body, hook, ...order.followers?.bodies ?? []]) {
        if (typeof sent === "object") known.add(sent.id);
      }
      connection.hold(true);
    } catch (thrown) {
      this.#later(assignment, undefined, () => this.#host.finished(assignment.job, failure(describeThrown(thrown))));
      this.#release(worker);
    }
  }

  #newBatch(worker: Worker, jobs: readonly Job[], firstId: number): Batch {
    return new Batch(jobs, firstId, worker.connection.board!, {
      giveBack: (followers) => this.#host.gaveBack(followers),
      handOver: (outcome, next, id) => {
        const { job } = worker.assignment!;
        worker.assignment = { job: next, id };
        this.#commands.taskEnded(job, true);
        this.#host.handedOver(job, outcome, next);
        this.#host.started(next, worker.name);
      },
    });
  }

  #onReport(worker: Worker, report: Report): void {
    const { connection, assignment } = worker;
    switch (report.type) {
      case "ready":
        worker.ready = true;
        return this.#release(worker);
      case "reached":
        return worker.batch?.reached(report.job);
      case "output":
        return this.#host.output(report.name, worker.name, report.kind, report.text);
      case "warning":
        return this.#host.warn(report.message);
      case "command":
        return this.#commands.note(assignment?.job, report.pid, report.state);
      case "catchUp":
      case "read":
      case "keys":
        return this.#state.ask(assignment?.job, report, (answer) => worker.stopped || connection.answer(answer));
    }

    if (assignment?.id !== report.job) return;
    const { job } = assignment;
    switch (report.type) {
      case "started":
        assignment.startedAt = Date.now();
        return this.#host.started(job, worker.name);
      case "lock":
        // Waiting for the lock is no work: if its holder is stuck on the main thread, the event loop must run dry.
        connection.hold(false);
        return this.#state.lock(job, () => {
          connection.hold(true);
          connection.send([{ type: "lockGranted", job: report.job }]);
        });
      case "unlock":
        return this.#state.unlock(job, report.writes);
      case "unreachable": {
        const { definition } = job.work.declaration;
        this.#addressBook.reject(definition, report.address, report);
        if (this.#setupWorker) this.#addressBook.reject(this.#setupWorker, report.address, report, definition);
        if (report.abandoned) this.#retire(worker);
        this.#release(worker);
        return void (this.#route(assignment) && this.#place(assignment));
      }
      case "finished": {
        const sent = report.outcome;
        const outcome = sent.status === "passed" ? { ...sent, value: unpack(sent.value) } : sent;
        if (report.goesOn) return worker.batch!.passed(outcome);
        if (!worker.batch) this.#sizer.single(outcome.durationMs);
        // A task that comes back on its timeout may only have raced its work against the signal.
        if (!report.abandoned && assignment.aborted?.name !== TIMEOUT) return this.#finish(worker, outcome);
        const stopped = this.#retire(worker);
        this.#release(worker);
        this.#later(Object.assign(assignment, { stopped }), stopped, () => this.#host.finished(job, outcome));
      }
    }
  }

  #finish(worker: Worker, outcome: Outcome): void {
    const { job, aborted } = worker.assignment!;
    this.#commands.taskEnded(job, outcome.status === "passed" && !aborted);
    this.#release(worker);
    this.#host.finished(job, outcome);
  }

  /** Takes its job from a worker, and gives it the next one that waits. */
  #release(worker: Worker): void {
    const { batch } = worker;
    worker.assignment = worker.batch = undefined;
    batch?.end(this.#sizer);
    if (worker.stopped) return;
    const next = this.#waiting.shift();
    if (next) return this.#send(worker, next, []);
    worker.connection.hold(false);
    this.#idle.push(worker);
  }

  #retire(worker: Worker): Promise<void> {
    this.#workers[this.#workers.indexOf(worker)] = undefined;
    if (this.#idle.includes(worker)) this.#idle.splice(this.#idle.indexOf(worker), 1);
    // First, because a worker that is blocked on a command cannot stop before that has.
    if (worker.assignment) this.#commands.taskEnded(worker.assignment.job, false);
    return worker.stopped = new Promise((resolve) => {
      const timer = setTimeout(resolve, STOP_PATIENCE_MS);
      worker.connection.close().then(resolve).finally(() => clearTimeout(timer));
    });
  }

  #find(job: Job): { assignment: Assignment; worker?: Worker } {
    const worker = this.#workers.find((worker) => worker?.assignment?.job === job);
    return {
      worker,
      assignment: worker?.assignment ?? [...this.#waiting, ...this.#aside].find((other) => other.job === job)!,
    };
  }

  freeze(): void {
    for (const worker of this.#workers) worker?.batch?.freeze();
  }

  signal(job: Job, reason: TaskError): void {
    const { assignment, worker } = this.#find(job);
    assignment.aborted = reason;
    worker?.connection.send([{ type: "signal", job: assignment.id, reason }]);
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
    const stopped = this.#retire(worker);
    this.#release(worker);
    return stopped;
  }

  close(): void {
    clearTimeout(this.#growing);
    this.#commands.endAll();
    for (const worker of this.#workers) worker?.connection.close();
  }
}
