import type { Group, Source, Unread } from "../tree/nodes.ts";

/** What a path can lead to in a value. */
export interface Parts {
  keys(): Iterable<string>;
  has(name: string): boolean;
  get(name: string): unknown;
}

/**
 * What the module of a loader exports. An error says what is wrong, and where in the file if that is known. Its caller
 * adds the file's name and the load entry.
 */
export interface Format {
  /** A node of the tree, or else the value of a leaf. */
  read(source: Source): unknown;
  /** The members of a group, or a leaf with its attributes and its summary, without reading any large value. */
  peek?(source: Source): Promise<Group | Unread> | Group | Unread;
  /** The parts of what `read` gives, each read only when it is asked for. */
  parts?(source: Source): Parts;
}
