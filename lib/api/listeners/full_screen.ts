// The terminal UI for a run that is started from code.
import process from "node:process";
import { wantsColor } from "../../base/runtime/stdio.ts";
import { checkHighlights } from "../../display/console/highlight.ts";
import type * as TuiModule from "../../display/tui/tui.ts";
import type { RunOptions } from "../options.ts";

/** The exit status that goes with SIGINT. */
const INTERRUPTED = 130;

/** What a run's display may know and do. */
export interface RunControl {
  /** The run's file, as people write it. */
  readonly title: string;
  /** Aborts when the run is interrupted, by anyone. */
  readonly signal: AbortSignal;
  abort(reason: string): void;
}

/** The screen that `logging.tui` asks for. Undefined without that option, or without a terminal. */
export async function openScreen(
  { logging, highlights = [] }: RunOptions,
  { title, signal, abort }: RunControl,
): Promise<TuiModule.Tui | undefined> {
  const { tui, verbose = false } = typeof logging === "object" ? logging : {};
  if (!tui) return undefined;
  const own = tui === true ? {} : tui;
  const { openTui }: typeof TuiModule = await import("../../display/tui/tui.ts" as string);
  return openTui({
    title: own.title ?? title,
    exitOnSuccess: own.exitOnSuccess ?? false,
    verbose,
    color: wantsColor("stderr"),
    highlights: checkHighlights(highlights, "highlights"),
    signal,
    // The screen reads Ctrl-C as a key, so nothing else could end a program whose tasks do not stop.
    interrupt: () => signal.aborted ? process.exit(INTERRUPTED) : abort("interrupted by SIGINT"),
  });
}
