import { randomBytes } from "node:crypto";
import { Queue } from "bullmq";
import type { GrowingPlan } from "../../define/growing_plan.ts";
import type { Remote } from "../executors.ts";
import { Catalog } from "./catalog.ts";
import { prolong } from "./expiry.ts";
import { type JobData, PREFIX, type ToCoordinator, type ToWorker } from "./messages.ts";
import { Link } from "./redis_link.ts";
import { QueueExecutor } from "./remote_executor.ts";

/** A run's connection to its queue. */
export interface Coordinator {
  readonly remote: Remote;
  close(): Promise<void>;
}

/** BullMQ takes the lowest of its priorities first, and a job without one before all those. */
function prioritiesOf({ settings }: GrowingPlan): (task: number) => number | undefined {
  const levels = [...new Set(settings.map(({ priority = 0 }) => priority))].sort((a, b) => b - a);
  const ranks = new Map(levels.map((level, rank) => [level, rank]));
  return (task) => ranks.get(settings[task].priority ?? 0) || undefined;
}

/**
 * Connects a run of `graph`, which comes from the target or the script `file`, to the queue of its code.
 *
 * @throws {UsageError} if Redis cannot be used.
 */
export async function openCoordinator(
  url: string,
  graph: GrowingPlan,
  file: string,
  isTarget: boolean,
): Promise<Coordinator> {
  const catalog = new Catalog(graph.plan, file, isTarget);
  const run = `r${randomBytes(9).toString("hex")}`;
  const link = new Link<ToCoordinator, ToWorker>(url, [run]);
  await link.open();
  // Nothing reads the queue's events, so few are kept.
  const options = {
    connection: link.commands,
    prefix: PREFIX,
    skipVersionCheck: true,
    streams: { events: { maxLen: 100 } },
  };
  const queue = new Queue<JobData>(catalog.identity.codes[0], options).on("error", () => {});
  await queue.waitUntilReady().catch(() => {});
  link.hold(false);
  return {
    remote: (host) => new QueueExecutor(host, { run, file, link, queue, catalog, priorityOf: prioritiesOf(graph) }),
    async close() {
      void prolong(link.commands, queue.name, []);
      await link.close();
    },
  };
}
