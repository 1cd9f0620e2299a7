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
export type { LoggingOptions, RunOptions } from "./lib/api/options.ts";
export { Pipeline, type TaskSource } from "./lib/api/pipeline.ts";
export type { Run } from "./lib/api/run.ts";
export { RunError } from "./lib/api/run_error.ts";
export { Scheduler } from "./lib/api/scheduler.ts";
export { loadSpace, saveSpace } from "./lib/api/space_file.ts";
export type { Dependency, Task, TaskOptions } from "./lib/define/declaration.ts";
export type * from "./lib/define/inference.ts";
export { freeArguments, nameArguments, renameArguments } from "./lib/define/signature.ts";
export { mark, type Marked, type Marker, type MarkOptions } from "./lib/define/mark.ts";
export { once } from "./lib/define/once.ts";
export type { Position } from "./lib/define/space.ts";
export { type Input, type Runnable, type Stage, stage } from "./lib/define/stage.ts";
export {
  type DimensionOptions,
  type LoadedSpace,
  type Params,
  type Pdim,
  pdim,
  sweep,
  type SweepOptions,
} from "./lib/define/sweep.ts";
export type { OutputKind } from "./lib/execute/executor.ts";
export { context, log, type Logger, type LogLevel, skip, type TaskContext, withLock } from "./lib/execute/scope.ts";
export { sh, type Shell, ShellError, type ShellOptions, type ShellResult } from "./lib/execute/shell.ts";
export type { ShellValue } from "./lib/execute/shell_script.ts";
export type { TaskError } from "./lib/execute/task_error.ts";
export type { Adjacency } from "./lib/graph/adjacency.ts";
export type { Dag, DagTask, TaskSpec } from "./lib/graph/dag.ts";
export type {
  CacheOptions,
  CacheSettings,
  Duration,
  Placement,
  Retry,
  RetryOptions,
  Schema,
  TaskSettings,
} from "./lib/graph/task_options.ts";
export { applyOperation, availableOperations, registerOperation } from "./lib/operations/registry.ts";
export { UsageError } from "./lib/graph/usage_error.ts";
export type { GraphFormat, TextFormat } from "./lib/report/graph_formats.ts";
export type { MailOptions, NotifierOptions, NotifyOptions, WebhookOptions } from "./lib/notify/options.ts";
export type { Highlight } from "./lib/report/highlight.ts";
export type { Stream } from "./lib/runtime/stdio.ts";
export type { RunEvent, RunMeta } from "./lib/schedule/events.ts";
export type { Summary, TaskReport, TaskStatus } from "./lib/schedule/summary.ts";
export type { State, Untyped } from "./lib/state/state.ts";
export { registerType, type TypeOptions } from "./lib/values/registered_types.ts";
