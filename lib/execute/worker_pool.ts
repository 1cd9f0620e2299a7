import process from "node:process";
import type { Definition } from "../define/definition.ts";
import { isPackageAliased } from "../runtime/package_alias.ts";
import { entryScript } from "../runtime/platform.ts";
import type { StateStore } from "../state/store.ts";
import { memberLabel, pack, unpack } from "../state/transfer.ts";
import type { Address } from "./address.ts";
import { AddressBook, type Route } from "./address_book.ts";
import { type Batch, BatchSizer, packFollowers, RECALL_AFTER_MS } from "./batch.ts";
import { type Executor, type ExecutorHost, failure, type Job, type Outcome } from "./executor.ts";
import type { Answer, Followers, Greeting, Question, Report, WorkerConnection, WorkerListener } from "./protocol.ts";
import { RunningCommands } from "./running_commands.ts";
import { describeThrown, type TaskError, TIMEOUT } from "./task_error.ts";

/** How a pool gets its workers. */
export interface Transport {
  /** Workers are named `prefix_0`, `prefix_1` and so on. */
  readonly prefix: string;
  /** Why no worker can be started here, if that is so. */
  readonly obstacle?: string;
  connect(greeting: Greeting, listener: WorkerListener): WorkerConnection;
}

/** A job, while a slot has it. */
interface Assignment {
  readonly job: Job;
  readonly id: number;
  startedAt?: number;
  aborted?: TaskError;
}

/** A place for one worker. The name outlives a worker that dies. */
interface Slot {
  readonly name: string;
  worker: { readonly connection: WorkerConnection; readonly addresses: Set<number> } | undefined;
  assignment: Assignment | undefined;
  batch?: Batch;
  /** Resolves when the last worker that was ended has stopped. */
  stopped?: Promise<void>;
}

/** A thread that is inside a native call stops only when that returns. The run does not wait for ever. */
const STOP_PATIENCE_MS = 5000;

function answer(store: StateStore, job: Job | undefined, question: Question): Answer {
  if (question.type === "keys") return { type: "keys", keys: store.keys(job, question.space) };
  const reading = store.read(job, question.space, question.key, question.known);
  if (!reading) return { type: "unchanged" };
  const label = memberLabel(question.space === "state" ? "state" : "state.results", question.key);
  return { type: "value", reading: { ...reading, value: pack(reading.value, label) } };
}

/** Runs each job on a worker of its own. Workers start when first needed, are used again, and are replaced if they die. */
export class WorkerPool implements Executor {
  readonly #host: ExecutorHost;
  readonly #transport: Transport;
  readonly #setupWorker: Definition | undefined;
  readonly #addresses = new AddressBook(entryScript());
  readonly #slots: Slot[] = [];
  readonly #idle: Slot[] = [];
  readonly #commands = new RunningCommands<Job | undefined>();
  readonly #sizer = new BatchSizer();
  #nextId = 0;

  constructor(host: ExecutorHost, transport: Transport, setupWorker: Definition | undefined) {
    this.#host = host;
    this.#transport = transport;
    this.#setupWorker = setupWorker;
  }

  get room(): number {
    return this.#idle.at(-1)?.worker?.connection.board ? this.#sizer.room : 0;
  }

