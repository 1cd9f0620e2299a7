import process from "node:process";
import { copyEnvironment } from "../../../base/runtime/environment.ts";
import { importHooks } from "../../../base/runtime/modules/import_hooks.ts";
import { entryScript } from "../../../base/runtime/platform.ts";
import { secretNames } from "../../../base/secrets/known_secrets.ts";
import { hasLongSeries } from "../../define/closure_series.ts";
import { loadedTexts } from "../../define/loaded_code.ts";
import { packArguments } from "../attempt_arguments.ts";
import type { Attempt } from "../executor.ts";
import type { TaskError } from "../task_error.ts";
import type { Address } from "./address.ts";
import type { AddressBook } from "./address_book.ts";
import type { Batch } from "./batch.ts";
import { Holdings } from "./holdings.ts";
import { convertAnswer } from "./host.ts";
import type { Answer, Order, Question, RunOrder, Transport, WorkerConnection, WorkerListener } from "./protocol.ts";

/** An attempt, while a pool has it. */
export interface PooledAttempt {
  readonly attempt: Attempt;
  readonly id: number;
  /** Where its function and `setupWorker` are, once that is known. */
  addresses?: { readonly body: Address; readonly hook: Address | undefined };
  startedAt?: number;
  aborted?: TaskError;
  waitsForLock?: boolean;
  /** Whether it has outlived a shared worker before it started. */
  wasSpared?: boolean;
  /** Its outcome is held back until this says that its worker has stopped. */
  stopped?: Promise<void>;
}

/** A thread that is inside a native call stops only when that returns. The run does not wait for ever. */
export const STOP_PATIENCE_MS = 5000;

/** A worker as its pool knows it: its attempts, and all that it has been sent. */
export class WorkerHandle {
  readonly name: string;
  readonly connection: WorkerConnection;
  readonly holdings: Holdings = new Holdings((order) => this.tell(order));
  /** By id. */
  readonly attempts: Map<number, PooledAttempt> = new Map();
  ready = false;
  batch: Batch | undefined;
  /** Set when it is ended. Resolves when it has stopped. */
  stopped: Promise<void> | undefined;
  readonly #addressBook: AddressBook;
  /** The ids of the addresses that it has been sent. */
  readonly #known = new Set<number>();
  /** The modules whose files it has been sent. */
  readonly #knownModules = new Set<string>();
  #knowsTypes = false;
  #held = true;

  constructor(name: string, transport: Transport, addressBook: AddressBook, listener: WorkerListener) {
    this.name = name;
    this.#addressBook = addressBook;
    this.connection = transport.connect({
      worker: name,
      entryScript: entryScript(),
      args: process.argv.slice(2),
      environment: copyEnvironment(),
      importHooks: importHooks(),
      hasLongSeries: hasLongSeries(),
      secretNames,
      isShared: transport.isShared ?? false,
    }, listener);
  }

  /** Sends an order that holds no value. */
  tell(order: Order): void {
    if (this.stopped) return;
    this.connection.send([order]);
    this.updateHold();
  }

  /**
   * Sends an attempt, with the followers of {@link batch}.
   *
   * @throws {TransferError} if an argument cannot cross.
   */
  run({ attempt, id, aborted, addresses }: PooledAttempt): void {
    const { body, hook } = addresses!;
    const brief = (address: Address) => this.#known.has(address.id) ? address.id : address;
    const addressOf = ({ planned }: Attempt) => {
      const route = this.#addressBook.route(planned.declaration.definition, planned.owner);
      return "id" in route ? brief(route) : undefined;
    };
    this.holdings.packOthers(attempt);
    this.holdings.sending(attempt, (inputOf) => {
      const types = this.#knowsTypes ? [] : this.#addressBook.typeModules();
      const modules = [body.module, hook?.module ?? body.module, ...types.map(([, module]) => module)]
        .filter((module) => !this.#knownModules.has(module));
      const order: RunOrder = {
        type: "run",
        attempt: id,
        name: attempt.name,
        number: attempt.number,
        keep: attempt.keep,
        timed: attempt.timeout !== undefined,
        args: attempt.args && packArguments(attempt, inputOf),
        body: brief(body),
        setupWorker: hook && brief(hook),
        types: types.length > 0 ? types : undefined,
        files: modules.length > 0 ? [...new Set(modules)].map((module) => [module, loadedTexts(module)]) : undefined,
        followers: this.batch?.pack(addressOf, (value) => inputOf(value, "args")),
      };
      this.connection.send(aborted ? [order, { type: "signal", attempt: id, reason: aborted }] : [order]);
      this.#knowsTypes = true;
      for (const module of modules) this.#knownModules.add(module);
      for (const sent of [body, hook, ...order.followers?.bodies ?? []]) {
        if (typeof sent === "object") this.#known.add(sent.id);
      }
    });
    this.updateHold();
  }

  /** Lets it go on, after it has asked something. */
  answer(question: Question, answer: Answer<unknown>): void {
    if (this.stopped) return;
    try {
      this.holdings.sending(undefined, (inputOf) => this.connection.answer(convertAnswer(question, answer, inputOf)));
    } catch (thrown) {
      this.connection.answer({ type: "refused", message: (thrown as Error).message });
    }
  }

  /**
   * It keeps this process alive while it has work. If the lock's holder is stuck on the main thread, the event loop
   * must run dry.
   */
  updateHold(): void {
    const held = !this.ready || this.holdings.packing > 0 ||
      this.attempts.values().some((pooled) => !pooled.waitsForLock);
    if (held !== this.#held && !this.stopped) this.connection.hold(this.#held = held);
  }

  /** Ends it, without waiting. */
  close(): Promise<void> {
    this.holdings.lose();
    return this.stopped = this.connection.close();
  }

  /** Ends it. Resolves when it has stopped, or patience has run out. */
  stop(): Promise<void> {
    const closed = this.close();
    return this.stopped = new Promise((resolve) => {
      const timer = setTimeout(resolve, STOP_PATIENCE_MS);
      closed.then(resolve).finally(() => clearTimeout(timer));
    });
  }
}
