import { type Arguments, fillArguments, plainArguments } from "../define/arguments.ts";
import { fetchInputs } from "../execute/attempt_arguments.ts";
import {
  type Executor,
  type ExecutorHost,
  failure,
  type Job,
  type Outcome,
  type OutputKind,
} from "../execute/executor.ts";
import { describeThrown, type TaskError, taskError, TIMEOUT } from "../execute/task_error.ts";
import type { StateObject, StateStore } from "../state/state_store.ts";
import { made, ownOf } from "../values/value.ts";
import type { Listener } from "./events.ts";
import type { CacheHit, CacheVisit } from "./run_store.ts";
import { validate } from "./validation.ts";

/** One try of a task, from the moment it is admitted until its outcome is known. */
export interface Try extends Job {
  args: Arguments | undefined;
  resultOf: Job["resultOf"];
  readonly witness: CacheVisit | undefined;
  /** Set while an executor has it. */
  executor: Executor | undefined;
  worker: string | undefined;
  startedAt: number | undefined;
  /** For its timeout, and then for its grace. */
  timer: ReturnType<typeof setTimeout> | undefined;
  /** Why it has been told to stop. */
  stopping: TaskError | undefined;
  fromCache: boolean;
}

/** What a dispatcher needs from the run. */
export interface DispatcherSetup {
  readonly state: StateObject;
  readonly store: StateStore;
  readonly emit: Listener;
  warn(message: string): void;
  /** The executor for a try. It makes each when it is first needed. */
  executorFor(job: Try, host: ExecutorHost): Executor;
  /** The try has ended. Its writes are published if it passed, and it holds no lock. */
  ended(job: Try, outcome: Outcome): void;
  /** The try has passed, and the follower `next` has taken its place. */
  handedOver(job: Try, outcome: Outcome, next: Try): void;
  gaveBack(followers: readonly Try[]): void;
  /** At most `room` tries to follow one that is about to be submitted. */
  followersOf(job: Try, room: number): readonly Try[];
  /** The try has not run, because its executor cannot reach its function. */
  unreachable(job: Try, reason: string): void;
}

/** How long a try that has timed out may take to end by itself, before it is forced. */
const TIMEOUT_GRACE_MS = 250;

/** A timer may fire this much before another thread's clock says that it is due. */
const CLOCK_SLACK_MS = 5;

const NO_FOLLOWERS: readonly Try[] = [];

function timeoutError(milliseconds: number): TaskError {
  return taskError(
    TIMEOUT,
    `The task took longer than ${milliseconds % 1000 ? `${milliseconds}ms` : `${milliseconds / 1000}s`}`,
  );
}

/** Sees single tries through: their schemas, the cache, an executor, the timeout and being stopped. */
export class Dispatcher implements ExecutorHost {
  readonly store: StateStore;
  /** The tries that are under way. */
  readonly tries: Set<Try> = new Set();
  readonly #setup: DispatcherSetup;
  readonly #executors = new Set<Executor>();
  /** The cache's view of each running task that has one, by name. */
  readonly #visits = new Map<string, CacheVisit>();

  constructor(setup: DispatcherSetup) {
    this.#setup = setup;
    this.store = setup.store;
  }

  /** Starts a try. It ends later, never from inside this call. */
  launch(job: Try): void {
    this.tries.add(job);
    if (job.witness || job.work.declaration.attachments?.input) void this.#prepare(job);
    else this.#submit(job);
  }

  async #prepare(job: Try): Promise<void> {
    const schema = job.work.declaration.attachments?.input;
    try {
      await fetchInputs(job);
      const args = schema && job.args && fillArguments(job.args, (input) => ownOf(job.resultOf(input)));
      const checked = await (schema && validate(schema, args || [this.#setup.state], "args"));
      if (job.args && Array.isArray(checked)) job.args = plainArguments(checked);
    } catch (thrown) {
      return this.#end(job, failure(describeThrown(thrown)));
    }
    await job.witness?.recall(job, this.store, (hit) => this.#reuse(job, hit));
    if (job.stopping) this.#end(job, failure(job.stopping));
    else if (this.tries.has(job)) this.#submit(job);
  }

  #reuse(job: Try, { value, writes, output, usedName }: CacheHit): void {
    job.fromCache = true;
    for (const [kind, text] of output) {
      this.#setup.emit({ type: "taskOutput", name: job.name, worker: "cache", kind, text });
    }
    this.#end(job, {
      status: "passed",
      value,
      writes,
      startedAt: Date.now(),
      durationMs: 0,
      ...usedName && { usedName },
    });
  }

