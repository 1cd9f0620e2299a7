import { setImmediate } from "node:timers";
import { userPosition } from "../../base/runtime/stack.ts";
import type { Stream } from "../../base/runtime/stdio.ts";
import { quote } from "../../base/wording.ts";
import type { State } from "../state/state.ts";
import type { StateLink } from "../state/state_link.ts";
import { StateView } from "../state/state_view.ts";
import { copyOf } from "../values/value.ts";
import { type Copying, NO_WRITES, type Outcome, type OutputKind, type OutputMarks } from "./executor.ts";
import {
  type CommandState,
  type LogLevel,
  scopes,
  SKIP,
  type TaskContext,
  type TaskScope,
  type TaskTerminal,
  type UnfinishedLine,
} from "./scope.ts";
import { describeThrown, type TaskError, TIMEOUT } from "./task_error.ts";
import { TaskStream } from "./task_stream.ts";
import type { ThreadSetup } from "./thread_setup.ts";

/** What an attempt needs from the thread that it runs on. */
export interface AttemptHost {
  readonly worker: string;
  readonly setup: ThreadSetup;
  link(attempt: RunningAttempt): Omit<StateLink, "copied">;
  output(attempt: RunningAttempt, kind: OutputKind, text: string, marks?: OutputMarks): void;
  warn(message: string): void;
  /** The thread is set up, and the task's function is being called. */
  started(attempt: RunningAttempt): void;
  command(attempt: RunningAttempt, pid: number, state: CommandState): void;
  /** The task has taken its signal, so it may be waiting for nothing else. */
  tookSignal(attempt: RunningAttempt): void;
  /** `abandoned` says that the task was failed from outside, and that its code may still be running. */
  finished(attempt: RunningAttempt, outcome: Outcome, abandoned: boolean): void;
}

/** Copying that takes less is not worth telling. */
const NOTED_COPY_MS = 0.5;

class Context implements TaskContext {
  /** An own key, so that a copy of the context has it. */
  static readonly #name: PropertyDescriptor = {
    enumerable: true,
    get(this: Context) {
      return this.#source.useName();
    },
  };
  declare readonly name: string;
  readonly attempt: number;
  readonly worker: string;
  readonly #source: RunningAttempt;

  constructor(source: RunningAttempt, attempt: number, worker: string) {
    this.attempt = attempt;
    this.worker = worker;
    this.#source = source;
    Object.defineProperty(this, "name", Context.#name);
  }

  get signal(): AbortSignal {
    return this.#source.signal;
  }

  get args(): readonly string[] {
    return this.#source.args;
  }

  get state(): State {
    return this.#source.state;
  }
}

/** One call of a task's function, the same on every thread. Whatever the task does not use is never made. */
export class RunningAttempt implements TaskScope {
  /** Attempts that end together share one turn of the event loop, which costs more than a tiny task. */
  static #ending: RunningAttempt[] = [];
  readonly name: string;
  declare terminal?: TaskTerminal;
  readonly #number: number;
  #context: TaskContext | undefined;
  #usedName = false;
  #args: readonly string[] | undefined;
  readonly #host: AttemptHost;
  #phase: "running" | "ending" | "ended" = "running";
  #startedAt = NaN;
  #clock = NaN;
  #durationMs = 0;
  #value: unknown;
  #error: TaskError | undefined;
  #reported: unknown;
  #view: StateView | undefined;
  #controller: AbortController | undefined;
  #streams: Partial<Record<Stream, TaskStream>> | undefined;
  /** Whether the task's function has come back, by returning or by throwing. */
  #cameBack = false;
  /** When its function returned a promise. */
  #returnedAfterMs = Infinity;
  #ranCommand = false;
  #copying: Copying[] | undefined;

  constructor(host: AttemptHost, name: string, number: number) {
    this.#host = host;
    this.name = name;
    this.#number = number;
  }

  get context(): TaskContext {
    return this.#context ??= new Context(this, this.#number, this.#host.worker);
  }

  /** The task's name, for its own code. Its result may then be of no use under another. */
  useName(): string {
    this.#usedName = true;
    return this.name;
  }

  /** The task's view of the shared state. */
  get state(): State {
    return this.#stateView().state;
  }

  /** The run's arguments. They are asked for like a key of the state, so the cache knows who has read them. */
  get args(): readonly string[] {
    return this.#args ??= copyOf(this.#host.link(this).read("args", "")!.value) as string[];
  }

  /** The signal of {@link TaskContext}. */
  get signal(): AbortSignal {
    if (this.#phase === "running") this.#host.tookSignal(this);
    return this.stopSignal;
  }

  get stopSignal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  command(pid: number, state: CommandState): void {
    this.#ranCommand = true;
    this.#host.command(this, pid, state);
  }

  /** Notes time that went into copying, for the outcome. */
  copied(...copying: Copying): void {
    if (copying[2] >= NOTED_COPY_MS) (this.#copying ??= []).push(copying);
  }

  /** What {@link copied} has noted. */
  get copying(): readonly Copying[] | undefined {
    return this.#copying;
  }

  #link(): StateLink {
    return {
      ...this.#host.link(this),
      copied: (space, ...rest) => this.copied(this.#phase === "running" ? space : "writes", ...rest),
    };
  }

  #stateView(): StateView {
    return this.#view ??= new StateView(this.#link(), this.#host.setup.keys);
  }

  /** Calls `call` as the task, and reports to the host when it has ended. */
  run(call: () => unknown): void {
    try {
      const value = this.#host.setup.isReady ? this.#call(call) : this.#setUpAndCall(call);
      // A task that returns at once costs no promise.
      if (typeof (value as PromiseLike<unknown> | undefined)?.then === "function" || this.#view?.locking) {
        return void this.#await(value);
      }
      this.#value = value;
    } catch (thrown) {
      this.#error ??= describeThrown(thrown);
    }
    this.#cameBack = true;
    this.#end();
  }

  #call(call: () => unknown): unknown {
    this.#host.started(this);
    this.#startedAt = Date.now();
    this.#clock = performance.now();
    return scopes.run(this, call);
  }

