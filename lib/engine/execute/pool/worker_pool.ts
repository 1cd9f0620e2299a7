import { coreCount, entryScript } from "../../../base/runtime/platform.ts";
import { plural, quote } from "../../../base/wording.ts";
import type { Definition } from "../../define/definition.ts";
import type { Packed } from "../../values/format.ts";
import { received } from "../../values/value.ts";
import { fetchInputs } from "../attempt_arguments.ts";
import { type Attempt, type Executor, failure, type Outcome } from "../executor.ts";
import { FEWER_WORKERS, roomForWorkers } from "../shell/descriptor_budget.ts";
import { RunningCommands } from "../shell/running_commands.ts";
import { describeThrown, type TaskError, taskError, TIMEOUT } from "../task_error.ts";
import type { TopLevelCheck } from "../top_level_check.ts";
import { AddressBook } from "./address_book.ts";
import { Batch, BatchSizer } from "./batch.ts";
import type { PoolHost, StateAccess } from "./host.ts";
import type { Moved, Report, Transport } from "./protocol.ts";
import { type PooledAttempt, STOP_PATIENCE_MS, WorkerHandle } from "./worker_handle.ts";

/** A busy worker gets this long to become free before another is started. */
const GROW_AFTER_MS = 4;

/** Shared workers take this many attempts each before another is started, up to one for each core. */
const ATTEMPTS_A_THREAD = 32;

const NAMES_SHOWN = 5;

/** The error of an attempt whose shared worker has ended, which any of the `others` on it may have caused. */
function withOthers(error: TaskError, others: readonly PooledAttempt[]): TaskError {
  if (others.length === 0) return error;
  const names = others.slice(0, NAMES_SHOWN).map(({ attempt }) => quote(attempt.name)).join(", ");
  const more = others.length > NAMES_SHOWN ? ` and ${plural(others.length - NAMES_SHOWN, "other task")}` : "";
  return taskError(error.name, `${error.message}. It shared its thread with ${names}${more}`);
}

/**
 * Runs each attempt on a worker of its own, unless the transport's workers are shared. A worker is started for an
 * attempt that finds none idle, and the attempt goes to whichever is free first: starting one takes longer than most
 * tasks.
 */
export class WorkerPool implements Executor {
  readonly #host: PoolHost;
  readonly #state: StateAccess;
  readonly #transport: Transport;
  readonly #setupWorker: Definition | undefined;
  readonly #addressBook: AddressBook;
  readonly #commands = new RunningCommands<Attempt | undefined>();
  readonly #sizer = new BatchSizer();
  /** By the number in their names. One that has ended leaves a gap for its replacement. */
  readonly #workers: (WorkerHandle | undefined)[] = [];
  /** Shared workers are never among these. */
  readonly #idle: WorkerHandle[] = [];
  /** Attempts without a worker: those that are waiting for one, in order, and those that are kept aside. */
  readonly #waiting: PooledAttempt[] = [];
  readonly #aside = new Set<PooledAttempt>();
  /**
   * For each attempt that was dropped from a shared worker, by id: the timer that ends the worker if it does not
   * answer.
   */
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

  submit(attempt: Attempt, followers: readonly Attempt[]): void {
    const pooled = { attempt, id: this.#nextId };
    this.#nextId += 1 + followers.length;
    if (this.#route(pooled)) this.#place(pooled, followers);
    else if (followers.length > 0) this.#host.gaveBack(followers);
  }

  /**
   * Finds an attempt's addresses. Returns false if that takes a while or fails, and then places it or hands it back
   * later.
   */
  #route(pooled: PooledAttempt): boolean {
    const { attempt } = pooled;
    const { definition } = attempt.planned.declaration;
    const { obstacle } = this.#transport;
    const body = obstacle ? { reason: obstacle } : this.#addressBook.route(definition, attempt.planned.owner);
    const hook = "id" in body && this.#setupWorker
      ? this.#addressBook.route(this.#setupWorker, undefined, definition)
      : undefined;
    if ("id" in body && (!hook || "id" in hook)) {
      pooled.addresses = { body, hook };
      return true;
    }
    const lacking = hook ?? body;
    this.#later(pooled, lacking, () => {
      if ("reason" in lacking) {
        this.#host.unreachable(attempt, (hook ? "it needs setupWorker, and " : "") + lacking.reason);
      } else if (this.#route(pooled)) this.#place(pooled);
    });
    return false;
  }

