import { THREADS_CAN_BE_FORCED } from "../../../base/runtime/threads.ts";
import type { Secret } from "../../../base/secrets/known_secrets.ts";
import type { Definition } from "../../define/definition.ts";
import type { Write } from "../../state/state_link.ts";
import { received } from "../../values/value.ts";
import { type Attempt, type Executor, failure, type Outcome, type OutputKind, type OutputMarks } from "../executor.ts";
import { BatchSizer } from "../pool/batch.ts";
import type { PoolHost, StateAccess } from "../pool/host.ts";
import { processTransport } from "../pool/process_transport.ts";
import type { Answer, Question, Transport } from "../pool/protocol.ts";
import { SHARED_THREADS, THREAD_TRANSPORT } from "../pool/thread_transport.ts";
import { WorkerPool } from "../pool/worker_pool.ts";
import { describeThrown, type TaskError } from "../task_error.ts";
import { forRedis, type ToCoordinator, type ToWorker, writesForRedis } from "./messages.ts";

/** A message to the run, before it has its sender. */
export type Unsigned = ToCoordinator extends infer Each ? Each extends unknown ? Omit<Each, "from"> : never : never;

/** An attempt that a job has brought here. */
export interface ReceivedAttempt extends Attempt {
  readonly id: string;
  readonly secretNames: readonly string[];
}

interface ServedAttempt {
  readonly attempt: ReceivedAttempt;
  readonly pool: Executor;
  readonly ended: PromiseWithResolvers<string>;
  onLockGranted?: () => void;
}

/** What a session needs from its worker. */
export interface SessionSetup {
  /** The worker's. */
  readonly name: string;
  readonly setupWorker: Definition | undefined;
  /** Resolves with whether the run has heard it. */
  send(message: Unsigned): Promise<boolean>;
  onEnd(): void;
}

/** One run on one worker. It has threads of its own, so that runs meet as little as they do on one machine. */
export class Session implements PoolHost, StateAccess {
  readonly #setup: SessionSetup;
  readonly #pools = new Map<string, Executor>();
  readonly #sizers = new Map<Definition, BatchSizer>();
  readonly #served = new Map<string, ServedAttempt>();
  readonly #questions = new Map<number, (answer: Answer<unknown>) => void>();
  #nextQuestion = 0;
  #ended = false;

  constructor(setup: SessionSetup) {
    this.#setup = setup;
  }

