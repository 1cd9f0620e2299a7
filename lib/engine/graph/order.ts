import type { Adjacency } from "./adjacency.ts";

/** Task indexes with parents before children. Tasks on or behind a cycle are missing from it. */
export function topologicalOrder(parents: Adjacency, children: Adjacency): Int32Array {
  const size = parents.offsets.length - 1;
  const waiting = new Int32Array(size);
  const order = new Int32Array(size);
  let length = 0;
  for (let task = 0; task < size; task++) {
    waiting[task] = parents.degree(task);
    if (waiting[task] === 0) order[length++] = task;
  }
  const release = (child: number) => {
    if (--waiting[child] === 0) order[length++] = child;
  };
  for (let next = 0; next < length; next++) children.each(order[next], release);
  return order.subarray(0, length);
}

/** One cycle among the tasks that are missing from `ordered`, in running order from its first-declared task. */
export function findCycle(parents: Adjacency, ordered: Readonly<Int32Array>): number[] {
  const placed = new Set(ordered);
  let task = 0;
  while (placed.has(task)) task++;

  // A task that could not be placed has a parent that could not either, so this walk must come back on itself.
  const steps = new Map<number, number>();
  while (!steps.has(task)) {
    steps.set(task, steps.size);
    task = parents.of(task).find((parent) => !placed.has(parent))!;
  }
  const cycle = [...steps.keys()].slice(steps.get(task)).reverse();
  const start = cycle.indexOf(cycle.reduce((a, b) => Math.min(a, b)));
  return [...cycle.slice(start), ...cycle.slice(0, start)];
}
