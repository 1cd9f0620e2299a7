import { basename, relative, resolve } from "node:path";
import { checkString } from "../../base/checks.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { quote } from "../../base/wording.ts";
import { buildTree, type Loader, type LoadSetup, TREE_KEYS } from "../../data/tree/load.ts";
import type { Tree } from "../../data/tree/nodes.ts";
import { stampOf } from "../../data/tree/sources.ts";
import type { Definition } from "../../engine/define/definition.ts";
import type { Callees } from "../callees.ts";
import type { ReadOptions } from "../written_tasks.ts";
import { includedConfig } from "./computed_tags.ts";
import { type Step, stepOf, TagReference } from "./step.ts";

/** The last three tune dantro's own printout, cache and folders, and are passed over. */
const KEYS = [
  ...TREE_KEYS,
  "name",
  "data_dir",
  "out_dir",
  "out_dir_kwargs",
  "condensed_tree_params",
  "default_tree_cache_path",
];

/** A file's `data_manager`, read. */
export interface DataManager {
  readonly name: string;
  /** Where a user's loader is called by a task, it has a reference to that task in place of the value. */
  readonly tree: Tree;
  /** The step with the tag `dm`, and those of users' loaders. */
  readonly steps: readonly Step[];
  /** The step that reads every file. */
  readonly check: Step;
  readonly callees: Callees;
  /** Says each thing once, however many plots come across it. */
  warn(message: string): void;
  /** The folder for output, or the one that `inner` names in it. */
  outDir(inner?: SourcePosition): string;
}

/** As `261221-180500`, in local time. */
function timestamp(now: Date): string {
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString();
  return local.slice(2, 19).replace(/[-:]/g, "").replace("T", "-");
}

function filled(at: SourcePosition, values: Readonly<Record<string, string>>): string {
  if (at.value === "") return "";
  return at.check(checkString, '"out_dir"').replace(/\{([^{}]*?):?\}/g, (whole, key: string) => {
    if (Object.hasOwn(values, key)) return values[key];
    throw at.error(`"out_dir" has no field ${quote(whole)}. It has {timestamp} and {name}`);
  });
}

/**
 * Reads `data_manager`, and finds its files. Users' loaders become tasks, unless `callsLoaders` is set.
 *
 * @throws {UsageError} with the position of what is wrong.
 */
export async function readDataManager(
  at: SourcePosition,
  callees: Callees,
  { input, warn }: Pick<ReadOptions, "input" | "warn">,
  callsLoaders: boolean = false,
): Promise<DataManager> {
  const fields = (await includedConfig(at)).fields('"data_manager"', KEYS);
  const given = checkString(input, "The input folder");
  const folder = fields.has("data_dir")
    ? resolve(given, fields.get("data_dir")!.check(checkString, '"data_dir"'))
    : given;
  const name = fields.get("name")?.check(checkString, '"name"') ?? basename(resolve(folder));

  const loaders = new Map<unknown, Definition | undefined>();
  const loads: Step[] = [];
  const defer: LoadSetup["defer"] = (loader, file, entry) => {
    const tag = `${entry.name}/${relative(folder, file)}`;
    const more = { operation: loader.value as string, salt: stampOf(file), tags: [[tag, entry.at] as const] };
    loads.push(stepOf(loaders.get(loader.value)!, entry.at.key, [file, entry.options], more));
    return new TagReference(tag, entry.at);
  };
  const tree = await buildTree(fields, {
    folder,
    warn,
    async findLoader(at) {
      if (!loaders.has(at.value)) loaders.set(at.value, await callees.findOwn(at.check(checkString, '"loader"'), at));
      return loaders.get(at.value)?.body as Loader | undefined;
    },
    ...!callsLoaders && { defer },
  });

  const values = { name, timestamp: timestamp(new Date()) };
  const out = resolve(folder, filled(fields.get("out_dir") ?? at.with("_output/{timestamp}"), values));
  const said = new Set<string>();
  const onTree = (body: string, tag: string) =>
    stepOf(callees.builtIn(body), at, [tree], { tags: [[tag, at]], fileCache: { read: false } });
  return {
    name,
    tree,
    steps: [onTree("pass", "dm"), ...loads],
    check: onTree("(check)", "tree"),
    callees,
    warn: (message) => void (said.size < said.add(message).size && warn(message)),
    outDir: (inner) => inner ? resolve(out, filled(inner, values)) : out,
  };
}
