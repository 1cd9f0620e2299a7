import { isTree, type Tree } from "../../../data/tree/nodes.ts";
import { dispatching, type Native, native } from "../python/keywords.ts";

const readPath = native(
  "getitem(tree, /, keys)",
  async (tree, keys) =>
    await (await import("../../../data/tree/access.ts")).read(tree as Tree, [keys].flat().join("/")),
);

/** `operation`, which for the data tree follows a path instead, and waits for the files on its way. */
export function orInTree(operation: Native): Native {
  return dispatching(operation.usage, (container) => isTree(container) ? readPath : operation);
}
