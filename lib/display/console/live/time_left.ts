import { remainingChains } from "../../../engine/graph/analysis.ts";
import type { PastDuration, RunEvent, RunMeta } from "../../../engine/schedule/events.ts";
import { duration } from "../../run_view.ts";

/** A large graph is gone through less often, so that it takes about this share of the time. */
const SHARE_OF_TIME = 0.01;

/** A map has a pace once each worker could have ended this many items. */
const ROUNDS_FOR_A_PACE = 3;

/** How long a run may still take. */
export interface Estimate {
  readonly ms: number;
  /** Whether it leaves out tasks that have never passed. */
  readonly isPartial: boolean;
}

/** The items of a map. */
interface Items {
  left: number;
  passed: number;
  passedMs: number;
  /** When the first had ended in this run, and how many were left then. */
  first?: { readonly at: number; readonly left: number };
}

/**
 * Estimates what is left of a run as the longest of three times: that of its longest chain, that of all its work on its
 * workers, and that of a map at its pace so far, which counts the cost of scheduling and caching short items too. A task
 * takes as long as it did last time, and an item as long as those of its map that have passed.
 */
export class TimeLeft {
  readonly #meta: RunMeta;
  readonly #past: ReadonlyMap<string, PastDuration>;
  readonly #ended = new Set<string>();
  /** When the attempt of each running task began. */
  readonly #running = new Map<string, number>();
  readonly #maps = new Map<string, Items>();
  /** For each item that has not ended: those of its map. */
  readonly #siblings = new Map<string, Items>();
  #latest: Estimate = { ms: 0, isPartial: true };
  #validUntil = 0;

  constructor(meta: RunMeta) {
    this.#meta = meta;
    this.#past = meta.pastDurations?.() ?? new Map();
  }

  /** Takes in an event. */
  update(event: RunEvent): void {
    if (event.type === "taskRun") this.#running.set(event.name, Date.now());
    if (event.type === "taskRetry" || event.type === "taskDone") this.#running.delete(event.name);
    if (event.type === "tasksAdded" && event.role === "items") {
      const items: Items = { left: event.names.length, passed: 0, passedMs: 0 };
      this.#maps.set(event.owner, items);
      for (const name of event.names) this.#siblings.set(name, items);
    }
    if (event.type !== "taskDone") return;
    const items = this.#siblings.get(event.name);
    if (!items) return void this.#ended.add(event.name);
    this.#siblings.delete(event.name);
    items.left--;
    // Resumed items end first, and say nothing of those that are left.
    if (event.report.reused !== "resume") items.first ??= { at: Date.now(), left: items.left };
    if (event.status !== "passed" || event.report.reused) return;
    items.passed++;
    items.passedMs += event.report.durationMs;
  }

  /** The work that is left of a task, and in how many pieces. Undefined if nothing tells. */
  #workOf(name: string, now: number): { ms: number; pieces: number } | undefined {
    const [past, items] = [this.#past.get(name), this.#maps.get(name)];
    if (!items) {
      const spent = now - (this.#running.get(name) ?? now);
      return past && { ms: Math.max(0, past.ms - spent), pieces: past.items ?? 1 };
    }
    const each = items.passed > 0 ? items.passedMs / items.passed : past?.items && past.ms / past.items;
    return each === undefined ? undefined : { ms: each * items.left, pieces: Math.max(items.left, 1) };
  }

  /** As things stand. */
  get estimate(): Estimate {
    const began = performance.now();
    if (began < this.#validUntil) return this.#latest;
    const [{ dag, workers }, now] = [this.#meta, Date.now()];
    // Async tasks do not count against the workers.
    const places = Math.max(workers, this.#running.size);
    let [total, isPartial] = [0, false];
    const chains = remainingChains(dag, (task) => {
      if (this.#ended.has(dag.names[task])) return 0;
      const work = this.#workOf(dag.names[task], now);
      if (!work) return (isPartial = true), 0;
      total += work.ms;
      return work.ms / Math.min(work.pieces, places);
    });
    const paces = [...this.#maps.values()].map(({ first, left }) =>
      first && first.left - left >= ROUNDS_FOR_A_PACE * places ? left * (now - first.at) / (first.left - left) : 0
    );
    this.#validUntil = began + (performance.now() - began) / SHARE_OF_TIME;
    return this.#latest = {
      ms: chains.reduce((most, ms) => Math.max(most, ms), Math.max(total / places, ...paces)),
      isPartial,
    };
  }
}

/** `about 2m05s left`. Nothing under a second, which is also when the run has taken longer than expected. */
export function describeEstimate({ ms, isPartial }: Estimate): string | undefined {
  if (ms < 1000) return undefined;
  const whole = Math.round(ms / 1000);
  return `${isPartial ? "at least" : "about"} ${whole < 60 ? `${whole}s` : duration(1000 * whole)} left`;
}
