// Reads an entry of `load_cfg`, and finds its files and their places in the tree.
import { statSync } from "node:fs";
import { basename, dirname, extname, relative, resolve, sep } from "node:path";
import { escapePath, globSync } from "tinyglobby";
import { type Check, checkBoolean, checkString, checkStrings, oneOf } from "../../base/checks.ts";
import { shownPath } from "../../base/files/path_names.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { closest, didYouMean, quote } from "../../base/wording.ts";
import type { Attrs } from "../array/array.ts";
import { FOLDER_LOADERS, LOADERS } from "./loaders.ts";
import { extensionOf } from "./sources.ts";

const EXISTS_ACTIONS = ["raise", "skip", "skip_nowarn", "overwrite", "overwrite_nowarn"] as const;

/** What becomes of a file whose place in the tree is taken. */
export type ExistsAction = typeof EXISTS_ACTIONS[number];

/** Accepts an `exists_action`. */
export const checkExistsAction: Check<ExistsAction> = oneOf(EXISTS_ACTIONS);

/** The last three tune dantro's own way of loading, and are passed over. Any other key is the loader's. */
const KEYS = [
  ...["loader", "enabled", "glob_str", "base_path", "ignore", "required", "include_files", "include_directories"],
  ...["path_regex", "target_path", "target_group", "exists_action", "load_as_attr", "unpack_data"],
  ...["parallel", "print_tree", "progress_indicator"],
];

/** An entry of `load_cfg`. */
export interface LoadEntry {
  readonly name: string;
  readonly at: SourcePosition;
  /** Undefined leaves it to each file's extension. */
  readonly loader: SourcePosition | undefined;
  readonly options: Attrs;
  readonly existsAction: ExistsAction | undefined;
  readonly asAttribute: boolean;
  readonly unpacks: boolean;
  /** Each file that it matches, with its path in the tree. */
  readonly files: readonly { readonly file: string; readonly target: string }[];
}

type Fields = ReadonlyMap<string, SourcePosition>;

const flag = (fields: Fields, key: string) => fields.get(key)?.check(checkBoolean, quote(key));

function findFiles(fields: Fields, base: string, globs: readonly string[]): string[] {
  const { value: loader } = fields.get("loader") ?? {};
  const takesFiles = flag(fields, "include_files") ?? true;
  const takesFolders = flag(fields, "include_directories") ?? FOLDER_LOADERS.includes(loader as string);
  const statsOf = (path: string) => statSync(resolve(base, path), { throwIfNoEntry: false });
  // A name that exists is meant as it is, also if it has brackets or stars.
  const patterns = (list: readonly string[]) =>
    list.map((pattern) => statsOf(pattern) ? escapePath(pattern.replace(/(?<=.)\/$/, "")) : pattern);
  const ignore = patterns(fields.get("ignore")?.check(checkStrings, '"ignore"') ?? []);
  const found = globSync(patterns(globs), { cwd: base, ignore, onlyFiles: !takesFolders, expandDirectories: false });
  const own = takesFolders && globs.some((pattern) => resolve(base, pattern) === base) ? [base] : [];
  const files = found.filter((path) => takesFiles || path.endsWith("/")).map((path) => resolve(base, path));
  return [...new Set([...own, ...files])].sort();
}

function readRegex(at: SourcePosition): RegExp {
  const [, flags, text] = /^(?:\(\?([is]+)\))?(.*)$/s.exec(at.check(checkString, '"path_regex"'))!;
  try {
    return new RegExp(text.replaceAll("(?P<", "(?<").replace(/\(\?P=(\w+)\)/g, "\\k<$1>"), flags);
  } catch (error) {
    throw at.error(`"path_regex" is no regular expression: ${(error as Error).message.replace(/^.*: /s, "")}`);
  }
}

/** What the fields of a `target_path` stand for, given a file and what `path_regex` has found in its path. */
function fieldsOf(file: string, path: string, match: RegExpExecArray | null | undefined): Map<string, string> {
  const [folder, stem] = [dirname(path), path.slice(0, path.length - extname(path).length)];
  const name = basename(file, extname(file)).toLowerCase();
  return new Map([
    ...Object.entries({ basename: name, ext: extensionOf(file), dirname: folder, relpath: stem }),
    ["dirname_cleaned", folder.replaceAll("/", "__")],
    ["relpath_cleaned", stem.replaceAll("/", "__")],
    ...match === undefined ? [] : [["match", match ? match[1] ?? match[0] : name] as const],
    ...(match?.slice(1) ?? []).map((text = "", place) => [`groups[${place}]`, text] as const),
    ...Object.entries(match?.groups ?? {}).map(([key, text = ""]) => [`named[${key}]`, text] as const),
  ]);
}

