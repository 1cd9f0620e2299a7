import process from "node:process";
import { interceptExit, interceptStrayErrors, keepContextInEmitters } from "../../base/runtime/fault_hooks.ts";
import { type Callable, installOnce, interceptCalls, sharedAcrossCopies, type Undo } from "../../base/runtime/realm.ts";
import { interceptWrites, type Stream } from "../../base/runtime/stdio.ts";
import { currentScope, type OutputSink, scopes } from "./scope.ts";

/** Takes what happens outside any task, on a thread that tdrun owns. */
export interface Outside extends OutputSink {
  fault(error: unknown): void;
  /** Whether code outside a task may end the thread. */
  readonly mayExit: boolean;
}

const thread = sharedAcrossCopies<{ outside?: Outside }>("capture", () => ({}));

const CONSOLE_METHODS = [
  ...["log", "info", "debug", "warn", "error", "trace", "assert", "dir", "dirxml", "table"],
  ...["group", "groupCollapsed", "groupEnd", "count", "countReset", "time", "timeLog", "timeEnd"],
];

const DIALOGS = ["alert", "confirm", "prompt"];

const consoles = new WeakMap<OutputSink, Record<string, Callable>>();

/** A console of its own for each task, so that groups, counters and timers do not mix. */
function consoleOf(sink: OutputSink): Record<string, Callable> {
  if (!consoles.has(sink)) {
    const { Console } = process.getBuiltinModule("node:console");
    const to = (stream: Stream) => ({ write: (text: string) => sink.write(stream, text) }) as NodeJS.WritableStream;
    const colorMode = sink.terminal?.color ?? false;
    const own = new Console({ stdout: to("stdout"), stderr: to("stderr"), ignoreErrors: false, colorMode });
    consoles.set(sink, own as unknown as Record<string, Callable>);
  }
  return consoles.get(sink)!;
}

function install(): Undo[] {
  const current = () => currentScope() ?? thread.outside;
  const claim = (error: unknown) => {
    const owner = current();
    owner?.fault(error);
    return owner !== undefined;
  };
  return [
    ...CONSOLE_METHODS.map((method) =>
      interceptCalls(console, method, (args, proceed) => {
        const sink = current();
        return sink ? consoleOf(sink)[method](...args) : proceed(args);
      })
    ),
    ...DIALOGS.filter((name) => name in globalThis).map((name) =>
      interceptCalls(globalThis, name, (args, proceed) => {
        const scope = currentScope();
        if (scope && !scope.terminal) {
          scope.warn(`A task calls ${name}() without the terminal. Give it the option interactive`);
        }
        return proceed(args);
      })
    ),
    ...interceptWrites((stream, chunk) => {
      const sink = current();
      sink?.write(stream, chunk);
      return sink !== undefined;
    }),
    ...interceptStrayErrors(claim),
    ...keepContextInEmitters(scopes, claim),
    ...interceptExit((call) => {
      const scope = currentScope();
      if (!scope && thread.outside?.mayExit !== false) return;
      const error = new Error(`${call} was called. A task ends by returning or throwing`);
      error.name = "ExitError";
      scope?.fault(error);
      throw error;
    }),
  ];
}

/**
 * Until undone, a task's console output, stray errors and calls to exit go to that task. Those of other code go to
 * `outside`, or without it behave as they always do.
 */
export function captureTasks(outside?: Outside): Undo {
  const uninstall = installOnce("capture", install);
  if (!outside) return uninstall;
  thread.outside = outside;
  return () => {
    thread.outside = undefined;
    uninstall();
  };
}
