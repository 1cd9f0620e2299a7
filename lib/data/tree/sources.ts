import { statSync } from "node:fs";
import { extname } from "node:path";
import type { Source, Unread } from "./nodes.ts";

/** The loader for each extension. */
const EXTENSIONS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    yaml: ["yaml", "yml"],
    json: ["json", "jsonc"],
    text: ["txt", "log", "md"],
    csv: ["csv"],
    tsv: ["tsv"],
    numpy: ["npy", "npz"],
    numpy_txt: ["dat"],
    pickle: ["pkl", "pickle"],
    hdf5: ["h5", "hdf5", "hdf", "he5"],
    netcdf: ["nc", "nc4", "cdf"],
  }).flatMap(([loader, extensions]) => extensions.map((extension) => [extension, loader] as const)),
);

/** In lower case, without its dot. */
export function extensionOf(file: string): string {
  return extname(file).slice(1).toLowerCase();
}

/** The loader that a file's name asks for, if there is one. */
export function loaderFor(file: string): string | undefined {
  return EXTENSIONS.get(extensionOf(file));
}

/** A file's stamp. That of a folder is new each time, since it does not change with the files inside. */
export function stampOf(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats?.isFile() ? `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : String(Date.now());
}

/** The node of a file that has not been read. */
export function unreadFile(file: string, loader: string, more: Partial<Source> = {}): Unread {
  return { kind: "Unread", attrs: {}, source: { file, loader, options: {}, stamp: stampOf(file), ...more } };
}

/** A folder, or a file by its extension. Of any other file there is only the path. */
export function unreadPath(path: string, entry?: string): Unread {
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  return unreadFile(path, isFolder ? "folder" : loaderFor(path) ?? "fspath", entry === undefined ? {} : { entry });
}
