// Reaching into the data tree. A file is read only when a path leads into it.
import { basename } from "node:path";
import { isPlainObject } from "../../base/objects.ts";
import { didYouMean, printable, quote } from "../../base/wording.ts";
import { DataError, isLabelled, labelled } from "../array/array.ts";
import type { Parts } from "../formats/format_module.ts";
import { LOADERS, loading, TABLE_LOADERS } from "./loaders.ts";
import { type Group, group, isTree, type Leaf, leaf, type Source, type Tree } from "./nodes.ts";

/** What a loader gave for `node`, as a node with the attributes of both. */
function settled(given: unknown, { attrs }: Tree): Tree {
  const node = isTree(given) ? given : leaf(given);
  return Object.keys(attrs).length === 0 ? node : { ...node, attrs: { ...node.attrs, ...attrs } };
}

async function load(node: Tree, way: "read" | "peek"): Promise<Tree> {
  if (node.kind === "Leaf" && node.isLoaderResult) return await load(settled(node.value, node), way);
  if (node.kind !== "Unread" || (way === "peek" && node.summary !== undefined)) return node;
  const { source } = node;
  const format = await LOADERS.get(source.loader)!();
  return settled(await loading(source, () => (format[way] ?? format.read)(source)), node);
}

/** A node with its attributes and members, and without large values where its format allows that. */
export function peek(node: Tree): Promise<Tree> {
  return load(node, "peek");
}

/**
 * A node as a group or a leaf, read from its file if need be.
 *
 * @throws {DataError} with the file and its load entry.
 */
export async function open(node: Tree): Promise<Group | Leaf> {
  return await load(node, "read") as Group | Leaf;
}

const isNumbered = ({ type }: Group) => type === "indexed" || type === "time_series" || type === "sweep";

/** The key of the member that `name` means: also a number without its zeros, or a file with its extension. */
function keyIn(parent: Group, name: string): string | undefined {
  if (Object.hasOwn(parent.members, name)) return name;
  const isNumber = isNumbered(parent) && /^\d+$/.test(name);
  return Object.entries(parent.members).find(([key, member]) =>
    isNumber
      ? /^\d+$/.test(key) && Number(key) === Number(name)
      : member.kind === "Unread" && !member.source.inside && basename(member.source.file) === name
  )?.[0];
}

/** The parts of a value that a path can lead to: the variables of a dataset, and the items of a mapping or a list. */
export function partsOf(value: unknown): Map<string, unknown> | undefined {
  if (isLabelled(value)) {
    const variables = value.kind === "Dataset" ? value.variables : {};
    const all = Object.entries({ ...variables, ...value.coords, ...variables });
    return new Map(all.map(([name, variable]) => [name, labelled(variable, value.coords, name)]));
  }
  if (isPlainObject(value) && Object.keys(value).join() === "!pspace") return partsOf(value["!pspace"]);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [String(key), item]));
  const isMapping = isPlainObject(value) && !(value.kind === "ndarray" && ArrayBuffer.isView(value.data));
  return isMapping || Array.isArray(value) ? new Map(Object.entries(value)) : undefined;
}

function missing(what: string, name: string, trail: readonly string[], names: readonly string[]): DataError {
  const place = trail.length > 0 ? quote(trail.join("/")) : "The data tree";
  const listed = names.slice(0, 8).map(printable).join(", ") +
    (names.length > 8 ? ` and ${names.length - 8} more` : "");
  return new DataError(
    `${place} has no ${what} ${quote(name)}${didYouMean(name, names) || (listed && `, only ${listed}`)}`,
  );
}

