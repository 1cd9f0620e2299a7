import { randomUUID } from "node:crypto";
import { Redis, type RedisOptions } from "ioredis";
import { UsageError } from "../../../base/usage_error.ts";
import { printable } from "../../../base/wording.ts";
import { fromText, toText } from "../../values/message_text.ts";
import { KEY_LIFE_MS, PREFIX, spell } from "./messages.ts";
import { withoutPassword } from "./redis_url.ts";
import { checkRequirements, isFromReplica, isReply, refusal, tryWriting } from "./requirements.ts";

const CONNECT_MS = 4000;
const RECONNECT_MS = 250;

/** A message that nothing waits for waits this long for company. */
const LINGER_MS = 4;

/** A server that leaves a ping unanswered for this long counts as gone. */
const SILENCE_MS = 15_000;

/**
 * Redis drops a subscriber that falls a few MB behind. So longer text is left under a key, and only that is published.
 */
const LONGEST_PUBLISHED = 256 * 1024;

/** Marks text that is left under a key, and text that Redis would not keep. */
const [STORED, REFUSED] = ["@", "!"];

/** Why a link is down, if the connection has not simply broken. */
const REPLICA = "it has become a read-only replica";

/** What is left of a message that could not be passed on: enough to tell what it was about. */
export interface Head {
  readonly type: string;
  readonly run?: string;
  readonly job?: string;
  readonly id?: number;
  readonly name?: string;
}

/** Short lines that travel together, or one long line with its {@link Head} as text. */
interface Parcel {
  readonly lines: string[];
  readonly head?: string;
}

/** What a link tells its owner. */
export interface LinkListener<In> {
  message(message: In): void;
  /** Stands, in order, in the place of a long message that Redis has refused or lost. */
  undelivered(head: Head, reason: string): void;
  /** The link has broken, so messages may have been lost. None is sent or heard until `up`. */
  down(): void;
  up(): void;
}

function optionsOf(text: string): RedisOptions {
  const { protocol, hostname, port, username, password, pathname } = new URL(text);
  const host = hostname.replace(/^\[|\]$/g, "");
  return {
    host,
    port: Number(port || 6379),
    db: Number(pathname.slice(1)),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    ...protocol === "rediss:" && { tls: /^[\d.]+$|:/.test(host) ? {} : { servername: host } },
    protocol: 2,
    connectTimeout: CONNECT_MS,
    retryStrategy: () => RECONNECT_MS,
  };
}

/** A command is sent once or refused, and never kept for later, when it could overtake what was lost. */
const AT_MOST_ONCE = {
  lazyConnect: true,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  maxRetriesPerRequest: 0,
};

function explain({ message, code }: Error & { code?: string }, { password }: RedisOptions): string {
  if (/^(WRONGPASS|NOAUTH)/.test(message)) {
    return password ? "the password or the user is wrong" : "it wants a password, as in redis://:PASSWORD@HOST";
  }
  return code === "ECONNREFUSED" ? "nothing listens there" : printable(message || code || "the connection failed");
}

function parse<T>(line: string): T | undefined {
  try {
    return fromText(line) as T;
  } catch {
    // Something else publishes on this channel.
    return undefined;
  }
}

