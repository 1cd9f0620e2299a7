import { randomUUID } from "node:crypto";
import { Redis, type RedisOptions } from "ioredis";
import { UsageError } from "../graph/usage_error.ts";
import { printable } from "../graph/wording.ts";
import { fromText } from "../values/text.ts";
import { withoutPassword } from "./address.ts";
import { KEY_LIFE_MS, PREFIX, spell } from "./messages.ts";

const CONNECT_MS = 4000;
const RECONNECT_MS = 250;

/** A message that nothing waits for waits this long for company. */
const LINGER_MS = 4;

/** A server that leaves a ping unanswered for this long counts as gone. */
const SILENCE_MS = 15_000;

/** Redis drops a subscriber that falls a few MB behind. So longer text is left under a key, and only that is published. */
const LONGEST_PUBLISHED = 256 * 1024;

/** What a link tells its owner. */
export interface LinkListener<In> {
  message(message: In): void;
  /** A connection has broken, so messages may have been lost. None is sent or heard until `up`. */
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

/** Two connections to a Redis, over which messages are sent and heard in order. */
export class Link<In, Out extends object> {
  /** As it may be shown. */
  readonly url: string;
  readonly commands: Redis;
  listener: LinkListener<In> | undefined;
  isUp = false;
  readonly #options: RedisOptions;
  readonly #subscriber: Redis;
  readonly #heard: readonly string[];
  readonly #outbox = new Map<string, { lines: string[]; sent: PromiseWithResolvers<boolean> }>();
  /** While a long message is being fetched, those behind it wait here. */
  #fetching: Promise<void> | undefined;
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
        Promise.all(this.#both.map((each) => each.connect())).then(() => this.#subscribe()),
      ]);
    } catch (error) {
      this.#closed = true;
      for (const connection of this.#both) connection.disconnect();
      throw new UsageError(`Cannot use the Redis at ${this.url}: ${explain(error as Error, this.#options)}`);
    } finally {
      clearTimeout(timer);
    }
    for (const connection of this.#both) {
      connection.on("close", () => this.#goDown()).on("ready", () => this.#subscribe().catch(() => {}));
    }
  }

  async #subscribe(): Promise<void> {
    if (this.#both.some(({ status }) => status !== "ready")) return;
    await this.#subscriber.subscribe(...this.#heard.map((name) => this.#channel(name)));
    if (this.isUp || this.commands.status !== "ready") return;
    this.isUp = true;
    this.listener?.up();
  }

  #goDown(): void {
    if (!this.isUp || this.#closed) return;
    this.isUp = false;
    this.listener?.down();
  }

  /** One more connection, which waits for the server however long that takes, as a worker of BullMQ wants it. */
  patientConnection(): Redis {
    return new Redis({ ...this.#options, maxRetriesPerRequest: null }).on("error", () => {});
  }

  /** Makes a server that has stopped answering show as a broken connection. */
  probe(): void {
    for (const connection of this.isUp ? this.#both : []) {
      const { stream } = connection;
      const timer = setTimeout(() => stream.destroy(), SILENCE_MS);
      (timer as unknown as { unref(): void }).unref();
      connection.ping().catch(() => {}).finally(() => clearTimeout(timer));
    }
  }

  /** Whether the connections keep this process alive. */
  hold(held: boolean): void {
    for (const { stream } of this.#both) stream[held ? "ref" : "unref"]();
  }

  #receive(text: string): void {
    if (!this.#fetching && !text.startsWith("@")) return this.#deliver(text);
    const fetching: Promise<void> = this.#fetching = (this.#fetching ?? Promise.resolve()).then(async () => {
      const whole = text.startsWith("@") ? await this.#take(text.slice(1)) : text;
      // Going on without it would be worse than a broken connection, from which both sides recover.
      if (whole === undefined) this.#subscriber.stream.destroy(), this.#goDown();
      else this.#deliver(whole);
      if (this.#fetching === fetching) this.#fetching = undefined;
    });
  }

  async #take(id: string): Promise<string | undefined> {
    return await this.commands.getdel(`${PREFIX}:text:${id}`).catch(() => undefined) ?? undefined;
  }

  #deliver(text: string): void {
    for (const line of text.split("\n")) {
      let message: In;
      try {
        message = fromText(line) as In;
      } catch {
        // Something else publishes on this channel.
        continue;
      }
      if (this.isUp) this.listener?.message(message);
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
    if (!this.#outbox.has(channel)) this.#outbox.set(channel, { lines: [], sent: Promise.withResolvers() });
    const { lines, sent } = this.#outbox.get(channel)!;
    lines.push(line);
    return sent.promise;
  }

  #flush(): void {
    clearImmediate(this.#soon);
    clearTimeout(this.#later);
    this.#soon = this.#later = undefined;
    for (const [channel, { lines, sent }] of this.#outbox) {
      let text = lines.join("\n");
      if (text.length > LONGEST_PUBLISHED) {
        const id = randomUUID();
        this.commands.set(`${PREFIX}:text:${id}`, text, "PX", KEY_LIFE_MS).catch(() => {});
        text = `@${id}`;
      }
      this.commands.publish(this.#channel(channel), text).then(
        (count) => sent.resolve(count > 0),
        () => sent.resolve(false),
      );
    }
    this.#outbox.clear();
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
    await Promise.race([this.commands.ping().catch(() => {}), patience.promise]);
    clearTimeout(timer);
    this.isUp = false;
    for (const connection of this.#both) {
      connection.disconnect();
      connection.stream.destroy();
    }
  }
}
