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
