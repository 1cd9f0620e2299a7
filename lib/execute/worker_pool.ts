import process from "node:process";
import type { Definition } from "../define/definition.ts";
import { isPackageAliased } from "../runtime/package_alias.ts";
import { entryScript } from "../runtime/platform.ts";
import type { StateStore } from "../state/store.ts";
import { memberLabel, pack, unpack } from "../state/transfer.ts";
import type { Address } from "./address.ts";
import { AddressBook, type Route } from "./address_book.ts";
import { type Executor, type ExecutorHost, failure, type Job, type Outcome } from "./executor.ts";
import type { Answer, Greeting, Question, Report, WorkerConnection, WorkerListener } from "./protocol.ts";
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
  readonly #slotOf = new Map<Job, Slot>();
  readonly #commands = new RunningCommands<Job | undefined>();
  #nextId = 0;

  constructor(host: ExecutorHost, transport: Transport, setupWorker: Definition | undefined) {
    this.#host = host;
    this.#transport = transport;
    this.#setupWorker = setupWorker;
  }

  submit(job: Job): void {
    let slot = this.#idle.pop();
    if (!slot) {
      slot = { name: `${this.#transport.prefix}_${this.#slots.length}`, worker: undefined, assignment: undefined };
      this.#slots.push(slot);
    }
    slot.assignment = { job, id: this.#nextId++ };
    this.#slotOf.set(job, slot);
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
      },
    ]);
    if (aborted) connection.send([{ type: "signal", job: id, reason: aborted }]);
    addresses.add(body.id);
    if (hook) addresses.add(hook.id);
    connection.hold(true);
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
        if (slot.assignment) this.#finish(slot, failure(error, slot.assignment.startedAt));
      },
    });
  }

  #onReport(slot: Slot, report: Report): void {
    const { connection } = slot.worker!;
    const { store } = this.#host;
    switch (report.type) {
      case "output":
        return this.#host.output(report.name, slot.name, report.kind, report.text);
      case "warning":
        return this.#host.warn(report.message);
      case "command":
        return this.#commands.note(slot.assignment?.job, report.pid, report.running);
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
        return this.#dispatch(slot, assignment);
      }
      case "finished": {
        const sent = report.outcome;
        const outcome = sent.status === "passed" ? { ...sent, value: unpack(sent.value) } : sent;
        // A task that comes back on its timeout may only have raced its work against the signal.
        if (!report.abandoned && assignment.aborted?.name !== TIMEOUT) return this.#finish(slot, outcome);
        return void this.#retire(slot).then(() => slot.assignment === assignment && this.#finish(slot, outcome));
      }
    }
  }

  #finish(slot: Slot, outcome: Outcome): void {
    const { job } = slot.assignment!;
    if (outcome.status !== "passed" || slot.assignment!.aborted) this.#commands.end(job);
    this.#release(slot);
    this.#host.finished(job, outcome);
  }

  #release(slot: Slot): void {
    this.#slotOf.delete(slot.assignment!.job);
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
    if (slot.assignment) this.#commands.end(slot.assignment.job);
    return slot.stopped = new Promise((resolve) => {
      const timer = setTimeout(resolve, STOP_PATIENCE_MS);
      connection.close().then(resolve).finally(() => clearTimeout(timer));
    });
  }

  signal(job: Job, reason: TaskError): void {
    const { assignment, worker } = this.#slotOf.get(job)!;
    assignment!.aborted = reason;
    worker?.connection.send([{ type: "signal", job: assignment!.id, reason }]);
  }

  drop(job: Job): Promise<void> {
    const slot = this.#slotOf.get(job)!;
    const stopped = this.#retire(slot);
    this.#release(slot);
    return stopped;
  }

  close(): void {
    this.#commands.endAll();
    for (const slot of this.#slots) slot.worker?.connection.close();
  }
}