  async #setUpAndCall(call: () => unknown): Promise<unknown> {
    this.#startedAt = Date.now();
    this.#clock = performance.now();
    const { setup } = this.#host;
    await scopes.run(this, () => setup.run(() => this.#link(), (message) => this.#host.warn(message)));
    return this.#call(call);
  }

  async #await(returned: unknown): Promise<void> {
    this.#returnedAfterMs = performance.now() - this.#clock;
    try {
      this.#value = await returned;
      while (this.#view?.locking) await this.#view.locking;
    } catch (thrown) {
      this.#error ??= describeThrown(thrown);
    }
    this.#cameBack = true;
    this.#end();
  }

  /** Fails the task now, although its function has not come back. */
  fail(error: TaskError): void {
    this.#error ??= error;
    this.#end();
  }

  #end(): void {
    if (this.#phase !== "running") return;
    this.#phase = "ending";
    this.#durationMs = performance.now() - this.#clock;
    // A promise that the task rejected and dropped is reported only when the microtasks have run out.
    if (RunningAttempt.#ending.push(this) === 1) setImmediate(RunningAttempt.#reportAll);
  }

  static #reportAll(): void {
    const attempts = RunningAttempt.#ending;
    RunningAttempt.#ending = [];
    for (const attempt of attempts) attempt.#report();
  }

  #report(): void {
    if (!this.#cameBack) this.abort(this.#error!);
    const outcome = this.#outcome();
    this.endLines();
    this.#phase = "ended";
    const abandoned = !this.#cameBack || this.#error?.name === "ExitError";
    this.#host.finished(this, outcome, abandoned);
  }

  #outcome(): Outcome {
    const startedAt = this.#startedAt;
    const durationMs = this.#durationMs;
    let error = this.#error;
    try {
      this.#view?.noteSecrets();
      if (!error) {
        const [value, writes] = [this.#value, this.#view?.unpublished() ?? NO_WRITES];
        // Whatever the task left running keeps this attempt alive.
        this.#value = undefined;
        let outcome: Outcome = { status: "passed", value, writes, startedAt, durationMs };
        if (this.#usedName) outcome = { ...outcome, usedName: true };
        return this.#returnedAfterMs < durationMs / 2 && !this.#ranCommand ? { ...outcome, awaited: true } : outcome;
      }
    } catch (thrown) {
      error = describeThrown(thrown);
    }
    if (error.name === SKIP) return { status: "skipped", reason: error.message, startedAt, durationMs };
    return { status: "failed", error, startedAt, durationMs };
  }

  /** Aborts the task's signal. Its listeners run as the task. */
  abort(reason: TaskError): void {
    const { name, message } = reason;
    // Its own clock may have started a little later than that of its timeout.
    if (name === TIMEOUT && this.#phase === "running") this.#error ??= reason;
    scopes.run(this, () => (this.#controller ??= new AbortController()).abort(new DOMException(message, name)));
  }

  fault(thrown: unknown): void {
    if (thrown === this.#reported && thrown !== undefined) return;
    this.#reported = thrown ?? null;
    const error = describeThrown(thrown);
    if (this.#phase !== "ended") return this.fail(error);
    const position = userPosition(error);
    this.#host.warn(
      `Task ${quote(this.name)} left something running that threw after the task had ended: ` +
        `${error.name}: ${error.message}${position ? `\n  at ${position}` : ""}`,
    );
  }

  withLock<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    if (this.#phase === "running") return this.#stateView().withLock(fn);
    return Promise.reject(new Error("withLock() was called after its task had ended"));
  }

  log(level: LogLevel, text: string): void {
    this.#view?.noteSecrets();
    this.#host.output(this, level, text);
  }

  warn(message: string): void {
    this.#host.warn(message);
  }

  write(stream: Stream, chunk: string | Uint8Array): void {
    this.#view?.noteSecrets();
    this.#stream(stream).write(chunk, this.#phase === "ended");
  }

  preview(stream: Stream, line: UnfinishedLine): void {
    this.#view?.noteSecrets();
    this.#stream(stream).preview(line);
  }

  /** Ends the lines that the task has left unfinished. */
  endLines(): void {
    this.#streams?.stdout?.flush();
    this.#streams?.stderr?.flush();
  }

  #stream(stream: Stream): TaskStream {
    return (this.#streams ??= {})[stream] ??= new TaskStream(
      (text, marks) => this.#host.output(this, stream, text, marks),
      this.terminal !== undefined,
    );
  }
}