/** Two connections to a Redis, over which messages are sent and heard in order. */
export class Link<In, Out extends Head> {
  /** As it may be shown. */
  readonly url: string;
  readonly commands: Redis;
  listener: LinkListener<In> | undefined;
  isUp = false;
  /** Why it last went down, if more is known than that a connection broke. */
  fault: string | undefined;
  readonly #options: RedisOptions;
  readonly #subscriber: Redis;
  readonly #heard: readonly string[];
  readonly #outbox = new Map<string, { parcels: Parcel[]; sent: PromiseWithResolvers<boolean> }>();
  /** While a long message is being fetched, those behind it wait here. */
  #fetching: Promise<void> | undefined;
  /** The same for one that is being stored. */
  #storing: Promise<void> | undefined;
  /** Counts the times that it went down. What was begun before that is not finished after it. */
  #epoch = 0;
  #soon: ReturnType<typeof setImmediate> | undefined;
  #later: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  /** It will hear the channels called `heard`. */
  constructor(url: string, heard: readonly string[]) {
    this.url = withoutPassword(url);
    this.#options = optionsOf(url);
    this.#heard = heard;
    this.commands = new Redis({ ...this.#options, ...AT_MOST_ONCE });
    this.#subscriber = new Redis({ ...this.#options, ...AT_MOST_ONCE });
    this.#subscriber.on("message", (_channel, text) => this.#receive(text));
  }

  get #both(): Redis[] {
    return [this.commands, this.#subscriber];
  }

  /** Channels are shared by all databases of a server, unlike keys. */
  #channel(name: string): string {
    return `${PREFIX}:${this.#options.db}:${name}`;
  }

  /**
   * Connects, and from then on connects again whenever that is needed.
   *
   * @throws {UsageError} if the first try fails.
   */
  async open(): Promise<void> {
    const failed = Promise.withResolvers<never>();
    const hint = this.#options.tls ? "" : ". If it wants TLS, write rediss://";
    const timer = setTimeout(
      () => failed.reject(new Error(`it did not answer in ${CONNECT_MS / 1000} s${hint}`)),
      CONNECT_MS,
    );
    for (const connection of this.#both) connection.on("error", failed.reject);
    try {
      await Promise.race([
        failed.promise,
        Promise.all(this.#both.map((each) => each.connect()))
          .then(() => checkRequirements(this.commands, this.#channel("probe")))
          .then(() => this.#subscribe()),
      ]);
    } catch (error) {
      this.#closed = true;
      for (const connection of this.#both) connection.disconnect();
      throw new UsageError(`Cannot use the Redis at ${this.url}: ${explain(error as Error, this.#options)}`);
    } finally {
      clearTimeout(timer);
    }
    for (const connection of this.#both) {
      connection.on("close", () => this.#goDown()).on("ready", () => this.#comeBack());
    }
  }

  async #subscribe(): Promise<void> {
    await this.#subscriber.subscribe(...this.#heard.map((name) => this.#channel(name))).catch((error) => {
      throw isReply(error) ? refusal(["SUBSCRIBE"], error) : error;
    });
    if (this.isUp || this.#closed || this.commands.status !== "ready") return;
    this.isUp = true;
    this.listener?.up();
  }

  /** The address may still lead to a server that is no longer the primary. Then it is tried again. */
  async #comeBack(): Promise<void> {
    if (this.#both.some(({ status }) => status !== "ready")) return;
    const epoch = this.#epoch;
    try {
      await Promise.all(this.#both.map((connection) =>
        tryWriting(connection).catch((error) => {
          if (isFromReplica(error) || !isReply(error)) throw error;
        })
      ));
      await this.#subscribe();
    } catch (error) {
      const { message } = error as Error;
      if (isFromReplica(error)) this.fault = REPLICA;
      else if (message.startsWith("it refuses")) this.fault = printable(message);
      if (epoch === this.#epoch && !this.isUp) this.#dropConnections();
    }
  }

  /** Both are made anew, so that they lead to the same server. */
  #dropConnections(): void {
    for (const { stream } of this.#both) stream.destroy();
  }

  #goDown(fault?: string): void {
    if (!this.isUp || this.#closed) return;
    this.isUp = false;
    this.fault = fault;
    this.#epoch++;
    this.#storing = this.#fetching = undefined;
    this.#dropConnections();
    this.listener?.down();
  }

  /** Takes an error of `commands`. If it shows a failover that has left the connections open, the link goes down. */
  notice(error: unknown): void {
    if (isFromReplica(error)) this.#goDown(REPLICA);
  }

  /** One more connection, which waits for a primary however long that takes, as a worker of BullMQ wants it. */
  patientConnection(): Redis {
    const RECONNECT_AND_RESEND = 2;
    const reconnectOnError = (error: Error) => isFromReplica(error) && RECONNECT_AND_RESEND;
    return new Redis({ ...this.#options, maxRetriesPerRequest: null, reconnectOnError }).on("error", () => {});
  }

  /** Makes a server that has stopped answering, or has become a replica, show as a broken connection. */
  probe(): void {
    if (!this.isUp) return;
    for (const connection of this.#both) {
      const { stream } = connection;
      const timer = setTimeout(() => stream.destroy(), SILENCE_MS);
      (timer as unknown as { unref(): void }).unref();
      connection.ping().catch(() => {}).finally(() => clearTimeout(timer));
    }
    tryWriting(this.commands).catch((error) => this.notice(error));
  }

  /** Whether the connections keep this process alive. */
  hold(held: boolean): void {
    for (const { stream } of this.#both) stream[held ? "ref" : "unref"]();
  }

  #receive(text: string): void {
    if (!this.#fetching && text[0] !== STORED && text[0] !== REFUSED) return this.#deliver(text);
    const epoch = this.#epoch;
    const fetching: Promise<void> = this.#fetching = (this.#fetching ?? Promise.resolve()).then(async () => {
      const [first, head] = text.split("\n", 2);
      const found = text[0] === STORED
        ? await this.#take(first.slice(1))
        : text[0] === REFUSED
        ? new Error(first.slice(1))
        : text;
      if (this.#fetching === fetching) this.#fetching = undefined;
      if (epoch !== this.#epoch) return;
      if (typeof found === "string") return this.#deliver(found);
      const about = found && !isFromReplica(found) && head ? parse<Head>(head) : undefined;
      if (about) return void (this.isUp && this.listener?.undelivered(about, printable(found!.message)));
      // Going on without it would be worse than a broken connection, from which both sides recover.
      this.#goDown(isFromReplica(found) ? REPLICA : found && printable(found.message));
    });
  }

  /** The text under a key, or why Redis does not give it. Undefined if the connection has broken. */
  async #take(id: string): Promise<string | Error | undefined> {
    try {
      return await this.commands.getdel(`${PREFIX}:text:${id}`) ??
        new Error("the key was gone when it was read, as happens when Redis evicts keys to stay under maxmemory");
    } catch (error) {
      return isReply(error) ? error : undefined;
    }
  }

  #deliver(text: string): void {
    for (const line of text.split("\n")) {
      const message = parse<In>(line);
      if (message && this.isUp) this.listener?.message(message);
    }
  }

  /**
   * Publishes a message, together with the others of this turn of the event loop. Resolves with whether it was heard.
   *
   * @throws {TransferError} if it is too large.
   */
  send(channel: string, message: Out, isUrgent = true): Promise<boolean> {
    const line = spell(message);
    if (!this.isUp) return Promise.resolve(false);
    if (isUrgent) this.#soon ??= setImmediate(() => this.#flush());
    else this.#later ??= setTimeout(() => this.#flush(), LINGER_MS);
    if (!this.#outbox.has(channel)) this.#outbox.set(channel, { parcels: [], sent: Promise.withResolvers() });
    const { parcels, sent } = this.#outbox.get(channel)!;
    const last = parcels.at(-1);
    if (line.length > LONGEST_PUBLISHED) {
      const { type, run, job, id, name } = message;
      parcels.push({ lines: [line], head: toText({ type, run, job, id, name }) });
    } else if (last && !last.head) last.lines.push(line);
    else parcels.push({ lines: [line] });
    return sent.promise;
  }

  #flush(): void {
    clearImmediate(this.#soon);
    clearTimeout(this.#later);
    this.#soon = this.#later = undefined;
    for (const [channel, { parcels, sent }] of this.#outbox) {
      void Promise.all(parcels.map((parcel) => this.#post(channel, parcel))).then((heard) =>
        sent.resolve(heard.every(Boolean))
      );
    }
    this.#outbox.clear();
  }

  /** Publishes a parcel after all earlier ones. Resolves with whether it was heard. */
  #post(channel: string, { lines, head }: Parcel): Promise<boolean> {
    const [text, epoch] = [lines.join("\n"), this.#epoch];
    const publish = async (text: string) =>
      epoch === this.#epoch && await this.commands.publish(this.#channel(channel), text).catch(() => 0) > 0;
    if (!this.#storing && text.length <= LONGEST_PUBLISHED) return publish(text);
    const heard = Promise.withResolvers<boolean>();
    const storing: Promise<void> = this.#storing = (this.#storing ?? Promise.resolve()).then(async () => {
      heard.resolve(publish(text.length <= LONGEST_PUBLISHED ? text : await this.#store(text, head)));
      if (this.#storing === storing) this.#storing = undefined;
    });
    return heard.promise;
  }

  /** Leaves text under a key, and returns what to publish in its place. */
  async #store(text: string, head: string | undefined): Promise<string> {
    const id = randomUUID();
    try {
      await this.commands.set(`${PREFIX}:text:${id}`, text, "PX", KEY_LIFE_MS);
      return `${STORED}${id}\n${head ?? ""}`;
    } catch (error) {
      // A broken connection, like a failover, is no fault of the message.
      if (isReply(error)) this.notice(error);
      else this.#goDown();
      return head ? `${REFUSED}${printable((error as Error).message)}\n${head}` : text;
    }
  }

  /** Whether anything hears a channel. */
  async isHeard(channel: string): Promise<boolean> {
    const reply = await this.commands.pubsub("NUMSUB", this.#channel(channel)).catch(() => []);
    return Number(reply[1]) > 0;
  }

  /** Sends what is left, and disconnects. */
  async close(): Promise<void> {
    this.#closed = true;
    this.hold(true);
    this.#flush();
    const patience = Promise.withResolvers();
    const timer = setTimeout(patience.resolve, 1000);
    await Promise.race([
      Promise.resolve(this.#storing).then(() => this.commands.ping()).catch(() => {}),
      patience.promise,
    ]);
    clearTimeout(timer);
    this.isUp = false;
    for (const connection of this.#both) {
      connection.disconnect();
      connection.stream.destroy();
    }
  }
}
