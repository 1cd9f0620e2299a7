import type { Queue } from "bullmq";
import { secretNames } from "../../../base/secrets/known_secrets.ts";
import { mask } from "../../../base/secrets/mask.ts";
import { printable, quote } from "../../../base/wording.ts";
import type { Packed } from "../../values/format.ts";
import { received } from "../../values/value.ts";
import { packArguments } from "../attempt_arguments.ts";
import { type Attempt, type Executor, type ExecutorHost, failure, type Outcome } from "../executor.ts";
import { accessTo, convertAnswer, type StateAccess } from "../pool/host.ts";
import type { Answer } from "../pool/protocol.ts";
import { describeThrown, type TaskError, taskError } from "../task_error.ts";
import { argumentsToSend, type Catalog } from "./catalog.ts";
import { prolong } from "./expiry.ts";
import { forRedis, type JobData, spellArguments, type ToCoordinator, type ToWorker } from "./messages.ts";
import type { Head, Link } from "./redis_link.ts";
import { isFromReplica, isFull, isReply, wordsOf } from "./requirements.ts";
import { WorkerPresence } from "./worker_presence.ts";

/** How often the queue is looked at, for what no message can tell: that there is no worker, or that a job is gone. */
const CHECK_MS = 1500;

/** How long a run waits for a Redis that has gone away. */
const OUTAGE_MS = 20_000;

/** A task that is lost this often while it runs is likely the cause. */
const MOST_LOSSES = 3;

/** One that had not started is more likely a bystander. But it too is not issued without end. */
const MOST_ISSUES = 10;

/**
 * Redis stays full for a moment after it has refused a large value. So a job that it refuses is issued again after this
 * pause, unless its arguments are so long that it may be the cause.
 */
const FULL_PAUSE_MS = 500;
const LONG_ARGUMENTS = 2 ** 20;

const STOP_PATIENCE_MS = 6000;

/** What the executor of one run is made of. */
export interface QueueSetup {
  readonly run: string;
  /** As people write it. */
  readonly file: string;
  readonly link: Link<ToCoordinator, ToWorker>;
  readonly queue: Queue<JobData>;
  readonly catalog: Catalog;
  /** BullMQ's priority for a task. */
  priorityOf(task: number): number | undefined;
}

/**
 * An attempt, while the queue has it. Each time that it is queued it gets a job with a new id, so an earlier job is no
 * longer heard.
 */
interface QueuedAttempt {
  readonly attempt: Attempt;
  readonly data: JobData;
  id: string;
  /** How often it was lost: after it had started, and in all. */
  losses: number;
  reissues: number;
  /** Whether this issue has gone to Redis, which it does not while that is away. */
  isSent?: boolean;
  /** The channel of its worker, and when it started there by this machine's clock. */
  from?: string;
  startedAt?: number;
  aborted?: TaskError;
  /** Whether Redis did not have it at the last check. Its last message may have been on the way. */
  missed?: boolean;
}

/** Why a job will not come back, as the parts of its error. */
interface Loss {
  readonly name: string;
  readonly what: string;
  readonly detail?: string;
}

const LOST_WORKER: Loss = { name: "WorkerError", what: "has lost its worker" };

const LOST_JOB: Loss = {
  name: "RedisError",
  what: "has vanished from the queue",
  detail: "Redis may be evicting keys. Raise its maxmemory, and set its maxmemory-policy to noeviction",
};

/** A name from another machine ends up in logs and in the names of files. */
const tame = (worker: string) => String(worker).replace(/[^\w.-]/g, "_");

/** Runs attempts on the workers of a BullMQ queue. The state stays here, and they ask for it. */
export class QueueExecutor implements Executor {
  /** BullMQ hands out one job at a time. */
  readonly room = 0;
  readonly #host: ExecutorHost;
  readonly #state: StateAccess;
  readonly #setup: QueueSetup;
  readonly #presence: WorkerPresence;
  readonly #queuedById = new Map<string, QueuedAttempt>();
  readonly #workers = new Set<string>();
  /** For each dropped job, what to call when its worker says that it has stopped. */
  readonly #stopping = new Map<string, () => void>();
  readonly #checks = setInterval(() => this.#check(), CHECK_MS);
  #nextId = 0;
  #outage: ReturnType<typeof setTimeout> | undefined;
  #gaveUp = false;
  /** The jobs whose keys have yet to get their end. */
  #fresh: string[][] = [];
  readonly #outbox: { name: string; data: JobData; opts: { jobId: string } }[] = [];