  /** Sends a message. Returns why it could not, if its values are too large. */
  #send(message: Unsigned | (() => Unsigned)): TaskError | undefined {
    try {
      if (!this.#ended) {
        void this.#setup.send(typeof message === "function" ? message() : message).then((heard) => heard || this.end());
      }
    } catch (thrown) {
      return describeThrown(thrown);
    }
  }

  /**
   * A worker lives long, so it cannot leave a thread spinning. Where those cannot be stopped, it uses processes, except
   * for a function that has proved tiny.
   */
  #poolFor({ placement, timeout, planned, secretNames }: ReceivedAttempt): Executor {
    const isTiny = timeout === undefined && (this.#sizers.get(planned.declaration.definition)?.room ?? 0) > 0;
    const kind = placement === "worker" && !(THREADS_CAN_BE_FORCED || isTiny) ? "process" : placement;
    if (!this.#pools.has(kind)) {
      const transport = kind === "process" ? processTransport() : kind === "async" ? SHARED_THREADS : THREAD_TRANSPORT;
      const { name, setupWorker } = this.#setup;
      const own: Transport = {
        ...transport,
        prefix: `${name}.${transport.prefix}`,
        connect: (greeting, listener) =>
          transport.connect({ ...greeting, secretNames: [...greeting.secretNames, ...secretNames] }, listener),
      };
      this.#pools.set(kind, new WorkerPool(this, this, own, setupWorker));
    }
    return this.#pools.get(kind)!;
  }

  /** Runs an attempt. Resolves with how it ended. */
  run(attempt: ReceivedAttempt): Promise<string> {
    if (this.#ended) return Promise.resolve("dropped");
    const served = { attempt, pool: this.#poolFor(attempt), ended: Promise.withResolvers<string>() };
    this.#served.set(attempt.id, served);
    served.pool.submit(attempt, []);
    return served.ended.promise;
  }

  /** Takes a message of the run. */
  hear(message: Exclude<ToWorker, { type: "presenceCheck" }>): void {
    const served = "job" in message ? this.#served.get(message.job) : undefined;
    switch (message.type) {
      case "answer": {
        const { id, answer } = message;
        const reading = answer.type === "value" && { ...answer.reading, value: received(answer.reading.value) };
        this.#questions.get(id)?.(reading ? { type: "value", reading } : answer);
        return void this.#questions.delete(id);
      }
      case "lockGranted":
        return served?.onLockGranted?.();
      case "signal":
        return served?.pool.signal(served.attempt, message.reason);
      case "drop":
        return void (served && this.#drop(served, { type: "lost", job: message.job }));
      case "end":
        return this.end();
    }
  }

  async #drop({ attempt, pool, ended }: ServedAttempt, last: Unsigned): Promise<void> {
    this.#served.delete(attempt.id);
    await pool.drop(attempt);
    this.#send(last);
    ended.resolve("dropped");
  }

  /** Stops all that runs for the run, which has ended or cannot be reached. */
  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    for (const reply of this.#questions.values()) reply({ type: "refused", message: "The run has ended" });
    for (const served of this.#served.values()) void this.#drop(served, { type: "lost", job: served.attempt.id });
    for (const pool of this.#pools.values()) pool.close();
    this.#setup.onEnd();
  }

  #leave(attempt: ReceivedAttempt, how: string): void {
    this.#served.get(attempt.id)?.ended.resolve(how);
    this.#served.delete(attempt.id);
  }

  started({ id }: ReceivedAttempt, worker: string): void {
    this.#send({ type: "started", job: id, worker });
  }

  output(name: string, worker: string, kind: OutputKind, text: string, marks?: OutputMarks): void {
    const error = this.#send({ type: "output", name, worker, kind, text, ...marks && { marks } });
    if (error) this.warn(error.message);
  }

  warn(message: string): void {
    this.#send({ type: "warning", message });
  }

  secret(secret: Secret): void {
    this.#send({ type: "secret", secret });
  }

  finished(attempt: ReceivedAttempt, outcome: Outcome): void {
    const { definition } = attempt.planned.declaration;
    (this.#sizers.get(definition) ?? this.#sizers.set(definition, new BatchSizer()).get(definition)!).single(
      outcome.durationMs,
    );
    const error = this.#send(() => ({
      type: "finished",
      job: attempt.id,
      outcome: outcome.status === "passed"
        ? { ...outcome, value: forRedis(outcome.value, "result"), writes: writesForRedis(outcome.writes) }
        : outcome,
    }));
    if (error) this.finished(attempt, failure(error));
    else this.#leave(attempt, outcome.status);
  }

  unreachable(attempt: ReceivedAttempt, reason: string): void {
    this.#send({ type: "unreachable", job: attempt.id, reason });
    this.#leave(attempt, "handed back");
  }

  /** A session sends no batches. */
  handedOver(): void {}
  gaveBack(): void {}

  ask(attempt: ReceivedAttempt | undefined, question: Question, reply: (answer: Answer<unknown>) => void): void {
    const id = this.#nextQuestion++;
    this.#questions.set(id, reply);
    if (question.type === "once") question = { ...question, isForeign: true };
    this.#send({ type: "ask", job: attempt?.id, id, question });
  }

  lock({ id }: ReceivedAttempt, onGranted: () => void): void {
    this.#served.get(id)!.onLockGranted = onGranted;
    this.#send({ type: "lock", job: id });
  }

  unlock({ id }: ReceivedAttempt, writes: readonly Write[]): void {
    const error = this.#send(() => ({ type: "unlock", job: id, writes: writesForRedis(writes) }));
    if (error) void this.#drop(this.#served.get(id)!, { type: "finished", job: id, outcome: failure(error) });
  }
}
