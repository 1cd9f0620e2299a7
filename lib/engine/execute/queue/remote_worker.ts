import { randomBytes } from "node:crypto";
import { type Job, Worker } from "bullmq";
import { printable, quote } from "../../../base/wording.ts";
import { plainArguments } from "../../define/arguments.ts";
import type { Plan } from "../../define/plan.ts";
import { isEncoded, type Packed } from "../../values/format.ts";
import { fromText } from "../../values/message_text.ts";
import { received } from "../../values/value.ts";
import { type PackedArguments, unpackArguments } from "../attempt_arguments.ts";
import { argumentsToUse, Catalog } from "./catalog.ts";
import { prolong } from "./expiry.ts";
import { type JobData, PREFIX, runOf, type ToCoordinator, type ToWorker } from "./messages.ts";
import { Places } from "./places.ts";
import { Link } from "./redis_link.ts";
import { isFromReplica, isReply, wordsOf } from "./requirements.ts";
import { Session, type Unsigned } from "./session.ts";

/**
 * BullMQ finds a lost worker by the locks that it no longer renews. They can be short, because no task runs on the
 * thread that does so. A stalled job never runs again as it is: its run issues a new one.
 */
const STALLS = {
  lockDuration: 6000,
  lockRenewTime: 2000,
  stalledInterval: 1000,
  maxStalledCount: 0,
  runRetryDelay: 500,
};

/** How often a worker looks whether the runs that it has threads for are still there. */
const CHECK_MS = 2000;

/** A result that is passed twice stays one value. */
function valuesOf(inputs: readonly Packed[]): unknown[] {
  const values = new Map(inputs.filter(isEncoded).map((input) => [input, received(input)]));
  return inputs.map((input) => isEncoded(input) ? values.get(input) : input);
}

/** What a worker serves, and where. */
export interface QueueWorkerSetup {
  readonly url: string;
  readonly plan: Plan;
  readonly file: string;
  readonly name: string;
  /** How many tasks it runs at a time. */
  readonly workers: number;
  /** Takes a line for its log. `detail` is for a verbose one. */
  tell(message: string, detail: boolean): void;
}

/** Takes the jobs for one task file off their queue, and runs them on pools of its own. */
export class QueueWorker {
  /** Resolves with the path of a file that has changed since it was loaded. From then on no job is run. */
  readonly outdated: Promise<string>;
  readonly #outdated = Promise.withResolvers<string>();
  readonly #setup: QueueWorkerSetup;
  readonly #catalog: Catalog;
  readonly #channel = `w${randomBytes(9).toString("hex")}`;
  readonly #link: Link<ToWorker, ToCoordinator>;
  readonly #places: Places;
  readonly #sessions = new Map<string, Session>();
  readonly #running = new Set<Promise<unknown>>();
  #back = Promise.withResolvers<void>();
  #workers: Worker<JobData>[] = [];
  #draining = false;
  /** The last error that Redis gave BullMQ. */
  #trouble: { readonly message: string; readonly at: number } | undefined;

  constructor(setup: QueueWorkerSetup) {
    this.#setup = setup;
    this.outdated = this.#outdated.promise;
    this.#catalog = new Catalog(setup.plan, setup.file, true);
    this.#places = new Places(setup.workers, (count) => this.#workers.forEach((worker) => worker.concurrency = count));
    this.#link = new Link(setup.url, [this.#channel, "workers"]);
  }

