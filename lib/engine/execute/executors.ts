import { childObstacle } from "../../base/runtime/processes/child_runtime.ts";
import type { Callable } from "../../base/runtime/realm.ts";
import { THREADS_CAN_BE_FORCED } from "../../base/runtime/threads.ts";
import type { Plan } from "../define/plan.ts";
import type { Attempt, Executor, ExecutorHost } from "./executor.ts";
import { MainExecutor } from "./main_executor.ts";
import { accessTo } from "./pool/host.ts";
import { processTransport } from "./pool/process_transport.ts";
import { SHARED_THREADS, THREAD_TRANSPORT } from "./pool/thread_transport.ts";
import { WorkerPool } from "./pool/worker_pool.ts";
import { homeOf, type TopLevelCheck } from "./top_level_check.ts";

/** Makes the executor that takes a run's attempts to other machines. */
export type Remote = (host: ExecutorHost) => Executor;

/** Where an attempt really runs on this machine. It counts against the limit of its placement all the same. */
function placeOf({ placement, isPlacementAsked, timeout, planned }: Attempt, host: ExecutorHost): Attempt["placement"] {
  if (planned.declaration.isCommand && !isPlacementAsked) return "main";
  // Where a thread cannot be stopped in a loop, a task with a timeout gets its Worker inside a process, which can.
  if (placement !== "worker" || timeout === undefined || THREADS_CAN_BE_FORCED) return placement;
  const obstacle = childObstacle();
  if (obstacle) host.warn(`A task that runs into its timeout inside a loop cannot be stopped, because ${obstacle}`);
  return obstacle ? "worker" : "process";
}

/** Hands an attempt back that must not go to another machine, whose pool cannot know what this program has set. */
function refusal(host: ExecutorHost, reason: string): Executor {
  return {
    room: 0,
    submit: (attempt) => queueMicrotask(() => host.unreachable(attempt, reason)),
    freeze() {},
    signal() {},
    drop: () => Promise.resolve(),
    close() {},
  };
}

/** Gives each attempt of one run its executor, and makes each of those when it is first needed. */
export function executorChooser(
  { setupWorker }: Plan,
  remote?: Remote,
  check?: TopLevelCheck,
): (attempt: Attempt, host: ExecutorHost) => Executor {
  const makers: Record<Attempt["placement"] | "remote", Remote> = {
    main: (host) => new MainExecutor(host, setupWorker?.body as Callable | undefined),
    worker: (host) => new WorkerPool(host, accessTo(host.stateStore), THREAD_TRANSPORT, setupWorker, check),
    async: (host) => new WorkerPool(host, accessTo(host.stateStore), SHARED_THREADS, setupWorker, check),
    process: (host) => new WorkerPool(host, accessTo(host.stateStore), processTransport(), setupWorker, check),
    remote: remote!,
  };
  const made: Partial<Record<keyof typeof makers, Executor>> = {};
  return (attempt, host) => {
    const staysHere = attempt.placement === "main" || attempt.planned.declaration.isService;
    const kind = staysHere ? "main" : remote ? "remote" : placeOf(attempt, host);
    for (const definition of kind === "remote" && check ? [attempt.planned.declaration.definition, setupWorker] : []) {
      const why = definition && check!(definition, homeOf(definition) ?? "");
      if (why) return refusal(host, (definition === setupWorker ? "it needs setupWorker, and " : "") + why.reason);
    }
    return made[kind] ??= makers[kind](host);
  };
}