  submit(job: Job, followers: readonly Job[]): void {
    let slot = this.#idle.pop();
    if (!slot) {
      slot = { name: `${this.#transport.prefix}_${this.#slots.length}`, worker: undefined, assignment: undefined };
      this.#slots.push(slot);
    }
    slot.assignment = { job, id: this.#nextId };
    if (followers.length > 0) {
      const board = slot.worker!.connection.board!;
      const [jobs, firstId, sentAt] = [[job, ...followers], this.#nextId, performance.now()];
      const timer = setTimeout(() => this.#recall(slot), RECALL_AFTER_MS);
      slot.batch = { jobs, firstId, board, sentAt, current: 0, claimed: undefined, end: jobs.length, timer };
      board.open(jobs.length);
    }
    this.#nextId += 1 + followers.length;
    this.#dispatch(slot, slot.assignment);
  }

  #dispatch(slot: Slot, assignment: Assignment): void {
    const { job } = assignment;
    const { definition } = job.work.declaration;
    const later = (wait: unknown, then: () => void) =>
      void Promise.resolve(wait).then(() => slot.assignment === assignment && then());
    const giveBack = (reason: string) =>
      later(undefined, () => {
        this.#release(slot);
        this.#host.unreachable(job, reason);
      });
    const isAddress = (route: Route | Promise<Route>, subject: string): route is Address => {
      if (route instanceof Promise) later(route, () => this.#dispatch(slot, assignment));
      else if ("reason" in route) giveBack(subject + route.reason);
      return "id" in route;
    };

    if (this.#transport.obstacle) return giveBack(this.#transport.obstacle);
    const body = this.#addresses.route(definition, job.work.owner);
    if (!isAddress(body, "")) return;
    const hook = this.#setupWorker && this.#addresses.route(this.#setupWorker, undefined, definition);
    if (hook && !isAddress(hook, "it needs setupWorker, and ")) return;
    try {
      this.#send(slot, assignment, body, hook);
    } catch (thrown) {
      later(undefined, () => this.#finish(slot, failure(describeThrown(thrown))));
    }
  }

  #send(slot: Slot, { job, id, aborted }: Assignment, body: Address, hook: Address | undefined): void {
    const { name, attempt, keepResult } = job;
    const [args, timed] = [job.args && pack(job.args, "args"), job.timeout !== undefined];
    const { connection, addresses } = slot.worker ??= { connection: this.#connect(slot), addresses: new Set() };
    const brief = (address: Address) => addresses.has(address.id) ? address.id : address;
    const { batch } = slot;
    const followers = batch && batch.claimed === undefined ? this.#packFollowers(batch, addresses) : undefined;
    connection.send([
      {
        type: "run",
        job: id,
        name,
        attempt,
        keepResult,
        timed,
        args,
        body: brief(body),
        setupWorker: hook && brief(hook),
        followers,
      },
    ]);
    if (aborted) connection.send([{ type: "signal", job: id, reason: aborted }]);
    addresses.add(body.id);
    if (hook) addresses.add(hook.id);
    for (const address of followers?.bodies ?? []) if (typeof address !== "number") addresses.add(address.id);
    connection.hold(true);
  }

  /** Followers that are not sent are given back when the job ends, and then fail or fall back by themselves. */
  #packFollowers({ jobs }: Batch, known: ReadonlySet<number>): Followers | undefined {
    try {
      return packFollowers(jobs.slice(1), (definition, { work }) => {
        const route = this.#addresses.route(definition, work.owner);
        return "id" in route ? (known.has(route.id) ? route.id : route) : undefined;
      });
    } catch {
      return undefined;
    }
  }

  /** Moves a slot on to the next job of its batch, which the worker has claimed. */
  #handOver(slot: Slot, outcome: Outcome): void {
    const batch = slot.batch!;
    const { job } = slot.assignment!;
    const next = batch.jobs[++batch.current];
    slot.assignment = { job: next, id: batch.firstId + batch.current };
    this.#commands.taskEnded(job, true);
    this.#host.handedOver(job, outcome, next);
    this.#host.started(next, slot.name);
  }

  /** Takes the outcomes off the board, up to the job at `index` or one whose outcome comes as a message. */
  #catchUp(slot: Slot, index: number): void {
    const batch = slot.batch!;
    for (let outcome; batch.current < index && (outcome = batch.board.read(batch.current));) {
      this.#handOver(slot, outcome);
    }
  }

  #giveBack(batch: Batch, from: number): void {
    const followers = batch.jobs.slice(from, batch.end);
    batch.end = Math.min(batch.end, from);
    if (followers.length > 0) this.#host.gaveBack(followers);
  }

  /** Takes back the followers that have not begun, and reports those that have ended. */
  #recall(slot: Slot): void {
    const batch = slot.batch!;
    batch.claimed ??= batch.board.close();
    this.#catchUp(slot, batch.claimed - 1);
    this.#giveBack(batch, batch.claimed);
  }

