import { isTerminal, wantsColor } from "../base/runtime/stdio.ts";
import { closingReport } from "../display/console/closing.ts";
import { describeFailures } from "../display/console/failures.ts";
import { checkHighlights } from "../display/console/highlight.ts";
import { logFiles } from "../display/console/log_files.ts";
import { logLines } from "../display/console/log_lines.ts";
import { painter } from "../display/console/style.ts";
import { harmlessOutput } from "../display/console/terminal_text.ts";
import { RunLog } from "../display/run_log.ts";
import type { Listener } from "../engine/schedule/events.ts";
import type { RunOptions } from "./options.ts";

/**
 * The listeners that the option `logging` asks for. They print through `console`, so that a run inside a task or a
 * test shows up in that one's output.
 */
export function loggingListeners(
  { logging = false, highlights = [] }: RunOptions,
  warn: (message: string) => void,
): Listener[] {
  if (logging === "silent") return [];
  const { verbose = false, files } = typeof logging === "object" ? logging : {};
  const print = (text: string) => console.error("%s", text);
  const color = wantsColor("stderr");
  const rules = checkHighlights(highlights, "highlights");
  const lines = logLines({
    print,
    statuses: logging !== false,
    notices: logging !== false,
    verbose,
    color,
    highlights: rules,
  });

  if (logging === false) {
    // In a file or a pipe, the output of tasks is the program's own data.
    const onTerminal = { stdout: isTerminal("stdout"), stderr: isTerminal("stderr") };
    return [(event) => {
      if (event.type !== "taskOutput" || (event.kind !== "stdout" && event.kind !== "stderr")) lines(event);
      else {console[event.kind === "stdout" ? "log" : "error"](
          "%s",
          onTerminal[event.kind] ? harmlessOutput(event.text) : event.text,
        );}
    }];
  }
  const log = new RunLog("", { output: false });
  const closing: Listener = (event) => {
    log.listener(event);
    if (event.type !== "runDone") return;
    const paint = painter(color);
    print(`${describeFailures(event.summary, paint)}${closingReport(log.view, paint)}\n${event.summary.text}`);
  };
  return [lines, closing, ...files === undefined ? [] : [logFiles(files, warn)]];
}
