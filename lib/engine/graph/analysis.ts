import type { Dag } from "./dag.ts";

/** For each task, the greatest sum of `weight` along any chain that starts with it. */
export function remainingChains(dag: Dag, weight: (task: number) => number): Float64Array {
  const chains = new Float64Array(dag.size);
  const { offsets, targets } = dag.children;
  for (let place = dag.size - 1; place >= 0; place--) {
    const task = dag.order[place];
    let longest = 0;
    for (let edge = offsets[task]; edge < offsets[task + 1]; edge++) longest = Math.max(longest, chains[targets[edge]]);
    chains[task] = longest + weight(task);
  }
  return chains;
}

/** For each task, the number of edges on the longest chain that leads to it. */
export function depths(dag: Dag): Int32Array {
  const depth = new Int32Array(dag.size);
  for (const task of dag.order) {
    dag.parents.each(task, (parent) => depth[task] = Math.max(depth[task], depth[parent] + 1));
  }
  return depth;
}

/** The chain with the greatest sum of `weight`, in running order and without weightless tasks at its end. */
export function heaviestChain(dag: Dag, weight: (task: number) => number): number[] {
  const chains = remainingChains(dag, weight);
  const heaviest = (tasks: Iterable<number>) => {
    let best: number | undefined;
    for (const task of tasks) if (chains[task] > (best === undefined ? 0 : chains[best])) best = task;
    return best;
  };
  const chain: number[] = [];
  for (let task = heaviest(dag.order); task !== undefined; task = heaviest(dag.children.of(task))) chain.push(task);
  return chain;
}
