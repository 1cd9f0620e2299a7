// Builds the data tree that a `data_manager` describes. Files are found now, and read when they are used.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { checkRecord, checkString } from "../../base/checks.ts";
import { includedFile } from "../../base/files/data_file.ts";
import { shownPath } from "../../base/files/path_names.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { UsageError } from "../../base/usage_error.ts";
import { didYouMean, quote } from "../../base/wording.ts";
import { open, peek, read } from "./access.ts";
import { TreeBuilder } from "./builder.ts";
import { GROUP_TYPES } from "./group_types.ts";
import { checkExistsAction, type ExistsAction, type LoadEntry, readEntry } from "./load_entry.ts";
import { LOADERS, loading } from "./loaders.ts";
import { group, isTree, leaf, type Tree } from "./nodes.ts";
import { extensionOf, loaderFor, unreadFile, unreadPath } from "./sources.ts";

/** A user's loader. It gives a value, or a `group` or a `leaf`. `options` are the further keys of its load entry. */
export type Loader = (file: string, options: never) => unknown;

/** The keys of `data_manager` that say what the tree holds. */
export const TREE_KEYS: readonly string[] = ["load_cfg", "create_groups", "loaders", "exists_action"];

/** What loading needs beside the configuration. */
export interface LoadSetup {
  readonly folder: string;
  warn(message: string): void;
  /** The user's loader that `at` names, if it names one. */
  findLoader(at: SourcePosition): Promise<Loader | undefined>;
  /** Stands in for the result of a user's loader, which is then called later. */
  defer?(loader: SourcePosition, file: string, entry: LoadEntry): unknown;
}

async function createGroup(at: SourcePosition, builder: TreeBuilder): Promise<void> {
  const fields = typeof at.value === "string"
    ? new Map([["path", at]])
    : at.fields('Each of "create_groups"', ["path", "name", "Cls", "type", "attrs", "dims", "mode"]);
  const path = (fields.get("path") ?? fields.get("name"))?.check(checkString, '"path"');
  if (path === undefined) throw at.error('A group needs a "path"');
  const named = fields.get("Cls") ?? fields.get("type");
  const name = named?.check(checkString, "The type of a group") ?? "plain";
  if (!GROUP_TYPES.has(name)) {
    const hint = didYouMean(name, GROUP_TYPES.keys()) || `. There are ${[...new Set(GROUP_TYPES.values())].join(", ")}`;
    throw named!.error(`There is no type of group ${quote(name)}${hint}`);
  }
  const attrs = {
    ...fields.get("attrs")?.check(checkRecord, '"attrs"'),
    ...Object.fromEntries(
      ["dims", "mode"].filter((key) => fields.has(key)).map((key) => [key, fields.get(key)!.value]),
    ),
  };
  const owner = 'a group of "create_groups"';
  const place = await builder.place(path, owner);
  if (place.node && !place.owner.includes("that holds")) throw at.error(`The group ${quote(path)} is given twice`);
  place.set(group(place.node?.kind === "Group" ? place.node.members : {}, attrs, GROUP_TYPES.get(name)), owner);
}

class Loading {
  readonly builder = new TreeBuilder();
  readonly #setup: LoadSetup;
  readonly #byExtension: ReadonlyMap<string, SourcePosition>;
  readonly #existsAction: ExistsAction;

