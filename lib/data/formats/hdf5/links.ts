// Follows a path through HDF5 files. HDF5 could do that itself, but would not say in which file it has ended.
import { closeSync, existsSync, fstatSync, openSync, realpathSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { didYouMean, quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import { keepFile, keptFile } from "../open_files.ts";
import { explainOpening, type Hdf5, isHdf5 } from "./library.ts";

/** An object in an open file. It can be used until the next call of {@link locate}. */
export interface Found {
  readonly kind: "group" | "dataset" | "datatype";
  readonly file: string;
  readonly file_id: bigint;
  readonly path: string;
}

/** A link that leads nowhere, or in a circle. */
export interface DeadEnd {
  readonly kind: "dead end";
  readonly description: string;
}

type Entry =
  | { readonly kind: Found["kind"]; readonly address?: string }
  | { readonly kind: "link"; readonly file?: string; readonly target: string };

interface OpenFile {
  readonly id: bigint;
  readonly realPath: string;
  /** Every path leads through the same few. */
  readonly groups: Map<string, Entry>;
  close(): void;
}

/** As in HDF5. */
const MOST_LINKS = 16;

/** The path of the member `name` of a group. */
export function memberPath(group: string, name: string): string {
  return group.endsWith("/") ? group + name : `${group}/${name}`;
}

function namesIn(path: string): string[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

function opened({ module, checked, close }: Hdf5, path: string): OpenFile {
  return keptFile<OpenFile>("hdf5", path) ?? keepFile("hdf5", path, () => {
    const descriptor = openSync(path, "r");
    try {
      if (!isHdf5(descriptor, fstatSync(descriptor).size)) throw new DataError("it is not an HDF5 file");
    } finally {
      closeSync(descriptor);
    }
    const realPath = realpathSync(path);
    const id = checked(explainOpening, () => module.open(path, module.H5F_ACC_RDONLY, false, -1, -1));
    return { id, realPath, groups: new Map(), close: () => close(id) };
  });
}

function entryAt({ module, checked, hasCrashed }: Hdf5, { id, groups }: OpenFile, path: string): Entry | undefined {
  const group = () => {
    groups.set(path, { kind: "group", address: module.create_object_reference(id, path).join() });
    return groups.get(path);
  };
  if (groups.has(path)) return groups.get(path);
  if (path === "/") return checked(explainOpening, group);
  try {
    return checked(explainOpening, (): Entry | undefined => {
      const target = module.get_symbolic_link(id, path);
      if (target !== null) return { kind: "link", target };
      const { filename, obj_path } = module.get_external_link(id, path);
      if (filename !== undefined) return { kind: "link", file: filename, target: obj_path };
      const type = module.get_type(id, path);
      return type === module.H5G_GROUP ? group() : { kind: type === module.H5G_DATASET ? "dataset" : "datatype" };
    });
  } catch (error) {
    // Asking first whether it exists would follow the link that it may be.
    if (!hasCrashed() && checked(explainOpening, () => module.get_type(id, path)) < 0) return undefined;
    throw error;
  }
}

/** The file that `from` means by `name`, if there is one. A folder of files may have been moved as a whole. */
export function linkedFile(from: string, name: string): string | undefined {
  const folders = [dirname(from), dirname(realpathSync(from))];
  return folders.flatMap((folder) => [resolve(folder, name), resolve(folder, basename(name))]).find(existsSync);
}

/**
 * Finds what `inside` names in a file. A group that is inside itself is a dead end, so that every tree is finite.
 *
 * @throws {DataError} if a file is damaged, or has nothing of that name.
 */
export function locate(hdf5: Hdf5, start: string, inside: string): Found | DeadEnd {
  let [file, path, open] = [start, "/", opened(hdf5, start)];
  let entry = entryAt(hdf5, open, path)!;
  let links = 0;

  /** Gives the reason if it cannot. */
  function enter(name: string): "missing" | "circle" | undefined {
    const next = entry.kind === "group" ? entryAt(hdf5, open, memberPath(path, name)) : undefined;
    if (next === undefined) return "missing";
    if (next.kind !== "link") return void ([path, entry] = [memberPath(path, name), next]);
    if (++links > MOST_LINKS) return "circle";
    if (next.file !== undefined) {
      const other = linkedFile(file, next.file);
      if (other === undefined) return "missing";
      try {
        [file, open] = [other, opened(hdf5, other)];
      } catch (error) {
        throw new DataError(`a link leads into ${quote(other)}, but ${(error as Error).message}`);
      }
    }
    if (next.file !== undefined || next.target.startsWith("/")) [path, entry] = ["/", entryAt(hdf5, open, "/")!];
    for (const name of namesIn(next.target)) {
      const failure = enter(name);
      if (failure) return failure;
    }
  }

  const passed = new Map<string, string>();
  const identity = () => entry.kind === "group" ? `${entry.address} ${open.realPath}` : "";
  let walked = "/";
  for (const name of namesIn(inside)) {
    const first = entry.kind === "group" ? entryAt(hdf5, open, memberPath(path, name)) : undefined;
    if (first === undefined) {
      const names = entry.kind !== "group"
        ? []
        : hdf5.checked(explainOpening, () => hdf5.module.get_names(open.id, path, false));
      if (names.includes(name)) {
        throw new DataError(`${quote(walked)} lists ${quote(name)}, but the file is damaged or the name is not UTF-8`);
      }
      throw new DataError(`there is no ${quote(name)} in ${quote(walked)}${didYouMean(name, names)}`);
    }
    if (!passed.has(identity())) passed.set(identity(), walked);
    walked = memberPath(walked, name);
    links = 0;
    if (first.kind !== "link") [path, entry] = [memberPath(path, name), first];
    else {
      const failure = enter(name);
      if (failure === undefined) continue;
      const target = quote(first.target) + (first.file === undefined ? "" : ` in ${quote(first.file)}`);
      const fault = failure === "circle" ? "leads in a circle" : "does not exist";
      return { kind: "dead end", description: `a link to ${target}, which ${fault}` };
    }
  }
  const above = passed.get(identity());
  if (above !== undefined) return { kind: "dead end", description: `a link back to ${quote(above)}` };
  return { kind: entry.kind as Found["kind"], file, file_id: open.id, path };
}
