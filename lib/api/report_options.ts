import type { Listener } from "../schedule/events.ts";
import type { RunOptions } from "./options.ts";

const RENDERERS = {
  html: async () => (await import("../page/document.ts")).htmlReport,
  junit: async () => (await import("../report/junit.ts")).junitReport,
  trace: async () => (await import("../report/trace.ts")).traceReport,
};

/** The listener that writes the files of the options `html`, `junit` and `trace`, if any is given. */
export async function fileListener(
  options: RunOptions,
  title: string,
  warn: (message: string) => void,
): Promise<Listener | undefined> {
  const asked = (["html", "junit", "trace"] as const).filter((kind) => options[kind] !== undefined);
  if (asked.length === 0) return undefined;
  const files = await Promise.all(
    asked.map(async (kind) => ({ path: options[kind]!, render: await RENDERERS[kind]() })),
  );
  return (await import("../report/report_files.ts")).reportFiles(files, title, warn);
}
