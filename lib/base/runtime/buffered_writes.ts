// A write to a file or a terminal costs as much as several tiny tasks. So while many tasks are reported at once, their
// writes are put off and joined. Nothing waits beyond that synchronous stretch.

/** The flushes that are due: first those of the record, so that nothing is shown that is not recorded. */
let due: Record<"record" | "display", Set<() => void>> | undefined;

/** Calls `action`, and then the flushes that it has asked for. */
export function writeTogether(action: () => void): void {
  if (due) return action();
  const { record, display } = due = { record: new Set(), display: new Set() };
  try {
    action();
  } finally {
    due = undefined;
    for (const flush of [...record, ...display]) flush();
  }
}

/** Calls `flush` at the end of {@link writeTogether}, once however often it is asked for. Outside, it calls it now. */
export function flushSoon(kind: "record" | "display", flush: () => void): void {
  if (due) due[kind].add(flush);
  else flush();
}
