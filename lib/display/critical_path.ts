import { heaviestChain } from "../engine/graph/analysis.ts";
import type { Dag } from "../engine/graph/dag.ts";
import { sourceOf } from "./added_tasks.ts";
import { type TaskView, timeOf } from "./run_view.ts";

const NONE = -1;

/**
 * The chain of tasks whose attempts took longest together. It passes a map through one of its items, and maps that
 * follow each other through the items of one position. A teardown waits for all that comes after its fixture.
 */
export function criticalPath(dag: Dag, tasks: readonly TaskView[]): number[] {
  if (tasks.length === dag.size) return heaviestChain(dag, (task) => timeOf(tasks[task]));

  // For each task: the time of the longest chain that ends with it, and the task before it there.
  const lengths = new Float64Array(tasks.length);
  const previous = new Int32Array(tasks.length);
  const longer = (a: number, b: number) => a === NONE || (b !== NONE && lengths[b] > lengths[a]) ? b : a;
  const extend = (chain: number, task: number) => {
    previous[task] = chain;
    lengths[task] = (chain === NONE ? 0 : lengths[chain]) + timeOf(tasks[task]);
    return task;
  };

  // For each task of the Dag: the end of the longest chain that must be over before it is.
  const ends = new Int32Array(dag.size);
  for (const task of dag.order) {
    const { first = 0, end = 0, source } = tasks[task].items ?? {};
    const awaited = dag.parents.of(task).filter((parent) => parent !== source || first === end);
    const start = awaited.map((parent) => ends[parent]).reduce(longer, NONE);
    let last = NONE;
    for (let item = first; item < end; item++) {
      last = longer(last, extend(longer(sourceOf(tasks, item) ?? NONE, start), item));
    }
    // A map has tries of its own only if its fallback ran.
    ends[task] = last !== NONE && tasks[task].tries.length === 0 ? last : extend(longer(last, start), task);
  }

  const teardowns = Map.groupBy(
    tasks.keys().filter((task) => tasks[task].origin?.role === "teardown"),
    (task) => tasks[task].origin!.owner,
  );
  for (const task of dag.order.toReversed()) {
    const due = dag.children.of(task).map((child) => ends[child]).reduce(longer, ends[task]);
    ends[task] = (teardowns.get(task) ?? []).map((teardown) => extend(due, teardown)).reduce(longer, due);
  }

  const path: number[] = [];
  for (let task = ends.reduce(longer, NONE); task !== NONE; task = previous[task]) {
    if (path.length > 0 || timeOf(tasks[task]) > 0) path.push(task);
  }
  return path.reverse();
}
