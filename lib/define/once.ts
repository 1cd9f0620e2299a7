import { badValue } from "../graph/checks.ts";
import { sharedAcrossCopies } from "../runtime/realm.ts";
import { captureTrace, type Trace, userPosition } from "../runtime/stack.ts";
import { UsageError } from "../graph/usage_error.ts";
import type { Packed } from "../values/format.ts";
import { pack, unpack } from "../values/packing.ts";
import { callError } from "./declaration.ts";
import { parseSite } from "./definition.ts";

/** The lines that led to a call of `once`, innermost first. The runtimes do not agree on columns. */
export type CallPath = readonly (readonly [module: string, line: number])[];

/** What one call of `once` gave on the main thread. */
export interface OnceCall {
  readonly isPromise: boolean;
  /** Undefined while its promise is pending. */
  readonly ending: { readonly threw: boolean; readonly packed: Packed } | undefined;
}

/** The calls that came by one path, in order. There are several in a loop. */
export interface OnceSite {
  readonly path: CallPath;
  readonly calls: OnceCall[];
  /** Resolves when all of them have an ending. */
  settled: Promise<unknown>;
}

const thread = sharedAcrossCopies("once", () => ({
  sites: new Map<string, OnceSite>(),
  /** On a worker: asks the main thread for its calls. */
  ask: undefined as ((path: CallPath) => readonly OnceCall[]) | undefined,
  /** On a worker: the answers, and how many calls of each have been repeated here. */
  repeated: new Map<string, { readonly calls: readonly OnceCall[]; readonly trace: Trace; count: number }>(),
}));

/** A worker cannot block on a pending promise, which may be waiting for a task. So it asks again after this long. */
const ASK_AGAIN_MS = 10;

/** From now on `once` runs nothing on this thread, and takes its values from `ask`. */
export function takeOnceValuesFrom(ask: (path: CallPath) => readonly OnceCall[]): void {
  thread.ask = ask;
}

/** The calls that this thread has run. */
export function onceSites(): OnceSite[] {
  return [...thread.sites.values()];
}

/** How many folders and file names two paths share at the ends of their modules. Zero if they cannot be the same. */
function likeness(a: CallPath, b: CallPath): number {
  if (a.length !== b.length || a.some(([, line], place) => line !== b[place][1])) return 0;
  return a.reduce((product, [module], place) => {
    const [ours, theirs] = [module, b[place][0]].map((url) => url.split("/").reverse());
    return product * [...ours, undefined].findIndex((part, depth) => part === undefined || part !== theirs[depth]);
  }, 1);
}

/** The main thread's calls by `path`. Another machine may have the project in another folder. */
export function onceCallsAt(path: CallPath, isForeign: boolean): readonly OnceCall[] {
  if (thread.ask) return thread.ask(path);
  const same = thread.sites.get(String(path));
  if (same || !isForeign) return same?.calls ?? [];
  const [best, second] = onceSites().map((site) => ({ site, score: likeness(site.path, path) }))
    .sort((a, b) => b.score - a.score);
  return best?.score > (second?.score ?? 0) ? best.site.calls : [];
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

function run(fn: () => unknown, path: CallPath, trace: Trace): unknown {
  const site = thread.sites.get(String(path)) ?? { path, calls: [], settled: Promise.resolve() };
  thread.sites.set(String(path), site);
  const call: { isPromise: boolean; ending: OnceCall["ending"] } = { isPromise: false, ending: undefined };
  site.calls.push(call);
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
    value = fn();
  } catch (thrown) {
    fail(thrown);
  }
  call.isPromise = typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
  if (!call.isPromise) return keep(value);
  const promise = Promise.resolve(value).then(keep, fail);
  site.settled = Promise.allSettled([site.settled, promise]);
  // Another promise, so that a rejection that the program does not handle is still reported.
  return promise.then();
}

function open({ threw, packed }: NonNullable<OnceCall["ending"]>): unknown {
  if (threw) throw unpack(packed);
  return unpack(packed);
}

function repeat(path: CallPath, trace: Trace, isTopLevel: boolean): unknown {
  const site = thread.repeated.get(String(path)) ?? { calls: thread.ask!(path), trace, count: 0 };
  thread.repeated.set(String(path), site);
  const index = site.count++;
  let { ending, isPromise } = site.calls[index] ?? {};
  // Calls that come after an `await` inside a function may come in any order.
  if (isPromise === undefined || (site.calls.length > 1 && !isTopLevel)) {
    throw callError("The main thread has not made the same call of once(). Call it at the top level of a module");
  }
  if (!isPromise) return open(ending!);
  const promise = (async () => {
    while (!ending) {
      await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN_MS));
      ending = thread.ask!(path)[index].ending;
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
  const trace = captureTrace();
  const { frames, topLevel } = parseSite(String(trace.stack));
  const path = frames.filter(({ awaiting }) => !awaiting).map(({ module, line }) => [module, line] as const);
  return (thread.ask ? repeat(path, trace, topLevel) : run(fn, path, trace)) as T;
}
