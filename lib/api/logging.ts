import { isTerminal, type Stream, wantsColor } from "../base/runtime/stdio.ts";
import { closingReport } from "../display/console/closing.ts";
import { describeFailures } from "../display/console/failures.ts";
import { usesWorkflowCommands, withoutCommands } from "../display/console/github_actions.ts";
import { checkHighlights } from "../display/console/highlight.ts";
import { inWholeLines, LONGEST_PAUSE_MS } from "../display/console/line_pieces.ts";
import { logFiles } from "../display/console/log_files.ts";
import { logLines } from "../display/console/log_lines.ts";
import { betweenPrompts, showInteractive } from "../display/console/prompts.ts";
import { painter } from "../display/console/style.ts";
import { harmlessOutput } from "../display/console/terminal_text.ts";
import { RunLog } from "../display/run_log.ts";
import type { Listener } from "../engine/schedule/events.ts";
import type { RunOptions } from "./options.ts";

/** Prints one stream of the tasks without a prefix. In a file or a pipe it is the program's own data, and stays as it is. */
function bareOutput(stream: Stream, print: (text: string) => void): Listener {
  const onTerminal = isTerminal(stream);
  return inWholeLines((event) => {
    if (event.type === "taskOutput") print(onTerminal ? harmlessOutput(event.text) : event.text);
  }, onTerminal ? LONGEST_PAUSE_MS.terminal : undefined);
}

/**
 * The listeners that the option `logging` asks for. They print through `console`, so that a run inside a task or a
 * test shows up in that one's output.
 */
export function loggingListeners(
  { logging = false, highlights = [] }: RunOptions,
  warn: (message: string) => void,
): Listener[] {
  if (logging === "silent") return [showInteractive];
  const { verbose = false, files, logs: mode } = typeof logging === "object" ? logging : {};
  const printError = betweenPrompts((text) => console.error("%s", text));
  const isOnGitHub = usesWorkflowCommands(mode);
  const print = isOnGitHub ? (text: string) => printError(withoutCommands(text)) : printError;
  const color = wantsColor("stderr");
  const rules = checkHighlights(highlights, "highlights");
  const lines = logLines({
    print,
    statuses: logging !== false,
    notices: logging !== false,
    verbose,
    color,
    highlights: rules,
    mode,
    printCommand: isOnGitHub ? printError : undefined,
  });

  if (logging === false) {
    const stdout = bareOutput("stdout", betweenPrompts((text) => console.log("%s", text)));
    const stderr = bareOutput("stderr", print);
    return [(event) => {
      if (event.type !== "taskOutput") lines(event);
      else if (event.interactive) showInteractive(event);
      else (event.kind === "stdout" ? stdout : event.kind === "stderr" ? stderr : lines)(event);
    }];
  }
  const log = new RunLog("", { output: false });
  const closing: Listener = (event) => {
    log.listener(event);
    if (event.type !== "runDone") return;
    const paint = painter(color);
    print(`${describeFailures(event.summary, paint)}${closingReport(log.view, paint)}\n${event.summary.text}`);
  };
  return [
    ...isOnGitHub ? [] : [showInteractive],
    lines,
    closing,
    ...files === undefined ? [] : [logFiles(files, warn)],
  ];
}
