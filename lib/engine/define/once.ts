import { badValue } from "../../base/checks.ts";
import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { captureTrace, type Trace, userPosition } from "../../base/runtime/stack.ts";
import { UsageError } from "../../base/usage_error.ts";
import type { Packed } from "../values/format.ts";
import { pack, unpack } from "../values/packing.ts";
import { callError } from "./declaration.ts";
import { parseSite, type Site } from "./definition.ts";

/**
 * The outermost line that led to a call of `once`. Its calls come in the same order on every thread, whichever other
 * modules that has. The runtimes do not agree on columns, or on the lines in between.
 */
export type OnceLine = readonly [module: string, line: number];

/** What one call of `once` gave on the main thread. */
export interface OnceCall {
  readonly isPromise: boolean;
  /** Undefined while its promise is pending. */
  readonly ending: { readonly threw: boolean; readonly packed: Packed } | undefined;
}

/** A call that has run on this thread. */
export interface OwnOnceCall {
  readonly frames: Site["frames"];
  isPromise: boolean;
  ending: OnceCall["ending"];
  /** Resolves when it has its ending. */
  settled?: Promise<unknown>;
}

const thread = sharedAcrossCopies("once", () => ({
  byLine: new Map<string, { readonly line: OnceLine; readonly calls: OwnOnceCall[] }>(),
  /** Whether the function of a call is running, which no other thread comes into. */
  isInside: false,
  /** On a worker: asks the main thread for its calls. */
  ask: undefined as ((line: OnceLine) => readonly OnceCall[]) | undefined,
  /** On a worker: the answers, and how many calls of each have been repeated here. */
  repeated: new Map<string, { readonly calls: readonly OnceCall[]; readonly trace: Trace; count: number }>(),
}));

/** A worker cannot block on a pending promise, which may be waiting for a task. So it asks again after this long. */
const ASK_AGAIN_MS = 10;

/** From now on `once` runs nothing on this thread, and takes its values from `ask`. */
export function takeOnceValuesFrom(ask: (line: OnceLine) => readonly OnceCall[]): void {
  thread.ask = ask;
}

/** The calls that have run on this thread. */
export function ownOnceCalls(): OwnOnceCall[] {
  return [...thread.byLine.values()].flatMap(({ calls }) => calls);
}

/** How many folders, with the file's name, two URLs share at their ends. */
function likeness(a: string, b: string): number {
  const [ours, theirs] = [a, b].map((url) => url.split("/").reverse());
  return [...ours, undefined].findIndex((part, depth) => part === undefined || part !== theirs[depth]);
}

/** The calls that the main thread has made from a line. Another machine may have the project in another folder. */
export function onceCallsAt(line: OnceLine, isForeign: boolean): readonly OnceCall[] {
  if (thread.ask) return thread.ask(line);
  let found = thread.byLine.get(String(line));
  if (!found && isForeign) {
    const [best, second] = [...thread.byLine.values()].filter((own) => own.line[1] === line[1])
      .map((own) => ({ own, score: likeness(own.line[0], line[0]) })).sort((a, b) => b.score - a.score);
    if (best?.score > (second?.score ?? 0)) found = best.own;
  }
  return found?.calls.map(({ isPromise, ending }) => ({ isPromise, ending })) ?? [];
}

/** On a worker: the position of a call that the main thread has made more often. Its values may be another's. */
export function unevenOnceCall(): string | undefined {
  const uneven = thread.repeated.values().find(({ calls, count }) => count < calls.length);
  return uneven && userPosition(uneven.trace);
}

function packThrown(thrown: unknown): Packed {
  try {
    return pack(thrown, "the error");
  } catch {
    const { name = "Error", message = String(thrown) } = Object(thrown);
    return pack(Object.assign(new Error(message), { name }), "the error");
  }
}

function run(fn: () => unknown, line: OnceLine, trace: Trace, { frames }: Site): unknown {
  const call: OwnOnceCall = { frames, isPromise: false, ending: undefined };
  if (!thread.byLine.get(String(line))?.calls.push(call)) thread.byLine.set(String(line), { line, calls: [call] });
  const fail = (thrown: unknown): never => {
    call.ending = { threw: true, packed: packThrown(thrown) };
    throw thrown;
  };
  // Encoded at once: what the module does to the value next, it does on every thread.
  const keep = (value: unknown) => {
    try {
      call.ending = { threw: false, packed: pack(value, "once(…)") };
    } catch (thrown) {
      fail(new UsageError((thrown as Error).message, userPosition(trace)));
    }
    return value;
  };

  let value: unknown;
  try {
    thread.isInside = true;
    value = fn();
  } catch (thrown) {
    fail(thrown);
  } finally {
    thread.isInside = false;
  }
  call.isPromise = typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
  if (!call.isPromise) return keep(value);
  const promise = Promise.resolve(value).then(keep, fail);
  call.settled = promise.catch(() => {});
  // Another promise, so that a rejection that the program does not handle is still reported.
  return promise.then();
}

function open({ threw, packed }: NonNullable<OnceCall["ending"]>): unknown {
  if (threw) throw unpack(packed);
  return unpack(packed);
}

function repeat(line: OnceLine, trace: Trace, { topLevel }: Site): unknown {
  const site = thread.repeated.get(String(line)) ?? { calls: thread.ask!(line), trace, count: 0 };
  thread.repeated.set(String(line), site);
  const index = site.count++;
  let { ending, isPromise } = site.calls[index] ?? {};
  // Calls that come after an `await` inside a function may come in any order.
  if (isPromise === undefined || (site.calls.length > 1 && !topLevel)) {
    throw callError("The main thread has not made the same call of once(). Call it at the top level of a module");
  }
  if (!isPromise) return open(ending!);
  const promise = (async () => {
    while (!ending) {
      await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN_MS));
      ending = thread.ask!(line)[index].ending;
    }
    return open(ending);
  })();
  // The program may handle a rejection in code that only the main thread runs.
  promise.catch(() => {});
  return promise;
}

/**
 * At a module's top level: runs `fn` on the main thread only. Every other thread that imports the module gets a copy of
 * its value, or of what it threw. If `fn` is async, each gets a promise.
 *
 * ```ts
 * import { mkdtempSync } from "node:fs";
 * import { once } from "tdrun";
 *
 * const folder = once(() => mkdtempSync("build-"));
 * ```
 *
 * @throws {UsageError} with the path to a part of the value that cannot cross between threads.
 */
export function once<T>(fn: () => T): T {
  if (typeof fn !== "function") throw callError(badValue("The argument of once()", "a function", fn).message);
  if (thread.isInside) return fn();
  const trace = captureTrace();
  const site = parseSite(String(trace.stack));
  const { module = "", line = 0 } = site.frames.findLast(({ awaiting }) => !awaiting) ?? {};
  return (thread.ask ? repeat([module, line], trace, site) : run(fn, [module, line], trace, site)) as T;
}
