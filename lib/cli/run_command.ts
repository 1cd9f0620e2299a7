import { fillState } from "../api/initial_state.ts";
import { checkRunOptions, type RunOptions, selectTasks } from "../api/options.ts";
import { startRun } from "../api/run.ts";
import { makePlan } from "../define/plan.ts";
import type { Dag } from "../graph/dag.ts";
import { didYouMean, quote } from "../graph/wording.ts";
import { selectedGraph } from "../graph/selection.ts";
import { UsageError } from "../graph/usage_error.ts";
import { drawGraph } from "../report/graph_formats.ts";
import { checkHighlights } from "../report/highlight.ts";
import type { CommandLine } from "./command_line.ts";
import { loadConfig } from "./config.ts";
import type { Display } from "./display.ts";
import { watchInterrupts } from "./interrupts.ts";
import { readStateFile } from "./state_input.ts";
import { loadTarget, splitTarget } from "./target.ts";

/** One config may serve files with different tags, so only a tag that is close to a known one gets a warning. */
function warnOfMisspeltTags(dag: Dag, tags: string[], warn: (message: string) => void): void {
  if (tags.length === 0) return;
  const known = new Set(dag.settings.flatMap((settings) => settings.tags));
  for (const tag of tags.filter((tag) => !known.has(tag))) {
    const hint = didYouMean(tag, known);
    if (hint) warn(`No task has the tag ${quote(tag)}${hint}`);
  }
}

/** Runs or draws a target, and returns the exit status. `exit` ends the process at once. */
export async function runCommand(line: CommandLine, display: Display, exit: (status: number) => void): Promise<number> {
  if (line.target === undefined) throw new UsageError("Name the file to run, as in: tdrun tasks.ts. See tdrun --help");
  const { path, task } = splitTarget(line.target);
  const config = await loadConfig(line.flags);
  const flags = { ...config, ...line.flags };
  const stateFile = flags["state-file"] === undefined ? undefined : await readStateFile(flags["state-file"]);
  const given = [...config.set ?? [], ...stateFile?.state ?? [], ...line.flags.set ?? []];
  if (given.some(([key]) => key === "results")) {
    throw new UsageError(
      'The key "results" of the state holds the results of tasks. Give one with --result-TASK=VALUE',
    );
  }

  const target = await loadTarget(path, display.warn);
  const plan = makePlan(target.collection);
  const standIns = [...stateFile?.resultsFor(plan.dag, display.warn) ?? [], ...line.results];
  // A task that is asked for by name runs whatever the config selects by default.
  const filters = task === undefined ? flags : line.flags;
  warnOfMisspeltTags(plan.dag, [...filters["any-tags"] ?? [], ...filters["skip-tags"] ?? []], display.warn);
  const options: RunOptions = {
    ...target.options,
    ...task !== undefined && { only: [task], targets: [] },
    ...checkRunOptions({
      workers: flags.workers,
      on: flags.on,
      targets: filters.target,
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
    }),
    results: { ...target.options.results, ...Object.fromEntries(standIns) },
  };

  if (flags.graph) {
    display.answer(drawGraph(selectedGraph(plan.dag, selectTasks(plan, options)), flags.graph));
    return 0;
  }

  const highlights = [
    ...checkHighlights(options.highlights ?? [], "highlights"),
    ...target.highlights,
    ...config.highlight ?? [],
    ...line.flags.highlight ?? [],
  ];
  const interrupts = watchInterrupts(display.print, exit);
  const signal = options.signal ? AbortSignal.any([options.signal, interrupts.signal]) : interrupts.signal;
  const summary = await startRun(() => ({
    plan,
    options: { ...options, signal, logging: "silent", throwOnFailure: false },
    target: path,
    state: fillState({ ...options.state, ...Object.fromEntries(given) }),
    listeners: () => display.listeners(flags, highlights),
  }));
  display.conclude(summary, flags);
  return interrupts.status ?? (summary.ok ? 0 : 1);
}
