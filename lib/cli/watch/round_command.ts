import process from "node:process";
import { DEFAULT_DIR } from "../../api/defaults.ts";
import { selectTasks } from "../../api/options.ts";
import { hasKeyboard, readKeysNow } from "../../base/runtime/terminal.ts";
import { isUsageError } from "../../base/usage_error.ts";
import { literalPattern, portablePath } from "../../engine/store/file_patterns.ts";
import type { CommandLine } from "../command_line.ts";
import { configIn, loadConfig } from "../config.ts";
import type { Display } from "../display.ts";
import { type Invocation, loadInvocation, startInvocation } from "../invocation.ts";
import type { Command } from "../run_command.ts";
import { splitTarget } from "../target.ts";
import type { ToRound } from "./round_messages.ts";
import { TaskInputs } from "./task_inputs.ts";
import { hashesOf, sourcesAfterFailure, TaskSources } from "./task_sources.ts";
import { WatchedRound } from "./watched_round.ts";
import { WatcherLink } from "./watcher_link.ts";

const portable = (path: string) => portablePath(process.cwd(), path);

/** The config, also one that is yet to be written, the state file and the env files. */
async function settingsFiles({ flags }: CommandLine): Promise<string[]> {
  // The load of the tasks comes to the same error.
  const config = await loadConfig(flags).catch(() => undefined);
  return [
    flags.config ?? configIn(".") ?? "tdrun.yaml",
    flags["state-file"] ?? config?.["state-file"] ?? [],
    config?.["env-file"] ?? [],
    flags["env-file"] ?? [],
  ].flat();
}

/** Patterns for the files that tdrun itself writes. */
function ownFiles({ options: { dir = DEFAULT_DIR, html, junit, trace }, flags }: Invocation): string[] {
  const paths = [dir, html, junit, trace].flatMap((path) => path ? [literalPattern(portable(path))] : []);
  return [...paths, ...flags.log ? ["{main,cache,resume}.log", "{thread,process,async}_[0-9]*.log"] : []];
}

/** Loads the tasks, runs what is outdated, and finds the changes that have come too late for that. */
async function runRound(
  line: CommandLine,
  display: Display,
  { link, begin, settings }: { link: WatcherLink; begin: ToRound & { type: "begin" }; settings: string[] },
): Promise<WatchedRound> {
  const settingsHashes = hashesOf(settings);
  const invocation = await loadInvocation(line, display.warn);
  const { plan, flags, highlights, outputs, target } = invocation;
  const selection = selectTasks(plan, invocation.options);
  const [sources, inputs] = [new TaskSources(plan, target, settingsHashes), await TaskInputs.of(plan, selection)];
  const round = new WatchedRound({
    ...{ plan, selection, sources, inputs, link, begin },
    afterwards: display.afterRun(flags, highlights),
  });
  const watchList = async () => ({
    sources: [...sources.paths],
    inputs: await inputs.patterns(),
    ignored: ownFiles(invocation),
  });
  await link.ask({ type: "loaded", watch: await watchList() });

  // What was typed while tdrun waited is no answer to a question of this round.
  if (
    begin.earlier && plan.dag.settings.some(({ interactive }, task) => interactive && selection[task]) && hasKeyboard()
  ) {
    while (readKeysNow() !== "");
  }
  link.onChanges = (changes) => round.stop(changes);
  const options = { ...invocation.options, record: true, resume: round.record !== undefined, redis: false as const };
  if (flags.viewer) await display.useViewer();
  const listeners = () => display.listeners(flags, highlights);
  const summary = await startInvocation({ ...invocation, options, round }, link.signal, listeners, display.lost);
  link.onChanges = () => {};
  await display.conclude(summary, flags, outputs);
  const unseen = round.unseen(await link.ask({ type: "done", watch: await watchList() }));
  await round.tellHolds();
  await link.tell({ type: "ended", unseen });
  return round;
}

/** One round of `--watch`, in a process of its own. That stays for as long as services that it has started do. */
export const roundCommand: Command = async (line, display) => {
  const link = new WatcherLink();
  const begin = await link.next("begin");
  if (!begin) return 0;
  const settings = await settingsFiles(line);
  const round = await runRound(line, display, { link, begin, settings }).catch(async (error) => {
    const { sources, missing } = sourcesAfterFailure(splitTarget(line.target!).path);
    await link.ask({
      type: "refused",
      watch: { sources: [...sources, ...settings.map(portable)], inputs: [missing], ignored: [] },
      // One that points into no file is about the command line.
      isFinal: isUsageError(error) && error.position === undefined && error.cause === undefined,
    });
    throw error;
  });
  for (let isLast = false; !isLast;) {
    await round.release((await link.next("release"))?.keep ?? []);
    isLast = round.holds.length === 0;
    await round.tellHolds();
    await link.tell({ type: "released", isLast });
  }
  return 0;
};
