import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { badValue } from "../../../base/checks.ts";
import { SLOT } from "../../define/declaration.ts";
import type { GrowingPlan } from "../../define/growing_plan.ts";
import type { PlannedTask } from "../../define/planned_task.ts";
import type { Attempt } from "../../execute/executor.ts";
import { ITEM_PLACEHOLDER, staysInside } from "../../graph/task_options.ts";
import { FilePatterns, literalPattern } from "../file_patterns.ts";
import { settingsOf } from "./key.ts";

/** How many folders are looked into for a file that an item may be the name of. */
const MOST_FOLDERS = 200;

function textOf(item: unknown): string | undefined {
  return ["string", "number", "bigint"].includes(typeof item) ? String(item) : undefined;
}

/** What `{item}` stands for in an attempt: the item if it is a string or a number, else the label in its name. */
export function itemText(
  graph: GrowingPlan,
  { task, planned, resultOf }: Pick<Attempt, "task" | "planned" | "resultOf">,
): string | undefined {
  const group = graph.groupOf(task);
  if (planned !== group?.planned) return undefined;
  let first = task;
  for (let source; (source = graph.sourceOf(first)) !== undefined;) first = source;
  return textOf(resultOf(SLOT["~tdrun"])) ?? textOf(graph.valueOf(first)) ?? String(task - group.first);
}

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    // It is text that no path can be.
    return false;
  }
}

/** `planned` with `pattern` in the place of `{item}`, and with more inputs. */
export function withPattern(planned: PlannedTask, pattern: string, more: readonly string[] = []): PlannedTask {
  const own = settingsOf(planned);
  const fill = (paths: readonly string[]) => paths.map((path) => path.split(ITEM_PLACEHOLDER).join(pattern));
  const cache = { ...own, inputs: [...new Set([...fill(own.inputs), ...more])], outputs: fill(own.outputs) };
  if (!planned.declaration.settings.cache) return planned;
  return { ...planned, declaration: { ...planned.declaration, settings: { ...planned.declaration.settings, cache } } };
}

/**
 * `planned` with the files of one item. An item that is the path of a file is an input too, unless it is an output.
 *
 * @throws {Error} if the item would lead its outputs to other files than its own.
 */
export async function forItem(project: string, planned: PlannedTask, item: string): Promise<PlannedTask> {
  const pattern = literalPattern(item);
  const filled = withPattern(planned, pattern);
  const { outputs } = settingsOf(filled);
  const isAName = item.split("/").every((name) => !["", ".", ".."].includes(name)) || /^\.\/[^./]/.test(item);
  const namesOutputs = settingsOf(planned).outputs.some((path) => path.includes(ITEM_PLACEHOLDER));
  if (namesOutputs && (!isAName || item.split("/").includes("..") || !outputs.every(staysInside))) {
    throw badValue('An item in "outputs"', "a name or a relative path inside the working folder", item);
  }
  if (!isFile(resolve(project, item)) || (await FilePatterns.of(project, outputs)).has(item.replace(/^\.\//, ""))) {
    return filled;
  }
  return withPattern(planned, pattern, [pattern]);
}

/** A folder near the top of a project that has a file with the name `item`, as `readdir` would have given it. */
export function folderWith(project: string, item: string): string | undefined {
  const folders = [""];
  for (const folder of folders) {
    if (folder !== "" && isFile(join(project, folder, item))) return folder;
    try {
      for (
        const entry of folders.length < MOST_FOLDERS ? readdirSync(join(project, folder), { withFileTypes: true }) : []
      ) {
        if (entry.isDirectory() && !/^\.|^node_modules$/.test(entry.name)) folders.push(`${folder}${entry.name}/`);
      }
    } catch {
      // It may not be read, and then the task does not read it either.
    }
  }
}
