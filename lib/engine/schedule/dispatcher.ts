import { addSecret, type Secret } from "../../base/secrets/known_secrets.ts";
import { type Arguments, fillArguments, plainArguments } from "../define/arguments.ts";
import { fetchInputs } from "../execute/attempt_arguments.ts";
import {
  type Attempt,
  type Executor,
  type ExecutorHost,
  failure,
  type Outcome,
  type OutputKind,
  type OutputMarks,
} from "../execute/executor.ts";
import { describeThrown, SERVICE_ERROR, type TaskError, TIMEOUT, timeoutError } from "../execute/task_error.ts";
import type { StateObject, StateStore } from "../state/state_store.ts";
import { made, ownOf } from "../values/value.ts";
import type { Listener } from "./events.ts";
import type { AttemptCache, CacheHit } from "./run_store.ts";
import { UnfinishedLines } from "./unfinished_lines.ts";
import { validate } from "./validation.ts";

/** One attempt of a task, from the moment it is admitted until its outcome is known. */
export interface DispatchedAttempt extends Attempt {
  args: Arguments | undefined;
  resultOf: Attempt["resultOf"];
  readonly cache: AttemptCache | undefined;
  /** Set while an executor has it. */
  executor: Executor | undefined;
  worker: string | undefined;
  startedAt: number | undefined;
  /** For its timeout, and then for its grace. */
  timer: ReturnType<typeof setTimeout> | undefined;
  /** Why it has been told to stop. */
  stopping: TaskError | undefined;
  fromCache: boolean;
  /** Whether it only checks the task's conditions, which is no part of running the task. */
  readonly isCheck: boolean;
  /** What a fixture's function returned. It is owed a teardown, also if the attempt fails after that. */
  returned: { readonly value: unknown } | undefined;
}

/** What a dispatcher needs from the run. */
export interface DispatcherSetup {
  readonly state: StateObject;
  readonly stateStore: StateStore;
  readonly emit: Listener;
  warn(message: string): void;
  /** The executor for an attempt. It makes each when it is first needed. */
  executorFor(attempt: DispatchedAttempt, host: ExecutorHost): Executor;
  /** For an attempt that has failed: the end of a service, if that turns out to be why. */
  blame(attempt: DispatchedAttempt): Promise<TaskError | undefined> | undefined;
  /** The attempt has ended. Its writes are published if it passed, and it holds no lock. */
  ended(attempt: DispatchedAttempt, outcome: Outcome): void;
  /** The attempt has passed, and the follower `next` has taken its place. */
  handedOver(attempt: DispatchedAttempt, outcome: Outcome, next: DispatchedAttempt): void;
  gaveBack(followers: readonly DispatchedAttempt[]): void;
  /** At most `room` attempts to follow one that is about to be submitted. */
  followersOf(attempt: DispatchedAttempt, room: number): readonly DispatchedAttempt[];
  /** The attempt has not run, because its executor cannot reach its function. */
  unreachable(attempt: DispatchedAttempt, reason: string): void;
}

/** How long an attempt that has timed out may take to end by itself, before it is forced. */
const TIMEOUT_GRACE_MS = 250;

/** A timer may fire this much before another thread's clock says that it is due. */
const CLOCK_SLACK_MS = 5;

const NO_FOLLOWERS: readonly DispatchedAttempt[] = [];

