// Tasks may run on different threads, so those that select from one table would each parse its file.
import { tableOn } from "../../data/tree/access.ts";
import { isTree, type Tree } from "../../data/tree/nodes.ts";
import { DEFAULT_SETTINGS, withOptions } from "../../engine/graph/task_options.ts";
import { builtInName, type Callees } from "../callees.ts";
import { ResultOf, type WrittenTask } from "../written_tasks.ts";

/** `tasks`, and one more for each table that several of them select from. It reads what they need, and they take that. */
export async function withTablesReadOnce(tasks: readonly WrittenTask[], callees: Callees): Promise<WrittenTask[]> {
  const folders = new Map<string, Tree>();
  const readers: { key: string; task: number; tree: Tree; path: string; table: string }[] = [];
  for (const [task, { definition, args: [whole, path], after }] of tasks.entries()) {
    if (builtInName(definition) !== "getitem" || !isTree(whole) || typeof path !== "string" || after?.length) continue;
    const found = await tableOn(whole, path, folders);
    if (found) {
      readers.push({ key: `${found.path} ${found.source.file}`, task, tree: found.tree, path, table: found.path });
    }
  }

  const all = [...tasks];
  const names = new Set(tasks.map(({ name }) => name));
  // Each reader would otherwise get a copy of all the columns.
  const settings = withOptions(DEFAULT_SETTINGS, { readonly: true });
  for (const sharing of Map.groupBy(readers, ({ key }) => key).values()) {
    if (sharing.length < 2) continue;
    const [{ task: first, tree, table }] = sharing;
    let name = `${table}:read`;
    while (names.size === names.add(name).size) name += "'";
    const args = [tree, sharing.map(({ path }) => path)];
    const read = new ResultOf(all.length);
    all.push({
      name,
      at: tasks[first].at,
      definition: callees.builtIn("(readPaths)"),
      recipe: "(readPaths)",
      args,
      settings,
    });
    sharing.forEach(({ task }, place) => {
      all[task] = { ...tasks[task], definition: callees.builtIn("(takeRead)"), args: [read, place] };
    });
  }
  return all;
}
