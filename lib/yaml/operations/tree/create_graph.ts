import { isTree } from "../../../data/tree/nodes.ts";
import { type Keywords, native } from "../python/keywords.ts";
import { wrongType } from "../python/values.ts";

/** `group.create_graph(**options)`. None asks for an option's default. */
export const createGraphOperation = native("create_graph(group, **options)", (group, options) => {
  if (!isTree(group)) return wrongType("The first argument of .create_graph", "a group of the data tree", group);
  const given = Object.entries(options as Keywords).filter(([, value]) => value !== null);
  return import("../../../data/tree/graph.ts").then(({ createGraph }) => createGraph(group, Object.fromEntries(given)));
});
