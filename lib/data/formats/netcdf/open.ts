// Opens a file in the format that it has.
import { closeSync, fstatSync, openSync } from "node:fs";
import { resolve } from "node:path";
import { quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { isHdf5, signatureAt } from "../hdf5/library.ts";
import { keepFile, keptFile, releaseChangedFiles } from "../open_files.ts";
import { classicOpener } from "./classic.ts";
import { explaining, type RawFile } from "./raw_file.ts";
import { hdf5Opener } from "./version_4.ts";

function openerOf(path: string): () => Promise<() => RawFile> {
  const descriptor = openSync(path, "r");
  try {
    const start = signatureAt(descriptor, 0);
    if (start.startsWith("CDF\x05")) {
      throw new DataError("the CDF-5 format is not supported. Convert it with nccopy -k nc4");
    }
    const { size } = fstatSync(descriptor);
    const isClassic = start.startsWith("CDF\x01") || start.startsWith("CDF\x02");
    if (!isClassic && !isHdf5(descriptor, size)) {
      throw new DataError("CDF".startsWith(start) ? "the file is cut short" : "it is not a NetCDF file");
    }
    return async () => {
      const open = await (isClassic ? classicOpener() : hdf5Opener());
      return () => open(path, size);
    };
  } finally {
    closeSync(descriptor);
  }
}

/** What a file is opened for. */
export interface UseFileOptions {
  /** The variable that an error names. */
  readonly variable?: string;
  /** Whether it stays open for the next use. */
  readonly keep?: boolean;
}

/**
 * Calls `use` with the open file.
 *
 * @throws {DataError} with the file, the variable and the cause, also if `use` throws.
 */
export async function useFile<T>(given: string, options: UseFileOptions, use: (file: RawFile) => T): Promise<T> {
  const { variable, keep = false } = options;
  const what = `Cannot read ${variable === undefined ? "" : `${quote(variable)} from `}${quote(given)}`;
  const path = resolve(given);
  const kept = explaining(what, () => keptFile<RawFile>("netcdf", path));
  if (kept) return explaining(what, () => use(kept));
  const open = await explaining(what, () => openerOf(path))();

  // Nothing is awaited from here on, so no other reader can close the file meanwhile.
  return explaining(what, () => {
    if (keep) return use(keptFile<RawFile>("netcdf", path) ?? keepFile("netcdf", path, open));
    releaseChangedFiles();
    const file = open();
    try {
      return use(file);
    } finally {
      file.close();
    }
  });
}
