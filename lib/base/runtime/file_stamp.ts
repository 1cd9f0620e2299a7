import type { Stats } from "node:fs";

/**
 * How far apart two writes can be and still get the same time: on most file systems, and on those that count seconds.
 */
const [FINE_GRAIN_MS, COARSE_GRAIN_MS] = [50, 2050];

/** What changes whenever a file does. No program can put back its `ctime`, as it can its `mtime`. */
export function stampOf({ size, ino, mtimeMs, ctimeMs }: Stats): string {
  return `${size} ${ino} ${mtimeMs} ${ctimeMs}`;
}

/** When a file last changed. Deno gives `ctime` in whole seconds only. */
export function changedAt({ mtimeMs, ctimeMs }: Stats): number {
  return Math.max(mtimeMs, ctimeMs);
}

/**
 * Whether a file's stamp can stand for what is read from it after the time `readAt`. It cannot if the file is so new
 * that a further write might get the same stamp.
 */
export function isSettled(stats: Stats, readAt: number): boolean {
  const grain = stats.ctimeMs % 1000 === 0 ? COARSE_GRAIN_MS : FINE_GRAIN_MS;
  return changedAt(stats) + grain < readAt;
}
