import type { AsyncLocalStorage } from "node:async_hooks";
import { EventEmitter } from "node:events";
import process from "node:process";
import { bun, deno, isNode } from "./platform.ts";
import { type Callable, interceptCalls, type Undo } from "./realm.ts";

/** Calls `onExit` before any function that would end this thread or process. To prevent the end, it throws. */
export function interceptExit(onExit: (call: string) => void): Undo[] {
  const guard = (owner: object | undefined, key: string, label: string) =>
    interceptCalls(owner, key, (args, proceed) => {
      onExit(`${label}(${args[0] ?? ""})`);
      return proceed(args);
    });
  // Node's own exit would call the listeners for it and stop `nextTick` before it comes to `reallyExit`.
  const rebindImports = () => void (isNode && process.getBuiltinModule("node:module").syncBuiltinESMExports());
  const undo = [
    rebindImports,
    guard(process, "exit", "process.exit"),
    // `import { exit } from "node:process"` is bound early, but goes through this.
    guard(process, "reallyExit", "process.exit"),
    guard(process, "abort", "process.abort"),
    guard(deno, "exit", "Deno.exit"),
    guard(globalThis, "close", "close"),
  ];
  rebindImports();
  return undo;
}

/** Node reports an exception in a Worker twice in a row, and Node 22 has left its async context by the second time. */
function withoutEcho(claim: (error: unknown) => boolean): (error: unknown) => boolean {
  let claimed: [unknown] | undefined;
  return (error) => {
    const isEcho = claimed !== undefined && Object.is(claimed[0], error);
    claimed = undefined;
    if (isEcho) return true;
    if (!claim(error)) return false;
    claimed = [error];
    queueMicrotask(() => claimed = undefined);
    return true;
  };
}

/**
 * Offers each uncaught exception and unhandled rejection to `claim`, in the async context that it came from. An error
 * that is not claimed does what it would have done without tdrun.
 */
export function interceptStrayErrors(claim: (error: unknown) => boolean): Undo[] {
  const undo = (["uncaughtException", "unhandledRejection"] as const).map((event): Undo => {
    const isEchoed = isNode && event === "uncaughtException" &&
      !process.getBuiltinModule("node:worker_threads").isMainThread;
    const offer = isEchoed ? withoutEcho(claim) : claim;
    const stop = () => void process.off(event, listener);
    const listener = (error: unknown) => {
      if (offer(error) || process.listenerCount(event) > 1) return;
      stop();
      if (event === "unhandledRejection") return void Promise.reject(error);
      setTimeout(() => {
        throw error;
      });
    };
    process.on(event, listener);
    return stop;
  });
  if (bun) return undo;

  // Deno has left a timer's async context by the time it reports the timer's error, and Node 22 that of a microtask.
  const claiming = (callback: Callable): Callable =>
    function (...args) {
      try {
        return callback.apply(this, args);
      } catch (error) {
        if (!claim(error)) throw error;
      }
    };
  for (const timer of [...deno ? ["setTimeout", "setInterval", "setImmediate"] : [], "queueMicrotask"]) {
    undo.push(interceptCalls(
      globalThis,
      timer,
      ([callback, ...rest], proceed) =>
        proceed([typeof callback === "function" ? claiming(callback as Callable) : callback, ...rest]),
    ));
  }
  return undo;
}

/**
 * Deno emits the events of sockets and child processes outside the async context that made them. This puts that context
 * back, and offers an error of a listener to `claim` while it still holds.
 */
export function keepContextInEmitters<T>(storage: AsyncLocalStorage<T>, claim: (error: unknown) => boolean): Undo[] {
  if (!deno) return [];
  const madeIn = new WeakMap<object, T>();
  return [
    interceptCalls(EventEmitter, "init", (args, proceed, emitter) => {
      const context = storage.getStore();
      if (context) madeIn.set(emitter as object, context);
      return proceed(args);
    }),
    interceptCalls(EventEmitter.prototype, "emit", (args, proceed, emitter) => {
      const context = storage.getStore() ? undefined : madeIn.get(emitter as object);
      if (!context) return proceed(args);
      return storage.run(context, () => {
        try {
          return proceed(args);
        } catch (error) {
          if (!claim(error)) throw error;
          return true;
        }
      });
    }),
  ];
}

/**
 * Calls `listener` when this thread's event loop has nothing left to wait for.
 *
 * Deno does not tell in two cases. A Worker ends instead, and a program that is inside a top-level `await` stops with
 * Deno's own error.
 */
export function onIdle(listener: () => void): Undo {
  process.on("beforeExit", listener);
  return () => void process.off("beforeExit", listener);
}
