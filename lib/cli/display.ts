import { inspect } from "node:util";
import { flushSoon } from "../base/runtime/buffered_writes.ts";
import { isTerminal, wantsColor, writeFailure, writeFully } from "../base/runtime/stdio.ts";
import { terminal } from "../base/runtime/terminal_loan.ts";
import { mask } from "../base/secrets/mask.ts";
import { printable } from "../base/wording.ts";
import { closingReport } from "../display/console/closing.ts";
import { describeFailures } from "../display/console/failures.ts";
import { jsonWithoutCommands, usesWorkflowCommands, withoutCommands } from "../display/console/github_actions.ts";
import { highlighter, type HighlightRule } from "../display/console/highlight.ts";
import { LiveArea, type LiveView, showViews } from "../display/console/live/live_area.ts";
import { logFiles, taskLogFiles } from "../display/console/log_files.ts";
import { logLines } from "../display/console/log_lines.ts";
import { progressBar } from "../display/console/live/progress.ts";
import { betweenPrompts, showInteractive } from "../display/console/prompts.ts";
import { painter } from "../display/console/style.ts";
import { harmless, harmlessOutput } from "../display/console/terminal_text.ts";
import { RunLog } from "../display/run_log.ts";
import { shownSummary } from "../display/secrets/masked_events.ts";
import { summaryJson } from "../display/secrets/summary_json.ts";
import type { Tui } from "../display/tui/tui.ts";
import { LineBuffer } from "../engine/execute/line_buffer.ts";
import type { Listener } from "../engine/schedule/events.ts";
import type { Summary } from "../engine/schedule/summary.ts";
import { refreshSecrets } from "../engine/state/state_secrets.ts";
import type { FlagValues } from "./flags.ts";
import type { Interrupts } from "./interrupts.ts";

/** For text that is no event of a run. The user's code may have set a variable or a key just before. */
function maskNow(text: string): string {
  refreshSecrets();
  return mask(text);
}

/** All that the command line shows. Standard output gets the outcome, and standard error everything else. */
export class Display {
  readonly #color = wantsColor("stderr");
  readonly #paint = painter(this.#color);
  readonly #log = new RunLog("", { output: false });
  #area: LiveArea | undefined;
  #tui: Tui | undefined;
  #viewer: LiveView | undefined;
  #unwritten = "";
  /** Whether the log has commands for GitHub Actions, for which no other text may pass. */
  #hasCommands = false;
  readonly #lost = new Set<string>();
  /** Takes what the user's code prints outside any task. */
  readonly stray: LineBuffer = new LineBuffer((text) => this.print(harmlessOutput(maskNow(text))));

  /** Prints whole lines on standard error. */
  readonly print = (text: string): void => this.#printAsItIs(this.#hasCommands ? withoutCommands(text) : text);

  readonly #printAsItIs = betweenPrompts((text) => {
    if (this.#area) this.#area.print(text);
    else if (!this.#tui?.hold(text)) {
      this.#unwritten += `${text}\n`;
      flushSoon("display", this.#flush);
    }
  });

