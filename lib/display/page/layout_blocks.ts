import { depths } from "../../engine/graph/analysis.ts";
import type { Dag } from "../../engine/graph/dag.ts";

/** A graph of blocks, each of one task or of several that are drawn together. */
export interface BlockGraph {
  /** The tasks of each block. A block comes after its parents. */
  readonly blocks: readonly (readonly number[])[];
  readonly blockOf: Int32Array;
  readonly edges: readonly (readonly [from: number, to: number])[];
  /** The number of its levels, over that of the blocks in its fullest. */
  readonly slimness: number;
}

/** Up to this many tasks, the finest grouping has a block for each and every edge is drawn. */
const SMALL_GRAPH = 48;

/**
 * Past these, a drawing is hard to read and slow to lay out. An edge costs the layout as much as the levels it crosses.
 */
const MOST_BLOCKS = 80;
const MOST_CROSSED = 1000;

/** The last resort cuts a graph into this many bands of levels. */
const BANDS = 10;

/**
 * Tasks can share a block if they have the same `kind` and `level`. No edge may lead to a lower level, or another kind
 * on the same.
 */
interface Grouping {
  level(task: number): number;
  kind(task: number): string | number;
}

/**
 * Unless `allEdges` are wanted, one is left out if a longer way connects the same two blocks. Undefined if it is too
 * large.
 */
function group(dag: Dag, depth: Int32Array, { level, kind }: Grouping, allEdges = false): BlockGraph | undefined {
  const order = [...dag.names.keys()].sort((a, b) => level(a) - level(b) || depth[a] - depth[b] || a - b);
  const blocks = [...Map.groupBy(order, (task) => `${level(task)} ${kind(task)}`).values()];
  if (blocks.length > MOST_BLOCKS) return undefined;
  const blockOf = new Int32Array(dag.size);
  blocks.forEach((tasks, block) => tasks.forEach((task) => blockOf[task] = block));

  const ancestors: Set<number>[] = [];
  const edges = blocks.flatMap((tasks, to) => {
    const parents = new Set(tasks.flatMap((task) => dag.parents.of(task).map((parent) => blockOf[parent])));
    parents.delete(to);
    const further = new Set([...parents].flatMap((parent) => [...ancestors[parent]]));
    ancestors[to] = further.union(parents);
    return [...allEdges ? parents : parents.difference(further)].map((from) => [from, to] as const);
  });
  const crossed = edges.reduce((sum, [from, to]) => sum + level(blocks[to][0]) - level(blocks[from][0]), 0);
  const levels = [...Map.groupBy(blocks, ([task]) => level(task)).values()];
  const slimness = levels.length / Math.max(1, ...levels.map(({ length }) => length));
  return crossed > MOST_CROSSED ? undefined : { blocks, blockOf, edges, slimness };
}

/** Lets a block also hold tasks that follow each other: a new level begins only where the kind changes. */
function inPhases(dag: Dag, kinds: readonly string[]): Grouping {
  const phase = new Int32Array(dag.size);
  for (const task of dag.order) {
    dag.parents.each(
      task,
      (parent) => phase[task] = Math.max(phase[task], phase[parent] + (kinds[parent] === kinds[task] ? 0 : 1)),
    );
  }
  return { level: (task) => phase[task], kind: (task) => kinds[task] };
}

/** The first part in which each name differs from the others: `a.b.c` and `a.d.e` give `b` and `d`. */
function namespaces(names: readonly string[], separator: RegExp): string[] {
  const parts = names.map((name) => name.split(separator));
  const shared = Math.max(0, parts[0].findIndex((part, place) => parts.some((other) => other[place] !== part)));
  return parts.map((own) => own[shared] ?? "");
}

/**
 * The ways to group a graph's tasks that are small enough to lay out, from the finest to the coarsest. There is always
 * one, so a drawing of any graph costs the layout about the same.
 */
export function* blockGraphs(dag: Dag): Generator<BlockGraph> {
  const depth = depths(dag);
  const level = (task: number) => depth[task];
  const whole = dag.size <= SMALL_GRAPH && group(dag, depth, { level, kind: (task) => task }, true);
  if (whole) yield whole;

  const stems = dag.names.map((name) => name.replace(/#\d+$/, "").replace(/\d+/g, "0"));
  const band = Math.ceil((depth.reduce((a, b) => Math.max(a, b)) + 1) / BANDS);
  const groupings = [
    () => ({ level, kind: (task: number) => stems[task] }),
    () => inPhases(dag, stems),
    () => inPhases(dag, namespaces(stems, /[./:\\]+/)),
    () => inPhases(dag, namespaces(stems, /\P{L}+/u)),
  ];
  for (const grouping of groupings) {
    const graph = group(dag, depth, grouping());
    // One block for all would show nothing of the order.
    if (graph && graph.blocks.length > 1) yield graph;
  }
  yield group(dag, depth, { level: (task) => Math.floor(depth[task] / band), kind: () => "" })!;
}
