import type { Listener } from "../../engine/schedule/events.ts";
import type { EventBus } from "../event_bus.ts";
import type { RunControl } from "./full_screen.ts";
import { openLogging } from "./logging.ts";
import type { RunOptions } from "../options.ts";
import type { RunInput } from "../run_input.ts";
import { htmlDocument } from "../visualize.ts";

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
  html: async () => (await htmlDocument()).htmlReport,
  junit: async () => (await import("../../display/reports/junit.ts")).junitReport,
  trace: async () => (await import("../../display/reports/trace.ts")).traceReport,
};

async function openFiles(options: RunOptions, { title, onLostOutput }: ReporterSetup): Promise<Reporter[]> {
  const asked = (["html", "junit", "trace"] as const).filter((kind) => options[kind] !== undefined);
  if (asked.length === 0) return [];
  const files = await Promise.all(
    asked.map(async (kind) => ({ path: options[kind]!, render: await RENDERERS[kind]() })),
  );
  return [{
    listener: (await import("../../display/reports/report_files.ts")).reportFiles(files, title, onLostOutput),
  }];
}

/**
 * Lets the log, the caller's listeners and the reporters that the options ask for hear a run. Returns those that
 * may have to finish.
 * Only their code is loaded.
 *
 * @throws {UsageError} if one cannot work.
 */
export async function openListeners(
  input: RunInput,
  bus: EventBus,
  control: RunControl,
): Promise<Pick<Reporter, "finish">[]> {
  const { options, listeners, onLostOutput = bus.warn } = input;
  // The command has displays of its own.
  const log = input.target === undefined ? await openLogging(options, control, bus.warn) : undefined;
  for (const listener of [...log?.listeners ?? [], ...listeners?.(bus.warn) ?? []]) bus.listen(listener);
  const setup = { title: control.title, warn: bus.warn, onLostOutput };
  const reporters = await openFiles(options, setup);
  if (options.notify) {
    reporters.push(...await (await import("../../display/notify/notifiers.ts")).openNotifiers(options.notify, setup));
  }
  for (const { listener } of reporters) bus.listen(listener);
  return [...reporters, ...log ? [log] : []];
}
