import { causeOf, shownPath } from "../../base/files/path_names.ts";
import { isUsageError } from "../../base/usage_error.ts";
import { quote } from "../../base/wording.ts";
import { DataError } from "../array/array.ts";
import type { Format } from "../formats/format_module.ts";
import type { Source } from "./nodes.ts";

/** The loaders that go through a whole file to give any column of it. */
export const TABLE_LOADERS: readonly string[] = ["csv", "tsv", "pandas_csv"];

const FORMATS: readonly (readonly [names: readonly string[], load: () => Promise<Format>])[] = [
  [["yaml", "yaml_to_object", "json"], () => import("../formats/keyed_text.ts")],
  [["text", "plain_text"], () => import("../formats/plain_text.ts")],
  [TABLE_LOADERS, () => import("../formats/table/loader.ts")],
  [["numpy", "numpy_binary"], () => import("../formats/numpy/loader.ts")],
  [["numpy_txt"], () => import("../formats/table/numeric_text.ts")],
  [["pickle", "pkl"], () => import("../formats/numpy/pickle/loader.ts")],
  [["hdf5", "hdf5_proxy", "hdf5_as_dask"], () => import("../formats/hdf5/loader.ts")],
  [["netcdf", "xr_dataset", "xr_dataarray"], () => import("../formats/netcdf/loader.ts")],
  [["fspath", "fstree"], () => import("../formats/paths.ts")],
  [["folder"], () => import("../formats/folder.ts")],
];

/** The built-in loaders by name. */
export const LOADERS: ReadonlyMap<string, () => Promise<Format>> = new Map(
  FORMATS.flatMap(([names, load]) => names.map((name) => [name, load] as const)),
);

/** The loaders that take a folder. */
export const FOLDER_LOADERS: readonly string[] = ["fspath", "fstree", "folder"];

/**
 * Calls `action`, which reads a file.
 *
 * @throws {DataError} with the file and its load entry before the cause.
 */
export async function loading<T>(
  source: Pick<Source, "file" | "inside" | "entry">,
  action: () => T,
): Promise<Awaited<T>> {
  try {
    return await action();
  } catch (error) {
    const { file, inside, entry } = source;
    const what = `${inside ? `${quote(inside)} in ` : ""}${quote(shownPath(file))}`;
    const cause = causeOf(error).replace(/^Cannot read ".*?": /, "").replaceAll(file, shownPath(file));
    throw new DataError(
      `Cannot load ${what}${entry === undefined ? "" : ` (load entry ${quote(entry)})`}: ${cause}`,
      // The stack of a mistake in a user's loader is worth keeping.
      isUsageError(error) || (error as Error)?.name === "DataError" ? {} : { cause: error },
    );
  }
}
