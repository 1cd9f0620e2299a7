import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { printable } from "../../../base/wording.ts";
import { PREFIX } from "./messages.ts";

/** The first version with GETDEL. */
const OLDEST = [6, 2];

/**
 * The commands that tdrun and BullMQ's scripts use, with `K` for a key and `C` for a channel. The first makes the key a
 * string, so that those for other types change nothing, and the last two remove it.
 */
const COMMANDS = [
  ...["SET K 0 PX 10000", "GET K", "INCR K", "EXISTS K", "PEXPIRE K 10000"],
  ...["HGET K a", "HGETALL K", "HMGET K a", "HSET K a 0", "HMSET K a 0", "HINCRBY K a 1"],
  ...["LLEN K", "LPUSH K a", "RPUSH K a", "LRANGE K 0 0", "LREM K 0 a", "RPOPLPUSH K K"],
  ...["SADD K a", "SCARD K", "SMEMBERS K", "SREM K a", "XADD K * a 0", "XTRIM K MAXLEN 0"],
  ...["ZADD K 0 a", "ZCARD K", "ZPOPMIN K", "BZPOPMIN K 0.01", "ZRANGE K 0 0", "ZRANGEBYSCORE K 0 0", "ZREM K a"],
  ...["PING", "PUBLISH C a", "PUBSUB NUMSUB C", "EVAL return 1 K", `EVALSHA ${"0".repeat(40)} 1 K`],
  ...["GETDEL K", "DEL K"],
];

/** Errors of a command that the server has and allows. A lack of memory may pass, and fails the tasks that meet it. */
const ALLOWED = /^(WRONGTYPE|NOSCRIPT|OOM)\b/;

/** Whether an error is the server's answer, and not that of a broken connection. */
export function isReply(error: unknown): error is Error {
  return (error as Error | undefined)?.name === "ReplyError";
}

/** Whether the server has refused a write, or ended a wait, as a replica. In a script the word need not come first. */
export function isFromReplica(error: unknown): boolean {
  return isReply(error) && /\bREADONLY\b|^UNBLOCKED .*replica/.test(error.message);
}

/** Whether the words of an error say that the server is out of memory. */
export function isFull(words: string): boolean {
  return /\bOOM\b/.test(words);
}

/** An error's message, without the hash of a script or the echo of a command's arguments. */
export function wordsOf({ message }: Error): string {
  return printable(message.replace(/( script: |, with args).*/s, ""));
}

/** A write that changes nothing, which only a primary accepts. */
export function tryWriting(redis: Redis): Promise<unknown> {
  return redis.pexpire(`${PREFIX}:probe`, 1);
}

async function checkServer(redis: Redis): Promise<void> {
  // A user may well be denied INFO. An old server then shows by the commands that it lacks.
  const info = await redis.info().catch(() => "");
  const [version, major, minor] = /(?<=^redis_version:)(\d+)\.(\d+)\S*/m.exec(info) ?? [];
  if (version && (Number(major) - OLDEST[0] || Number(minor) - OLDEST[1]) < 0) {
    throw new Error(`it has version ${version}, and tdrun needs ${OLDEST.join(".")} or later`);
  }
  if (/^cluster_enabled:1/m.test(info)) throw new Error("it is part of a cluster, and tdrun needs a single server");
}

/**
 * Tries all that a run or a worker will ask of a server. Later a refusal would only show as a task that never starts.
 *
 * @throws {Error} with what is lacking, worded to follow the server's address.
 */
export async function checkRequirements(redis: Redis, channel: string): Promise<void> {
  await checkServer(redis);
  const places: Record<string, string> = { K: `${PREFIX}:probe:${randomUUID()}`, C: channel };
  const refused = (await Promise.all(COMMANDS.map((command) => {
    const [name, ...args] = command.split(" ").map((word) => places[word] ?? word);
    return redis.call(name, ...args).then(() => [], (error: Error) => {
      if (!isReply(error)) throw error;
      return ALLOWED.test(error.message) ? [] : [{ name, error }];
    });
  }))).flat();
  if (refused.length === 0) return;
  if (refused.some(({ error }) => isFromReplica(error))) throw new Error("it is a read-only replica. Name its primary");
  throw refusal(refused.map(({ name }) => name), refused[0].error);
}

/** The error for `commands` that a server has refused, the first with `error`. */
export function refusal(commands: readonly string[], error: Error): Error {
  const message = wordsOf(error);
  const listed = commands.slice(0, 4).join(", ") + (commands.length > 4 ? ` and ${commands.length - 4} more` : "");
  const wayOut = message.startsWith("NOPERM")
    ? `. Give its user the rules ~${PREFIX}:* &${PREFIX}:* +@all -@dangerous +info`
    : /unknown command/i.test(message)
    ? `. Use Redis ${OLDEST.join(".")} or later, with no such command renamed`
    : "";
  return new Error(`it refuses ${listed} (${message})${wayOut}`);
}
