// What the records of earlier runs say of how long tasks take.
import type { Dag } from "../../graph/dag.ts";
import type { PastDuration } from "../../schedule/events.ts";
import type { StoreFolder } from "../store_folder.ts";
import { recordedHeads } from "./record.ts";

const RUNS_LEARNED_FROM = 3;

/**
 * How long each task took when it last passed, in whole milliseconds so that tiny tasks tie. A task that is not known
 * gets the median of the others. Undefined if none is.
 */
export function learnDurations(folder: StoreFolder, target: string, dag: Dag): Float64Array | undefined {
  const durations = new Float64Array(dag.size);
  // The last run may have been of a few tasks only.
  for (const heads of recordedHeads(folder, target).take(RUNS_LEARNED_FROM)) {
    for (const head of heads) {
      const task = head.kind === "done" && head.status === "passed" ? dag.find(head.task) : undefined;
      if (task !== undefined && "durationMs" in head) durations[task] ||= Math.max(1, Math.round(head.durationMs));
    }
    if (!durations.includes(0)) break;
  }
  const known = durations.filter(Boolean).sort();
  return known.length > 0 ? durations.map((duration) => duration || known[known.length >> 1]) : undefined;
}

/** The same by name, for just the tasks that are known. A map has the time of all its items together. */
export function pastDurations(folder: StoreFolder, target: string, dag: Dag): Map<string, PastDuration> {
  const known = new Map<string, PastDuration>();
  for (const heads of recordedHeads(folder, target).take(RUNS_LEARNED_FROM)) {
    const passed = new Map<string, number>();
    for (const head of heads) {
      if (head.kind === "done" && head.status === "passed") passed.set(head.task, head.durationMs);
    }
    for (const head of heads.toReversed()) {
      if (head.kind !== "added" || head.role !== "items" || known.has(head.task)) continue;
      const times = head.names.flatMap((name) => passed.get(name) ?? []);
      const mean = times.reduce((sum, ms) => sum + ms, 0) / times.length;
      if (times.length > 0) known.set(head.task, { ms: mean * head.names.length, items: head.names.length });
    }
    for (const name of dag.names) if (!known.has(name) && passed.has(name)) known.set(name, { ms: passed.get(name)! });
    if (dag.names.every((name) => known.has(name))) break;
  }
  return known;
}
