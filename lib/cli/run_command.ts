import { visualize } from "../api/visualize.ts";
import { wantsColor } from "../base/runtime/stdio.ts";
import { toJson } from "../display/console/json.ts";
import { painter } from "../display/console/style.ts";
import { harmless } from "../display/console/terminal_text.ts";
import { maskedGraph } from "../display/secrets/shown_names.ts";
import type { CommandLine } from "./command_line.ts";
import type { Display } from "./display.ts";
import { FILTERS } from "./flags.ts";
import { watchInterrupts } from "./interrupts.ts";
import { graphOf, loadInvocation, startInvocation } from "./invocation.ts";

/** Does what a command line says, and returns the exit status. `exit` ends the process at once. */
export type Command = (line: CommandLine, display: Display, exit: (status: number) => void) => Promise<number>;

/** Runs or draws a target. */
export const runCommand: Command = async (line, display, exit) => {
  const invocation = await loadInvocation(line, display.warn);
  const { flags, highlights, outputs, target } = invocation;
  if (flags.list) {
    const { taskListing } = await import("../display/console/task_listing.ts");
    // The list is of all tasks, whatever the file or the config runs by default.
    const isFiltered = line.words.length > 0 || FILTERS.some((name) => line.flags[name]) || line.target !== target;
    const dag = maskedGraph(isFiltered ? graphOf(invocation) : invocation.plan.dag);
    display.answer(flags.json ? harmless(toJson(dag)) : taskListing(dag, painter(wantsColor("stdout"))));
    return 0;
  }
  if (flags["dry-run"]) {
    await (await import("./dry_run_command.ts")).printDryRun(invocation, display);
    return 0;
  }
  if (flags.graph) {
    if (line.flags.html) {
      display.warn("--graph runs nothing, so it writes no report. For the page, use --graph=html > FILE");
    }
    display.answer(await visualize(maskedGraph(graphOf(invocation)), flags.graph, target));
    return 0;
  }

  const interrupts = watchInterrupts(display.print, exit);
  if (flags.tui) await display.useTui(flags, target, highlights, interrupts);
  if (flags.viewer) await display.useViewer();
  const summary = await startInvocation(
    invocation,
    interrupts.signal,
    () => display.listeners(flags, highlights),
    display.lost,
  );
  await display.conclude(summary, flags, outputs);
  return interrupts.status ?? (summary.ok ? 0 : 1);
};
