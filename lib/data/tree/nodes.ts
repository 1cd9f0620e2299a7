// The data tree is plain data, like the arrays in it. So any part of it crosses threads and the codec as it is.
import { isPlainObject } from "../../base/objects.ts";
import type { Attrs } from "../array/array.ts";

/** What the members of a group are, which says how they combine. */
export type GroupType = "plain" | "indexed" | "labelled" | "time_series" | "sweep" | "graph";

/** Nodes by name. */
export interface Group {
  /** What tells it from other objects. */
  readonly kind: "Group";
  /** What its members are. */
  readonly type: GroupType;
  /** What describes it. */
  readonly attrs: Attrs;
  /** What is in it. */
  readonly members: Readonly<Record<string, Tree>>;
}

/** A value with attributes. */
export interface Leaf {
  /** What tells it from other objects. */
  readonly kind: "Leaf";
  /** What describes it. */
  readonly attrs: Attrs;
  /** What it holds. */
  readonly value: unknown;
  /** Set where the value is what a user's loader gave, which may be a node itself. */
  readonly isLoaderResult?: true;
}

/** A file, or a part of one, and how to read it. */
export interface Source {
  /** An absolute path. */
  readonly file: string;
  /** The path inside the file, if it is only a part. */
  readonly inside?: string;
  /** The name of a built-in loader. */
  readonly loader: string;
  /** The loader's own keys. */
  readonly options: Attrs;
  /** The entry of `load_cfg` that found it. */
  readonly entry?: string;
  /** Changes when the file does, so that stored results do not outlive it. */
  readonly stamp: string;
}

/** A group or a leaf that is still in its file. */
export interface Unread {
  /** What tells it from other objects. */
  readonly kind: "Unread";
  /** They come on top of those that the file has. */
  readonly attrs: Attrs;
  /** Where it is. */
  readonly source: Source;
  /** For a leaf whose header has been read: what it holds, such as `float64 (30, 4)`. */
  readonly summary?: string;
}

/** A node of the data tree, with all that is under it. */
export type Tree = Group | Leaf | Unread;

/** Makes a group. A member that is no node becomes a leaf. */
export function group(
  members: Readonly<Record<string, unknown>> = {},
  attrs: Attrs = {},
  type: GroupType = "plain",
): Group {
  const nodes = Object.entries(members).map(([name, member]) => [name, isTree(member) ? member : leaf(member)]);
  return { kind: "Group", type, attrs, members: Object.fromEntries(nodes) };
}

/** Makes a leaf. */
export function leaf(value: unknown, attrs: Attrs = {}): Leaf {
  return { kind: "Leaf", attrs, value };
}

const PARTS = { Group: "members", Leaf: "value", Unread: "source" };

/** Whether `value` is a node of a data tree. */
export function isTree(value: unknown): value is Tree {
  return isPlainObject(value) && Object.hasOwn(PARTS, value.kind as string) && isPlainObject(value.attrs) &&
    PARTS[value.kind as Tree["kind"]] in value;
}
