import { visualize } from "../api/visualize.ts";
import type { CommandLine } from "./command_line.ts";
import type { Display } from "./display.ts";
import { watchInterrupts } from "./interrupts.ts";
import { graphOf, loadInvocation, startInvocation } from "./invocation.ts";

/** Does what a command line says, and returns the exit status. `exit` ends the process at once. */
export type Command = (line: CommandLine, display: Display, exit: (status: number) => void) => Promise<number>;

/** Runs or draws a target. */
export const runCommand: Command = async (line, display, exit) => {
  const invocation = await loadInvocation(line, display.warn);
  const { flags, highlights, outputs, target } = invocation;
  if (flags.graph) {
    if (line.flags.html) {
      display.warn("--graph runs nothing, so it writes no report. For the page, use --graph=html > FILE");
    }
    display.answer(await visualize(graphOf(invocation), flags.graph, target));
    return 0;
  }

  const interrupts = watchInterrupts(display.print, exit);
  if (flags.tui) await display.useTui(flags, target, highlights, interrupts);
  const summary = await startInvocation(
    invocation,
    interrupts.signal,
    () => display.listeners(flags, highlights),
    display.lost,
  );
  await display.conclude(summary, flags, outputs);
  return interrupts.status ?? (summary.ok ? 0 : 1);
};
