// Finds groups and variables in a file by their names.
import { didYouMean, printable, quote } from "../../../base/wording.ts";
import { DataError } from "../../array/array.ts";
import type { RawGroup, RawVariable } from "./raw_file.ts";

/** HDF5 lets a group hold a link to itself. */
const MOST_LEVELS = 8;

function notFound(what: string, name: string, names: readonly string[]): DataError {
  const others = names.length > 0 ? `, only ${names.map(printable).join(", ")}` : "";
  return new DataError(`there is no ${what}${didYouMean(name, names) || others}`);
}

/** The group at a path such as `forecast/day1`, or `root` without one. */
export function groupAt(root: RawGroup, path = ""): RawGroup {
  return path.split("/").filter(Boolean).reduce((outer, name) => {
    const inner = outer.groups.get(name);
    if (inner) return inner();
    throw notFound(`group ${quote(name)}`, name, [...outer.groups.keys()]);
  }, root);
}

/** The paths of all variables in `group` and below it. */
export function variablePaths({ variables, groups }: RawGroup, levels = MOST_LEVELS): string[] {
  const below = levels === 0 ? [] : [...groups];
  return [
    ...variables.keys(),
    ...below.flatMap(([name, inner]) => variablePaths(inner(), levels - 1).map((path) => `${name}/${path}`)),
  ];
}

/** The variable at `path`, and its group. A name alone is also found in a group, if only one has it. */
export function variableIn(root: RawGroup, path: string): { group: RawGroup; raw: RawVariable } {
  const cut = path.lastIndexOf("/") + 1;
  const group = groupAt(root, path.slice(0, cut));
  const raw = group.variables.get(path.slice(cut));
  if (raw) return { group, raw };
  const all = variablePaths(root);
  const found = all.filter((other) => other.endsWith(`/${path}`));
  if (found.length === 1) return variableIn(root, found[0]);
  if (found.length === 0) throw notFound("such variable", path, all);
  throw new DataError(
    `several groups have it: ${found.map(printable).join(", ")}. Choose one with the "group" of xr.open_dataset`,
  );
}
