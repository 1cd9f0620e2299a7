import { sharedAcrossCopies } from "../../base/runtime/realm.ts";
import { captureTrace, type Trace } from "../../base/runtime/stack.ts";

// A loop may make thousands of named closures of one source text. Capturing and formatting a stack for each, on every
// thread, would take several times as long as running them. Their names tell them apart as well.

/** The named functions of one source text that imports on this thread have defined. */
export interface Series<Member> {
  size: number;
  /** Undefined for a name that several have. */
  readonly byName: Map<string, Member | undefined>;
  /** That of the last member that has its own. */
  trace: Trace | undefined;
}

/** A series is long when it has more members than this. Those past it share a trace. */
const MOST_TRACED = 256;

const thread = sharedAcrossCopies("series", () => ({ bySource: new Map<string, Series<unknown>>(), shares: true }));

/** Adds the function that `make` defines with a trace to its series. */
export function joinSeries<Member>(source: string, name: string, make: (trace: Trace) => Member): Member {
  let series = thread.bySource.get(source);
  if (!series) thread.bySource.set(source, series = { size: 0, byName: new Map(), trace: undefined });
  if (++series.size <= MOST_TRACED || !thread.shares) series.trace = captureTrace();
  const member = make(series.trace!);
  series.byName.set(name, series.byName.has(name) ? undefined : member);
  return member;
}

/** The series of a source text, if it is long. */
export function longSeries<Member>(source: string): Series<Member> | undefined {
  const series = thread.bySource.get(source);
  return series && series.size > MOST_TRACED ? series as Series<Member> : undefined;
}

/** Whether this thread has a long series. */
export function hasLongSeries(): boolean {
  return thread.bySource.values().some(({ size }) => size > MOST_TRACED);
}

/** For a worker whose pool has none: there, only a stack says which module made a function, so each needs its own. */
export function traceAllSeries(): void {
  thread.shares = false;
}