  /**
   * Connects, and starts to take jobs.
   *
   * @throws {UsageError} if Redis cannot be used.
   */
  async start(): Promise<void> {
    const { workers, tell, file, name } = this.#setup;
    const link = this.#link;
    await link.open();
    link.listener = {
      message: (message) => this.#hear(message),
      undelivered: ({ run, id }, reason) => {
        const answer = { type: "refused", message: `Redis did not pass on a value of the state: ${reason}` } as const;
        if (run !== undefined && id !== undefined) this.#hear({ type: "answer", run, id, answer });
      },
      down: () => {
        tell(
          link.fault
            ? `Redis cannot be used: ${link.fault}. Connecting again`
            : "The connection to Redis broke. Waiting for it",
          false,
        );
        this.#back = Promise.withResolvers();
        for (const session of this.#sessions.values()) session.end();
      },
      up: () => {
        tell("Redis is back", false);
        this.#back.resolve();
      },
    };
    const options = {
      connection: link.patientConnection(),
      prefix: PREFIX,
      concurrency: workers,
      skipVersionCheck: true,
      ...STALLS,
    };
    const lose = (job: string | undefined) => void (job && this.#send(runOf(job), { type: "lost", job }));
    const take = (job: Job<JobData>) => this.#track(this.#process(job));
    this.#workers = this.#catalog.identity.codes.map((queue) => new Worker(queue, take, options));
    for (const worker of this.#workers) {
      worker.on("stalled", lose).on("failed", (job) => lose(job?.id));
      worker.on("error", (error) => this.#onError(error));
    }
    await Promise.all(this.#workers.map((worker) => worker.waitUntilReady()));
    setInterval(() => this.#check(), CHECK_MS);
    this.#check();
    tell(`The worker ${name} serves ${printable(file)} from ${link.url}, ${workers} at a time`, false);
  }

  /** A broken connection is told once, by the link. A refusal would else keep jobs away without a word. */
  #onError(error: Error): void {
    const message = wordsOf(error);
    if (!isReply(error) || isFromReplica(error)) return this.#setup.tell(message, true);
    if (message !== this.#trouble?.message || !this.#hasTrouble) {
      this.#setup.tell(`Redis refuses this worker: ${message}`, false);
    }
    this.#trouble = { message, at: performance.now() };
  }

  get #hasTrouble(): boolean {
    return this.#trouble !== undefined && performance.now() - this.#trouble.at < CHECK_MS;
  }

  #send(run: string, message: Unsigned): Promise<boolean> {
    return this.#link.send(
      run,
      { ...message, from: this.#channel },
      message.type !== "started" && message.type !== "output",
    );
  }

  #hear(message: ToWorker): void {
    if (message.type !== "presenceCheck") return this.#sessions.get(message.run)?.hear(message);
    if (!this.#draining) {
      const trouble = this.#hasTrouble ? this.#trouble!.message : undefined;
      void this.#send(message.run, {
        type: "present",
        worker: this.#setup.name,
        identity: this.#catalog.identity,
        trouble,
      });
    }
  }

  #prolong(): void {
    for (const queue of this.#catalog.identity.codes) void prolong(this.#link.commands, queue, []);
  }

  #check(): void {
    this.#link.probe();
    this.#prolong();
    for (const [run, session] of this.#sessions) void this.#link.isHeard(run).then((heard) => heard || session.end());
  }

  #track(processing: Promise<void>): Promise<void> {
    const settled = processing.catch(() => {}).finally(() => this.#running.delete(settled));
    this.#running.add(settled);
    return processing;
  }

  /** Undefined for a run that is no longer there. */
  async #sessionOf(run: string): Promise<Session | undefined> {
    if (!this.#link.isUp) await this.#back.promise;
    if (!this.#sessions.has(run) && await this.#link.isHeard(run) && !this.#sessions.has(run)) {
      const { name, plan: { setupWorker } } = this.#setup;
      const send = (message: Unsigned) => this.#send(run, message);
      this.#sessions.set(run, new Session({ name, setupWorker, send, onEnd: () => this.#sessions.delete(run) }));
    }
    return this.#sessions.get(run);
  }

  /** If it throws, BullMQ fails the job and its run hears that it is lost. */
  async #process({ id, data, queueName }: Job<JobData>): Promise<void> {
    const changed = this.#catalog.changedFile();
    if (changed) {
      this.#outdated.resolve(changed);
      throw new Error("The code has changed");
    }
    const run = runOf(id!);
    const session = await this.#sessionOf(run);
    if (!session) return;
    const planned = this.#catalog.find(data.callee);
    if (!planned) {
      const reason =
        `the worker ${this.#setup.name} does not have its function. Make the module's top level define the same functions on every machine`;
      return void await this.#send(run, { type: "unreachable", job: id!, reason });
    }
    const sent = data.args === undefined ? undefined : fromText(data.args) as PackedArguments<Packed>;
    const args = sent &&
      plainArguments(argumentsToUse(planned, unpackArguments(sent.shape, valuesOf(sent.inputs), true)));
    const attempt = {
      ...data,
      id: id!,
      task: planned.index,
      planned,
      args,
      resultOf: () => undefined,
      moved: undefined,
      isPlacementAsked: true,
    };
    const how = data.placement === "async"
      ? await this.#places.beside(() => session.run(attempt))
      : await this.#places.use(queueName, () => session.run(attempt));
    if (how === undefined) void this.#send(run, { type: "handedBack", job: id! });
    this.#setup.tell(`Task ${quote(data.shownName ?? data.name)} of the run ${run}: ${how ?? "handed back"}`, true);
  }

  /** Takes no more jobs, and waits for those that it has. */
  async drain(): Promise<void> {
    this.#draining = true;
    const closed = Promise.all(this.#workers.map((worker) => worker.close()));
    // BullMQ would wait for a Redis that is away, and there is nothing to tell that one.
    const idle = async () => {
      do {
        await Promise.all([...this.#running, new Promise((resolve) => setTimeout(resolve, 2000))]);
      } while (this.#running.size > 0 && this.#link.isUp);
    };
    await Promise.race([closed, idle()]);
    for (const session of this.#sessions.values()) session.end();
    this.#prolong();
    await this.#link.close();
  }
}
