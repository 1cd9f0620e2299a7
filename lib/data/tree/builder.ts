import { setOwn } from "../../base/objects.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { peek } from "./access.ts";
import { type Group, group, type Tree } from "./nodes.ts";

/** A place in a tree that is being built. */
export interface Place {
  /** What is there now. */
  readonly node: Tree | undefined;
  /** Who has put it there. */
  readonly owner: string;
  set(node: Tree, owner?: string): void;
}

/** Puts nodes into a tree, and remembers where each came from. */
export class TreeBuilder {
  readonly #top = group({ root: group() });
  readonly #owners = new Map<string, string>();

  get tree(): Group {
    return this.#top.members.root as Group;
  }

  /**
   * The place at `path`. The groups on the way are made in the name of `owner`, or opened if they are files.
   *
   * @throws {UsageError} if the way leads through a leaf.
   */
  async place(path: string, owner: string): Promise<Place> {
    let [parent, name, trail] = [this.#top, "root", ""];
    const memberOf = ({ members }: Group, key: string) => Object.hasOwn(members, key) ? members[key] : undefined;
    const ownerOf = (trail: string): string => this.#owners.get(trail) ?? ownerOf(trail.replace(/\/[^/]*$/, ""));
    this.#owners.set("", "the root of the tree");
    for (const next of path.split("/").filter((part) => part !== "" && part !== ".")) {
      const there = memberOf(parent, name);
      if (!there) this.#owners.set(trail, `a group that holds ${owner}`);
      const opened = there ? await peek(there) : group();
      if (opened.kind !== "Group") {
        throw new UsageError(`There is no room for ${owner} in ${quote(trail.slice(1))}, which is ${ownerOf(trail)}`);
      }
      setOwn<Tree>(parent.members, name, opened);
      [parent, name, trail] = [opened, next, `${trail}/${next}`];
    }
    return {
      node: memberOf(parent, name),
      owner: ownerOf(trail),
      set: (node, owner) => {
        if (trail === "" && node.kind !== "Group") throw new UsageError(`The target path of ${owner} is empty`);
        setOwn(parent.members, name, node);
        if (owner) this.#owners.set(trail, owner);
      },
    };
  }
}