  readonly #flush = (): void => {
    const text = this.#unwritten;
    this.#unwritten = "";
    writeFully("stderr", text);
  };

  /** Prints a warning. */
  readonly warn = (message: string): void =>
    this.print(`${this.#paint(["bold", "yellow"], "warning")}: ${harmless(maskNow(message))}`);

  /** Prints why nothing ran. */
  error(message: string): void {
    this.stray.flush();
    this.print(`${this.#paint(["bold", "red"], "error")}: ${harmless(maskNow(message))}`);
  }

  /** Prints why some output could not be written. */
  readonly lost = (message: string): void => {
    if (!this.#lost.has(message)) this.error(message);
    this.#lost.add(message);
  };

  /** Whether anything that was asked for could not be written: a standard stream, a report or a log file. */
  get hasLostOutput(): boolean {
    return this.#lost.size > 0 || writeFailure("stderr") !== undefined;
  }

  /** Prints what the command was asked for, on standard output. */
  answer(text: string): void {
    this.stray.flush();
    writeFully("stdout", `${text}\n`);
    const failure = writeFailure("stdout");
    if (failure) this.lost(`Cannot write to standard output: ${failure}`);
  }

  /** Loads the TUI, which {@link listeners} then gives in place of lines if there is a terminal for it. */
  async useTui(flags: FlagValues, file: string, highlights: HighlightRule[], interrupts: Interrupts): Promise<void> {
    this.#tui = (await import("../display/tui/tui.ts")).openTui({
      title: flags["tui-title"] ?? file,
      exitOnSuccess: flags["exit-on-success"] ?? false,
      verbose: flags.verbose ?? false,
      color: this.#color,
      highlights,
      signal: interrupts.signal,
      interrupt: interrupts.press,
    });
  }

  /** Loads the view of the workers, which {@link listeners} then shows. */
  async useViewer(): Promise<void> {
    this.#viewer = (await import("../display/console/live/worker_view.ts")).workerView();
  }

  /** The listeners that show a run as `flags` ask. */
  listeners(
    { progress, log, "task-logs": taskLogs, json, logs, verbose = false }: FlagValues,
    highlights: HighlightRule[],
  ): Listener[] {
    terminal.stdout = "stderr";
    this.#hasCommands = !this.#tui && usesWorkflowCommands(logs);
    const quiet = [
      ...log ? [logFiles(".", this.lost)] : [],
      ...taskLogs ? [taskLogFiles(taskLogs, this.lost)] : [],
      ...json ? [] : [this.#log.listener],
    ];
    if (this.#tui) return [showInteractive, this.#tui.listener, ...quiet];
    const views = [...this.#viewer ? [this.#viewer] : [], ...progress ? [progressBar()] : []];
    const listeners = [
      ...this.#hasCommands ? [] : [showInteractive],
      logLines({
        print: this.print,
        statuses: views.length === 0,
        notices: true,
        verbose,
        color: this.#color,
        highlights,
        mode: logs,
        printCommand: this.#hasCommands ? this.#printAsItIs : undefined,
      }),
      ...quiet,
    ];
    if (views.length === 0) return listeners;

    if (isTerminal("stderr")) this.#area = new LiveArea(() => views.flatMap((view) => view.render(this.#paint)));
    const highlight = highlighter(highlights, this.#paint);
    return [...listeners, showViews(views, this.#area, (line) => this.print(highlight(line)))];
  }

  /** Shows what the services of a run still do after it has been summed up. */
  afterRun({ verbose = false, logs }: FlagValues, highlights: HighlightRule[]): Listener {
    const show = logLines({
      print: this.print,
      statuses: true,
      notices: true,
      verbose,
      color: this.#color,
      highlights,
    });
    return (event) => event.type === "taskOutput" && (logs === "none" || logs === "errors") ? undefined : show(event);
  }

  /**
   * Prints each failure, and then the table, the results of `outputs` and the closing line, or the JSON. A TUI has to
   * be left first.
   */
  async conclude(summary: Summary, { json, verbose }: FlagValues, outputs: readonly string[]): Promise<void> {
    if (this.#tui) await this.#tui.closed();
    if (verbose) {
      const state = { ...summary.state, results: summary.results };
      this.print(`Final state: ${harmless(mask(inspect(state, { depth: 6, colors: this.#color })))}`);
    }
    const report = describeFailures(shownSummary(summary), this.#paint) +
      (json ? "" : closingReport(this.#log.view, this.#paint));
    if (report) this.print(report);
    for (const name of json ? [] : outputs.filter((name) => Object.hasOwn(summary.results, name))) {
      const result = summary.results[name];
      const own = Object(result).kind && await (await import("../yaml/operations/result_text.ts")).resultText(result);
      const text = own
        ? own.split("\n").map(printable).join("\n")
        : inspect(result, { depth: 6, colors: wantsColor("stdout") });
      const line = mask(`${printable(name)} = ${harmless(text)}`);
      this.answer(this.#hasCommands ? withoutCommands(line) : line);
    }
    const outcome = json
      ? harmless(summaryJson(summary))
      : painter(wantsColor("stdout"))([summary.ok ? "green" : "red"], summary.text);
    this.answer(this.#hasCommands ? (json ? jsonWithoutCommands : withoutCommands)(outcome) : outcome);
  }
}