  /** Keeps an attempt aside until `wait` has settled. The host is never called from inside `submit`. */
  #later(pooled: PooledAttempt, wait: unknown, then: () => void): void {
    this.#aside.add(pooled);
    void Promise.resolve(wait).then(() => this.#aside.delete(pooled) && then());
  }

  #place(pooled: PooledAttempt, followers: readonly Attempt[] = []): void {
    const { attempt } = pooled;
    const worker = this.#transport.isShared ? this.#leastBusy() : this.#bestIdle(attempt);
    const fetching = fetchInputs(attempt, (value) => worker?.holdings.gives(attempt, value) ?? false);
    if (fetching) return this.#later(pooled, fetching, () => this.#place(pooled));
    if (worker) return this.#send(worker, pooled, followers);
    this.#waiting.push(pooled);
    if (!this.#workers.some((worker) => worker?.ready)) this.#grow();
    else this.#growing ??= setTimeout(() => this.#grow(), GROW_AFTER_MS);
  }

  /** The idle worker that holds most of an attempt's arguments; else one that need not encode a moved result first. */
  #bestIdle(attempt: Attempt): WorkerHandle | undefined {
    let [best, most] = [this.#idle.at(-1), -Infinity];
    for (const worker of this.#idle.length > 1 ? this.#idle : []) {
      const savings = worker.holdings.savings(attempt) || (worker.holdings.hasUnpacked ? -1 : 0);
      if (savings >= most) [best, most] = [worker, savings];
    }
    return best;
  }

