import type { Environment } from "../../../base/runtime/environment.ts";
import type { Secret } from "../../../base/secrets/known_secrets.ts";
import type { OnceCall, OnceLine } from "../../define/once.ts";
import type { Reading, Space, Write } from "../../state/state_link.ts";
import type { Packed } from "../../values/format.ts";
import type { PackedArguments } from "../attempt_arguments.ts";
import type { Keep, Outcome, OutputKind, OutputMarks } from "../executor.ts";
import type { CommandState } from "../scope.ts";
import type { TaskError } from "../task_error.ts";
import type { Address } from "./address.ts";
import type { BatchBoard } from "./batch_board.ts";

// The messages between a pool and one of its workers. They are plain data and name their attempt, and they travel in
// arrays, so the same protocol serves any transport and any number of attempts a message.

/** The first message to a worker. */
export interface Greeting {
  readonly worker: string;
  /** The program's entry script, for runs that are started inside a task. */
  readonly entryScript: string | undefined;
  /** The program's arguments, so that a module's top level sees what it saw on the main thread. */
  readonly args: readonly string[];
  /** The variables of the pool's thread, with what `setupState` has made of them. */
  readonly environment: Environment | undefined;
  /** Set under the command, which resolves imports by rules of its own. */
  readonly importHooks: "waiting" | "active" | undefined;
  /** Whether it runs many attempts at a time. */
  readonly isShared: boolean;
  /** Whether the pool's thread has a long series of functions, which share a trace. */
  readonly hasLongSeries: boolean;
  /** The variables and keys that are asked to be masked. */
  readonly secretNames: readonly string[];
}

/** A value on its way to a worker, or the number of one that the worker holds. */
export type Input = Packed | { readonly copyId: number } | Moved;

/** A moved result, which is on the worker that made it in this attempt. */
export interface Moved {
  readonly movedBy: number;
}

/** A module, and the text of each local file that importing it loads. */
export type ModuleFiles = readonly [
  module: string,
  files: readonly (readonly [url: string, text: string | undefined])[],
];

/** Tells a worker to run an attempt. */
export interface RunOrder {
  readonly type: "run";
  readonly attempt: number;
  readonly name: string;
  readonly number: number;
  /** An address, or the id of one that this worker has been sent. */
  readonly body: Address | number;
  readonly setupWorker: Address | number | undefined;
  /** Undefined calls the function with the state. */
  readonly args: PackedArguments<Input> | undefined;
  readonly keep: Keep;
  /** The registered classes that it has not been told of, each with a module that registers it. */
  readonly types: readonly (readonly [name: string, module: string])[] | undefined;
  /** The files that its modules load and that this worker has not been told of, as the run loaded them. */
  readonly files: readonly ModuleFiles[] | undefined;
  /** A task with a timeout is left to run into it, also if it is stuck. */
  readonly timed: boolean;
  readonly followers: Followers | undefined;
}

/** The attempts that follow one in a batch. Their ids count on from its. */
export interface Followers {
  readonly names: readonly string[];
  readonly bodies: readonly (Address | number)[];
  /**
   * For each: 1 if its result is wanted; its number of arguments, or -1 for the state; and for each argument the index
   * of the attempt whose result it is, or -1 for the next of `values`.
   */
  readonly layout: Int32Array;
  readonly values: readonly Input[];
}

/** From the pool to a worker. */
export type Order =
  | RunOrder
  | { readonly type: "signal"; readonly attempt: number; readonly reason: TaskError }
  | { readonly type: "lockGranted"; readonly attempt: number }
  /** The attempt has been given up. The worker answers with `dropped`, which shows that nothing blocks its thread. */
  | { readonly type: "drop"; readonly attempt: number }
  /** Asks for the bytes of the moved result of this attempt. */
  | { readonly type: "pack"; readonly attempt: number }
  | { readonly type: "forget"; readonly held: { readonly copyId: number } | Moved };

