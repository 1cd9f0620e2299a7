import { onIdle } from "../../base/runtime/fault_hooks.ts";
import type { Callable, Undo } from "../../base/runtime/realm.ts";
import type { StateLink } from "../state/state_link.ts";
import { fetchInputs, localArguments } from "./attempt_arguments.ts";
import { captureTasks } from "./capture.ts";
import type { Executor, ExecutorHost, Job, Outcome } from "./executor.ts";
import { Attempt, type AttemptHost } from "./running_attempt.ts";
import { scopes } from "./scope.ts";
import { RunningCommands } from "./shell/running_commands.ts";
import { NEVER_SETTLES, type TaskError } from "./task_error.ts";
import { ThreadSetup } from "./thread_setup.ts";

const WORKER = "main";
const NOW = Promise.resolve();

/** An attempt that knows its job. */
class MainAttempt extends Attempt {
  /** False once it has been reported or dropped. */
  live = true;
  waitsForLock = false;
  /** Keeps the process alive for a task that may be waiting for its signal, which by itself does not. */
  keepAlive: ReturnType<typeof setInterval> | undefined;

  constructor(host: AttemptHost, readonly job: Job) {
    super(host, job.name, job.attempt);
  }
}

/** Runs tasks on the thread that started the run. They get copies of state and results, as on any other thread. */
export class MainExecutor implements Executor {
  /** There are no messages to save here. */
  readonly room = 0;
  readonly #host: ExecutorHost;
  readonly #attemptHost: AttemptHost;
  readonly #attempts = new Set<MainAttempt>();
  readonly #commands = new RunningCommands<Attempt>();
  readonly #undo: Undo[];
  /** The host may be called from inside a task, but must not run as that task. */
  readonly #callerScope = scopes.getStore();

  constructor(host: ExecutorHost, setupWorker: Callable | undefined) {
    this.#host = host;
    this.#attemptHost = {
      worker: WORKER,
      setup: Object.assign(new ThreadSetup(), { hook: setupWorker }),
      link: (attempt: MainAttempt) => this.#link(attempt),
      output: ({ name }, kind, text) => this.#asCaller(() => host.output(name, WORKER, kind, text)),
      warn: (message) => this.#asCaller(() => host.warn(message)),
      started: (attempt: MainAttempt) => attempt.live && this.#asCaller(() => host.started(attempt.job, WORKER)),
      command: (attempt, pid, state) => this.#commands.note(attempt, pid, state),
      tookSignal: (attempt: MainAttempt) => attempt.live && (attempt.keepAlive ??= setInterval(() => {}, 2 ** 30)),
      finished: (attempt: MainAttempt, outcome) =>
        attempt.live && this.#asCaller(() => this.#finished(attempt, outcome)),
    };
    this.#undo = [captureTasks(), onIdle(() => this.#failStuckTasks())];
  }

  #asCaller(action: () => void): void {
    if (scopes.getStore() === this.#callerScope) action();
    else scopes.run(this.#callerScope, action);
  }

  submit(job: Job): void {
    const attempt = new MainAttempt(this.#attemptHost, job);
    this.#attempts.add(attempt);
    const { declaration, owner } = job.work;
    const call = () => this.#attemptHost.setup.call(declaration.definition.body, owner, this.#argumentsOf(attempt));
    // Not at once: the scheduler first hands out the jobs that can run beside this one.
    void (fetchInputs(job) ?? NOW).then(() => attempt.live && attempt.run(call));
  }

  #argumentsOf(attempt: MainAttempt): unknown[] {
    const { job } = attempt;
    if (!job.args?.inputs.length) return job.args ? localArguments(job) : [attempt.state];
    const start = performance.now();
    const args = localArguments(job);
    attempt.copied("args", "", performance.now() - start);
    return args;
  }

  #link(attempt: MainAttempt): Omit<StateLink, "copied"> {
    const { store } = this.#host;
    const { job } = attempt;
    return {
      read: (space, key, known) => store.read(job, space, key, known),
      keys: (space) => store.keys(job, space),
      lock: () =>
        new Promise((resolve) => {
          if (!attempt.live) return;
          attempt.waitsForLock = true;
          store.lock(job, () => {
            attempt.waitsForLock = false;
            resolve();
          });
        }),
      unlock: (writes) => this.#asCaller(() => store.unlock(job, writes)),
    };
  }

  #finished(attempt: MainAttempt, outcome: Outcome): void {
    this.#forget(attempt, outcome.status === "passed");
    const { job, copying } = attempt;
    this.#host.finished(job, copying ? { ...outcome, copying } : outcome);
  }

  #forget(attempt: MainAttempt, passed: boolean): void {
    this.#commands.taskEnded(attempt, passed);
    this.#attempts.delete(attempt);
    attempt.live = false;
    if (attempt.keepAlive) clearInterval(attempt.keepAlive);
  }

  #failStuckTasks(): void {
    // A task that waits for the lock will get it from a holder that fails here.
    for (const attempt of this.#attempts) if (!attempt.waitsForLock) attempt.fail(NEVER_SETTLES);
  }

  #attemptOf(job: Job): MainAttempt {
    return this.#attempts.values().find((attempt) => attempt.job === job)!;
  }

  freeze(): void {}

  signal(job: Job, reason: TaskError): void {
    this.#attemptOf(job).abort(reason);
  }

  drop(job: Job): Promise<void> {
    this.#forget(this.#attemptOf(job), false);
    return NOW;
  }

  close(): void {
    this.#commands.endAll();
    for (const undo of this.#undo) undo();
  }
}
