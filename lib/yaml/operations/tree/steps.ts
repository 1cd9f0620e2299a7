// The bodies of the tasks that `data_manager`, `select`, `select_and_combine` and `plots` stand for.
import { DataError } from "../../../data/array/array.ts";
import { read, readFiles } from "../../../data/tree/access.ts";
import { isTree, leaf, type Tree } from "../../../data/tree/nodes.ts";
import type { Figure } from "../../../display/figure.ts";
import { importTasks } from "../../../engine/define/importing.ts";
import { getItem } from "../python/items.ts";
import type { Callable, Keywords } from "../python/keywords.ts";

/** What a path leads to from a base, which may also be a mapping, a table or a list that a task has made. */
export function follow(base: unknown, path: unknown): unknown {
  if (isTree(base)) return read(base, [path].flat().join("/"));
  try {
    return getItem(base, path);
  } catch (error) {
    if (typeof path === "string") return read(leaf(base), path);
    throw error;
  }
}

/** The tree, once each of its files has proved readable. */
export async function check(tree: Tree): Promise<Tree> {
  await readFiles(tree);
  return tree;
}

type Outcome = { readonly value: unknown } | { readonly fault: string };

/** What is at each path of one table. A fault is kept for the task that selects that path. */
export async function readPaths(tree: Tree, paths: readonly string[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const path of paths) {
    outcomes.push(await read(tree, path).then((value) => ({ value }), ({ message }) => ({ fault: message })));
  }
  return outcomes;
}

/** One of the values of {@link readPaths}. */
export function takeRead(outcomes: readonly Outcome[], place: number): unknown {
  const outcome = outcomes[place];
  if ("fault" in outcome) throw new DataError(outcome.fault);
  return outcome.value;
}

/** The values at the points of a sweep as one array. */
export async function combine(
  points: { coords: Record<string, unknown>; value: unknown }[],
  dims: string[],
  name: string,
): Promise<unknown> {
  return (await import("../../../data/tree/stacking.ts")).stack(points, dims, { name });
}

/** The keys that are about a figure as a whole, and so hold for the user's own plot function too. */
export const FIGURE_KEYS: readonly string[] = ["helpers", "figsize", "dpi", "style", "add_legend"];

/** What a figure is drawn by, and where it goes. */
export interface PlotSetup {
  readonly files: readonly string[];
  /** The user's own plot function. */
  readonly own?: { readonly module: string; readonly name: string };
}

/** Draws a figure of the results in `data`, and writes its files. */
export async function plot({ files, own }: PlotSetup, data: Keywords, keys: Keywords = {}): Promise<Figure> {
  const [{ customFigure, facetGrid }, { saveFigure }] = await Promise.all([
    import("../../../data/plot/draw.ts"),
    import("../../../data/plot/export/save.ts"),
  ]);
  const draw = own && await importTasks(own.module, (exports) => exports[own.name] as Callable);
  const options = draw ? Object.fromEntries(FIGURE_KEYS.map((key) => [key, keys[key]])) : keys;
  const svg = draw
    ? await customFigure((Plot) => draw({ ...keys, data, Plot }), options)
    : await facetGrid(data.data, options);
  for (const file of files) await saveFigure(svg, file, options);
  return { kind: "Figure", files, svg };
}