  constructor(host: ExecutorHost, setup: QueueSetup) {
    const { link, catalog, file } = this.#setup = setup;
    this.#host = host;
    this.#state = accessTo(host.stateStore);
    this.#presence = new WorkerPresence(catalog.identity, file, link.url, (message) => host.warn(message));
    link.listener = {
      message: (message) => this.#hear(message),
      undelivered: (head, reason) => this.#undelivered(head, reason),
      down: () => this.#down(),
      up: () => this.#up(),
    };
    if (link.isUp) this.#check();
    else this.#down();
  }

  #tell(to: string, message: ToWorker): void {
    void this.#setup.link.send(to, message);
  }

  /** Waiting for a worker is work, but an idle connection must not hide a stuck task on the main thread. */
  #updateHold(): void {
    (this.#checks as unknown as Record<string, () => void>)[this.#queuedById.size > 0 ? "ref" : "unref"]();
  }

  submit(attempt: Attempt): void {
    const { name, number, planned, timeout } = attempt;
    const placement = attempt.placement as JobData["placement"];
    const keep = attempt.keep === "move" ? "copy" : attempt.keep;
    const data = { name, number, callee: this.#setup.catalog.calleeOf(planned), keep, timeout, placement } as const;
    let [args, error]: [string?, TaskError?] = [];
    try {
      args = attempt.args &&
        spellArguments(packArguments({ ...attempt, args: argumentsToSend(planned, attempt.args) }, forRedis, true));
    } catch (thrown) {
      error = describeThrown(thrown);
    }
    const secrets = { secretNames, shownName: mask(name) === name ? undefined : mask(name) };
    const queued = { attempt, data: { ...data, ...secrets, args }, id: "", losses: 0, reissues: 0 };
    this.#enqueue(queued, error ?? (this.#gaveUp ? this.#outageError() : undefined));
  }

  /** Adds a job for an attempt, or fails it with `error`. While Redis is away, it waits for that to come back. */
  #enqueue(queued: QueuedAttempt, error?: TaskError): void {
    const { run, link, priorityOf } = this.#setup;
    const id = `${run}-${this.#nextId++}`;
    this.#queuedById.set(
      id,
      Object.assign(queued, { id, from: undefined, startedAt: undefined, missed: false, isSent: link.isUp }),
    );
    this.#updateHold();
    if (error) return queueMicrotask(() => this.#finish(id, failure(error)));
    if (!link.isUp) return;
    const opts = { jobId: id, priority: priorityOf(queued.attempt.task), removeOnComplete: true, removeOnFail: true };
    if (this.#outbox.push({ name: "task", data: queued.data, opts }) === 1) queueMicrotask(() => this.#addAll());
  }

  async #addAll(): Promise<void> {
    const { link, queue } = this.#setup;
    const jobs = this.#outbox.splice(0);
    const ids = jobs.map(({ opts }) => opts.jobId);
    try {
      await (jobs.length === 1 ? queue.add("task", jobs[0].data, jobs[0].opts) : queue.addBulk(jobs));
    } catch (thrown) {
      // After any other error the connection is down, or a check finds the job missing.
      link.notice(thrown);
      if (isReply(thrown) && !isFromReplica(thrown)) {
        for (const id of ids) this.#refused(id, wordsOf(thrown));
      }
    }
    if (this.#fresh.push(ids) > 1) return;
    const stillThere = () => this.#fresh.splice(0).flat().filter((id) => this.#queuedById.has(id));
    (setTimeout(() => prolong(link.commands, queue.name, stillThere()), 50) as unknown as { unref(): void }).unref();
  }

  #refused(id: string, detail: string): void {
    const isSmall = (this.#queuedById.get(id)?.data.args?.length ?? 0) < LONG_ARGUMENTS;
    if (!isSmall || !isFull(detail)) {
      return this.#fail(id, taskError("RedisError", `Redis did not take the task: ${detail}`));
    }
    // It may have been taken all the same, if it went with others.
    const again = () =>
      this.#queuedById.get(id)?.from || this.#lost(id, { name: "RedisError", what: "was refused by Redis", detail });
    (setTimeout(again, FULL_PAUSE_MS) as unknown as { unref(): void }).unref();
  }

  #take(id: string): QueuedAttempt | undefined {
    const queued = this.#queuedById.get(id);
    this.#queuedById.delete(id);
    this.#updateHold();
    return queued;
  }

  #finish(id: string, outcome: Outcome): void {
    const queued = this.#take(id);
    if (queued) this.#host.finished(queued.attempt, { ...outcome, startedAt: queued.startedAt ?? Date.now() });
  }

  /** Gives up an attempt's job, wherever that is. Resolves with whether it was still waiting in the queue. */
  #withdraw({ id, from }: QueuedAttempt): Promise<boolean> {
    if (from) this.#tell(from, { type: "drop", run: this.#setup.run, job: id });
    return this.#setup.queue.remove(id).then((code) => code === 1, () => false);
  }

  /** Fails the attempt of a job, wherever it is. */
  #fail(id: string, error: TaskError): void {
    const queued = this.#queuedById.get(id);
    if (!queued) return this.#stopping.get(id)?.();
    void this.#withdraw(queued);
    this.#host.stateStore.forget(queued.attempt);
    this.#finish(id, failure(error, queued.startedAt));
  }

  /**
   * Queues an attempt again whose job will not come back, unless that was so too often. One that is handed back is no
   * `loss`.
   */
  #lost(id: string, loss: Loss | undefined): void {
    const queued = this.#queuedById.get(id);
    if (!queued) return this.#stopping.get(id)?.();
    const { attempt, aborted, startedAt } = queued;
    if (aborted) return this.#fail(id, aborted);
    if (loss && queued.isSent) {
      const { name, what, detail } = loss;
      queued.reissues++;
      if (startedAt !== undefined) queued.losses++;
      if (queued.losses === MOST_LOSSES || queued.reissues === MOST_ISSUES) {
        const times = queued.losses === MOST_LOSSES ? MOST_LOSSES : MOST_ISSUES;
        return this.#fail(id, taskError(name, `The task ${what} ${times} times${detail ? `: ${detail}` : ""}`));
      }
      if (loss === LOST_WORKER && startedAt !== undefined) {
        this.#host.warn(`Task ${quote(attempt.name)} ${what}, and runs again`);
      }
    }
    void this.#withdraw(queued);
    this.#host.stateStore.forget(attempt);
    this.#enqueue(this.#take(id)!);
  }

  /** Running the task again would only make the same message again. */
  #undelivered({ type, job, name }: Head, reason: string): void {
    if (job === undefined) {
      const what = name === undefined ? "a worker's message" : `some output of task ${quote(name)}`;
      return this.#host.warn(`Redis did not pass on ${what}: ${reason}`);
    }
    const what = type === "unlock" ? "what the task wrote under the lock" : "the task's result";
    const wayOut = reason.includes("maxmemory") ? " Raise maxmemory, or pass large values in files" : "";
    this.#fail(
      job,
      taskError("RedisError", `Redis did not pass on ${what}: ${reason.replace(/\.?$/, ".")}${wayOut}`),
    );
  }

  #present({ worker, identity, trouble }: ToCoordinator & { type: "present" }): void {
    this.#presence.present(tame(worker), identity);
    if (!trouble || !identity.codes.includes(this.#setup.queue.name)) return;
    const detail = printable(trouble);
    this.#host.warn(`Redis refuses the worker ${tame(worker)}: ${detail}`);
    if (!isFull(detail)) return;
    // A full Redis gives a job to no worker, and the waiting jobs may be what fills it.
    const loss = { name: "RedisError", what: "could not be fetched by a worker", detail };
    for (const { id, from } of [...this.#queuedById.values()]) if (!from) this.#lost(id, loss);
  }

  #hear(message: ToCoordinator): void {
    const { run } = this.#setup;
    const { from } = message;
    if (message.type === "present") return this.#present(message);
    this.#presence.heard();
    this.#workers.add(from);
    const queued = "job" in message && message.job ? this.#queuedById.get(message.job) : undefined;
    switch (message.type) {
      case "output":
        return this.#host.output(message.name, tame(message.worker), message.kind, message.text, message.marks);
      case "warning":
        return this.#host.warn(message.message);
      case "secret":
        return this.#host.secret(message.secret);
      case "ask":
        return this.#answer(queued?.attempt, message);
      case "lost":
        return this.#lost(message.job, LOST_WORKER);
      case "handedBack":
        return this.#lost(message.job, undefined);
    }

    if (!queued) {
      const hasEnded = message.type === "finished" || message.type === "unreachable";
      return hasEnded ? this.#stopping.get(message.job)?.() : this.#tell(from, { type: "drop", run, job: message.job });
    }
    const { attempt, id, aborted } = Object.assign(queued, { from });
    switch (message.type) {
      case "started":
        queued.startedAt = Date.now();
        if (aborted) this.#tell(from, { type: "signal", run, job: id, reason: aborted });
        return this.#host.started(attempt, tame(message.worker));
      case "lock":
        return this.#state.lock(attempt, () => this.#tell(from, { type: "lockGranted", run, job: id }));
      case "unlock":
        return this.#state.unlock(attempt, message.writes);
      case "finished": {
        const { outcome } = message;
        return this.#finish(id, outcome.status === "passed" ? { ...outcome, value: received(outcome.value) } : outcome);
      }
      case "unreachable":
        this.#take(id);
        return this.#host.unreachable(attempt, message.reason);
    }
  }

  #answer(attempt: Attempt | undefined, { from, id, question }: ToCoordinator & { type: "ask" }): void {
    const send = (answer: Answer<Packed>) => this.#tell(from, { type: "answer", run: this.#setup.run, id, answer });
    this.#state.ask(attempt, question, (answer) => {
      try {
        send(convertAnswer(question, answer, forRedis));
      } catch (thrown) {
        send({ type: "refused", message: (thrown as Error).message });
      }
    });
  }

  async #check(): Promise<void> {
    const { link, queue, run } = this.#setup;
    if (!link.isUp) return;
    link.probe();
    const ids = [...this.#queuedById.keys()];
    const gone = new Set(await prolong(link.commands, queue.name, ids));
    // Only now, so that a Redis that is silent is not taken for one without workers.
    if (link.isUp) this.#presence.next(this.#queuedById.size > 0);
    this.#tell("workers", { type: "presenceCheck", run });
    for (const queued of ids.flatMap((id) => this.#queuedById.get(id) ?? [])) {
      if (gone.has(queued.id) && queued.missed) {
        this.#lost(queued.id, queued.startedAt === undefined ? LOST_JOB : LOST_WORKER);
      } else queued.missed = gone.has(queued.id);
    }
  }

  #lostLink(): Loss {
    return { name: "RedisError", what: "has lost its connection to Redis", detail: this.#setup.link.fault };
  }

  #outageError(): TaskError {
    const { url, fault } = this.#setup.link;
    return taskError(
      "RedisError",
      `The Redis at ${url} has been away for ${OUTAGE_MS / 1000} s${
        fault ? `: ${fault}` : ""
      }. When it is back, resume the run`,
    );
  }

  #down(): void {
    const { fault } = this.#setup.link;
    this.#host.warn(
      `${
        fault ? `Redis cannot be used: ${fault}` : "The connection to Redis broke"
      }. Tasks that were on it run again, if it is back within ${OUTAGE_MS / 1000} s`,
    );
    for (const id of [...this.#queuedById.keys()]) if (this.#queuedById.get(id)?.from) this.#lost(id, this.#lostLink());
    this.#outage = setTimeout(() => {
      this.#gaveUp = true;
      for (const id of [...this.#queuedById.keys()]) this.#finish(id, failure(this.#outageError()));
    }, OUTAGE_MS);
  }

  #up(): void {
    clearTimeout(this.#outage);
    this.#gaveUp = false;
    this.#setup.link.hold(false);
    this.#presence.heard();
    for (const id of [...this.#queuedById.keys()]) this.#lost(id, this.#lostLink());
  }

  #queuedOf(attempt: Attempt): QueuedAttempt {
    return this.#queuedById.values().find((queued) => queued.attempt === attempt)!;
  }

  freeze(): void {}

  signal(attempt: Attempt, reason: TaskError): void {
    const queued = Object.assign(this.#queuedOf(attempt), { aborted: reason });
    const { id, from } = queued;
    if (from) this.#tell(from, { type: "signal", run: this.#setup.run, job: id, reason });
    else void this.#withdraw(queued).then((waited) => waited && !queued.from && this.#finish(id, failure(reason)));
  }

  drop(attempt: Attempt): Promise<void> {
    const queued = this.#take(this.#queuedOf(attempt).id)!;
    void this.#withdraw(queued);
    if (!queued.from || !this.#setup.link.isUp) return Promise.resolve();
    return new Promise((resolve) => {
      const stopped = () => {
        clearTimeout(timer);
        this.#stopping.delete(queued.id);
        resolve();
      };
      const timer = setTimeout(stopped, STOP_PATIENCE_MS);
      this.#stopping.set(queued.id, stopped);
    });
  }

  close(): void {
    const { link, run, queue } = this.#setup;
    clearInterval(this.#checks);
    clearTimeout(this.#outage);
    link.listener = undefined;
    for (const worker of this.#workers) this.#tell(worker, { type: "end", run });
    void prolong(link.commands, queue.name, []);
  }
}