/** A match in the relative path, or one that begins in the folders above and reaches into it. */
function matchIn(regex: RegExp, inside: string, whole: string): RegExpExecArray | null {
  const wide = regex.exec(whole);
  return regex.exec(inside) ?? (wide && wide.index + wide[0].length > whole.length - inside.length ? wide : null);
}

/** A function from a file to its path in the tree. */
function targetsOf(name: string, fields: Fields, base: string, warn: (message: string) => void) {
  const [path, folder] = [fields.get("target_path"), fields.get("target_group")];
  if (path && folder) throw folder.key.error('Give "target_path" or "target_group", not both');
  const template = path?.check(checkString, '"target_path"') ??
    (folder && `${folder.check(checkString, '"target_group"')}/{basename}`);
  const regex = fields.has("path_regex") ? readRegex(fields.get("path_regex")!) : undefined;
  return (file: string): string => {
    if (template === undefined) return name;
    const inside = relative(base, file).split(sep).join("/");
    const match = regex && matchIn(regex, inside, file.split(sep).join("/"));
    const unmatched = `The path_regex of the load entry ${quote(name)} does not match ${quote(inside)}`;
    if (match === null && /\{(groups|named)\[/.test(template)) throw fields.get("path_regex")!.error(unmatched);
    if (match === null) warn(`${unmatched}, so {match} is its base name`);
    const values = fieldsOf(file, inside, match);
    return template.replace(/\{\{|\}\}|\{([^{}]*?)(?::s?)?\}/g, (whole, key: string | undefined) => {
      const value = key === undefined ? whole[0] : values.get(key);
      if (value !== undefined) return value;
      const hint = key === "match" ? ' without a "path_regex"' : `. It has ${[...values.keys()].join(", ")}`;
      throw (path ?? folder)!.error(`A target path has no field ${quote(whole)}${hint}`);
    });
  };
}

/**
 * Reads an entry, and looks for its files under `folder`. Undefined for one that is not enabled.
 *
 * @throws {UsageError} for a bad key, or if it is required and matches nothing.
 */
export function readEntry(
  name: string,
  at: SourcePosition,
  folder: string,
  warn: (message: string) => void,
): LoadEntry | undefined {
  const all = [...at.entries(`The load entry ${quote(name)}`)];
  const fields = new Map(all.filter(([key, { given }]) => KEYS.includes(key) && given));
  if (flag(fields, "enabled") === false) return undefined;
  const options = all.filter(([key]) => !KEYS.includes(key));
  const loader = fields.get("loader");
  for (const [key, position] of !loader || LOADERS.has(loader.value as string) ? options : []) {
    if (closest(key, KEYS, 2)) throw position.key.error(`Unknown key ${quote(key)}${didYouMean(key, KEYS)}`);
  }
  const pattern = fields.get("glob_str");
  if (!pattern) throw at.key.error(`The load entry ${quote(name)} needs a "glob_str"`);
  const globs = pattern.check(checkStrings, '"glob_str"');
  const base = resolve(folder, fields.get("base_path")?.check(checkString, '"base_path"') ?? ".");
  const targetOf = targetsOf(name, fields, base, warn);
  const files = findFiles(fields, base, globs).map((file) => ({ file, target: targetOf(file) }));
  const isRequired = flag(fields, "required");
  if (files.length === 0) {
    const message = `no file matches ${globs.map(quote).join(" or ")} in ${quote(shownPath(base))}`;
    if (isRequired) throw pattern.error(`The load entry ${quote(name)} is required, but ${message}`);
    warn(`The load entry ${quote(name)} loads nothing: ${message}`);
  }
  return {
    name,
    at,
    loader,
    options: Object.fromEntries(options.map(([key, { value }]) => [key, value])),
    existsAction: fields.get("exists_action")?.check(checkExistsAction, '"exists_action"'),
    asAttribute: flag(fields, "load_as_attr") ?? false,
    unpacks: flag(fields, "unpack_data") ?? false,
    files,
  };
}
