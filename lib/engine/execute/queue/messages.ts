// What a coordinator and its workers say to each other. A job goes through BullMQ. All else is published, so Redis
// keeps none of it, and a sender learns from the number of receivers whether the other side is still there.
import type { Secret } from "../../../base/secrets/known_secrets.ts";
import type { Placement } from "../../graph/task_options.ts";
import type { Write } from "../../state/state_link.ts";
import type { Packed } from "../../values/format.ts";
import { toText } from "../../values/message_text.ts";
import { TransferError } from "../../values/obstacles.ts";
import { portable } from "../../values/packing.ts";
import { packedOf } from "../../values/value.ts";
import { TooLarge } from "../../values/writer.ts";
import type { PackedArguments } from "../attempt_arguments.ts";
import type { Keep, Outcome, OutputKind, OutputMarks } from "../executor.ts";
import type { Answer, Question } from "../pool/protocol.ts";
import type { TaskError } from "../task_error.ts";

/** The most that a job's arguments, a result with its writes, or a value of the state can hold. */
export const MOST_BYTES = 64 * 1024 * 1024;

/** What a message may hold beside its values: names, times and the keys of writes. */
const ENVELOPE_BYTES = 64 * 1024;

/** How long a key outlives the last process that cared for it. */
export const KEY_LIFE_MS = 3_600_000;

/** Changes with the form of jobs and messages, so that a run and a worker that differ in it share no queue. */
export const PROTOCOL = 5;

/** The start of every key and channel. */
export const PREFIX = "tdrun";

/** The data of a job. Its id is that of its run, a dash and a number. */
export interface JobData {
  readonly name: string;
  readonly number: number;
  /** Which function of the worker's own file it calls. */
  readonly callee: Callee;
  /** Packed, as text. Undefined calls the function with the state. */
  readonly args: string | undefined;
  /** A result never stays on a machine that may go away. */
  readonly keep: Exclude<Keep, "move">;
  readonly timeout: number | undefined;
  readonly placement: Exclude<Placement, "main">;
  /** The variables and keys that the run asks to be masked. */
  readonly secretNames: readonly string[];
  /** For the worker's own log, if the name holds a secret. */
  readonly shownName: string | undefined;
}

/** The identity of a function. */
export interface Callee {
  readonly key: string;
  /** A hash of its text, which can be compared only under the same runtime. */
  readonly source: readonly [runtime: string, hash: string];
}

/** To a run. `from` is the channel of the worker. */
export type ToCoordinator =
  & { readonly from: string }
  & (
    /** `trouble` is an error that Redis has just given it. */
    | { readonly type: "present"; readonly worker: string; readonly identity: Identity; readonly trouble?: string }
    | { readonly type: "started"; readonly job: string; readonly worker: string }
    | {
      readonly type: "output";
      readonly name: string;
      readonly worker: string;
      readonly kind: OutputKind;
      readonly text: string;
      readonly marks?: OutputMarks;
    }
    | { readonly type: "warning"; readonly message: string }
    | { readonly type: "secret"; readonly secret: Secret }
    | { readonly type: "ask"; readonly job: string | undefined; readonly id: number; readonly question: Question }
    | { readonly type: "lock"; readonly job: string }
    | { readonly type: "unlock"; readonly job: string; readonly writes: readonly Write[] }
    | { readonly type: "finished"; readonly job: string; readonly outcome: Outcome<Packed> }
    | { readonly type: "unreachable"; readonly job: string; readonly reason: string }
    /** The job will not be finished: its worker has gone, or has given it up. */
    | { readonly type: "lost"; readonly job: string }
    /** The job was fetched ahead, and another worker had better run it. */
    | { readonly type: "handedBack"; readonly job: string }
  );

/** To a worker. */
export type ToWorker =
  /** Goes to all of them. */
  | { readonly type: "presenceCheck"; readonly run: string }
  | { readonly type: "answer"; readonly run: string; readonly id: number; readonly answer: Answer<Packed> }
  | { readonly type: "lockGranted"; readonly run: string; readonly job: string }
  | { readonly type: "signal"; readonly run: string; readonly job: string; readonly reason: TaskError }
  | { readonly type: "drop"; readonly run: string; readonly job: string }
  | { readonly type: "end"; readonly run: string };

/** What a process has loaded. */
export interface Identity {
  /**
   * Hashes of its code, which name queues, so that other code never gets a job. A run uses the first. A worker also
   * serves the second, if its target has more than its functions need: a script knows only those.
   */
  readonly codes: readonly string[];
  /** The name of its file and a hash of its tasks' names, to tell other code from another project. */
  readonly file: string;
  readonly tasks: string;
}

/** The run that a job belongs to. */
export function runOf(job: string): string {
  return job.slice(0, job.lastIndexOf("-"));
}

function withinLimit<T>(make: () => T): T {
  try {
    return make();
  } catch (cause) {
    if (!(cause instanceof TooLarge)) throw cause;
    throw new TransferError(
      `A value cannot go through Redis: it is larger than ${MOST_BYTES / 2 ** 20} MiB. Pass it in a file`,
    );
  }
}

/**
 * A value as it goes into a message.
 *
 * @throws {TransferError} if it cannot cross, or is too large.
 */
export function forRedis(value: unknown, label: string): Packed {
  return withinLimit(() => portable(packedOf(value, label), MOST_BYTES));
}

/**
 * Writes as they go into a message.
 *
 * @throws {TransferError} if one is too large.
 */
export function writesForRedis(writes: readonly Write[]): Write[] {
  return writes.map((write) => ({ ...write, packed: withinLimit(() => portable(write.packed, MOST_BYTES)) }));
}

/**
 * A job's arguments as text.
 *
 * @throws {TransferError} if they are too large.
 */
export function spellArguments({ inputs, shape }: PackedArguments<Packed>): string {
  return spell({ inputs, shape: shape && withinLimit(() => portable(shape, MOST_BYTES)) });
}

/**
 * A message as one line of text.
 *
 * @throws {TransferError} if it is too large.
 */
export function spell(message: object): string {
  return withinLimit(() => toText(message, MOST_BYTES + ENVELOPE_BYTES));
}
