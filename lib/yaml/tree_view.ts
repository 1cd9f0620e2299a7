// What `tdrun tree` shows.
import { basename, dirname, resolve } from "node:path";
import { readDataFile } from "../base/files/data_file.ts";
import { UsageError } from "../base/usage_error.ts";
import { read as readText } from "../data/formats/plain_text.ts";
import { at, readFiles } from "../data/tree/access.ts";
import { loadTree } from "../data/tree/load_tree.ts";
import type { Tree } from "../data/tree/nodes.ts";
import { formatTree } from "../data/tree/printout.ts";
import { Callees } from "./callees.ts";
import { FILE_TAGS } from "./pipeline_file.ts";
import type { ReadOptions } from "./written_tasks.ts";

/** What is asked of the printout. */
export interface TreeRequest extends Partial<Pick<ReadOptions, "input">>, Pick<ReadOptions, "warn"> {
  /** The path in the tree to start from. */
  readonly inside: string;
  readonly condensed: boolean;
}

/** The tree of a file that has a `data_manager`, or is one. */
async function configured(path: string, file: Tree, request: TreeRequest) {
  if (file.kind !== "Unread" || !["yaml", "json"].includes(file.source.loader)) return undefined;
  const text = readText(file.source);
  if (!/data_manager|load_cfg/.test(text)) return undefined;
  const { root } = await readDataFile(path, { text, tags: FILE_TAGS });
  const top = root.entries("The file");
  const manager = top.get("data_manager")?.given ?? (top.has("load_cfg") ? root : undefined);
  if (!manager) return undefined;
  const callees = new Callees(path);
  await callees.loadOperations();
  await callees.importAll(top.get("imports")?.given);
  const { readDataManager } = await import("./transform/data_manager.ts");
  return await readDataManager(manager, callees, { ...request, input: request.input ?? dirname(path) }, true);
}

/**
 * The printout of a folder, a file or a configuration, and the errors of the files that cannot be read. Those of a
 * configuration are all tried, and of a folder those that are shown.
 *
 * @throws {UsageError} if there is no such path, or the configuration is wrong.
 */
export async function viewTree(path: string, request: TreeRequest): Promise<{ text: string; errors: string[] }> {
  const file = await loadTree(path);
  const { tree, name } = await configured(path, file, request) ?? { tree: file, name: basename(resolve(path)) };
  const errors = new Set<string>();
  const onError = ({ message }: Error) => void errors.add(message);
  const node = await at(tree, request.inside).catch(({ message }) => Promise.reject(new UsageError(message)));
  if (node.kind === "Group") await readFiles(node, onError);
  const text = await formatTree(node, { name: request.inside || name, condensed: request.condensed, onError });
  return { text, errors: [...errors] };
}
