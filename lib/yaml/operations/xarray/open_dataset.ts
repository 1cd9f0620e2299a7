import { fileURLToPath } from "node:url";
import { quote } from "../../../base/wording.ts";
import { DataError, type Dataset } from "../../../data/array/array.ts";
import { byName, type Native, native } from "../python/keywords.ts";
import { asString, isNone, truth } from "../python/values.ts";

const pathOf = (given: unknown) => given instanceof URL ? fileURLToPath(given) : asString(given, "A path");

async function read(paths: string[], decodeTimes: unknown, group: unknown): Promise<Dataset> {
  if (paths.length === 0) throw new DataError("There are no files to open");
  const { readNetcdf } = await import("../../../data/formats/netcdf/read.ts");
  return readNetcdf(paths, {
    decodeTimes: isNone(decodeTimes) || truth(decodeTimes),
    group: isNone(group) ? undefined : asString(group, "A group"),
  });
}

async function matching(pattern: string): Promise<string[]> {
  if (!/[*?[]/.test(pattern)) return [pattern];
  const { glob } = await import("tinyglobby");
  const paths = await glob(pattern, { absolute: true, expandDirectories: false });
  if (paths.length === 0) throw new DataError(`No file matches ${quote(pattern)}`);
  return paths.sort();
}

/** xarray's functions that read NetCDF. `engine`, `chunks`, `parallel` and `combine` are passed over. */
export const XR_READERS: Readonly<Record<string, Native>> = byName([
  native(
    "open_dataset(/, filename_or_obj, *, decode_times=True, group=None, engine=None, chunks=None, parallel=False, combine=None)",
    (path, decodeTimes, group) => read([pathOf(path)], decodeTimes, group),
  ),
  native(
    "open_mfdataset(/, paths, *, decode_times=True, group=None, engine=None, chunks=None, parallel=False, combine=None)",
    async (paths, decodeTimes, group) =>
      read(Array.isArray(paths) ? paths.map(pathOf) : await matching(pathOf(paths)), decodeTimes, group),
  ),
]);
