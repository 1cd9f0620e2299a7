import type { Queue } from "bullmq";
import { type Executor, type ExecutorHost, failure, type Job, type Outcome } from "../execute/executor.ts";
import { packArguments } from "../execute/job_arguments.ts";
import { accessTo, convertAnswer, type StateAccess } from "../execute/pool_host.ts";
import type { Answer } from "../execute/protocol.ts";
import { describeThrown, type TaskError, taskError } from "../execute/task_error.ts";
import { quote } from "../graph/wording.ts";
import type { Packed } from "../values/format.ts";
import { received } from "../values/value.ts";
import { argumentsToSend, type Catalog } from "./catalog.ts";
import { prolong } from "./expiry.ts";
import type { Link } from "./link.ts";
import { forRedis, type JobData, spell, type ToCoordinator, type ToWorker } from "./messages.ts";
import { RollCall } from "./roll_call.ts";

/** How often the queue is looked at, for what no message can tell: that there is no worker, or that a job is gone. */
const CHECK_MS = 1500;

/** How long a run waits for a Redis that has gone away. */
const OUTAGE_MS = 20_000;

/** A task that takes its worker down this often is likely the cause. */
const MOST_LOSSES = 3;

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

/** A job, while the queue has it. Each time that it is issued it gets a new id, so an earlier issue is no longer heard. */
interface Issue {
  readonly job: Job;
  readonly data: JobData;
  id: string;
  losses: number;
  /** The channel of its worker, and when it started there by this machine's clock. */
  from?: string;
  startedAt?: number;
  aborted?: TaskError;
  /** Whether Redis did not have it at the last check. Its last message may have been on the way. */
  missed?: boolean;
}

/** A name from another machine ends up in logs and in the names of files. */
const tame = (worker: string) => String(worker).replace(/[^\w.-]/g, "_");

/** Runs jobs on the workers of a BullMQ queue. The state stays here, and they ask for it. */
export class QueueExecutor implements Executor {
  /** BullMQ hands out one job at a time. */
  readonly room = 0;
  readonly #host: ExecutorHost;
  readonly #state: StateAccess;
  readonly #setup: QueueSetup;
  readonly #rollCall: RollCall;
  readonly #issues = new Map<string, Issue>();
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
    this.#state = accessTo(host.store);
    this.#rollCall = new RollCall(catalog.identity, file, link.url, (message) => host.warn(message));
    link.listener = { message: (message) => this.#hear(message), down: () => this.#down(), up: () => this.#up() };
    if (link.isUp) this.#check();
    else this.#down();
  }

