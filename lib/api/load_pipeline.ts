import { fileURLToPath } from "node:url";
import { checkString } from "../base/checks.ts";
import type * as PipelineFile from "../yaml/pipeline_file.ts";
import { checkRunOptions, type RunOptions } from "./options.ts";
import { type Pipeline, pipelineOf } from "./pipeline.ts";

/**
 * The Pipeline that a YAML or JSON file describes. The file is code: it can import modules and run commands. Its data
 * is in the folder `options.state.input`, or else beside it.
 *
 * ```ts
 * import { loadPipeline } from "tdrun";
 *
 * if (import.meta.main) console.log((await (await loadPipeline("pipeline.yaml")).start()).results);
 * ```
 *
 * @throws {UsageError} with the file, line and column of what is wrong.
 */
export async function loadPipeline(file: string | URL, options: RunOptions = {}): Promise<Pipeline> {
  const path = file instanceof URL || String(file).startsWith("file:")
    ? fileURLToPath(file)
    : checkString(file, "The file");
  const given = checkRunOptions(options);
  const { readPipelineFile }: typeof PipelineFile = await import("../yaml/pipeline_file.ts" as string);
  const warn = (message: string) => given.logging === "silent" || console.warn(`warning: ${message}`);
  const { input, output } = Object(given.state);
  const read = await readPipelineFile(path, { input, output, warn });
  return pipelineOf({ collection: read.collection, options: { ...read.options, ...given } });
}