  #submit(job: Try): void {
    if (job.witness) this.#visits.set(job.name, job.witness);
    job.executor = this.#setup.executorFor(job, this);
    this.#executors.add(job.executor);
    const { room } = job.executor;
    job.executor.submit(job, room > 0 ? this.#setup.followersOf(job, room) : NO_FOLLOWERS);
  }

  /** Gives a try its signal, and forces it after `graceMs`. */
  stop(job: Try, reason: TaskError, graceMs: number): void {
    if (job.stopping) return;
    job.stopping = reason;
    clearTimeout(job.timer);
    job.timer = setTimeout(async () => {
      const { executor } = job;
      job.executor = undefined;
      await executor?.drop(job);
      this.#end(job, failure(reason, job.startedAt));
    }, graceMs);
    job.executor?.signal(job, reason);
  }

  started(job: Try, worker: string): void {
    job.worker = worker;
    job.startedAt = Date.now();
    const { timeout } = job;
    if (timeout !== undefined && !job.stopping) {
      // A job whose worker was lost starts a second time.
      clearTimeout(job.timer);
      job.timer = setTimeout(() => this.stop(job, timeoutError(timeout), TIMEOUT_GRACE_MS), timeout);
    }
    this.#setup.emit({ type: "taskRun", name: job.name, worker });
  }

  output(name: string, worker: string, kind: OutputKind, text: string): void {
    this.#visits.get(name)?.output(kind, text);
    this.#setup.emit({ type: "taskOutput", name, worker, kind, text });
  }

  warn(message: string): void {
    this.#setup.warn(message);
  }

  finished(job: Try, outcome: Outcome): void {
    job.executor = undefined;
    if (job.timer && !job.stopping) clearTimeout(job.timer);
    // The task's own clock decides: this thread may have been too busy to notice the timeout, or the end, in time.
    const { timeout = Infinity, stopping } = job;
    const overran = stopping?.name === TIMEOUT
      ? outcome.status !== "passed" || outcome.durationMs >= timeout - CLOCK_SLACK_MS
      : outcome.durationMs > timeout && outcome.status === "passed";
    if (overran) {
      return this.#end(job, { ...failure(timeoutError(timeout), outcome.startedAt), durationMs: outcome.durationMs });
    }
    if (outcome.status === "passed" && (job.witness || job.work.declaration.attachments?.output)) {
      return void this.#conclude(job, outcome);
    }
    this.#end(job, outcome);
  }

  async #conclude(job: Try, outcome: Outcome & { status: "passed" }): Promise<void> {
    const schema = job.work.declaration.attachments?.output;
    try {
      if (schema) outcome = { ...outcome, value: await validate(schema, ownOf(outcome.value), "result") };
    } catch (thrown) {
      return this.#end(job, failure(describeThrown(thrown), outcome.startedAt));
    }
    // So that the cache and the task's readers share its bytes.
    outcome = { ...outcome, value: made(outcome.value) };
    // Before any dependent starts, and can change the task's files.
    await job.witness?.remember(outcome);
    this.#end(job, outcome);
  }

  handedOver(job: Try, outcome: Outcome, next: Try): void {
    next.executor = job.executor;
    this.tries.add(next);
    this.#remove(job);
    if (outcome.status === "passed") this.store.publish(job, outcome.writes);
    this.#setup.handedOver(job, outcome, next);
  }

  gaveBack(followers: readonly Try[]): void {
    this.#setup.gaveBack(followers);
  }

  /** Lets no further follower start. */
  freeze(): void {
    for (const executor of this.#executors) executor.freeze();
  }

  unreachable(job: Try, reason: string): void {
    if (this.#remove(job)) this.#setup.unreachable(job, reason);
  }

  #remove(job: Try): boolean {
    if (job.timer) clearTimeout(job.timer);
    if (job.witness) this.#visits.delete(job.name);
    job.witness?.end();
    return this.tries.delete(job);
  }

  #end(job: Try, outcome: Outcome): void {
    if (!this.#remove(job)) return;
    if (outcome.status === "passed") this.store.publish(job, outcome.writes);
    this.store.forget(job);
    this.#setup.ended(job, outcome);
  }

  /** Frees the executors, at the end of the run. */
  close(): void {
    for (const executor of this.#executors) executor.close();
  }
}
