import { Graph, layout } from "@dagrejs/dagre";
import type { Dag } from "../../engine/graph/dag.ts";
import { sharedNamespace } from "../run_view.ts";
import { describeTraits } from "../traits.ts";
import { blockLabel, captionOf, type Label, taskLabels } from "./labels.ts";
import { type BlockGraph, blockGraphs } from "./layout_blocks.ts";

/** A place in a drawing. */
export type Point = readonly [x: number, y: number];

/** A rectangle, by its top left corner. */
export type Box = readonly [x: number, y: number, width: number, height: number];

/** Where everything in a drawing is. */
export interface Layout {
  readonly width: number;
  readonly height: number;
  /** Whether edges point down, or else to the right. */
  readonly vertical: boolean;
  /** By task. One that shares its block is a cell of that block's grid. */
  readonly boxes: readonly Box[];
  readonly blocks: readonly {
    readonly box: Box;
    readonly label: string;
    readonly tasks: readonly number[];
    /** Of its tasks, unless they are only squares. */
    readonly labels: readonly string[] | undefined;
  }[];
  readonly blockOf: readonly number[];
  readonly edges: readonly { readonly from: number; readonly to: number; readonly points: readonly Point[] }[];
}

/** The sizes of a drawing. `column` is the width of a character of the labels' font. */
export const SIZES = { column: 7.3, row: 30, sign: 28, padding: 9, square: 18, gap: 3 };

/** What a second line adds to the height of a box, and the width of a character there. */
const CAPTION = { height: 14, column: 6.1 };

/** The columns that a caption keeps free for what the page writes there: a map's progress, or `teardown failed`. */
const KEPT_COLUMNS = { map: 24, fixture: 15 };

/** The view that a drawing should fill, and how far it may shrink for that and still be read. */
const VIEW = { width: 1080, height: 580 };
const LEGIBLE = { named: 0.6, squares: 0.42 };

/** In a graph of more tasks, a block has no room for their names. */
const MOST_NAMED = 100;

interface Shape {
  readonly label: Label;
  readonly width: number;
  readonly height: number;
  /** Of its grid. */
  readonly columns: number;
  readonly cell: readonly [width: number, height: number];
  /** Of its tasks, if they are more than squares. */
  readonly labels: readonly Label[] | undefined;
}

/** The width of a task's caption. Zero if it has none. */
function captionWidth(dag: Dag, task: number): number {
  const traits = dag.traits.get(task);
  if (!traits) return 0;
  const kept = traits.map ? KEPT_COLUMNS.map : traits.fixture ? KEPT_COLUMNS.fixture : 0;
  return Math.max(captionOf(describeTraits(dag, task)).columns, kept) * CAPTION.column;
}

/** `caption` is the width of its widest caption. `aspect` is the width that its grid should have, over its height. */
function shapeOf(names: readonly string[], labels: Shape["labels"], caption: number, aspect: number): Shape {
  const { column, row, sign, padding, square, gap } = SIZES;
  const widest = Math.max(...labels?.map(({ columns }) => columns) ?? []);
  const cell: Shape["cell"] = labels
    ? [sign + Math.ceil(Math.max(widest * column, caption)) + padding + 2, row + (caption > 0 ? CAPTION.height : 0)]
    : [square, square];
  if (names.length === 1) return { label: labels![0], width: cell[0], height: cell[1], columns: 1, cell, labels };

  const pitch = cell[0] + gap;
  const wanted = Math.min(names.length, Math.ceil(Math.sqrt(aspect * names.length * cell[1] / cell[0])));
  const label = blockLabel(names, Math.floor(wanted * pitch / column));
  const text = Math.ceil(label.columns * column);
  const columns = Math.min(names.length, Math.max(Math.floor(text / pitch), wanted));
  const height = row - 2 + Math.ceil(names.length / columns) * (cell[1] + gap) - gap + padding;
  return { label, width: Math.max(text, columns * pitch - gap) + 2 * padding, height, columns, cell, labels };
}

/** What the boxes of a graph say. */
interface Texts {
  readonly names: readonly string[];
  /** The width of each task's caption. */
  readonly captions: readonly number[];
  labelOf(name: string): Label;
}

