import { coreCount } from "../base/runtime/platform.ts";
import { checkRetry, checkTimeout } from "../engine/graph/task_options.ts";
import type { SchedulePolicy } from "../engine/schedule/schedule_setup.ts";
import type { RunOptions } from "./options.ts";

/** Where the record and the cache are. */
export const DEFAULT_DIR = ".tdrun";

/** How large the cache may grow, in MiB. */
export const DEFAULT_CACHE_SIZE = 1024;

const MIN_DEFAULT_WORKERS = 4;
const DEFAULT_CONCURRENCY = 100;

/** On a queue, the workers say how many tasks they take. This only bounds what waits there. */
const DEFAULT_QUEUED = 1000;

/** How `count` tasks are scheduled: as `options` say, and by default where they do not. */
export function policyOf(options: RunOptions, count: number, usesRedis: boolean): SchedulePolicy {
  const local = Math.max(coreCount(), MIN_DEFAULT_WORKERS);
  return {
    workers: options.workers ?? Math.min(usesRedis ? DEFAULT_QUEUED : local, count),
    mainTasks: options.concurrency ?? (usesRedis && options.workers === undefined ? local : undefined),
    asyncTasks: options.concurrency ?? DEFAULT_CONCURRENCY,
    resources: options.resources,
    defaults: {
      on: options.on,
      retry: options.retry === undefined ? undefined : checkRetry(options.retry, "retry"),
      timeout: options.timeout === undefined ? undefined : checkTimeout(options.timeout, "timeout"),
    },
    failFast: options.failFast ?? false,
    skipDependents: options.skipDependents ?? true,
    storeResults: options.storeResults ?? true,
  };
}
