import {
  badValue,
  type Check,
  checkBoolean,
  checkCount,
  checkOptions,
  checkRecord,
  type Checks,
  checkString,
  checkWords,
  numberFrom,
} from "../base/checks.ts";
import { UsageError } from "../base/usage_error.ts";
import { quote } from "../base/wording.ts";
import { checkHighlights, type Highlight } from "../display/console/highlight.ts";
import { checkLogMode, type LogMode } from "../display/console/log_mode.ts";
import { checkNotify, type NotifyOptions } from "../display/notify/options.ts";
import { declarationOf, type Dependency } from "../engine/define/declaration.ts";
import { neededResults, type Plan } from "../engine/define/plan.ts";
import { checkRedis } from "../engine/execute/queue/redis_url.ts";
import { select, type Selection } from "../engine/graph/selection.ts";
import {
  checkPlacement,
  checkRetry,
  checkTimeout,
  type Duration,
  type Placement,
  type RetryOptions,
} from "../engine/graph/task_options.ts";
import type { Summary } from "../engine/schedule/summary.ts";

/** The options of the terminal UI. */
export interface TuiOptions {
  /** By default the script's name. */
  readonly title?: string;
  /** Leave without a key if the run is ok. */
  readonly exitOnSuccess?: boolean;
}

/** What a run logs beyond its tasks' own output. */
export interface LoggingOptions {
  /** Also show `log.debug`. */
  readonly verbose?: boolean;
  /** A folder in which to append to a log file for each worker. */
  readonly files?: string;
  /** A folder in which to append to a log file for each task. It is made if need be. */
  readonly taskFiles?: string;
  /** Show a progress bar in place of each task's start and end. */
  readonly progress?: boolean;
  /** Show the run on the whole screen, if there is a terminal. The run's promise waits until the user has left it. */
  readonly tui?: boolean | TuiOptions;
  /** How the output of tasks is shown: `"live"` (the default), `"grouped"`, `"errors"` or `"none"`. */
  readonly logs?: LogMode;
}

/** The options of a run, for a Pipeline and a Scheduler alike. */
export interface RunOptions {
  /** How many tasks run at a time. By default the number of cores, but at least 4 and at most the number of tasks. */
  readonly workers?: number;
  /**
   * How many tasks with `on: "async"` run at a time: 100 by default. If it is given, main-thread tasks have such a
   * limit of their own too, and do not count against `workers`.
   */
  readonly concurrency?: number;
  /** Where tasks run that do not say. */
  readonly on?: Placement;
  /** The state to start with. It is copied. */
  readonly state?: object;
  /** Run only these tasks and their ancestors. */
  readonly targets?: readonly Dependency[];
  /** Run only these tasks, without their ancestors. */
  readonly only?: readonly Dependency[];
  /** Run only tasks that have all of these tags. */
  readonly tags?: string | readonly string[];
  /** Run only tasks that have one of these tags. */
  readonly anyTags?: string | readonly string[];
  /** Leave out tasks that have one of these tags. */
  readonly skipTags?: string | readonly string[];
  /** The tasks that the tags choose take their ancestors along, but for those with one of `skipTags`. */
  readonly withAncestors?: boolean;
  /** What tasks get as `context().args`. */
  readonly args?: readonly string[];
  /** Values that stand in for the results of tasks, by name. Those tasks do not run. */
  readonly results?: Readonly<Record<string, unknown>>;
  /** Skip what comes after a failed task. True by default. */
  readonly skipDependents?: boolean;
  /** Keep results in `state.results` and the Summary. True by default. Stages get their arguments either way. */
  readonly storeResults?: boolean;
  /** Forget the results of the last run. True by default. */
  readonly clearResultsOnStart?: boolean;
  /** Stop at the first failure, as an abort does. */
  readonly failFast?: boolean;
  /** Reject with a RunError if the run is not `ok`. */
  readonly throwOnFailure?: boolean;
  /** The timeout of tasks that have none. */
  readonly timeout?: Duration;
  /** The extra attempts of tasks that do not say. */
  readonly retry?: number | RetryOptions;
  /** How many tasks may hold each resource at a time. One, if it is not listed. */
  readonly resources?: Readonly<Record<string, number>>;
  /** The folder for the record and the cache. `.tdrun` by default. */
  readonly dir?: string;
  /** Whether to record the run. By default only if `dir` is given or `resume` is true. */
  readonly record?: boolean;
  /** Run only what did not pass in the last recorded run, or in the run of this Summary. */
  readonly resume?: boolean | Summary;
  /** Run cached tasks although nothing has changed. */
  readonly force?: boolean;
  /** How large the cache may grow, in MiB. 1024 by default. */
  readonly cacheSize?: number;
  /** A file to write the run to, as a web page that needs no network. */
  readonly html?: string;
  /** A file to write the run to, as JUnit XML. */
  readonly junit?: string;
  /** A file to write the run to, in Chrome's trace format. */
  readonly trace?: string;
  /** The URL of a Redis, through which tasks go to `tdrun worker` processes. By default that of TDRUN_REDIS_URL. */
  readonly redis?: string | false;
  /** The names of variables and keys of the state whose values are masked in all that is shown or sent. */
  readonly secrets?: readonly string[];
  /** Interrupts the run when it aborts. */
  readonly signal?: AbortSignal;
  /**
   * By default only the tasks' own output and warnings are printed. `true` adds when each task starts and ends, and
   * the closing report. `"silent"` prints nothing at all.
   */
  readonly logging?: boolean | "silent" | LoggingOptions;
  /** Rules for colouring log lines, beside the built-in ones. */
  readonly highlights?: readonly Highlight[];
  /** Who is told when the run has ended. `true` is the desktop. A notifier that fails only causes a warning. */
  readonly notify?: boolean | NotifyOptions;
}