  #leastBusy(): WorkerHandle {
    const workers = this.#workers.filter((worker) => worker !== undefined).sort((a, b) =>
      a.attempts.size - b.attempts.size
    );
    const isFull = workers.length === 0 ||
      (workers[0].attempts.size >= ATTEMPTS_A_THREAD && workers.length < coreCount() && roomForWorkers() > 0);
    return isFull ? this.#startWorker() : workers[0];
  }

  /** Starts a worker for each waiting attempt that none is starting for. */
  #grow(): void {
    clearTimeout(this.#growing);
    this.#growing = undefined;
    const starting = this.#workers.filter((worker) => worker && !worker.ready).length;
    // The first is started in any case, and attempts that get none of their own wait for it.
    const room = Math.max(roomForWorkers() - starting, this.#workers.some(Boolean) ? 0 : 1);
    const wanted = this.#waiting.length - starting;
    if (wanted > room) this.#host.warn(FEWER_WORKERS);
    for (let count = 0; count < Math.min(wanted, room); count++) this.#startWorker();
  }

  #startWorker(): WorkerHandle {
    const number = this.#workers.includes(undefined) ? this.#workers.indexOf(undefined) : this.#workers.length;
    const worker: WorkerHandle = new WorkerHandle(
      `${this.#transport.prefix}_${number}`,
      this.#transport,
      this.#addressBook,
      {
        report: (report) => this.#onReport(worker, report),
        ended: (error) => {
          worker.batch?.recall();
          // A worker that cannot even start fails an attempt, or another would be started for it without end.
          const victim = worker.ready ? undefined : this.#waiting.shift();
          if (victim) worker.attempts.set(victim.id, victim);
          this.#lose(worker, (others) => withOthers(error, others));
        },
      },
    );
    return this.#workers[number] = worker;
  }

  /** Ends a worker, and fails its attempts. Those that a shared worker has not come to get one more chance. */
  #lose(worker: WorkerHandle, errorAmong: (others: PooledAttempt[]) => TaskError): void {
    const all = [...worker.attempts.values()];
    const isSpared = (pooled: PooledAttempt) =>
      this.#transport.isShared && !pooled.startedAt && !pooled.wasSpared && (pooled.wasSpared = true);
    const lost = all.filter((pooled) => !isSpared(pooled));
    this.#retire(worker);
    for (const pooled of all) this.#release(worker, pooled);
    for (const pooled of all) {
      this.#later(pooled, undefined, () => {
        if (!lost.includes(pooled)) return this.#place(pooled);
        const error = errorAmong(lost.filter((other) => other !== pooled));
        this.#host.finished(pooled.attempt, failure(error, pooled.startedAt));
      });
    }
  }

  #send(worker: WorkerHandle, pooled: PooledAttempt, followers: readonly Attempt[]): void {
    const { attempt, id } = pooled;
    const place = this.#idle.lastIndexOf(worker);
    if (place >= 0) this.#idle.splice(place, 1);
    worker.attempts.set(id, pooled);
    if (followers.length > 0) worker.batch = this.#newBatch(worker, [attempt, ...followers], id);
    try {
      worker.run(pooled);
    } catch (thrown) {
      this.#later(pooled, undefined, () => this.#host.finished(attempt, failure(describeThrown(thrown))));
      this.#release(worker, pooled);
    }
  }

  #newBatch(worker: WorkerHandle, attempts: readonly Attempt[], firstId: number): Batch {
    return new Batch(attempts, firstId, worker.connection.board!, {
      giveBack: (followers) => this.#host.gaveBack(followers),
      handOver: (outcome, next, id) => {
        const { attempt } = worker.attempts.get(id - 1)!;
        worker.attempts.delete(id - 1);
        worker.attempts.set(id, { attempt: next, id });
        this.#commands.taskEnded(attempt, true);
        this.#host.handedOver(attempt, outcome, next);
        this.#host.started(next, worker.name);
      },
    });
  }

  #onReport(worker: WorkerHandle, report: Report): void {
    const pooled = "attempt" in report ? worker.attempts.get(report.attempt!) : undefined;
    switch (report.type) {
      case "ready":
        worker.ready = true;
        return this.#offer(worker);
      case "reached":
        return worker.batch?.reached(report.attempt);
      case "output":
        return this.#host.output(report.name, worker.name, report.kind, report.text, report.marks);
      case "warning":
        return this.#host.warn(report.message);
      case "secret":
        return this.#host.secret(report.secret);
      case "command":
        return this.#commands.note(pooled?.attempt, report.pid, report.state);
      case "catchUp":
      case "once":
      case "read":
      case "keys":
        return this.#state.ask(pooled?.attempt, report, (answer) => worker.answer(report, answer));
      case "packed":
        worker.holdings.packed(report.attempt, report.packed, report.error);
        return worker.updateHold();
      case "dropped":
        clearTimeout(this.#dropping.get(report.attempt));
        return void this.#dropping.delete(report.attempt);
    }

    if (!pooled) return;
    const { attempt } = pooled;
    switch (report.type) {
      case "started":
        pooled.startedAt = Date.now();
        return this.#host.started(attempt, worker.name);
      case "lock":
        pooled.waitsForLock = true;
        worker.updateHold();
        return this.#state.lock(attempt, () => {
          pooled.waitsForLock = false;
          worker.tell({ type: "lockGranted", attempt: report.attempt });
        });
      case "unlock":
        return this.#state.unlock(attempt, report.writes);
      case "unreachable": {
        const { definition } = attempt.planned.declaration;
        this.#addressBook.reject(definition, report.address, report);
        if (this.#setupWorker) this.#addressBook.reject(this.#setupWorker, report.address, report, definition);
        if (report.abandoned && !this.#transport.isShared) this.#retire(worker);
        this.#release(worker, pooled);
        return void (this.#route(pooled) && this.#place(pooled));
      }
      case "finished":
        return this.#onFinished(worker, pooled, report);
    }
  }

  #onFinished(worker: WorkerHandle, pooled: PooledAttempt, report: Report & { type: "finished" }): void {
    const { attempt, id, aborted } = pooled;
    const sent = report.outcome;
    const isMoved = sent.status === "passed" && (sent.value as Moved | undefined)?.movedBy !== undefined;
    const outcome: Outcome = sent.status !== "passed"
      ? sent
      : { ...sent, value: isMoved ? worker.holdings.keep(id, attempt.name) : received(sent.value as Packed) };
    if (report.goesOn) return worker.batch!.passed(outcome);
    if (!worker.batch) this.#sizer.single(outcome.durationMs);
    // A task that comes back on its timeout may only have raced its work against the signal.
    // One that has left a moved result had ended before the signal came.
    if ((report.abandoned || aborted?.name === TIMEOUT) && !isMoved && !this.#transport.isShared) {
      const stopped = this.#retire(worker);
      this.#release(worker, pooled);
      return this.#later(Object.assign(pooled, { stopped }), stopped, () => this.#host.finished(attempt, outcome));
    }
    this.#commands.taskEnded(attempt, outcome.status === "passed" && !aborted);
    // The reader of a moved result gets the first chance at the worker that has it.
    this.#release(worker, pooled, !isMoved);
    this.#host.finished(attempt, outcome);
    if (isMoved && this.#waiting.length > 0 && this.#idle.includes(worker)) {
      this.#send(worker, this.#waiting.shift()!, []);
    }
  }

  /** Takes an attempt from its worker. */
  #release(worker: WorkerHandle, { id }: PooledAttempt, servesWaiting = true): void {
    const { batch } = worker;
    worker.attempts.delete(id);
    worker.batch = undefined;
    batch?.end(this.#sizer);
    this.#offer(worker, servesWaiting);
  }

  /** Gives a free worker the next attempt that waits, or lets it idle. */
  #offer(worker: WorkerHandle, servesWaiting = true): void {
    if (worker.stopped) return;
    const next = servesWaiting ? this.#waiting.shift() : undefined;
    if (next) return this.#send(worker, next, []);
    worker.updateHold();
    if (!this.#transport.isShared) this.#idle.push(worker);
  }

  #retire(worker: WorkerHandle): Promise<void> {
    if (worker.stopped) return worker.stopped;
    this.#workers[this.#workers.indexOf(worker)] = undefined;
    if (this.#idle.includes(worker)) this.#idle.splice(this.#idle.indexOf(worker), 1);
    // First, because a worker that is blocked on a command cannot stop before that has.
    for (const { attempt } of worker.attempts.values()) this.#commands.taskEnded(attempt, false);
    // Attempts may have been waiting for this worker, if there was no room for more.
    if (this.#waiting.length > 0) this.#growing ??= setTimeout(() => this.#grow(), GROW_AFTER_MS);
    return worker.stop();
  }

  #find(attempt: Attempt): { pooled: PooledAttempt; worker?: WorkerHandle } {
    const isOfAttempt = (pooled: PooledAttempt) => pooled.attempt === attempt;
    const worker = this.#workers.find((worker) => worker?.attempts.values().some(isOfAttempt));
    return { worker, pooled: [...worker?.attempts.values() ?? [...this.#waiting, ...this.#aside]].find(isOfAttempt)! };
  }

  freeze(): void {
    for (const worker of this.#workers) worker?.batch?.freeze();
  }

  signal(attempt: Attempt, reason: TaskError): void {
    const { pooled, worker } = this.#find(attempt);
    pooled.aborted = reason;
    worker?.tell({ type: "signal", attempt: pooled.id, reason });
    // What has no worker yet does not start any more.
    if (!this.#waiting.includes(pooled)) return;
    this.#waiting.splice(this.#waiting.indexOf(pooled), 1);
    this.#later(pooled, undefined, () => this.#host.finished(attempt, failure(reason)));
  }

  drop(attempt: Attempt): Promise<void> {
    const { pooled, worker } = this.#find(attempt);
    this.#aside.delete(pooled);
    if (this.#waiting.includes(pooled)) this.#waiting.splice(this.#waiting.indexOf(pooled), 1);
    if (!worker) return pooled.stopped ?? Promise.resolve();
    const stopped = this.#transport.isShared ? this.#dropFromShared(worker, pooled) : this.#retire(worker);
    this.#release(worker, pooled);
    return stopped;
  }

  /**
   * The attempt's code may go on. Only if it blocks the thread, that is ended, or the others there would wait for ever.
   */
  #dropFromShared(worker: WorkerHandle, { attempt, id }: PooledAttempt): Promise<void> {
    this.#commands.taskEnded(attempt, false);
    worker.tell({ type: "drop", attempt: id });
    const message =
      `The task's thread was ended: it has been blocked since task ${quote(attempt.name)}, which shared it, ` +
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
