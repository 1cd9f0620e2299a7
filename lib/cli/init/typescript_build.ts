// tsc lays out its output as its sources lie, so one more source in another folder can move all of it.
import { readdirSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import process from "node:process";
import picomatch from "picomatch";
import { globSync } from "tinyglobby";
import { isInside } from "../../base/files/path_names.ts";
import { nearest, settingsIn } from "../../base/runtime/modules/project_settings.ts";

interface Tsconfig {
  extends: string | string[];
  files: string[];
  include: string[];
  exclude: string[];
  compilerOptions: { rootDir?: string; outDir?: string; noEmit?: boolean; composite?: boolean };
}

/** What decides the layout, with absolute paths. */
type Layout = Partial<Pick<Tsconfig, "files" | "include" | "exclude">> & Tsconfig["compilerOptions"];

/** A config from a package is not followed: its paths would count from that package. */
function layoutOf(path: string, trail: string[] = []): Layout {
  const { extends: bases, files, include, exclude, compilerOptions } = settingsIn<Tsconfig>(path);
  const { rootDir, outDir, noEmit, composite } = compilerOptions ?? {};
  const absolute = (name: unknown) => resolve(dirname(path), String(name));
  const all = (names: unknown) => Array.isArray(names) ? names.map(absolute) : undefined;
  const own = {
    files: all(files),
    include: all(include),
    exclude: all(exclude),
    rootDir: rootDir && absolute(rootDir),
    outDir: outDir && absolute(outDir),
    noEmit,
    composite,
  };
  const inherited = [bases ?? []].flat().filter((name) => String(name).startsWith("."))
    .map((name) => absolute(name).replace(/(\.json)?$/, ".json")).filter((base) => !trail.includes(base))
    .map((base) => layoutOf(base, [...trail, path]));
  return Object.assign(
    {},
    ...inherited,
    Object.fromEntries(Object.entries(own).filter(([, set]) => set !== undefined)),
  );
}

function isSpoiledBy(config: string, file: string): boolean {
  const cwd = dirname(config);
  const { files, include = files ? [] : [cwd], exclude = [], rootDir, outDir, noEmit, composite } = layoutOf(config);
  const fromConfig = (path: string) => relative(cwd, path).replaceAll(sep, "/");
  const globs = (paths: string[]) => paths.map(fromConfig).flatMap((path) => path ? [path, `${path}/**`] : ["**"]);
  const ignore = ["**/node_modules/**", ...globs([...exclude, ...outDir ? [outDir] : []])];
  if (!picomatch(globs(include), { ignore })(fromConfig(file))) return false;
  if (rootDir) return !isInside(file, rootDir);
  if (!outDir || noEmit || composite) return false;

  // Without a rootDir, the root is the folder that all sources share.
  const [first, ...others] = globSync(globs(include), { cwd, ignore, absolute: true })
    .filter((path) => /(?<!\.d)\.[cm]?tsx?$/.test(path)).concat(files ?? []);
  if (first === undefined) return false;
  let shared = dirname(first);
  for (const other of others) while (!isInside(other, shared)) shared = dirname(shared);
  return !isInside(file, shared);
}

/** The configs of the project whose build would fail, or put its output elsewhere, if `file` were there. */
export function buildsSpoiledBy(file: string): string[] {
  const main = nearest(process.cwd(), "tsconfig.json");
  if (main === undefined) return [];
  const configs = readdirSync(dirname(main)).filter((name) => /^tsconfig(\.build)?\.json$/.test(name)).sort();
  return configs.map((name) => join(dirname(main), name)).filter((config) => isSpoiledBy(config, resolve(file)));
}
