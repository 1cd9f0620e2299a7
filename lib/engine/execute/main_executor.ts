import { onIdle } from "../../base/runtime/fault_hooks.ts";
import type { Callable, Undo } from "../../base/runtime/realm.ts";
import { quote } from "../../base/wording.ts";
import { declarationOf } from "../define/declaration.ts";
import type { StateLink } from "../state/state_link.ts";
import { USE_MAP } from "../values/obstacles.ts";
import { fetchInputs, localArguments } from "./attempt_arguments.ts";
import { captureTasks } from "./capture.ts";
import type { Attempt, Executor, ExecutorHost, Outcome } from "./executor.ts";
import { type AttemptHost, RunningAttempt } from "./running_attempt.ts";
import { scopes } from "./scope.ts";
import { RunningCommands } from "./shell/running_commands.ts";
import { NEVER_SETTLES, type TaskError } from "./task_error.ts";
import type { Turn } from "./terminal/turn.ts";
import { ThreadSetup } from "./thread_setup.ts";

const WORKER = "main";
const NOW = Promise.resolve();

/** How long a stopped task that waits for an answer has to end by itself. */
const QUESTION_GRACE_MS = 50;

/** A look at the start of a result. On a Worker the stages would be refused, as they cannot cross. */
function holdsStages(result: unknown): boolean {
  return declarationOf(Array.isArray(result) ? result[0] : result)?.kind === "stage";
}

/** An attempt while it runs on the main thread. */
class MainAttempt extends RunningAttempt {
  readonly attempt: Attempt;
  /** False once it has been reported or dropped. */
  live = true;
  waitsForLock = false;
  declare terminal?: Turn;
  /** Keeps the process alive for a task that may be waiting for its signal, which by itself does not. */
  keepAlive: ReturnType<typeof setInterval> | undefined;

  constructor(host: AttemptHost, attempt: Attempt) {
    super(host, attempt.name, attempt.number);
    this.attempt = attempt;
  }
}

/** Runs tasks on the thread that started the run. They get copies of state and results, as on any other thread. */
export class MainExecutor implements Executor {
  /** There are no messages to save here. */
  readonly room = 0;
  readonly #host: ExecutorHost;
  readonly #attemptHost: AttemptHost;
  readonly #running = new Set<MainAttempt>();
  readonly #commands = new RunningCommands<RunningAttempt>();
  readonly #undo: Undo[];
  /** The host may be called from inside a task, but must not run as that task. */
  readonly #callerScope = scopes.getStore();

  constructor(host: ExecutorHost, setupWorker: Callable | undefined) {
    this.#host = host;
    this.#attemptHost = {
      worker: WORKER,
      setup: Object.assign(new ThreadSetup(), { hook: setupWorker }),
      link: (running: MainAttempt) => this.#link(running),
      output: ({ name, terminal }, kind, text, marks) => {
        if (terminal && kind !== "debug") marks = { ...marks, interactive: true };
        this.#asCaller(() => host.output(name, WORKER, kind, text, marks));
      },
      warn: (message) => this.#asCaller(() => host.warn(message)),
      started: (running: MainAttempt) => running.live && this.#asCaller(() => host.started(running.attempt, WORKER)),
      command: (running, pid, state) => this.#commands.note(running, pid, state),
      tookSignal: (running: MainAttempt) => running.live && (running.keepAlive ??= setInterval(() => {}, 2 ** 30)),
      finished: (running: MainAttempt, outcome) => {
        const report = () => running.live && this.#asCaller(() => this.#finished(running, outcome));
        if (running.terminal?.interruption) void running.terminal.interruption.then(report);
        else report();
      },
    };
    this.#undo = [captureTasks(), onIdle(() => this.#failStuckTasks())];
  }

  #asCaller(action: () => void): void {
    if (scopes.getStore() === this.#callerScope) action();
    else scopes.run(this.#callerScope, action);
  }

  submit(attempt: Attempt): void {
    const running = new MainAttempt(this.#attemptHost, attempt);
    this.#running.add(running);
    const { declaration, owner } = attempt.planned;
    const call = () => this.#attemptHost.setup.call(declaration.definition.body, owner, this.#argumentsOf(running));
    if (attempt.isInteractive) return void this.#runWithTerminal(running, call);
    // Not at once: the scheduler first hands out the attempts that can run beside this one.
    void (fetchInputs(attempt) ?? NOW).then(() => running.live && running.run(call));
  }

  async #runWithTerminal(running: MainAttempt, call: () => unknown): Promise<void> {
    const { attempt } = running;
    const [{ awaitTurn }] = await Promise.all([import("./terminal/turn.ts"), fetchInputs(attempt)]);
    const turn = await awaitTurn(running, attempt.timeout, this.#callerScope);
    if (!running.live) return turn.end();
    running.terminal = turn;
    running.run(() => {
      running.stopSignal.throwIfAborted();
      this.#asCaller(() => turn.begin(!attempt.planned.declaration.isCommand));
      return call();
    });
  }

  #argumentsOf(running: MainAttempt): unknown[] {
    const { attempt } = running;
    if (!attempt.args?.inputs.length) return attempt.args ? localArguments(attempt) : [running.state];
    const start = performance.now();
    const args = localArguments(attempt);
    running.copied("args", "", performance.now() - start);
    return args;
  }

  #link(running: MainAttempt): Omit<StateLink, "copied"> {
    const { stateStore } = this.#host;
    const { attempt } = running;
    return {
      read: (space, key, known) => stateStore.read(attempt, space, key, known),
      keys: (space) => stateStore.keys(attempt, space),
      lock: () =>
        new Promise((resolve) => {
          if (!running.live) return;
          running.waitsForLock = true;
          stateStore.lock(attempt, () => {
            running.waitsForLock = false;
            resolve();
          });
        }),
      unlock: (writes) => this.#asCaller(() => stateStore.unlock(attempt, writes)),
    };
  }

  #finished(running: MainAttempt, outcome: Outcome): void {
    this.#forget(running, outcome.status === "passed");
    const { attempt, copying } = running;
    if (outcome.status === "passed" && holdsStages(outcome.value)) {
      this.#host.warn(`Task ${quote(attempt.name)} returns stages, which do not run. ${USE_MAP}`);
    }
    this.#host.finished(attempt, copying ? { ...outcome, copying } : outcome);
  }

  #forget(running: MainAttempt, passed: boolean): void {
    this.#commands.taskEnded(running, passed);
    if (running.terminal) {
      running.endLines();
      const turn = running.terminal;
      running.terminal = undefined;
      turn.end();
    }
    this.#running.delete(running);
    running.live = false;
    if (running.keepAlive) clearInterval(running.keepAlive);
  }

  #failStuckTasks(): void {
    // A task that waits for the lock will get it from a holder that fails here.
    for (const running of this.#running) {
      if (!running.waitsForLock) running.fail(running.terminal?.whyStuck ?? NEVER_SETTLES);
    }
  }

  #runningOf(attempt: Attempt): MainAttempt {
    return this.#running.values().find((running) => running.attempt === attempt)!;
  }

  freeze(): void {}

  signal(attempt: Attempt, reason: TaskError): void {
    const running = this.#runningOf(attempt);
    running.abort(reason);
    // No answer will come, and a task that has not taken its signal cannot know.
    if (running.terminal?.awaitsInput && !running.keepAlive) setTimeout(() => running.fail(reason), QUESTION_GRACE_MS);
  }

  drop(attempt: Attempt): Promise<void> {
    this.#forget(this.#runningOf(attempt), false);
    return NOW;
  }

  close(): void {
    this.#commands.endAll();
    for (const undo of this.#undo) undo();
  }
}
