// The loaders that give paths, and leave the files alone.
import { statSync } from "node:fs";
import { join } from "node:path";
import { checkBoolean, checkOptions, checkStrings } from "../../base/checks.ts";
import { isPlainObject, setOwn } from "../../base/objects.ts";
import { DataError } from "../array/array.ts";
import { type Group, group, leaf, type Source, type Tree, type Unread } from "../tree/nodes.ts";

type Globs = Partial<Record<"glob_str" | "ignore", readonly string[]>>;

const checkGlobs = (value: unknown, label: string): Globs =>
  isPlainObject(value)
    ? checkOptions(value, { glob_str: checkStrings, ignore: checkStrings })
    : { glob_str: checkStrings(value, label) };

async function folderTree({ file, options }: Source): Promise<Group> {
  const { tree_glob: { glob_str = ["**/*"], ignore = [] } = {}, directories_first: foldersFirst = true } = checkOptions(
    options,
    { tree_glob: checkGlobs, directories_first: checkBoolean },
  );
  if (!statSync(file).isDirectory()) throw new DataError('it is no folder. The loader for a file is "fspath"');
  const { glob } = await import("tinyglobby");
  const found = await glob(glob_str, { cwd: file, ignore, onlyFiles: false, expandDirectories: false });
  const isFile = (path: string) => Number(foldersFirst && !path.endsWith("/"));
  const root = group({}, { path: file });
  for (const path of found.sort().sort((a, b) => isFile(a) - isFile(b))) {
    let parent = root;
    path.split("/").forEach((name, depth, all) => {
      if (name === "") return;
      const own = join(parent.attrs.path as string, name);
      if (!Object.hasOwn(parent.members, name)) {
        setOwn<Tree>(parent.members, name, depth === all.length - 1 ? leaf(own) : group({}, { path: own }));
      }
      parent = parent.members[name] as Group;
    });
  }
  return root;
}

/** `fspath` gives the path, and `fstree` a group of the paths in a folder. */
export function read(source: Source): string | Promise<Group> {
  if (source.loader === "fstree") return folderTree(source);
  checkOptions(source.options, {});
  return source.file;
}

/** Says that the text is a path. */
export function peek(source: Source): Unread | Promise<Group> {
  return source.loader === "fstree" ? folderTree(source) : { kind: "Unread", attrs: {}, source, summary: "path" };
}
