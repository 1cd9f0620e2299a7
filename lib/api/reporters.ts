import type { Listener } from "../schedule/events.ts";
import type { RunOptions } from "./options.ts";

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
  /** Takes the reason why a file could not be written. */
  onLostOutput(message: string): void;
}

const RENDERERS = {
  html: async () => (await import("../page/document.ts")).htmlReport,
  junit: async () => (await import("../report/junit.ts")).junitReport,
  trace: async () => (await import("../report/trace.ts")).traceReport,
};

async function openFiles(options: RunOptions, { title, onLostOutput }: ReporterSetup): Promise<Reporter[]> {
  const asked = (["html", "junit", "trace"] as const).filter((kind) => options[kind] !== undefined);
  if (asked.length === 0) return [];
  const files = await Promise.all(
    asked.map(async (kind) => ({ path: options[kind]!, render: await RENDERERS[kind]() })),
  );
  return [{ listener: (await import("../report/report_files.ts")).reportFiles(files, title, onLostOutput) }];
}

/**
 * The reporters that `options` ask for. Only their code is loaded.
 *
 * @throws {UsageError} if one cannot work.
 */
export async function openReporters(options: RunOptions, setup: ReporterSetup): Promise<Reporter[]> {
  const files = await openFiles(options, setup);
  if (!options.notify) return files;
  return [...files, ...await (await import("../notify/notifiers.ts")).openNotifiers(options.notify, setup)];
}
