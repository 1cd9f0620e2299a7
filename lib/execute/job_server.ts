import process from "node:process";
import { onIdle } from "../runtime/fault_hooks.ts";
import { setEntryScript } from "../runtime/platform.ts";
import type { Callable } from "../runtime/realm.ts";
import { displayPath } from "../runtime/stack.ts";
import type { StateLink } from "../state/link.ts";
import { pack, type Packed, TransferError, unpack } from "../state/transfer.ts";
import type { Address, Unreachable } from "./address.ts";
import { Attempt, type AttemptHost } from "./attempt.ts";
import { BatchReader } from "./batch.ts";
import { captureTasks } from "./capture.ts";
import { failure, type Outcome, type OutputKind } from "./executor.ts";
import type { Answer, Greeting, Order, PoolConnection, Question, Report, RunOrder } from "./protocol.ts";
import { type Found, type LoadBuiltIns, Resolver } from "./resolver.ts";
import { type CommandState, scopes, setAmbientScope } from "./scope.ts";
import { describeThrown, heading, NEVER_SETTLES, type TaskError } from "./task_error.ts";
import { ThreadSetup } from "./thread_setup.ts";

/**
 * How long a task may wait before the worker lets its event loop run dry, which shows a promise that can never settle.
 * Not at once, because a few short operations of the runtimes do not keep a loop alive.
 */
const PATIENCE_MS = 500;

/** A task that prints faster than the pool can show it has to wait, or the pool would never get to a signal or a timer. */
const MOST_UNCONFIRMED = 1024 * 1024;
const MESSAGE_COST = 2048;

interface Current {
  readonly job: number;
  readonly keepResult: boolean;
  /** Whether the pool knows that this worker has come to the job. */
  announced: boolean;
  importing?: Address;
  /** Undefined while the job's module is being imported. */
  attempt?: Attempt;
  /** An abort that came before there was an attempt to take it. */
  aborted?: TaskError;
  outOfPatience?: boolean;
  tookSignal?: boolean;
  onLockGranted?: () => void;
}

/** A worker's side of the protocol: finds each job's function, runs it, and reports. */
class JobServer implements AttemptHost {
  readonly worker: string;
  readonly setup = new ThreadSetup();
  readonly #pool: PoolConnection;
  readonly #resolver: Resolver;
  readonly #addresses = new Map<number, Address>();
  readonly #found = new Map<number, Found | Unreachable>();
  #current: Current | undefined;
  #batch: BatchReader | undefined;
  #patience: ReturnType<typeof setTimeout> | undefined;
  #held = true;
  /** Characters of output since the pool last caught up. */
  #unconfirmed = 0;

  constructor(worker: string, pool: PoolConnection, resolver: Resolver) {
    this.worker = worker;
    this.#resolver = resolver;
    this.#pool = pool;
    captureTasks({
      // What a module prints when it is imported has been shown once already, on the main thread.
      write: () => {},
      fault: (thrown) => this.#strayError(thrown),
      mayExit: false,
    });
    // One task runs at a time, so a callback that has lost its async context belongs to that one.
    setAmbientScope(() => this.#current?.attempt);
    onIdle(() =>
      this.#current?.attempt ? this.#current.attempt.fail(NEVER_SETTLES) : this.#abandonImport(NEVER_SETTLES)
    );
    pool.listen((order) => this.#obey(order));
    this.#send({ type: "ready" });
  }

  #send(report: Report): void {
    this.#announce();
    this.#pool.send([report]);
  }

  #announce(): void {
    const current = this.#current;
    if (!current || current.announced) return;
    current.announced = true;
    this.#pool.send([{ type: "reached", job: current.job }]);
  }

