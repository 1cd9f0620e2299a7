// Makes a graphology graph of a group with the members `nodes` and `edges`.
import type { MultiGraph } from "graphology";
import { badValue, checkBoolean, checkOptions, checkRecord, checkStrings } from "../../base/checks.ts";
import { setOwn } from "../../base/objects.ts";
import { plural, preview, quote } from "../../base/wording.ts";
import { align, indexOf } from "../array/alignment.ts";
import { type DataArray, DataError, isDataset, sizeOf } from "../array/array.ts";
import { toList } from "../array/create.ts";
import { elementAt, type Scalar } from "../array/element_types.ts";
import { type Indexers, isel, sel } from "../array/indexing.ts";
import { shapeText } from "../array/ndarray.ts";
import { spread, takeLabelled } from "../array/strided.ts";
import { at, open, read } from "./access.ts";
import { type Group, isTree, type Tree } from "./nodes.ts";
import { asLabelled } from "./stacking.ts";

/** A graph of the package graphology. Its `type` and `multi` say of which kind. */
export type Graph = MultiGraph;

/** Options of {@link createGraph}, under dantro's names. A member without a selected dimension is taken whole. */
export interface CreateGraphOptions {
  /** Whether edges have a direction. By default as the group's attribute `directed` says, or else not. */
  readonly directed?: boolean;
  /** Whether two nodes can have several edges. By default as the group's attribute `parallel` says. */
  readonly parallel_edges?: boolean;
  /** The members that hold a value for each node. */
  readonly node_props?: readonly string[];
  /** The members that hold a value for each edge. */
  readonly edge_props?: readonly string[];
  /** What to select by label. */
  readonly sel?: Indexers<Scalar>;
  /** What to select by position. */
  readonly isel?: Indexers<number>;
  /** The label to select along `time`. */
  readonly at_time?: Scalar;
  /** The position to select along `time`. */
  readonly at_time_idx?: number;
  /** Whether properties go with nodes and edges by their labels, instead of by position. */
  readonly align?: boolean;
  /** The dimensions that stay although they have the length 1. By default the group's attribute `keep_dim`. */
  readonly keep_dim?: readonly string[];
}

/** What selecting and the group's attributes have settled. */
interface Choice {
  readonly group: Group;
  readonly byLabel: Indexers<Scalar>;
  readonly byPosition: Indexers<number>;
  readonly kept: readonly string[];
  readonly aligned: boolean;
}

/** Nodes or edges along the first dimension, and the places that are no padding of a time series. */
interface Entities {
  readonly noun: "node" | "edge";
  readonly array: DataArray;
  readonly places: readonly number[];
}

const asGiven = (value: unknown) => value;
const OPTIONS = {
  directed: checkBoolean,
  parallel_edges: checkBoolean,
  node_props: checkStrings,
  edge_props: checkStrings,
  sel: checkRecord,
  isel: checkRecord,
  at_time: asGiven,
  at_time_idx: asGiven,
  align: checkBoolean,
  keep_dim: checkStrings,
};

/** Programs without booleans write 0 and 1, and some a list of one. */
function flagOf({ attrs }: Group, name: string): boolean | undefined {
  const value = attrs[name];
  if (value === undefined) return undefined;
  if (/^(true|false|0|1)$/i.test(String(value))) return /true|1/i.test(String(value));
  throw new DataError(badValue(`The attribute ${quote(name)}`, "true or false", value).message);
}

function choiceOf(group: Group, options: CreateGraphOptions): Choice {
  const { at_time, at_time_idx, keep_dim, align = false } = options;
  const byLabel = { ...options.sel, ...at_time !== undefined && { time: at_time } };
  const byPosition = { ...options.isel, ...at_time_idx !== undefined && { time: at_time_idx } };
  const twice = Object.keys(byLabel).find((dim) => Object.hasOwn(byPosition, dim));
  if (twice !== undefined) throw new DataError(`${quote(twice)} is selected both by label and by position. Keep one`);
  const kept = keep_dim ?? checkStrings(group.attrs.keep_dim ?? [], 'The attribute "keep_dim"');
  return { group, byLabel, byPosition, kept, aligned: align };
}

