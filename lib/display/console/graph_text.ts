import { printable } from "../../base/wording.ts";
import { depths } from "../../engine/graph/analysis.ts";
import type { Dag } from "../../engine/graph/dag.ts";
import { describeTraits, edgeKind, withNote } from "../traits.ts";

const CHAINS_SHOWN = 3;

/** The graph as a numbered list with statistics, in the layout of thread-order's `--graph`. Tasks go by name. */
export function graphText(dag: Dag): string {
  const { names, parents, children } = dag;
  const tasks = names.map((_, task) => task).sort((a, b) => names[a] < names[b] ? -1 : 1);
  const numbers = new Int32Array(dag.size);
  tasks.forEach((task, number) => numbers[task] = number);
  const byName = (some: number[]) => some.sort((a, b) => numbers[a] - numbers[b]);
  const refer = (some: number[]) => some.map((task) => `[${numbers[task]}]`).join(", ") || "(none)";
  const edgesFrom = (task: number) =>
    byName(children.of(task)).map((child) => withNote(refer([child]), edgeKind(dag, task, child))).join(", ");
  const name = (task: number) => printable(names[task]);

  const depth = depths(dag);
  const longest = depth.reduce((a, b) => Math.max(a, b), 0);
  const chainTo = (end: number) => {
    const chain = [end];
    for (let task = end; depth[task] > 0; chain.push(task)) {
      task = byName(parents.of(task).filter((parent) => depth[parent] === depth[task] - 1))[0];
    }
    return chain.reverse().map(name).join(" -> ");
  };
  const section = (title: string, lines: string[]) =>
    lines.length > 0 ? [`  ${title}:`].concat(lines.map((line) => `    ${line}`)) : [];
  const busy = (edges: Dag["parents"], label: string) =>
    tasks.filter((task) => edges.degree(task) > 1).map((task) => `${name(task)} (${label}=${edges.degree(task)})`);

  return [
    `Graph: ${dag.size} nodes, ${parents.targets.length} edges`,
    `Roots: ${refer(tasks.filter((task) => parents.degree(task) === 0))}`,
    `Leaves: ${refer(tasks.filter((task) => children.degree(task) === 0))}`,
    `Levels: ${dag.size > 0 ? longest + 1 : 0}`,
    "",
    "Nodes:",
    ...tasks.map((task) => `  ${refer([task])} ${withNote(name(task), describeTraits(dag, task))}`),
    "",
    "Edges:",
    ...tasks.map((task) => `  ${refer([task])} -> ${edgesFrom(task) || "(none)"}`),
    "",
    "Stats:",
    `  Longest chain length (edges): ${longest}`,
    ...section("Longest chains", tasks.filter((task) => depth[task] === longest).slice(0, CHAINS_SHOWN).map(chainTo)),
    ...section("High fan-in nodes (many dependencies)", busy(parents, "indegree")),
    ...section("High fan-out nodes (many dependents)", busy(children, "children")),
  ].join("\n");
}
