import process from "node:process";
import { restoreEnvironment } from "../../../base/runtime/environment.ts";
import { onIdle } from "../../../base/runtime/fault_hooks.ts";
import { setEntryScript } from "../../../base/runtime/platform.ts";
import type { Callable } from "../../../base/runtime/realm.ts";
import { nameSecrets, onSecret, secretNames } from "../../../base/secrets/known_secrets.ts";
import { noteSecretVariables } from "../../../base/secrets/secret.ts";
import { traceAllSeries } from "../../define/closure_series.ts";
import { takeOnceValuesFrom } from "../../define/once.ts";
import type { StateLink } from "../../state/state_link.ts";
import type { Packed } from "../../values/format.ts";
import { TransferError } from "../../values/obstacles.ts";
import { typeNamed } from "../../values/registered_types.ts";
import { received } from "../../values/value.ts";
import { readAll, unpackArguments } from "../attempt_arguments.ts";
import { captureTasks } from "../capture.ts";
import { failure, type Keep, type Outcome, type OutputKind, type OutputMarks } from "../executor.ts";
import { LineBuffer } from "../line_buffer.ts";
import { type AttemptHost, RunningAttempt } from "../running_attempt.ts";
import { type CommandState, scopes, setAmbientScope } from "../scope.ts";
import { describeThrown, heading, NEVER_SETTLES, type TaskError } from "../task_error.ts";
import { ThreadSetup } from "../thread_setup.ts";
import type { Address, Unreachable } from "./address.ts";
import { BatchReader, type GivenArguments } from "./batch.ts";
import type { Answer, Greeting, Moved, Order, PoolConnection, Question, Report, RunOrder } from "./protocol.ts";
import { type Found, type LoadBuiltIns, Resolver } from "./resolver.ts";
import { ThreadValues } from "./thread_values.ts";

/**
 * How long a task may wait before the worker lets its event loop run dry, which shows a promise that can never settle.
 * Not at once, because a few short operations of the runtimes do not keep a loop alive.
 */
const PATIENCE_MS = 500;

/**
 * A task that prints faster than the pool can show it has to wait, or the pool would never get to a signal or a timer.
 */
const MOST_UNCONFIRMED = 1024 * 1024;
const MESSAGE_COST = 2048;

/** An attempt, while this worker has it. */
interface AcceptedAttempt {
  readonly id: number;
  readonly keep: Keep;
  /** A task with a timeout is left to run into it, also if it is stuck. */
  readonly timed: boolean;
  /** Undefined while the attempt's module is being imported. */
  running?: RunningAttempt;
  /** An abort that came before `running` was there to take it. */
  aborted?: TaskError;
  tookSignal?: boolean;
  holdsLock?: boolean;
  onLockGranted?: () => void;
}

class WorkerAttempt extends RunningAttempt {
  readonly accepted: AcceptedAttempt;

  constructor(host: AttemptHost, accepted: AcceptedAttempt, name: string, number: number) {
    super(host, name, number);
    this.accepted = accepted;
  }
}

/** A worker's side of the protocol: finds each attempt's function, runs it, and reports. */
class AttemptServer implements AttemptHost {
  readonly worker: string;
  readonly setup = new ThreadSetup();
  readonly #pool: PoolConnection;
  readonly #isShared: boolean;
  readonly #resolver: Resolver;
  readonly #values = new ThreadValues();
  readonly #addresses = new Map<number, Address>();
  readonly #found = new Map<number, Found | Unreachable>();
  readonly #attempts = new Map<number, AcceptedAttempt>();
  /** The attempt of a batch that this worker has come to, if the pool does not know of that yet. */
  #unannounced: AcceptedAttempt | undefined;
  #batch: BatchReader | undefined;
  /** The imports that register classes, while they are under way. */
  #loadingTypes: Promise<unknown> | undefined;
  /** Runs from the start of the latest attempt. */
  #patience: ReturnType<typeof setTimeout> | undefined;
  #held = true;
  /** Characters of output since the pool last caught up. */
  #unconfirmed = 0;

