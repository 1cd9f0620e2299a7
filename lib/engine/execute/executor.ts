import type { Stream } from "../../base/runtime/stdio.ts";
import type { Secret } from "../../base/secrets/known_secrets.ts";
import type { Arguments } from "../define/arguments.ts";
import type { Declaration } from "../define/declaration.ts";
import type { PlannedTask } from "../define/planned_task.ts";
import type { Placement } from "../graph/task_options.ts";
import type { Space, Write } from "../state/state_link.ts";
import type { StateStore, Writer } from "../state/state_store.ts";
import type { Value } from "../values/value.ts";
import type { LogLevel } from "./scope.ts";
import type { TaskError } from "./task_error.ts";

/** One call of a task's function, as an executor gets it. */
export interface Attempt extends Writer {
  readonly name: string;
  /** Counted from 1. */
  readonly number: number;
  readonly planned: PlannedTask;
  readonly placement: Placement;
  /** Whether the task or the run has asked for that placement. */
  readonly isPlacementAsked: boolean;
  /** A stage's arguments. Undefined calls the function with the state. */
  readonly args: Arguments | undefined;
  /** The result that stands for a task among the arguments: a Value, a primitive, or one that is {@link Pending}. */
  readonly resultOf: (input: Declaration) => unknown;
  /** Those of the results that have been moved. True for each that nothing else will read, so that it may take it. */
  readonly moved: ReadonlyMap<Value, boolean> | undefined;
  /** In milliseconds. The scheduler enforces it. */
  readonly timeout: number | undefined;
  readonly keep: Keep;
  /** Whether it has the terminal to itself. */
  readonly isInteractive?: boolean;
}

/**
 * What becomes of an attempt's result: nothing reads it; it is encoded; so, for sharing; or it stays where it was made.
 */
export type Keep = "nothing" | "copy" | "readonly" | "move";

/**
 * Time that went into copying an attempt's arguments, its result, a key that it read, or one that it left at its end.
 */
export type Copying = readonly [what: "args" | "result" | Space | "writes", key: string, milliseconds: number];

/**
 * In a follower's arguments: the result of the attempt at `index` of its batch, where 0 is the attempt that leads it.
 */
export class Pending {
  readonly index: number;

  constructor(index: number) {
    this.index = index;
  }
}

/** How an attempt ended. `Form` is the form that its result is in. */
export type Ending<Form = unknown> =
  | { readonly status: "passed"; readonly value: Form; readonly writes: readonly Write[] }
  | { readonly status: "skipped"; readonly reason: string }
  | { readonly status: "failed"; readonly error: TaskError };

/** How an attempt ended, and when. */
export type Outcome<Form = unknown> = Ending<Form> & {
  readonly startedAt: number;
  readonly durationMs: number;
  /** Only what took long enough to matter. */
  readonly copying?: readonly Copying[];
  /** Set if most of its time passed after its function had returned a promise, and it ran no command. */
  readonly awaited?: true;
  /** Set if it has read its own name. */
  readonly usedName?: true;
};

/** A `log` method, or the stream that console output was written to. */
export type OutputKind = LogLevel | Stream;

/** What sets some output apart from whole lines for the log. */
export interface OutputMarks {
  /** The last line of the text is unfinished. The next output of that task and stream continues it. */
  readonly partial?: true;
  /**
   * The text is empty, and ends an unfinished line into which another command of the task has written. That line comes
   * again, from its start.
   */
  readonly withdrawn?: true;
  /** The task has the terminal, which gets the text as it is. */
  readonly interactive?: true;
  /** With `interactive`: the task wrote no line break here. A terminal may have echoed that of an answer. */
  readonly unbroken?: true;
}

/** What an executor needs from the run, and how it reports back. It is never called from inside `submit`. */
export interface ExecutorHost {
  readonly stateStore: StateStore;
  /** The attempt's function is being called. */
  started(attempt: Attempt, worker: string): void;
  /** A task wrote whole lines, unless `marks` say otherwise. It may have finished already. */
  output(name: string, worker: string, kind: OutputKind, text: string, marks?: OutputMarks): void;
  warn(message: string): void;
  /** Another thread has learned of a secret. It tells that before any output that could hold it. */
  secret(secret: Secret): void;
  /** The attempt has ended. Every attempt gets this or `unreachable`, once, unless it is dropped. */
  finished(attempt: Attempt, outcome: Outcome): void;
  /** The attempt has passed, and its worker has gone on to the follower `next`, which takes its place. */
  handedOver(attempt: Attempt, outcome: Outcome, next: Attempt): void;
  /** These followers will not run as part of their batch. */
  gaveBack(followers: readonly Attempt[]): void;
  /** The attempt has not run, because its function cannot be had where this executor runs things. */
  unreachable(attempt: Attempt, reason: string): void;
}

/**
 * Somewhere to run attempts. The scheduler decides what runs when and how many at a time; an executor only runs what it
 * is given. Nothing here returns a promise for an attempt, so an executor is free to queue, batch or ship them.
 */
export interface Executor {
  /** How many followers the next attempt may bring. */
  readonly room: number;
  /** Starts an attempt. Its `followers` may run after it, in order and on the same worker, as long as each passes. */
  submit(attempt: Attempt, followers: readonly Attempt[]): void;
  /** Lets no further follower start. */
  freeze(): void;
  /** Aborts the attempt's `signal`. */
  signal(attempt: Attempt, reason: TaskError): void;
  /** Gives an attempt up and reports nothing more of it. Resolves when it has stopped, as far as it can be made to. */
  drop(attempt: Attempt): Promise<void>;
  /** Frees everything, at the end of the run. */
  close(): void;
}

/** The outcome of an attempt that failed without its function having a say. */
export function failure(error: TaskError, startedAt: number = Date.now()): Outcome<never> {
  return { status: "failed", error, startedAt, durationMs: Date.now() - startedAt };
}

/** The writes of the many attempts that have none. */
export const NO_WRITES: readonly never[] = [];
