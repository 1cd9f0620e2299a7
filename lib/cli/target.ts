import { existsSync, realpathSync, statSync } from "node:fs";
import { extname } from "node:path";
import { pathToFileURL } from "node:url";
import { partsOf, partsOfModule, type PipelineParts } from "../api/pipeline.ts";
import { describeImportFailure } from "../base/runtime/modules/import_failure.ts";
import { displayPath, userPosition } from "../base/runtime/stack.ts";
import { isUsageError, UsageError } from "../base/usage_error.ts";
import { quote } from "../base/wording.ts";
import { checkHighlights, type HighlightRule } from "../display/console/highlight.ts";
import { type Collection, waitsForArguments } from "../engine/define/collection.ts";
import { positionOf } from "../engine/define/declaration.ts";
import { siteOf } from "../engine/define/definition.ts";
import { importTasks } from "../engine/define/importing.ts";
import { marksOfImports } from "../engine/define/mark.ts";
import { nameTasks } from "../engine/define/naming.ts";
import { gather } from "../engine/define/plan.ts";
import { describeThrown, heading } from "../engine/execute/task_error.ts";

/** A target that has been imported. */
export interface Target extends PipelineParts {
  /** From the module's `addLoggingHighlights`. */
  readonly highlights: HighlightRule[];
  /** The tasks whose results are printed. */
  readonly outputs: readonly string[];
}

const DATA_EXTENSIONS = [".yaml", ".yml", ".json", ".jsonc"];
const EXTENSIONS = [".ts", ".tsx", ".mts", ".js", ".jsx", ".mjs", ...DATA_EXTENSIONS];

/** Takes `FILE::TASK` apart. Both may hold `::`, so the file is the first part that exists. */
export function splitTarget(text: string): { path: string; task: string | undefined } {
  const cuts = [...text.matchAll(/(?=::)/g)].map(({ index }) => index);
  const cut = existsSync(text) ? undefined : cuts.find((index) => existsSync(text.slice(0, index))) ?? cuts[0];
  return cut === undefined ? { path: text, task: undefined } : { path: text.slice(0, cut), task: text.slice(cut + 2) };
}

/** Whether a word of the command line is meant as a file of tasks, which need not exist, and not as a task. */
export function namesFile(word: string): boolean {
  const { path } = splitTarget(word);
  return EXTENSIONS.includes(extname(path).toLowerCase()) && (existsSync(path) || !/[*?:]/.test(path));
}

/** The file of tasks that a path is without its ending, if there is one. */
export function meantFile(path: string): string | undefined {
  return EXTENSIONS.map((extension) => path + extension).find((other) => existsSync(other));
}

/**
 * The URL of a file of tasks.
 *
 * @throws {UsageError} if there is none at `path`.
 */
export function targetUrl(path: string): string {
  if (!existsSync(path)) {
    const meant = meantFile(path);
    throw new UsageError(`There is no file ${quote(path)}${meant ? `. Did you mean ${quote(meant)}?` : ""}`);
  }
  if (statSync(path).isDirectory()) {
    throw new UsageError(`${quote(path)} is a folder. Name the file that exports the tasks`);
  }
  if (!EXTENSIONS.includes(extname(path).toLowerCase())) {
    throw new UsageError(`${quote(path)} is neither a TypeScript or JavaScript module nor YAML or JSON`);
  }
  return pathToFileURL(realpathSync(path)).href;
}

async function moduleHighlights({ addLoggingHighlights }: Record<string, unknown>): Promise<HighlightRule[]> {
  if (addLoggingHighlights === undefined) return [];
  let rules: unknown;
  try {
    rules = await (addLoggingHighlights as () => unknown)();
  } catch (thrown) {
    const error = describeThrown(thrown);
    throw new UsageError(`addLoggingHighlights threw ${heading(error)}`, userPosition(error));
  }
  return checkHighlights(rules, "What addLoggingHighlights returns");
}

/** Warns of each function that the target itself marks, but that will not run. */
function warnOfUnusedMarks(url: string, collection: Collection, way: string, warn: (message: string) => void): void {
  const candidates = marksOfImports().filter((mark) => !collection.tasks.has(mark));
  if (candidates.length === 0) return;
  const used = gather(collection);
  const unused = candidates.filter((mark) => !used.has(mark) && siteOf(mark.definition).frames.at(-1)?.module === url);
  if (unused.length === 0) return;
  const names = nameTasks(unused.slice(0, 5), collection.keys).map(quote).join(", ") +
    (unused.length > 5 ? " and more" : "");
  const subject = unused.length === 1 ? `The marked function ${names} is` : `The marked functions ${names} are`;
  warn(`${subject} not ${way}, and will not run\n  at ${positionOf(unused[0])}`);
}

function explainNoTasks(url: string, exports: Record<string, unknown>, { keys }: Collection): string {
  const pipeline = Object.keys(exports).find((key) => key !== "default" && partsOf(exports[key]));
  const uncalled = [...keys].find(([task]) => waitsForArguments(task))?.[1];
  let way = "Export a mark() or a stage(), or a Pipeline as the default";
  const kind = pipeline && partsOf(exports[pipeline])!.isScheduler ? "Scheduler" : "Pipeline";
  if (pipeline) way = `To run the ${kind} ${quote(pipeline)}, make it the default export`;
  else if (uncalled) way = `The stage ${quote(uncalled)} takes arguments: export a call of it`;
  return `${displayPath(url)} has no tasks. ${way}`;
}

/**
 * Loads the module or the pipeline file at `path`, and collects what it asks to run.
 *
 * @throws {UsageError} if it is missing, does not load or has no tasks.
 */
export async function loadTarget(
  path: string,
  warn: (message: string) => void,
  reading: { input: unknown; output?: unknown; drawsOnly?: boolean },
): Promise<Target> {
  const url = targetUrl(path);
  if (DATA_EXTENSIONS.includes(extname(path).toLowerCase())) {
    return {
      ...await (await import("../yaml/pipeline_file.ts")).readPipelineFile(path, { ...reading, warn }),
      highlights: [],
    };
  }
  const { exports, parts } = await importTasks(url, (exports) => ({ exports, parts: partsOfModule(exports) }))
    .catch((cause) => {
      if (isUsageError(cause)) throw cause;
      const { message, position } = describeImportFailure(cause);
      throw new UsageError(`Cannot load ${displayPath(url)}: ${message}`, position, { cause });
    });
  const isPassedOver = partsOf(exports.default)?.isScheduler && !parts.attach;
  const runsDefault = partsOf(exports.default) && !isPassedOver;
  if (isPassedOver) {
    warn(
      `${displayPath(url)} exports tasks, so those run and not its Scheduler. To run that, export no task beside it`,
    );
  }
  warnOfUnusedMarks(url, parts.collection, runsDefault ? "part of the pipeline" : "exported", warn);
  for (const [task, key] of runsDefault ? [] : parts.collection.keys) {
    if (!waitsForArguments(task) || task.isTemplate || task.after.length === 0) continue;
    warn(
      `The stage ${
        quote(key)
      } takes arguments but is never called, so it will not run. For the state, use mark()\n  at ${positionOf(task)}`,
    );
  }
  if (parts.collection.tasks.size === 0) throw new UsageError(explainNoTasks(url, exports, parts.collection));
  return { ...parts, highlights: await moduleHighlights(exports), outputs: [] };
}
