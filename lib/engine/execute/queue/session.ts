import { THREADS_CAN_BE_FORCED } from "../../../base/runtime/threads.ts";
import type { Definition } from "../../define/definition.ts";
import type { Write } from "../../state/state_link.ts";
import { received } from "../../values/value.ts";
import { type Executor, failure, type Job, type Outcome, type OutputKind } from "../executor.ts";
import { BatchSizer } from "../pool/batch.ts";
import type { PoolHost, StateAccess } from "../pool/host.ts";
import { processTransport } from "../pool/process_transport.ts";
import type { Answer, Question } from "../pool/protocol.ts";
import { SHARED_THREADS, THREAD_TRANSPORT } from "../pool/thread_transport.ts";
import { WorkerPool } from "../pool/worker_pool.ts";
import { describeThrown, type TaskError } from "../task_error.ts";
import { forRedis, type ToCoordinator, type ToWorker, writesForRedis } from "./messages.ts";

/** A message to the run, before it has its sender. */
export type Unsigned = ToCoordinator extends infer Each ? Each extends unknown ? Omit<Each, "from"> : never : never;

/** A job of the queue, while it runs here. */
export interface Guest extends Job {
  readonly id: string;
}

interface Stay {
  readonly job: Guest;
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
  readonly #stays = new Map<string, Stay>();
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
  #poolFor({ placement, timeout, work }: Job): Executor {
    const isTiny = timeout === undefined && (this.#sizers.get(work.declaration.definition)?.room ?? 0) > 0;
    const kind = placement === "worker" && !(THREADS_CAN_BE_FORCED || isTiny) ? "process" : placement;
    if (!this.#pools.has(kind)) {
      const transport = kind === "process" ? processTransport() : kind === "async" ? SHARED_THREADS : THREAD_TRANSPORT;
      const { name, setupWorker } = this.#setup;
      this.#pools.set(
        kind,
        new WorkerPool(this, this, { ...transport, prefix: `${name}.${transport.prefix}` }, setupWorker),
      );
    }
    return this.#pools.get(kind)!;
  }

  /** Runs a job. Resolves with how it ended. */
  run(job: Guest): Promise<string> {
    if (this.#ended) return Promise.resolve("dropped");
    const stay = { job, pool: this.#poolFor(job), ended: Promise.withResolvers<string>() };
    this.#stays.set(job.id, stay);
    stay.pool.submit(job, []);
    return stay.ended.promise;
  }

  /** Takes a message of the run. */
  hear(message: Exclude<ToWorker, { type: "rollCall" }>): void {
    const stay = "job" in message ? this.#stays.get(message.job) : undefined;
    switch (message.type) {
      case "answer": {
        const { id, answer } = message;
        const reading = answer.type === "value" && { ...answer.reading, value: received(answer.reading.value) };
        this.#questions.get(id)?.(reading ? { type: "value", reading } : answer);
        return void this.#questions.delete(id);
      }
      case "lockGranted":
        return stay?.onLockGranted?.();
      case "signal":
        return stay?.pool.signal(stay.job, message.reason);
      case "drop":
        return void (stay && this.#drop(stay, { type: "lost", job: message.job }));
      case "end":
        return this.end();
    }
  }

  async #drop({ job, pool, ended }: Stay, last: Unsigned): Promise<void> {
    this.#stays.delete(job.id);
    await pool.drop(job);
    this.#send(last);
    ended.resolve("dropped");
  }

  /** Stops all that runs for the run, which has ended or cannot be reached. */
  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    for (const reply of this.#questions.values()) reply({ type: "refused", message: "The run has ended" });
    for (const stay of this.#stays.values()) void this.#drop(stay, { type: "lost", job: stay.job.id });
    for (const pool of this.#pools.values()) pool.close();
    this.#setup.onEnd();
  }

  #leave(job: Guest, how: string): void {
    this.#stays.get(job.id)?.ended.resolve(how);
    this.#stays.delete(job.id);
  }

  started({ id }: Guest, worker: string): void {
    this.#send({ type: "started", job: id, worker });
  }

  output(name: string, worker: string, kind: OutputKind, text: string): void {
    const error = this.#send({ type: "output", name, worker, kind, text });
    if (error) this.warn(error.message);
  }

  warn(message: string): void {
    this.#send({ type: "warning", message });
  }

  finished(job: Guest, outcome: Outcome): void {
    const { definition } = job.work.declaration;
    (this.#sizers.get(definition) ?? this.#sizers.set(definition, new BatchSizer()).get(definition)!).single(
      outcome.durationMs,
    );
    const error = this.#send(() => ({
      type: "finished",
      job: job.id,
      outcome: outcome.status === "passed"
        ? { ...outcome, value: forRedis(outcome.value, "result"), writes: writesForRedis(outcome.writes) }
        : outcome,
    }));
    if (error) this.finished(job, failure(error));
    else this.#leave(job, outcome.status);
  }

  unreachable(job: Guest, reason: string): void {
    this.#send({ type: "unreachable", job: job.id, reason });
    this.#leave(job, "handed back");
  }

  /** A session sends no batches. */
  handedOver(): void {}
  gaveBack(): void {}

  ask(job: Guest | undefined, question: Question, reply: (answer: Answer<unknown>) => void): void {
    const id = this.#nextQuestion++;
    this.#questions.set(id, reply);
    if (question.type === "once") question = { ...question, isForeign: true };
    this.#send({ type: "ask", job: job?.id, id, question });
  }

  lock({ id }: Guest, onGranted: () => void): void {
    this.#stays.get(id)!.onLockGranted = onGranted;
    this.#send({ type: "lock", job: id });
  }

  unlock({ id }: Guest, writes: readonly Write[]): void {
    const error = this.#send(() => ({ type: "unlock", job: id, writes: writesForRedis(writes) }));
    if (error) void this.#drop(this.#stays.get(id)!, { type: "finished", job: id, outcome: failure(error) });
  }
}
