import type { Listener } from "../schedule/events.ts";
import type { RunOptions } from "./options.ts";
import { fileListener } from "./report_options.ts";

/** A listener that may have work left when the run has ended. */
export interface Reporter {
  readonly listener: Listener;
  /** Called after the last event. The run's promise waits for it. It never rejects. */
  finish?(): Promise<void>;
}

/** What a reporter is told about a run that has yet to start. */
export interface ReporterSetup {
  /** The run's file, as people write it. */
  readonly title: string;
  warn(message: string): void;
}

/**
 * The reporters that `options` ask for. Only their code is loaded.
 *
 * @throws {UsageError} if one cannot work.
 */
export async function openReporters(options: RunOptions, setup: ReporterSetup): Promise<Reporter[]> {
  const reporters: Reporter[] = [];
  const listener = await fileListener(options, setup.title, setup.warn);
  if (listener) reporters.push({ listener });
  return reporters;
}
