// The files of a project's other tools: package.json, deno.json and tsconfig.json.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { requirePackage } from "./sync_packages.ts";

/** The first of `names` in `folder`, or else in the nearest one above it. */
export function nearest(folder: string, ...names: string[]): string | undefined {
  const found = names.map((name) => join(folder, name)).find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : nearest(dirname(folder), ...names));
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return requirePackage("jsonc-parser").parse(text);
  }
}

function textOf(path: string): string {
  try {
    const bytes = readFileSync(path);
    const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8";
    return new TextDecoder(encoding).decode(bytes);
  } catch {
    return "{}";
  }
}

/** As much as can be read of a JSON file with comments. Its faults are for the tool that owns it to report. */
export function settingsIn<T>(path: string | undefined): Partial<T> {
  return path === undefined ? {} : Object(parse(textOf(path)));
}

/** Remembers what `find` says of each folder. */
export function byFolder<T>(find: (folder: string) => T): (folder: string) => T {
  const known = new Map<string, T>();
  return (folder) => (known.has(folder) ? known : known.set(folder, find(folder))).get(folder)!;
}