  constructor({ worker, isShared }: Greeting, pool: PoolConnection, resolver: Resolver) {
    this.worker = worker;
    this.#resolver = resolver;
    this.#pool = pool;
    this.#isShared = isShared;
    const unowned = new LineBuffer((text) => this.warn(`Something printed on ${worker} outside any task: ${text}`));
    captureTasks({
      // What a module prints when it is imported has been shown once already, on the main thread.
      write: (_stream, chunk) => void (isShared && !resolver.isImporting && unowned.write(chunk)),
      fault: (thrown) => this.#strayError(describeThrown(thrown)),
      mayExit: false,
    });
    // One task runs at a time, so a callback that has lost its async context belongs to that one.
    if (!isShared) setAmbientScope(() => this.#soleAttempt?.running);
    takeOnceValuesFrom((line) => {
      const answer = this.#ask(undefined, { type: "once", line });
      if (answer.type === "refused") throw new TransferError(answer.message);
      return answer.type === "once" ? answer.calls : [];
    });
    onIdle(() => this.#failStuckAttempts());
    pool.listen((order) => this.#obey(order));
    this.#send({ type: "ready" });
    onSecret((secret) => this.#send({ type: "secret", secret }));
  }

  get #soleAttempt(): AcceptedAttempt | undefined {
    return this.#attempts.values().next().value;
  }

  #send(report: Report): void {
    // This thread has variables of its own, which a task may have changed.
    if (secretNames.length > 0 && report.type !== "ready" && report.type !== "secret") noteSecretVariables();
    this.#announce();
    this.#pool.send([report]);
  }

  #announce(): void {
    if (this.#unannounced) this.#pool.send([{ type: "reached", attempt: this.#unannounced.id }]);
    this.#unannounced = undefined;
  }

  #ask(accepted: AcceptedAttempt | undefined, question: Question): Answer {
    this.#announce();
    return this.#pool.ask({ ...question, attempt: accepted?.id });
  }

  #strayError(error: TaskError): void {
    if (this.#resolver.isImporting) this.#resolver.abandon(error);
    else this.warn(`Something threw on ${this.worker} outside any task: ${heading(error)}`);
  }

  #failStuckAttempts(): void {
    if (this.#resolver.isImporting) this.#resolver.abandon(NEVER_SETTLES);
    // A task that waits for the lock will get it from a holder that fails here.
    for (const { running, onLockGranted } of this.#attempts.values()) if (!onLockGranted) running?.fail(NEVER_SETTLES);
  }

  #endAttempt({ id }: AcceptedAttempt): void {
    this.#attempts.delete(id);
    this.#batch = this.#unannounced = undefined;
    if (this.#attempts.size === 0) this.#patience = void clearTimeout(this.#patience);
    this.#updateHold();
  }

  #obey(order: Order): void {
    const accepted = "attempt" in order ? this.#attempts.get(order.attempt) : undefined;
    switch (order.type) {
      case "run":
        return void scopes.run(undefined, () => this.#run(order));
      case "signal":
        if (accepted) accepted.aborted = order.reason;
        return accepted?.running?.abort(order.reason);
      case "lockGranted":
        return accepted?.onLockGranted?.();
      case "drop":
        if (accepted) this.#endAttempt(accepted);
        return this.#send({ type: "dropped", attempt: order.attempt });
      case "pack":
        try {
          return this.#send({ type: "packed", attempt: order.attempt, packed: this.#values.pack(order.attempt) });
        } catch (thrown) {
          return this.#send({
            type: "packed",
            attempt: order.attempt,
            packed: undefined,
            error: describeThrown(thrown),
          });
        }
      case "forget":
        return this.#values.forget(order.held);
    }
  }

