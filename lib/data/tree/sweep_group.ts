// A sweep group has a member for each state of a parameter space, and the space as an attribute.
import { isPlainObject } from "../../base/objects.ts";
import { quote } from "../../base/wording.ts";
import { type Position, readSpace, type Space, subspace } from "../../engine/sweep/space.ts";
import { DataError, type Labelled } from "../array/array.ts";
import { nodeAt, read } from "./access.ts";
import { isTree, type Tree } from "./nodes.ts";

/** A sweep group, read. */
export interface Sweep {
  readonly path: string;
  /** Undefined if the group has none. */
  readonly space: Space | undefined;
  /** The name of each member, by its state. */
  readonly members: ReadonlyMap<number, string>;
}

/** A point of a sweep. `path` is that of its member, if it has one. */
export interface Run extends Position {
  readonly path: string | undefined;
}

/** The paths of the sweep groups in a tree, outside its files. */
export function sweepPaths(tree: Tree, path: string = ""): string[] {
  if (tree.kind !== "Group") return [];
  if (tree.type === "sweep") return [path];
  return Object.entries(tree.members).flatMap(([name, member]) => sweepPaths(member, path ? `${path}/${name}` : name));
}

/**
 * Reads the group at `path` as a sweep. Its space is the attribute `pspace`, or else one that is tagged as a space.
 *
 * @throws {DataError} if it is none, or its members are not the states of its space.
 */
export async function readSweep(tree: Tree, path: string): Promise<Sweep> {
  const node = await nodeAt(tree, path);
  if (node.kind !== "Group") throw new DataError(`${quote(path)} is no group, so it is no sweep`);
  const members = new Map<number, string>();
  for (const name of Object.keys(node.members)) {
    if (!/^\d+$/.test(name)) {
      throw new DataError(
        `The members of the sweep ${quote(path)} must be named by their states, but one is ${quote(name)}`,
      );
    }
    const twin = members.get(Number(name));
    if (twin !== undefined) {
      throw new DataError(
        `${quote(twin)} and ${quote(name)} are the same state of the sweep ${
          quote(path)
        }. Is one left from an earlier sweep?`,
      );
    }
    members.set(Number(name), name);
  }
  const unpacked = (value: unknown) => isTree(value) && value.kind === "Leaf" ? value.value : value;
  const written = unpacked(node.attrs.pspace) ??
    Object.values(node.attrs).map(unpacked).find((value) => isPlainObject(value) && "!pspace" in value);
  return { path, space: written === undefined ? undefined : readSpace(written), members };
}

/**
 * The dimensions of a sweep, and those of its points that `selector` leaves.
 *
 * @throws {DataError} if it has no space.
 */
export function runsOf({ path, space, members }: Sweep, selector: unknown): { dims: string[]; runs: Run[] } {
  if (!space) {
    throw new DataError(
      `The sweep ${quote(path)} has no parameter space. Load one with an entry "pspace" that has "load_as_attr: true"`,
    );
  }
  const { dims, points } = subspace(space, selector);
  const runs = points.map(({ state, id, coords }) => (
    { state, id, coords, path: members.has(state) ? `${path}/${members.get(state)}` : undefined }
  ));
  return { dims: dims.map(({ name }) => name), runs };
}

const someOf = (names: readonly string[]) => names.slice(0, 5).join(", ") + (names.length > 5 ? " and more" : "");

/** Says which members are no points of the space. Where there are such, any member may be of another space. */
export function surplusIn({ path, space, members }: Sweep): string | undefined {
  const states = new Set(space?.points.map(({ state }) => state)).add(0);
  const others = [...members].filter(([state]) => !states.has(state)).map(([, name]) => name).sort();
  if (!space || others.length === 0) return undefined;
  return `The sweep ${quote(path)} has members that are no points of its space (${someOf(others)}). ` +
    "If an earlier sweep has left them, others may be left from it too, and stand for other parameters now";
}

/** Says which of `runs` have no data, if any have none. */
export function lackIn({ path }: Sweep, runs: readonly Run[]): string | undefined {
  const absent = runs.filter((run) => run.path === undefined).map(({ id }) => id);
  if (absent.length === 0) return undefined;
  return `The sweep ${quote(path)} has no data for ${absent.length} of ${runs.length} states (${someOf(absent)})`;
}

/** What {@link combineSweep} takes from a sweep. */
export interface CombineSweepOptions {
  /** For some dimensions, the value or the values to keep. */
  readonly subspace?: Readonly<Record<string, unknown>>;
  /** Whether a state without data gives missing values instead of an error. */
  readonly allowMissing?: boolean;
}

/**
 * What is at `field` in each member of the sweep group at `path`, as one array along the swept parameters.
 *
 * @throws {DataError} if a state has no data, or a file cannot be read.
 */
export async function combineSweep(
  tree: Tree,
  path: string,
  field: string,
  options: CombineSweepOptions = {},
): Promise<Labelled> {
  const sweep = await readSweep(tree, path);
  const { dims, runs } = runsOf(sweep, options.subspace);
  const [lack, surplus] = [options.allowMissing ? undefined : lackIn(sweep, runs), surplusIn(sweep)];
  if (surplus) console.warn(`warning: ${surplus}`);
  if (lack) throw new DataError(`${lack}. Choose a subspace, or set allowMissing`);
  const points = [];
  for (const { coords, path } of runs) points.push({ coords, value: path && await read(tree, `${path}/${field}`) });
  return (await import("./stacking.ts")).stack(points, dims, { name: field.split("/").at(-1) });
}