  #tell(to: string, message: ToWorker): void {
    void this.#setup.link.send(to, message);
  }

  /** Waiting for a worker is work, but an idle connection must not hide a stuck task on the main thread. */
  #updateHold(): void {
    (this.#checks as unknown as Record<string, () => void>)[this.#issues.size > 0 ? "ref" : "unref"]();
  }

  submit(job: Job): void {
    const { name, attempt, work, timeout } = job;
    const placement = job.placement as JobData["placement"];
    const keep = job.keep === "move" ? "copy" : job.keep;
    const data = { name, attempt, callee: this.#setup.catalog.calleeOf(work), keep, timeout, placement } as const;
    let [args, error]: [string?, TaskError?] = [];
    try {
      args = job.args && spell(packArguments({ ...job, args: argumentsToSend(work, job.args) }, forRedis, true));
    } catch (thrown) {
      error = describeThrown(thrown);
    }
    const issue = { job, data: { ...data, args }, id: "", losses: 0 };
    this.#issue(issue, error ?? (this.#gaveUp ? this.#outageError() : undefined));
  }

  /** Hands a job to the queue, or fails it with `error`. While Redis is away, it waits for that to come back. */
  #issue(issue: Issue, error?: TaskError): void {
    const { run, link, priorityOf } = this.#setup;
    const id = `${run}-${this.#nextId++}`;
    this.#issues.set(id, Object.assign(issue, { id, from: undefined, startedAt: undefined, missed: false }));
    this.#updateHold();
    if (error) return queueMicrotask(() => this.#finish(id, failure(error)));
    if (!link.isUp) return;
    const opts = { jobId: id, priority: priorityOf(issue.job.task), removeOnComplete: true, removeOnFail: true };
    if (this.#outbox.push({ name: "task", data: issue.data, opts }) === 1) queueMicrotask(() => this.#addAll());
  }

  async #addAll(): Promise<void> {
    const { link, queue } = this.#setup;
    const jobs = this.#outbox.splice(0);
    const ids = jobs.map(({ opts }) => opts.jobId);
    try {
      await (jobs.length === 1 ? queue.add("task", jobs[0].data, jobs[0].opts) : queue.addBulk(jobs));
    } catch (thrown) {
      // After any other error the connection is down, or a check finds the job missing.
      const { name, message } = thrown as Error;
      const error = taskError("RedisError", `Redis did not take the task: ${message}`);
      if (name === "ReplyError") { for (const id of ids) this.#finish(id, failure(error)); }
    }
    if (this.#fresh.push(ids) > 1) return;
    const stillThere = () => this.#fresh.splice(0).flat().filter((id) => this.#issues.has(id));
    (setTimeout(() => prolong(link.commands, queue.name, stillThere()), 50) as unknown as { unref(): void }).unref();
  }

  #take(id: string): Issue | undefined {
    const issue = this.#issues.get(id);
    this.#issues.delete(id);
    this.#updateHold();
    return issue;
  }

  #finish(id: string, outcome: Outcome): void {
    const issue = this.#take(id);
    if (issue) this.#host.finished(issue.job, { ...outcome, startedAt: issue.startedAt ?? Date.now() });
  }

  /** Gives up a job's issue, wherever that is. Resolves with whether it was still waiting in the queue. */
  #withdraw({ id, from }: Issue): Promise<boolean> {
    if (from) this.#tell(from, { type: "drop", run: this.#setup.run, job: id });
    return this.#setup.queue.remove(id).then((code) => code === 1, () => false);
  }

  /** Issues a job again whose try will not come back. */
  #lost(id: string, byWorker: boolean): void {
    const issue = this.#issues.get(id);
    if (!issue) return this.#stopping.get(id)?.();
    const { job, aborted, startedAt } = issue;
    void this.#withdraw(issue);
    this.#host.store.forget(job);
    if (aborted) return this.#finish(id, failure(aborted, startedAt));
    if (byWorker && startedAt !== undefined) {
      if (++issue.losses === MOST_LOSSES) {
        return this.#finish(
          id,
          failure(taskError("WorkerError", `The task has lost its worker ${MOST_LOSSES} times`), startedAt),
        );
      }
      this.#host.warn(`Task ${quote(job.name)} has lost its worker, and runs again`);
    }
    this.#issue(this.#take(id)!);
  }

  #hear(message: ToCoordinator): void {
    const { run } = this.#setup;
    const { from } = message;
    if (message.type === "present") return this.#rollCall.present(tame(message.worker), message.identity);
    this.#rollCall.heard();
    this.#workers.add(from);
    const issue = "job" in message && message.job ? this.#issues.get(message.job) : undefined;
    switch (message.type) {
      case "output":
        return this.#host.output(message.name, tame(message.worker), message.kind, message.text);
      case "warning":
        return this.#host.warn(message.message);
      case "ask":
        return this.#answer(issue?.job, message);
      case "lost":
        return this.#lost(message.job, true);
    }

    if (!issue) {
      const hasEnded = message.type === "finished" || message.type === "unreachable";
      return hasEnded ? this.#stopping.get(message.job)?.() : this.#tell(from, { type: "drop", run, job: message.job });
    }
    const { job, id, aborted } = Object.assign(issue, { from });
    switch (message.type) {
      case "started":
        issue.startedAt = Date.now();
        if (aborted) this.#tell(from, { type: "signal", run, job: id, reason: aborted });
        return this.#host.started(job, tame(message.worker));
      case "lock":
        return this.#state.lock(job, () => this.#tell(from, { type: "lockGranted", run, job: id }));
      case "unlock":
        return this.#state.unlock(job, message.writes);
      case "finished": {
        const { outcome } = message;
        return this.#finish(id, outcome.status === "passed" ? { ...outcome, value: received(outcome.value) } : outcome);
      }
      case "unreachable":
        this.#take(id);
        return this.#host.unreachable(job, message.reason);
    }
  }

  #answer(job: Job | undefined, { from, id, question }: ToCoordinator & { type: "ask" }): void {
    const send = (answer: Answer<Packed>) => this.#tell(from, { type: "answer", run: this.#setup.run, id, answer });
    this.#state.ask(job, question, (answer) => {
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
    const ids = [...this.#issues.keys()];
    const gone = new Set(await prolong(link.commands, queue.name, ids));
    // Only now, so that a Redis that is silent is not taken for one without workers.
    if (link.isUp) this.#rollCall.next(this.#issues.size > 0);
    this.#tell("workers", { type: "rollCall", run });
    for (const issue of ids.flatMap((id) => this.#issues.get(id) ?? [])) {
      if (gone.has(issue.id) && issue.missed) this.#lost(issue.id, true);
      else issue.missed = gone.has(issue.id);
    }
  }

  #outageError(): TaskError {
    return taskError(
      "RedisError",
      `The Redis at ${this.#setup.link.url} has been away for ${OUTAGE_MS / 1000} s. When it is back, resume the run`,
    );
  }

  #down(): void {
    this.#host.warn(
      `The connection to Redis broke. Tasks that were on it run again, if it is back within ${OUTAGE_MS / 1000} s`,
    );
    for (const id of [...this.#issues.keys()]) if (this.#issues.get(id)?.from) this.#lost(id, false);
    this.#outage = setTimeout(() => {
      this.#gaveUp = true;
      for (const id of [...this.#issues.keys()]) this.#finish(id, failure(this.#outageError()));
    }, OUTAGE_MS);
  }

  #up(): void {
    clearTimeout(this.#outage);
    this.#gaveUp = false;
    this.#setup.link.hold(false);
    this.#rollCall.heard();
    for (const id of [...this.#issues.keys()]) this.#lost(id, false);
  }

  #issueOf(job: Job): Issue {
    return this.#issues.values().find((issue) => issue.job === job)!;
  }

  freeze(): void {}

  signal(job: Job, reason: TaskError): void {
    const issue = Object.assign(this.#issueOf(job), { aborted: reason });
    const { id, from } = issue;
    if (from) this.#tell(from, { type: "signal", run: this.#setup.run, job: id, reason });
    else void this.#withdraw(issue).then((waited) => waited && !issue.from && this.#finish(id, failure(reason)));
  }

  drop(job: Job): Promise<void> {
    const issue = this.#take(this.#issueOf(job).id)!;
    void this.#withdraw(issue);
    if (!issue.from || !this.#setup.link.isUp) return Promise.resolve();
    return new Promise((resolve) => {
      const stopped = () => {
        clearTimeout(timer);
        this.#stopping.delete(issue.id);
        resolve();
      };
      const timer = setTimeout(stopped, STOP_PATIENCE_MS);
      this.#stopping.set(issue.id, stopped);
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
