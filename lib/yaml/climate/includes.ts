// A file of stages may be made of several, which it lists under `pipelines`.
import { dirname, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { checkString } from "../../base/checks.ts";
import { includedFile } from "../../base/files/data_file.ts";
import { shownPath } from "../../base/files/path_names.ts";
import type { SourcePosition } from "../../base/files/source_position.ts";
import { isPlainObject } from "../../base/objects.ts";
import { printable, quote } from "../../base/wording.ts";
import type { Callees } from "../callees.ts";
import { topLevelOf } from "../top_level.ts";
import { fillConstants } from "./constants.ts";
import { realPath } from "./file_paths.ts";

/** The keys of a mapping, with their places. */
export type Keys = ReadonlyMap<string, SourcePosition>;

/** A file and all that it includes, with the constants put in. */
export interface Sections {
  readonly setup: Keys;
  /** The names under `stages` in each `setup`. */
  readonly listed: readonly SourcePosition[];
  /** What each file says of each stage. */
  readonly stages: readonly (readonly [name: string, at: SourcePosition])[];
}

/** A stage may be called `pipelines` too. */
const isInclude = (key: string, { value }: SourcePosition) => key === "pipelines" && !isPlainObject(value);

/** A module as one of the files names it, for {@link Callees}, which looks beside the first file. */
export function besideItsFile(specifier: string, at: SourcePosition, callees: Callees): string {
  const folder = dirname(resolve(at.document.path));
  const isElsewhere = /^\.\.?\//.test(specifier) && callees.urlOf(folder) !== callees.urlOf("./");
  return isElsewhere ? resolve(folder, specifier) : specifier;
}

/** `root`, and then each file that it leads to, once. `trail` has the files that led here. */
async function collect(root: SourcePosition, files: Map<string, SourcePosition>, trail: string[]): Promise<void> {
  const list = topLevelOf(root).get("pipelines");
  if (!list?.given || !isInclude("pipelines", list)) return;
  for (const at of list.oneOrMore()) {
    at.check(checkString, 'Each of "pipelines"');
    const included = await includedFile(at);
    const path = realPath(resolve(included.document.path));
    if (trail.includes(path)) {
      const names = [...trail.slice(trail.indexOf(path)), path].map((file) => printable(shownPath(file)));
      throw at.error(`Files include each other in a cycle: ${names.join(" -> ")}`);
    }
    if (!files.has(path)) await collect(included, files.set(path, included), [...trail, path]);
  }
}

/**
 * The keys that two files give to one thing, which `owner` names.
 *
 * @throws {UsageError} if they give a key different values.
 */
export function united(first: Keys, second: Keys, owner: string): Map<string, SourcePosition> {
  for (const [key, at] of second) {
    const other = first.get(key);
    if (!other || isDeepStrictEqual(other.value, at.value)) continue;
    throw at.error(`${owner} has another ${quote(key)} at ${other.position}. Make them agree, or keep only one`);
  }
  return new Map([...first, ...second]);
}

/** Groups of constants and of directories merge key by key, so only their leaves can clash. */
function leavesOf(at: SourcePosition, path: string): [string, SourcePosition][] {
  if (!isPlainObject(at.value) || at.tagged) return [[path, at]];
  const parts = [...at.entries("")].filter(([key, { given }]) => path || (given && key !== "stages"));
  return [[path, at.with({})], ...parts.flatMap(([key, part]) => leavesOf(part, path ? `${path}.${key}` : key))];
}

function setupsOf(roots: readonly SourcePosition[]): SourcePosition[] {
  return roots.flatMap((root) => root.entries("").get("setup")?.given ?? []);
}

function mergedSetup(setups: readonly SourcePosition[]): Keys {
  const merged = new Map<string, SourcePosition>();
  for (const [key, at] of setups.flatMap((setup) => [...setup.entries('"setup"')])) {
    const earlier = merged.get(key)?.given;
    if (!earlier) merged.set(key, at);
    else if (at.given && key !== "stages") merged.set(key, earlier.updated(at));
  }
  return merged;
}

/** Reads the files that `root` includes, and loads their `imports`. */
export async function readSections(
  root: SourcePosition,
  callees: Callees,
): Promise<Sections> {
  const included = new Map<string, SourcePosition>();
  await collect(root, included, [realPath(resolve(root.document.path))]);
  const roots = [root, ...included.values()];
  const constants = mergedSetup(setupsOf(roots));
  for (const file of roots) fillConstants(file, constants);
  for (
    const at of [...included.values()].flatMap((file) => topLevelOf(file).get("imports")?.given?.oneOrMore() ?? [])
  ) {
    await callees.importAll(at.with(besideItsFile(at.check(checkString, 'Each of "imports"'), at, callees)));
  }
  const setups = setupsOf(roots);
  setups.map((setup): Keys => new Map(leavesOf(setup, ""))).reduce((a, b) => united(a, b, '"setup"'), new Map());
  return {
    setup: mergedSetup(setups),
    listed: setups.flatMap((setup) => setup.entries("").get("stages")?.given?.oneOrMore() ?? []),
    stages: roots.flatMap((file) => [...topLevelOf(file)])
      .filter(([key, at]) => key !== "setup" && key !== "imports" && !isInclude(key, at)),
  };
}
