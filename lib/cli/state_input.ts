import { isPlainObject } from "../base/objects.ts";
import { UsageError } from "../base/usage_error.ts";
import { didYouMean, quote } from "../base/wording.ts";
import type { Dag } from "../engine/graph/dag.ts";

/** What a state file holds. */
export interface StateFile {
  readonly state: [string, unknown][];
  /** What to say of its keys if the tasks are commands. */
  readonly respelled: [key: string, warning: string][];
  /** The results that stand in for tasks of `dag`. Others get a warning, because one file may serve several modules. */
  resultsFor(dag: Dag, warn: (message: string) => void): [string, unknown][];
}

/**
 * Reads the file of `--state-file`, or `text` in its place.
 *
 * @throws {UsageError} for a bad file.
 */
export async function readStateFile(path: string, text?: string): Promise<StateFile> {
  const { data, document } = await (await import("../base/files/data_file.ts")).readDataFile(path, { text });
  const reserved = Object.keys(data).find((key) => key.startsWith("_"));
  if (reserved !== undefined) {
    const message = `The key ${quote(reserved)} is refused: in a state file, keys that start with "_" are reserved`;
    throw new UsageError(message, document.positionOf(data, reserved));
  }
  const results = data.results ?? {};
  if (!isPlainObject(results)) {
    throw new UsageError('"results" must map names of tasks to their results', document.positionOf(data, "results"));
  }
  return {
    state: Object.entries(data).filter(([key]) => key !== "results"),
    respelled: document.respelledIn(data),
    resultsFor: (dag, warn) =>
      Object.entries(results).filter(([name]) => {
        if (dag.find(name) !== undefined) return true;
        const hint = didYouMean(name, dag.names);
        warn(
          `A result is given for ${quote(name)}, which is no task${hint}\n  at ${document.positionOf(results, name)}`,
        );
      }),
  };
}