  #ask(question: Question): Answer {
    this.#announce();
    return this.#pool.ask(question);
  }

  #strayError(thrown: unknown): void {
    const error = describeThrown(thrown);
    if (this.#current?.importing) this.#abandonImport(error);
    else this.warn(`Something threw on ${this.worker} outside any task: ${heading(error)}`);
  }

  #abandonImport(error: TaskError): void {
    const { importing, job } = this.#current ?? {};
    if (!importing || job === undefined) return;
    this.#endJob();
    const reason = `a Worker could not import ${displayPath(importing.module)}: ${heading(error)}`;
    this.#send({ type: "unreachable", job, address: importing.id, reason, abandoned: true });
  }

  #endJob(): void {
    clearTimeout(this.#patience);
    this.#current = this.#batch = undefined;
    this.#updateHold();
  }

  #obey(order: Order): void {
    if (order.type === "run") return void scopes.run(undefined, () => this.#run(order));
    const current = this.#current;
    if (current?.job !== order.job) return;
    switch (order.type) {
      case "signal":
        current.aborted = order.reason;
        return current.attempt?.abort(order.reason);
      case "lockGranted":
        return current.onLockGranted?.();
    }
  }

  #idOf(address: Address | number): number {
    if (typeof address === "number") return address;
    this.#addresses.set(address.id, address);
    return address.id;
  }

  async #run({ job, name, attempt, body, setupWorker, args, keepResult, timed, followers }: RunOrder): Promise<void> {
    const current: Current = this.#current = { job, keepResult, announced: true };
    const ids = [setupWorker, body].filter((address) => address !== undefined).map((address) => this.#idOf(address));
    for (const address of followers?.bodies ?? []) this.#idOf(address);
    this.#patience = setTimeout(() => {
      this.#current!.outOfPatience = !timed;
      this.#updateHold();
    }, PATIENCE_MS);
    const found: Found[] = [];
    for (const id of ids) {
      const next = this.#found.get(id) ?? await this.#resolver.resolve(current.importing = this.#addresses.get(id)!);
      if (this.#current !== current) return;
      current.importing = undefined;
      this.#found.set(id, next);
      if ("reason" in next) {
        this.#endJob();
        return this.#send({ type: "unreachable", job, address: id, reason: next.reason, abandoned: false });
      }
      found.push(next);
    }

    const task = found.pop()!;
    // Outside the first task's scope, so that what the hook opens serves whichever task is running.
    this.setup.hook = found[0] && ((state) => scopes.run(undefined, found[0].body as Callable, state));
    this.#batch = followers && new BatchReader(followers);
    this.#begin(current, task, name, attempt, args && unpack(args) as unknown[]);
  }

  #begin(current: Current, { body, owner }: Found, name: string, number: number, args: unknown[] | undefined): void {
    const attempt = current.attempt = new Attempt(this, name, number);
    if (current.aborted) attempt.abort(current.aborted);
    attempt.run(() => this.setup.call(body, owner, args ?? [attempt.state]));
  }

  #updateHold(): void {
    const current = this.#current;
    const held = !current?.outOfPatience || current.tookSignal === true || current.onLockGranted !== undefined;
    if (held !== this.#held) this.#pool.hold(this.#held = held);
  }

  link(attempt: Attempt): StateLink {
    const current = this.#current?.attempt === attempt ? this.#current : undefined;
    return {
      read: (space, key, known) => {
        const answer = this.#ask({ type: "read", space, key, known });
        if (answer.type === "refused") throw new TransferError(answer.message);
        if (answer.type === "value") return { ...answer.reading, value: unpack(answer.reading.value) };
      },
      keys: (space) => {
        const answer = this.#ask({ type: "keys", space });
        return answer.type === "keys" ? answer.keys : [];
      },
      lock: () =>
        new Promise((resolve) => {
          if (!current) return;
          current.onLockGranted = () => {
            current.onLockGranted = undefined;
            this.#updateHold();
            resolve();
          };
          this.#updateHold();
          this.#send({ type: "lock", job: current.job });
        }),
      unlock: (writes) => this.#send({ type: "unlock", job: current!.job, writes }),
    };
  }

  output({ context }: Attempt, kind: OutputKind, text: string): void {
    this.#send({ type: "output", name: context.name, kind, text });
    if ((this.#unconfirmed += text.length + MESSAGE_COST) < MOST_UNCONFIRMED) return;
    this.#unconfirmed = 0;
    this.#ask({ type: "catchUp" });
  }

  warn(message: string): void {
    this.#send({ type: "warning", message });
  }

  started(): void {
    // The pool learns of a follower's start from the end of the job before it.
    if (this.#current && !this.#batch?.index) this.#send({ type: "started", job: this.#current.job });
  }

  command(_attempt: Attempt, pid: number, state: CommandState): void {
    this.#send({ type: "command", pid, state });
  }

  tookSignal(): void {
    if (this.#current) this.#current.tookSignal = true;
    this.#updateHold();
  }

  finished(_attempt: Attempt, outcome: Outcome, abandoned: boolean): void {
    const { job, keepResult, announced } = this.#current!;
    const report = (outcome: Outcome<Packed>, goesOn = false) =>
      this.#send({ type: "finished", job, outcome, abandoned, goesOn });
    if (outcome.status !== "passed") report(outcome);
    else {
      const value = keepResult ? outcome.value : undefined;
      try {
        const packed = pack(value, "result");
        const next = this.#nextInBatch();
        const index = this.#batch?.index ?? 0;
        // A job that has sent anything ends by message too, so that the pool takes both in order.
        const written = next && !announced && outcome.writes.length === 0 &&
          this.#pool.board.write(index, value, outcome);
        const goesOn = next !== undefined && this.#pool.board.claim(index + 1);
        if (!goesOn || !written) report({ ...outcome, value: packed }, goesOn);
        if (goesOn) return this.#follow(next, value, job + 1);
      } catch (thrown) {
        report(failure(describeThrown(thrown), outcome.startedAt));
      }
    }
    this.#endJob();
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

  #follow(task: Found, lastResult: unknown, job: number): void {
    const { name, keepResult, args } = this.#batch!.advance(lastResult);
    this.#begin(this.#current = { job, keepResult, announced: false }, task, name, 1, args);
  }
}

/** Serves the jobs of a pool on this thread, until the pool ends it. */
export function serveJobs(greeting: Greeting, pool: PoolConnection, loadBuiltIns: LoadBuiltIns): void {
  setEntryScript(greeting.entryScript);
  process.argv.splice(2, Infinity, ...greeting.args);
  new JobServer(greeting.worker, pool, new Resolver(loadBuiltIns));
}
