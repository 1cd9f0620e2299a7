import type { Callable } from "../../base/runtime/realm.ts";
import { markedMethods } from "../define/collection.ts";
import type { Body } from "../define/definition.ts";
import type { StateLink } from "../state/state_link.ts";
import { StateView } from "../state/state_view.ts";
import { memberLabel } from "../values/obstacles.ts";

/** What one thread sets up once in a run: the keys of `setupWorker`, and an instance of each class with tasks. */
export class ThreadSetup {
  /** The keys of the state that stay on this thread. */
  readonly keys: Map<string, unknown> = new Map();
  /** The user's `setupWorker`, if there is one. */
  hook: Callable | undefined;
  readonly #instances = new Map<object, object>();
  #running: Promise<void> | undefined;
  #done = false;

  /** Whether a task can start without waiting for the hook. */
  get isReady(): boolean {
    return this.#done || !this.hook;
  }

  /** Runs the hook if no task has yet. It rejects for every task if the hook threw. */
  run(link: () => StateLink, warn: (message: string) => void): Promise<void> {
    return this.#running ??= this.#runHook(this.hook!, new StateView(link(), this.keys), warn);
  }

  async #runHook(hook: Callable, view: StateView, warn: (message: string) => void): Promise<void> {
    await hook(view.state);
    for (const key of view.keepOnThread()) {
      warn(
        `setupWorker changes ${
          memberLabel("state", key)
        }, so each thread has its own from now on and tasks no longer share it. Use another key`,
      );
    }
    this.#done = true;
  }

  /** Calls a task's body with the right `this`. `owner` is the class or instance that a marked method came with. */
  call(body: Body, owner: object | undefined, args: unknown[]): unknown {
    if (typeof body !== "function") return body.run(...args);
    if (typeof owner !== "function" || markedMethods(owner).some(({ definition }) => definition.body === body)) {
      return body.apply(owner, args);
    }
    if (!this.#instances.has(owner)) this.#instances.set(owner, Reflect.construct(owner, []));
    return body.apply(this.#instances.get(owner), args);
  }
}