function namesIn(path: string): string[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

/** How many of `names` make the name of a part. That of a column may have slashes, as "speed (m/s)" does. */
function lengthIn(parts: Parts | undefined, names: readonly string[]): number {
  return names.findIndex((_, last) => parts?.has(names.slice(0, last + 1).join("/"))) + 1;
}

/** The member or the attribute that `names` begin with, and how many of them that takes. */
async function step(node: Tree, names: readonly string[], trail: readonly string[]): Promise<[Tree, number]> {
  const [name] = names;
  const format = node.kind === "Unread" && name[0] !== "@" ? await LOADERS.get(node.source.loader)!() : undefined;
  if (node.kind === "Unread" && format?.parts) {
    const parts = await loading(node.source, () => format.parts!(node.source));
    const count = lengthIn(parts, names);
    if (count === 0) throw missing("member", name, trail, [...parts.keys()]);
    return [leaf(await loading(node.source, () => parts.get(names.slice(0, count).join("/")))), count];
  }
  const seen = await peek(node);
  const key = seen.kind === "Group" ? keyIn(seen, name) : undefined;
  if (key !== undefined) return [(seen as Group).members[key], 1];
  const parts = seen.kind === "Group" || name[0] === "@" ? undefined : partsOf((await open(seen) as Leaf).value);
  const count = lengthIn(parts, names);
  if (count > 0) return [leaf(parts!.get(names.slice(0, count).join("/"))), count];
  if (name[0] !== "@") {
    throw missing("member", name, trail, seen.kind === "Group" ? Object.keys(seen.members) : [...parts?.keys() ?? []]);
  }
  const attrs = { ...seen.kind === "Leaf" && isLabelled(seen.value) && seen.value.attrs, ...seen.attrs };
  if (name === "@" || Object.hasOwn(attrs, name.slice(1))) {
    return [leaf(name === "@" ? attrs : attrs[name.slice(1)]), 1];
  }
  throw missing("attribute", name.slice(1), trail, Object.keys(attrs));
}

/** The node at a path, which may still be unread. */
export async function at(tree: Tree, path: string): Promise<Tree> {
  const names = namesIn(path);
  for (let done = 0; done < names.length;) {
    const [next, count] = await step(tree, names.slice(done), names.slice(0, done));
    [tree, done] = [next, done + count];
  }
  return tree;
}

/**
 * The node at a path such as `runs/12/data/energy`, with its attributes and members. A path goes on into mappings,
 * lists and datasets. `@units` in it is an attribute, and `@` all of them.
 *
 * @throws {DataError} if there is nothing at the path, or a file on the way cannot be read.
 */
export async function nodeAt(tree: Tree, path: string = ""): Promise<Tree> {
  return await peek(await at(tree, path));
}

/**
 * The value at a path, as {@link nodeAt} follows it: that of a leaf, the members of an indexed, labelled or time series
 * group as one labelled array, or any other group as it is.
 *
 * @throws {DataError} if there is nothing at the path, or a file cannot be read.
 */
export async function read(tree: Tree, path: string = ""): Promise<unknown> {
  const node = await open(await at(tree, path));
  if (node.kind === "Leaf") return node.value;
  if (!["indexed", "labelled", "time_series"].includes(node.type)) return node;
  const members: [string, Leaf][] = [];
  for (const [name, member] of Object.entries(node.members)) {
    const opened = await open(member);
    if (opened.kind === "Group") return node;
    members.push([name, opened]);
  }
  return (await import("./groups.ts")).combineMembers(node, members, namesIn(path).at(-1));
}

/** As much of a tree as `path` needs, so that a task is not sent the rest. It reads no file. */
export function pruned(tree: Tree, path: string): Tree {
  const cut = (node: Tree, [name, ...rest]: readonly string[]): Tree => {
    const key = node.kind === "Group" && name !== undefined ? keyIn(node, name) : undefined;
    if (key === undefined) return node;
    return group({ [key]: cut((node as Group).members[key], rest) }, {}, (node as Group).type);
  };
  return cut(tree, namesIn(path));
}

/**
 * The table that `path` leads to or into, its own path, and a tree of nothing else. It reads no file, and lists a folder only if it is
 * not in `folders` yet.
 */
export async function tableOn(
  tree: Tree,
  path: string,
  folders: Map<string, Tree>,
): Promise<{ source: Source; path: string; tree: Tree } | undefined> {
  const trail: string[] = [];
  let node = tree;
  for (const name of namesIn(path)) {
    if (node.kind === "Unread" && node.source.loader === "folder") {
      const { file } = node.source;
      node = folders.get(file) ?? folders.set(file, await peek(node).catch(() => group())).get(file)!;
    }
    const key = node.kind === "Group" ? keyIn(node, name) : undefined;
    if (key === undefined) break;
    node = (node as Group).members[key];
    trail.push(name);
  }
  if (node.kind !== "Unread" || !TABLE_LOADERS.includes(node.source.loader)) return undefined;
  const alone = trail.reduceRight<Tree>((inner, name) => group({ [name]: inner }), node);
  return { source: node.source, path: trail.join("/"), tree: alone };
}

/**
 * Opens each file that has been put into a tree, as far as {@link peek} does.
 *
 * @throws {DataError} for the first that cannot be read, unless `onError` takes it.
 */
export async function readFiles(tree: Tree, onError?: (error: Error) => void): Promise<void> {
  if (tree.kind !== "Group") await peek(tree).catch(onError);
  else for (const member of Object.values(tree.members)) await readFiles(member, onError);
}
