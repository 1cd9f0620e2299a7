import { inspect, types } from "node:util";
import { isUserFrame, parseFrame, type Trace } from "../../base/runtime/stack.ts";
import { shortDuration } from "../../base/wording.ts";

/** Why a task failed, as plain data. */
export interface TaskError {
  /** The error's name. A thrown value that is no Error is named `Error`. */
  readonly name: string;
  /** The error's message. */
  readonly message: string;
  /** The name, the message and the frames in the user's own code. */
  readonly stack: string;
  /** The error's `code`, as system errors have one. */
  readonly code?: string | number;
  /** The error's `cause`. */
  readonly cause?: TaskError;
  /** If it came out of a composed function: the part of that which threw it. */
  readonly failedIn?: string;
  /** The tasks that led to this one, each a parent of the next, ending with it. At most the last ten. */
  readonly chain?: readonly string[];
  /** A short view of each of the task's arguments. */
  readonly inputs?: readonly string[];
  /** The members of an AggregateError. */
  readonly errors?: readonly TaskError[];
}

/** The first line of an error's stack. */
export function heading({ name, message }: { name: string; message: string }): string {
  return message ? `${name}: ${message}` : name;
}

function userLines(stack: string): string[] {
  return stack.split("\n").filter((line) => {
    const frame = parseFrame(line);
    return frame && isUserFrame(frame);
  });
}

/** Makes an error without frames point at the place where its task was declared. */
export function located(error: TaskError, declaredAt: Trace): TaskError {
  if (error.stack !== heading(error)) return error;
  return { ...error, stack: [error.stack, ...userLines(String(declaredAt.stack)).slice(0, 1)].join("\n") };
}

/** An error of tdrun's own making, which has no frames to show. */
export function taskError(name: string, message: string): TaskError {
  return { name, message, stack: heading({ name, message }) };
}

/** The name of the error of an attempt that took too long. */
export const TIMEOUT = "TimeoutError";

/** The name of the error of a service that does not start or ends early, and of the tasks that needed it. */
export const SERVICE_ERROR = "ServiceError";

/** The error of a task that waits while nothing is left that could wake it. */
export const NEVER_SETTLES: TaskError = taskError("StuckError", "The task waits on a promise that can never settle");

const MAX_NESTING = 5;
const MAX_MEMBERS = 10;

function describe(thrown: unknown, depth: number): TaskError {
  if (!(thrown instanceof Error) && !types.isNativeError(thrown)) {
    return taskError(
      "Error",
      typeof thrown === "string" && thrown ? thrown : inspect(thrown, { breakLength: Infinity }),
    );
  }
  const { code, cause, errors, failedIn } = thrown as Error & { code?: unknown; errors?: unknown; failedIn?: unknown };
  // A subclass that does not set `name` is still known to its author by the class's name.
  const name = thrown.name === "Error" ? thrown.constructor?.name || "Error" : String(thrown.name);
  const message = String(thrown.message);
  // A message may quote another stack.
  const frames = userLines(message.includes("\n") ? String(thrown.stack).replace(message, "") : String(thrown.stack));
  const nested = depth < MAX_NESTING;
  return {
    name,
    message,
    stack: [heading({ name, message }), ...frames].join("\n"),
    ...typeof failedIn === "string" && { failedIn },
    ...(typeof code === "string" || typeof code === "number") && { code },
    ...nested && cause !== undefined && { cause: describe(cause, depth + 1) },
    ...nested && thrown instanceof AggregateError && Array.isArray(errors) &&
      { errors: errors.slice(0, MAX_MEMBERS).map((member) => describe(member, depth + 1)) },
  };
}

/** Describes whatever was thrown. It never throws itself. */
export function describeThrown(thrown: unknown): TaskError {
  try {
    return describe(thrown, 0);
  } catch {
    return taskError("Error", "A value was thrown that throws when it is looked at");
  }
}

/** The error of an attempt that has run into its timeout. */
export function timeoutError(milliseconds: number): TaskError {
  return taskError(TIMEOUT, `The task took longer than ${shortDuration(milliseconds)}`);
}
