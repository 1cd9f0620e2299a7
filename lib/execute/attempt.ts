import { setImmediate } from "node:timers";
import { quote } from "../graph/wording.ts";
import { userPosition } from "../runtime/stack.ts";
import type { Stream } from "../runtime/stdio.ts";
import type { StateLink } from "../state/link.ts";
import type { State } from "../state/state.ts";
import { StateView } from "../state/view.ts";
import type { Ending, Outcome, OutputKind } from "./executor.ts";
import { LineBuffer } from "./line_buffer.ts";
import { type LogLevel, scopes, SKIP, type TaskContext, type TaskScope } from "./scope.ts";
import { describeThrown, type TaskError } from "./task_error.ts";
import type { ThreadSetup } from "./thread_setup.ts";

/** What an attempt needs from the thread that it runs on. */
export interface AttemptHost {
  readonly worker: string;
  readonly setup: ThreadSetup;
  link(attempt: Attempt): StateLink;
  output(attempt: Attempt, kind: OutputKind, text: string): void;
  warn(message: string): void;
  /** The thread is set up, and the task's function is being called. */
  started(attempt: Attempt): void;
  command(attempt: Attempt, pid: number, running: boolean): void;
  /** The task has taken its signal, so it may be waiting for nothing else. */
  tookSignal(attempt: Attempt): void;
  /** `abandoned` says that the task was failed from outside, and that its code may still be running. */
  finished(attempt: Attempt, outcome: Outcome, abandoned: boolean): void;
}

class Context implements TaskContext {
  readonly #source: Attempt;

  constructor(source: Attempt, readonly name: string, readonly attempt: number, readonly worker: string) {
    this.#source = source;
  }

  get signal(): AbortSignal {
    return this.#source.signal;
  }

  get state(): State {
    return this.#source.state;
  }
}

/** One call of a task's function, the same on every thread. Whatever the task does not use is never made. */
export class Attempt implements TaskScope {
  readonly context: TaskContext;
  readonly #host: AttemptHost;
  #phase: "running" | "ending" | "ended" = "running";
  #startedAt = Date.now();
  #clock = performance.now();
  #durationMs = 0;
  #returned: { value: unknown } | undefined;
  #error: TaskError | undefined;
  #reported: unknown;
  #view: StateView | undefined;
  #controller: AbortController | undefined;
  #buffers: Partial<Record<Stream, LineBuffer>> | undefined;
  /** Whether the task's function has come back, by returning or by throwing. */
  #cameBack = false;

  constructor(host: AttemptHost, name: string, attempt: number) {
    this.#host = host;
    this.context = new Context(this, name, attempt, host.worker);
  }

  /** The task's view of the shared state. */
  get state(): State {
    return this.#stateView().state;
  }

  /** The signal of {@link TaskContext}. */
  get signal(): AbortSignal {
    if (this.#phase === "running") this.#host.tookSignal(this);
    return this.stopSignal;
  }

  get stopSignal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  command(pid: number, running: boolean): void {
    this.#host.command(this, pid, running);
  }

  #stateView(): StateView {
    return this.#view ??= new StateView(this.#host.link(this), this.#host.setup.keys);
  }

  /** Calls `call` as the task, and reports to the host when it has ended. */
  run(call: () => unknown): void {
    scopes.run(this, () => this.#run(call));
  }

  async #run(call: () => unknown): Promise<void> {
    try {
      const settingUp = this.#host.setup.ensure(() => this.#host.link(this), (message) => this.#host.warn(message));
      if (settingUp) {
        await settingUp;
        this.#startedAt = Date.now();
        this.#clock = performance.now();
      }
      this.#host.started(this);
      this.#returned = { value: await call() };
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
    setImmediate(() => this.#report());
  }

  #report(): void {
    if (!this.#cameBack) this.abort(this.#error!);
    const ending = this.#ending();
    this.#buffers?.stdout?.flush();
    this.#buffers?.stderr?.flush();
    this.#phase = "ended";
    const abandoned = !this.#cameBack || this.#error?.name === "ExitError";
    this.#host.finished(this, { ...ending, startedAt: this.#startedAt, durationMs: this.#durationMs }, abandoned);
  }

  #ending(): Ending {
    if (this.#error?.name === SKIP) return { status: "skipped", reason: this.#error.message };
    if (this.#error) return { status: "failed", error: this.#error };
    try {
      return { status: "passed", value: this.#returned!.value, writes: this.#view?.unpublished() ?? [] };
    } catch (thrown) {
      return { status: "failed", error: describeThrown(thrown) };
    }
  }

  /** Aborts the task's signal. Its listeners run as the task. */
  abort({ name, message }: TaskError): void {
    scopes.run(this, () => (this.#controller ??= new AbortController()).abort(new DOMException(message, name)));
  }

  fault(thrown: unknown): void {
    if (thrown === this.#reported && thrown !== undefined) return;
    this.#reported = thrown ?? null;
    const error = describeThrown(thrown);
    if (this.#phase !== "ended") return this.fail(error);
    const position = userPosition(error);
    this.#host.warn(
      `Task ${quote(this.context.name)} left something running that threw after the task had ended: ` +
        `${error.name}: ${error.message}${position ? `\n  at ${position}` : ""}`,
    );
  }

  withLock<T>(fn: () => T | PromiseLike<T>): Promise<T> {
    if (this.#phase === "running") return this.#stateView().withLock(fn);
    return Promise.reject(new Error("withLock() was called after its task had ended"));
  }

  log(level: LogLevel, text: string): void {
    this.#host.output(this, level, text);
  }

  write(stream: Stream, chunk: string | Uint8Array): void {
    const buffer = (this.#buffers ??= {})[stream] ??= new LineBuffer((text) => this.#host.output(this, stream, text));
    buffer.write(chunk);
    if (this.#phase === "ended") buffer.flush();
  }
}
