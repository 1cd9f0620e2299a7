import { createHash } from "node:crypto";
import { createReadStream, existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { staysInside } from "../graph/task_options.ts";
import { sha256 } from "../runtime/sha256.ts";
import type { StoreFolder } from "./folder.ts";

/** A larger file is hashed as a stream, so that the scheduler is not held up. */
const SMALL_FILE_BYTES = 1024 * 1024;

/** The SHA-256 of a file's content. Times and sizes are never trusted. */
export async function hashFile(path: string): Promise<string> {
  if (statSync(path).size <= SMALL_FILE_BYTES) return sha256(readFileSync(path));
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

/** A path as it is stored: relative to `project`, with forward slashes. */
export function portablePath(project: string, path: string): string {
  return relative(project, resolve(project, path)).split(sep).join("/");
}

/** The files that `patterns` name, as sorted portable paths. A folder means all files in it, and `!` excludes. */
export async function findFiles(project: string, patterns: readonly string[], ignore: string): Promise<string[]> {
  const kindOf = (pattern: string) => statSync(resolve(project, pattern), { throwIfNoEntry: false });
  let files = patterns.filter((pattern) => kindOf(pattern)?.isFile());
  if (files.length < patterns.length) {
    const { glob, escapePath } = await import("tinyglobby");
    // A name that exists is meant as it is, also if it has brackets or stars.
    const globs = patterns.flatMap((pattern) =>
      kindOf(pattern) ? escapePath(portablePath(project, pattern) || "**") : [pattern, `${pattern}/**/*`]
    );
    files = await glob(globs, { cwd: project, dot: true, ignore: [escapePath(portablePath(project, ignore))] });
  }
  return [...new Set(files.map((file) => portablePath(project, file)))].sort();
}

/** The hash of each file that `patterns` name, by path. */
export async function hashFiles(
  project: string,
  patterns: readonly string[],
  ignore: string,
): Promise<Map<string, string>> {
  const hashes = new Map<string, string>();
  for (const path of await findFiles(project, patterns, ignore)) {
    hashes.set(path, await hashFile(resolve(project, path)));
  }
  return hashes;
}

/** Whether writing to `path` stays inside `project`, also through symbolic links. */
export function isInside(project: string, path: string): boolean {
  if (isAbsolute(path) || !staysInside(path)) return false;
  let folder = dirname(join(project, path));
  while (!existsSync(folder)) folder = dirname(folder);
  return staysInside(relative(realpathSync(project), realpathSync(folder)));
}

/** A short hash of what a cached task's inputs hold. */
export function markOf(inputs: Iterable<string>): string {
  return sha256([...inputs].join()).slice(0, 16);
}

/** The {@link markOf} a cached task's inputs as they are now. Empty if one of its outputs is gone. */
export async function filesMark(
  folder: StoreFolder,
  { inputs, outputs }: Record<"inputs" | "outputs", readonly string[]>,
): Promise<string> {
  if (await missingOutput(folder, outputs) !== undefined) return "";
  return markOf((await hashFiles(folder.project, inputs, folder.path())).values());
}

/** The first of `outputs` that is no glob and names no file. */
export async function missingOutput(folder: StoreFolder, outputs: readonly string[]): Promise<string | undefined> {
  for (const pattern of outputs.filter((pattern) => !/[*?{]|^!/.test(pattern))) {
    if ((await findFiles(folder.project, [pattern], folder.path())).length === 0) return pattern;
  }
}