/** What is selected of a member. It loses dimensions of the length 1 for as long as it has more than `rank`. */
async function selected({ group, byLabel, byPosition, kept }: Choice, name: string, rank: number): Promise<DataArray> {
  const value = await read(await at(group, name));
  try {
    if (isTree(value) || isDataset(value)) throw new DataError("It must be an array, or a time series of arrays");
    let array = asLabelled(value) as DataArray;
    const own = <T>(all: Indexers<T>) =>
      Object.fromEntries(Object.entries(all).filter(([dim]) => array.dims.includes(dim)));
    array = sel(array, own(byLabel));
    array = isel(array, own(byPosition));
    for (const dim of array.dims.filter((dim, axis) => array.shape[axis] === 1 && !kept.includes(dim))) {
      if (array.dims.length > rank) array = takeLabelled(array, dim, 0);
    }
    return array;
  } catch (cause) {
    throw new DataError(`The member ${quote(name)}: ${(cause as Error).message}`, { cause });
  }
}

function withFirst(array: DataArray, first: string): DataArray {
  const dims = [first, ...array.dims.filter((dim) => dim !== first)];
  return { ...array, ...spread(array, new Map(dims.map((dim) => [dim, array.shape[array.dims.indexOf(dim)]]))) };
}

const isMissing = (element: unknown) => element === "" || Number.isNaN(element);

/** The places along the first dimension that hold anything. */
function filledPlaces({ shape, data }: DataArray): number[] {
  const width = sizeOf(shape.slice(1));
  const isFilled = (place: number) => {
    for (let at = place * width; at < (place + 1) * width; at++) if (!isMissing(data[at])) return true;
    return false;
  };
  return Array.from({ length: shape[0] }, (_, place) => place).filter(isFilled);
}

function wrongShape(name: string, expected: string, { dims, shape }: DataArray): DataError {
  const hint = dims.includes("time") ? "Choose a time with at_time or at_time_idx" : "Select a part with sel or isel";
  const found = `${shapeText(shape)} along (${dims.join(", ")})`;
  return new DataError(`The member ${quote(name)} must have the shape ${expected}, but it has ${found}. ${hint}`);
}

async function nodesOf(choice: Choice): Promise<Entities> {
  const array = await selected(choice, "nodes", 1);
  if (array.dims.length !== 1) throw wrongShape("nodes", "(n,)", array);
  return { noun: "node", array, places: filledPlaces(array) };
}

async function edgesOf(choice: Choice): Promise<Entities> {
  const given = await selected(choice, "edges", 2);
  if (given.data.length === 0) return { noun: "edge", array: given, places: [] };
  const isTransposed = flagOf(choice.group, "edge_container_is_transposed");
  const axis = (isTransposed ?? given.shape[1] !== 2) ? 1 : 0;
  if (given.dims.length !== 2 || given.shape[1 - axis] !== 2) {
    throw wrongShape("edges", isTransposed === undefined ? "(n, 2) or (2, n)" : axis ? "(2, n)" : "(n, 2)", given);
  }
  const array = withFirst(given, given.dims[axis]);
  return { noun: "edge", array, places: filledPlaces(array) };
}