/** A worker is blocked until it has the {@link Answer} to this. */
export type Question =
  | { readonly type: "read"; readonly space: Space; readonly key: string; readonly known: number | undefined }
  | { readonly type: "keys"; readonly space: Space }
  /** `isForeign` is set on the way to another machine. */
  | { readonly type: "once"; readonly line: OnceLine; readonly isForeign?: boolean }
  /** Only waits until the pool has taken in all that was sent before. */
  | { readonly type: "catchUp" };

/** From the pool to a blocked worker. */
export type Answer<Form = Input> =
  | { readonly type: "value"; readonly reading: Reading<Form> }
  | { readonly type: "unchanged" }
  | { readonly type: "keys"; readonly keys: string[] }
  | { readonly type: "once"; readonly calls: readonly OnceCall[] }
  | { readonly type: "refused"; readonly message: string };

/** From a worker to the pool. */
export type Report =
  | (Question & { readonly attempt: number | undefined })
  /** The first report: the worker has started. */
  | { readonly type: "ready" }
  | { readonly type: "started"; readonly attempt: number }
  /** The reports that follow are of this attempt of the batch. */
  | { readonly type: "reached"; readonly attempt: number }
  | {
    readonly type: "output";
    readonly name: string;
    readonly kind: OutputKind;
    readonly text: string;
    readonly marks?: OutputMarks;
  }
  | { readonly type: "warning"; readonly message: string }
  | { readonly type: "secret"; readonly secret: Secret }
  | { readonly type: "dropped"; readonly attempt: number }
  | { readonly type: "packed"; readonly attempt: number; readonly packed: Packed; readonly error?: TaskError }
  | {
    readonly type: "command";
    readonly attempt: number | undefined;
    readonly pid: number;
    readonly state: CommandState;
  }
  | { readonly type: "lock"; readonly attempt: number }
  | { readonly type: "unlock"; readonly attempt: number; readonly writes: readonly Write[] }
  | {
    readonly type: "unreachable";
    readonly attempt: number;
    readonly address: number;
    readonly reason: string;
    /** The import never ended, so the worker must not be used again. */
    readonly abandoned: boolean;
  }
  | {
    readonly type: "finished";
    readonly attempt: number;
    readonly outcome: Outcome<Packed | Moved>;
    /** The worker has claimed the next attempt of the batch. */
    readonly goesOn: boolean;
    /** The task's code may still be running, so the worker must not be used again. */
    readonly abandoned: boolean;
  };

/** The pool's end of a transport. */
export interface WorkerConnection {
  send(orders: Order[]): void;
  answer(answer: Answer): void;
  /** Only a worker that shares memory with the pool takes batches. */
  readonly board?: BatchBoard;
  /** Whether the worker keeps this process alive. */
  hold(held: boolean): void;
  /** Ends the worker. Nothing more is heard of it. Resolves when it has stopped, as far as that can be known. */
  close(): Promise<void>;
}

/** What a transport tells the pool. */
export interface WorkerListener {
  report(report: Report): void;
  /** The worker is gone, and all of its reports have been delivered. */
  ended(error: TaskError): void;
}

/** How a pool gets its workers. */
export interface Transport {
  /** Workers are named `prefix_0`, `prefix_1` and so on. */
  readonly prefix: string;
  /** Whether each worker runs many attempts at a time. */
  readonly isShared?: boolean;
  /** Why no worker can be started here, if that is so. */
  readonly obstacle?: string;
  connect(greeting: Greeting, listener: WorkerListener): WorkerConnection;
}

/** The worker's end of a transport. */
export interface PoolConnection {
  send(reports: Report[]): void;
  readonly board: BatchBoard;
  /** Blocks until the pool has answered. */
  ask(question: Question & { readonly attempt: number | undefined }): Answer;
  /** Whether waiting for orders keeps this worker alive. */
  hold(held: boolean): void;
  listen(onOrder: (order: Order) => void): void;
}
