import { onIdle } from "../runtime/fault_hooks.ts";
import type { Callable, Undo } from "../runtime/realm.ts";
import type { StateLink } from "../state/link.ts";
import { copyIfPossible } from "../state/transfer.ts";
import { Attempt, type AttemptHost } from "./attempt.ts";
import { captureTasks } from "./capture.ts";
import { type Executor, type ExecutorHost, failure, type Job, type Outcome } from "./executor.ts";
import { RunningCommands } from "./running_commands.ts";
import { scopes } from "./scope.ts";
import { describeThrown, NEVER_SETTLES, type TaskError } from "./task_error.ts";
import { ThreadSetup } from "./thread_setup.ts";

const WORKER = "main";

function withCopiedWrites(outcome: Outcome): Outcome {
  if (outcome.status !== "passed" || outcome.writes.length === 0) return outcome;
  try {
    return { ...outcome, writes: structuredClone(outcome.writes) };
  } catch (thrown) {
    return failure(describeThrown(thrown), outcome.startedAt);
  }
}

/** Runs tasks on the thread that started the run. They get copies of state and results, as on any other thread. */
export class MainExecutor implements Executor {
  readonly #host: ExecutorHost;
  readonly #attemptHost: AttemptHost;
  readonly #jobs = new Map<Attempt, Job>();
  readonly #attempts = new Map<Job, Attempt>();
  readonly #waitingForLock = new Set<Attempt>();
  /** Timers that keep the process alive for tasks that may be waiting for a signal, which by itself does not. */
  readonly #keepAlive = new Map<Attempt, ReturnType<typeof setInterval>>();
  readonly #commands = new RunningCommands<Attempt>();
  readonly #undo: Undo[];
  /** The host is called from inside tasks, but must not run as one of them. */
  readonly #callerScope = scopes.getStore();

  constructor(host: ExecutorHost, setupWorker: Callable | undefined) {
    this.#host = host;
    this.#attemptHost = {
      worker: WORKER,
      setup: Object.assign(new ThreadSetup(), { hook: setupWorker }),
      link: (attempt) => this.#link(attempt),
      output: ({ context }, kind, text) => this.#asCaller(() => host.output(context.name, WORKER, kind, text)),
      warn: (message) => this.#asCaller(() => host.warn(message)),
      started: (attempt) =>
        this.#asCaller(() => this.#jobs.has(attempt) && host.started(this.#jobs.get(attempt)!, WORKER)),
      command: (attempt, pid, running) => this.#commands.note(attempt, pid, running),
      tookSignal: (attempt) => {
        if (this.#jobs.has(attempt) && !this.#keepAlive.has(attempt)) {
          this.#keepAlive.set(attempt, setInterval(() => {}, 2 ** 30));
        }
      },
      finished: (attempt, outcome) => this.#asCaller(() => this.#finished(attempt, outcome)),
    };
    this.#undo = [captureTasks(), onIdle(() => this.#failStuckTasks())];
  }

  #asCaller(action: () => void): void {
    scopes.run(this.#callerScope, action);
  }

  submit(job: Job): void {
    const attempt = new Attempt(this.#attemptHost, job.name, job.attempt);
    this.#jobs.set(attempt, job);
    this.#attempts.set(job, attempt);
    // Not at once: the scheduler first hands out the jobs that can run beside this one.
    void Promise.resolve().then(() => {
      const { work: { declaration, owner }, args } = job;
      if (!this.#jobs.has(attempt)) return;
      attempt.run(() =>
        this.#attemptHost.setup.call(declaration.definition.body, owner, args?.map(copyIfPossible) ?? [attempt.state])
      );
    });
  }

  #link(attempt: Attempt): StateLink {
    const { store } = this.#host;
    const job = this.#jobs.get(attempt);
    return {
      read: (space, key, known) => {
        const reading = store.read(job, space, key, known);
        return reading && { ...reading, value: copyIfPossible(reading.value) };
      },
      keys: (space) => store.keys(job, space),
      lock: () =>
        new Promise((resolve) => {
          if (!job || !this.#jobs.has(attempt)) return;
          this.#waitingForLock.add(attempt);
          store.lock(job, () => {
            this.#waitingForLock.delete(attempt);
            resolve();
          });
        }),
      unlock: (writes) => this.#asCaller(() => store.unlock(job!, structuredClone(writes))),
    };
  }

  #finished(attempt: Attempt, outcome: Outcome): void {
    const job = this.#jobs.get(attempt);
    if (!job) return;
    this.#forget(job, outcome.status !== "passed");
    this.#host.finished(job, withCopiedWrites(outcome));
  }

  #failStuckTasks(): void {
    // A task that waits for the lock will get it from a holder that fails here.
    for (const attempt of this.#jobs.keys()) if (!this.#waitingForLock.has(attempt)) attempt.fail(NEVER_SETTLES);
  }

  signal(job: Job, reason: TaskError): void {
    this.#attempts.get(job)?.abort(reason);
  }

  drop(job: Job): Promise<void> {
    this.#forget(job, true);
    return Promise.resolve();
  }

  #forget(job: Job, endCommands: boolean): void {
    const attempt = this.#attempts.get(job)!;
    if (endCommands) this.#commands.end(attempt);
    this.#attempts.delete(job);
    this.#jobs.delete(attempt);
    this.#waitingForLock.delete(attempt);
    clearInterval(this.#keepAlive.get(attempt));
    this.#keepAlive.delete(attempt);
  }

  close(): void {
    this.#commands.endAll();
    for (const undo of this.#undo) undo();
  }
}