/** Sees single attempts through: their schemas, the cache, an executor, the timeout and being stopped. */
export class Dispatcher implements ExecutorHost {
  readonly stateStore: StateStore;
  /** The attempts that are under way. */
  readonly attempts: Set<DispatchedAttempt> = new Set();
  readonly #setup: DispatcherSetup;
  readonly #executors = new Set<Executor>();
  /** The cache's view of each running task that has one, by name. */
  readonly #caches = new Map<string, AttemptCache>();
  readonly #lines = new UnfinishedLines(
    (event) => this.#setup.emit(event),
    ({ name, kind, text }) => this.#caches.get(name)?.output(kind, text),
  );

  constructor(setup: DispatcherSetup) {
    this.#setup = setup;
    this.stateStore = setup.stateStore;
  }

  /** Starts an attempt. It ends later, never from inside this call. */
  launch(attempt: DispatchedAttempt): void {
    this.attempts.add(attempt);
    if (attempt.cache || attempt.planned.declaration.attachments?.input) void this.#prepare(attempt);
    else this.#submit(attempt);
  }

  async #prepare(attempt: DispatchedAttempt): Promise<void> {
    const schema = attempt.planned.declaration.attachments?.input;
    try {
      await fetchInputs(attempt);
      const args = schema && attempt.args && fillArguments(attempt.args, (input) => ownOf(attempt.resultOf(input)));
      const checked = await (schema && validate(schema, args || [this.#setup.state], "args"));
      if (attempt.args && Array.isArray(checked)) attempt.args = plainArguments(checked);
    } catch (thrown) {
      return this.#end(attempt, failure(describeThrown(thrown)));
    }
    await attempt.cache?.lookUp(attempt, this.stateStore, (hit) => this.#reuse(attempt, hit));
    if (attempt.stopping) this.#end(attempt, failure(attempt.stopping));
    else if (this.attempts.has(attempt)) this.#submit(attempt);
  }

  #reuse(attempt: DispatchedAttempt, { value, writes, output, usedName }: CacheHit): void {
    attempt.fromCache = true;
    for (const [kind, text] of output) {
      this.#setup.emit({ type: "taskOutput", name: attempt.name, worker: "cache", kind, text });
    }
    this.#end(attempt, {
      status: "passed",
      value,
      writes,
      startedAt: Date.now(),
      durationMs: 0,
      ...usedName && { usedName },
    });
  }

  #submit(attempt: DispatchedAttempt): void {
    if (attempt.cache) this.#caches.set(attempt.name, attempt.cache);
    attempt.executor = this.#setup.executorFor(attempt, this);
    this.#executors.add(attempt.executor);
    const { room } = attempt.executor;
    attempt.executor.submit(attempt, room > 0 ? this.#setup.followersOf(attempt, room) : NO_FOLLOWERS);
  }

  /** Gives an attempt its signal, and forces it after `graceMs`. */
  stop(attempt: DispatchedAttempt, reason: TaskError, graceMs: number): void {
    if (attempt.stopping) return;
    attempt.stopping = reason;
    clearTimeout(attempt.timer);
    attempt.timer = setTimeout(async () => {
      const { executor } = attempt;
      attempt.executor = undefined;
      await executor?.drop(attempt);
      this.#end(attempt, failure(reason, attempt.startedAt));
    }, graceMs);
    attempt.executor?.signal(attempt, reason);
  }

  started(attempt: DispatchedAttempt, worker: string): void {
    if (attempt.worker !== undefined) this.#lines.end(attempt.name);
    attempt.worker = worker;
    attempt.startedAt = Date.now();
    const { timeout } = attempt;
    if (timeout !== undefined && !attempt.stopping) {
      // An attempt whose worker was lost starts a second time.
      clearTimeout(attempt.timer);
      attempt.timer = setTimeout(() => this.stop(attempt, timeoutError(timeout), TIMEOUT_GRACE_MS), timeout);
    }
    if (!attempt.isCheck) this.#setup.emit({ type: "taskRun", name: attempt.name, worker });
  }

  output(name: string, worker: string, kind: OutputKind, text: string, marks?: OutputMarks): void {
    this.#lines.add({ type: "taskOutput", name, worker, kind, text, ...marks });
  }

  /** Ends the lines that are still unfinished when the last task has ended. */
  endLines(): void {
    this.#lines.end();
  }

  warn(message: string): void {
    this.#setup.warn(message);
  }

  secret(secret: Secret): void {
    addSecret(secret);
  }

  finished(attempt: DispatchedAttempt, outcome: Outcome): void {
    attempt.executor = undefined;
    if (attempt.timer && !attempt.stopping) clearTimeout(attempt.timer);
    if (outcome.status === "passed" && attempt.planned.teardowns) attempt.returned = { value: outcome.value };
    if (attempt.stopping?.name === SERVICE_ERROR) {
      return this.#end(attempt, failure(attempt.stopping, outcome.startedAt));
    }
    // The task's own clock decides: this thread may have been too busy to notice the timeout, or the end, in time.
    const { timeout = Infinity, stopping } = attempt;
    const overran = stopping?.name === TIMEOUT
      ? outcome.status !== "passed" || outcome.durationMs >= timeout - CLOCK_SLACK_MS
      : outcome.durationMs > timeout && outcome.status === "passed";
    if (overran) {
      return this.#end(attempt, {
        ...failure(timeoutError(timeout), outcome.startedAt),
        durationMs: outcome.durationMs,
      });
    }
    if (outcome.status === "passed" && (attempt.cache || attempt.planned.declaration.attachments?.output)) {
      return void this.#conclude(attempt, outcome);
    }
    if (outcome.status === "failed" && !stopping) return this.#fail(attempt, outcome);
    this.#end(attempt, outcome);
  }

  #fail(attempt: DispatchedAttempt, outcome: Outcome & { status: "failed" }): void {
    const end = (outage?: TaskError) =>
      this.#end(attempt, outage ? { ...outcome, error: { ...outage, cause: outcome.error } } : outcome);
    const blame = this.#setup.blame(attempt);
    if (blame) void blame.then(end);
    else end();
  }

  async #conclude(attempt: DispatchedAttempt, outcome: Outcome & { status: "passed" }): Promise<void> {
    const schema = attempt.planned.declaration.attachments?.output;
    try {
      if (schema) outcome = { ...outcome, value: await validate(schema, ownOf(outcome.value), "result") };
    } catch (thrown) {
      return this.#end(attempt, failure(describeThrown(thrown), outcome.startedAt));
    }
    // So that the cache and the task's readers share its bytes.
    outcome = { ...outcome, value: made(outcome.value) };
    // Before any dependent starts, and can change the task's files.
    await attempt.cache?.save(outcome);
    this.#end(attempt, outcome);
  }

  handedOver(attempt: DispatchedAttempt, outcome: Outcome, next: DispatchedAttempt): void {
    next.executor = attempt.executor;
    this.attempts.add(next);
    this.#remove(attempt);
    if (outcome.status === "passed") this.stateStore.publish(attempt, outcome.writes);
    this.#setup.handedOver(attempt, outcome, next);
  }

  gaveBack(followers: readonly DispatchedAttempt[]): void {
    this.#setup.gaveBack(followers);
  }

  /** Lets no further follower start. */
  freeze(): void {
    for (const executor of this.#executors) executor.freeze();
  }

  unreachable(attempt: DispatchedAttempt, reason: string): void {
    if (this.#remove(attempt)) this.#setup.unreachable(attempt, reason);
  }

  #remove(attempt: DispatchedAttempt): boolean {
    if (attempt.timer) clearTimeout(attempt.timer);
    if (attempt.cache) this.#caches.delete(attempt.name);
    attempt.cache?.end();
    return this.attempts.delete(attempt);
  }

  #end(attempt: DispatchedAttempt, outcome: Outcome): void {
    if (!this.#remove(attempt)) return;
    if (outcome.status === "passed") this.stateStore.publish(attempt, outcome.writes);
    else this.#lines.end(attempt.name);
    this.stateStore.forget(attempt);
    this.#setup.ended(attempt, outcome);
  }

  /** Frees the executors, at the end of the run. */
  close(): void {
    for (const executor of this.#executors) executor.close();
  }
}
