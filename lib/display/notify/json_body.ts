import { briefText, clip, type Ending, escapeMarkup, failuresOf, headline, MAX_NAMES, stackLines } from "./message.ts";

const MAX_MESSAGE = 2000;

/** The outcome for a program to read. It leaves out a failed task's arguments, which are often the results of others. */
export function jsonBody(ending: Ending): object {
  const { ok, passed, failed, skipped, cancelled, startedAt, durationMs } = ending.summary;
  return {
    text: escapeMarkup(`${headline(ending)}\n${briefText(ending)}`),
    title: ending.title,
    ok,
    startedAt,
    durationMs,
    abortReason: ending.abortReason && clip(ending.abortReason),
    counts: { passed: passed.length, failed: failed.length, skipped: skipped.length, cancelled: cancelled.length },
    failures: failuresOf(ending).map(({ name, attempts, error, blocked }) => ({
      name: clip(name),
      attempts,
      error: { name: clip(error.name), message: clip(error.message, MAX_MESSAGE), stack: stackLines(error).join("\n") },
      blocked: blocked.slice(0, MAX_NAMES).map((task) => clip(task)),
      blockedCount: blocked.length,
    })),
  };
}
