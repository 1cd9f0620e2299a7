import type { Collection } from "../define/collection.ts";
import { quote } from "../graph/wording.ts";
import { Callees } from "./callees.ts";
import { readDataFile } from "./data_file.ts";
import { withDirectCalls } from "./import_calls.ts";
import { knownFields, Spot } from "./spot.ts";
import { LITERAL, readTaskList, TASK_LIST_KEYS } from "./task_list.ts";
import { readTransform, TRANSFORM_KEYS } from "./transform.ts";
import { TRANSFORM_TAGS } from "./transform_nodes.ts";
import { declareTasks, type WrittenPipeline } from "./written_tasks.ts";

/** A pipeline file, ready to run. */
export interface PipelineFile extends Omit<WrittenPipeline, "tasks"> {
  readonly collection: Collection;
}

/** A kind of pipeline file. One of its `marks` among the top-level keys says that a file is of this kind. */
interface Kind {
  readonly marks: readonly string[];
  readonly keys: readonly string[];
  read(root: Spot, top: ReadonlyMap<string, Spot>, callees: Callees): Promise<WrittenPipeline>;
}

const KINDS: readonly Kind[] = [
  { marks: ["dag"], keys: TASK_LIST_KEYS, read: readTaskList },
  { marks: ["define", "transform", "meta_operations"], keys: TRANSFORM_KEYS, read: readTransform },
];

/** Such a top-level key is the user's own, as a place for anchors, or an editor's. */
const PASSED_OVER = /^(x-|[._]|\$schema$)/;

/**
 * Reads a YAML or JSON pipeline, and imports the modules that it names. `text` stands in for the file's content.
 *
 * @throws {UsageError} with the position of what is wrong.
 */
export async function readPipelineFile(path: string, text?: string): Promise<PipelineFile> {
  const { data, document } = await readDataFile(path, { text, tags: [...TRANSFORM_TAGS, LITERAL] });
  const root = new Spot(document, data, Math.max(0, document.text.search(/^[^#\s]/m)));
  const entries = new Map([...root.entries("The file")].filter(([key]) => !PASSED_OVER.test(key)));
  const top = knownFields(entries, ["imports", ...KINDS.flatMap(({ keys }) => keys)]);
  const kind = KINDS.find(({ marks }) => marks.some((key) => top.has(key)));
  if (!kind) throw root.error('The file has no tasks. List them under "dag" or "transform"');
  for (const [key, at] of top) {
    if (key !== "imports" && !kind.keys.includes(key)) {
      throw at.key.error(
        `${quote(key)} does not go with ${quote(kind.marks.find((mark) => top.has(mark))!)}. A file is of one kind`,
      );
    }
  }

  const callees = new Callees(path);
  await callees.importAll(top.get("imports"));
  const { tasks, ...rest } = await kind.read(root, top, callees);
  declareTasks(await withDirectCalls(tasks, callees), callees);
  return { collection: callees.collection, ...rest };
}
