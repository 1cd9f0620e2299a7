import { resolve } from "node:path";
import { fillState } from "../api/initial_state.ts";
import { checkRunOptions, type RunOptions, selectTasks } from "../api/options.ts";
import { type Run, startRun } from "../api/run.ts";
import type { RunInput } from "../api/run_input.ts";
import { nameSecrets } from "../base/secrets/known_secrets.ts";
import { noteSecretVariables } from "../base/secrets/secret.ts";
import { UsageError } from "../base/usage_error.ts";
import { didYouMean, quote } from "../base/wording.ts";
import { hasCommand } from "../engine/define/declaration.ts";
import { checkHighlights, type HighlightRule } from "../display/console/highlight.ts";
import { mergeNotify } from "../display/notify/options.ts";
import { makePlan } from "../engine/define/plan.ts";
import type { Dag } from "../engine/graph/dag.ts";
import { selectedGraph } from "../engine/graph/selection.ts";
import type { Listener } from "../engine/schedule/events.ts";
import { noteKeySecrets } from "../engine/state/state_secrets.ts";
import type { CommandLine } from "./command_line.ts";
import { type Config, loadConfig } from "./config.ts";
import type { FlagValues } from "./flags.ts";
import { readStateFile, type StateFile } from "./state_input.ts";
import { loadTarget, splitTarget } from "./target.ts";
import { checkNamedRun, giveArguments, tasksNamed } from "./task_words.ts";

/** One config may serve files with different tags, so only a tag that is close to a known one gets a warning. */
function warnOfMisspeltTags(dag: Dag, tags: string[], warn: (message: string) => void): void {
  if (tags.length === 0) return;
  const known = new Set(dag.settings.flatMap((settings) => settings.tags));
  for (const tag of tags.filter((tag) => !known.has(tag))) {
    const hint = didYouMean(tag, known);
    if (hint) warn(`No task has the tag ${quote(tag)}${hint}`);
  }
}

/** The warnings for keys whose number a command would get otherwise than it is written. A later source overrules. */
function respelledKeys(config: Config, stateFile: StateFile | undefined, flags: FlagValues): string[] {
  const respelled = new Map(config.respelled);
  stateFile?.state.forEach(([key]) => respelled.delete(key));
  stateFile?.respelled.forEach(([key, warning]) => respelled.set(key, warning));
  flags.set?.forEach(([key]) => respelled.delete(key));
  return [...respelled.values()];
}

/** Loads the env files of the config, and then those of the command line. */
export async function loadVariables(
  config: FlagValues,
  flags: FlagValues,
  warn: (message: string) => void,
): Promise<void> {
  const paths = [...config["env-file"] ?? [], ...flags["env-file"] ?? []];
  const keys = flags.set?.filter(([key]) => key === "env-file").map(([, value]) => value) ?? [];
  if (paths.length > 0) (await import("./env_files.ts")).loadEnvFiles(paths, keys, warn);
}

/** A run as the command line, the config and the target ask for it together. */
export interface Invocation extends Pick<RunInput, "plan" | "options" | "state" | "round" | "listeners"> {
  /** The file, as it was given. */
  readonly target: string;
  /** Those of the command line over those of the config. */
  readonly flags: FlagValues;
  readonly highlights: HighlightRule[];
  /** The tasks whose results are printed. */
  readonly outputs: readonly string[];
}

/**
 * Loads all that a command line names. `stateText` stands in for the state file.
 *
 * @throws {UsageError} for bad usage, a bad file or a bad graph.
 */
