import { withRoom } from "../../base/typed_arrays.ts";
import type { Group } from "../define/growing_plan.ts";
import { remainingChains } from "../graph/analysis.ts";
import type { Dag } from "../graph/dag.ts";
import type { Selection } from "../graph/selection.ts";
import type { Placement } from "../graph/task_options.ts";
import { ReadyQueue } from "./ready_queue.ts";

/** How many tasks may run at a time. */
export interface Limits {
  readonly workers: number;
  /** If given, main-thread tasks have this limit to themselves. Otherwise they count against `workers`. */
  readonly mainTasks: number | undefined;
  readonly asyncTasks: number;
  /** How many tasks may hold each resource. One, if it is not listed. */
  readonly resources: Readonly<Record<string, number>> | undefined;
}

/** Something that tasks wait in line for: a place to run, or a resource. */
export interface Gate {
  readonly line: ReadyQueue;
  free: number;
}

/** What a waiting or running task needs. */
interface Claim {
  readonly lane: Gate;
  readonly resources: readonly Gate[];
}

/**
 * Decides which ready task starts next: the one of highest priority, then the one that is furthest along in a row of
 * maps or takes a moved result, then the one with the longest chain behind it, then the one declared first. A chain's
 * length is the sum of its tasks' `weights`, or their number. A task takes all of its resources or none, so tasks cannot
 * deadlock over them.
 */
export class Admission {
  /** Whether task `a` starts before task `b`. */
  readonly before = (a: number, b: number): boolean => {
    const priorities = this.#priorities, depths = this.#depths, chains = this.#chains;
    if (priorities[a] !== priorities[b]) return priorities[a] > priorities[b];
    if (depths[a] !== depths[b]) return depths[a] > depths[b];
    return chains[a] !== chains[b] ? chains[a] > chains[b] : a < b;
  };
  #priorities: Float64Array;
  /** How far along each task is with something that takes room until it is done. */
  #depths: Int32Array;
  #chains: Float64Array;
  readonly #limits: Limits;
  /** The line and the free places of all tasks that have no limit of their own. */
  readonly workerLane: Gate;
  readonly #main: Gate;
  readonly #async: Gate;
  readonly #resources = new Map<string, Gate>();
  /** Only for tasks that use resources. */
  readonly #claims = new Map<number, Claim>();
  /** Whether a task has gone back to its lane, which may be one that has been looked at already. */
  #woke = false;

  constructor(
    dag: Dag,
    selection: Selection,
    limits: Limits,
    weights: Float64Array | undefined,
    takesMoved: (task: number) => boolean,
  ) {
    this.#chains = remainingChains(dag, (task) => selection[task] * (weights?.[task] ?? 1));
    this.#priorities = new Float64Array(dag.size).map((_, task) => dag.settings[task].priority ?? 0);
    this.#depths = new Int32Array(dag.size).map((_, task) => takesMoved(task) ? 1 : 0);
    this.#limits = limits;
    this.workerLane = this.#gate(limits.workers);
    this.#main = limits.mainTasks === undefined ? this.workerLane : this.#gate(limits.mainTasks);
    this.#async = this.#gate(limits.asyncTasks);
  }

  /** Takes in new tasks, which rank like their map or fixture. */
  added({ role, owner, first, end, source }: Group): void {
    const depth = role === "teardown" ? 1 : source && end > first ? this.#depths[source.first] + 1 : 0;
    this.#priorities = withRoom(this.#priorities, end).fill(this.#priorities[owner], first, end);
    this.#depths = withRoom(this.#depths, end).fill(depth, first, end);
    this.#chains = withRoom(this.#chains, end).fill(this.#chains[owner], first, end);
  }

  #gate(free: number): Gate {
    return { line: new ReadyQueue(this.before), free };
  }

  #lane(placement: Placement): Gate {
    return placement === "main" ? this.#main : placement === "async" ? this.#async : this.workerLane;
  }

  #resource(name: string): Gate {
    const { resources = {} } = this.#limits;
    if (!this.#resources.has(name)) {
      this.#resources.set(name, this.#gate(Object.hasOwn(resources, name) ? resources[name] : 1));
    }
    return this.#resources.get(name)!;
  }

  /** Puts a ready task in line. */
  offer(task: number, placement: Placement, uses: readonly string[] | undefined): void {
    const lane = this.#lane(placement);
    if (uses?.length) this.#claims.set(task, { lane, resources: uses.map((name) => this.#resource(name)) });
    lane.line.push(task);
  }

  /** Takes the next task that may start now, and counts it as running. */
  admit(): number | undefined {
    let task: number | undefined;
    do {
      this.#woke = false;
      task = this.#admitFrom(this.workerLane) ?? this.#admitFrom(this.#main) ?? this.#admitFrom(this.#async);
    } while (task === undefined && this.#woke);
    return task;
  }

  #admitFrom(lane: Gate): number | undefined {
    while (lane.free > 0 && lane.line.peek() !== undefined) {
      const task = lane.line.pop();
      const resources = this.#claims.get(task)?.resources;
      const taken = resources?.find((resource) => resource.free === 0);
      if (taken) taken.line.push(task);
      else resources?.forEach((resource) => resource.free--);
      // This task may have been woken for a resource that it leaves free.
      if (resources) this.#wake(resources);
      if (taken) continue;
      lane.free--;
      return task;
    }
  }

  /** Moves the first task in line for each free resource back to its lane. */
  #wake(resources: readonly Gate[]): void {
    for (const { free, line } of resources) {
      if (free === 0 || line.peek() === undefined) continue;
      const task = line.pop();
      this.#claims.get(task)!.lane.line.push(task);
      this.#woke = true;
    }
  }

  /** Counts a task as no longer running. */
  release(task: number, placement: Placement): void {
    this.#lane(placement).free++;
    const resources = this.#claims.get(task)?.resources;
    if (!resources) return;
    this.#claims.delete(task);
    for (const resource of resources) resource.free++;
    this.#wake(resources);
  }

  /** Takes every waiting task out of line. */
  drain(): number[] {
    const tasks: number[] = [];
    for (const { line } of [this.workerLane, this.#main, this.#async, ...this.#resources.values()]) {
      while (line.peek() !== undefined) tasks.push(line.pop());
    }
    for (const task of tasks) this.#claims.delete(task);
    return tasks;
  }
}