function place(
  { names, captions, labelOf }: Texts,
  { blocks, blockOf, edges, slimness }: BlockGraph,
  vertical: boolean,
  named: boolean,
): Layout {
  // In a long and narrow graph, the grids lie across the flow.
  const aspect = VIEW.width / VIEW.height * (vertical ? slimness : 1 / slimness);
  const shapes = blocks.map((tasks) => {
    const caption = tasks.reduce((widest, task) => Math.max(widest, captions[task]), 0);
    const own = tasks.map((task) => names[task]);
    return shapeOf(own, named || own.length === 1 ? own.map(labelOf) : undefined, caption, aspect);
  });
  const spacing = { nodesep: 14, edgesep: 8, ranksep: vertical ? 36 : 48, marginx: 16, marginy: 16 };
  const graph = new Graph().setGraph({ rankdir: vertical ? "TB" : "LR", ...spacing });
  shapes.forEach(({ width, height }, block) => graph.setNode(`b${block}`, { width, height }));
  for (const [from, to] of edges) graph.setEdge(`b${from}`, `b${to}`, {});
  layout(graph);

  const boxes: Box[] = new Array(blockOf.length);
  const placed = blocks.map((tasks, block) => {
    const { label, width, height, columns, cell, labels } = shapes[block];
    const centre = graph.node(`b${block}`);
    const box: Box = [Math.round(centre.x - width / 2), Math.round(centre.y - height / 2), width, height];
    const { padding, row, gap } = SIZES;
    tasks.forEach((task, at) => {
      const x = box[0] + padding + (cell[0] + gap) * (at % columns);
      boxes[task] = tasks.length === 1
        ? box
        : [x, box[1] + row - 2 + (cell[1] + gap) * Math.floor(at / columns), ...cell];
    });
    return { box, label: label.text, tasks, labels: labels?.map(({ text }) => text) };
  });

  /** The middle of a block's side, and a point a little way out from it. `way` is 1 where edges leave. */
  const port = ([x, y, width, height]: Box, way: number): Point[] =>
    [0, 12].map((out) =>
      vertical
        ? [x + width / 2, y + height / 2 + way * (height / 2 + out)]
        : [x + width / 2 + way * (width / 2 + out), y + height / 2]
    );
  const routed = edges.map(([from, to]) => {
    const bends: { x: number; y: number }[] = graph.edge(`b${from}`, `b${to}`).points.slice(1, -1);
    const points = bends.map(({ x, y }): Point => [x, y]);
    return { from, to, points: [...port(placed[from].box, 1), ...points, ...port(placed[to].box, -1).reverse()] };
  });
  const [width, height] = [graph.graph().width, graph.graph().height].map((size) => Math.ceil(size) || 1);
  return { width, height, vertical, boxes, blocks: placed, blockOf: [...blockOf], edges: routed };
}

/**
 * Lays a graph out in layers, to the right or downwards, whichever shows it larger. It is grouped as finely as can be
 * read at a glance. With `exact`, a small graph is not grouped at all.
 */
export function layOut(dag: Dag, exact = false): Layout {
  const scale = ({ width, height }: Layout) => Math.min(VIEW.width / width, VIEW.height / height, 1);
  const namespace = sharedNamespace(dag.names);
  const names = dag.names.map((name) => name.slice(namespace));
  const texts = { names, captions: names.map((_, task) => captionWidth(dag, task)), labelOf: taskLabels(names) };
  const isSmall = dag.size <= MOST_NAMED;
  let best: Layout | undefined;
  for (const named of isSmall ? [true, false] : [false]) {
    for (const graph of blockGraphs(dag)) {
      const [across, down] = [false, true].map((vertical) => place(texts, graph, vertical, named));
      const layout = scale(down) > scale(across) ? down : across;
      // Detail is given up only for a clear gain.
      if (!best || scale(layout) > 1.4 * scale(best)) best = layout;
      if (scale(best) >= LEGIBLE[isSmall ? "named" : "squares"] || (exact && graph.blocks.length === dag.size)) {
        return best;
      }
    }
  }
  return best!;
}