  #idOf(address: Address | number): number {
    if (typeof address === "number") return address;
    this.#addresses.set(address.id, address);
    return address.id;
  }

  #accept({ attempt: id, keep, timed }: RunOrder): AcceptedAttempt {
    const accepted = { id, keep, timed };
    this.#attempts.set(id, accepted);
    clearTimeout(this.#patience);
    this.#patience = setTimeout(() => {
      this.#patience = undefined;
      this.#updateHold();
    }, PATIENCE_MS);
    this.#updateHold();
    return accepted;
  }

  async #loadTypes(types: NonNullable<RunOrder["types"]>): Promise<void> {
    for (const [name, module] of types) if (!typeNamed(name)) await this.#resolver.load(module);
    this.#loadingTypes = undefined;
  }

  async #run(order: RunOrder): Promise<void> {
    const { name, number, body, setupWorker, args, types, files, followers } = order;
    const accepted = this.#accept(order);
    // First of all, because the pool counts on this worker to have all that it was sent.
    const ids = [setupWorker, body].filter((address) => address !== undefined).map((address) => this.#idOf(address));
    for (const address of followers?.bodies ?? []) this.#idOf(address);
    const inputs = args && this.#values.receive(args.inputs);
    const followersValues = followers && this.#values.receive(followers.values);
    if (files) this.#resolver.expect(files);
    if (types) {
      this.#loadingTypes = this.#resolver.load(this.#addresses.get(ids.at(-1)!)!.module).then(() =>
        this.#loadTypes(types)
      );
    }
    if (this.#loadingTypes) await this.#loadingTypes;

    const found: Found[] = [];
    for (const id of ids) {
      const next = this.#found.get(id) ?? await this.#resolver.resolve(this.#addresses.get(id)!);
      this.#found.set(id, next);
      if (!this.#attempts.has(accepted.id)) return;
      if ("reason" in next) {
        this.#endAttempt(accepted);
        const { reason, abandoned = false } = next;
        return this.#send({ type: "unreachable", attempt: accepted.id, address: id, reason, abandoned });
      }
      found.push(next);
    }

    const task = found.pop()!;
    // Outside the first task's scope, so that what the hook opens serves whichever task is running.
    this.setup.hook = found[0] && ((state) => scopes.run(undefined, found[0].body as Callable, state));
    this.#batch = followers && new BatchReader(followers, followersValues!);
    for (const input of args?.inputs ?? []) if (Object(input).movedBy !== undefined) this.#values.forget(input);
    this.#begin(accepted, task, name, number, inputs && (() => unpackArguments(args.shape, readAll(inputs))));
  }

  #begin(accepted: AcceptedAttempt, { body, owner }: Found, name: string, number: number, given: GivenArguments): void {
    const running = accepted.running = new WorkerAttempt(this, accepted, name, number);
    if (accepted.aborted) running.abort(accepted.aborted);
    if (typeof given !== "function") return running.run(() => this.setup.call(body, owner, given ?? [running.state]));
    let args: unknown[];
    try {
      // Before the task's clock starts, so that its timeout is for its own work.
      const start = performance.now();
      args = given();
      running.copied("args", "", performance.now() - start);
    } catch (thrown) {
      return running.run(() => Promise.reject(thrown));
    }
    // Taken out of the list, so that the task alone keeps them alive.
    running.run(() => this.setup.call(body, owner, args.splice(0)));
  }

  /** Waiting for orders keeps this thread alive, unless all that is left here may be stuck. */
  #updateHold(): void {
    let held = this.#patience !== undefined || this.#attempts.size === 0;
    if (!held) {
      const attempts = [...this.#attempts.values()];
      const lockIsHere = attempts.some((accepted) => accepted.holdsLock);
      held = attempts.some((accepted) =>
        accepted.timed || accepted.tookSignal || (accepted.onLockGranted && !lockIsHere)
      );
    }
    if (held !== this.#held) this.#pool.hold(this.#held = held);
  }

  link({ accepted }: WorkerAttempt): Omit<StateLink, "copied"> {
    return {
      read: (space, key, known) => {
        const answer = this.#ask(accepted, { type: "read", space, key, known });
        if (answer.type === "refused") throw new TransferError(answer.message);
        if (answer.type !== "value") return undefined;
        return { ...answer.reading, value: this.#values.receive([answer.reading.value])[0] };
      },
      keys: (space) => {
        const answer = this.#ask(accepted, { type: "keys", space });
        return answer.type === "keys" ? answer.keys : [];
      },
      lock: () =>
        new Promise((resolve) => {
          if (!this.#attempts.has(accepted.id)) return;
          accepted.onLockGranted = () => {
            [accepted.onLockGranted, accepted.holdsLock] = [undefined, true];
            this.#updateHold();
            resolve();
          };
          this.#updateHold();
          this.#send({ type: "lock", attempt: accepted.id });
        }),
      unlock: (writes) => {
        accepted.holdsLock = false;
        this.#updateHold();
        this.#send({ type: "unlock", attempt: accepted.id, writes });
      },
    };
  }

  output({ name }: RunningAttempt, kind: OutputKind, text: string, marks?: OutputMarks): void {
    this.#send({ type: "output", name, kind, text, ...marks && { marks } });
    if ((this.#unconfirmed += text.length + MESSAGE_COST) < MOST_UNCONFIRMED) return;
    this.#unconfirmed = 0;
    this.#ask(undefined, { type: "catchUp" });
  }

  warn(message: string): void {
    this.#send({ type: "warning", message });
  }

  started({ accepted }: WorkerAttempt): void {
    // The pool learns of a follower's start from the end of the attempt before it.
    if (this.#attempts.has(accepted.id) && !this.#batch?.index) this.#send({ type: "started", attempt: accepted.id });
  }

  command({ accepted }: WorkerAttempt, pid: number, state: CommandState): void {
    this.#send({ type: "command", attempt: accepted.id, pid, state });
  }

  tookSignal({ accepted }: WorkerAttempt): void {
    accepted.tookSignal = true;
    this.#updateHold();
  }

  finished(running: WorkerAttempt, outcome: Outcome, abandoned: boolean): void {
    const { accepted } = running;
    if (!this.#attempts.has(accepted.id)) return;
    const report = (outcome: Outcome<Packed | Moved>, goesOn = false) =>
      this.#send({ type: "finished", attempt: accepted.id, outcome, abandoned, goesOn });
    if (outcome.status !== "passed") report(outcome);
    else {
      try {
        const value = this.#resultOf(running, outcome.value);
        const { copying } = running;
        const next = this.#nextInBatch();
        const index = this.#batch?.index ?? 0;
        // An attempt that has sent anything ends by message too, so that the pool takes both in order.
        const written = next && this.#unannounced && outcome.writes.length === 0 && !copying && !outcome.usedName &&
          this.#pool.board.write(index, value, outcome);
        const goesOn = next !== undefined && this.#pool.board.claim(index + 1);
        if (!goesOn || !written) report({ ...outcome, value, copying }, goesOn);
        if (goesOn) return this.#follow(accepted, next, value as Packed);
      } catch (thrown) {
        report(failure(describeThrown(thrown), outcome.startedAt));
      }
    }
    this.#endAttempt(accepted);
  }

  #resultOf(running: WorkerAttempt, result: unknown): Packed | Moved {
    const { id, aborted } = running.accepted;
    // A shared thread may be busy when a reader needs the result, and one whose attempt was stopped may be ended.
    const keep = running.accepted.keep === "move" && (this.#isShared || aborted) ? "copy" : running.accepted.keep;
    const start = typeof result === "object" || typeof result === "string" ? performance.now() : undefined;
    const value = this.#values.send(id, result, keep);
    if (start !== undefined && keep !== "move") running.copied("result", "", performance.now() - start);
    return value;
  }

  /** The function of the next follower, if it can start right now. */
  #nextInBatch(): Found | undefined {
    const body = this.#batch?.nextBody();
    if (body === undefined) return undefined;
    const id = typeof body === "number" ? body : body.id;
    const found = this.#found.get(id) ?? this.#resolver.resolveNow(this.#addresses.get(id)!);
    if (found) this.#found.set(id, found);
    return found && "body" in found ? found : undefined;
  }

  #follow(last: AcceptedAttempt, task: Found, lastResult: Packed): void {
    const { name, keep, args } = this.#batch!.advance(received(lastResult));
    const accepted = this.#unannounced = { id: last.id + 1, keep, timed: false };
    this.#attempts.delete(last.id);
    this.#attempts.set(accepted.id, accepted);
    this.#begin(accepted, task, name, 1, args);
  }
}

/** Serves the attempts of a pool on this thread, until the pool ends it. */
export function serveAttempts(greeting: Greeting, pool: PoolConnection, loadBuiltIns: LoadBuiltIns): void {
  setEntryScript(greeting.entryScript);
  if (!greeting.hasLongSeries) traceAllSeries();
  process.argv.splice(2, Infinity, ...greeting.args);
  restoreEnvironment(greeting.environment);
  nameSecrets(greeting.secretNames);
  new AttemptServer(greeting, pool, new Resolver(loadBuiltIns));
}