/** The member `name` with its first dimension along `entities`, and the place in it of each of them. */
async function propertyOf(choice: Choice, name: string, entities: Entities): Promise<[DataArray, readonly number[]]> {
  const { noun, array: { dims: [dim], shape: [length] }, places } = entities;
  const given = await selected(choice, name, 1);
  const isNamed = given.dims.includes(dim) && !/^dim_\d+$/.test(dim);
  const along = isNamed ? dim : given.dims.find((other) => other !== "time");
  if (along === undefined) throw new DataError(`The member ${quote(name)} must have a value for each ${noun}`);
  const array = withFirst(given, along);
  if (choice.aligned && along === dim && indexOf(array, dim) && indexOf(entities.array, dim)) {
    return [align([entities.array, array], { join: "left", exclude: array.dims.slice(1) })[1], places];
  }
  const filled = filledPlaces(array);
  const taken = new Set(places);
  if (array.shape[0] === length && filled.every((place) => taken.has(place))) return [array, places];
  if (filled.length === places.length) return [array, filled];
  if (array.shape[0] >= places.length && (filled.at(-1) ?? -1) < places.length) return [array, [...places.keys()]];
  throw new DataError(
    `The member ${quote(name)} has ${plural(filled.length, "value")} for ${plural(places.length, noun)}. ` +
      `If both have labels, align: true pairs them by those`,
  );
}

/** The properties of each of `entities`, and all arrays that were read for them. */
async function propertiesOf(choice: Choice, names: readonly string[], entities: Entities) {
  const records = entities.places.map((): Record<string, unknown> => ({}));
  const arrays = [entities.array];
  for (const name of entities.places.length > 0 ? names : []) {
    const [array, places] = await propertyOf(choice, name, entities);
    const values = toList(array) as readonly unknown[];
    places.forEach((place, index) => setOwn(records[index], name, values[place]));
    arrays.push(array);
  }
  return { records, arrays };
}

/**
 * Makes a graph of a group whose member `nodes` lists the nodes, and whose member `edges` has a row or a column for
 * each edge. The labels that were selected, such as the time, become attributes of the graph.
 *
 * @throws {DataError} if a member is missing or has the wrong shape, or a property does not fit the nodes or edges.
 */
export async function createGraph(tree: Tree, options: CreateGraphOptions = {}): Promise<Graph> {
  const checked = checkOptions(options, OPTIONS) as CreateGraphOptions;
  const group = isTree(tree) ? await open(tree) : undefined;
  if (group?.kind !== "Group") {
    throw new DataError(`A graph is made of a group, but this is ${preview(group?.value ?? tree)}`);
  }
  const choice = choiceOf(group, checked);
  const { directed = flagOf(group, "directed"), parallel_edges: multi = flagOf(group, "parallel") } = checked;
  const [nodes, edges] = [await nodesOf(choice), await edgesOf(choice)];
  const ofNodes = await propertiesOf(choice, checked.node_props ?? [], nodes);
  const ofEdges = await propertiesOf(choice, checked.edge_props ?? [], edges);

  const { DirectedGraph, MultiDirectedGraph, MultiUndirectedGraph, UndirectedGraph } = await import("graphology");
  const kinds = multi ? [MultiUndirectedGraph, MultiDirectedGraph] : [UndirectedGraph, DirectedGraph];
  const graph = new kinds[directed ? 1 : 0]();
  for (const { coords } of [...ofNodes.arrays, ...ofEdges.arrays]) {
    for (const [name, coord] of Object.entries(coords)) {
      if (coord.dims.length === 0 && !graph.hasAttribute(name)) graph.setAttribute(name, elementAt(coord, 0));
    }
  }
  nodes.places.forEach((place, index) => graph.mergeNode(elementAt(nodes.array, place), ofNodes.records[index]));
  edges.places.forEach((place, index) => {
    const ends = [elementAt(edges.array, 2 * place), elementAt(edges.array, 2 * place + 1)] as const;
    if (ends.some(isMissing)) throw new DataError(`The edge ${preview(ends)} lacks one of its nodes`);
    if (multi === undefined && graph.hasEdge(...ends)) {
      throw new DataError(
        `The edge ${preview(ends)} is there twice. Set parallel_edges to true for both, or false for the last`,
      );
    }
    const key = multi || !graph.hasEdge(...ends) ? String(index) : graph.edge(...ends);
    graph.mergeEdgeWithKey(key, ...ends, ofEdges.records[index]);
  });
  return graph;
}
