import { userPosition } from "../base/runtime/stack.ts";
import { describeThrown, heading } from "../engine/execute/task_error.ts";
import type { Listener, RunEvent } from "../engine/schedule/events.ts";

/** Hands each event of a run to its listeners. One that throws causes a warning, and nothing else. */
export class EventBus {
  readonly #listeners = new Set<Listener>();
  #first: Listener | undefined;
  /** Wakes each iterator, when the run ends without a last event. */
  readonly #waiting = new Set<() => void>();
  #last: RunEvent | undefined;
  #failure: { readonly error: unknown } | undefined;

  /** Adds a listener. */
  listen(listener: Listener): void {
    this.#listeners.add(listener);
  }

  /**
   * Adds the listener that hears of each event as it is and before all others, so that nothing is shown that is not
   * recorded.
   */
  listenFirst(listener: Listener): void {
    this.#first = listener;
  }

  /** Lets the other listeners hear only what `filter` hands on. */
  filterWith(filter: (next: Listener) => Listener): void {
    this.#show = filter(this.#show);
  }

  /** Puts one listener in the place of all. */
  listenAlone(listener: Listener): void {
    this.#listeners.clear();
    this.#listeners.add(listener);
  }

  /** Calls every listener. */
  readonly emit = (event: RunEvent): void => {
    if (this.#first) this.#tell(this.#first, event);
    this.#show(event);
  };

  #show = (event: RunEvent): void => {
    if (event.type === "runDone") this.#last = event;
    for (const listener of this.#listeners) this.#tell(listener, event);
  };

  #tell(listener: Listener, event: RunEvent): void {
    try {
      listener(event);
    } catch (thrown) {
      if (event.type !== "warning") this.emit({ type: "warning", message: describeThrown(thrown).message });
    }
  }

  /** Puts a warning among the events. */
  readonly warn = (message: string): void => this.emit({ type: "warning", message });

  /** Ends the iterators of a run that could not start. */
  fail(error: unknown): void {
    this.#failure = { error };
    for (const wake of this.#waiting) wake();
  }

  /** The events from now on. After the run it gives the last one. */
  iterate(): AsyncIterator<RunEvent> {
    const queue = this.#last ? [this.#last] : [];
    let resume = () => {};
    const wake = () => resume();
    const listener: Listener = (event) => {
      queue.push(event);
      wake();
    };
    this.#listeners.add(listener);
    this.#waiting.add(wake);
    return async function* (this: EventBus) {
      try {
        while (true) {
          if (this.#failure) throw this.#failure.error;
          if (queue.length === 0) await new Promise<void>((resolve) => resume = resolve);
          for (const event of queue.splice(0)) {
            yield event;
            if (event.type === "runDone") return;
          }
        }
      } finally {
        this.#listeners.delete(listener);
        this.#waiting.delete(wake);
      }
    }.call(this);
  }
}

/** Calls a user's callback. If it throws or rejects, `warn` is told and the run goes on. */
export function callGuarded(label: string, call: () => unknown, warn: (message: string) => void): void {
  const report = (thrown: unknown) => {
    const error = describeThrown(thrown);
    const position = userPosition(error);
    warn(`The ${label} callback threw ${heading(error)}${position ? `\n  at ${position}` : ""}`);
  };
  try {
    const returned = call();
    if (returned instanceof Promise) returned.catch(report);
  } catch (thrown) {
    report(thrown);
  }
}
