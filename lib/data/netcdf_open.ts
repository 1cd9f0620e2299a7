// Opens a file in the format that it has, and keeps a few open.
import { Buffer } from "node:buffer";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { quote } from "../graph/wording.ts";
import { DataError } from "./array.ts";
import { classicOpener } from "./netcdf_classic.ts";
import { explaining, type RawFile } from "./netcdf_file.ts";
import { hdf5Opener } from "./netcdf_hdf5.ts";

const HDF5_SIGNATURE = "\x89HDF\r\n\x1a\n";
const MOST_KEPT = 8;

/** The one that was used last comes last. */
const kept = new Map<string, { readonly stamp: string; readonly file: RawFile }>();

function openerOf(path: string, size: number): typeof classicOpener {
  const descriptor = openSync(path, "r");
  try {
    const textAt = (position: number) => {
      const bytes = Buffer.alloc(8);
      return bytes.toString("latin1", 0, readSync(descriptor, bytes, 0, 8, position));
    };
    const start = textAt(0);
    if (start === "") throw new DataError("the file is empty");
    if (start.startsWith("CDF\x01") || start.startsWith("CDF\x02")) return classicOpener;
    if (start.startsWith("CDF\x05")) {
      throw new DataError("the CDF-5 format is not supported. Convert it with nccopy -k nc4");
    }
    for (let position = 0; position < size; position = Math.max(512, 2 * position)) {
      if (textAt(position) === HDF5_SIGNATURE) return hdf5Opener;
    }
    const isStump = HDF5_SIGNATURE.startsWith(start) || "CDF".startsWith(start);
    throw new DataError(isStump ? "the file is cut short" : "it is not a NetCDF file");
  } finally {
    closeSync(descriptor);
  }
}

function release(path: string): void {
  const entry = kept.get(path);
  kept.delete(path);
  entry?.file.close();
}

/** Closes the files that this thread has kept open between slices. */
export function releaseFiles(): void {
  for (const path of kept.keys()) release(path);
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
  const { ino, size, mtimeMs } = explaining(what, () => statSync(path));
  const stamp = `${ino} ${size} ${mtimeMs}`;
  const open = kept.get(path)?.stamp === stamp ? undefined : await explaining(what, () => openerOf(path, size))();

  // Nothing is awaited from here on, so no other reader can close the file meanwhile.
  return explaining(what, () => {
    if (kept.get(path)?.stamp !== stamp) release(path);
    const wasKept = kept.has(path);
    const entry = kept.get(path) ?? { stamp, file: open!(path, size) };
    kept.delete(path);
    kept.set(path, entry);
    try {
      return use(entry.file);
    } finally {
      if (!keep && !wasKept) release(path);
      if (kept.size > MOST_KEPT) release(kept.keys().next().value!);
    }
  });
}
