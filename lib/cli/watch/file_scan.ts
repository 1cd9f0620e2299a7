import { readdirSync, type Stats, statSync } from "node:fs";
import { posix } from "node:path";
import type { FilePatterns } from "../../engine/store/file_patterns.ts";

/** These are entered only by a pattern that names them. */
const CLOSED_FOLDERS = new Set(["node_modules", ".git", ".tdrun"]);

/** What editors put beside a file while it is open or being saved. Vim tries a folder with `4913`. */
const EDITORS_FILE = /^\..+\.sw[a-px]$|~$|^\.#|^#.+#$|^4913$|___jb_(tmp|old)___$|^\.DS_Store$/;

/** Files and folders, by portable path. */
export interface Scan {
  readonly files: Map<string, Stats>;
  /** Those that hold one of the files, or may come to. */
  readonly folders: Map<string, Stats>;
}

/** What a path leads to. Undefined also for what may not be read, since no task can read that either. */
export function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path || ".", { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder || ".");
  } catch {
    return [];
  }
}

/** Finds what `patterns` name in the working folder, through links, and adds it to `scan`. */
export function scanFiles(
  patterns: FilePatterns,
  isIgnored: (path: string) => boolean = () => false,
  scan: Scan = { files: new Map(), folders: new Map() },
): Scan {
  const visit = (path: string, trail: readonly Stats[]) => {
    const stats = (path === "" || patterns.reaches(path)) && !isIgnored(path) && statsOf(path);
    if (!stats) return;
    if (stats.isFile() && patterns.has(path)) scan.files.set(path, stats);
    const isCircle = trail.some(({ dev, ino }) => ino !== 0 && ino === stats.ino && dev === stats.dev);
    if (!stats.isDirectory() || isCircle) return;
    scan.folders.set(path, stats);
    for (const name of namesIn(path)) {
      const isPassedOver = (CLOSED_FOLDERS.has(name) || EDITORS_FILE.test(name)) && !patterns.spells(name);
      if (!isPassedOver) visit(posix.join(path, name), [...trail, stats]);
    }
  };
  for (const base of patterns.bases) visit(base, []);
  return scan;
}
