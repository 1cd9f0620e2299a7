import { captureTrace } from "../base/runtime/stack.ts";
import { callError } from "../engine/define/declaration.ts";
import { moduleBeingImported } from "../engine/define/importing.ts";
import { currentScope } from "../engine/execute/scope.ts";
import type { RunEvent } from "../engine/schedule/events.ts";
import type { Summary } from "../engine/schedule/summary.ts";
import { EventBus } from "./event_bus.ts";
import { RunError } from "./run_error.ts";
import type { Opened } from "./run_graph.ts";
import type { RunInput } from "./run_input.ts";

/**
 * A run under way: a promise of its Summary, and a stream of its events. It resolves whether or not tasks fail, and
 * rejects with a UsageError if it cannot start.
 */
export interface Run extends Promise<Summary>, AsyncIterable<RunEvent> {
  /** Whether it has yet to end. */
  readonly running: boolean;
  /** Starts nothing new, and gives running tasks their `signal` and two seconds to end. The rest is cancelled. */
  abort(reason?: unknown): void;
}

/**
 * Starts a run. `prepare` is called at once, and an error of it rejects the run.
 *
 * @throws {UsageError} if it is reached by the top level of a module that a Worker or the command line is importing.
 */
export function startRun(prepare: () => RunInput): Run {
  if (moduleBeingImported() && !currentScope()) {
    throw callError("start() was reached while the module was being imported. Put it under `if (import.meta.main)`");
  }
  const bus = new EventBus();
  const controller = new AbortController();
  const opened: Opened = { reporters: [] };
  let running = true;
  const promise = (async () => {
    let input: RunInput, summary: Summary;
    try {
      const started = captureTrace();
      input = prepare();
      // Only now, since each Worker loads the library too, and few start a run.
      const { runGraph } = await import("./run_graph.ts");
      summary = await runGraph(input, bus, { own: controller, started }, opened);
    } catch (error) {
      bus.fail(error);
      throw error;
    } finally {
      if (opened.coordinator) await opened.coordinator.close();
      opened.forgetNames?.();
      running = false;
    }
    bus.emit({ type: "runDone", summary });
    if (input.round) bus.listenAlone(input.round.afterwards);
    await Promise.all(opened.reporters.map(({ finish }) => finish?.()));
    if (input.options.throwOnFailure && !summary.ok) throw new RunError(summary);
    return summary;
  })();
  return Object.defineProperties(promise, {
    running: { get: () => running },
    abort: { value: (reason?: unknown) => controller.abort(reason) },
    [Symbol.asyncIterator]: {
      value() {
        // The iterator throws the same error, so the promise's is not left unhandled.
        promise.catch(() => {});
        return bus.iterate();
      },
    },
  }) as Run;
}
