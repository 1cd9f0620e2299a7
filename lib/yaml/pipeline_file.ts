import { dirname } from "node:path";
import { readDataFile } from "../base/files/data_file.ts";
import { knownFields, type SourcePosition } from "../base/files/source_position.ts";
import { isPlainObject } from "../base/objects.ts";
import { quote } from "../base/wording.ts";
import type { Collection } from "../engine/define/collection.ts";
import { Callees } from "./callees.ts";
import { checkImports, withDirectCalls } from "./import_calls.ts";
import { LITERAL, OPTIONAL, readTaskList, TASK_LIST_KEYS } from "./task_list/task_list.ts";
import { topLevelOf } from "./top_level.ts";
import { TRANSFORM_KEYS, TRANSFORM_TAGS } from "./transform/top_level_keys.ts";
import { declareTasks, type ReadOptions, type WrittenPipeline } from "./written_tasks.ts";

/** A pipeline file, ready to run. */
export interface PipelineFile extends Pick<WrittenPipeline, "outputs"> {
  /** What its runs start from. */
  readonly options: Pick<WrittenPipeline, "targets" | "storeResults" | "workers">;
  readonly collection: Collection;
}

type Reader = (
  root: SourcePosition,
  top: ReadonlyMap<string, SourcePosition>,
  callees: Callees,
  options: ReadOptions,
) => Promise<WrittenPipeline>;

/** The kinds of file with fixed top-level keys. One of its `marks` among those says that a file is of that kind. */
const KINDS: readonly { marks: readonly string[]; keys: readonly string[]; read: Reader }[] = [
  { marks: ["dag"], keys: TASK_LIST_KEYS, read: readTaskList },
  {
    marks: [
      ...["define", "transform", "base_transform", "meta_operations"],
      ...["data_manager", "select", "select_and_combine", "plots"],
    ],
    keys: TRANSFORM_KEYS,
    read: async (...args) => await (await import("./transform/transform.ts")).readTransform(...args),
  },
];

/** The YAML tags that a pipeline file may use. */
export const FILE_TAGS: readonly string[] = [...TRANSFORM_TAGS, LITERAL, OPTIONAL];

const KNOWN_KEYS = ["imports", "setup", ...KINDS.flatMap(({ keys }) => keys)];

/** The reader of a file, and those of its top-level keys that it has a use for. */
async function readerOf(root: SourcePosition): Promise<[Reader, Map<string, SourcePosition>]> {
  const entries = topLevelOf(root);
  const isStage = ([key, { value }]: [string, SourcePosition]) =>
    !KNOWN_KEYS.includes(key) && isPlainObject(value) && "variables" in value;
  if (entries.has("setup") || entries.has("pipelines") || [...entries].some(isStage)) {
    return [(await import("./climate/climate.ts")).readClimate, entries];
  }

  const top = knownFields(entries, KNOWN_KEYS);
  const kind = KINDS.find(({ marks }) => marks.some((key) => top.has(key)));
  if (!kind) throw root.error('The file has no tasks. List them under "dag" or "transform"');
  for (const [key, at] of top) {
    if (key === "imports" || kind.keys.includes(key)) continue;
    throw at.key.error(
      `${quote(key)} does not go with ${quote(kind.marks.find((mark) => top.has(mark))!)}. A file is of one kind`,
    );
  }
  return [kind.read, top];
}

/**
 * Reads a YAML or JSON pipeline, and imports the modules that it names. `text` stands in for the file's content.
 *
 * @throws {UsageError} with the position of what is wrong.
 */
export async function readPipelineFile(
  path: string,
  { text, input = dirname(path), output, drawsOnly = false, warn = () => {} }:
    & { text?: string }
    & Partial<ReadOptions> = {},
): Promise<PipelineFile> {
  const { root } = await readDataFile(path, { text, tags: FILE_TAGS });
  const [read, top] = await readerOf(root);
  const callees = new Callees(path);
  // A task list loads them when it comes to a task that is no command.
  if (read !== readTaskList) await callees.loadOperations();
  await callees.importAll(top.get("imports")?.given);
  const { tasks, outputs, ...options } = await read(root, top, callees, { input, output, drawsOnly, warn });
  await checkImports(tasks, options.targets);
  declareTasks(await withDirectCalls(tasks, callees), callees);
  return { collection: callees.collection, outputs, options };
}
