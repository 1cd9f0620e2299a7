import { freshLine, isTerminal, writeFully } from "../../base/runtime/stdio.ts";
import { destinationOf, shareTerminal, terminal } from "../../base/runtime/terminal_loan.ts";
import { currentScope } from "../../engine/execute/scope.ts";
import type { Listener } from "../../engine/schedule/events.ts";
import { LEVELS } from "./log_lines.ts";
import { Spool } from "./spool.ts";

/** Writes the output of the task that has the terminal, as it is. */
export const showInteractive: Listener = (event) => {
  if (event.type !== "taskOutput" || !event.interactive) return;
  const { kind, text, partial, unbroken } = event;
  const stream = destinationOf(kind === "stdout" ? kind : "stderr");
  const end = partial ? "" : unbroken && isTerminal(stream) && isTerminal("stderr") ? freshLine() : "\n";
  writeFully(stream, LEVELS[kind] + text + end);
};

/** A `print` whose lines wait while an interactive task has the terminal. */
export function betweenPrompts(print: (lines: string) => void): (lines: string) => void {
  let waiting: Spool | undefined;
  return (lines) => {
    // The log of a run inside that task is part of its output.
    if (!terminal.isLent || currentScope()?.terminal) return print(lines);
    if (!waiting) {
      const spool = waiting = new Spool();
      const stop = shareTerminal({
        comeBack() {
          stop();
          waiting = undefined;
          spool.drain(print);
        },
      });
    }
    waiting.add(lines);
  };
}