const checkTasks: Check<readonly Dependency[]> = (value, label) => {
  const tasks = [value].flat();
  if (tasks.every((task) => typeof task === "string" || declarationOf(task))) return tasks as Dependency[];
  throw badValue(label, "a list of tasks or their names", value);
};

const LOGGING_CHECKS: Checks<LoggingOptions> = {
  verbose: checkBoolean,
  files: checkString,
  taskFiles: checkString,
  progress: checkBoolean,
  tui: (value, label) =>
    typeof value === "object"
      ? checkOptions<TuiOptions>(value, { title: checkString, exitOnSuccess: checkBoolean })
      : checkBoolean(value, label),
  logs: checkLogMode,
};

const CHECKS: Checks<RunOptions> = {
  workers: checkCount,
  concurrency: checkCount,
  on: checkPlacement,
  state: checkRecord,
  targets: checkTasks,
  only: checkTasks,
  tags: checkWords,
  anyTags: checkWords,
  skipTags: checkWords,
  withAncestors: checkBoolean,
  args(value, label) {
    if (Array.isArray(value) && value.every((item) => typeof item === "string")) return [...value];
    throw badValue(label, "a list of strings", value);
  },
  results: checkRecord,
  skipDependents: checkBoolean,
  storeResults: checkBoolean,
  clearResultsOnStart: checkBoolean,
  signal(value, label) {
    if (value instanceof AbortSignal) return value;
    throw badValue(label, "an AbortSignal", value);
  },
  logging(value, label) {
    if (typeof value === "boolean" || value === "silent") return value;
    if (typeof value === "object") return checkOptions(value, LOGGING_CHECKS);
    throw badValue(label, 'true, false, "silent" or an object', value);
  },
  highlights: checkHighlights,
  notify: checkNotify,
  failFast: checkBoolean,
  throwOnFailure: checkBoolean,
  timeout: checkTimeout,
  retry: checkRetry,
  resources: (value, label) =>
    Object.fromEntries(
      Object.entries(checkRecord(value, label)).map((
        [name, count],
      ) => [name, checkCount(count, `The resource ${quote(name)}`)]),
    ),
  dir: checkString,
  record: checkBoolean,
  resume(value, label) {
    const { passed, tasks, results, state } = Object(value);
    if (typeof value === "boolean" || (Array.isArray(passed) && tasks && results && state)) {
      return value as boolean | Summary;
    }
    throw badValue(label, "true, false or a Summary", value);
  },
  force: checkBoolean,
  secrets(value, label) {
    if (Array.isArray(value) && value.every((name) => typeof name === "string" && name)) return value;
    // Without a preview, which might be of a secret.
    throw new UsageError(
      `${label} must be a list of the names of variables or keys. To mask a value, call secret(value)`,
    );
  },
  redis: checkRedis,
  html: checkString,
  junit: checkString,
  trace: checkString,
  cacheSize: numberFrom(0),
};

/**
 * Checks options as a user gave them, and leaves out those that are undefined.
 *
 * @throws {UsageError} for an unknown option or a bad value.
 */
export function checkRunOptions(options: unknown): RunOptions {
  return checkOptions(options, CHECKS);
}

/** The name that a task has in a plan, if it is part of it. */
export function nameIn({ dag, byDeclaration }: Plan, task: Dependency): string | undefined {
  if (typeof task === "string") return task;
  const planned = byDeclaration.get(declarationOf(task)!);
  return planned && dag.names[planned.index];
}

/**
 * The tasks of a plan that `options` ask for.
 *
 * @throws {UsageError} if there are none.
 */
export function selectTasks(plan: Plan, options: RunOptions): Selection {
  if (plan.dag.size === 0) throw new UsageError("There are no tasks to run");
  const names = (tasks: readonly Dependency[] = []) =>
    tasks.map((task) => {
      const name = nameIn(plan, task);
      if (name === undefined) {
        throw new UsageError("A task that was asked for is not part of the pipeline. Add it first");
      }
      return name;
    });
  return select(plan.dag, {
    targets: names(options.targets),
    only: names(options.only),
    tags: checkWords(options.tags ?? [], "tags"),
    anyTags: checkWords(options.anyTags ?? [], "anyTags"),
    skipTags: checkWords(options.skipTags ?? [], "skipTags"),
    withAncestors: options.withAncestors && !options.only?.length,
    fallbacks: Object.keys(options.results ?? {}),
  }, (task) => neededResults(plan, task));
}

/** The services that `options` ask for by name. They stay up until the run is aborted. */
export function heldServices(plan: Plan, { targets = [], only = [] }: RunOptions): Set<number> {
  const named = [...targets, ...only].map((task) => plan.dag.indexOf(nameIn(plan, task)!));
  return new Set(named.filter((task) => plan.dag.traits.get(task)?.service));
}