  #endBatch(slot: Slot): void {
    const { batch } = slot;
    if (!batch) return;
    slot.batch = undefined;
    clearTimeout(batch.timer);
    this.#sizer.batch(batch.jobs.length, batch.current + 1, performance.now() - batch.sentAt);
    this.#giveBack(batch, batch.current + 1);
  }

  freeze(): void {
    for (const { batch } of this.#slots) if (batch) batch.claimed ??= batch.board.close();
  }

  #connect(slot: Slot): WorkerConnection {
    const greeting = {
      worker: slot.name,
      entryScript: entryScript(),
      args: process.argv.slice(2),
      aliasPackage: isPackageAliased(),
    };
    return this.#transport.connect(greeting, {
      report: (report) => this.#onReport(slot, report),
      ended: (error) => {
        slot.worker = undefined;
        if (slot.batch) this.#recall(slot);
        if (slot.assignment) this.#finish(slot, failure(error, slot.assignment.startedAt));
      },
    });
  }

  #onReport(slot: Slot, report: Report): void {
    const { connection } = slot.worker!;
    const { store } = this.#host;
    switch (report.type) {
      case "reached":
        return this.#catchUp(slot, report.job - slot.batch!.firstId);
      case "output":
        return this.#host.output(report.name, slot.name, report.kind, report.text);
      case "warning":
        return this.#host.warn(report.message);
      case "command":
        return this.#commands.note(slot.assignment?.job, report.pid, report.state);
      case "read":
      case "keys":
        try {
          return connection.answer(answer(store, slot.assignment?.job, report));
        } catch (thrown) {
          return connection.answer({ type: "refused", message: describeThrown(thrown).message });
        }
    }

    const { assignment } = slot;
    if (assignment?.id !== report.job) return;
    const { job } = assignment;
    switch (report.type) {
      case "started":
        assignment.startedAt = Date.now();
        return this.#host.started(job, slot.name);
      case "lock":
        // Waiting for the lock is no work: if its holder is stuck on the main thread, the event loop must run dry.
        connection.hold(false);
        return store.lock(job, () => {
          connection.hold(true);
          connection.send([{ type: "lockGranted", job: report.job }]);
        });
      case "unlock":
        return store.unlock(job, report.writes);
      case "unreachable": {
        const { definition } = job.work.declaration;
        this.#addresses.reject(definition, report.address, report);
        if (this.#setupWorker) this.#addresses.reject(this.#setupWorker, report.address, report, definition);
        if (report.abandoned) this.#retire(slot);
        this.#endBatch(slot);
        return this.#dispatch(slot, assignment);
      }
      case "finished": {
        const sent = report.outcome;
        const outcome = sent.status === "passed" ? { ...sent, value: unpack(sent.value) } : sent;
        if (report.goesOn) {
          this.#handOver(slot, outcome);
          return this.#catchUp(slot, (slot.batch!.claimed ?? 0) - 1);
        }
        if (!slot.batch) this.#sizer.single(outcome.durationMs);
        // A task that comes back on its timeout may only have raced its work against the signal.
        if (!report.abandoned && assignment.aborted?.name !== TIMEOUT) return this.#finish(slot, outcome);
        return void this.#retire(slot).then(() => slot.assignment === assignment && this.#finish(slot, outcome));
      }
    }
  }

  #finish(slot: Slot, outcome: Outcome): void {
    const { job } = slot.assignment!;
    this.#commands.taskEnded(job, outcome.status === "passed" && !slot.assignment!.aborted);
    this.#release(slot);
    this.#host.finished(job, outcome);
  }

  #release(slot: Slot): void {
    this.#endBatch(slot);
    slot.assignment = undefined;
    slot.worker?.connection.hold(false);
    // A worker that is running already is the first choice for the next job.
    if (slot.worker) this.#idle.push(slot);
    else this.#idle.unshift(slot);
  }

  #retire(slot: Slot): Promise<void> {
    const connection = slot.worker?.connection;
    slot.worker = undefined;
    if (!connection) return slot.stopped ?? Promise.resolve();
    // First, because a worker that is blocked on a command cannot stop before that has.
    if (slot.assignment) this.#commands.taskEnded(slot.assignment.job, false);
    return slot.stopped = new Promise((resolve) => {
      const timer = setTimeout(resolve, STOP_PATIENCE_MS);
      connection.close().then(resolve).finally(() => clearTimeout(timer));
    });
  }

  #slotOf(job: Job): Slot {
    return this.#slots.find((slot) => slot.assignment?.job === job)!;
  }

  signal(job: Job, reason: TaskError): void {
    const { assignment, worker } = this.#slotOf(job);
    assignment!.aborted = reason;
    worker?.connection.send([{ type: "signal", job: assignment!.id, reason }]);
  }

  drop(job: Job): Promise<void> {
    const slot = this.#slotOf(job);
    const stopped = this.#retire(slot);
    this.#release(slot);
    return stopped;
  }

  close(): void {
    this.#commands.endAll();
    for (const slot of this.#slots) slot.worker?.connection.close();
  }
}
