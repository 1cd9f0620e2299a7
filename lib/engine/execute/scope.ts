import { AsyncLocalStorage } from "node:async_hooks";
import { format } from "node:util";
import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import type { Stream } from "../../base/runtime/stdio.ts";
import type { State } from "../state/state.ts";

/** What a running task can know about itself. */
export interface TaskContext<S extends object = State> {
  /** The task's name. */
  readonly name: string;
  /** Which attempt this is, counted from 1. */
  readonly attempt: number;
  /** The worker that runs it: `thread_0`, `thread_1` and so on, or `main`. */
  readonly worker: string;
  /** Aborts when the task should stop. */
  readonly signal: AbortSignal;
  /** What follows `--` on the command line, or the run's option `args`. */
  readonly args: readonly string[];
  /** The shared state. */
  readonly state: S;
}

/** The methods of {@link log}. */
export type LogLevel = "debug" | "info" | "warn" | "error";

/** A command is in the background when its shell has ended, but something that it started has not. */
export type CommandState = "running" | "background" | "ended";

/** Somewhere for console output to go. */
export interface OutputSink {
  write(stream: Stream, chunk: string | Uint8Array): void;
  /** Set while an interactive task has its turn. */
  readonly terminal?: TaskTerminal;
}

/** The terminal, as the task knows it that has it. Without one it stands for standard input. */
export interface TaskTerminal {
  /** Whether the task's console colours what it prints. */
  readonly color: boolean;
  /** Whether a command can write straight to a terminal. If so, it is expected to. */
  shareScreen(): boolean;
  /** A command has ended as by Ctrl-C. Resolves when the run has had the time to stop. */
  interrupted(): Promise<void>;
}

/** Something that is writing a line. */
export interface UnfinishedLine {
  readonly unfinished: string;
}

/** The running task, as the functions of any copy of tdrun find it. */
export interface TaskScope extends OutputSink {
  readonly context: TaskContext;
  log(level: LogLevel, text: string): void;
  /** Shows the line that a command has begun, and will `write` when it is whole. Older copies lack this. */
  preview?(stream: Stream, line: UnfinishedLine): void;
  /** Gives the run a warning, which it shows once however many tasks give it. */
  warn(message: string): void;
  withLock<T>(fn: () => T | PromiseLike<T>): Promise<T>;
  /** Notes that a command of the task has started or ended, so that it can be ended with the task. */
  command(pid: number, state: CommandState): void;
  /** Aborts with `context.signal`, but taking it does not count as waiting for it. */
  readonly stopSignal: AbortSignal;
  /** Reports an error that the task's own promise does not carry. */
  fault(error: unknown): void;
}

/** Follows each task through its `await`s, timers and callbacks. */
export const scopes: AsyncLocalStorage<TaskScope | undefined> = sharedAcrossCopies(
  "scopes",
  () => new AsyncLocalStorage(),
);

const thread = sharedAcrossCopies<{ ambient?: () => TaskScope | undefined }>("ambientScope", () => ({}));

/** Says which task the code belongs to that has no scope of its own, on a thread that can know. */
export function setAmbientScope(ambient: () => TaskScope | undefined): void {
  thread.ambient = ambient;
}

/** The task that the running code belongs to. */
export function currentScope(): TaskScope | undefined {
  return scopes.getStore() ?? thread.ambient?.();
}

/**
 * Describes the task that is running.
 *
 * @throws {Error} outside a task.
 */
export function context<S extends object = State>(): TaskContext<S> {
  const scope = currentScope();
  if (!scope) throw new Error("context() works only inside a running task");
  return scope.context as TaskContext<S>;
}

/**
 * Runs `fn` while no other task holds the run's lock. `fn` sees the latest state, and what it writes is published when
 * it returns, or undone if it throws. It may be nested. Outside a task it just calls `fn`.
 *
 * ```ts
 * import { mark, withLock } from "tdrun";
 *
 * export const visit = mark((state) => withLock(() => state.visits += 1));
 * ```
 */
export function withLock<T>(fn: () => T | PromiseLike<T>): Promise<T> {
  return currentScope()?.withLock(fn) ?? (async () => await fn())();
}

/** The name of the error with which {@link skip} leaves a task. */
export const SKIP = "SkipError";

/**
 * Ends the running task as skipped, and with it the tasks that come after it. It does so by throwing.
 *
 * ```ts
 * import { mark, skip } from "tdrun";
 *
 * export const publish = mark((state) => state.token ?? skip("no token"));
 * ```
 */
export function skip(reason = "skip() was called"): never {
  throw Object.assign(new Error(reason), { name: SKIP });
}

/** Each method takes what `console.log` takes. */
export type Logger = Readonly<Record<LogLevel, (...values: unknown[]) => void>>;

function logAt(level: LogLevel): (...values: unknown[]) => void {
  return (...values) => {
    const scope = currentScope();
    if (scope) scope.log(level, format(...values));
    else if (level !== "debug") console.error("%s", format(...values));
  };
}

/** Writes lines that carry the task's and the worker's name. `debug` lines show only in a verbose run. */
export const log: Logger = { debug: logAt("debug"), info: logAt("info"), warn: logAt("warn"), error: logAt("error") };
