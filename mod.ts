/**
 * Runs functions in parallel, on real threads, in dependency order.
 *
 * ```ts
 * import { Pipeline, stage } from "tdrun";
 *
 * const square = stage("square", (n: number) => n * n);
 * const add = stage("add", (a: number, b: number) => a + b);
 * const total = add(square(3), square(4));
 *
 * if (import.meta.main) console.log((await new Pipeline([total]).start()).result(total));
 * ```
 *
 * @module
 */
export { ancestors, compose, type Composed, type InputArguments } from "./lib/api/compose.ts";
export { loadPipeline } from "./lib/api/load_pipeline.ts";
export type { LoggingOptions, RunOptions, TuiOptions } from "./lib/api/options.ts";
export type { LogMode } from "./lib/display/console/log_mode.ts";
export { Pipeline, type TaskSource } from "./lib/api/pipeline.ts";
export type { Run } from "./lib/api/run.ts";
export { RunError } from "./lib/api/run_error.ts";
export { Scheduler } from "./lib/api/scheduler.ts";
export { service, type ServiceOptions } from "./lib/api/service.ts";
export { loadSpace, saveSpace } from "./lib/api/load_space.ts";
export type { Condition, Dependency, Task, TaskOptions } from "./lib/engine/define/declaration.ts";
export type * from "./lib/engine/define/inference.ts";
export { freeArguments, nameArguments, renameArguments } from "./lib/engine/compose/signature.ts";
export { mark, type Marked, type Marker, type MarkOptions } from "./lib/engine/define/mark.ts";
export { once } from "./lib/engine/define/once.ts";
export { optional } from "./lib/engine/define/optional.ts";
export type { Position } from "./lib/engine/sweep/space.ts";
export { type Input, type OtherInputs, type Runnable, type Stage, stage } from "./lib/engine/define/stage.ts";
export {
  type DimensionOptions,
  type LoadedSpace,
  type Params,
  type Pdim,
  pdim,
  sweep,
  type SweepOptions,
} from "./lib/engine/sweep/sweep.ts";
export type { OutputKind, OutputMarks } from "./lib/engine/execute/executor.ts";
export {
  context,
  log,
  type Logger,
  type LogLevel,
  skip,
  type TaskContext,
  withLock,
} from "./lib/engine/execute/scope.ts";
export { sh, type Shell, ShellError, type ShellOptions, type ShellResult } from "./lib/engine/execute/shell/sh.ts";
export type { ServiceResult } from "./lib/engine/execute/shell/running_services.ts";
export type { Ready } from "./lib/engine/execute/shell/readiness.ts";
export type { ShellValue } from "./lib/engine/execute/shell/script.ts";
export type { TaskError } from "./lib/engine/execute/task_error.ts";
export type { Adjacency } from "./lib/engine/graph/adjacency.ts";
export type { Dag, DagTask, TaskSpec, TaskTraits } from "./lib/engine/graph/dag.ts";
export type {
  CacheOptions,
  CacheSettings,
  Duration,
  Placement,
  Retry,
  RetryOptions,
  Schema,
  TaskSettings,
} from "./lib/engine/graph/task_options.ts";
export { applyOperation, availableOperations, registerOperation } from "./lib/yaml/operations/registry.ts";
export { secret } from "./lib/base/secrets/secret.ts";
export { UsageError } from "./lib/base/usage_error.ts";
export type { GraphFormat, TextFormat } from "./lib/display/console/graph_formats.ts";
export type { MailOptions, NotifierOptions, NotifyOptions, WebhookOptions } from "./lib/display/notify/options.ts";
export type { Highlight } from "./lib/display/console/highlight.ts";
export type { Stream } from "./lib/base/runtime/stdio.ts";
export type { PastDuration, RunEvent, RunMeta } from "./lib/engine/schedule/events.ts";
export type { Summary, TaskReport, TaskStatus } from "./lib/engine/schedule/summary.ts";
export type { State, Untyped } from "./lib/engine/state/state.ts";
export { registerType, type TypeOptions } from "./lib/engine/values/registered_types.ts";
