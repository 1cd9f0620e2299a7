import { hostname } from "node:os";
import process from "node:process";
import { coreCount } from "../base/runtime/platform.ts";
import { childObstacle } from "../base/runtime/processes/child_runtime.ts";
import { THREADS_CAN_BE_FORCED } from "../base/runtime/threads.ts";
import { nameSecrets } from "../base/secrets/known_secrets.ts";
import { mask } from "../base/secrets/mask.ts";
import { UsageError } from "../base/usage_error.ts";
import { quote } from "../base/wording.ts";
import { timeOfDay } from "../display/console/log_lines.ts";
import { makePlan } from "../engine/define/plan.ts";
import { redisOf, URL_VARIABLE } from "../engine/execute/queue/redis_url.ts";
import { QueueWorker } from "../engine/execute/queue/remote_worker.ts";
import { noteKeySecrets } from "../engine/state/state_secrets.ts";
import { loadConfig } from "./config.ts";
import { watchInterrupts } from "./interrupts.ts";
import { loadVariables } from "./invocation.ts";
import type { Command } from "./run_command.ts";
import { loadTarget } from "./target.ts";

/** Serves a file's tasks to the runs on a Redis, until it is told to stop or the file changes. */
export const workerCommand: Command = async (line, display, exit) => {
  const file = line.target;
  if (file === undefined) throw new UsageError("Name the file to serve, as in: tdrun worker tasks.ts --redis URL");
  const obstacle = !THREADS_CAN_BE_FORCED && childObstacle();
  if (obstacle) throw new UsageError(`A worker cannot run tasks, because ${obstacle}`);
  const config = await loadConfig(line.flags);
  const flags = { ...config, ...line.flags };
  await loadVariables(config, line.flags, display.warn);
  nameSecrets([...config.secret ?? [], ...line.flags.secret ?? []]);
  noteKeySecrets(flags.set ?? []);
  const { input, output } = Object.fromEntries(flags.set ?? []);
  const target = await loadTarget(file, display.warn, { input, output });
  const url = redisOf(flags.redis ?? target.options.redis);
  if (url === undefined) {
    throw new UsageError(`A worker needs a Redis. Name one with --redis URL, or in ${URL_VARIABLE}`);
  }

  const worker = new QueueWorker({
    url,
    file,
    plan: makePlan(target.collection),
    name: line.own.name as string | undefined ??
      `${hostname().replace(/\..*/, "").replace(/[^\w-]/g, "_")}-${process.pid}`,
    workers: line.flags.workers ?? coreCount(),
    tell: (message, detail) => void ((!detail || flags.verbose) && display.print(`${timeOfDay()} ${mask(message)}`)),
  });
  const interrupts = watchInterrupts(display.print, exit);
  const stopped = new Promise<undefined>((resolve) =>
    interrupts.signal.addEventListener("abort", () => resolve(undefined))
  );
  await worker.start();
  const changed = await Promise.race([stopped, worker.outdated]);
  if (changed) {
    display.error(`${quote(changed)} has changed since this worker loaded it, so the worker ends. Start it again`);
  }
  await worker.drain();
  return interrupts.status ?? 2;
};
