import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { checkString } from "../../base/checks.ts";
import { Document } from "../../base/files/document.ts";
import { SourcePosition } from "../../base/files/source_position.ts";
import { UsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import type { Attrs } from "../array/array.ts";
import type { Loader } from "./load.ts";
import type { Tree } from "./nodes.ts";
import { unreadPath } from "./sources.ts";

/** What to load from a folder, under the keys that `data_manager` has in a file. */
export interface LoadConfig {
  /** The load entries by name, or a YAML file of them. A `loader` is a name or a function. */
  readonly load_cfg: string | Readonly<Record<string, Attrs>>;
  /** The groups to make first. */
  readonly create_groups?: readonly (string | Attrs)[];
  /** The loader for each extension, beside the built-in ones. */
  readonly loaders?: Readonly<Record<string, string | Loader>>;
  /** That of every entry that has none. */
  readonly exists_action?: string;
}

/**
 * The data tree of a folder or a file. Without a `config`, each file has the loader of its extension.
 *
 * ```ts
 * import { loadTree, valueAt } from "tdrun/data";
 *
 * const tree = await loadTree("output", { load_cfg: { runs: { glob_str: "*.h5", target_group: "runs" } } });
 * console.log(await valueAt(tree, "runs/first/energy"));
 * ```
 *
 * @throws {UsageError} for a bad entry, a required one without files, or two files that claim one path.
 */
export async function loadTree(path: string, config?: LoadConfig): Promise<Tree> {
  if (!existsSync(checkString(path, "The path"))) throw new UsageError(`There is no file or folder ${quote(path)}`);
  if (config === undefined) return unreadPath(resolve(path));
  const { buildTree, TREE_KEYS } = await import("./load.ts");
  return await buildTree(new SourcePosition(new Document("", ""), config, 0).fields("The configuration", TREE_KEYS), {
    folder: path,
    warn: (message) => console.warn(`warning: ${message}`),
    findLoader: ({ value }) => Promise.resolve(typeof value === "function" ? value as Loader : undefined),
  });
}
