import type { Redis } from "ioredis";
import { KEY_LIFE_MS, PREFIX } from "./messages.ts";

/** The keys that BullMQ keeps for a queue as we use it. It gives them no end. */
const QUEUE_KEYS = ["meta", "id", "events", "wait", "prioritized", "pc", "active", "stalled", "marker"];

const PROLONG =
  "local found = {} for i, key in ipairs(KEYS) do found[i] = redis.call('PEXPIRE', key, ARGV[1]) end return found";

/**
 * Lets a queue and some of its jobs live for a while longer, and no more. Returns those jobs that Redis does not have.
 */
export async function prolong(redis: Redis, queue: string, jobs: readonly string[]): Promise<string[]> {
  const keys = [...jobs, ...QUEUE_KEYS].map((key) => `${PREFIX}:${queue}:${key}`);
  const found = await redis.eval(PROLONG, keys.length, ...keys, KEY_LIFE_MS).catch(() => []) as number[];
  return jobs.filter((_, place) => found[place] === 0);
}