export async function loadInvocation(
  line: CommandLine,
  warn: (message: string) => void,
  stateText?: string,
): Promise<Invocation> {
  const { path, task } = splitTarget(line.target!);
  const config = await loadConfig(line.flags);
  const flags = { ...config, ...line.flags };
  await loadVariables(config, line.flags, warn);
  const statePath = stateText === undefined ? flags["state-file"] : "State";
  const stateFile = statePath === undefined ? undefined : await readStateFile(statePath, stateText);
  const given = [...config.set ?? [], ...stateFile?.state ?? [], ...line.flags.set ?? []];
  const secrets = [...config.secret ?? [], ...line.flags.secret ?? []];
  // Before the file is loaded, which may print, and for as long as the command may.
  nameSecrets(secrets);
  noteKeySecrets(given);
  if (given.some(([key]) => key === "results")) {
    throw new UsageError(
      'The key "results" of the state holds the results of tasks. Give one with --result-TASK=VALUE',
    );
  }

  const inputs = [path, statePath, line.flags.config].flatMap((file) => file ? [resolve(file)] : []);
  const clash = [flags.html, flags.junit, flags.trace].find((report) => report && inputs.includes(resolve(report)));
  if (clash) throw new UsageError(`Cannot write the report ${quote(clash)}: the run reads that file`);

  const target = await loadTarget(path, warn, {
    input: Object.fromEntries(given).input,
    output: Object.fromEntries(given).output,
    drawsOnly: flags.graph !== undefined || flags.list,
  });
  let plan = makePlan(target.collection);
  const respelled = respelledKeys(config, stateFile, line.flags);
  if (respelled.length > 0 && [...target.collection.tasks].some(hasCommand)) respelled.forEach((text) => warn(text));
  const named = tasksNamed(plan.dag, line, path);
  const asked = [...named, ...line.flags.target ?? [], ...task === undefined ? [] : [task]];
  if (line.taskArgs.length > 0 && giveArguments(plan, asked, line.taskArgs)) plan = makePlan(target.collection);
  const fallbacks = [...stateFile?.resultsFor(plan.dag, warn) ?? [], ...line.results];
  // A task that is asked for by name runs whatever the config selects by default.
  const filters = task === undefined && named.length === 0 ? flags : line.flags;
  warnOfMisspeltTags(plan.dag, [...filters["any-tags"] ?? [], ...filters["skip-tags"] ?? []], warn);
  const options: RunOptions = {
    ...target.options,
    ...task !== undefined && { only: [task], targets: [] },
    ...checkRunOptions({
      workers: flags.workers,
      on: flags.on,
      concurrency: flags.concurrency,
      targets: named.length > 0 ? [...named, ...filters.target ?? []] : filters.target,
      withAncestors: flags["with-ancestors"],
      args: line.taskArgs.length > 0 ? line.taskArgs : undefined,
      tags: filters.tags,
      anyTags: filters["any-tags"],
      skipTags: filters["skip-tags"],
      skipDependents: flags["skip-deps"],
      failFast: flags["fail-fast"],
      timeout: flags.timeout,
      retry: flags.retry,
      resources: {
        ...target.options.resources,
        ...Object.fromEntries([...config.resource ?? [], ...line.flags.resource ?? []]),
      },
      resume: flags.resume,
      force: flags.force,
      record: flags.record ?? target.options.record ?? true,
      dir: flags.dir,
      cacheSize: flags["cache-size"],
      redis: flags.redis,
      html: flags.html,
      junit: flags.junit,
      trace: flags.trace,
    }),
    notify: mergeNotify(target.options.notify, config.notify, line.flags.notify),
    secrets: [...target.options.secrets ?? [], ...secrets],
    results: { ...target.options.results, ...Object.fromEntries(fallbacks) },
  };
  if (asked.length > 0 && (options.tags ?? options.anyTags ?? options.skipTags)) {
    checkNamedRun(plan.dag, selectTasks(plan, { ...options, results: {} }), line, warn);
  }

  const highlights = [
    ...checkHighlights(options.highlights ?? [], "highlights"),
    ...target.highlights,
    ...config.highlight ?? [],
    ...line.flags.highlight ?? [],
  ];
  const state = fillState({ ...options.state, ...Object.fromEntries(given) });
  nameSecrets(target.options.secrets ?? []);
  noteSecretVariables();
  return { plan, options, state, ...target.attach?.(state), target: path, flags, highlights, outputs: target.outputs };
}

/** Starts the run of an invocation, which only `listeners` show. */
export function startInvocation(
  invocation: Invocation,
  signal: AbortSignal,
  listeners: () => Listener[],
  onLostOutput?: (message: string) => void,
): Run {
  const own = invocation.options.signal;
  const options = { signal: own ? AbortSignal.any([own, signal]) : signal, throwOnFailure: false };
  return startRun(() => ({
    ...invocation,
    options: { ...invocation.options, ...options, logging: "silent" },
    listeners: (warn) => [...listeners(), ...invocation.listeners?.(warn) ?? []],
    onLostOutput,
  }));
}

/** The tasks that an invocation would run. */
export function graphOf({ plan, options }: Invocation): Dag {
  return selectedGraph(plan.dag, selectTasks(plan, options));
}
