import { fileURLToPath } from "node:url";
import { checkString } from "../base/checks.ts";
import type { Untyped } from "../engine/state/state.ts";
import type { LoadedSpace } from "../engine/sweep/sweep.ts";
import type * as SpaceFile from "../yaml/space_file.ts";

const spaceFile = (): Promise<typeof SpaceFile> => import("../yaml/space_file.ts" as string);

function pathOf(file: string | URL): string {
  return file instanceof URL || String(file).startsWith("file:") ? fileURLToPath(file) : checkString(file, "The file");
}

/**
 * The parameter space in a YAML or JSON file, or under one `key` of it, for `sweep`. `P` is taken on trust as the type
 * of a point's parameters.
 *
 * ```ts
 * import { loadSpace, stage, sweep } from "tdrun";
 *
 * const space = await loadSpace<{ seed: number }>("simulation.yml", "parameter_space");
 * const runs = sweep(space, stage("simulate", ({ seed }) => seed % 7));
 * ```
 *
 * @throws {UsageError} with the file, and the path of a dimension that is wrong.
 */
export async function loadSpace<P = Untyped[string]>(file: string | URL, key?: string): Promise<LoadedSpace<P>> {
  const { readSpaceFile } = await spaceFile();
  return await readSpaceFile(pathOf(file), key) as LoadedSpace<P>;
}

/**
 * Writes a space as YAML with tags, which {@link loadSpace} and the data tree read. It makes the folder if need be, and
 * leaves a file alone that holds the same already.
 *
 * @throws {UsageError} if the space is wrong or holds what YAML cannot, or the file cannot be written.
 */
export async function saveSpace(file: string | URL, space: object): Promise<void> {
  const { writeSpaceFile } = await spaceFile();
  writeSpaceFile(pathOf(file), space);
}
