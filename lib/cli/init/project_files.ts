import { existsSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import process from "node:process";
import { parse } from "jsonc-parser";

/** The first of `names` in the working folder, or else in the nearest one above it. */
export function nearest(...names: string[]): string | undefined {
  for (let folder = process.cwd();; folder = dirname(folder)) {
    const found = names.map((name) => join(folder, name)).find((path) => existsSync(path));
    if (found || folder === dirname(folder)) return found;
  }
}

/** As much as can be read of a JSON file with comments. Its faults are for the tool that owns it to report. */
export function settingsIn<T>(path: string | undefined): Partial<T> {
  try {
    return path === undefined ? {} : Object(parse(readFileSync(path, "utf8").replace(/^\uFEFF/, "")));
  } catch {
    return {};
  }
}

/** Whether `path` is `folder` or lies below it. */
export function isInside(path: string, folder: string): boolean {
  return relative(folder, path).split(sep)[0] !== "..";
}
