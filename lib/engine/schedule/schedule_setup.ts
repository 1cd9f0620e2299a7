import type { GrowingPlan } from "../define/growing_plan.ts";
import type { Plan } from "../define/plan.ts";
import type { Attempt, Executor, ExecutorHost } from "../execute/executor.ts";
import type { Selection } from "../graph/selection.ts";
import type { TaskSettings } from "../graph/task_options.ts";
import type { StateObject } from "../state/state_store.ts";
import type { Limits } from "./admission.ts";
import type { Listener } from "./events.ts";
import type { RunStore } from "./run_store.ts";

/** What a run's options say of its schedule. */
export interface SchedulePolicy extends Limits {
  /** For tasks that do not say. If nothing says where a task runs, it is on a Worker where one can reach it. */
  readonly defaults: Pick<TaskSettings, "on" | "retry" | "timeout">;
  readonly skipDependents: boolean;
  readonly storeResults: boolean;
  readonly failFast: boolean;
}

/** Everything that a schedule is made of. */
export interface ScheduleSetup extends SchedulePolicy {
  readonly plan: Plan;
  /** The plan with the tasks that the run adds. */
  readonly graph: GrowingPlan;
  /** Of the tasks of the plan. Those that are added all run. */
  readonly selection: Selection;
  /** The fixtures that stay up until the run is aborted. */
  readonly held: ReadonlySet<number>;
  /** Whether the run is summed up as soon as only those are left. They then stay until they are let go. */
  readonly lingers: boolean;
  readonly state: StateObject;
  /** What tasks get as `context().args`. */
  readonly args: readonly string[];
  /** Whether the program has `state` too, and may change what is inside it during the run. */
  readonly isStateOpen: boolean;
  /** False if a listener must hear of each task before it starts. */
  readonly batching: boolean;
  readonly runStore: RunStore;
  readonly emit: Listener;
  executorFor(attempt: Attempt, host: ExecutorHost): Executor;
}
