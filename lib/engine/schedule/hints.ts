import process from "node:process";
import { plural, quote } from "../../base/wording.ts";
import type { GrowingPlan } from "../define/growing_plan.ts";
import type { Attempt, Outcome } from "../execute/executor.ts";
import { memberLabel } from "../values/obstacles.ts";
import { Value } from "../values/value.ts";

/** A run that loses less time than this gets no hint. */
const WORTH_TELLING_MS = 500;

/** The time that went into copying one value, and for how many readers. */
interface Cost {
  milliseconds: number;
  readers: number;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Finds out whether a run spends most of its time on something that one option would spare it. */
export class Hints {
  readonly #graph: GrowingPlan;
  readonly #startedAt = performance.now();
  readonly #cpuAtStart = cpuMs();
  readonly #results = new Map<number, Cost>();
  readonly #keys = new Map<string, Cost>();
  /** In tasks, and in copying before and after them. */
  #busyMs = 0;
  /** Of tasks that have a Worker to themselves: all of their time, and that of those that may only have waited. */
  #workerMs = 0;
  #awaitedMs = 0;
  #queuedMs = 0;
  #queuedSince: number | undefined;

  constructor(graph: GrowingPlan) {
    this.#graph = graph;
  }

  /** Notes whether ready tasks are waiting for a Worker now. */
  queued(isQueued: boolean): void {
    if (isQueued === (this.#queuedSince !== undefined)) return;
    const now = performance.now();
    this.#queuedMs += now - (this.#queuedSince ?? now);
    this.#queuedSince = isQueued ? now : undefined;
  }

  /** Notes an attempt that has ended, while its arguments are still there. */
  ended(attempt: Attempt, { durationMs, awaited, copying }: Outcome): void {
    this.#busyMs += durationMs;
    if (attempt.placement === "worker") this.#workerMs += durationMs;
    if (attempt.placement === "worker" && awaited) this.#awaitedMs += durationMs;
    for (const [what, key, milliseconds] of copying ?? []) {
      // The task's own time includes the rest.
      if (what === "result" || what === "writes" || (what === "args" && attempt.placement !== "main")) {
        this.#busyMs += milliseconds;
      }
      const isKey = what === "state" || what === "writes";
      const task = what === "result"
        ? attempt.task
        : what === "args"
        ? this.#largestInput(attempt)
        : this.#graph.find(key);
      const cost = isKey
        ? costOf(this.#keys, key)
        : task !== undefined && costOf(this.#results, this.#graph.nodeOf(task));
      if (!cost) continue;
      cost.milliseconds += milliseconds;
      // Each item of a map has readers of its own.
      if (what !== "result" && (isKey || !this.#graph.groupOf(task!))) cost.readers++;
    }
  }

  #largestInput({ task, args, resultOf }: Attempt): number | undefined {
    let [largest, most]: [number?, number?] = [];
    for (const input of args?.inputs ?? []) {
      const value = resultOf(input);
      const size = value instanceof Value ? value.size : 0;
      if (size > (most ?? 0)) [largest, most] = [this.#graph.inputOf(task, input), size];
    }
    return largest;
  }

  /** The one line that the closing report adds, if any. */
  conclude(): string | undefined {
    return this.#copying() ?? this.#waiting();
  }

  #copying(): string | undefined {
    const { names, settings } = this.#graph;
    // An option that a task has already is no advice.
    const results = [...this.#results].filter(([task]) => !settings[task].readonly && !settings[task].move);
    const costs = [...results, ...this.#keys].sort(([, a], [, b]) => b.milliseconds - a.milliseconds);
    const total = costs.reduce((sum, [, { milliseconds }]) => sum + milliseconds, 0);
    if (total < WORTH_TELLING_MS || total < this.#busyMs / 2) return undefined;

    const [[owner, { milliseconds, readers }]] = costs;
    const value = typeof owner === "string" ? memberLabel("state", owner) : `the result of ${quote(names[owner])}`;
    const share = `${Math.min(100, Math.round(100 * total / this.#busyMs))}% of the workers' time went into copying`;
    const fact = milliseconds > 0.9 * total ? `${share} ${value}` : `${share}, most of all ${value}`;
    if (typeof owner === "string") return `${fact}. Return it from a task instead, with the option readonly or move`;
    return readers > 1
      ? `${fact}, for ${plural(readers, "reader")}. If none of them changes it, give that task the option readonly`
      : `${fact}. Give the option move to each task whose result only the next one needs`;
  }

  #waiting(): string | undefined {
    this.queued(false);
    const wallMs = performance.now() - this.#startedAt;
    const wasQueued = this.#queuedMs > Math.max(WORTH_TELLING_MS, wallMs / 2);
    // The CPU time is that of the whole process, so starting Workers counts against the hint.
    const onlyWaited = this.#awaitedMs > 0.8 * this.#workerMs &&
      cpuMs() - this.#cpuAtStart < Math.min(this.#awaitedMs / 4, wallMs * 0.6);
    if (!wasQueued || !onlyWaited) return undefined;
    return `Ready tasks were queued for ${
      Math.round(100 * this.#queuedMs / wallMs)
    }% of the run, behind tasks that only ` +
      'wait. Run those with --on async, or give them the option on: "async"';
  }
}

function costOf<Key>(costs: Map<Key, Cost>, key: Key): Cost {
  return costs.get(key) ?? costs.set(key, { milliseconds: 0, readers: 0 }).get(key)!;
}