  constructor(fields: ReadonlyMap<string, SourcePosition>, setup: LoadSetup) {
    this.#setup = setup;
    this.#existsAction = fields.get("exists_action")?.check(checkExistsAction, '"exists_action"') ?? "raise";
    this.#byExtension = new Map(
      [...fields.get("loaders")?.entries('"loaders"') ?? []].map((
        [key, at],
      ) => [key.replace(/^\./, "").toLowerCase(), at]),
    );
  }

  /** The user's own loader comes first, so that a new built-in one never breaks a file. */
  async #loaderAt(at: SourcePosition): Promise<Loader | string> {
    const own = await this.#setup.findLoader(at);
    if (own) return own;
    const name = at.check(checkString, '"loader"').toLowerCase();
    if (LOADERS.has(name)) return name;
    const hint = didYouMean(name, LOADERS.keys()) ||
      `. There are ${[...LOADERS.keys()].join(", ")}, and your own as ./module.ts#name`;
    throw at.error(`There is no loader ${quote(name)}${hint}`);
  }

  async #nodeOf(file: string, entry: LoadEntry): Promise<Tree> {
    const { name, options, asAttribute } = entry;
    const at = entry.loader ?? this.#byExtension.get(extensionOf(file));
    const loader = at ? await this.#loaderAt(at) : loaderFor(file);
    if (loader === undefined) {
      throw new UsageError(`No loader goes with ${quote(shownPath(file))}. Give the entry ${quote(name)} a "loader"`);
    }
    if (typeof loader === "string") return unreadFile(file, loader, { options, entry: name });
    const { defer } = this.#setup;
    if (defer && !asAttribute) return { ...leaf(defer(at!, file, entry)), isLoaderResult: true };
    const result = await loading({ file, entry: name }, () => loader(file, options as never));
    return isTree(result) ? result : leaf(result);
  }

  async add(entry: LoadEntry): Promise<void> {
    const { name, loader, asAttribute, unpacks, files, existsAction = this.#existsAction } = entry;
    if (loader) await this.#loaderAt(loader);
    for (const { file, target } of files) {
      const owner = `${quote(shownPath(file))} (load entry ${quote(name)})`;
      const place = await this.builder.place(target, owner);
      if (asAttribute) {
        if (!place.node) {
          throw new UsageError(
            `${owner} is to be an attribute of ${quote(target)}, but no earlier entry has made that`,
          );
        }
        if (Object.hasOwn((await peek(place.node)).attrs, name)) {
          throw new UsageError(`${owner} is to be the attribute ${quote(name)} of ${quote(target)}, which has one`);
        }
        const node = await this.#nodeOf(file, entry);
        place.set({ ...place.node, attrs: { ...place.node.attrs, [name]: await (unpacks ? read(node) : open(node)) } });
        continue;
      }
      if (place.node) {
        const clash = `The path ${quote(target)} is claimed by ${place.owner} and by ${owner}`;
        if (existsAction === "raise") {
          throw new UsageError(`${clash}. Put {basename} or {match} into "target_path", or set "exists_action"`);
        }
        const skips = existsAction.startsWith("skip");
        if (!existsAction.endsWith("_nowarn")) this.#setup.warn(`${clash}. The ${skips ? "first" : "last"} is kept`);
        if (skips) continue;
      }
      place.set(await this.#nodeOf(file, entry), owner);
    }
  }
}

/**
 * The tree that the {@link TREE_KEYS} among `fields` describe. Without a `load_cfg` it is the folder as it is.
 *
 * @throws {UsageError} for a bad entry, a required one without files, or two files that claim one path.
 */
export async function buildTree(fields: ReadonlyMap<string, SourcePosition>, setup: LoadSetup): Promise<Tree> {
  const folder = resolve(setup.folder);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`There is no folder ${quote(setup.folder)} to load data from`);
  }
  const config = fields.get("load_cfg");
  if (!config) {
    const idle = TREE_KEYS.find((key) => fields.has(key));
    if (idle) throw fields.get(idle)!.key.error(`${quote(idle)} needs a "load_cfg" beside it`);
    return unreadPath(folder);
  }
  const state = new Loading(fields, setup);
  for (const at of fields.get("create_groups")?.items('"create_groups"') ?? []) {
    await at.locate(() => createGroup(at, state.builder));
  }
  for (const [name, at] of (await includedFile(config)).entries('"load_cfg"')) {
    const entry = readEntry(name, at, folder, setup.warn);
    if (entry) await at.key.locate(() => state.add(entry));
  }
  return state.builder.tree;
}
