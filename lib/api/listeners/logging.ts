import { isTerminal, type Stream, wantsColor } from "../../base/runtime/stdio.ts";
import { closingReport } from "../../display/console/closing.ts";
import { describeFailures } from "../../display/console/failures.ts";
import { usesWorkflowCommands, withoutCommands } from "../../display/console/github_actions.ts";
import { checkHighlights } from "../../display/console/highlight.ts";
import { inWholeLines, LONGEST_PAUSE_MS } from "../../display/console/line_pieces.ts";
import { LiveArea, showViews } from "../../display/console/live/live_area.ts";
import { logFiles, taskLogFiles } from "../../display/console/log_files.ts";
import { logLines } from "../../display/console/log_lines.ts";
import { progressBar } from "../../display/console/live/progress.ts";
import { betweenPrompts, showInteractive } from "../../display/console/prompts.ts";
import { type Paint, painter } from "../../display/console/style.ts";
import { harmlessOutput } from "../../display/console/terminal_text.ts";
import { RunLog } from "../../display/run_log.ts";
import { currentScope } from "../../engine/execute/scope.ts";
import type { Listener } from "../../engine/schedule/events.ts";
import { openScreen, type RunControl } from "./full_screen.ts";
import type { RunOptions } from "../options.ts";

/** Prints one stream of the tasks without a prefix. In a file or a pipe it is the program's own data, and stays as it is. */
function bareOutput(stream: Stream, print: (text: string) => void): Listener {
  const onTerminal = isTerminal(stream);
  return inWholeLines((event) => {
    if (event.type === "taskOutput") print(onTerminal ? harmlessOutput(event.text) : event.text);
  }, onTerminal ? LONGEST_PAUSE_MS.terminal : undefined);
}

/** Passes on what tasks print as a plain script would, and leaves all else to `lines`. */
function plainOutput(lines: Listener, printError: (text: string) => void): Listener {
  const stdout = bareOutput("stdout", betweenPrompts((text) => console.log("%s", text)));
  const stderr = bareOutput("stderr", printError);
  return (event) => {
    if (event.type !== "taskOutput") lines(event);
    else if (event.interactive) showInteractive(event);
    else (event.kind === "stdout" ? stdout : event.kind === "stderr" ? stderr : lines)(event);
  };
}

/** What shows a run that was started from code. */
export interface Logging {
  readonly listeners: Listener[];
  /** Waits until the user has left the screen, and prints what follows it. */
  finish?(): Promise<void>;
}

/** Gathers a run, and hands `print` the failures and the closing table. */
function closingListener(paint: Paint, print: (text: string) => void): Listener {
  const log = new RunLog("", { output: false });
  return (event) => {
    log.listener(event);
    if (event.type !== "runDone") return;
    print(`${describeFailures(event.summary, paint)}${closingReport(log.view, paint)}\n${event.summary.text}`);
  };
}

/**
 * What the option `logging` asks for. Lines are printed through `console`, so that a run inside a task or a test shows
 * up in that one's output.
 */
export async function openLogging(
  options: RunOptions,
  control: RunControl,
  warn: (message: string) => void,
): Promise<Logging> {
  const { logging = false, highlights = [] } = options;
  if (logging === "silent") return { listeners: [showInteractive] };
  const { verbose = false, files, taskFiles, progress, logs: mode } = typeof logging === "object" ? logging : {};
  const color = wantsColor("stderr");
  const paint = painter(color);
  const inFiles = [
    ...files === undefined ? [] : [logFiles(files, warn)],
    ...taskFiles === undefined ? [] : [taskLogFiles(taskFiles, warn)],
  ];
  const ownsTerminal = isTerminal("stderr") && !currentScope();
  const screen = ownsTerminal ? await openScreen(options, control) : undefined;
  if (screen) {
    let report = "";
    return {
      listeners: [showInteractive, screen.listener, closingListener(paint, (text) => report = text), ...inFiles],
      finish: () => screen.closed().then(() => console.error("%s", report)),
    };
  }

  const views = progress ? [progressBar()] : [];
  const area = progress && ownsTerminal ? new LiveArea(() => views.flatMap((view) => view.render(paint))) : undefined;
  const printError = betweenPrompts((text) => area ? area.print(text) : console.error("%s", text));
  const isOnGitHub = usesWorkflowCommands(mode);
  const print = isOnGitHub ? (text: string) => printError(withoutCommands(text)) : printError;
  const lines = logLines({
    print,
    statuses: logging !== false && !progress,
    notices: logging !== false,
    verbose,
    color,
    highlights: checkHighlights(highlights, "highlights"),
    mode,
    printCommand: isOnGitHub ? printError : undefined,
  });
  if (logging === false) return { listeners: [plainOutput(lines, print)] };
  return {
    listeners: [
      ...isOnGitHub ? [] : [showInteractive],
      lines,
      ...progress ? [showViews(views, area, print)] : [],
      closingListener(paint, print),
      ...inFiles,
    ],
  };
}
