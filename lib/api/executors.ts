import type { Plan } from "../define/plan.ts";
import type { Executor, ExecutorHost } from "../execute/executor.ts";
import { MainExecutor } from "../execute/main_executor.ts";
import { processTransport } from "../execute/process_transport.ts";
import { connectThread } from "../execute/thread_transport.ts";
import { WorkerPool } from "../execute/worker_pool.ts";
import type { Placement } from "../graph/task_options.ts";
import { childObstacle } from "../runtime/child_runtime.ts";
import type { Callable } from "../runtime/realm.ts";
import { THREADS_CAN_BE_FORCED } from "../runtime/threads.ts";
import type { Try } from "../schedule/dispatcher.ts";

function create({ setupWorker }: Plan, placement: Placement, host: ExecutorHost): Executor {
  switch (placement) {
    case "main":
      return new MainExecutor(host, setupWorker?.body as Callable | undefined);
    case "worker":
      return new WorkerPool(host, { prefix: "thread", connect: connectThread }, setupWorker);
    case "process":
      return new WorkerPool(host, processTransport(), setupWorker);
  }
}

/** Where a thread cannot be stopped in a loop, a task with a timeout gets its Worker inside a process, which can. */
function forcible({ placement, timeout }: Try, host: ExecutorHost): Placement {
  if (placement !== "worker" || timeout === undefined || THREADS_CAN_BE_FORCED) return placement;
  const obstacle = childObstacle();
  if (obstacle) host.warn(`A task that runs into its timeout inside a loop cannot be stopped, because ${obstacle}`);
  return obstacle ? "worker" : "process";
}

/** Gives each try of one run its executor, and makes each of those when it is first needed. */
export function executorChooser(plan: Plan): (job: Try, host: ExecutorHost) => Executor {
  const made: Partial<Record<Placement, Executor>> = {};
  return (job, host) => {
    const placement = forcible(job, host);
    return made[placement] ??= create(plan, placement, host);
  };
}
